"""An upper bound on the second moment whose cost in samples is the square of the noise bound (proofs/chernoff.md)."""

from typing import Any

from flint import arb, fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields
from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import block, identity, inner, number, symmetric
from certkit.checker.errors import require
from certkit.checker.uncertainty.method import PRECISION
from certkit.checker.uncertainty.regression import Summary

# The values of p = 1 − exp(−t). They share the probability equally, so that one may be chosen after the log is seen.
CHOICES = (fmpq(1, 4), fmpq(1, 2), fmpq(4, 5), fmpq(19, 20))


def odds(noise: Any) -> fmpq:
    """k/δ, for one value of p."""
    return noise.statement.k * len(CHOICES) / ((1 - noise.confidence) * noise.estimator.unspent)


def weighted_total(noise: Any, summary: Summary, z: fmpq_mat, p: fmpq) -> arb:
    """An enclosure of tr(ZR), which is at least tr(Z Σ AᵢWAᵢ) for Z ⪰ 0."""
    size = inner(z, identity(z.nrows()))
    seen = inner(z, summary.cc)
    require(seen >= 0, "chernoff: no log has these sums")
    with precision(PRECISION):
        observed = (arb(seen).sqrt() + arb(summary.squared_errors * size).sqrt()) ** 2
        return (arb(1 / (1 - p)).log() * observed + arb(noise.bound**2 * size) * arb(odds(noise)).log()) / arb(p)


def upper_moment(noise: Any, summary: Summary, witness: Any, checklist: Checklist) -> fmpq_mat:
    """The witness's W̄, proved to be ⪰ W."""
    require(noise.estimator.unspent > 0, f"chernoff: the method {noise.method} leaves no probability for it")
    k = noise.statement.k
    word, weight, bound = fields(witness, "p Z bound", "chernoff")
    p = number(word, "chernoff.p")
    z = symmetric(weight, k, "chernoff.Z")
    bound = symmetric(bound, k, "chernoff.bound")
    require(p in CHOICES, f"chernoff.p: {word:.40} is not one of {', '.join(map(str, CHOICES))}")
    checklist.semidefinite(z, "Chernoff bound: Z")
    test = block([[bound, identity(k)], [identity(k), summary.sandwich(z)]])
    checklist.semidefinite(test, "Chernoff bound: [W̄, I; I, Σ AᵢZAᵢ]")
    with precision(PRECISION):
        require(weighted_total(noise, summary, z, p) < 1, "chernoff: tr(ZR) is not below 1")
    return bound
