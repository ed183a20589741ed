"""Verdicts on logs as loggers write them, with the lines that `identify` proposes: `benchmarks.measured --loggers`."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import certkit
from benchmarks import measure
from benchmarks.logger_rigs import KINDS, Logged

# The audit and `identify` were developed on seeds below these.
FIRST_SEED = 10_000
FIRST_SEEDS = {"Input filtered": 20_000}
# Good controllers are to be certified on the kinds in `SOUND`, so those get more rigs.
SOUND = ("Plain", "Drifting", "Spiky")
SOUND_RIGS = 40
OTHER_RIGS = 20
# Shares of the critical gain: an unstable loop, and one with a margin of 3 dB. The second is asked for 5 dB as well.
UNSTABLE = 1.2
TIGHT = 10 ** (-3 / 20)
TOO_MANY_DECIBELS = 5
COLUMNS = {
    "objected": "`identify` objects",
    "good certified": "Good: certified",
    "good certified silently": "with no warning",
    "good refuted": "refuted",
    "unstable certified": "Unstable: certified",
    "bare certified": "Without the extra sample: certified",
    "bare certified silently": "with no warning",
    "tight refuted": "At 3 dB: refuted",
    "overstated certified silently": "5 dB certified with no warning",
}
FALSE = ("good refuted", "unstable certified silently", "bare certified silently")


def problems(log: Logged, proposal: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    """The first two have the extra sample of delay that `identify` proposes."""
    critical = log.rig.critical_gain()
    yield "good", log.problem(proposal, log.rig.good_gain())
    yield "unstable", log.problem(proposal, UNSTABLE * critical)
    yield "bare", log.problem(proposal, UNSTABLE * critical, extra_sample=False)
    yield "tight", (tight := log.problem(proposal, TIGHT * critical, extra_sample=False))
    yield "overstated", tight | {"require": {"gain_margin": TOO_MANY_DECIBELS}}


def judged(log: Logged) -> Counter[str]:
    proposal: Any = certkit.identify(log.signals())
    counts = Counter({"objected": int(bool(proposal.objections))})
    for name, problem in problems(log, proposal):
        result = certkit.certify(problem, margins=False)
        counts.update([f"{name} {result.verdict}", *[f"{name} {result.verdict} silently"] * (not result.warnings)])
    return counts


def counted() -> int:
    """Prints the table, and returns the number of false verdicts that the targets forbid."""
    rows, total = [], Counter[str]()
    for family, (name, kind) in enumerate(KINDS.items()):
        first = FIRST_SEEDS.get(name, FIRST_SEED)
        seeds = range(first, first + (SOUND_RIGS if name in SOUND else OTHER_RIGS))
        counts = sum((judged(Logged.drawn(kind, [family, seed])) for seed in seeds), Counter[str]())
        rows.append([name, len(seeds), *(counts[key] for key in COLUMNS)])
        total += counts
    measure.table(["Log", "Rigs", *COLUMNS.values()], rows)
    return sum(total[key] for key in FALSE)
