"""Notes on a problem that is valid, and may not be the one that was meant."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from certkit.checker.errors import InputError
from certkit.numerics.rational import approx, floats
from certkit.problem.schema import Document
from certkit.problem.sections.clock import Clock
from certkit.problem.sections.controller import Gain, Law
from certkit.problem.sections.parameters import samples

# A sampled plant has no pole that turns a quarter of a circle or more, and grows this much, at every step.
GROWTH = 1.5


def looks_continuous(statement: dict[str, Any]) -> str:
    """The note for a plant that is read as discrete by default, and has the poles of a continuous one; or nothing."""
    n = len(statement["states"])
    box = statement["parameters"]

    def centre(rows: list[list[str]]) -> np.ndarray:
        return floats(next(samples(rows, box, "model"))[1])

    try:
        with np.errstate(all="ignore"):
            if "transfer" in statement:
                key, poles = "den", np.roots(centre([statement["transfer"]["den"]])[0])
            elif (rows := statement["nominal"]) and centre([[row[i] for i, row in enumerate(rows)]]).sum() <= 0:
                key, poles = "A", np.linalg.eigvals(centre([row[:n] for row in rows]))
            else:
                return ""
    except (InputError, OverflowError, np.linalg.LinAlgError):
        return ""
    odd = poles[(poles.real <= 1e-9 * abs(poles)) & (abs(poles) >= GROWTH)]
    if not odd.size or poles.real.sum() > 1e-9 * abs(odd).max():
        return ""
    return (
        f"model.{key} is read in discrete time, where it has a mode that grows {abs(odd).max():.3g}-fold at every step "
        'as it swings in sign. If the model is continuous, add time = "continuous"; if not, time = "discrete" '
        "removes this note."
    )


def reads_either_way(statement: dict[str, Any], gain: Gain, law: Law | None) -> str:
    """The note for a gain on a system's state that would also fit its outputs, which differ from it; or nothing."""
    if not law or law.reads_outputs or len(statement.get("output", ())) != len(statement["states"]):
        return ""
    rows = gain.get("K") if isinstance(gain, dict) else gain
    if not rows or all(word == "0" for row in rows for word in row):
        return ""
    return (
        f"K is read as state feedback, {law}. It would also fit the system's outputs, which are not its states, "
        f'and that is a different loop: for output feedback, give law = "{law._replace(reads_outputs=True)}".'
    )


def looks_like_seconds(document: Document, clock: Clock) -> Iterator[str]:
    """A note for each count of samples that has a decimal point, as a time would."""
    counts = {
        "sensor.delay": document.sensor.delay,
        "actuator.delay": document.actuator.delay,
        "require.delay_margin": document.require.delay_margin,
    }
    for where, value in counts.items():
        if isinstance(value, float | Decimal) and "." in str(value) and value and clock.dt and clock.dt != 1:
            yield f"{where} = {value:g} counts samples of {approx(clock.dt):g} s, and not seconds."


def looks_like_two_delays(statement: dict[str, Any]) -> str:
    """The note for a range of delays that MATLAB would read as a delay for each of two inputs; or nothing."""
    first, last = statement["noise"].get("nk", (None, None))
    if len(statement["inputs"]) != 2 or first == last:
        return ""
    return (
        f"model.arx.nk = [{first}, {last}] is a range, from which both inputs have the same delay, and not a delay for "
        "each input as in MATLAB. Where their delays differ, raise nb by the difference."
    )
