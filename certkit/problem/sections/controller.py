"""The [controller] section."""

import re
from typing import Any, NamedTuple

from certkit.checker.errors import InputError, limit
from certkit.checker.loop.statement import MAX_SIGNALS
from certkit.formats.messages import counted, shown, within
from certkit.problem.equations.plant import names_its_states, require_named_states, require_plain_names
from certkit.problem.schema import ControllerSection, Pid, validated
from certkit.problem.sections.clock import Clock
from certkit.problem.sections.transfer import read_transfer
from certkit.problem.values.entries import TYPOGRAPHY, entry, nonnegative
from certkit.problem.values.grid import Rows, is_constant, is_number, limit_bits, zeros
from certkit.problem.values.matrices import MatrixReader

# Rows of a constant gain for u = Kx; or a certificate's `controller`; or None, for one that is to be synthesised.
Gain = Rows | dict[str, Any] | None
_FORMS = {"K": ("K",), "pid": ("pid",), "num": ("num", "den"), "A": ("A", "B", "C", "D"), "equations": ("equations",)}
_STATE_LAWS = 'law = "u = -Kx" (as MATLAB\'s and python-control\'s dlqr return K) or law = "u = Kx"'
_OUTPUT_LAWS = 'law = "u = -Ky" (negative feedback from the outputs) or law = "u = Ky"'
_METHODS = 'method = "tustin", "backward" or "forward"'


class Law(NamedTuple):
    """The sign of the feedback, and what it reads."""

    is_negative: bool
    reads_outputs: bool

    def __str__(self) -> str:
        return f"u = {'-' * self.is_negative}K{'y' if self.reads_outputs else 'x'}"


def read_law(controller: ControllerSection) -> Law | None:
    if controller.law is None:
        return None
    if controller.equations is not None:
        raise InputError("controller.law: equations define each input themselves, with its sign; remove law")
    law = re.fullmatch(r"u=([-+]?)k\*?([xy])", "".join(controller.law.translate(TYPOGRAPHY).lower().split()))
    if law is None:
        raise InputError(f"controller.law: cannot read {shown(controller.law)}; write {_STATE_LAWS}, or {_OUTPUT_LAWS}")
    return Law(law[1] == "-", law[2] == "y")


def read_controller(
    controller: ControllerSection, law: Law | None, plant: dict[str, Any], clock: Clock, reader: MatrixReader
) -> Gain:
    """The controller as the checker takes it. A plant without input has a gain without rows."""
    form, m = _form(controller), len(plant["inputs"])
    if m == 0 and (form or (law and law.reads_outputs)):
        key = form or "law"
        needed = "model.inputs" if "equations" in plant else "model.B"
        raise InputError(
            f"controller.{key}: the plant has no input for a gain to drive; give {needed}, or remove {key}"
        )
    if law and not law.reads_outputs and "transfer" in plant:
        raise InputError(
            f"controller.law: {law} reads the state, and a transfer function names none; "
            f"write {_OUTPUT_LAWS}, or give the plant as A, B and C"
        )
    if law and not law.reads_outputs:
        require_named_states(plant, f"controller.law: {law} reads the state", 'read the outputs with "u = -Ky"')
    _check_method(controller.method, form, clock)
    if not form:
        return None if m else []
    if form == "equations":
        require_plain_names({key: plant[key] for key in ("inputs", "outputs")})
        return {"method": controller.method, "equations": controller.equations}
    if law is None:
        laws = _OUTPUT_LAWS if form != "K" or not names_its_states(plant) else _STATE_LAWS
        laws += f"; or, to read the outputs, {_OUTPUT_LAWS}" * (laws == _STATE_LAWS and "outputs" in plant)
        name = "controller.K" if form == "K" else "the controller"
        raise InputError(f"{name} is given without its law, so its sign is unknown; add {laws}")
    noun = "output" if law.reads_outputs else "state"
    p = len(plant[f"{noun}s"])
    typed = {"law": str(law), "method": controller.method}
    if form == "K":
        rows = _gain(controller.K, law, plant, reader)
        if law.reads_outputs or not is_constant(rows):
            return typed | {"K": rows}
        return [[_negated(word) for word in row] for row in rows] if law.is_negative else rows
    if controller.method is not None or clock.is_analogue:
        reader.continuous_keys += ("controller",)
    if form == "A":
        return typed | _state_space(controller, m, p, noun, reader)
    if (m, p) != (1, 1):
        key = "outputs" if "equations" in plant else "C"
        cure = f"name the one that it reads with model.{key}" if law.reads_outputs else 'read an output with "u = -Ky"'
        raise InputError(
            f"controller.{form}: it reads one signal and drives one, and the plant has {counted(p, noun)} and "
            f"{counted(m, 'input')}; {f'{cure}, or ' * (m == 1)}give the controller as A, B, C and D, or as equations"
        )
    if form == "pid":
        return typed | {"pid": _pid(controller, reader)}
    cure = (
        "put the filter of its derivative into den or, if the code takes plain differences, give it in z"
        if controller.method is not None
        else "in z it would need future samples. If it is in powers of 1/z, append zeros to the shorter list; "
        "if it is in s, put the filter of its derivative into den, and give a method"
    )
    return typed | read_transfer(
        controller.num, controller.den, "controller", reader, None if clock.is_analogue else cure
    )


