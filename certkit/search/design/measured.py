"""A controller for every plant that fits a measured log, with as large a misfit as the search can reach."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product, takewhile
from math import exp, log
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.measured import LogSums
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx, exact_matrix, floats, whitener
from certkit.search.design.assembly import assemble
from certkit.search.design.demands import Demands
from certkit.search.design.descent import Descent, continued
from certkit.search.design.game import Game
from certkit.search.design.memory import Memory
from certkit.search.design.open_loop import STATED, Objective, OpenLoop, Perturbation
from certkit.search.design.plants import DesignPlant
from certkit.search.design.regulator import Units, lqr_gain
from certkit.search.design.rounding import factors, rounded, state_space
from certkit.search.design.tuning import WorstCaseDescent
from certkit.search.effort import Effort

# The design stops at this multiple of the stated misfit.
FURTHEST = 4
# A delay starts to count at this share of the misfit at which it enters the set.
APPROACH = 0.8
# The frequency at which the smoothing halves a signal, in radians a sample, times its width.
HALVED = 2.3
# The weights on the input's steps. At 1, a swing at that frequency costs as much by its steps as by its size.
ROLL_OFFS = (2.0, 8.0, 32.0)
# With more loops than this for the requirements, the misfit is left where meeting them has put it.
MOST_KEPT = 24


class BestOfDelay(NamedTuple):
    """The best plant of one delay, whose misfit is `entry`. `regressor` and `residual` are whitened."""

    plant: DesignPlant
    regressor: Array
    residual: Array
    entry: float


class MeasuredDesigner:
    """Offers controllers for the plants that fit a log.

    All delays share one state: y(t) … y(t−na+1), and then as many past inputs as the longest needs. `reached` is the
    largest misfit that a design has covered, and `is_adapted` whether requirements changed the last.
    """

    def __init__(self, statement: Statement, sums: LogSums, effort: Effort) -> None:
        self.statement = statement
        self._sums = sums
        self._effort = Effort(effort.level)
        self.reached, self.is_adapted = 0.0, False
        self.misfit = approx(statement.noise.misfit)
        p, m, na, nb, _ = sums.orders
        gram = floats(sums.fits[sums.best_delay].gram)
        outputs = np.diag(gram)[:p] ** -0.5
        inputs = np.diag(gram)[-m:] ** -0.5
        floor = exact_matrix(np.diag(1e-20 / outputs**2))  # For a log without noise.
        self._whitener = whitener(sums.allowance(fmpq(1)) + floor)
        entries = {delay: self._residual(delay)[1] for delay in sums.fits}
        near = sorted((delay for delay in entries if entries[delay] < FURTHEST * self.misfit), key=entries.__getitem__)
        self._lags = max(max(near) + nb - 2, 1)
        self._delays = [self._delay(delay) for delay in near]
        self._units = Units(np.concatenate([np.tile(outputs, na), np.tile(inputs, self._lags)]), inputs, outputs)
        self._memory = Memory(p, m, max(self._lags + sum(side.delay for side in statement.channels), na), na)
        self._noise = np.eye(len(self._units.states), p) @ np.linalg.inv(self._whitener)

    def _residual(self, delay: int) -> tuple[Array, float]:
        whitening = exact_matrix(self._whitener)
        residual = floats(whitening * self._sums.fits[delay].residual * whitening.transpose())
        return residual, float(np.sqrt(max(1.0, np.linalg.eigvalsh(residual)[-1])))

    def _delay(self, delay: int) -> BestOfDelay:
        (p, m, na, nb, _), fit = self._sums.orders, self._sums.fits[delay]
        signals = np.eye(p * na + m * (self._lags + 1))
        outputs = signals[: p * na]
        inputs = np.vstack([signals[-m:], signals[p * na : -m]])
        z = np.vstack([outputs, inputs[m * (delay - 1) : m * (delay - 1 + nb)]])
        step = np.vstack([floats(fit.theta) @ z, outputs[:-p], inputs[:-m]])
        plant = DesignPlant(step[None], np.zeros((len(step), 0)), outputs[:p])
        return BestOfDelay(plant, whitener(fit.gram) @ z, *self._residual(delay))

    def controllers(self) -> Iterator[Any]:
        """Each covers the stated misfit in doubles, and is gentler at high frequencies than the one before."""
        if (found := self._design(ROLL_OFFS[0])) is None:
            yield from filter(None, [self._design(0.0)])
            return
        yield found
        yield from takewhile(bool, map(self._design, ROLL_OFFS[1:]))

    def _design(self, roll_off: float) -> Any:
        undisturbed = [self._loop(delay, roll_off) for delay in self._delays]
        if (gain := self._start(undisturbed[0], roll_off)) is None:
            return None
        gain, reached = self._raised(undisturbed, [], gain, APPROACH)
        self.reached = max(self.reached, reached)
        descent = self._descent(gain)
        needed = self._family(undisturbed, self.misfit)
        if not descent.holds(needed, gain):
            return None
        tuning = WorstCaseDescent(needed + (required := self._required(roll_off)), [], descent)
        self.is_adapted = False
        if not tuning.is_met(gain) and (tuned := tuning.tuned(gain)) is not None:
            gain, reached, self.is_adapted = tuned, self.misfit, True
            if len(required) <= MOST_KEPT:
                gain, reached = self._raised(undisturbed, required, gain, reached)
        kept = [*needed, *self._family(undisturbed, 0.995 * reached), *(required if tuning.is_met(gain) else ())]
        scale = factors(undisturbed[0].units, 0)
        short = rounded(gain, scale, lambda trial: descent.holds(kept, trial))
        return state_space(self._memory.realised(short), self.statement.m, self.statement.n)

    def _rows(self, delay: BestOfDelay, roll_off: float) -> Array:
        """What costs: the regressor in units of the log's own, and the input's steps."""
        st = self.statement
        m = self.statement.m
        n, width = delay.plant.parts[0].shape
        steps = np.eye(m, width, n) - np.eye(m, width, n - m * self._lags)
        steps *= roll_off * st.noise.smoothing / HALVED * self._units.inputs[:, None]
        return np.vstack([delay.regressor, steps])

    def _loop(self, delay: BestOfDelay, roll_off: float, change: Perturbation = STATED) -> OpenLoop:
        st = self.statement
        aim = Objective(self._rows(delay, roll_off), self._noise, np.zeros(self.statement.n))
        return replace(self._memory.attached(assemble(st, delay.plant, self._units, aim, change)), floor=1e-16)

    def _disturbed(self, loop: OpenLoop, delay: BestOfDelay, misfit: float) -> OpenLoop:
        """The game on this loop has a finite cost if all plants of the delay within the misfit are stable."""
        values, vectors = np.linalg.eigh(misfit**2 * np.eye(len(delay.residual)) - delay.residual)
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        return replace(loop, disturbance=self._units.states[:, None] * self._noise @ root)

    def _family(self, undisturbed: list[OpenLoop], misfit: float, approach: float = 1.0) -> list[OpenLoop]:
        """A delay that is about to enter the set is already there, as a plant on the way from the best one."""
        found = [self._disturbed(undisturbed[0], self._delays[0], misfit)]
        for loop, delay in zip(undisturbed[1:], self._delays[1:]):
            if misfit >= approach * delay.entry:
                lacking = 0.0 if misfit >= delay.entry else (1 - misfit / delay.entry) / (1 - approach)
                found.append(self._disturbed(loop, delay, misfit).towards(found[0], lacking))
        return found

    def _required(self, roll_off: float) -> list[OpenLoop]:
        """The loops of the stated set that have to be stable for the required rate and margins."""
        demands = Demands.of(self.statement, 0.01)
        delays = [x for x in self._delays if x.entry <= self.misfit]
        cases = [(STATED, demands.growth)] * bool(demands.growth) + [(x, 0.0) for x in demands.perturbations]
        return [
            replace(self._disturbed(self._loop(delay, roll_off, change), delay, self.misfit), growth=growth)
            for (change, growth), delay in product(cases, delays)
        ]

    def _start(self, loop: OpenLoop, roll_off: float) -> Array | None:
        """The LQR gain of the best fit, moved if the links make that necessary."""
        n = len(self._units.states)
        m = self.statement.m
        p, _, na, _, _ = self._sums.orders
        memory = self._memory
        delay = self._delays[0]
        units = np.concatenate([self._units.states, self._units.inputs])
        rows = self._rows(delay, roll_off) / units
        found = lqr_gain(units[:n, None] * delay.plant.parts / units, rows.T @ rows, False, 0.0)
        if found is None:
            return None
        gain = np.zeros(loop.sizes[1:])
        first = p * (memory.output_lags + 1)
        gain[:, : p * na], gain[:, first : first + m * self._lags] = np.hsplit(found, [p * na])
        return Descent(np.ones(gain.shape), self._effort.budget("design")).stabilised([loop], gain)

    def _raised(
        self, undisturbed: list[OpenLoop], more: list[OpenLoop], gain: Array, misfit: float
    ) -> tuple[Array, float]:
        """Raise the misfit as far as the gain can follow. Where a delay is in the way, stop just short of it."""
        top = FURTHEST * self.misfit
        if self._descent(gain).holds(self._family(undisturbed, misfit, APPROACH), gain):
            gain, misfit = self._followed(lambda x: more + self._family(undisturbed, x, APPROACH), gain, misfit, top)
        entry = min((delay.entry * (1 - 1e-9) for delay in self._delays if delay.entry > misfit), default=top)
        if 1.02 * misfit < entry < misfit / APPROACH or misfit < self.misfit < entry:
            gain, misfit = self._followed(lambda x: more + self._family(undisturbed, x), gain, misfit, entry)
        return gain, misfit

    def _followed(
        self, loops: Callable[[float], list[OpenLoop]], gain: Array, misfit: float, top: float
    ) -> tuple[Array, float]:
        descent = self._descent(gain)

        def works(short: float, trial: tuple[Array, float]) -> bool:
            return not descent.budget.is_spent and descent.holds(loops(top * exp(-short)), trial[0])

        def better(short: float, trial: tuple[Array, float]) -> tuple[Array, float]:
            return descent.improved(loops(top * exp(-short)), trial[0], 8), top * exp(-short)

        found = continued(log(top / misfit), (gain, misfit), works, better, 0.01)
        return (found[0], top) if works(0.0, found) else found

    def _descent(self, gain: Array) -> Descent:
        return Descent(np.ones(gain.shape), self._effort.budget("design"), Game, ())
