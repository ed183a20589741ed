"""Transitions that the model cannot have made: outside the span of the modes, or beyond the bound on the noise.

Each is shown by a vector v with |vᵀy| > ‖Jᵀv‖ + |v|ᵀslack, so a log that obeys the assumptions raises no alarm.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.uncertainty.sums import LearnedModel, Samples, dot, stacked
from certkit.formats.messages import counted
from certkit.identification.finding import Finding, at_least
from certkit.numerics.arrays import Array

# Of the transitions that fail a check in doubles, the worst so many are kept.
CANDIDATES = 16


class Transition(NamedTuple):
    """One transition, where it stands in the logs, and how far it is from the model."""

    score: float
    file: str
    row: int
    j: Array
    y: Array
    slack: Array


class Contradictions:
    """The counts, and the worst cases: by the multiple of the bound that they need, and by the measurement error.

    That error is a multiple of `units`, which has an entry for each column. `outside` marks the states whose equations
    take part in a transition outside the span.
    """

    def __init__(self, model: LearnedModel, units: Array | None = None) -> None:
        self.k = model.k
        self.orthogonal = sum(map(len, model.acting)) == len(set().union(*model.acting))
        n, width = model.nominal.shape
        units = np.ones(width) if units is None else units
        self.effect = units[:n] + model.reach[:, :width] @ units  # Of a unit error in every column.
        self.outside = np.full(n, not self.orthogonal)
        self.counts = {"bound": 0, "span": 0}
        self.worst: dict[str, list[Transition]] = {"bound": [], "span": []}

    def absorb(self, other: "Contradictions") -> None:
        self.outside |= other.outside
        for check, cases in other.worst.items():
            self._record(check, other.counts[check], cases)

    def _record(self, check: str, count: int, cases: list[Transition]) -> None:
        self.counts[check] += count
        self.worst[check] = sorted(self.worst[check] + cases, key=lambda case: -case.score)[:CANDIDATES]

    def screen(self, samples: Samples, file: str, rows: Any) -> Any:
        """Record the contradictions among these transitions, and say which of them tell anything about the noise."""
        squares = [dot(row.values(), row.values()) for row in samples.j]
        needed, error = self.scores(samples, squares)
        for check, scores, limit in (("bound", needed, 1 + 1e-9), ("span", error, 0)):
            if len(bad := np.flatnonzero(scores > limit)):
                top = bad[np.argsort(-scores[bad], kind="stable")[:CANDIDATES]]
                j = stacked([{a: x[top] for a, x in row.items()} for row in samples.j], self.k)
                y, slack = (np.array([value[top] for value in part]).T for part in (samples.y, samples.slack))
                cases = [Transition(float(scores[i]), file, int(rows[i]), *case) for i, *case in zip(top, j, y, slack)]
                self._record(check, len(bad), cases)
        return np.any(
            [square > 256 * slack * slack for square, slack, row in zip(squares, samples.slack, samples.j) if row],
            axis=0,
        )

    def scores(self, samples: Samples, squares: list[Any] | None = None) -> tuple[Any, Any]:
        """For each transition, the multiple of the bound and the measurement error that it is shown to need."""
        squares = squares or [dot(row.values(), row.values()) for row in samples.j]
        with np.errstate(all="ignore"):
            return self._by_rows(samples, squares) if self.orthogonal else self._by_svd(samples)

    def _by_rows(self, samples: Samples, squares: list[Any]) -> tuple[Any, Any]:
        """No two states share a mode, so each row stands alone."""
        needed = np.zeros(len(samples.y[0]))
        error = np.zeros(len(samples.y[0]))
        for i, (y, slack, square, effect) in enumerate(zip(samples.y, samples.slack, squares, self.effect)):
            excess = np.maximum(np.abs(y) - slack, 0)
            if not np.all(square):
                if (unexplained := (excess > 0) & (square == 0)).any():
                    error = np.maximum(error, np.abs(y) * unexplained / effect)
                    self.outside[i] = True
                if not np.any(square):
                    continue
                square = np.where(square > 0, square, np.inf)
            needed += excess * excess / square
        return np.sqrt(needed), error

    def _by_svd(self, samples: Samples) -> tuple[Any, Any]:
        slack = np.array(samples.slack).T
        j = stacked(samples.j, self.k) / slack[:, :, None]
        y = np.array(samples.y).T / slack
        u, values, _ = np.linalg.svd(j, full_matrices=j.shape[1] > self.k)
        sizes = np.pad(values, [(0, 0), (0, j.shape[1] - values.shape[1])])
        parts = np.einsum("sij,si->sj", u, y)
        unseen = sizes <= 1e-14 * sizes[:, :1]

        def shown(weights: Any) -> tuple[Any, Any, Any]:
            v = np.einsum("sij,sj->si", u, parts * weights)
            return v, (v * y).sum(axis=1) - np.abs(v).sum(axis=1), np.linalg.norm(np.einsum("si,sia->sa", v, j), axis=1)

        v, excess, reach = shown(unseen)
        error = np.where(excess > reach, (v * y).sum(axis=1) / (np.abs(v) / slack @ self.effect), 0)
        trials = (shown((~unseen & (sizes > least)) / (sizes**2 + 1)) for least in (0, 30))
        return np.max([np.where(reach > 0, excess / reach, 0) for _, excess, reach in trials], axis=0), error

    def findings(self, bound: float) -> list[Finding]:
        span = Finding("span", True, "Every transition lies in the span of the modes, to the measurement error.")
        if self.counts["span"]:
            case = self.worst["span"][0]
            message = (
                f"The log is outside the span of the modes in {counted(self.counts['span'], 'transition')}, most in "
                f"row {case.row} of {case.file}."
            )
            span = Finding("span", False, message)
        if not self.counts["bound"]:
            return [Finding("bound", True, "Some noise within the bound explains every transition."), span]
        cases = self.worst["bound"]
        if not (self.orthogonal or self.counts["span"]):
            cases = [case._replace(score=_least_noise(case)) for case in cases]
        case = max(cases, key=lambda case: case.score)
        message = (
            f"No noise within the bound {bound:g} explains {counted(self.counts['bound'], 'transition')}. The worst "
            f"is row {case.row} of {case.file}, and the least bound that would explain it is "
            f"{at_least(case.score * bound, 4)}. A bound must come from the physics, not from the log: check the "
            "model, that row and measurement_error."
        )
        return [Finding("bound", False, message), span]

    def least_error(self) -> float:
        """The least multiple of the units that brings the worst transitions into the span."""
        return max(self._least_error(case) for case in self.worst["span"])

    def _least_error(self, case: Transition) -> float:
        """The least η with |y − Jw| ≤ η × effect for some w."""
        from scipy.optimize import linprog

        j, y = case.j / self.effect[:, None], case.y / self.effect
        j = j / np.maximum(np.abs(j).max(axis=0), 1e-300)
        left = (y - j @ np.linalg.lstsq(j, y)[0]) / case.score
        ones = np.ones((len(y), 1))
        rows = np.block([[j, -ones], [-j, -ones]])
        limits = np.concatenate([left, -left])
        answer = linprog(np.eye(self.k + 1)[-1], rows, limits, bounds=(None, None))
        return case.score * max(1.0, answer.fun if answer.success else float(np.abs(left).max()))


def _least_noise(case: Transition) -> float:
    """The least ‖w‖ with |y − Jw| ≤ slack, which the screening only estimates from below. It finds the best v."""
    from scipy.optimize import nnls

    j, y = case.j * case.score / case.slack[:, None], case.y / case.slack
    table = np.vstack([np.hstack([j.T, -j.T]), np.concatenate([y - 1, -y - 1])])
    with suppress(RuntimeError):
        v = np.subtract(*np.split(nnls(table, np.eye(len(table))[-1])[0], 2))
        if (reach := np.linalg.norm(v @ j)) > 1e-6 * np.linalg.norm(np.abs(v) @ np.abs(j)):
            return case.score * max(1.0, float((v @ y - np.abs(v).sum()) / reach))
    return case.score
