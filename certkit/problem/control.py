"""The plant, the controller and the closed loop as systems of python-control, from the checker's own assembly.

All three are in the loop's own time, so that they can be connected: continuous in an analogue loop, and otherwise
discrete. Parameters are at the middle of their ranges, and unmodelled dynamics are left out. A dead time is
exact, in further states, or else refused. `dt` is the sample time of a statement that has none.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from flint import fmpq_mat, fmpq_poly

from certkit.checker.core.parametric import Parametric, blocks, eye, picking
from certkit.checker.errors import InputError
from certkit.checker.loop.family import Loop
from certkit.checker.loop.model import sampled
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change
from certkit.numerics.middle import mean_model, middle, nominal, refuse_analogue_dead_time, with_dead_times
from certkit.numerics.rational import approx, floats
from certkit.problem.equations.plant import names_its_states


def closed_loop(loop: Loop, dt: float | bool | None = True) -> Any:
    """The mean closed loop, from a signal that is added to the plant's input to what the controller reads.

    Its states are the plant's, the controller's, and those of delays and held packets. Under bursts there is a copy of
    them for each state of the links, which are in their stationary distribution.
    """
    st = loop.statement
    refuse_analogue_dead_time(loop, "a python-control system")
    step = Step(nominal(loop.controller), mean_model(loop), middle(st), Change(disturbance="before"))
    size, width, mean_zeta = step.loop.size, step.loop.width, step.mean_zeta
    shares = [a * b for a, b in product(*(side.stationary for side in st.channels))]
    drive = picking(range(size, width), width).T @ blocks([[eye(st.m) * share] for share in shares])
    columns = blocks([[picking(range(size), width).T, drive]])
    read = step.model.output if st.reads_outputs else picking(range(st.n), step.model.mean.width)
    total = blocks([[read @ step.loop.z_of_zeta] * len(shares)])
    states = _state_names(st) if len(shares) == 1 else []
    return _system(st, dt, step.mean @ mean_zeta @ columns, total @ mean_zeta @ columns, states, st.inputs, st.read)


def controller_system(loop: Loop, dt: float | bool | None = True) -> Any:
    """The controller that runs, for u = +Ky or u = +Kx, without the links' delays and losses."""
    st = loop.statement
    if not st.m:
        raise InputError("there is no controller: the plant has no input")
    if loop.controller.has_dead_time:
        refuse_analogue_dead_time(loop, "a python-control system")
    a, b, c, d = loop.controller.running(middle(st))
    if loop.has_derivatives:
        return _improper(st, a.value, b.value, c.value, d.value)
    return _system(st, dt, blocks([[a, b]]), blocks([[c, d]]), [], st.read, st.inputs)


def _improper(st: Statement, a: fmpq_mat, b: fmpq_mat, c: fmpq_mat, d: fmpq_mat) -> Any:
    """The TransferFunction of a controller whose columns of B and D are for its signal and that one's derivatives."""
    den, num = a.charpoly(), fmpq_poly()
    for k in range(d.ncols()):
        column = b * picking([k], d.ncols()).T.value
        num += ((a - column * c).charpoly() + den * (d[0, k] - 1)).left_shift(k)
    numerator, denominator = ([approx(x) for x in reversed(part.coeffs())] for part in (num, den))
    return _library().tf(numerator or [0], denominator, inputs=_undotted(st.read), outputs=_undotted(st.inputs))


def plant_system(loop: Loop, dt: float | bool | None = True) -> Any:
    """The mean plant, with its stated outputs or else its states. In a digital loop its input is held."""
    st = loop.statement
    refuse_analogue_dead_time(st, "a python-control system")
    model = with_dead_times(st, mean_model(loop), middle(st)).without_additive_terms()
    motion = sampled(model, st.dt).mean if st.is_continuous and st.dt else model.mean
    output = model.output if st.outputs else picking(range(st.n), model.mean.width)
    return _system(st, dt, motion, output, _state_names(st), st.inputs, st.outputs or st.states)


def _state_names(st: Statement) -> list[str]:
    return st.states if st.noise.has_modes and names_its_states(st.source) else []


def _system(
    st: Statement,
    dt: float | bool | None,
    motion: Parametric,
    output: Parametric,
    states: Sequence[str],
    inputs: Sequence[str],
    outputs: Sequence[str],
) -> Any:
    """The StateSpace of [A, B] and [C, D]. `states` names the first states, and the rest get python-control's names."""
    n = motion.height
    numerator = floats(motion.value)
    denominator = floats(output.value)
    timebase = 0 if st.is_analogue else approx(st.dt) if st.dt else dt or True
    inputs, outputs = _undotted(inputs), _undotted(outputs)
    labels = {"states": [*states, *(f"x[{i}]" for i in range(len(states), n))], "inputs": inputs, "outputs": outputs}
    if not inputs and 1 in (n, len(outputs)):  # It cannot hold a 1 × 0 matrix, so it gets an input that does nothing.
        numerator = np.pad(numerator, [(0, 0), (0, 1)])
        denominator = np.pad(denominator, [(0, 0), (0, 1)])
        labels["inputs"] = ["unused"]
    return _library().ss(numerator[:, :n], numerator[:, n:], denominator[:, :n], denominator[:, n:], timebase, **labels)


def _undotted(names: Sequence[str]) -> list[str]:
    """python-control reserves the dot in the names of signals."""
    return [name.replace(".", "_") for name in names]


def _library() -> Any:
    try:
        import control
    except ImportError:
        raise InputError("a system needs python-control; install certkit with its extra `control`") from None
    return control
