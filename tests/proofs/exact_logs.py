"""Learned models, and logs whose truth is known exactly and whose errors are as large as is allowed."""

import math
import random
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from hypothesis import strategies as st

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.uncertainty.kinds import read_statement
from certkit.checker.uncertainty.regression import Summary
from certkit.checker.uncertainty.sums import LearnedModel

ALLOWANCE = fmpq(1, 2**47)


def exact(x):
    return fmpq(*float(x).as_integer_ratio())


def column(values):
    return fmpq_mat([[x] for x in values])


def squared(a):
    return sum(x * x for x in a.entries())


def dense(j, k, sample, unit=1):
    """One sample's J, exactly."""
    return fmpq_mat([[exact(row[a][sample]) / unit if a in row else 0 for a in range(k)] for row in j])


def on_sphere(rng, k):
    """A rational unit vector."""
    v = [fmpq(rng.randint(-9, 9), 4) for _ in range(k - 1)]
    size = sum((x * x for x in v), fmpq(1))
    return column([2 * x / size for x in v] + [2 / size - 1]) * rng.choice([1, -1])


class Rig:
    """A model x⁺ = (nominal + Σ wₐ modeₐ) z. With additive terms, they are the last column of each mode."""

    def __init__(self, method, modes, nominal=None, errors=None, bound=1, additive=False):
        self.modes, self.bound, self.additive = [fmpq_mat(mode) for mode in modes], fmpq(bound), additive
        self.k, self.n, self.width = k, n, width = len(modes), len(modes[0]), len(modes[0][0]) - additive
        self.nominal = fmpq_mat(n, width) if nominal is None else fmpq_mat(nominal)
        self.errors = errors or [fmpq(0)] * width

        def words(rows):
            return [[str(x) for x in row[:width]] for row in rows]

        def zero(height, length):
            return [["0"] * length] * height

        noise = {"kind": "learned", "bound": str(bound), "confidence": "0.95", "method": method}
        problem = {
            "title": "",
            "states": ["x"] * n,
            "inputs": ["u"] * (width - n),
            "nominal": nominal and words(nominal),
            "modes": [words(mode) for mode in modes],
            "additive": [[str(row[-1]) for row in modes[a]] for a in range(k)] if additive else None,
            "noise": noise | {"measurement_error": [str(x) for x in self.errors]},
            "cost": {"Q": zero(n, n), "R": zero(width - n, width - n), "N": zero(n, width - n), "X0": zero(n, n)},
            "controller": "synthesised" if width > n else "none",
            "tolerance": "0",
            "parameters": [],
            "require": {"rate": None, "cost": None},
        }
        self.statement = read_statement(problem)
        self.model = LearnedModel(self.statement)

    def regressor(self, z):
        """M(z), for a noise in units of its bound."""
        z = column([*z, 1] if self.additive else z)
        return fmpq_mat([(mode * z).entries() for mode in self.modes]).transpose() * self.bound

    def logged_next(self, z, w, row, sign):
        """A logged x⁺ for the logged z, with every error at its limit and all of them pushing this row one way."""
        gains = sum((mode * (x * self.bound) for mode, x in zip(self.modes, w.entries())), self.modes[0] * 0)
        true_z = [
            x + (eta + ALLOWANCE * abs(x)) * (sign if gains[row, p] + self.nominal[row, p] > 0 else -sign)
            for p, (x, eta) in enumerate(zip(map(exact, z), self.errors))
        ]
        true_next = self.nominal * column(true_z) + self.regressor(true_z) * w
        return [misread(x, eta, sign) for x, eta in zip(true_next.entries(), self.errors)]

    def visible(self):
        """Rows vec(U) that span the M(z)ᵀPM(z), found from random z and P and not from the checker's generators."""
        rng, rows = random.Random(0), []
        for _ in range(self.k**2 + 4):
            z = column([rng.randint(-999, 999) for _ in range(self.modes[0].ncols())])
            p = fmpq_mat([[rng.randint(-999, 999) for _ in range(self.n)]])
            side = fmpq_mat([(p * mode * z).entries() for mode in self.modes])
            rows.append((side * side.transpose()).entries())
        reduced, rank = fmpq_mat(rows).rref()
        return fmpq_mat(reduced.tolist()[:rank])

    def unseen(self, moment):
        basis, flat = self.visible(), column(moment.entries())
        seen = basis.transpose() * (basis * basis.transpose()).solve(basis * flat)
        return fmpq_mat(self.k, self.k, (flat - seen).entries())

    def summary(self, sums):
        leverage = {"moment": "0", "mean": "0"} if self.statement.noise.method == "hoeffding" else None
        data = {"samples": str(sums.samples), "fingerprint": "0", "objections": [], "leverage": leverage}
        return Summary(self.statement, data | {"sums": sums.document(self.model)})


