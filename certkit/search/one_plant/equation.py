"""One member's step as an exact operator, and the witnesses that its Lyapunov equation gives."""

from typing import Any

from flint import fmpq, fmpq_mat

from certkit.checker.core.parametric import Parametric, picking
from certkit.checker.core.rationals import diagonal, identity
from certkit.checker.loop.moments import padded
from certkit.checker.loop.step import Step
from certkit.numerics.pattern import speed_of
from certkit.numerics.rational import ONE, decimal, floats
from certkit.search.one_plant.lyapunov import Lyapunov
from certkit.search.one_plant.operator import Operator
from certkit.search.one_plant.rate import attaining, negative_direction

# The edge needs an exact null space, with an unknown for each pair of states.
MOST_STATES_ON_THE_EDGE = 16


class Equation:
    """The Lyapunov equation of a step that depends on no axis.

    An analogue loop gets its Cayley transform, whose rate is below 1 exactly if the decay is above the given one, with
    the same witness. `leak` takes that share off the constant that ends each copy of the state, at each step.
    """

    def __init__(self, step: Step, decay: fmpq | int = 0, leak: fmpq | int = 0) -> None:
        loop, model, st = step.loop, step.model, step.statement
        into = loop.each(picking(range(st.n), loop.order).T)
        plant = [step.mean, *(into @ loop.each(mode @ loop.z_of_zeta) for mode in model.modes)]
        moment = padded(fmpq_mat([[model.weight]]), model.covariance.value)
        weights = fmpq_mat(0, 0)
        modes = []
        # Which of the modes are the plant's noise, and not its mean.
        self.is_noise: list[bool] = []
        for branch in loop.branches:
            parts = [part @ branch.zeta for part in plant]
            kept = [i for i, row in enumerate(moment.tolist()) if i == 0 or (any(row) and parts[i])]
            chance = branch.weight.value[0, 0]
            weights = padded(weights, fmpq_mat([[moment[i, j] * chance for j in kept] for i in kept]))
            modes += [parts[i].value for i in kept]
            self.is_noise += [i > 0 for i in kept]
        one = identity(loop.size)
        self._back = None
        constant = diagonal([int(i % loop.order == loop.order - 1) for i in range(loop.size)])
        if st.is_analogue:
            drift = modes[0] + one * decay
            self.speed = speed = decimal(speed_of(floats(drift)), 4)
            drift -= constant * (leak * speed)
            self._back = (one * speed - drift).inv()
            weights = weights * (2 * speed)
            weights[0, 0] = 1
            modes = [mode * self._back for mode in (one * speed + drift, *modes[1:])]
        elif leak:
            modes = [(one - constant * leak) * mode for mode in modes]
        self.lyapunov = Lyapunov(Operator(weights, modes, loop.size))
        self.is_rounded = model.rounding > 0

    def weight(self, weight: fmpq_mat) -> fmpq_mat:
        """The right side that stands for this weight."""
        return weight if self._back is None else self._back.transpose() * weight * self._back * (2 * self.speed)

    def side(self, needed: bool = False) -> dict[str, Any] | None:
        """P, which proves stability; or P and v, which prove instability; or None."""
        if not (solved := self.lyapunov.unit(ONE, needed)):
            return None
        frame, unit = solved
        v = negative_direction(unit)
        return {"P": frame.outward(unit)} | ({} if v is None else {"v": frame.direction(v)})

    def edge(self) -> dict[str, Any] | None:
        """An eigenmatrix that shows the loop to be on the edge of stability, or beyond."""
        if self.is_rounded or self.lyapunov.n > MOST_STATES_ON_THE_EDGE:
            return None
        kernel = self.lyapunov.eigenmatrices(ONE)
        frame = self.lyapunov.frame
        return {"P": frame.outward(frame.square(kernel.transpose().tolist()[0]))} if kernel.ncols() else None

    def attained(self) -> fmpq_mat | None:
        """For a loop that has an `edge`, a candidate to show that it is not beyond it."""
        return attaining(self.lyapunov, ONE, self.lyapunov.eigenmatrices(ONE))

    def instability(self) -> dict[str, Any] | None:
        near = self.lyapunov.radius is None or abs(self.lyapunov.radius - 1) < 1e-7
        found = (self.edge() if near else None) or self.side(needed=self.lyapunov.n <= MOST_STATES_ON_THE_EDGE)
        if found and "v" not in found and self.lyapunov.operator(found["P"]) != found["P"]:
            return None
        return found or self.edge()


def equilibrium(step: Step) -> list[fmpq] | None:
    """A state, not zero, at which the mean of a sampled loop rests."""
    loop = step.loop
    moves = [loop.each(step.stated_mean @ loop.z_of_zeta) @ step.mean_zeta]
    moves.append(loop.each(loop.xi_of_zeta) @ step.mean_zeta - Parametric.of(identity(loop.size)))
    kernel, count = fmpq_mat([row for move in moves for row in move.value.tolist()]).numer_denom()[0].nullspace()
    return [fmpq(x) for x in kernel.transpose().tolist()[0]] if count else None
