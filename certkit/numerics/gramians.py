"""The quadratic form in which a linear system is as easy to drive as to see, whatever its states and units are.

It is computed in high precision, since the coordinates that it is to mend can be too poor for doubles.
"""

from math import log10

from flint import arb, arb_mat, fmpq, fmpq_mat

from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import diagonal, identity
from certkit.numerics.rational import TEN, magnitude, midpoints, on_grid

# Enough for Gramians whose entries span the squares of very poor units.
BITS = 384
# 2⁶⁴ samples outlast any pole that doubles can tell from 1.
MOST_DOUBLINGS = 64
# The share of the response that is owed to driving, or to watching, every state. It keeps hidden states in scale.
HIDDEN_SHARE = 1e-4
# Up to this condition of the form, after scaling each state, doubles need no more than that scaling.
NEARLY_DIAGONAL = 1e4


def gramians(a: fmpq_mat, b: fmpq_mat, c: fmpq_mat) -> tuple[arb_mat, arb_mat]:
    """Definite Gramians of reachability and of observability of x⁺ = Ax + Bd, y = Cx; until it grows, if it does."""
    with precision(BITS):
        power, size = arb_mat(a), a.nrows()
        reach = [arb_mat(b * b.transpose()), arb_mat(identity(size))]
        sight = [arb_mat(c.transpose() * c), arb_mat(identity(size))]
        for _ in range(MOST_DOUBLINGS):
            if abs(power.trace()) > 2 * size or all(abs(x) < 1e-30 for x in power.entries()):
                break
            reach = [(x + power * x * power.transpose()).mid() for x in reach]
            sight = [(y + power.transpose() * y * power).mid() for y in sight]
            power = (power * power).mid()
        response = (reach[0] * sight[0]).trace()
        if not response > 1e-60:
            return reach[1], sight[1]
        share = response * HIDDEN_SHARE
        return (
            (reach[0] + reach[1] * (share / (reach[1] * sight[0]).trace())).mid(),
            (sight[0] + sight[1] * (share / (reach[0] * sight[1]).trace())).mid(),
        )


def balancing(reach: arb_mat, sight: arb_mat, states: range) -> fmpq_mat:
    """A short T such that the two Gramians of these states are about equal for Tx. It is diagonal if that will do."""
    size = len(states)
    with precision(BITS):
        inverse, form = (arb_mat(size, size, [x[i, j] for i in states for j in states]) for x in (reach, sight))
        for _ in range(BITS // 2 if size else 0):  # Denman and Beavers' iteration for the geometric mean.
            form, inverse = ((form + _inverse(inverse)) / 2).mid(), ((inverse + _inverse(form)) / 2).mid()
            if (form * inverse).trace() < size + 1:
                break
        condition = max((float(form[i, i] * inverse[i, i]) for i in range(size)), default=1.0)
        scale = diagonal([TEN ** ((magnitude(form[i, i].fmpq()) + 1) // 2) for i in range(size)])
        if condition < NEARLY_DIAGONAL:
            return scale
        return on_grid(midpoints(_cholesky(form)) * scale.inv(), 4 + int(log10(size * condition) / 2)) * scale


def _inverse(a: arb_mat) -> arb_mat:
    return a.solve(arb_mat(identity(a.nrows())), algorithm="approx").mid()


def _cholesky(form: arb_mat) -> arb_mat:
    """The upper triangular R with RᵀR equal to the form."""
    rows = []
    for i in range(form.nrows()):
        if not form[i, i] > 0:
            raise ArithmeticError("a Gramian is singular to the working precision")
        row = arb_mat([[form[i, j] if j >= i else arb(fmpq(0)) for j in range(form.ncols())]]) / form[i, i].sqrt()
        form = (form - row.transpose() * row).mid()
        rows.append(row.entries())
    return arb_mat(rows)
