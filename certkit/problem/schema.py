"""The sections and keys of a problem. Numbers and matrices pass through untouched, to be read exactly later."""

import os
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    StrictBool,
    StrictInt,
    StrictStr,
    ValidationError,
    create_model,
    model_validator,
)

from certkit.checker.errors import InputError
from certkit.checker.rules import QUANTITIES
from certkit.formats.messages import shown
from certkit.problem.hints import hint


def _as_list(value: Any) -> Any:
    """One name stands for a list of one, and a SymPy symbol for its name."""
    if isinstance(value, str):
        return [value]
    if isinstance(value, set | frozenset):
        raise ValueError("a set has no order; give a list")
    if isinstance(value, Mapping) or not np.iterable(value):
        return value
    return [item.name if getattr(item, "is_Symbol", False) is True else item for item in value]


def _folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    """JSON's whole numbers arrive as decimals."""
    return int(value) if isinstance(value, Decimal | np.integer) and str(value).isdigit() else value


def _column_or_false(value: Any) -> Any:
    if value is not False and not isinstance(value, str):
        raise ValueError(f"expected the name of a column or false, not {shown(value)}")
    return value


def _as_lines(value: Any) -> Any:
    """One text, with the same line ends on every system. A list has an item for each line."""
    if isinstance(value, list | tuple) and all(isinstance(line, str) for line in value):
        value = "\n".join(value)
    return value.replace("\r\n", "\n") if isinstance(value, str) else value


Lines = Annotated[StrictStr | None, BeforeValidator(_as_lines)]
Names = Annotated[list[StrictStr], BeforeValidator(_as_list)]
Column = Annotated[Any, BeforeValidator(_column_or_false)]


class Section(BaseModel):
    """A table of the problem file. A key that is not a field is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, table: Any) -> Any:
        """A key set to None, or null in JSON, counts as left out."""
        if not isinstance(table, Mapping):
            return table
        return {key: value for key, value in table.items() if value is not None or key not in cls.model_fields}


class ModeSection(Section):
    A: Any = None
    B: Any = None
    c: Any = None


class ArxSection(Section):
    na: Any
    nb: Any
    nk: Any


class ModelSection(Section):
    time: Annotated[Literal["discrete", "continuous"] | None, BeforeValidator(_folded)] = None
    dt: Any = None
    states: Names | None = None
    inputs: Names | None = None
    outputs: Names | None = None
    A: Any = None
    B: Any = None
    C: Any = None
    D: Any = None
    num: Any = None
    den: Any = None
    equations: Lines = None
    dead_time: Any = None
    unmodelled: Any = None
    modes: Any = ()
    arx: Any = None
    system: Any = None


class Noise(Section):
    variance: Any = None
    covariance: Any = None
    second_moment: Any = None
    mean: Any = None
    bound: Any = None


class Data(Section):
    files: Any
    confidence: Any = "0.95"
    method: Annotated[Literal["anytime", "hoeffding"], BeforeValidator(_folded)] = "anytime"
    measurement_error: Any = 0
    smoothing: Any = 1
    misfit: Any = "1.5"
    skip: Any = 0
    drift: Any = None
    spikes: Any = None
    at_rest: Any = False
    time: Column = None
    run: Column = None
    columns: Names | None = None
    decimal: Literal[".", ","] | None = None
    encoding: StrictStr | None = None
    sheet: StrictStr | None = None
    header_row: Annotated[StrictInt | None, BeforeValidator(_whole)] = None
    missing_at_random: StrictBool = False


class CostSection(Section):
    Q: Any = 1
    R: Any = None
    N: Any = None
    X0: Any = 1


class Pid(Section):
    kp: Any = None
    ki: Any = None
    kd: Any = None
    tf: Any = None


class ControllerSection(Section):
    K: Any = None
    pid: Any = None
    num: Any = None
    den: Any = None
    A: Any = None
    B: Any = None
    C: Any = None
    D: Any = None
    equations: Lines = None
    system: Any = None
    method: Annotated[Literal["tustin", "forward", "backward"] | None, BeforeValidator(_folded)] = None
    prewarp: Any = None
    law: StrictStr | None = None
    tolerance: Any = 0


class ChannelSection(Section):
    delay: Any = 0
    loss: Any = None
    on_loss: Annotated[Literal["hold", "zero"] | None, BeforeValidator(_folded)] = None
    burst: Any = None
    gain_variance: Any = 0
    noise_rms: Any = 0


class Labelled(Section):
    """A requirement with the identifier and the wording that it has in the user's own documents."""

    id: StrictStr | None = None
    text: StrictStr | None = None


