"""`simulate`: a seeded log of a loop whose noise has known moments."""

import csv
import io
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.parametric import blocks, picking
from certkit.checker.core.rationals import matrix, number
from certkit.checker.equations.meaning import Equations
from certkit.checker.equations.netlist import ONE
from certkit.checker.errors import InputError, limit
from certkit.checker.loop.controller import Controller
from certkit.checker.loop.family import Loop
from certkit.checker.loop.model import Model, sampled
from certkit.checker.loop.moments import padded
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change
from certkit.files import write_atomically
from certkit.formats.messages import brief, shown
from certkit.identification.sampling import DISTRIBUTIONS, in_ball, loop_trajectories, trajectories, white_noise
from certkit.numerics.arrays import Array, positive_number, root, shaped, whole_number
from certkit.numerics.middle import middle, middle_model, nominal, refuse_analogue_dead_time, with_dead_times
from certkit.numerics.rational import approx, decimal, floats
from certkit.pipeline.certification import certify
from certkit.pipeline.common import Source, opened, refuse_measured
from certkit.pipeline.runs.log import logged
from certkit.pipeline.runs.trials import of_certificate, of_problem
from certkit.pipeline.threads import one_thread
from certkit.pipeline.verification import verify
from certkit.problem import Problem
from certkit.problem.equations.plant import named_states, names_its_states, require_named_states
from certkit.problem.sections.require import is_copy
from certkit.result import Result
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.lqr import Lqr
from certkit.search.design.state_feedback.solvers import SolverChoice

MOST_NUMBERS = 200_000_000
_CERTIFICATE = re.compile(rb'(\xef\xbb\xbf)?\s*\{.*"format"\s*:\s*"certkit\\?/', re.DOTALL)
# certkit writes the format first, but a tool that sorts the keys puts it after the claims.
_MOST_SNIFFED = 2**26


