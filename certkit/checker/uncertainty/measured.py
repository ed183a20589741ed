"""Every ARX plant that fits a measured log nearly as well as the best one does (proofs/measured.md)."""

from functools import cached_property
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.fields import choice, fields, items, whole
from certkit.checker.core.inequalities import Form, System
from certkit.checker.core.parametric import Parametric, picking, repeated, zeros
from certkit.checker.core.rationals import number, symmetric
from certkit.checker.errors import Rejected, limit, require
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.model import Model
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.base import Uncertainty

MAX_REGRESSORS = 48
MAX_LAGGED_SIGNALS = 200
MAX_DELAY = 200
MAX_SMOOTHING = 2_000
MAX_DRIFT = 20_000
# Every logged number is below this in size.
LARGEST = 10**24
# A logged number counts in whole units of 2^-GRID_BITS.
GRID_BITS = 84
OBJECTIONS = (
    *("excitation", "feedback", "filter", "compression", "cleaning"),
    *("delay", "smoothing", "parts", "order", "resonance", "prediction", "margins"),
)
CAVEATS = ("resonance", "levels", "few_levels", "filter", "smooth")
# A finding may change with a sample more of delay, with a sample less, or with a fit that predicts the log better.
DOUBTS = ("later", "sooner", "prediction")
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
# Each is listed if `noise` has the field of its name.
CLEANING_SENTENCES = {
    "drift": "The slow part that is taken out of every column is a disturbance. Slower than that, the plant keeps to "
    "the same equation.",
    "spikes": "The rows that are left out as spikes are faults of the measurement, and no behaviour of the plant.",
    "at_rest": "Before each run the rig was at rest, up to the first row that is neither skipped nor incomplete, with "
    "every signal at its stated value or else at that of this row. A step from a stated value came at this very row.",
}


class Orders(NamedTuple):
    """y(t) = Θz(t) + d(t) with p outputs and m inputs. z holds y(t−1) … y(t−na), then u(t−nk) … u(t−nk−nb+1).

    The log's sums are over v(t), which holds y(t) … y(t−na), and then every u(t−i) that one of the delays reads.
    """

    p: int
    m: int
    na: int
    nb: int
    delays: range

    @property
    def regressors(self) -> int:
        return self.p * self.na + self.m * self.nb

    @property
    def input_lags(self) -> range:
        return range(self.delays.start, self.delays.stop + self.nb - 1)

    @property
    def width(self) -> int:
        return self.p * (self.na + 1) + self.m * len(self.input_lags)

    def z_in_v(self, delay: int) -> list[int]:
        inputs = self.p * (self.na + 1) + self.m * (delay - self.delays.start)
        return [*range(self.p, self.p * (self.na + 1)), *range(inputs, inputs + self.m * self.nb)]

    def states(self, delay: int) -> int:
        """The state holds y(t) … y(t−na+1), and then u(t−1) … u(t−nk−nb+2)."""
        return self.p * self.na + self.m * (delay + self.nb - 2)

    def realisation(self, delay: int) -> tuple[list[int], list[int]]:
        """The places in (x, u) of z(t+1), and of the entries of the next state that follow y(t+1)."""
        outputs = self.p * self.na
        n = self.states(delay)
        m = self.m
        inputs = [*range(n, n + m), *range(outputs, n)]
        return [*range(outputs), *inputs[m * (delay - 1) :]], [*range(outputs - self.p), *inputs[: n - outputs]]


class Cleaning(NamedTuple):
    """What is done to a log beside smoothing it. The lists have an entry, which may be None, for each column.

    `drift` is the width of a moving average that is taken off every column, or 0. `spikes` says how far a value may
    lie from the median around it. `rest` holds the values before each run, where None is that of the run's first row.
    """

    drift: int = 0
    spikes: list[fmpq | None] | None = None
    rest: list[fmpq | None] | None = None

    @staticmethod
    def read(source: dict[str, Any], columns: int) -> "Cleaning":
        drift = whole(source["drift"], 2**31, "noise.drift") if "drift" in source else 0
        require(drift >= 2 or "drift" not in source, "noise.drift: it is below 2")
        limit(drift, MAX_DRIFT, "the rows of the drift")
        spikes, rest = (_by_column(source, key, columns) for key in ("spikes", "at_rest"))
        require(all(x is None or x > 0 for x in spikes or ()), "noise.spikes: a limit is not positive")
        return Cleaning(drift, spikes, rest)

    def history(self, orders: Orders, smoothing: int) -> int:
        """A sample needs so many unbroken rows before its own."""
        return 3 * (smoothing - 1) + max(0, self.drift - 1) + max(orders.na, orders.input_lags[-1])