def read_tolerance(controller: ControllerSection, gain: Gain, reads_outputs: bool) -> str:
    """It moves the entries of a constant gain, and has no meaning for any other controller."""
    tolerance = nonnegative(controller.tolerance, "controller.tolerance")
    if tolerance == "0":
        return tolerance
    if gain == []:
        raise InputError("controller.tolerance: the plant has no input and so no gain; give model.B, or remove it")
    if gain is None and reads_outputs:
        raise InputError(
            "controller.tolerance: it applies to a constant gain K, and a controller that is designed from the outputs "
            "is dynamic; remove it, or give the controller with its uncertain numbers under [parameters]"
        )
    if isinstance(gain, dict) and not ("K" in gain and is_constant(gain["K"])):
        kind = "depends on parameters" if "K" in gain else "is not one"
        raise InputError(
            f"controller.tolerance: it applies to a constant gain K, and this controller {kind}; "
            "write each uncertain number as a parameter, with its range under [parameters]"
        )
    return tolerance


def _form(controller: ControllerSection) -> str:
    """The key of `_FORMS` for the way in which the controller is given; empty if it is not."""
    given = {form: [key for key in keys if getattr(controller, key) is not None] for form, keys in _FORMS.items()}
    forms = [form for form in given if given[form]]
    if len(forms) > 1:
        raise InputError(
            f"controller: {given[forms[0]][0]} and {given[forms[1]][0]} are both given; "
            "keep one of K, pid, num and den, or A, B, C and D, or equations"
        )
    return forms[0] if forms else ""


def _check_method(method: str | None, form: str, clock: Clock) -> None:
    if method is None:
        if form == "pid" and not clock.is_analogue:
            also = "" if clock.dt else ', and model.dt; or, if the plant is continuous, model.time = "continuous"'
            raise InputError(
                "controller.method is missing: a pid in a digital loop has to be discretised, and tools differ on how; "
                f"add {_METHODS}{also}"
            )
    elif form in ("", "K"):
        what = "a gain K is the same in s and in z" if form else "no controller is given"
        raise InputError(f"controller.method: it discretises a controller that is written in s, and {what}; remove it")
    elif clock.dt is None:
        cure = "for a digital controller, or remove method for an analogue one" * clock.is_continuous
        raise InputError(f"controller.method: discretising needs the sample time; give model.dt {cure or 'in seconds'}")


