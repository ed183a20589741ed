"""The [scenarios] section."""

from collections.abc import Iterator, Mapping
from itertools import islice, product
from typing import Any

from flint import fmpq

from certkit.checker.core.rationals import number, text
from certkit.checker.errors import InputError, Rejected, limit
from certkit.checker.loop.family import Loop
from certkit.checker.loop.scenario import MAX_SCENARIOS, NAME, OF_THE_RESPONSE, OF_THE_WAY, Scenario
from certkit.checker.scenarios.circuit import Circuit, free_signals, limit_labels, obstacle, outside_signals
from certkit.checker.scenarios.enclosure import Enclosure
from certkit.checker.scenarios.figures import first_deviation
from certkit.checker.scenarios.plan import Plan
from certkit.checker.scenarios.runs import Runs
from certkit.formats.messages import listed, shown, suggestion, within
from certkit.problem.equations.doubts import read_by
from certkit.problem.schema import LimitSection, ScenarioRequire, ScenarioSection, validated
from certkit.problem.sections.model import MAX_NAME
from certkit.problem.sections.require import is_copy
from certkit.problem.sections.review import Labels
from certkit.problem.values.entries import entry, nonnegative, scalar
from certkit.problem.values.grid import is_number

# The way is tried at so many corners of the box. A zero elsewhere leaves the figures in percent of it unproved.
MOST_CORNERS = 64
# One sample of no length to speak of, which shows the first values.
_FIRST_SAMPLE = Plan(degree=0, parts=1, halvings=40, block=1, memory=1, samples=1, window=0)


def with_scenarios(statement: dict[str, Any], table: Mapping[Any, Any], labels: Labels) -> dict[str, Any]:
    """The statement with its scenarios, sorted by name."""
    if not table:
        return statement
    limit(len(table), MAX_SCENARIOS, "scenarios: their number")
    names = [parameter["name"] for parameter in statement["parameters"]]
    for name, section in table.items():
        if not (isinstance(name, str) and NAME.fullmatch(name) and len(name) <= MAX_NAME):
            raise InputError(f"scenarios: {shown(name)} cannot be a name; use a few ASCII letters, digits, _ and -")
        if name in ScenarioSection.model_fields and not (
            isinstance(section, Mapping) and section.keys() <= ScenarioSection.model_fields.keys()
        ):
            raise InputError(f"scenarios: each has a name of its own; put {name} under a heading like [scenarios.step]")
    scenarios = {name: _scenario(f"scenarios.{name}", table[name], names, labels) for name in sorted(table)}
    for name, scenario in scenarios.items():
        if "time" not in statement and "dt" not in statement and scenario["require"].keys() & {"rise", "settling"}:
            raise InputError(f"scenarios.{name}.require: rise and settling are in seconds; give model.dt")
    return statement | {"scenarios": scenarios}


def _scenario(where: str, table: Any, parameters: list[str], labels: Labels) -> dict[str, Any]:
    section = validated(ScenarioSection, table, where)
    if section.final is not None and section.response is None:
        raise InputError(f'{where}: final needs the signal that is to reach it; add it, as in response = "angle"')
    if section.band is not None and section.final is None:
        raise InputError(f"{where}.band: it is in percent of the way to final; add response and final")
    band = fmpq(2) if section.band is None else scalar(section.band, f"{where}.band")
    if not 0 < band < 100:
        raise InputError(f"{where}.band: expected a percentage above 0 and below 100, such as 5")
    if not (section.start or section.signals or section.response or section.require):
        raise InputError(f"{where}: it is empty; give a start or signals, and what to require")
    with within(f"{where}.final"):
        final = None if section.final is None else entry(section.final, parameters)
    required = dict(_required(where, validated(ScenarioRequire, section.require, f"{where}.require"), labels))
    if final is None and (asked := [figure for figure in required if figure in OF_THE_RESPONSE]):
        raise InputError(f"{where}.require.{asked[0]}: say of which signal and towards what; add response and final")
    return {
        "start": _values(section.start, f"{where}.start", parameters),
        "signals": _values(section.signals, f"{where}.signals", parameters),
        "response": section.response,
        "final": final,
        "band": text(band),
        "require": required,
    }