def _by_column(source: dict[str, Any], key: str, columns: int) -> list[fmpq | None] | None:
    if key not in source:
        return None
    require(isinstance(source[key], list) and len(source[key]) == columns, f"noise.{key}: one entry for each column")
    numbers = [None if word is None else number(word, f"noise.{key}") for word in source[key]]
    require(all(x is None or abs(x) < LARGEST for x in numbers), f"noise.{key}: a number is too large")
    return numbers


class ArxFit(NamedTuple):
    """The least-squares Θ̂ at one delay, with G and S(Θ̂) as means over the smoothed log."""

    theta: fmpq_mat
    gram: fmpq_mat
    residual: fmpq_mat

    def residual_of(self, theta: fmpq_mat) -> fmpq_mat:
        return self.residual + (theta - self.theta) * self.gram * (theta - self.theta).transpose()


class Ellipsoid(NamedTuple):
    """Every Δ with ΔGΔᵀ ⪯ Ω. `leverage` is the matrix of the form zᵀG⁻¹z on (x, u, 1)."""

    omega: Parametric
    leverage: Parametric
    rows: Parametric

    def bound(self, system: System, s: Form, copies: int) -> Form:
        p, width = self.omega.height, self.leverage.height
        room = s.through(repeated(self.omega, copies)) * -1
        total = Form(copies * width)
        for copy in range(copies):
            scale = system.unknown(f"multiplier{copy}", 1)
            system.demand(scale, "the multiplier λ")
            room += _times(scale, self.omega).through(picking(range(copy * p, (copy + 1) * p), room.size))
            total += _times(scale, self.leverage).through(picking(range(copy * width, (copy + 1) * width), total.size))
        system.demand(room, "λΩ − ΩSΩ")
        return total


def _times(scalar: Form, table: Parametric) -> Form:
    rows = [picking([i], table.height) for i in range(table.height)]
    return Form(table.height, [term for row in rows for term in scalar.between(row, row @ table).terms])


def read_doubts(source: Any, statement: Statement) -> dict[str, list[str]]:
    """For each kind of doubt, the findings that it bears on."""
    fields(source, "", "data.doubts", " ".join(DOUBTS))
    findings = ["stability", *statement.required]
    lists = {kind: source.get(kind, []) for kind in DOUBTS}
    require(all(isinstance(names, list) for names in lists.values()), "data.doubts: expected lists")
    return {kind: [choice(name, findings, "data.doubts") for name in names] for kind, names in lists.items()}


