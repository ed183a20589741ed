"""A problem that is read for its controller alone, and so needs no plant beyond the names of its signals."""

import os
from collections.abc import Mapping
from typing import Any

from certkit.checker.errors import InputError
from certkit.checker.loop.controller import Controller
from certkit.checker.uncertainty.kinds import read_statement
from certkit.formats.logs.source import LogOptions
from certkit.problem.problem import Problem, read_into
from certkit.problem.schema import Data, Document, validated
from certkit.problem.sections.controller import read_law
from certkit.problem.sections.data import read_options
from certkit.problem.sections.model import read_names, require_distinct

_NAMES_AND_CLOCK = {"inputs", "outputs", "states", "dt", "time"}
_OF_THE_CONTROLLER = ("title", "controller", "parameters", "signals", "tune", "sensor", "actuator")


class ControllerAlone(Problem):
    """Nothing is asked of the loop, and `[data]` may lack its files. `options` says how to read a log."""

    options = LogOptions()

    def _read(self, tables: dict[str, Any], folder: Any) -> None:
        data, model = tables.get("data"), tables.get("model")
        if isinstance(data, Mapping):
            self.options = read_options(validated(Data, {**data, "files": []}, "data"))
            tables = {key: table for key, table in tables.items() if key != "data" or "files" in data}
        if isinstance(model, Mapping) and {key for key in model if model[key] is not None} <= _NAMES_AND_CLOCK:
            stand_in = _stand_in(validated(Document, tables))
            tables = {key: tables[key] for key in _OF_THE_CONTROLLER if key in tables} | {"model": stand_in}
        super()._read(tables, folder)

    def _check_whole(self) -> list[str]:
        if isinstance(self.gain, dict):
            Controller(read_statement(self.statement), self.gain)
        return []


def load_controller(source: Problem | str | os.PathLike[str] | Mapping[str, Any]) -> tuple[Problem, LogOptions]:
    """The problem, and how it says that logs are to be read."""
    if isinstance(source, Problem):
        return source, source.logs[0].options if source.logs else LogOptions()
    problem = read_into(ControllerAlone.__new__(ControllerAlone), source)
    return problem, problem.options


def _stand_in(document: Document) -> dict[str, Any]:
    """A plant that does nothing, with the model's names and clock."""
    model = document.model
    law = read_law(document.controller)
    reads_states = law is not None and not law.reads_outputs
    given = (model.states or model.outputs) if reads_states else (model.outputs or model.states)
    if not given or not model.inputs:
        key, verb = ("inputs", "writes") if given else ("outputs", "reads")
        raise InputError(f'model.{key} is missing; name what the controller {verb}, as in {key} = ["{key[:-1]}"]')
    read = read_names(given, "", 0, "model.outputs")
    require_distinct(read + model.inputs, "output and input")
    names = {"states": read, "inputs": model.inputs, "outputs": None if reads_states else read}
    return {"time": model.time, "dt": model.dt, "A": 0, "B": 0, **names}
