"""One repetition of an experiment: it calls certkit, holds each answer against the truth, and keeps the numbers."""

import math
from typing import Any, NamedTuple

import numpy as np

import certkit
from certkit.identification import estimate_moment
from examples.paper.plants import CONFIDENCE, Array, Plant
from examples.paper.samples import Samples

METHODS = ("hoeffding", "anytime")
# These series hold a 0 or a 1 for each check made.
OBJECTED, RADIUS_MISSED, BOUND_MISSED = "audit objected", "radius missed", "bound missed"
ROUNDING = 1e-12


class Point(NamedTuple):
    series: str
    size: int
    value: float


class Trial:
    """An infinite value stands for a radius, a controller or a bound that does not exist."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.points: list[Point] = []
        self.incidents: list[str] = []

    def add(self, series: str, size: int, value: float | None) -> None:
        self.points.append(Point(series, size, math.inf if value is None else float(value)))

    def accuracy(self, name: str, size: int, error: Array, radius: float | None, *, valid: bool = True) -> None:
        """Keep the norm of an error beside its radius. A radius whose assumptions fail is not `valid`, nor checked."""
        norm = float(np.linalg.norm(error, 2))
        self.add(f"{name} error", size, norm)
        self.add(f"{name} radius", size, radius)
        if valid and radius is not None:
            self._check(RADIUS_MISSED, size, [f"{name}: {norm:.4g} > {radius:.4g}"] if norm > radius else [])

    def least_squares(self, name: str, plant: Plant, samples: Samples, *, valid: bool = True) -> Array:
        """The paper's estimate of the second moment, with its radius."""
        found = estimate_moment(plant.tensor, samples.z, samples.x_next, plant.bound, CONFIDENCE)
        self.accuracy(f"{name} hoeffding", len(samples.z), found.moment - plant.moment, found.radius, valid=valid)
        return found.moment

    def identify(self, name: str, size: int, problem: certkit.Problem, moment: Array) -> certkit.Estimate:
        found = certkit.identify(problem)
        self._check(OBJECTED, size, [f"{name}: {words}" for words in found.objections])
        self.accuracy(name, size, found.second_moment - moment, found.radius)
        return found

    def certify(self, name: str, plant: Plant, samples: Samples, method: str) -> certkit.Result | None:
        """The certificate from this log, or None where the learned set gives none.

        Where the set is too wide, `certify` may still succeed from the noise bound alone. That does not count here.
        """
        result, size = certkit.certify(plant.learned(samples.columns, method)), len(samples.z)
        audit = (result.certificate or {})["provenance"]["audit"]
        # A check that could not run, as on a very short log, has None.
        failed = [finding for finding in audit if finding["passed"] is False]
        self._check(OBJECTED, size, [f"{name}: {finding['message']}" for finding in failed])
        self._check_bounds(name, size, plant, result)
        return result if result and result.confidence is not None else None

    def certify_upper_moment(self, name: str, plant: Plant, samples: Samples) -> certkit.Result | None:
        """thm:drlqrcp in two steps: the floating-point `hoeffding` set, then LQR for its upper edge.

        This is the gain and cost bound of `certify`, without the exact sums that take long on large logs.
        """
        found = estimate_moment(plant.tensor, samples.z, samples.x_next, plant.bound, CONFIDENCE)
        result = certkit.certify(plant.problem({"second_moment": found.upper}))
        if not result:
            return None
        # Only the upper bounds carry over from the edge of the set to the truth.
        self._check_bounds(name, len(samples.z), plant, result, lower_too=False)
        return result

    def controller(self, name: str, size: int, plant: Plant, result: certkit.Result | None) -> None:
        """Keep how far the gain's true cost, and the bound proved for it, lie above the optimum."""
        self.add(f"{name} cost", size, plant.suboptimality(plant.cost(result.gain)) if result else None)
        bound = result.cost.upper if result else None
        self.add(f"{name} bound", size, None if bound is None else plant.suboptimality(bound))

    def certainty_equivalent(self, name: str, size: int, plant: Plant, estimate: dict[str, Array]) -> None:
        """Keep the true cost of the gain that takes this estimate of the noise for the truth."""
        result = certkit.certify(plant.problem(estimate))
        self.add(f"{name} equivalent cost", size, plant.suboptimality(plant.cost(result.gain)) if result else None)

    def _check_bounds(self, name: str, size: int, plant: Plant, result: certkit.Result, lower_too: bool = True) -> None:
        if result.verdict == "inconclusive":
            return
        if not result:
            self._check(BOUND_MISSED, size, [f"{name}: a stabilisable plant was refuted"])
            return
        enclosures: dict[str, tuple[Any, float]] = {
            "rate": (result.rate, plant.rate(result.gain)),
            "cost": (result.cost, plant.cost(result.gain)),
            "optimal cost": ((result.optimal_cost_lower, None), plant.optimal_cost),
        }
        misses = [
            f"{name}: the {quantity} {truth:.9g} is outside [{lower}, {upper}]"
            for quantity, ((lower, upper), truth) in enclosures.items()
            if (lower_too and lower is not None and truth < lower * (1 - ROUNDING))
            or (upper is not None and truth > upper * (1 + ROUNDING))
        ]
        self._check(BOUND_MISSED, size, misses)

    def _check(self, series: str, size: int, failures: list[str]) -> None:
        self.add(series, size, bool(failures))
        self.incidents += [f"{series}, N = {size}, {words}" for words in failures]