class LogSums:
    """The `data` section. `sums` is Σ vvᵀ over the smoothed log, less each run's mean, in units of the grid."""

    def __init__(self, noise: "Measured", data: Any) -> None:
        names = "samples objections caveats rival_delay sums" + " left_out" * (noise.cleaning.spikes is not None)
        samples, objections, caveats, rival, sums, *left_out = fields(data, names, "data", "doubts")
        self.source, self.orders = data, noise.orders
        self.objections = [choice(word, OBJECTIONS, "data.objections") for word in items(objections, 100, "objections")]
        # The audit's warnings. No claim rests on them, but a replay finds out if one was removed.
        self.caveats = [choice(word, CAVEATS, "data.caveats") for word in items(caveats, 100, "caveats")]
        self.rival_delay = None if rival is None else whole(rival, 2**31, "data.rival_delay")
        self.doubts = read_doubts(data.get("doubts", {}), noise.statement)
        self.left_out = whole(left_out[0], 2**63, "data.left_out") if left_out else 0
        self.samples = whole(samples, 2**63, "data.samples")
        require(self.samples > 0, "data.samples: there is none")
        self.sums = symmetric(sums, self.orders.width, "data.sums")
        self.unit = fmpq(1, self.samples * noise.smoothing**6 * max(1, noise.cleaning.drift) ** 2 * 4**GRID_BITS)

    @cached_property
    def fits(self) -> dict[int, ArxFit]:
        return {delay: self._fit(delay) for delay in self.orders.delays}

    @cached_property
    def best_delay(self) -> int:
        """The shortest of those whose residual has the least determinant."""
        return min(self.fits, key=lambda delay: self.fits[delay].residual.det())

    def allowance(self, misfit: fmpq) -> fmpq_mat:
        """misfit² S*."""
        require(misfit >= 1, "a misfit is below 1")
        return self.fits[self.best_delay].residual * misfit**2

    def delays(self, misfit: fmpq) -> list[int]:
        """Those at which some plant fits within this misfit."""
        return [delay for delay, fit in self.fits.items() if is_semidefinite(self.allowance(misfit) - fit.residual)]

    def models(self, misfit: fmpq) -> list[Model]:
        """One for each of those delays."""
        fits, allowance = self.fits, self.allowance(misfit)
        return [self.model(delay, fits[delay].theta, allowance - fits[delay].residual) for delay in self.delays(misfit)]

    def model(self, delay: int, theta: fmpq_mat, omega: fmpq_mat | None = None) -> Model:
        """One plant or, with Ω, all those around it."""
        p, n = self.orders.p, self.orders.states(delay)
        z, stored = (picking(places, n + self.orders.m + 1) for places in self.orders.realisation(delay))
        newest = picking(range(p), n).T
        older = picking(range(p, n), n).T
        mean = newest @ Parametric.of(theta) @ z + older @ stored
        model = Model(mean, [], zeros(0, 0), picking(range(p), z.width))
        if omega is None:
            return model
        leverage = z.T @ Parametric.of(self.fits[delay].gram.inv()) @ z
        return model._replace(mismatch=Ellipsoid(Parametric.of(omega), leverage, newest))

    def _fit(self, delay: int) -> ArxFit:
        def part(rows: Any, columns: Any) -> fmpq_mat:
            return fmpq_mat([[self.sums[i, j] for j in columns] for i in rows]) * self.unit

        y, z = range(self.orders.p), self.orders.z_in_v(delay)
        gram, cross = part(z, z), part(z, y)
        require(is_semidefinite(gram, strict=True), f"data.sums: G ≻ 0 is false at the delay {delay}")
        theta = gram.solve(cross).transpose()
        residual = part(y, y) - theta * cross
        require(is_semidefinite(residual), f"data.sums: S ⪰ 0 is false at the delay {delay}")
        return ArxFit(theta, gram, residual)


class Measured(Uncertainty):
    """The problem's `states` only repeat its outputs: each delay has a realisation of its own."""

    kind = "measured"
    fields = "na nb nk smoothing skip misfit"
    from_logs = True
    has_modes = False
    optional_fields = "drift spikes at_rest"

    def __init__(self, statement: Statement, source: dict[str, Any]) -> None:
        super().__init__(statement, source)
        st = statement
        stated = st.has_nominal or st.k or st.additive is not None or st.source.keys() & {"output", "time"}
        require(not stated, "a measured plant has no matrices, and is discrete")
        require(not (st.box or st.has_cost), "a measured plant has no parameters and no cost")
        require(st.m > 0 and st.reads_outputs, "a measured plant has inputs, and its controller reads the outputs")
        require(st.states == st.outputs, "the states of a measured plant are its outputs")
        require(isinstance(source["nk"], list) and len(source["nk"]) == 2, "noise.nk: expected two delays")
        words = [source["na"], source["nb"], source["smoothing"], *source["nk"]]
        na, nb, self.smoothing, shortest, longest = (whole(word, 2**31, "noise") for word in words)
        require(min(na, nb, self.smoothing, shortest) >= 1, "noise: an order, the smoothing or a delay is zero")
        require(shortest <= longest, "noise.nk: the range is empty")
        self.orders = Orders(st.n, st.m, na, nb, range(shortest, longest + 1))
        limit(self.smoothing, MAX_SMOOTHING, "the smoothing")
        limit(longest, MAX_DELAY, "the longest delay")
        limit(self.orders.regressors, MAX_REGRESSORS, "na × outputs + nb × inputs")
        limit(self.orders.width, MAX_LAGGED_SIGNALS, "the number of signals at all their lags")
        self.skip = whole(source["skip"], 2**63, "noise.skip")
        self.misfit = number(source["misfit"], "noise.misfit")
        require(self.misfit >= 1, "noise.misfit: it is below 1")
        self.cleaning = Cleaning.read(source, st.n + st.m)

    def summary(self, data: Any) -> LogSums:
        return LogSums(self, data)

    def confidence_set(self, summary: Any, witness: Any) -> Any:
        raise Rejected("a measured plant has no confidence set")

    def assumptions(self, has_set: bool) -> dict[str, str]:
        return SENTENCES | {key: sentence for key, sentence in CLEANING_SENTENCES.items() if key in self.source}

    def models(self, loop: Loop, setting: Setting) -> list[Model]:
        return loop.summary.models(self.misfit)
