"""The [require] section. Its keys, caps and conditions are those of the checker's quantities."""

import unicodedata
from collections.abc import Mapping
from typing import Any

from certkit.checker.core.rationals import number
from certkit.checker.errors import InputError, limit
from certkit.checker.loop.statement import MAX_SIGNALS, Statement
from certkit.checker.rules import limited_by
from certkit.formats.messages import brief, listed, shown, suggestion
from certkit.problem.equations.plant import named_states
from certkit.problem.schema import LimitSection, Section, validated
from certkit.problem.sections.clock import Clock
from certkit.problem.sections.model import read_names
from certkit.problem.sections.review import Labels
from certkit.problem.sections.seconds import read_loop_gain
from certkit.problem.values.entries import nonnegative


def read_require(require: Section, clock: Clock, notes: list[str], labels: Labels) -> dict[str, Any]:
    """The statement's `require`."""
    limits: dict[str, Any] = {"rate": None, "cost": None}
    for key, value in require:
        if value is None:
            continue
        if key == "at":
            limits[key] = _places(value)
            continue
        if key == "loop_gain":
            limits[key] = read_loop_gain(value, clock, labels)
            continue
        if key != "rms":
            limits[key] = _limit(key, value, labels)
            continue
        if not isinstance(value, Mapping):
            raise InputError("require.rms: say which signal is meant, as in rms = { speed = 0.01 }")
        for given, level in value.items():
            name = unicodedata.normalize("NFC", str(given).strip())
            if name in limits.setdefault("rms", {}):
                raise InputError(f"require.rms: {shown(name)} is given twice; keep one")
            limits["rms"][name] = _limit(f"rms.{name}", level, labels)
    if limits["rate"] is not None and number(limits["rate"]) > 1:
        notes.append("require.rate is above 1, so it asks no more than stability does; write 0.98 for 98%.")
    if "at" in limits and not limits.keys() & {"gain_margin", "phase_margin", "disk_margin", "sensitivity"}:
        notes.append("require.at says where margins must hold, and none is required; add gain_margin or phase_margin.")
    return limits


def _places(given: list[str]) -> list[str]:
    if not given:
        raise InputError("require.at: it is empty; name the signals at which the margins must hold, or remove it")
    limit(len(given), MAX_SIGNALS, "require.at: the number of names")
    names = read_names(given, "", 0, "require.at")
    if twice := [name for i, name in enumerate(names) if name in names[:i]]:
        raise InputError(f"require.at: {shown(twice[0])} is given twice; keep one")
    return names


def _limit(name: str, value: Any, labels: Labels) -> str:
    where = f"require.{name if name.isprintable() and len(name) < 60 else shown(name)}"
    if isinstance(value, Mapping):
        table = validated(LimitSection, value, where)
        value = table.limit
        labels.note(name, table, where)
    word = nonnegative(value, where)
    for quantity in limited_by(name).values():
        unit = " " * (quantity.unit not in ("", "°")) + quantity.unit
        if quantity.cap is not None and number(word) > quantity.cap:
            raise InputError(
                f"{where}: {brief(word)}{unit} is more than can be proved; ask for at most {quantity.cap}{unit}"
            )
        if quantity.is_whole and number(word).q != 1:
            raise InputError(
                f"{where}: {brief(word)} is not a whole number of {quantity.unit}. It counts samples and not seconds; "
                "for a time, which also covers the delays between whole samples, write dead_time_margin"
            )
    return word


def refuse_vacuous(statement: dict[str, Any]) -> None:
    """Refuse a requirement that every stable loop meets, since "met" would be taken to say something."""
    limits = statement["require"]
    losses = {side: link["loss"] for side in ("sensor", "actuator") if (link := statement.get(side)) and link["loss"]}
    if losses and "loss_margin" in limits:
        side = min(losses, key=lambda name: number(losses[name]))
        if number(limits["loss_margin"]) <= number(losses[side]):
            raise InputError(
                f"require.loss_margin: {brief(limits['loss_margin'])} is not above {side}.loss, which is "
                f"{brief(losses[side])}, so it asks nothing. The margin is the whole share that may be lost, from the "
                "stated one upward: ask for more, or state as loss the least share that the link loses"
            )
    for key, word in limits.items():
        if word == "0" and all(quantity.more_is_better for quantity in limited_by(key).values()):
            raise InputError(f"require.{key}: every stable loop has at least 0; ask for more, or remove it")
    if limits["cost"] is not None and (cost := statement["cost"]):
        for names in (["X0"], ["Q", "R"]):
            if all(word == "0" for name in names for row in cost[name] for word in row):
                raise InputError(
                    f"require.cost: with {' and '.join(names)} zero, every loop costs nothing; "
                    "correct [cost], or remove the requirement"
                )


def check_requirements(st: Statement) -> None:
    """Refuse a requirement on something that this loop does not have."""
    for name in st.required:
        key, dot, signal = name.partition(".")
        for quantity in limited_by(name).values():
            if obstacle := quantity.obstacle(st):
                cure = "" if ";" in obstacle else "; remove the requirement, or ask it of a loop that has it"
                raise InputError(f"require.{key}: {obstacle}{cure}")
        if key == "rms":
            _check_signal(st, signal)
    if "cost" in st.required and st.has_additive_noise:
        raise InputError(
            "require.cost: with additive noise (a mode's c, or noise_rms) the cost is infinite; "
            "require an rms or a rate instead"
        )
    for side in st.channels:
        if side.loss is not None and st.required.get("loss_margin", 0) > side.most_loss:
            raise InputError(
                f"require.loss_margin: with {side.side}.burst as stated, no link loses more than a share of "
                f"{side.most_loss}; ask for at most that"
            )


def _check_signal(st: Statement, name: str) -> None:
    known = [*st.outputs, *named_states(st.source), *st.inputs]
    if name not in known:
        raise InputError(
            f"require.rms: {shown(name)} is not a signal{suggestion(name, known)}; "
            f"the names are {listed(dict.fromkeys(known))}"
        )
    if known.count(name) > 1 and not is_copy(st, name):
        raise InputError(
            f"require.rms: {shown(name)} names an output and also a different signal; rename one in [model]"
        )


def is_copy(st: Statement, name: str) -> bool:
    """Whether the output of this name is the very state or input that has the same name."""
    if st.source.keys() & {"transfer", "equations"}:
        return st.equations is not None
    row = st.outputs.index(name)
    place = [*st.states, *st.inputs].index(name)
    if "output" not in st.source:
        return row == place
    return bool(st.source["output"][row] == [str(int(j == place)) for j in range(st.n + st.m)])
