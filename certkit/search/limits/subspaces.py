"""The exact parts of a plant's state that no input moves, or that cost nothing."""

from flint import fmpq, fmpq_mat, nmod_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.rationals import block, combine, identity
from certkit.checker.uncertainty.ranks import row_basis
from certkit.numerics.rational import ONE
from certkit.search.limits.policy import POLICY_STATES
from certkit.search.one_plant.lyapunov import Lyapunov
from certkit.search.one_plant.operator import Operator

# It fits a machine word, and is so large that a rank hardly ever drops modulo it.
PRIME = 2**61 - 1


def null_rows(a: fmpq_mat) -> fmpq_mat:
    """Rows that span the vectors orthogonal to every row of A."""
    kernel, count = a.numer_denom()[0].nullspace()
    return row_basis(fmpq_mat(count, a.ncols(), kernel.transpose().entries()[: count * a.ncols()]))


def unreachable(modes: list[fmpq_mat], n: int) -> fmpq_mat:
    """C, in echelon form, such that no input ever moves Cx."""
    if _is_surely_reached(modes, n):
        return fmpq_mat(0, n)
    width = modes[0].ncols()
    states = fmpq_mat(n, width, [int(i == j) for i in range(n) for j in range(width)])
    inputs, reached = null_rows(states), fmpq_mat(0, n)
    while True:
        sources = block([[reached * states], [inputs]])
        further = row_basis(block([[sources * mode.transpose()] for mode in modes]))
        if further.nrows() in (reached.nrows(), n):
            return null_rows(further)
        reached = further


def section(c: fmpq_mat, width: int) -> fmpq_mat:
    """A right inverse of the echelon form C, with zero rows up to the width."""
    result = fmpq_mat(width, c.nrows())
    for i, row in enumerate(c.tolist()):
        result[row.index(fmpq(1)), i] = 1
    return result


def _is_surely_reached(modes: list[fmpq_mat], n: int) -> bool:
    """Whether the inputs reach every state modulo a prime. That spares the exact ranks, whose entries grow long."""
    columns = [nmod_mat(mode.numer_denom()[0].transpose(), PRIME).tolist() for mode in modes]
    steps = [nmod_mat(mode[:n], PRIME) for mode in columns]
    rows = [row for mode in columns for row in mode[n:]]
    rank = 0
    while rows:
        before = rank
        echelon, rank = nmod_mat(rows, PRIME).rref()
        if rank in (before, n):
            break
        rows = echelon.tolist()[:rank]
        rows += [row for step in steps for row in (nmod_mat(rows[:rank], PRIME) * step).tolist()]
        steps = [step * step for step in steps[:1]] + steps[1:]
    return rank == n


def on_quotient(operator: Operator, c: fmpq_mat) -> Operator:
    """E* for the part Cx of the state, which must move on its own."""
    back = section(c, operator.size)
    return Operator(operator.w, [c * mode * back for mode in operator.modes], c.nrows())


def acting_modes(operator: Operator) -> list[fmpq_mat]:
    """The mixtures of the modes that the noise can take."""
    return [combine(row, operator.modes, operator.modes[0] * 0) for row in operator.w.tolist()]


def has_free_motion(operator: Operator, h: fmpq_mat, n: int) -> bool:
    """Whether every input costs something, and without one a motion that costs nothing neither grows nor decays.

    False also where the plant is too large to tell.
    """
    states = section(identity(n), operator.size)
    if n > 2 * POLICY_STATES or not is_semidefinite(fmpq_mat([row[n:] for row in h.tolist()[n:]]), strict=True):
        return False
    q = states.transpose() * h * states
    free = unreachable([block([[(mode * states).transpose(), q]]) for mode in acting_modes(operator)], n)
    if not 0 < free.nrows() <= POLICY_STATES:
        return False
    dual = Operator(operator.w, [(mode * states).transpose() for mode in operator.modes], n)
    return Lyapunov(on_quotient(dual, free)).eigenmatrices(ONE).ncols() > 0
