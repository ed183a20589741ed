"""The plant of a problem, in whichever form it is stated: fitted to a log, in equations, or as matrices or a ratio."""

from typing import Any

from certkit.checker.core.expressions import NAME
from certkit.checker.errors import InputError
from certkit.problem.equations.plant import names_its_states, outputs_of, read_plant, refuse_beside
from certkit.problem.schema import ControllerSection, Document, ModelSection
from certkit.problem.sections.clock import Clock
from certkit.problem.sections.controller import Law
from certkit.problem.sections.measured import is_measured, read_measured
from certkit.problem.sections.model import read_model
from certkit.problem.sections.parameters import Box
from certkit.problem.sections.seconds import read_dead_time, read_unmodelled
from certkit.problem.values.matrices import MatrixReader


def read_any_plant(
    document: Document,
    section: ModelSection,
    controller: ControllerSection,
    law: Law | None,
    clock: Clock,
    box: Box,
    outside: dict[str, Any],
    reader: MatrixReader,
) -> tuple[dict[str, Any], dict[str, Any], bool]:
    """The statement's fields for the plant, its `noise` if it is fitted, and whether the controller reads outputs.

    `section` and `controller` are the document's own, with any system object unpacked.
    """
    in_equations = controller.equations is not None
    is_fitted = section.equations is None and is_measured(document)
    noise: dict[str, Any] = {}
    if is_fitted:
        plant, noise = read_measured(document)
        if law and not law.reads_outputs:
            raise InputError(
                f'controller.law: {law} reads the state, and a fitted plant has outputs; write "{str(law)[:-1]}y"'
            )
    elif section.equations is not None:
        plant = read_plant(section, clock, box, list(outside), reader)
        refuse_beside(document, plant)
    else:
        plant = read_model(section, law.reads_outputs if law else in_equations, reader, reader.notes)
        if in_equations and section.states and all(x is None for x in (section.outputs, section.C, section.D)):
            plant["outputs"] = plant["states"]
        if "transfer" in plant and set(plant["states"]).intersection(NAME.findall(controller.equations or "")):
            plant["states"] = [f"tf[{name}]" for name in plant["states"]]  # The user never chose these names.
    model = clock.fields | plant
    for read in (read_dead_time, read_unmodelled):
        model |= read(section, len(plant["inputs"]), clock, reader)
    for key in model.keys() & {"dead_time", "unmodelled"}:
        if document.data is not None or document.noise.bound is not None:
            raise InputError(
                f"model.{key}: it is for a stated plant, and not for one with [data] or noise.bound; remove it. "
                "A plant that is fitted to a log has its delay in arx, and what the fit leaves out in its misfit"
            )
    reads_outputs = law.reads_outputs if law else in_equations or is_fitted or "transfer" in model
    if section.equations is not None and model["inputs"]:
        reads_outputs = reads_outputs or (not law and ("outputs" in model or not names_its_states(model)))
        model |= {"outputs": outputs_of(model)} if reads_outputs else {}
    return model, noise, reads_outputs
