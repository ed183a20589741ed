"""The starts and signals of a scenario, and the one run that a certificate holds for a bad side, in words."""

from flint import fmpq

from certkit.checker.kernel import Verified
from certkit.checker.loop.scenario import Scenario
from certkit.checker.scenarios.rules import ProvedSoFar, Run
from certkit.report.content.members import ranged
from certkit.report.content.typed import entry
from certkit.report.numbers import exact
from certkit.report.text import clipped, counted, listed

# A sentence names so many starts, signals or limits.
MOST_NAMED = 8


def abridged(words: list[str]) -> str:
    rest = len(words) - MOST_NAMED
    return listed(words if rest <= 1 else [*words[:MOST_NAMED], f"{rest} more"])


def stated(v: Verified, scenario: Scenario) -> list[str]:
    """What the runs of a scenario are."""
    starts = [_entry(name, *ends) for name, ends in scenario.start.items()]
    steps = [_entry(name, low, high) for name, (low, high) in scenario.signals.items() if low == high]
    ranges = [_entry(name, low, high) for name, (low, high) in scenario.signals.items() if low != high]
    sentences = [
        f"It starts with {abridged(starts)}, and any other state at 0." if starts else "Every state starts at 0."
    ]
    sentences += [f"From time 0, {abridged(steps)}."] * bool(steps)
    when = "instant" if v.statement.is_continuous else "sample"
    sentences += [f"Every signal counts that keeps {abridged(ranges)}; it may change at any {when}."] * bool(ranges)
    if scenario.final is not None:
        sentences.append(f"The response is {clipped(scenario.response, 60)}, and is to reach {entry(scenario.final)}.")
    return sentences


def _entry(name: str, low: str, high: str) -> str:
    shown = clipped(name, 60)
    return f"{shown} = {entry(low)}" if low == high else f"{shown} between {entry(low)} and {entry(high)}"


def described(v: Verified, run: Run) -> str:
    """Its plant, start and signals, as what follows "the run"."""
    gains = [exact(x, 6) for x in run.parameters[len(v.statement.box) :]]
    starts = [f"{clipped(name, 60)} = {exact(x, 6)}" for name, x in run.start.items()]
    signals = [_signal(clipped(name, 60), steps) for name, steps in run.signals.items()]
    is_repeated = run.period is not None and any(len(steps) > 1 for steps in run.signals.values())
    parts = {
        "at": ranged(v, run.parameters),
        f"with the entries of K in u = K{'y' if v.statement.reads_outputs else 'x'} at": abridged(gains),
        "from": abridged(starts),
        "under": abridged(signals) + ", whose last part repeats" * is_repeated,
    }
    return ", ".join(f"{word} {words}" for word, words in parts.items() if words) or "from rest"


def _signal(name: str, steps: list[tuple[fmpq, fmpq]]) -> str:
    values = [value for _, value in steps]
    if not (changes := sum(a != b for a, b in zip(values, values[1:]))):
        return f"{name} = {exact(values[0], 6)}"
    return f"{name} changing {counted(changes, 'time')} between {exact(min(values), 6)} and {exact(max(values), 6)}"


def telling_run(known: ProvedSoFar, among: list[str] | None = None) -> str | None:
    """Of the figures that have a run: the first that is missed, or else undecided, or else required, or else any."""

    def rank(figure: str) -> int:
        if figure not in known.scenario.required:
            return 3
        met, missed = known.judged(figure)
        return 0 if missed else 2 if met else 1

    figures = known.scenario.figures if among is None else among
    return min((figure for figure in figures if figure in known.runs), key=rank, default=None)
