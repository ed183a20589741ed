"""`certify` for a problem with [tune]: choose the numbers, write them in, and prove that controller."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from certkit.checker.core.rationals import text
from certkit.checker.equations.syntax import Fault
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof, Verified
from certkit.checker.loop.controller import Controller
from certkit.checker.loop.statement import Statement
from certkit.identification.evidence import gather
from certkit.pipeline.measured import measured
from certkit.problem import Problem
from certkit.problem.tuning import Tuning, typical
from certkit.search.effort import Effort
from certkit.search.scenarios.analysis import NOT_AIMED_AT
from certkit.search.tune.judge import BROKEN, ENOUGH, MISSES, Judge, Values
from certkit.search.tune.remarks import on_a_miss, on_the_choice
from certkit.search.tune.tuner import Tuner

# Where doubles saw room and the proof did not, more room is sought so many times.
MOST_RETRIES = 2
# Most of a scenario's work goes into close bounds, which values with room to spare do not need.
FIRST_EFFORT = 0.4


def tuned(
    problem: Problem, st: Statement, scheduler: str | None, effort: Effort, prove: Callable[[Problem, float], Verified]
) -> Verified:
    """`prove` certifies a problem whose controller has its numbers, at some level of effort."""
    tuning = problem.tuning
    assert tuning
    blank = _blank_proofs(problem, tuning, st, scheduler, effort)
    if blank is None:
        excuse = (
            "Nothing was tuned, since no claim can rest on this log. The numbers shown are only within their ranges."
        )
        return _remarked(
            prove(problem.with_values(typical(tuning.ranges)), effort.level), [excuse], [], typical(tuning.ranges)
        )
    scenarios = [scenario.key(figure) for scenario in st.scenarios.values() for figure in scenario.required]
    judge = Judge(blank, [*st.required, *scenarios], problem.with_values)
    tuner = Tuner(tuning.ranges, judge, effort)
    trial = tuner.run()
    if trial.cost >= BROKEN:
        raise InputError(f"tune: no values in these ranges give a loop that can be measured: {judge.failure}")
    written = problem.with_values(trial.values)
    verified = prove(written, effort.level * (FIRST_EFFORT if scenarios else 1))
    if scenarios and trial.cost < MISSES and verified.verdict != "certified":
        verified = prove(written, effort.level)
    for _ in range(MOST_RETRIES):
        unproved = [name for name in judge.requirements if verified.findings[name] != "proved"]
        if trial.cost >= MISSES or not unproved:
            break
        judge.ask_more({name: judge.handicaps[name] + ENOUGH for name in unproved})
        other = tuner.run(is_resumed=True)
        if other.values == trial.values:
            continue
        again = prove(problem.with_values(other.values), effort.level)
        if _proved(again) > _proved(verified):
            trial = other._replace(cost=min(other.cost, trial.cost))
            verified = again
    if verified.verdict == "certified":
        idle = [] if scenarios else _outside_the_linear_loop(tuning, st, trial.values)
        return _remarked(verified, [], on_the_choice(trial, tuning.ranges, judge.requirements, idle), trial.values)
    advice = verified.document["provenance"]["advice"]
    advice[:] = [sentence for sentence in advice if NOT_AIMED_AT not in sentence]
    if trial.cost >= MISSES:  # The search's own advice is on why a proof fell short, and here there was none to find.
        advice.clear()
    proved = [name for name, finding in verified.findings.items() if finding == "proved"]
    return _remarked(verified, on_a_miss(trial, st, tuning.ranges, tuner.trials, proved), [], trial.values)


def _blank_proofs(
    problem: Problem, tuning: Tuning, st: Statement, scheduler: str | None, effort: Effort
) -> Callable[[Values], Proof] | None:
    """What makes a proof without claims from some values. None if the logs contradict an assumption."""
    summary: Any = None
    witness: Any = None
    if not st.noise.has_modes:
        summary = measured(problem, st, effort.jobs, scheduler, effort.progress).sums
    elif st.noise.from_logs:
        fit = gather(st, problem.logs, effort.jobs, scheduler, effort.progress).fit
        summary = fit.summary
        for found in () if summary.objections else fit.confidence_sets(None):
            with suppress(Rejected):
                witness = witness or (Proof(st, None, summary, found) and found)
    if summary and summary.objections:
        return None
    return lambda values: Proof(st, tuning.gain(values), summary, witness)


def _outside_the_linear_loop(tuning: Tuning, st: Statement, values: Values) -> list[str]:
    """The names that move only a limit's end, a constant term or what an outside signal adds."""

    def linear_part(values: Values) -> Any:
        try:
            equations = Controller(st, tuning.gain(values)).equations
        except (Rejected, Fault):
            return None
        assert equations
        return equations.late_rows([*equations.states.values(), *map(equations.unit, st.inputs)], st.outputs)

    if tuning.controller.equations is None:
        return []
    chosen = linear_part(values)
    idle = []
    for name, ends in tuning.ranges.items():
        others = [linear_part({**values, name: (values[name] + end) / 2}) for end in ends if end != values[name]]
        idle += [name] * ({other == chosen for other in others if other is not None} == {True})
    return idle


def _proved(verified: Verified) -> int:
    return list(verified.findings.values()).count("proved")


def _remarked(verified: Verified, advice: list[str], notes: list[str], values: Values) -> Verified:
    """Only the provenance gains something, which no verdict reads."""
    provenance = verified.document["provenance"]
    provenance["tuned"] = {name: text(value) for name, value in values.items()}
    provenance["advice"] = [*advice, *provenance["advice"]]
    provenance["notes"] = [*notes, *provenance["notes"]]
    return verified
