"""Knock out each test in the two checkers in turn, and see that a test notices: python -m benchmarks.knockout.

One run with probes finds the tests in which each knock-out could make a difference. Then each gets a forked process,
which runs those tests until one fails. It exits 1 if one survives that is not known to be redundant.
`--rules` is the short form.
"""

import argparse
import contextlib
import gc
import io
import os
import resource
import signal
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

from tests.checker.builder import ROOT
from tests.forgery.knockouts import Knockout, knockouts
from tests.forgery.probes import probed
from tests.forgery.redundant import excuse

# The short form: these modules, against these files of tests/checker.
SHORT_MODULES = [
    f"certkit/checker/{name}"
    for name in ("rules/[a-z]*", "loop/tolerance", "legacy/short_form", "uncertainty/confidence")
]
SHORT_TESTS = (
    "upper",
    "lower",
    "leaves",
    "cells",
    "confidence",
    "loop_rules",
    "learned_rate",
    "measured",
    "delays_at_once",
    "signals",
    "frequency",
    "frequency_witnesses",
)
# Beside tests/checker, these try the checkers on equations, dead time, the frequency rules and scenarios.
FURTHER_TESTS = {
    "equations": ("ratios", "refusals", "same_loop"),
    "loops": ("derivatives",),
    "dead_time": ("statement", "step"),
    "frequency": ("known_loops",),
    "scenarios": ("against_simulation", "exact_figures", "overlooked"),
}
LOG_READERS = ("sums", "leverage", "lagged")  # They compute what a replay compares, and test nothing themselves.
# Parts of the names of slow tests that are left out. That can only add survivors.
SLOW_TESTS = (
    *("oracle_finds", "nesting_just_short", "gets_one_answer", "no_forgery", "test_ranks", "are_recovered"),
    *("are_the_oracles", "test_most_random_loops", "python_control", "the_same_polynomials", "test_second_checker"),
)
# With a limit knocked out a test may run away. Using this much more processor time, or memory, counts as failing.
SECONDS = 1
BYTES = 2**32
# A knock-out that is known to be redundant is tried on so many tests, the quickest first.
MOST_IF_REDUNDANT = 100


class Runner:
    """A pytest plug-in that takes over the loop over the tests."""

    def __init__(self, chosen: Sequence[Knockout]) -> None:
        self.chosen = chosen
        self.struck: dict[int, list[pytest.Item]] = defaultdict(list)
        self.seconds: dict[pytest.Item, float] = {}
        self.survivors: list[Knockout] = []
        self.parent = os.getpid()

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            pytest.exit("the tests cannot be collected", 2)
        self.probe(session.items)
        gc.freeze()
        self.survivors = [k for key, k in enumerate(self.chosen) if self.survives(k, self.struck[key])]
        return True

    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo and os.getpid() != self.parent:
            os._exit(1)

    def probe(self, items: Sequence[pytest.Item]) -> None:
        with probed(self.chosen) as probes:
            for item in items:
                start = time.process_time()
                if not passes(item):
                    pytest.exit(f"{item.nodeid} fails with nothing knocked out", 2)
                self.seconds[item] = time.process_time() - start
                for key in probes.take():
                    self.struck[key].append(item)

    def survives(self, knockout: Knockout, struck: Sequence[pytest.Item]) -> bool:
        items = sorted(struck, key=self.seconds.__getitem__)[: MOST_IF_REDUNDANT if excuse(knockout) else None]
        if (child := os.fork()) == 0:
            status = 2
            try:
                resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
                knockout.apply()
                for item in items:
                    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS + 3 * self.seconds[item])
                    passes(item)
                status = 0
            finally:
                os._exit(status)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if code == 2:
            pytest.exit(f"cannot apply {knockout.name}", 2)
        return code == 0


def passes(item: pytest.Item) -> bool:
    return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=None))


def main(rules_only: bool = False) -> None:
    def paths(*patterns: str) -> list[Path]:
        found = (path for pattern in patterns for path in sorted(ROOT.glob(f"{pattern}.py")))
        return [path for path in found if path.stem.removeprefix("test_") not in LOG_READERS]

    sources = paths("certkit/checker/**/[a-z]*", "proofs/second/**/[a-z]*")
    further = (f"tests/{folder}/test_{name}" for folder, names in FURTHER_TESTS.items() for name in names)
    tests = paths("tests/checker/test_*", *further)  # A file that is named runs its studies too.
    if rules_only:
        sources = paths(*SHORT_MODULES)
        tests = paths(*(f"tests/checker/test_{name}" for name in SHORT_TESTS))
    chosen = list(knockouts([".".join(path.relative_to(ROOT).with_suffix("").parts) for path in sources]))
    chosen = [knockout for knockout in chosen if not (rules_only and knockout.kind == "limit")]
    runner, output = Runner(chosen), io.StringIO()
    settings.register_profile("no shrinking", phases=[Phase.generate])
    settings.load_profile("no shrinking")
    options = [
        "-q",
        f"-knot ({' or '.join(SLOW_TESTS)})",
        "--capture=sys",
        "--tb=no",
        "--assert=plain",
        "-pno:cacheprovider",
        "-pno:faulthandler",
        "-pno:hypothesispytest",
    ]
    with contextlib.redirect_stdout(output):
        code = pytest.main([*map(str, tests), *options], plugins=[runner])
    if code != 0:
        raise SystemExit(output.getvalue())

    def row(knockout: Knockout) -> tuple[str, str]:
        return "proofs/check.py" if knockout.is_second else "certkit/checker", knockout.kind

    tried = Counter(map(row, chosen))
    survived = Counter(map(row, runner.survivors))
    print("| Checker | Knocked out | Tried | Noticed | Survived |\n|---|---|--:|--:|--:|")
    for key in sorted(tried):
        print(f"| {key[0]} | {key[1]} | {tried[key]} | {tried[key] - survived[key]} | {survived[key]} |")
    print(f"| all | all | {len(chosen)} | {len(chosen) - len(runner.survivors)} | {len(runner.survivors)} |\n")
    for knockout in runner.survivors:
        print(f"- `{knockout.name}`: {excuse(knockout) or 'NO TEST NOTICES THIS'}")
    if not all(map(excuse, runner.survivors)):
        raise SystemExit(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rules", action="store_true", help="only the rules and confidence sets of certkit/checker")
    main(parser.parse_args().rules)
