"""Rates and costs from mpmath and explicit Kronecker products, and short ways of stating problems."""

import json
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import sympy

EXAMPLES = Path(__file__).parent.parent / "examples"
CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
DIGITS = 120


def case(name):
    return next(path for path in (CASES / name, EXAMPLES / name) if path.exists())


def fractions(rows):
    return np.vectorize(Fraction, otypes=[object])(np.array(rows, dtype=object))


def precise(table):
    return mpmath.matrix([[mpmath.mpf(x.numerator) / x.denominator for x in row] for row in fractions(table)])


def operator(loops, moment):
    """Σ W_ab A_aᵀ ⊗ A_bᵀ, in fractions."""
    return sum(np.kron(a.T, b.T) * Fraction(w) for a, row in zip(loops, moment) for b, w in zip(loops, row))


def true_rate(loops, moment):
    with mpmath.workdps(DIGITS):
        table = operator(loops, moment)
        try:
            values = mpmath.eig(precise(table), left=False, right=False) if len(table) > 1 else precise(table)
        except RuntimeError:  # QR can stall on a defective matrix, whose distinct eigenvalues are simple roots of this.
            simple = sympy.Matrix(table).charpoly().sqf_part().all_coeffs()
            values = mpmath.polyroots([mpmath.mpf(c.p) / c.q for c in simple], maxsteps=2000, extraprec=1000)
        return Fraction(mpmath.nstr(max(abs(value) for value in values), DIGITS))


def true_cost(loops, moment, weight):
    """With X0 = I."""
    n = len(weight)
    with mpmath.workdps(DIGITS):
        p = mpmath.lu_solve(mpmath.eye(n * n) - precise(operator(loops, moment)), precise(weight.reshape(-1, 1)))
        return Fraction(mpmath.nstr(sum(p[i * (n + 1)] for i in range(n)), DIGITS))


def bound(result, rule):
    """The exact bound that a rule proves in the result's certificate, or None."""
    return next((Fraction(c["bound"]) for c in result.certificate["claims"] if c["rule"] == rule), None)


def claim(result, *rules):
    return next(c for c in result.certificate["claims"] if c["rule"] in rules)


def given(gain, **more):
    return {"controller": {"K": gain, "law": "u = Kx", **more}}


def float_loop(modes, moment, gain, weight=None):
    """The rate, and the cost with X0 = I, in doubles. The modes are [A, B], and `moment` is theirs."""
    through = np.vstack([np.eye(gain.shape[1]), gain])
    loops = np.array(modes) @ through
    table = sum(w * np.kron(a.T, b.T) for a, row in zip(loops, moment) for b, w in zip(loops, row))
    weight = through.T @ (np.eye(len(through)) if weight is None else weight) @ through
    p = np.linalg.solve(np.eye(len(table)) - table, weight.ravel()).reshape(weight.shape)
    return np.abs(np.linalg.eigvals(table)).max(), np.trace(p)


def true_figures(result, moment):
    """The rate and cost of the result's gain at this moment of w, or of (1, w) under a nominal mode."""
    problem = result.certificate["problem"]
    modes = fractions(([problem["nominal"]] if problem["nominal"] else []) + problem["modes"]).astype(float)
    q, r, cross = (fractions(problem["cost"][name]).astype(float) for name in "QRN")
    return float_loop(modes, moment, result.gain, np.block([[q, cross], [cross.T, r]]))
