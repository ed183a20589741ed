"""Choosing a controller for a measured plant: the first design to which the log's audit does not object."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from certkit.checker.loop.statement import Statement
from certkit.formats.logs import LogSource
from certkit.identification.measured.evidence import Measurement, audited
from certkit.numerics.arrays import BREAKDOWNS
from certkit.search.design.measured import MeasuredDesigner
from certkit.search.effort import Effort

NOT_FOUND = "No controller was found for every plant in the set, and no proof that there is none."


class Designed(NamedTuple):
    """The result of a design for a measured plant.

    `measurement` has the audit under the controller, which is None if there is none to offer.
    """

    controller: Any
    measurement: Measurement
    notes: list[str]
    advice: list[str]


def designed(st: Statement, unaudited: Measurement, logs: Sequence[LogSource], effort: Effort) -> Designed:
    """For a log that excites the plant."""
    if effort.progress:
        effort.progress("Designing a controller", 0, None)
    objections: list[str] = []
    try:
        designer = MeasuredDesigner(st, unaudited.sums, effort)
        for controller in designer.controllers():
            found = audited(st, controller, unaudited.scan, logs)
            if not found.sums.objections:
                return Designed(controller, found, [_note(designer.is_adapted)], [])
            objections = [finding.message for finding in found.audit if finding.failed]
            if "delay" in found.sums.objections:  # That one does not depend on the controller.
                break
    except (*BREAKDOWNS, ArithmeticError) as error:
        return Designed(None, unaudited, [f"The design broke down ({error})."], [NOT_FOUND])
    if objections:
        withheld = "A controller was designed for the set, and is withheld since the audit objects to it."
        return Designed(None, unaudited, [], [withheld, *objections])
    advice = [NOT_FOUND, "Where the residual is noise, a log with larger signals narrows the set."]
    if 1 < designer.reached < designer.misfit:
        advice.insert(1, f"In floating point, a design covers a misfit of about {designer.reached:.3g}.")
    return Designed(None, unaudited, [], advice)


def _note(is_adapted: bool) -> str:
    if is_adapted:
        return "The controller is designed to meet the requirements for every plant in the set."
    return "The controller is designed for a large misfit, and not for speed or tracking. Require a decay for speed."
