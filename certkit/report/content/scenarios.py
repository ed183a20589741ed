"""What is proved of each scenario: its requirements, its figures with both sides, and its limits."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from certkit.checker.kernel import Verified
from certkit.checker.loop.scenario import Scenario, bad_side, good_side
from certkit.checker.scenarios.rules import ProvedSoFar
from certkit.report.content.bounds import SIDES, brief
from certkit.report.content.requirements import Requirement
from certkit.report.content.runs import abridged, described, stated, telling_run
from certkit.report.numbers import exact, outward
from certkit.report.shell import quoted
from certkit.report.text import capital, clipped, counted, listed

# The first lines go through so many scenarios that have no requirement left unmet.
MOST_IN_FIRST_LINES = 4
_DIGITS = 5
_UNITS = {"overshoot": "%", "rise": " s", "settling": " s"}
_NOUNS = {
    "overshoot": "overshoot",
    "rise": "rise time",
    "settling": "settling time",
    "error": "lasting error",
    "max": "maximum",
    "min": "minimum",
}
_MEANINGS = {
    "overshoot": "The farthest that the response passes its final value, in percent of the way from its first value.",
    "rise": "The time until the response first covers 90% of the way from its first value to the final one.",
    "settling": "The time after which the response stays within {band}% of the way from its final value.",
    "error": "The largest distance from its final value to which the response keeps returning in the long run.",
    "max": "The highest value that the signal takes at any time.",
    "min": "The lowest value that the signal takes at any time.",
}
# For one limit, and for several. No one run need reach them all.
_ON_LIMITS = {
    "reached": (
        "some run reaches the limit in the line of {}",
        "each of the limits in the lines of {} is reached by some run",
    ),
    "never": (
        "no run ever reaches the limit in the line of {}",
        "no run ever reaches any of the limits in the lines of {}",
    ),
    "undecided": (
        "it is not proved whether a run reaches the limit in the line of {}",
        "it is not proved whether a run reaches the limits in the lines of {}",
    ),
}


class ScenarioFigure(NamedTuple):
    """One figure of a scenario, in words.

    `run` says on which run its bad side is proved, and is empty if there is none.
    """

    label: str
    figure: str
    meaning: str
    run: str

    @property
    def brief(self) -> str:
        return brief(self.figure)


class ScenarioPart(NamedTuple):
    """One scenario's part of the report.

    `replay` is the argument of --scenario that gives the most telling run, and is empty if there is none.
    """

    name: str
    stated: list[str]
    figures: list[ScenarioFigure]
    limits: str
    replay: str

    @property
    def lines(self) -> list[str]:
        """Each of them stands alone."""
        figures = [f"{row.label}: {row.figure}. {row.run}".rstrip() for row in self.figures]
        return [f"Scenario {self.name}. {line}" for line in (*figures, self.limits) if line]


def label(scenario: Scenario, figure: str) -> str:
    kind, _, signal = figure.partition(".")
    return f"{_NOUNS[kind]} of {clipped(signal or scenario.response, 60)}"


def unit(figure: str) -> str:
    return _UNITS.get(figure, "")


def demand(scenario: Scenario, figure: str) -> str:
    return f"at {'most' if good_side(figure) == 'upper' else 'least'} {exact(scenario.required[figure])}{unit(figure)}"


def enclosure(known: ProvedSoFar, figure: str, sides: Iterable[str] = SIDES) -> str:
    """From those of these sides that are proved; empty if none is."""
    marks = [limit] if (limit := known.scenario.required.get(figure)) is not None else []
    proved = [side for side in sides if (figure, side) in known.bounds]
    shown = [outward(known.bounds[figure, side], side == "upper", marks, _DIGITS) for side in proved]
    if len(shown) == 2:
        return (f"exactly {shown[0]}" if shown[0] == shown[1] else f"between {shown[0]} and {shown[1]}") + unit(figure)
    return f"at {'most' if proved == ['upper'] else 'least'} {shown[0]}{unit(figure)}" if shown else ""


def _both_sides(known: ProvedSoFar, figure: str) -> str:
    """With the side that is lacking."""
    lacking = [side for side in SIDES if (figure, side) not in known.bounds]
    if len(lacking) == 2:
        return "no bound is proved"
    return enclosure(known, figure) + "".join(f"; no {side} bound is proved" for side in lacking)


def scenario_rows(v: Verified) -> list[Requirement]:
    return [_row(v, known, figure) for known in v.scenarios.values() for figure in known.scenario.required]


def _row(v: Verified, known: ProvedSoFar, figure: str) -> Requirement:
    scenario = known.scenario
    key = known.scenario.key(figure)
    side = {"proved": good_side(figure), "refuted": bad_side(figure)}.get(v.findings[key])
    value = enclosure(known, figure, [side]) if side else _both_sides(known, figure)
    words = label(scenario, figure), demand(scenario, figure), v.findings[key], value, value
    identifier = clipped(v.statement.labels.get(key, ""), 60)
    return Requirement(key, identifier, *words, place=f"in scenario {clipped(scenario.name, 60)}")


def conclusions(v: Verified, noun: str) -> tuple[list[str], list[str]]:
    """For the first lines: the sentences on what is refuted, and the others. `noun` is that of the controller."""
    refuted, others, quiet = [], [], 0
    for known in v.scenarios.values():
        rows = {figure: _row(v, known, figure) for figure in known.scenario.required}
        met = [row.demand for row in rows.values() if row.finding == "proved"]
        refuted += [_miss(v, known, figure, row, noun) for figure, row in rows.items() if row.finding == "refuted"]
        others += [_undecided(v, known, x, row, noun) for x, row in rows.items() if row.finding == "inconclusive"]
        quiet += len(met) == len(rows)
        if quiet > MOST_IN_FIRST_LINES and len(met) == len(rows):
            continue
        where = f"In scenario {clipped(known.scenario.name, 60)},"
        which = "what is required" if len(met) == len(rows) else "this much"
        others += [f"{where} every run meets {which}: {abridged(met)}."] * bool(met)
        others += [f"{'In it,' if met else where} {limits(known)}."] * bool(known.limits)
    if (rest := quiet - MOST_IN_FIRST_LINES) > 0:
        others.append(f"In {counted(rest, 'further scenario')}, every run meets all that is required.")
    return refuted, others


def _named(row: Requirement) -> str:
    return f'{row.identifier} "{row.demand}" {row.place}'.lstrip()


def _evidence(v: Verified, known: ProvedSoFar, figure: str) -> str:
    return f"it is {enclosure(known, figure, [bad_side(figure)])} in the run {described(v, known.runs[figure])}"


def _miss(v: Verified, known: ProvedSoFar, figure: str, row: Requirement, noun: str) -> str:
    subject = f"This {noun}" if v.statement.m else "The plant"
    return f"{subject} misses the requirement {_named(row)}: {_evidence(v, known, figure)}."


def _undecided(v: Verified, known: ProvedSoFar, figure: str, row: Requirement, noun: str) -> str:
    if known.judged(figure)[1]:
        return (
            f"The {noun} that certkit chose misses the requirement {_named(row)}: {_evidence(v, known, figure)}. "
            "It is not proved that every controller does."
        )
    proved = sum((figure, side) in known.bounds for side in SIDES)
    evidence = "it is " * bool(proved) + row.value + ", and the limit lies between these bounds" * (proved == 2)
    return f"The requirement {_named(row)} is neither proved nor refuted: {evidence}."


def limits(known: ProvedSoFar) -> str:
    """Which of its limits are reached, as clauses."""
    clauses = []
    for word, forms in _ON_LIMITS.items():
        if names := [clipped(name, 60) for name, found in known.limits.items() if found == word]:
            clauses.append(forms[len(names) > 1].format(abridged(names)))
    return "; ".join(clauses)


def sections(v: Verified) -> list[ScenarioPart]:
    return [_section(v, known) for known in v.scenarios.values()]


def _section(v: Verified, known: ProvedSoFar) -> ScenarioPart:
    scenario, figures = known.scenario, []
    for figure in scenario.figures:
        meaning = _MEANINGS[figure.partition(".")[0]].format(band=exact(scenario.band))
        run = known.runs.get(figure)
        place = f"The {bad_side(figure)} bound is proved on the run {described(v, run)}." if run else ""
        figures.append(ScenarioFigure(capital(label(scenario, figure)), _both_sides(known, figure), meaning, place))
    telling = telling_run(known)
    replay = f"{scenario.name}.{telling}" if telling and telling.isprintable() else ""
    sentence = f"{capital(limits(known))}." * bool(known.limits)
    return ScenarioPart(clipped(scenario.name, 60), stated(v, scenario), figures, sentence, replay)


def replay_command(certificate: str | os.PathLike[str] | None, run: str) -> str:
    return (
        f"certkit simulate {quoted(certificate) if certificate else 'CERTIFICATE'} --scenario {quoted(run)} -o run.csv"
    )


def reading_aid(v: Verified) -> str:
    """How to read the figures of any scenario of this loop."""
    st = v.statement
    between = ["between samples too"] * st.is_sampled
    covered = listed(["for all time", *between, *["through the limits"] * any(x.limits for x in v.loop.equations)])
    return (
        f"Each figure is that of the worst run. The bound on its safe side holds for every run, {covered}; "
        f"the other is proved on one run.{' Only the samples count.' * (not st.is_continuous)}"
    )