def _gain(value: Any, law: Law, plant: dict[str, Any], reader: MatrixReader) -> Rows:
    if isinstance(value, tuple) and [getattr(part, "ndim", 0) for part in value] == [2, 2, 1]:
        raise InputError("controller.K: these are all three results of dlqr; take the first, as in K, _, _ = dlqr(...)")
    grid = reader.read(value, "controller.K", symbolic=True)
    m = len(plant["inputs"])
    read, other = ("outputs", "states") if law.reads_outputs else ("states", "outputs")
    fits_other = names_its_states(plant) and (grid.height, grid.width) == (m, len(plant.get(other, ())))
    if fits_other and grid.width not in (0, len(plant[read])) and not grid.is_zero_scalar:
        raise InputError(
            f"controller.K: under {law} it needs a column for each of the {read}, {len(plant[read])} in all, and has "
            f'{grid.width}; if it acts on the {other}, write law = "{law._replace(reads_outputs=other == "outputs")}"'
        )
    return limit_bits(grid.shaped(m, len(plant[read]), f"inputs × {read}"), "controller.K")


def _negated(word: str) -> str:
    return word if word == "0" else word[1:] if word[0] == "-" else f"-{word}"


def _state_space(controller: ControllerSection, m: int, p: int, noun: str, reader: MatrixReader) -> dict[str, Rows]:
    if missing := [key for key in "ABC" if getattr(controller, key) is None]:
        raise InputError(
            f"controller.{missing[0]} is missing; a controller with states needs A, B and C, and one without is K"
        )
    grids = {
        key: reader.read(value, f"controller.{key}", symbolic=True)
        for key in "ABCD"
        if (value := getattr(controller, key)) is not None
    }
    # A plain 0 fits every shape, so the order is that of the first matrix that shows it.
    sizes = [grids["A"].height, *(grids[key].height * grids[key].width // size for key, size in (("B", p), ("C", m)))]
    order = next((size for key, size in zip("ABC", sizes) if not grids[key].is_zero_scalar), 1)
    if grids["A"].width == 0:
        raise InputError("controller.A: it is empty; give a controller without states as K")
    order = max(order, 1)
    limit(order, MAX_SIGNALS, "controller: the number of states")
    shapes = {
        "A": (order, order, "its states × its states"),
        "B": (order, p, f"its states × the plant's {noun}s"),
        "C": (m, order, "the plant's inputs × its states"),
        "D": (m, p, f"the plant's inputs × {noun}s"),
    }
    return {
        key: limit_bits(grids[key].shaped(*shape), f"controller.{key}") if key in grids else zeros(m, p)
        for key, shape in shapes.items()
    }


def _pid(controller: ControllerSection, reader: MatrixReader) -> dict[str, str | None]:
    """A term that is zero is left out, and so has no state."""
    pid = validated(Pid, controller.pid, "controller.pid")
    terms: dict[str, str | None] = {}
    for key, value in pid:
        with within(f"controller.pid.{key}"):
            word = "0" if value is None else entry(value, reader.parameters)
        terms[key] = None if word == "0" else word
    if pid.kp is None and pid.ki is None and pid.kd is None:
        raise InputError("controller.pid: it has no term; give kp, ki or kd, as in pid = { kp = 2, ki = 0.5 }")
    if terms["tf"] is not None and pid.kd is None:
        raise InputError("controller.pid.tf: it filters the derivative, and there is none; give kd, or remove tf")
    if (tf := terms["tf"]) is not None and is_number(tf) and tf.startswith("-"):
        raise InputError("controller.pid.tf: it is negative; give the filter's time constant, in seconds")
    if terms["kd"] is None:
        terms["tf"] = None
    elif terms["tf"] is None and controller.method not in (None, "backward"):
        raise InputError(
            f'controller.pid: method = "{controller.method}" needs a filter on the derivative; give its time constant '
            'as tf or, if the code takes plain differences, write method = "backward"'
        )
    return terms