@dataclass(frozen=True, eq=False)
class Log:
    """A simulated log. `columns` can stand in a problem's `data.files`, and `notes` say what was chosen for it.

    `noise` holds w, with a row for each transition. The white noise of a continuous plant has no column in it.
    """

    columns: dict[str, Array]
    noise: Array
    notes: tuple[str, ...] = ()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as CSV, with every digit."""
        write_atomically(path, self._lines())

    def _lines(self) -> Iterator[str]:
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(self.columns)
        yield header.getvalue()
        for start in range(0, len(next(iter(self.columns.values()))), 50_000):
            rows = zip(*(map(repr, column[start : start + 50_000].tolist()) for column in self.columns.values()))
            yield "\n".join(map(",".join, rows)) + "\n"


def simulate(
    problem: Source | Result,
    *,
    steps: int | None = None,
    runs: int = 1,
    seed: int = 0,
    excitation: float = 1.0,
    initial: Sequence[float] | None = None,
    distribution: str = "ball",
    interval: float | None = None,
    scenario: str | None = None,
) -> Log:
    """Simulate the stated loop, with its delays, losses and noises, and with dither added to the plant's input.

    Parameters
    ----------
    problem : Problem, path, dict or Result
        Its noise must have known moments. Parameters are taken at the middle of their ranges, and a controller that is
        left out is synthesised. The limits, constants and outside signals of equations are left out.
        With `scenario` they are not, and this may be a certificate.
    steps, runs : int
        The length of each run, and their number. Only a scenario has a length of its own.
    seed : int
        The same seed gives the same log.
    excitation : float
        The dither, and the first state unless `initial` gives it, are uniform in a ball of this radius. A transfer
        function starts at rest. With one step a run under a plain state gain, (x, u) as a whole is uniform in it.
    initial : sequence of float, optional
        The plant's state at the start of each run.
    distribution : {"ball", "two-point", "gaussian"}
        That of the noises, which have the stated moments.
    interval : float, optional
        For an analogue loop, the seconds between rows. By default about a tenth of its shortest time constant.
    scenario : str, optional
        Simulate this scenario through the limits, without dither. Of a certificate, replay the run that it holds for
        a figure, such as "move.overshoot" or "move.max.current"; "move" alone gives the first one that is missed.

    Examples
    --------
    >>> plant = {"time": "continuous", "dt": 0.1, "num": [1], "den": [1, 1]}
    >>> list(simulate({"model": plant, "controller": {"K": 2, "law": "u = -Ky"}}, steps=50).columns)
    ['time', 'y1', 'u1']
    """
    if scenario is not None:
        usual = runs == 1, seed == 0, excitation == 1, initial is None, distribution == "ball"
        if odd := [x for x, same in zip(("runs", "seed", "excitation", "initial", "distribution"), usual) if not same]:
            raise InputError(f"{odd[0]}: a scenario states its own start and signals, and has no noise; omit it")
        return _scenario_log(problem, scenario, steps, interval)
    if isinstance(problem, Result) or is_certificate(problem):
        raise InputError("scenario: of a certificate only a scenario is simulated; name one, or give the problem")
    if steps is None:
        raise InputError("steps: give the length of a run, or a scenario")
    steps = whole_number(steps, "steps", 1)
    runs = whole_number(runs, "runs", 1)
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    size = float(shaped(excitation, "excitation"))
    if distribution not in DISTRIBUTIONS or size < 0:
        raise InputError(f"the distribution must be one of {', '.join(DISTRIBUTIONS)}, and the excitation at least 0")
    with opened(problem) as (problem, st):
        _check(st, initial, interval)
        n, m, notes, is_direct = st.n, st.m, list(_notes(st)), st.is_direct and not isinstance(problem.gain, dict)
        controller = None if is_direct else nominal(Controller(st, _controller(problem)))
        notes += _left_out([part for part in (st.equations, controller and controller.equations) if part])
        model, dt = _discrete(st, controller, interval)
        order = model.mean.height
        signals = len(st.signals) + 5 * (st.sensor.width + m) * (not is_direct)
        limit(
            steps * runs * (signals + order - n + len(model.modes) + 1),
            MOST_NUMBERS,
            "the count of numbers to simulate",
        )
        modes, noise = _noisy(problem, st, model, rng, (steps, runs), distribution)
        start, dither = size * in_ball(rng, (runs,), n), size * in_ball(rng, (steps, runs), m)
        if initial is not None:
            start = np.tile(shaped(initial, "initial", n), (runs, 1))
        elif not names_its_states(st.source):
            start *= 0
        output = floats(model.output.value)[:, : order + m]
        readings = None
        if controller and not st.is_analogue:
            read = output if st.reads_outputs else np.eye(n, order + m)
            start = np.pad(start, [(0, 0), (0, order - n)])
            running = [floats(part.value) for part in controller.running(middle(st))]
            z, readings = loop_trajectories(modes, noise, read, running, st.channels, start, dither, rng, distribution)
        else:
            gain: Array = np.zeros((m, order))
            if is_direct and steps == 1 and initial is None:
                start, dither[0] = np.split(size * in_ball(rng, (runs,), n + m), [n], axis=1)
            elif is_direct:
                gain = _optimal_gain(st) if problem.gain is None else floats(matrix(problem.gain, m, n, "gain"))
            x, u = trajectories(modes, noise, gain, np.pad(start, [(0, 0), (0, order - n)]), dither)
            z = np.concatenate([x, np.concatenate([u, x[-1:] @ gain.T])], axis=2)
        if not np.abs(z[:, :, :order]).max() < 1e60:
            raise InputError(
                "the simulated state overflows: the loop is unstable; give a stabilising gain, or fewer steps"
            )
        values = z @ output.T if st.is_analogue else np.concatenate([z @ output.T, z[..., :n], z[..., order:]], 2)
        columns = _columns(st, values, readings, dt)
    if st.is_analogue:
        notes.append(f"The loop is analogue. It is logged every {brief(str(dt))} s, and the dither is held as long.")
    k = 0 if st.is_continuous else st.k
    return Log(columns, noise[:, :, :k].transpose(1, 0, 2).reshape(steps * runs, k), tuple(notes))


def is_certificate(source: object) -> bool:
    """By its format, which no problem states. A file that cannot be read is left to be refused as a problem."""
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        with suppress(OSError), open(source, "rb") as stream:
            return bool(_CERTIFICATE.match(stream.read(_MOST_SNIFFED)))
    return isinstance(source, Mapping) and "format" in source and "claims" in source


def _scenario_log(source: Any, wanted: str, steps: int | None, interval: float | None) -> Log:
    if not isinstance(wanted, str):
        raise InputError(f"scenario: expected its name, not {shown(wanted)}")
    steps = None if steps is None else whole_number(steps, "steps", 1)
    interval = None if interval is None else positive_number(interval, "interval")
    if isinstance(source, Result) or is_certificate(source):
        result = source if isinstance(source, Result) else verify(source)
        trial = of_certificate(result._accepted("run to replay").verified, wanted)
    else:
        with opened(source) as (problem, st):
            gain = _controller(problem) if st.m and st.scenarios else problem.gain
            trial = of_problem(Loop(st, gain), wanted)
    with one_thread(), np.errstate(all="ignore"):
        try:
            columns, notes = logged(trial, steps, interval)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError("scenario: its numbers are past the range of floats, so it cannot be simulated") from error
    return Log(columns, np.zeros((len(next(iter(columns.values()))) - 1, 0)), tuple(notes))


def _check(st: Statement, initial: Any, interval: float | None) -> None:
    refuse_measured(st, "a simulation")
    if not st.noise.is_known:
        raise InputError("noise: a simulation needs a plant with known moments; give `variance` or `covariance`")
    if initial is not None and "transfer" in st.source:
        raise InputError("initial: a transfer function names no state, and starts at rest; give A, B and C, or omit it")
    if initial is not None:
        require_named_states(st.source, "initial: it gives each state", "omit it to start at rest")
    if interval is not None and not st.is_analogue:
        raise InputError("interval: it is for an analogue loop, and this one is logged at each sample; omit it")
    others = named_states(st.source) + st.inputs
    if clash := [name for name in st.outputs if name in others and not is_copy(st, name)]:
        raise InputError(
            f"model.outputs: {shown(clash[0])} also names a different signal, and a log has one column for each name; "
            "rename one"
        )


def _notes(st: Statement) -> Iterator[str]:
    if ranged := [(name, lower, upper) for name, (lower, upper) in zip(st.reader.names, st.box) if lower < upper]:
        values = ", ".join(f"{name} = {brief(str((lower + upper) / 2))}" for name, lower, upper in ranged)
        yield f"The parameters are at the middle of their ranges: {values}."
    if st.unmodelled:
        yield "The unmodelled dynamics are left out."


def _left_out(parts: list[Equations]) -> Iterator[str]:
    """The log is that of the loop which is proved."""
    read = {name for part in parts for linear in (*part.signals.values(), *part.states.values()) for name in linear}
    facts = {
        "no limit is applied, however large a signal is": any(part.limits for part in parts),
        "constant terms are left out": ONE in read,
        "the outside signals are zero": any(read.intersection(part.side.outside) for part in parts),
    }
    if true := [fact for fact, holds in facts.items() if holds]:
        yield f"The log is of the linear loop's deviations: {'; '.join(true)}."


def designed(problem: Problem) -> Any:
    """The controller that `certify` synthesises, in the form of `Problem.gain`; None if it finds none."""
    certificate = certify(problem, margins=False).certificate or {}
    return certificate.get("controller") or certificate.get("gain")


def _controller(problem: Problem) -> Any:
    if (found := designed(problem) if problem.gain is None else problem.gain) is None:
        raise InputError(
            "controller: none is given, and no stabilising one was found; give one, or K = 0 for no feedback"
        )
    return found


def _discrete(st: Statement, controller: Controller | None, interval: float | None) -> tuple[Model, fmpq | None]:
    """What moves from one row of the log to the next, and the seconds between them.

    That is the plant, except in an analogue loop. There it is the whole loop, driven by the dither.
    """
    model, dt = middle_model(st), st.dt
    if controller and st.is_analogue:
        refuse_analogue_dead_time(Loop(st, controller.source), "a simulation")
        model = _closed(st, controller, model)
        dt = _interval(model) if interval is None else decimal(positive_number(interval, "interval"), 15)
    if st.is_continuous and dt:
        model = with_dead_times(st, model, middle(st))
        model = sampled(model.without_additive_terms() if st.additive is None else model, dt)
    return model, dt


def _closed(st: Statement, controller: Controller, model: Model) -> Model:
    """An analogue loop as a plant whose input is the dither, and whose outputs are all the statement's signals."""
    step = Step(controller, model, middle(st), Change(additive=True, disturbance="before"))
    (branch,) = step.loop.branches
    order = step.loop.size - 1
    width = step.loop.width
    # The assembly has the constant 1 before the dither, and a model has it last.
    columns = picking([*range(order), *range(order + 1, width), order], width).T
    z = step.loop.z_of_zeta @ branch.zeta @ columns
    into = picking(range(st.n), order).T
    signals = blocks([[model.output], [picking(range(st.n + st.m), z.height)]])
    mean = picking(range(order), order + 1) @ step.mean @ branch.zeta @ columns
    return Model(mean, [into @ mode @ z for mode in model.modes], model.covariance, signals @ z)


