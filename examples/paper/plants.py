"""The plants of the experiments, each with the truth that its logs are simulated from."""

import math
import tomllib
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

import certkit
from certkit.algebra import CPOperator, change_basis, mode_product, model_free_tensor, model_tensor, skron, svec

Array = NDArray[np.floating[Any]]
STATES, INPUTS = ["x1", "x2"], ["u1"]
CONFIDENCE = 0.95
MEASUREMENT_ERROR = 1e-10


@dataclass(frozen=True, eq=False)
class Plant:
    """Two states and one input, with Q = X₀ = I. The modes are the slices of `tensor`, and `nominal` is [A, B]."""

    tensor: Array
    mean: Array
    covariance: Array
    bound: float
    nominal: Array | None = None
    input_weight: float = 10
    model_free: bool = field(default=False, kw_only=True)

    @property
    def moment(self) -> Array:
        return self.covariance + np.outer(self.mean, self.mean)

    @cached_property
    def operator(self) -> CPOperator:
        """The true map from the second moment of (x, u) to that of x⁺."""
        if self.nominal is None:
            return CPOperator.from_moment(self.tensor, self.moment)
        moment = np.block([[1, self.mean], [self.mean[:, None], self.moment]])
        return CPOperator.from_moment(np.dstack([self.nominal, self.tensor]), moment)

    @cached_property
    def optimal_cost(self) -> float:
        return self.cost(certkit.certify(self.known()).gain)

    def rate(self, gain: Any) -> float:
        return self.operator.closed_loop(gain).spectral_radius()

    def cost(self, gain: Any) -> float:
        """The true cost of u = Kx, infinite if that loop is unstable."""
        if self.rate(gain) >= 1:
            return math.inf
        weight = np.eye(2) + self.input_weight * gain.T @ gain
        return float(np.trace(self.operator.closed_loop(gain).solve_lyapunov(weight)))

    def suboptimality(self, cost: float) -> float:
        return cost / self.optimal_cost - 1

    def operator_error(self, matrix: Array) -> float:
        """The relative error, in the spectral norm, of an estimate of the operator's matrix."""
        truth = self.operator.matrix()
        return float(np.linalg.norm(matrix - truth, 2) / np.linalg.norm(truth, 2))

    def operator_matrix(self, moment: Array) -> Array:
        """The matrix that a second moment, semidefinite or not, gives these modes with no nominal one."""
        return mode_product(skron(self.tensor), svec(moment), 3)

    def without_modes(self) -> Self:
        """The same dynamics, with one noise for each entry of [A, B]. The bound grows by the norm of that map."""
        free = model_free_tensor(2, 1)
        entries = np.einsum("ijb,ija->ba", free, self.tensor)
        return replace(
            self,
            tensor=free,
            mean=entries @ self.mean,
            covariance=change_basis(self.covariance, self.tensor, free),
            bound=self.bound * float(np.linalg.norm(entries, 2)),
            model_free=True,
        )

    def known(self, **sections: Any) -> certkit.Problem:
        """The problem with the true moments."""
        return self.problem({"mean": self.mean, "covariance": self.covariance}, **sections)

    def bounded(self) -> certkit.Problem:
        """The problem with the noise bound alone, whose solution is the trivial controller."""
        return self.problem({"bound": self.bound})

    def learned(self, columns: dict[str, Array], method: str) -> certkit.Problem:
        data = {"files": [columns], "method": method, "confidence": CONFIDENCE, "measurement_error": MEASUREMENT_ERROR}
        return self.problem({"bound": self.bound}, data=data)

    def problem(self, noise: dict[str, Any], **sections: Any) -> certkit.Problem:
        modes = "free" if self.model_free else [_parts(mode) for mode in np.moveaxis(self.tensor, 2, 0)]
        nominal = {} if self.nominal is None else _parts(self.nominal)
        model = {"states": STATES, "inputs": INPUTS, "modes": modes, **nominal}
        return certkit.Problem(model=model, noise=noise, cost={"R": self.input_weight}, **sections)


def _parts(mode: Array) -> dict[str, Array]:
    return {"A": mode[:, :2], "B": mode[:, 2:]}


def _tensor(*modes: dict[str, Any]) -> Array:
    return model_tensor(
        [mode.get("A", np.zeros((2, 2))) for mode in modes], [mode.get("B", np.zeros((2, 1))) for mode in modes]
    )


def _ball(radius: float) -> Array:
    """The covariance of the uniform distribution on a ball in three dimensions."""
    return radius**2 / 5 * np.eye(3)


def _pendulum() -> Plant:
    truth = tomllib.loads((Path(__file__).parents[1] / "pendulum" / "truth.toml").read_text(encoding="utf-8"))
    model, noise = truth["model"], truth["noise"]
    moments = np.array(noise["mean"]), np.diag(noise["variance"])
    return Plant(_tensor(*model["modes"]), *moments, noise["bound"], _tensor(model)[:, :, 0], input_weight=1)


TOY = Plant(
    _tensor({"A": [[1, 0], [0, 0]]}, {"A": [[0, 1], [0, 0]]}, {"A": [[0, 0], [0, 1]], "B": [[0], [1]]}),
    mean=np.array([0, 0, 0.1]),
    covariance=_ball(0.25),
    bound=0.35,
)
TOY_FREE = TOY.without_modes()
TOY_UNSTABLE = replace(TOY, mean=np.array([0.5, 0.5, 1.1]), bound=1.56)
STRUCTURED = Plant(
    _tensor({"A": [[0, 0], [0, -0.03]]}, {"A": [[0, -0.03], [0, 0]]}, {"B": [[0], [0.01]]}),
    mean=np.zeros(3),
    covariance=_ball(0.05),
    bound=0.05,
    nominal=np.array([[1, 0.02, 0], [0, 0.992, 0.02]]),
)
PENDULUM = _pendulum()
# The paper's variant of the plant of Xing et al. The noise fills an ellipsoid in six dimensions.
XING = Plant(
    _tensor(
        {"A": [[0.2, -0.15], [-1, 0]]},
        {"A": [[1, 0.1], [0.2, 0]]},
        {"A": [[-0.05, 1], [-0.15, 0]]},
        {"A": [[0, 0], [0, 1]]},
        {"B": [[-1], [-0.15]]},
        {"B": [[0.15], [-1]]},
    ),
    mean=np.zeros(6),
    covariance=np.diag([0.15, 0.08, 0.02, 0.08, 0.05, 0.2]),
    bound=math.sqrt(8 * 0.2),
    nominal=np.array([[-0.2, 0.3, -1.8], [-0.4, 0.8, -0.8]]),
)
