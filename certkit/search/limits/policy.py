"""Steps of dynamic programming in long decimals, for a small plant that is too ill-conditioned for doubles."""

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.rationals import diagonal, identity
from certkit.numerics.rational import ONE, TEN, decimal, exact
from certkit.search.one_plant.frames import OperatorFrame
from certkit.search.one_plant.operator import Operator, lift

# Each step is a dense elimination in long numbers, with an unknown for each pair of states.
POLICY_STATES = 12
# The digits of a gain on the way, and the most steps of one iteration.
DIGITS = 60
MOST_STEPS = 160


def closed(operator: Operator, gain: fmpq_mat) -> Operator:
    """E*_K from E*."""
    through = lift(gain)
    return Operator(operator.w, [mode * through for mode in operator.modes], gain.ncols())


def along(z: fmpq_mat, gain: fmpq_mat) -> fmpq_mat:
    """A form on z as one on x, under u = Kx."""
    through = lift(gain)
    return through.transpose() * z * through


def shortened(a: fmpq_mat, digits: int) -> fmpq_mat:
    """Each entry to so many significant digits."""
    return fmpq_mat(a.nrows(), a.ncols(), [decimal(x, digits) for x in a.entries()])


def greedy(z: fmpq_mat, n: int, digits: int = 40) -> fmpq_mat:
    """The gain that minimises the form along it. The curvature is raised a trifle, since it may be singular."""
    rows = z.tolist()[n:]
    raised = diagonal([abs(row[n + i]) * TEN ** (-2 * digits) or ONE for i, row in enumerate(rows)])
    curvature = fmpq_mat([row[n:] for row in rows]) + raised
    slope = fmpq_mat([row[:n] for row in rows])
    return shortened(-curvature.solve(slope), digits)


def _cost(operator: Operator, weight: fmpq_mat, gain: fmpq_mat, gamma: fmpq) -> fmpq_mat | None:
    """The loop's discounted cost matrix for a definite weight, to many digits. None unless the rate is under γ."""
    n = gain.ncols()
    slack = min(weight[i, i] for i in range(n)) * TEN**-20
    p = OperatorFrame(closed(operator, gain), [0] * n).precisely(gamma, weight, slack, 1536)
    return p if p is not None and is_semidefinite(p, strict=True) else None


def precise_gain(operator: Operator, h: fmpq_mat, n: int) -> fmpq_mat | None:
    """A nearly optimal gain in as few digits as will do. Inputs are free at first, under a discount that fades."""
    one = cost_to_go = identity(n)
    for _ in range(4 * n):  # Value iteration reaches a fast pole that the input hardly moves, which a discount spares.
        gain = greedy(z := operator(cost_to_go), n, DIGITS)
        cost_to_go = shortened(one + along(z, gain), 2 * DIGITS)
    excess = decimal(sum(map(abs, closed(operator, gain)(one).entries())) + 1, 3) * 2
    stride = 1.0
    p = _cost(operator, one, gain, 1 + excess)
    for _ in range(MOST_STEPS if n <= 8 else MOST_STEPS // 4):
        if _cost(operator, one, gain, ONE) is not None:
            return _best(operator, h, gain)
        if p is None:
            return None
        gain = greedy(operator(p), n, DIGITS)
        lower = decimal(excess * exact(10**-stride), 12)
        if (p := _cost(operator, one, gain, 1 + lower)) is not None:
            excess, stride = lower, min(2 * stride, 4.0)
        else:
            p = _cost(operator, one, gain, 1 + excess)
            stride = stride / 2
    return None


def _best(operator: Operator, h: fmpq_mat, gain: fmpq_mat) -> fmpq_mat:
    """Newton's method from a stabilising gain, with the weight made definite; and the rounding."""
    n = gain.ncols()
    least = min((h[i, i] for i in range(h.nrows()) if h[i, i] > 0), default=ONE)
    h = h + identity(h.nrows()) * least * TEN**-9

    def cost(trial: fmpq_mat) -> fmpq_mat | None:
        return _cost(operator, along(h, trial), trial, ONE)

    def near(a: fmpq_mat | None, b: fmpq_mat | None) -> bool:
        return a is not None and b is not None and all(a[i, i] <= b[i, i] * (1 + TEN**-8) for i in range(n))

    p = cost(gain)
    for _ in range(MOST_STEPS):
        if p is None or (found := cost(better := greedy(h + operator(p), n, DIGITS))) is None:
            break
        before, p, gain = p, found, better
        if near(before, p):
            break
    trials = (shortened(gain, digits) for digits in (8, 12, 17, 25, 40))
    return next((trial for trial in trials if near(cost(trial), p)), gain)
