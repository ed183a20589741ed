"""The cost of a loop against the worst disturbance of a given size. It is finite where the small-gain test holds."""

import numpy as np

from certkit.search.design.closed_loop import ClosedLoop

# Newton's method converges quadratically. If it needs more steps, the game has no value.
NEWTON_STEPS = 16


class Game(ClosedLoop):
    """A disturbance d adds `loop.disturbance` d to the next state, knows the state, and pays |d|² for it.

    The gradient is that of the loop with the worst d held, since d is at its optimum.
    """

    def _cost(self) -> float:
        loop, size = self.loop, self.size
        free = self.maps[:, :size, :size].copy()
        disturbance = np.zeros((size, loop.disturbance.shape[1]))
        disturbance[: len(loop.disturbance)] = loop.disturbance * np.exp(-loop.growth / 2)
        cost = super()._cost()
        for _ in range(NEWTON_STEPS):
            pull = disturbance.T @ self.p[loop.after]
            inner = np.eye(disturbance.shape[1]) - pull @ disturbance
            np.linalg.cholesky(inner)
            d = np.linalg.solve(inner, pull @ free)
            self.maps[:, :size, :size], self._paid = free + disturbance @ d, d.conj().mT @ d
            before, cost = cost, super()._cost()
            if abs(cost - before) <= 1e-5 * cost:  # What is left is about the square of that.
                return cost
        raise np.linalg.LinAlgError("the disturbance wins")