def _interval(model: Model) -> fmpq:
    """The longest of 1, 2 or 5 times a power of ten that is at most a tenth of the shortest time constant."""
    fastest = np.abs(np.linalg.eigvals(floats(model.mean.value)[:, : model.mean.height])).max()
    most = 0.1 / fastest if 1e-100 < fastest < 1e100 else 0.1
    unit = fmpq(10) ** math.floor(math.log10(most))
    return unit * max(digit for digit in (1, 2, 5) if digit == 1 or approx(unit * digit) <= most)


def _noisy(
    problem: Problem, st: Statement, model: Model, rng: np.random.Generator, shape: tuple[int, int], distribution: str
) -> tuple[Array, Array]:
    """The modes, with the nominal one first and a last column for the additive terms, and the noise on them."""
    covariance = floats(model.covariance.value)
    first = model.mean
    mean = np.zeros(len(model.modes))
    if not st.is_continuous:  # The log hands back w itself, so its mean stays out of the nominal mode.
        setting = middle(st)
        first = st.noise.bare_model(setting).mean
        mean = floats(st.over(setting).mean.value)[0]
    independent = np.array_equal(covariance, np.diag(np.diag(covariance)))
    spread = np.sqrt(np.maximum(covariance, 0)) if independent else root(covariance)
    noise = mean + white_noise(rng, shape, len(mean), distribution) @ spread
    if problem.bound is not None and (longest := np.linalg.norm(noise, axis=-1).max()) > approx(number(problem.bound)):
        raise InputError(f"noise.bound: this distribution reaches {longest:.4g}; raise the bound, or try two-point")
    modes = np.array([floats(mode.value) for mode in (first, *model.modes)])
    return np.pad(modes, [(0, 0), (0, 0), (0, first.height + st.m + 1 - first.width)]), noise


