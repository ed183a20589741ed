"""A black-box plant: `arx` under [model], and the keys of [data] that go with it."""

from collections.abc import Mapping
from typing import Any

from certkit.checker.core.rationals import number, text
from certkit.checker.errors import InputError, limit
from certkit.checker.uncertainty import measured
from certkit.formats.messages import listed, shown, suggestion
from certkit.problem.schema import ArxSection, Data, Document, ModelSection, validated
from certkit.problem.sections.model import read_names
from certkit.problem.values.entries import scalar

OWN_KEYS = ("smoothing", "misfit", "skip", "drift", "spikes", "at_rest")
EXAMPLE = "arx = { na = 2, nb = 1, nk = [1, 5] }"
NO_ORDERS = f"model.arx is missing; `certkit identify` proposes one from the log, such as {EXAMPLE}"
_PLANT_KEYS = ("A", "B", "C", "D", "num", "den", "states", "system")
_NOT_ASSUMED = {
    "confidence": "no probability is involved; `misfit` sets the size of the set",
    "method": "it chooses how noise is learned from a log of the state",
    "measurement_error": "the misfit covers the sensors' errors",
    "missing_at_random": "a missing value only breaks the log",
}


def is_measured(document: Document) -> bool:
    """Whether the plant is to be fitted: it has `arx`, or only the names of its signals beside a log."""
    model, data = document.model, document.data
    if model.arx is not None or (data is not None and model.outputs is not None and not _plant_keys(model)):
        return True
    if data is not None and (given := [key for key in OWN_KEYS if key in data.model_fields_set]):
        raise InputError(f"data.{given[0]}: it belongs to a plant that is stated by model.arx; remove it")
    return False


def read_measured(document: Document) -> tuple[dict[str, Any], dict[str, Any]]:
    """The statement's plant and its `noise`. Without `arx` they have the least orders, which only `identify` takes."""
    model, data = document.model, _refuse_the_rest(document)
    if not model.outputs or not model.inputs:
        key = "inputs" if model.outputs else "outputs"
        raise InputError(f'model.{key} is missing; name their columns in the log, as in {key} = ["{key[:-1]}"]')
    outputs, inputs = (read_names(getattr(model, key), "", 0, f"model.{key}") for key in ("outputs", "inputs"))
    if repeated := [name for i, name in enumerate(outputs + inputs) if name in (outputs + inputs)[:i]]:
        raise InputError(f"model: the name {shown(repeated[0])} is used twice; give each output and input its own")
    if model.arx is not None and not isinstance(model.arx, dict):
        raise InputError(f"model.arx: expected a table such as {EXAMPLE}, not {shown(model.arx)}")
    arx = validated(ArxSection, {"na": 1, "nb": 1, "nk": 1} if model.arx is None else model.arx, "model.arx")
    na = _whole(arx.na, "model.arx.na", 1)
    nb = _whole(arx.nb, "model.arx.nb", 1)
    orders = measured.Orders(len(outputs), len(inputs), na, nb, _delays(arx.nk))
    _check_size(orders)
    smoothing = _whole(data.smoothing, "data.smoothing", 1)
    misfit = scalar(data.misfit, "data.misfit")
    limit(smoothing, measured.MAX_SMOOTHING, "data.smoothing")
    if misfit < 1:
        raise InputError(
            f"data.misfit: {shown(data.misfit)} is below 1, the misfit of the best fit; the default is 1.5"
        )
    plant = {"states": outputs, "inputs": inputs, "outputs": outputs, "nominal": None, "modes": [], "additive": None}
    return plant, {
        "kind": "measured",
        "na": str(na),
        "nb": str(nb),
        "nk": [str(orders.delays[0]), str(orders.delays[-1])],
        "smoothing": str(smoothing),
        "skip": str(_whole(data.skip, "data.skip", 0)),
        "misfit": text(misfit),
        **_cleaning(data, outputs, inputs),
    }


