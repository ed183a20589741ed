"""The oracle's rate and cost of one loop, from the matrix of its second-moment recursion."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tests.forgery.numerics import identity, mp


class Member(NamedTuple):
    """One plant with one noise. modes[0] is the nominal mode."""

    modes: Any
    mean: Any
    covariance: Any
    H: Any
    X0: Any

    def terms(self) -> list[tuple[Any, Any]]:
        """Pairs (M, N) for which E[x⁺x⁺ᵀ] = Σ M E[zzᵀ] Nᵀ."""
        centre = self.modes[0] + sum(mode * x for mode, x in zip(self.modes[1:], self.mean))
        mixed = [sum(mode * x for mode, x in zip(self.modes[1:], row)) for row in self.covariance]
        return [(centre, centre), *zip(self.modes[1:], mixed)]

    def good_gains(self) -> list[Any]:
        """The gains that value iteration finds, in doubles, for the weight and for a definite one near it."""
        n, terms, gains = len(self.X0), [(M.astype(float), N.astype(float)) for M, N in self.terms()], []
        for shift in (0, 1e-6):
            P, H = np.eye(n) * 1e6, self.H.astype(float) + shift * np.eye(len(self.H))
            for _ in range(300):
                F = H + sum(M.T @ P @ N for M, N in terms)
                K = -np.linalg.pinv(F[n:, n:]) @ F[n:, :n]
                P = F[:n, :n] + F[:n, n:] @ K
                P = (P + P.T) / 2
                if np.abs(P).max() > 1e100:
                    break
            gains.append(K.astype(object) * mp.one)
        return gains


class Loop:
    def __init__(self, member: Member, K: Any) -> None:
        n = len(member.X0)
        L, (i, j) = np.vstack([identity(n), K]), np.triu_indices(n)
        full = sum(np.kron(M @ L, N @ L) for M, N in member.terms()).reshape(n, n, n, n)[i, j]  # type: ignore[union-attr]
        self.step = mp.matrix((full[:, i, j] + full[:, j, i] * (i != j).astype(int)).tolist())
        self.start = mp.matrix(member.X0[i, j].tolist())
        self.weight = (L.T @ member.H @ L)[i, j] * np.where(i == j, 1, 2)

    @cached_property
    def rate(self) -> Any:
        if self.step.rows == 1:
            return abs(self.step[0, 0])
        return max(abs(x) for x in mp.eig(self.step, left=False, right=False))

    @cached_property
    def stable(self) -> bool:
        return bool(self.rate < 1 - mp.mpf(10) ** -25)

    @cached_property
    def cost(self) -> Any:
        """The whole cost of a stable loop, and otherwise that of the first 40 steps."""
        if self.stable:
            return mp.fdot(self.weight, mp.lu_solve(mp.eye(self.step.rows) - self.step, self.start))
        total, moment = 0, self.start
        for _ in range(40):
            total, moment = total + mp.fdot(self.weight, moment), self.step * moment
        return total
