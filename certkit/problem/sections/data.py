"""The [data] section: what is learned from which logs."""

import glob
import os
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from certkit.checker.core.rationals import number, text
from certkit.checker.errors import InputError, limit
from certkit.formats.logs.source import LogOptions, LogSource
from certkit.formats.messages import listed, shown, suggestion, within
from certkit.formats.storage import file_size, locate, relative_name
from certkit.problem.schema import Data, Noise
from certkit.problem.sections.noise import moment_keys, read_bound
from certkit.problem.values.entries import nonnegative, scalar

MOST_COMPARED = 8
MAX_LEARNED_MODES = {"anytime": 64, "hoeffding": 16}


def read_learned(data: Data, noise: Noise, model: dict[str, Any]) -> dict[str, Any]:
    """The statement's noise, for a problem with logs."""
    if "time" in model:
        raise InputError(
            "data: noise is learned from one sample to the next, and the model is continuous; "
            "give the sampled A and B with their dt, or remove [data] and give the noise's variance"
        )
    if "transfer" in model:
        raise InputError(
            "data: noise is learned on the modes of a plant whose state is logged, and a transfer function names no "
            "state; give the plant as A, B and modes, or remove [data]"
        )
    if given := moment_keys(noise):
        raise InputError(
            f"noise.{given[0]}: known moments are given beside [data], from which they would be learned; "
            "remove one of the two"
        )
    if not model["modes"]:
        raise InputError('data: the model has no modes whose noise could be learned; give model.modes, or "free"')
    bound = read_bound(noise)
    if bound is None:
        raise InputError("noise.bound is missing: learning from logs needs ‖w‖ ≤ bound; take it from the physics")
    what = f"model.modes: with [data] and the method {data.method}, the number of modes"
    limit(len(model["modes"]), MAX_LEARNED_MODES[data.method], what)
    confidence = scalar(data.confidence, "data.confidence")
    if not 0 < confidence < 1:
        raise InputError(f"data.confidence: {shown(data.confidence)} is not between 0 and 1; write 0.95 for 95%")
    return {
        "kind": "learned",
        "bound": bound,
        "confidence": text(confidence),
        "method": data.method,
        "measurement_error": _measurement_errors(data.measurement_error, model["states"], model["inputs"]),
    }


def _measurement_errors(given: Any, states: list[str], inputs: list[str]) -> list[str]:
    where, names = "data.measurement_error", states + inputs
    if isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1:
        if len(given) != len(names):
            raise InputError(f"{where}: expected one number, a table by column, or one each for {listed(names)}")
        given = dict(zip(names, given))
    if not isinstance(given, Mapping):
        return [nonnegative(given, where)] * len(names)
    signal_of = {f"{name}_next": name for name in states} | {name: name for name in names}
    errors = dict.fromkeys(names, "0")
    for key, value in given.items():
        if key not in signal_of:
            hint = suggestion(str(key), signal_of)
            raise InputError(f"{where}: {shown(key)} is not a state or an input{hint}; the names are {listed(names)}")
        errors[signal_of[key]] = max(errors[signal_of[key]], nonnegative(value, f"{where}.{key}"), key=number)
    return list(errors.values())


def read_options(data: Data) -> LogOptions:
    with within("data"):
        keys: dict[str, Any] = {key.name: getattr(data, key.name) for key in fields(LogOptions)}
        keys["columns"] = None if data.columns is None else tuple(data.columns)
        return LogOptions(**keys)


def read_sources(data: Data, folder: Path) -> tuple[LogSource, ...]:
    """The logs, in order. A file counts once, unless the very same entry is listed again."""
    options = read_options(data)
    entries = data.files if isinstance(data.files, list | tuple) else [data.files]
    if not entries:
        raise InputError('data.files: the list is empty; name a log, as in files = ["run.csv"]')
    sources: list[LogSource] = []
    first_entry: dict[str, str] = {}
    for i, entry in enumerate(entries, 1):
        if not isinstance(entry, str | os.PathLike):
            sources.append(LogSource.from_table(entry, f"data.files[{i}]", options))
            continue
        pattern, matched = os.fspath(entry), set()
        for path in _matches(pattern, folder):
            name = relative_name(path, folder)
            real = os.path.realpath(path)
            if first_entry.setdefault(real, pattern) == pattern and real not in matched:
                matched.add(real)
                with within(f"data.files: {name}"):
                    sources.append(LogSource(name, file_size(path), path=path, options=options))
    files = [source for source in sources if source.path][:MOST_COMPARED]
    return tuple(replace(source, others=tuple(other for other in files if other is not source)) for source in sources)


def _matches(pattern: str, folder: Path) -> list[Path]:
    literal = locate(pattern, folder)
    if os.path.exists(literal):
        return [literal]
    with_slashes = os.fspath(locate(pattern, Path()))
    found = [] if "\0" in pattern else glob.glob(with_slashes, root_dir=folder, recursive=True)
    # Excel keeps a lock file, ~$name.xlsx, beside a workbook that is open.
    paths = [folder / name for name in sorted(found) if not Path(name).name.startswith("~$")]
    if files := [path for path in paths if not path.is_dir()]:
        return files
    hint = suggestion(literal.name, glob.glob("*", root_dir=literal.parent)) if os.path.isdir(literal.parent) else ""
    raise InputError(f"data.files: no file matches {shown(pattern)}{hint}; names are relative to the problem file")
