"""Steps of dynamic programming in long decimals, for a small plant that is too ill-conditioned for doubles."""

from flint import fmpq, fmpq_mat

from certkit.algebra.rational import TEN, decimal
from certkit.checker.definite import is_semidefinite
from certkit.checker.exact import diagonal, identity
from certkit.checker.moments import Operator, lift

POLICY_STATES = 12
DIGITS = 120


def closed(operator: Operator, gain: fmpq_mat) -> Operator:
    """E*_K from E*."""
    through = lift(gain)
    return Operator(operator.w, [mode * through for mode in operator.modes], gain.ncols())


def along(z: fmpq_mat, gain: fmpq_mat) -> fmpq_mat:
    """A form on z as one on x, under u = Kx."""
    return lift(gain).transpose() * z * lift(gain)


def _short(a: fmpq_mat, digits: int) -> fmpq_mat:
    return fmpq_mat(a.nrows(), a.ncols(), [decimal(x, digits) for x in a.entries()])


def greedy(z: fmpq_mat, n: int, digits: int = 40) -> fmpq_mat:
    """The gain that minimises the form along it. The curvature is raised a trifle, since it may be singular."""
    rows = z.tolist()[n:]
    raised = diagonal([abs(row[n + i]) * TEN ** (-2 * digits) or fmpq(1) for i, row in enumerate(rows)])
    curvature, slope = fmpq_mat([row[n:] for row in rows]) + raised, fmpq_mat([row[:n] for row in rows])
    return _short(-curvature.solve(slope), digits)


def precise_gain(operator: Operator, h: fmpq_mat, n: int) -> fmpq_mat | None:
    """A nearly optimal gain in as few digits as will do, by value iteration. None if that does not settle soon."""
    least = min((h[i, i] for i in range(h.nrows()) if h[i, i] > 0), default=fmpq(1))
    h, p = h + identity(h.nrows()) * least * TEN**-9, fmpq_mat(n, n)
    for _ in range(200):
        z = h + operator(p)
        gain, room = greedy(z, n, DIGITS), z - h * TEN**-8
        if is_semidefinite(p - along(room, gain)):
            trials = (_short(gain, digits) for digits in (8, 12, 17, 25, 40, 60, DIGITS))
            return next(trial for trial in trials if is_semidefinite(p - along(room, trial)))
        p = _short(along(z, gain), DIGITS)
        if max(p.entries()) > TEN**1500:
            break
    return None
