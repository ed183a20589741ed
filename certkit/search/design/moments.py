"""The Lyapunov equations of a loop whose map is drawn at random, with one unknown for each state of the chain."""

from typing import Any

import numpy as np

from certkit.numerics.packing import pack, pair_matrix, unpack
from certkit.numerics.stein import SignedMap

# Above this the dense solve, whose work is cubic, gives way to an iteration.
MOST_DENSE_UNKNOWNS = 1_000
# A loop that has not decayed in 2⁴⁴ samples counts as unstable.
MOST_SQUARINGS = 44


class MomentEquations:
    """P[i] = Q[i] + Σ Fᴴ P[after] F over the factors F with `before` = i; and the adjoint equation, for X.

    `LinAlgError` says that the loop is unstable, or too near that for doubles.
    """

    def __init__(self, factors: Any, before: Any, after: Any, chain: int) -> None:
        self._chain = chain
        self._is_complex = np.iscomplexobj(factors)
        self._powers: list[Any] = []
        self._dense: Any = None
        if len(factors) == 1:
            self._powers = _squares(factors[0])
            self.work = 8 * len(self._powers) * (factors.shape[1] ** 3 + 5e4)
            return
        factors = self._real(factors)
        self._size = size = factors.shape[1]
        count = size * (size + 1) // 2
        self.work = 2 * min(chain * count, MOST_DENSE_UNKNOWNS) ** 3 + 1e3 * count**2 + 4 * len(factors) * count**2
        if chain * count > MOST_DENSE_UNKNOWNS:
            one = np.eye(chain)
            self._map = SignedMap([np.kron(np.outer(one[j], one[i]), f) for f, i, j in zip(factors, before, after)])
            return
        self._dense = np.eye(chain * count)
        for i, j in set(zip(before.tolist(), after.tolist())):
            part = factors[(before == i) & (after == j)].mT
            self._dense[i * count : (i + 1) * count, j * count : (j + 1) * count] -= pair_matrix(part, part)

    def costs(self, q: Any) -> Any:
        if self._powers:
            return _summed(self._powers, q)
        q = self._real(q)
        p, unit = self._solve(np.array([q, np.broadcast_to(np.eye(self._size), q.shape)]), False)
        np.linalg.cholesky(unit)
        return self._complex(p)

    def covariances(self, w: Any) -> Any:
        if self._powers:
            return _summed([power.conj().T for power in self._powers], w)
        return self._complex(self._solve(self._real(w)[None], True)[0])

    def _solve(self, sides: Any, adjoint: bool) -> Any:
        chain, size = self._chain, self._size
        if self._dense is not None:
            found = np.linalg.solve(self._dense.T if adjoint else self._dense, pack(sides).reshape(len(sides), -1).T)
            return unpack(found.T.reshape(len(sides), chain, -1), size)
        equation = self._map.transposed() if adjoint else self._map
        lifted = np.einsum("kiab,ij->kiajb", sides, np.eye(chain)).reshape(len(sides), chain * size, -1)
        found = np.array([equation.solve(side, rtol=1e-10) for side in lifted])
        return np.einsum("kiaib->kiab", found.reshape(len(sides), chain, size, chain, size))

    def _real(self, a: Any) -> Any:
        return np.block([[a.real, -a.imag], [a.imag, a.real]]) if self._is_complex else a.real

    def _complex(self, a: Any) -> Any:
        half = self._size // 2
        return a[:, :half, :half] + 1j * a[:, half:, :half] if self._is_complex else a


def _squares(a: Any) -> list[Any]:
    """A, A², A⁴ and so on, until they vanish."""
    powers = [a]
    while not (size := np.vdot(powers[-1], powers[-1]).real) < 1e-9:
        if len(powers) == MOST_SQUARINGS or not size < 1e40:
            raise np.linalg.LinAlgError("the loop is not stable")
        powers.append(powers[-1] @ powers[-1])
    return powers


def _summed(powers: list[Any], q: Any) -> Any:
    total = q[0]
    for power in powers:
        total = total + power.conj().T @ total @ power
    return total[None]