def misread(true, eta, sign):
    """A double on this side of the truth, about as far from it as the stated error allows."""
    far = true + sign * (eta + ALLOWANCE * abs(true))
    value = int(far.p) / int(far.q)
    for _ in range(3):
        if abs(exact(value) - true) <= eta + ALLOWANCE * abs(exact(value)):
            return value
        value = math.nextafter(value, -sign * math.inf)
    return int(true.p) / int(true.q)


class Log(NamedTuple):
    """Every transition has the same noise w, of length 1 in units of the bound."""

    rig: Rig
    w: fmpq_mat
    z: np.ndarray
    x_next: np.ndarray


def log_of(rig, rng, z):
    w = on_sphere(rng, rig.k)
    x_next = [rig.logged_next(sample, w, rng.randrange(rig.n), rng.choice([1, -1])) for sample in z.T]
    return Log(rig, w, z, np.array(x_next).T)


@st.composite
def logs(draw, method, count=4, mild=False):
    """Sparse, dense and model-free modes; unless mild, also extreme scales and sums that nearly cancel."""

    def pick(*options):
        return options[0] if mild else draw(st.sampled_from(options))

    rng = random.Random(draw(st.integers(0, 2**32)))
    n, m, additive = draw(st.integers(1, 3)), draw(st.integers(0, 1)), draw(st.booleans())
    density, width = draw(st.sampled_from([1.0, 0.4, None])), n + m + additive
    scale = fmpq(10) ** pick(0, -9, 12, -170)

    def table(length, share, size):
        return [
            [fmpq(rng.randint(-30, 30), 21) * size * (rng.random() < share) for _ in range(length)] for _ in range(n)
        ]

    if density is None:
        places = [(i, p) for i in range(min(n, 2)) for p in range(min(width, 2))]
        modes = [[[scale * ((i, p) == place) for p in range(width)] for i in range(n)] for place in places]
    else:
        modes = [table(width, density, scale) for _ in range(draw(st.integers(1, 4)))]
        modes[0][0][0] = scale / 3
    nominal = table(n + m, 1, fmpq(10) ** pick(0, 6, 11)) if draw(st.booleans()) else None
    level, error = pick(0, 0, 35, -35, -75, -160, -310), pick(fmpq(1, 10**6), 0, 0, fmpq(1, 10**3), 1)
    errors = [error * fmpq(10) ** level * rng.choice([0, 1, 1]) for _ in range(n + m)]
    rig = Rig(method, modes, nominal, errors, draw(st.sampled_from([1, fmpq(7, 20), 30])), additive)
    z = np.array([[rng.uniform(-1, 1) * 10.0**level for _ in range(count)] for _ in range(n + m)])
    if n + m > 1 and (gap := pick(None, 1e-6, 1e-12, 0.0)) is not None:
        row = modes[0][0]
        z[0] = -sum(float(row[p] / row[0]) * z[p] for p in range(1, n + m)) * (1 + gap)
    return log_of(rig, rng, z)


def assert_error_terms_hold(log, sums):
    """With a constant noise, b − Gθ is the log's inexactness alone, and must be within E in the norm of G⁻¹."""
    summary, w = log.rig.summary(sums), log.w * log.rig.bound
    theta = summary.moment.gram.solve(summary.visible.traces(w * w.transpose()))
    for fit, truth in ((summary.moment, theta), (summary.mean, w)):
        if fit:
            x = fit.b - fit.g * truth
            assert is_semidefinite(fit.g * (fit.scale**2 * fit.error) - x * x.transpose())