def _values(table: dict[str, Any], where: str, parameters: list[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name in sorted(table):
        value = table[name]
        ends = list(value) if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1 else [value, value]
        with within(f"{where}.{name if name.isprintable() and len(name) < 60 else shown(name)}"):
            if len(ends) != 2 or isinstance(ends[0], Mapping | list):
                raise InputError(f"expected one value or [lower, upper], not {shown(value)}")
            low, high = (entry(end, parameters) for end in ends)
            if is_number(low) and is_number(high) and number(low) > number(high):
                raise InputError("the lower end is above the upper end; swap them")
        values[name] = low if low == high else [low, high]
    return values


def _required(where: str, section: ScenarioRequire, labels: Labels) -> Iterator[tuple[str, str]]:
    asked = {figure: value for figure in OF_THE_RESPONSE if (value := getattr(section, figure)) is not None}
    for end in ("max", "min"):
        table = {} if getattr(section, end) is None else getattr(section, end)
        if not (isinstance(table, Mapping) and all(isinstance(name, str) for name in table)):
            raise InputError(f"{where}.require.{end}: say which signal is meant, as in {end} = {{ current = 9 }}")
        asked |= {f"{end}.{name}": table[name] for name in sorted(table)}
    for figure, value in asked.items():
        place = f"{where}.require.{figure if figure.isprintable() and len(figure) < 60 else shown(figure)}"
        if isinstance(value, Mapping):
            labelled = validated(LimitSection, value, place)
            labels.note(f"{where}.{figure}", labelled, place)
            value = labelled.limit
        yield figure, nonnegative(value, place) if figure in OF_THE_RESPONSE else text(scalar(value, place))


def check_scenarios(loop: Loop, has_controller: bool) -> None:
    """Refuse a scenario that this loop cannot have, or that names what it lacks."""
    st = loop.statement
    for scenario in st.scenarios.values():
        if cause := obstacle(st):
            raise InputError(f"{scenario.where}: {cause}; state such a loop in a file of its own")
        if st.is_analogue and (limit_labels(loop) or loop.has_dead_time):
            raise InputError(
                f"{scenario.where}: a scenario of an analogue loop cannot have a limit or a dead time; "
                "if the controller runs on a computer, give model.dt and controller.method"
            )
        _check_names(loop, scenario)
        _check_readers(loop, scenario)
        if has_controller:
            try:
                _check_way(Runs(Circuit(loop, scenario)))
            except Rejected as error:
                raise InputError(str(error)) from None


def _check_names(loop: Loop, scenario: Scenario) -> None:
    st, outside = loop.statement, outside_signals(loop)
    states = [] if "transfer" in st.source else [name for name in st.states if "#" not in name]
    signals = [*st.outputs, *states, *st.inputs, *(name for part in loop.equations for name in part.lines), *outside]
    groups = (
        (f"{scenario.where}.start", scenario.start, "a state of the plant", states),
        (f"{scenario.where}.signals", scenario.signals, "an outside signal", outside),
        (scenario.where, scenario.watched, "a signal", signals),
    )
    for where, names, noun, known in groups:
        for name in (name for name in names if name not in known):
            options = f"the names are {listed(dict.fromkeys(known))}" if known else _NONE[noun]
            raise InputError(f"{where}: {shown(name)} is not {noun}{suggestion(name, known)}; {options}")
    for name in scenario.watched:
        if [*st.outputs, *states, *st.inputs].count(name) > 1 and not (st.equations or is_copy(st, name)):
            raise InputError(f"{scenario.where}: {shown(name)} names two different signals; rename one in [model]")


def _check_readers(loop: Loop, scenario: Scenario) -> None:
    """Refuse a stated outside signal that would do nothing, or that hides a free one and does not do its work."""
    st = loop.statement
    read = {name for part in loop.equations for name in read_by(part)}
    acting = st.equations.behind([*st.equations.states, *st.outputs]) if st.equations else set()
    for name in (name for name in scenario.signals if name in st.outside):
        if name in free_signals(loop) and name not in acting:
            raise InputError(
                f"{scenario.where}.signals: {shown(name)} is listed under [signals], so it is only what the equations "
                "make of it, and there it does not act on the loop; remove it from [signals], and this controller has "
                "it for free"
            )
        if name not in read:
            raise InputError(
                f"{scenario.where}.signals: no line reads {shown(name)}, so the scenario would not be under it; "
                "read it in the equations, or remove it here"
            )


_NONE = {
    "a state of the plant": "its states have no names, so write it in equations with x' = …, or as A, B and C",
    "an outside signal": "list it under [signals], and read it in the equations",
}


def _check_way(runs: Runs) -> None:
    """Refuse a figure in percent of the way if that is zero at a corner of the box, or has both signs."""
    scenario = runs.circuit.scenario
    asked = [figure for figure in scenario.required if figure in OF_THE_WAY]
    if not asked:
        return
    plan = _FIRST_SAMPLE._replace(step=fmpq(1, 10**30) if runs.circuit.statement.is_analogue else None)
    signs = set()
    for corner in islice(product(*map(dict.fromkeys, runs.box)), MOST_CORNERS):
        for sample in runs.samples([(x, x) for x in corner], plan, False):
            lower, upper = first_deviation(Enclosure(sample, None, lambda work, stretch: None))
            signs |= {lower > 0, upper >= 0}
    if len(signs) > 1:
        raise InputError(
            f"{scenario.where}.require.{asked[0]}: it is in percent of the way from the first value of "
            f"{shown(scenario.response)} to final, and that way can be zero; require max, min or error instead"
        )
