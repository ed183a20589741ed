"""The assembled loop as one quantity runs over the real line (proofs/threshold.md)."""

from itertools import count, islice
from math import prod
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.parametric import Divisor, Parametric
from certkit.checker.core.rationals import diagonal_blocks, text
from certkit.checker.errors import InputError, Rejected, limit
from certkit.checker.loop.assembly import Assembly
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.controller import Controller
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.model import Model
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change
from certkit.numerics.middle import model_at, with_dead_times
from certkit.problem.values.entries import entry
from certkit.symbolic.one_value import residual, stability
from certkit.symbolic.polynomials import Table, common_multiple, interpolate

MAX_ENTRY_DEGREE = 64
Quotient = tuple[fmpq_poly, fmpq_poly]
_ONE = fmpq_poly([1])
_X = fmpq_poly([0, 1])


class Varied(NamedTuple):
    """The parameter at `axis`, or the share that `side` loses, or else the factor on the plant's noise."""

    name: str
    stated: tuple[fmpq, fmpq]
    axis: int | None = None
    side: Channel | None = None

    @property
    def is_level(self) -> bool:
        return self.axis is None and self.side is None

    def pinned(self, st: Statement, x: fmpq) -> dict[str, Any]:
        """The statement with this one value, and with no tolerance or requirement."""
        source = st.source | {"tolerance": "0", "require": {"rate": None, "cost": None}}
        if self.side:
            return source | {self.side.side: source[self.side.side] | {"loss": text(x)}}
        if self.is_level:
            rows = [[entry(f"({w})*{text(x)}", st.reader.names) for w in row] for row in source["noise"]["covariance"]]
            return source | {"noise": source["noise"] | {"covariance": rows}}
        point = {"lower": text(x), "upper": text(x)}
        return source | {"parameters": [p | point if p["name"] == self.name else p for p in source["parameters"]]}


class ParameterSweep:
    """One controller's loop. Every parameter that does not vary has one value.

    The loop is defined wherever none of `divisors` is zero. `unknowns` is the size of its second moment.
    """

    def __init__(self, statement: Statement, varied: Varied, gain: Any) -> None:
        self.statement = statement
        self.varied = varied
        self._controller = Controller(statement, gain)
        try:
            model, setting, change = self._parts(Parametric.axis(0))
            running = self._controller.running(setting)
        except Rejected:
            raise InputError("parameters: an entry divides by zero at the values that are fixed; change them") from None
        try:
            longer = with_dead_times(statement, model, setting)
            whole = statement.with_states(longer.mean.height)
            loop = Assembly(whole, self._controller.reading(longer), running, change, setting.divisors)
        except Rejected:
            raise InputError(
                f"controller: as {varied.name} varies, the plant and the controller both pass their input straight "
                "through, and that algebraic loop cannot be solved; if the real loop has a delay, state it"
            ) from None
        self._covariance, self.size = model.covariance, loop.size
        self.unknowns = loop.copies * loop.order * (loop.order + 1) // 2
        # Without any loss no burst begins, and the chain's state for one would count although it is never reached.
        self.divisors = [*map(_polynomial, setting.divisors), *([_X] if varied.side and varied.side.burst else [])]

    def is_defined(self, x: fmpq) -> bool:
        return all(divisor(x) != 0 for divisor in self.divisors)

    def is_admitted(self, x: fmpq) -> bool:
        """Whether there is such a noise, or such a link, at a value where the loop is defined."""
        if self.varied.axis is None:
            return bool(x >= 0 and (self.varied.side is None or x <= self.varied.side.most_loss))
        return is_semidefinite(self._parts(Parametric.of(x))[0].covariance.value)

    def step(self, x: fmpq | Parametric) -> Step:
        model, setting, change = self._parts(Parametric.of(x))
        return Step(self._controller, model, setting, change)

    def status(self, x: fmpq) -> str | None:
        """At a value where the loop is defined: stable, unstable or indefinite; None if it was not decided."""
        return stability(self.step(x)) if self.is_admitted(x) else "indefinite"

    @property
    def is_rational(self) -> bool:
        """Whether the loop is a rational function of the quantity with rational coefficients: no exponential is."""
        try:
            return not (self.statement.is_sampled and self.step(Parametric.axis(0)).model.rounding)
        except Rejected:
            return False

    def admission_blocks(self) -> list[Table]:
        """Matrices that are all semidefinite just where `is_admitted` holds."""
        if self.varied.axis is None:
            return [[[_X]], *([[[self.varied.side.most_loss - _X]]] if self.varied.side else [])]
        k = self.statement.k
        terms = self._covariance.terms.items()
        blocks = []
        denominator = prod(map(_polynomial, self._covariance.denominator.elements()), start=_ONE)
        numerators = [[_polynomial(tuple((m, c[a, b]) for m, c in terms)) for b in range(k)] for a in range(k)]
        for group in diagonal_blocks(numerators):
            part = [[cancelled(numerators[a][b], denominator) for b in group] for a in group]
            square = common_multiple([own for row in part for _, own in row]) ** 2
            blocks.append([[numerator * (square / own) for numerator, own in row] for row in part])
        return blocks

    def residual(self) -> tuple[Table, fmpq_poly]:
        """The polynomials q · (I − E*_K), on the entries of P, and q, which is zero only where a divisor is."""
        form = self.step(Parametric.axis(0)).fall()
        q = prod(map(_polynomial, form.denominator().elements()), start=_ONE)
        (degree,) = form.degrees({}, 1)
        what = "for an exact threshold, the degree of the second moment's dynamics"
        limit(degree, 4 * MAX_ENTRY_DEGREE, what)  # Nothing has been cancelled yet.
        nodes = list(islice(filter(self.is_defined, map(fmpq, count())), degree + 1))
        values = [(residual(self.step(x)) * q(x)).tolist() for x in nodes]
        table = [[interpolate(nodes, entry) for entry in zip(*row)] for row in zip(*values)]
        common = q
        for polynomial in (polynomial for row in table for polynomial in row):
            common = common.gcd(polynomial)
        table = [[polynomial / common for polynomial in row] for row in table]
        limit(max(polynomial.degree() for row in table for polynomial in row), MAX_ENTRY_DEGREE, what)
        return table, q / common

    def _parts(self, x: Parametric) -> tuple[Model, Setting, Change]:
        st = self.statement
        _, _, axis, side = self.varied
        change = Change()
        setting = Setting([x if i == axis else Parametric.of(lower) for i, (lower, _) in enumerate(st.box)], set())
        model = model_at(st, setting)
        if side:
            onset = x * (Parametric.of(1) - x).inverse(setting.divisors) * (1 / side.burst) if side.burst else x
            change = Change(onset=(side.side, onset))
        return model._replace(covariance=model.covariance * x) if self.varied.is_level else model, setting, change


def cancelled(numerator: fmpq_poly, denominator: fmpq_poly) -> Quotient:
    """The fraction in lowest terms, with a monic denominator."""
    common = numerator.gcd(denominator) * denominator.leading_coefficient()
    return numerator / common, denominator / common


def _polynomial(terms: Divisor) -> fmpq_poly:
    """On the first axis, a monomial is its power."""
    return sum((_X**power * coefficient for power, coefficient in terms), _ONE * 0)
