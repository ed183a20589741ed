"""The ARX plants that fit a measured log within a misfit (docs/format/measured.md)."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ..errors import limit, require
from ..inequalities import Demands, Form, minus, on
from ..matrices import ONE, ZERO, Matrix, definite, determinant, diagonal, mix, semidefinite, solve, times, transpose
from ..plant import Model
from ..rational import Rational, choose, constant, stacked
from ..statement import Statement
from ..syntax import fields, items, number, symmetric, text, whole
from ..tables import Axes
from .base import Kind

OBJECTIONS = "excitation feedback filter compression cleaning delay smoothing parts order resonance prediction margins"
CAVEATS = "resonance levels few_levels filter smooth"
SENTENCES = {
    "model": "The real plant is in the set: it is linear, has the stated orders and one of the stated delays, and fits "
    "the smoothed log within the stated misfit of the best fit. No log can show that this is so.",
    "service": "In service the plant is as it was in the log, and nothing saturates. The controller runs at the "
    "log's sample time. It reads the logged outputs and drives the logged inputs, in the log's units, with no further "
    "delay, loss or noise but what is stated.",
    "alignment": "The log's columns are aligned in time, and filtered, as the controller sees them: a row holds the "
    "outputs that it reads at one sample and the inputs that it then writes. No fit can show that this is so.",
    "disturbance": "The plant's offset and its own disturbance are bounded. So is their effect on a stable loop, "
    "which no figure includes.",
}
CLEANING_SENTENCES = {
    "drift": "The slow part that is taken out of every column is a disturbance. Slower than that, the plant keeps to "
    "the same equation.",
    "spikes": "The rows that are left out as spikes are faults of the measurement, and no behaviour of the plant.",
    "at_rest": "Before each run the rig was at rest, up to the first row that is neither skipped nor incomplete, with "
    "every signal at its stated value or else at that of this row. A step from a stated value came at this very row.",
}


class Around(NamedTuple):
    """Every Δ with ΔGΔᵀ ⪯ Ω. `z` takes the regressor out of (x, u, 1)."""

    Omega: Rational
    G_inverse: Rational
    z: Rational
    rows: Rational

    def bound(self, demands: Demands, S: Form, copies: int) -> Form:
        def in_copy(scale: Form, copy: int, M: Rational, of: Rational) -> Form:
            """λ times the form M, of what `of` takes out of this copy."""
            part = of @ choose(range(copy * of.width, (copy + 1) * of.width), copies * of.width)
            return [term for i in range(M.height) for term in on(scale, part.take([i]), M.take([i]) @ part)]

        room = minus(on(S, self.Omega.copies(copies)))
        paid = Form()
        p = self.Omega.height
        for copy in range(copies):
            demands.add(scale := demands.unknown(f"multiplier{copy}", 1), "a multiplier")
            room += in_copy(scale, copy, self.Omega, choose(range(p), p))
            paid += in_copy(scale, copy, self.G_inverse, self.z)
        demands.add(room, "the bound on S")
        return paid


class Measured(Kind):
    """A lagged signal is named by ("y", lag, i) or ("u", lag, j), with the lag counted from the sample it explains."""

    fields = "na nb nk smoothing skip misfit"
    from_logs = True
    has_modes = False
    optional_fields = "drift spikes at_rest"

    def __init__(self, problem: Statement, source: dict[str, Any]) -> None:
        super().__init__(problem, source)
        require(problem.all_random and not problem.k and problem.additive is None, "a measured plant has no matrices")
        require(not (problem.continuous or problem.names or problem.has_cost), "it has no time, parameters or cost")
        require(problem.m > 0 and problem.reads_outputs, "it has inputs, and its outputs are read")
        require(problem.states == problem.outputs, "its states are its outputs")
        counts = [source["na"], source["nb"], source["smoothing"], *items(source["nk"], 2)]
        self.na, self.nb, self.smoothing, first, last = counts = [whole(x, 2**31, "an order") for x in counts]
        require(min(counts) >= 1 and first <= last, "orders, smoothing and delays are at least 1, and there is a delay")
        limit(self.smoothing, 2_000, "the smoothing")
        limit(last, 200, "a delay")
        limit(self.na * problem.n + self.nb * problem.m, 48, "the regressors")
        self.delays = range(first, last + 1)
        self.v = self.lagged("y", range(self.na + 1)) + self.lagged("u", range(first, last + self.nb))
        limit(len(self.v), 200, "the lagged signals")
        whole(source["skip"], 2**63, "skip")
        self.misfit = number(source["misfit"])
        require(self.misfit >= 1, "the misfit is >= 1")
        self.cleaning = [key for key in CLEANING_SENTENCES if key in source]
        self.drift = 1
        if "drift" in source:
            self.drift = whole(source["drift"], 2**31, "the drift")
            require(self.drift >= 2, "the drift has at least 2 rows")
            limit(self.drift, 20_000, "the rows of the drift")
        for key, above in (("spikes", 0), ("at_rest", -(10**24))):
            for entry in items(source[key], problem.n + problem.m) if key in source else ():
                require(entry is None or above < number(entry) < 10**24, f"each entry of {key} is null, or in range")

    def lagged(self, letter: str, lags: range) -> list[tuple[str, int, int]]:
        return [(letter, lag, i) for lag in lags for i in range(self.problem.n if letter == "y" else self.problem.m)]

    def regressor(self, delay: int) -> list[tuple[str, int, int]]:
        return self.lagged("y", range(1, self.na + 1)) + self.lagged("u", range(delay, delay + self.nb))

    def read_logs(self, data: Any, confidence_set: Any) -> None:
        fields(
            data, "samples objections caveats rival_delay sums" + " left_out" * ("spikes" in self.cleaning), "doubts"
        )
        samples = whole(data["samples"], 2**63, "the samples")
        whole(data.get("left_out", "0"), 2**63, "the rows left out")
        for names in fields(data.get("doubts", {}), "", "later sooner prediction").values():
            for name in items(names):
                text(name, "stability", *self.problem.required)
        limit(len(items(data["objections"])), 100, "objections")
        self.objections = [text(word, *OBJECTIONS.split()) for word in data["objections"]]
        limit(len(items(data["caveats"])), 100, "caveats")
        require(all(word in CAVEATS.split() for word in data["caveats"]), "each caveat is a known one")
        if data["rival_delay"] is not None:
            whole(data["rival_delay"], 2**31, "the rival delay")
        require(samples > 0, "there is a sample")
        self.sums = symmetric(data["sums"], len(self.v))
        self.unit = ONE / (samples * self.smoothing**6 * self.drift**2 * 2**168)
        require(confidence_set is None, "a measured plant has no confidence set")

    def assumptions(self) -> dict[str, str]:
        return SENTENCES | {key: CLEANING_SENTENCES[key] for key in self.cleaning}

    def moments(self, delay: int) -> Matrix:
        """The mean of (y, z)(y, z)ᵀ."""
        places = [self.v.index(name) for name in self.lagged("y", range(1)) + self.regressor(delay)]
        return [[self.sums[i][j] * self.unit for j in places] for i in places]

    def residual(self, delay: int, Theta: Matrix) -> Matrix:
        """S(Θ, delay)."""
        d = [unit + [-x for x in row] for unit, row in zip(diagonal([ONE] * len(Theta)), Theta)]
        return times(times(d, self.moments(delay)), transpose(d))

    @cached_property
    def fits(self) -> dict[int, tuple[Matrix, Matrix, Matrix]]:
        """Θ̂, G and S(Θ̂) at each delay."""
        found, p = {}, self.problem.n
        for delay in self.delays:
            rows = self.moments(delay)[p:]
            require(definite(G := [row[p:] for row in rows]), "G > 0")
            Theta = transpose(solve(G, [row[:p] for row in rows]))
            require(semidefinite(S := self.residual(delay, Theta)), "S >= 0")
            found[delay] = Theta, G, S
        return found

    def room(self, misfit: Fraction, S: Matrix) -> Matrix:
        """misfit² S* − S."""
        require(misfit >= 1, "a misfit is >= 1")
        return mix((misfit**2, self.least), (-1, S))

    @cached_property
    def least(self) -> Matrix:
        return min((S for _, _, S in self.fits.values()), key=lambda S: determinant(S) if definite(S) else ZERO)

    def models(self, axes: Axes) -> list[Model]:
        return self.within(self.misfit)

    def within(self, misfit: Fraction) -> list[Model]:
        rooms = {delay: self.room(misfit, S) for delay, (_, _, S) in self.fits.items()}
        return [self.plant(delay, self.fits[delay][0], room) for delay, room in rooms.items() if semidefinite(room)]

    def plant(self, delay: int, Theta: Matrix, Omega: Matrix | None = None) -> Model:
        p, G = self.problem.n, self.fits[delay][1]
        x = self.lagged("y", range(1, self.na + 1)) + self.lagged("u", range(2, delay + self.nb))
        places = x + self.lagged("u", range(1, 2))
        z = choose(map(places.index, self.regressor(delay)), len(places) + 1)
        older = choose([places.index((letter, lag - 1, i)) for letter, lag, i in x[p:]], z.width)
        model = Model(stacked([constant(Theta, len(G)) @ z], [older]), [], choose(range(p), z.width))
        if Omega is None:
            return model
        G_inverse = constant(solve(G, diagonal([ONE] * len(G))), len(G))
        return model._replace(mismatch=Around(constant(Omega, p), G_inverse, z, choose(range(p), len(x)).T))
