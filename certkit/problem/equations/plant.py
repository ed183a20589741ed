"""A plant that is given as `equations` under [model]."""

from typing import Any

from certkit.checker.core.expressions import NAME, Reader
from certkit.checker.equations.meaning import Equations, Side
from certkit.checker.errors import InputError, limit
from certkit.formats.messages import listed, shown
from certkit.problem.schema import Document, ModelSection
from certkit.problem.sections.clock import Clock
from certkit.problem.sections.model import MAX_INPUTS, MAX_STATES, read_modes_beside, read_names, require_distinct
from certkit.problem.sections.parameters import Box
from certkit.problem.values.matrices import MatrixReader

WHY_UNNAMED = "tf and last bring states that have no name"


def read_plant(model: ModelSection, clock: Clock, box: Box, outside: list[str], reader: MatrixReader) -> dict[str, Any]:
    """The statement's states, inputs, equations, modes and additive, and its outputs if they are listed."""
    if beside := [key for key in (*"ABCD", "num", "den", "arx") if getattr(model, key) is not None]:
        raise InputError(f"model: {beside[0]} is given beside equations, which state the whole plant; keep one")
    if model.inputs is None:
        raise InputError('model.inputs is missing; name what the controller drives, as in inputs = ["volts"]')
    inputs, outputs = (read_names(getattr(model, key) or [], "", 0, f"model.{key}") for key in ("inputs", "outputs"))
    limit(len(inputs), MAX_INPUTS, "model: the number of inputs")
    limit(len(outputs), MAX_STATES, "model: the number of outputs")
    require_distinct(inputs + outputs, "input and output")
    require_plain_names({"inputs": inputs, "outputs": outputs})
    zeros = [parameter["name"] for parameter in box if parameter["lower"] == parameter["upper"] == "0"]
    side = Side(True, clock.is_continuous, inputs, outputs, outside, clock.dt, None, zeros)
    states = Equations(model.equations, "model.equations", side, Reader(reader.parameters)).state_names
    if not states:
        cure = "x' = …" if clock.is_continuous else "last(x)"
        raise InputError(f"model.equations: they have no state, and a plant needs one; add its dynamics, with {cure}")
    plant = clock.fields | {"states": states, "inputs": inputs, "nominal": None, "equations": model.equations}
    if model.states is not None and read_names(model.states, "", 0, "model.states") != states:
        found = f"they are {listed(states)}, in this order" if names_its_states(plant) else WHY_UNNAMED
        raise InputError(f"model.states: the equations fix the states, and {found}; remove the list")
    if not isinstance(model.modes, list | tuple) or model.modes:
        require_named_states(
            plant, "model.modes: they act on the states", "state the noise under [actuator] or [sensor]"
        )
    return (
        plant | read_modes_beside(model, len(states), len(inputs), reader) | ({"outputs": outputs} if outputs else {})
    )


def refuse_beside(document: Document, plant: dict[str, Any]) -> None:
    """The other sections that cannot go with this plant."""
    if document.data is not None:
        raise InputError(
            "data: nothing is learned about a plant in equations; to learn its noise give it as A, B and modes, "
            "to fit it to the log give arx in place of equations, or remove [data]"
        )
    if "cost" in document.model_fields_set:
        require_named_states(plant, "cost: it weighs the states", "remove [cost]")


def outputs_of(plant: dict[str, Any]) -> list[str]:
    """Where none are listed, they are the states."""
    if "outputs" not in plant and not names_its_states(plant):
        raise InputError('model.outputs is missing; name what the controller reads, as in outputs = ["speed"]')
    return list(plant.get("outputs", plant["states"]))


def named_states(plant: dict[str, Any]) -> list[str]:
    """The states of this statement's plant that the user has chosen."""
    if "equations" in plant:
        return list(filter(NAME.fullmatch, plant["states"]))
    return [] if "transfer" in plant else plant["states"]


def names_its_states(plant: dict[str, Any]) -> bool:
    return named_states(plant) == plant["states"]


def require_named_states(plant: dict[str, Any], need: str, other_cure: str) -> None:
    if "equations" in plant and not names_its_states(plant):
        cure = "write a line x' = … for each state" if "time" in plant else "give the plant as A and B"
        raise InputError(f"{need}, and {WHY_UNNAMED}; {cure}, or {other_cure}")


def require_plain_names(lists: dict[str, list[str]]) -> None:
    """Equations have to be able to spell each name of these keys of [model]."""
    for key, names in lists.items():
        for name in names:
            if not NAME.fullmatch(name):
                raise InputError(
                    f"model.{key}: {shown(name)} cannot be a name in equations; use ASCII letters, digits and _"
                )