def _cleaning(data: Data, outputs: list[str], inputs: list[str]) -> dict[str, Any]:
    """The fields for drift, spikes and rest. Each is there only if it is asked for."""
    found: dict[str, Any] = {}
    if data.drift is True:
        raise InputError("data.drift: expected a number of rows, such as 50; `certkit identify` proposes one")
    if data.drift is not None and data.drift is not False:
        limit(rows := _whole(data.drift, "data.drift", 2), measured.MAX_DRIFT, "data.drift")
        found["drift"] = str(rows)
    if data.spikes is not None and data.spikes is not False:
        if not isinstance(data.spikes, Mapping) or not data.spikes:
            raise InputError(
                "data.spikes: expected a table that says, in a column's own unit, how far a value may lie from its "
                f"neighbours, such as {{ {shown(outputs[0])} = 0.5 }}; `certkit identify` proposes one"
            )
        found["spikes"] = _by_column(data.spikes, outputs + inputs, "data.spikes")
        if any(word is not None and number(word) <= 0 for word in found["spikes"]):
            raise InputError("data.spikes: each limit must be above 0, or nearly every row would be a spike")
    if not isinstance(data.at_rest, bool | Mapping):
        example = f"{{ {shown(inputs[0])} = 0 }}"
        raise InputError(f"data.at_rest: expected true, or the values before the first row, such as {example}")
    if data.at_rest is not False:
        found["at_rest"] = _by_column({} if data.at_rest is True else data.at_rest, outputs + inputs, "data.at_rest")
    return found


def _by_column(given: Mapping[Any, Any], names: list[str], where: str) -> list[str | None]:
    found: dict[str, str | None] = dict.fromkeys(names)
    for name, value in given.items():
        if name not in found:
            hint = suggestion(str(name), names)
            raise InputError(f"{where}: {shown(name)} is no output or input{hint}; the names are {listed(names)}")
        if not abs(size := scalar(value, f"{where}.{name}")) < measured.LARGEST:
            raise InputError(f"{where}.{name}: {shown(value)} is not below {measured.LARGEST:g}; choose other units")
        found[name] = text(size)
    return list(found.values())


def _plant_keys(model: ModelSection) -> list[str]:
    has_modes = not isinstance(model.modes, list | tuple) or bool(model.modes)
    return [key for key in _PLANT_KEYS if getattr(model, key) is not None] + ["modes"] * has_modes


def _refuse_the_rest(document: Document) -> Data:
    model, data = document.model, document.data
    if given := _plant_keys(model):
        raise InputError(f"model: {given[0]} is given beside arx, which fits the plant to the log; keep one of the two")
    if data is None:
        raise InputError('model.arx: there is no log to fit it to; add [data], with files = ["run.csv"]')
    if model.time == "continuous":
        raise InputError("model.time: a plant that is fitted to a log is discrete; remove it, and keep dt")
    if document.noise.model_fields_set:
        raise InputError("noise: nothing is assumed of a fitted plant's disturbance; remove [noise]")
    if "cost" in document.model_fields_set or document.require.cost is not None:
        raise InputError("cost: it weighs the states, and a fitted plant names none; remove it, or require a decay")
    for key, reason in _NOT_ASSUMED.items():
        if key in data.model_fields_set:
            raise InputError(f"data.{key}: it has no meaning for a fitted plant, since {reason}. Remove it")
    return data


def _whole(value: Any, where: str, least: int) -> int:
    if isinstance(value, list | tuple):
        raise InputError(f"{where}: expected one whole number, which holds for every signal, not {shown(value)}")
    found = scalar(value, where)
    if found.q != 1 or not least <= found < 2**62:
        raise InputError(f"{where}: {shown(value)} is not a whole number of at least {least}")
    return int(found.p)


def _delays(given: Any) -> range:
    where = "model.arx.nk"
    is_range = isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1
    if is_range and len(given) != 2:
        raise InputError(f"{where}: expected one delay, or the shortest and the longest as in [1, 5]")
    first, last = (_whole(end, where, 0) for end in (given if is_range else (given, given)))
    if first > last:
        raise InputError(f"{where}: the range runs backward; write [{last}, {first}]")
    if first == 0:
        raise InputError(f"{where}: the shortest delay is 1, since an input can only move the next sample's output")
    limit(last, measured.MAX_DELAY, f"{where}: the longest delay")
    return range(first, last + 1)


def _check_size(orders: measured.Orders) -> None:
    if orders.regressors > measured.MAX_REGRESSORS:
        raise InputError(
            f"model.arx: na × outputs + nb × inputs is {orders.regressors:,}, past the limit of "
            f"{measured.MAX_REGRESSORS}. Orders of 1 to 4 suit most rigs; `certkit identify` proposes them"
        )
    if orders.width > measured.MAX_LAGGED_SIGNALS:
        raise InputError(
            f"model.arx: these orders and delays read {orders.width:,} lagged signals, past the limit of "
            f"{measured.MAX_LAGGED_SIGNALS}; narrow the range of nk"
        )