def _columns(st: Statement, values: Array, readings: Array | None, dt: fmpq | None) -> dict[str, Array]:
    """`values` is (steps + 1, runs, the statement's signals)."""
    rows, runs, _ = values.shape
    p = len(st.outputs)
    named = set(named_states(st.source))
    has_states = names_its_states(st.source)
    places = [i for i, name in enumerate(st.signals) if name in named or not p <= i < p + st.n]
    signals = {st.signals[i]: values[:, :, i] for i in places}
    if readings is not None and any(st.sensor.gain_variance + st.sensor.noise_rms):
        for i, name in enumerate(st.read):
            signals[_unused(signals, f"{name}_sensor")] = readings[:, :, i]
    if rows == 2 and has_states:
        following = {f"{name}_next": signals[name][1] for name in st.states}
        return {name: column[0] for name, column in signals.items()} | following
    labels: dict[str, Array] = {}
    if runs > 1:
        labels[_unused(signals, "run", "run id")] = np.repeat(np.arange(1, runs + 1), rows)
    if dt:
        numerator, denominator = (approx(dt.p), approx(dt.q)) if dt.height_bits() < 50 else (approx(dt), 1.0)
        labels[_unused(signals, "time", "timestamp")] = np.tile(np.arange(rows) * numerator / denominator, runs)
    return labels | {name: column.T.ravel() for name, column in signals.items()}


def _unused(taken: dict[str, Array], *names: str) -> str:
    """The first of these names that no signal has, with underscores if they all have one."""
    return next((name for name in names if name not in taken), None) or _unused(taken, names[-1] + "_")


def _optimal_gain(st: Statement) -> Array:
    """Or zero where no gain stabilises the plant: short runs need none."""
    plant = st.at([(lower + upper) / 2 for lower, upper in st.box])
    w = fmpq_mat(st.k + 1, 1, [1, *plant.mean])
    dynamics = Dynamics.of(
        w * w.transpose() + padded(fmpq_mat(1, 1), plant.covariance), [plant.nominal, *plant.modes], st.h, st.x0
    )
    best = Lqr(dynamics, SolverChoice()).optimum
    return best.gain if best else np.zeros((st.m, st.n))
