"""The confidence set of a learned model, proved from the sums by its method, in the forms that the rules use."""

from typing import Any

from flint import arb, fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, fraction, positive
from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import matrix, symmetric
from certkit.checker.errors import require
from certkit.checker.loop.moments import MomentBound
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty import chernoff
from certkit.checker.uncertainty.base import Moments
from certkit.checker.uncertainty.method import PRECISION, Method
from certkit.checker.uncertainty.regression import Regression, Summary


class ConfidenceSet:
    """With the stated confidence the noise is under `upper_moments`, and its operator is above that of `lower_moments`.

    The second moment is between `estimate` ± `shape`, and below the Chernoff bound if the witness has one.
    """

    def __init__(self, statement: Statement, summary: Summary, witness: Any) -> None:
        noise, k = statement.noise, statement.k
        self.source = witness
        self.checklist = Checklist(noise.method)
        fields(witness, "moment mean split lower_split" if summary.mean else "moment", "confidence_set", "chernoff")
        self.estimate, self.shape = self._prove(noise.estimator, summary.moment, witness["moment"])
        self.least = self.estimate - self.shape
        self.most = self.estimate + self.shape
        if "chernoff" in witness:
            self.most = chernoff.upper_moment(noise, summary, witness["chernoff"], self.checklist)
        self._mean: tuple[fmpq_mat, fmpq_mat] | None = None
        self.upper_moments = MomentBound([fmpq(0)] * k, self.most, None)
        tau = fmpq(0)
        if summary.mean:
            self._mean = mu, c = self._prove(noise.estimator, summary.mean, witness["mean"])
            t = positive(witness["split"], "split")
            tau = fraction(witness["lower_split"], "lower_split")
            require(t <= 1, "split: it is above 1")
            covariance_bound = self.most - mu * mu.transpose() * (1 - t) + c * (1 / t - 1)
            self.upper_moments = MomentBound(mu.entries(), covariance_bound, c)
        self.lower_moments = self.enclosing(tau)[0]

    def enclosing(self, tau: fmpq) -> tuple[Moments, Moments]:
        """Moments whose operators are below and above the true one on all P ⪰ 0 (proofs/learned_floor.md).

        With a nominal mode, τ must lie between 0 and 1.
        """
        if self._mean is None:
            zero = [fmpq(0)] * self.estimate.nrows()
            return Moments(zero, self.least, fmpq(0)), Moments(zero, self.most, fmpq(0))
        mu, c = self._mean
        lower, upper = (
            Moments((mu / (1 + shift)).entries(), w + c / shift - mu * mu.transpose() / (1 + shift), 1 + shift)
            for w, shift in ((self.least, -tau), (self.most, tau))
        )
        return lower, upper

    def _prove(self, method: Method, fit: Regression, witness: Any) -> tuple[fmpq_mat, fmpq_mat]:
        """The estimate Ŵ with B, or μ̂ with C."""
        name = fit.name
        rows, word, *_ = fields(witness, f"estimate radius {method.fields}", fit.name)
        estimate = matrix([rows], 1, fit.k, name).transpose() if fit.is_mean else symmetric(rows, fit.k, name)
        radius = positive(word, f"{name}.radius")
        shape, least = method.prove(fit, fit.coordinates(estimate), radius, witness, self.checklist)
        with precision(PRECISION):
            require(arb(radius) > least, f"{name}: the radius {word:.40} is not above {least.str(12, radius=False)}")
        return estimate, shape