class LimitSection(Labelled):
    limit: Any


class BandSection(Labelled):
    """One entry of `require.loop_gain`."""

    band: Any
    min: Any = None
    max: Any = None
    at: Names | None = None


_LIMITS: dict[str, Any] = {q.requirement: (Any, None) for q in QUANTITIES.values() if q.requirement}
Require: Any = create_model("Require", __base__=Section, at=(Names | None, None), **_LIMITS)


class ScenarioRequire(Section):
    overshoot: Any = None
    rise: Any = None
    settling: Any = None
    error: Any = None
    max: Any = None
    min: Any = None


class ScenarioSection(Section):
    start: dict[StrictStr, Any] = {}
    signals: dict[StrictStr, Any] = {}
    response: StrictStr | None = None
    final: Any = None
    band: Any = None
    require: dict[Any, Any] = {}


class ReviewSection(Section):
    author: Names | None = None
    revision: Any = None
    date: Any = None
    running_title: StrictStr | None = None
    signatures: Names | None = None


class MatrixFile(Section):
    file: Annotated[StrictStr, BeforeValidator(lambda v: os.fspath(v) if isinstance(v, os.PathLike) else v)]
    name: StrictStr | None = None
    decimal: Literal[".", ","] | None = None


class Document(Section):
    """The top level of the problem file."""

    title: StrictStr = ""
    review: ReviewSection = ReviewSection.model_construct()
    model: ModelSection
    noise: Noise = Noise.model_construct()
    data: Data | None = None
    cost: CostSection = CostSection.model_construct()
    controller: ControllerSection = ControllerSection.model_construct()
    sensor: ChannelSection = ChannelSection.model_construct()
    actuator: ChannelSection = ChannelSection.model_construct()
    parameters: dict[Any, Any] = {}
    tune: dict[Any, Any] = {}
    signals: dict[Any, Any] = {}
    require: Require = Require.model_construct()
    scenarios: dict[Any, Any] = {}


S = TypeVar("S", bound=Section)
_SECTIONS: dict[str, type[Section]] = {
    "model": ModelSection,
    "noise": Noise,
    "data": Data,
    "cost": CostSection,
    "controller": ControllerSection,
    "actuator": ChannelSection,
    "sensor": ChannelSection,
    "require": Require,
    "review": ReviewSection,
}
_EXPECTED = {
    "model_type": "a table of keys",
    "dict_type": "a table of keys",
    "list_type": "a list of names",
    "bool_type": "true or false",
    "int_type": "a whole number",
    "string_type": "text in quotes",
}


def validated(kind: type[S], table: Any, where: str = "") -> S:
    """The table as a section of this kind, or an `InputError` about its first fault."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, and is the better thing to report.
        fault = min(error.errors(include_url=False), key=lambda fault: fault["type"] != "extra_forbidden")
    path = [where] * bool(where) + [f"[{part + 1}]" if isinstance(part, int) else part for part in fault["loc"]]
    place = ".".join(path).replace(".[", "[") or "the problem"
    if fault["type"] == "extra_forbidden":
        section = _SECTIONS[path[0]] if kind is Document and len(path) > 1 else kind
        table_name = ".".join(path[:-1])
        raise InputError(f"{table_name or 'top level'}: {_unknown(path[-1], table_name, section)}")
    if fault["type"] == "missing":
        raise InputError(f"{place} is missing; add it (`certkit init` writes an example)")
    if fault["type"] == "literal_error":
        raise InputError(f"{place}: expected {fault['ctx']['expected']}, not {shown(fault['input'])}")
    if fault["type"] in _EXPECTED:
        raise InputError(f"{place}: expected {_EXPECTED[fault['type']]}, not {shown(fault['input'])}")
    raise InputError(f"{place}: {fault['msg'].removeprefix('Value error, ')}")


def _unknown(key: str, place: str, section: type[Section]) -> str:
    own = [name for name in section.model_fields if name != "system"]
    homes = [f"under [{name}]" for name, other in _SECTIONS.items() if key in other.model_fields]
    homes += ["at the top, before the first section"] * (key in Document.model_fields)
    if section in (MatrixFile, ScenarioSection, ScenarioRequire, Pid, LimitSection, ArxSection, BandSection):
        homes = []
    name = place if section in (Document, *_SECTIONS.values()) else section.__name__.removesuffix("Section").lower()
    return f"unknown key {shown(key)}; {hint(key, name, own, homes)}"
