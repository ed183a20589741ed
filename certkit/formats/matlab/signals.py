"""The signals in a MAT-file's tables, timetables, timeseries, and structs that have a name and data."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.arrays.array import Stored
from certkit.formats.matlab.objects import MAX_DEPTH, class_of, is_numeric, is_table, load_variables, members, texts
from certkit.formats.messages import listed, reading, shown
from certkit.formats.notation import SECONDS

# For the classes whose names start so, how to get the signals out, in MATLAB.
_EXPORTS = {
    "Simulink.SimulationData.": "save extractTimetable({0}), which needs R2021b, or each signal's Values",
    "Simulink.SimulationOutput": "save extractTimetable({0}.logsout), which needs R2021b, or the logged arrays in {0}",
    "iddata": "save {0}.OutputData, {0}.InputData and {0}.Ts as variables",
    "table": "export it with writetable({0}, 'log.csv')",
    "timetable": "export it with writetimetable({0}, 'log.csv')",
    "timeseries": "save {0}.Time and {0}.Data as vectors",
}


class _Object(NamedTuple):
    """An object that is not read as a log, or only for the timeseries in it."""

    name: str
    kind: str
    has_series: bool


def read_signals(path: Path, kind: str) -> tuple[list[Stored], str]:
    """All numeric arrays and signals of a MAT-file, and sentences on the objects that could not be read, if any."""
    walk = _Walk()
    contents = load_variables(path, kind)
    with reading("a MAT-file"):
        arrays = [array for name, value in contents.variables.items() for array in walk.arrays(name, value)]
    return arrays, ". ".join(filter(None, [_how_to_export(walk.unread), contents.what_was_lost()]))


def read_times(path: Path, kind: str) -> list[Stored]:
    """The durations and dates that are variables or fields of their own, beside signals that are plain arrays."""
    try:
        arrays, _ = read_signals(path, kind)
    except InputError:  # The plain arrays can be read without the objects. The result says that there is no time.
        return []
    return [array for array in arrays if array.label is None and array.load().dtype.kind in "Mm"]


def _how_to_export(objects: list[_Object]) -> str:
    objects = sorted(objects, key=lambda one: not one.kind.startswith(tuple(_EXPORTS)))
    sentences = []
    for words, has_series in (("These objects are not read as logs", False), ("Only timeseries are read of", True)):
        if named := [f"{one.name} ({one.kind})" for one in objects if one.has_series == has_series]:
            sentences.append(f"{words}: {listed(named)}")
    for name, kind, _ in objects[:1]:
        cures = (cure.format(shown(name)[1:-1]) for start, cure in _EXPORTS.items() if kind.startswith(start))
        sentences.append(f"If the signals are there, then in MATLAB {next(cures, 'save each as a vector')}")
    return ". ".join(sentences)


class _Walk:
    """Goes through a file's objects, and collects their signals as arrays."""

    def __init__(self) -> None:
        self.unread: list[_Object] = []
        self.seen: set[int] = set()

    def arrays(self, name: str, value: Any, time: np.ndarray | None = None, depth: int = 0) -> Iterator[Stored]:
        kind = class_of(value)
        if depth > MAX_DEPTH:
            return
        if is_table(value):
            yield from _columns(name, value)
        elif kind:
            series = list(self._series(name, value, depth))
            if not (series and kind == "timeseries") and kind != "array":
                self.unread.append(_Object(name, kind, bool(series)))
            yield from series
        elif isinstance(value, np.ndarray) and value.dtype.names:
            for entry in value.ravel():
                yield from self._struct(name, {key: entry[key] for key in value.dtype.names}, value.size, time, depth)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiubcMm" and value.size:
            yield _stored(name, value)

    def _struct(
        self, name: str, fields: Mapping[str, Any], count: int, time: np.ndarray | None, depth: int
    ) -> Iterator[Stored]:
        by_word = {key.lower(): value for key, value in fields.items()}
        title = next((by_word[key] for key in ("name", "label") if key in by_word), None)
        data = next((by_word[key] for key in ("data", "values") if is_numeric(by_word.get(key))), None)
        if is_numeric(by_word.get("time")) and by_word["time"].size > 1:
            time = by_word["time"].ravel()
        if title is not None and data is not None:
            label = "".join(texts(title)) or ("x-axis" if name.endswith(".X") else None)
            yield _stored(name.removesuffix(".signals"), _by_time(data), label=label, time=time)
        elif count == 1:
            for key, value in fields.items():
                yield from self.arrays(f"{name}.{key}", value, time, depth + 1)

    def _series(self, name: str, value: Any, depth: int) -> Iterator[Stored]:
        """The timeseries that an object is, or that it holds, as a collection of logged signals does."""
        if depth > MAX_DEPTH or (class_of(value) and id(value) in self.seen):
            return
        if class_of(value):
            self.seen.add(id(value))
        properties = members(value)
        if class_of(value) == "timeseries" and is_numeric(properties.get("Data_")):
            label = "".join(texts(properties.get("Name")))
            data = _by_time(properties["Data_"])
            time = _series_time(name, properties)
            yield _stored(name, data, label=None if label in ("", "unnamed") else label, time=time)
        elif properties:
            for key, inner in properties.items():
                yield from self._series(f"{name}.{key}", inner, depth + 1)
        elif isinstance(value, np.ndarray) and value.dtype.kind == "O":
            for i, inner in enumerate(value.ravel(), 1):
                yield from self._series(f"{name}({i})", inner, depth + 1)


def _stored(name: str, values: np.ndarray, **more: Any) -> Stored:
    return Stored(name, values.shape, partial(np.asarray, values), **more)


def _columns(name: str, table: Any) -> Iterator[Stored]:
    time = np.asarray(table.index) if table.index.dtype.kind in "Mm" else None
    if time is not None:
        yield _stored(f"{name}.{table.index.name}", time, label=str(table.index.name), in_order=True)
    for i, column in enumerate(table.columns):
        yield _stored(f"{name}.{column}", np.asarray(table.iloc[:, i]), label=str(column), time=time, in_order=True)


def _by_time(data: np.ndarray) -> np.ndarray:
    """Samples that are vectors may be stacked along a third dimension."""
    return data.reshape(-1, data.shape[2]).T if data.ndim == 3 and 1 in data.shape[:2] else data


def _series_time(name: str, properties: Mapping[str, Any]) -> np.ndarray:
    """In seconds. Even times are stored as a start, a step and a length."""
    about = members(properties.get("TimeInfo"))
    unit = SECONDS.get("".join(texts(about.get("Units"))) or "seconds")
    candidates: list[Any] = [properties.get("Time_"), about.get("Time_")]
    time = next((part for part in candidates if is_numeric(part) and part.size), None)
    if time is None and all(np.size(about.get(key, ())) == 1 for key in ("Start_", "Increment_", "Length")):
        count = min(int(about["Length"].item()), properties["Data_"].size + 1)
        time = about["Start_"].item() + about["Increment_"].item() * np.arange(count)
    if time is None or unit is None:
        raise InputError(f"the times of the timeseries {name!r} cannot be read; save its Time and Data as vectors")
    return np.ravel(time) * unit
