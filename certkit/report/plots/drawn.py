"""Which loops the plots show, and their means in doubles, from the checker's own assembly."""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.parametric import Parametric, blocks, eye, picking, zeros
from certkit.checker.core.rationals import number
from certkit.checker.kernel import Verified
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.model import Model, with_moments
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import ALL_INPUTS, Change
from certkit.numerics.middle import nominal
from certkit.report.content.bounds import is_missed, key_of, label, quantity_of, split
from certkit.report.content.explanation import Explanation
from certkit.report.content.margin_table import rows
from certkit.report.content.members import at_the_middle, claim_of, order_of, point_of, signal_of, where
from certkit.report.content.randomness import is_random
from certkit.report.content.requirements import deciding_bound
from certkit.report.content.signals import COLUMNS, with_rows
from certkit.report.numbers import nearest
from certkit.report.plots.doubles import approx
from certkit.report.plots.late_loop import LateLoop
from certkit.report.plots.mean_loop import MeanLoop
from certkit.report.text import capital

MEAN_ONLY = "It shows the mean over all that is random, which can look safer than the mean square is."
MOST_STATES = 150
_MOST_WORST = 2
# Three fit on a sheet.
_MOST_SIGNALS = 24


def drawn_signals(v: Verified) -> tuple[list[str], list[str]]:
    """Those with a row, or else one; and those for which there is no room, which are the last that miss nothing."""
    found = rows(v)
    if not found:
        return [_worst_signal(v)], []
    kept = {row.signal for row in sorted(found, key=lambda row: (row.mark != "missed", not row.mark))[:_MOST_SIGNALS]}
    return [row.signal for row in found if row.signal in kept], [row.signal for row in found if row.signal not in kept]


def obstacle(explanation: Explanation) -> str:
    """Why the mean loop cannot be drawn; empty if it can."""
    v, st = explanation.verified, explanation.verified.statement
    if st.noise.has_modes and not (st.has_nominal or st.noise.is_known):
        return "the model has no A and B, and the noise no known mean"
    if order_of(v) > MOST_STATES and not is_by_frequency(v):
        return f"it has more than {MOST_STATES} states"
    return explanation.wording.no_plots()


def is_by_frequency(v: Verified) -> bool:
    """Whether the loops are `LateLoop`s, since their dead times take too many states."""
    st = v.statement
    fits = st.is_analogue or not (st.has_late_states or is_random(st))
    return bool(st.m and v.loop.has_dead_time and fits and order_of(v) > MOST_STATES)


class Drawn:
    """The loops that the plots show: the worst members that the certificate names, and then the middle one.

    They are broken at `signal`. By default it is the worst one, or empty if the plant has no input.
    """

    def __init__(self, explanation: Explanation, signal: str | None = None) -> None:
        self.explanation = explanation
        self.verified = explanation.verified
        self.signal = _worst_signal(self.verified) if signal is None else signal

    def name(self, kind: str) -> str:
        """That of a margin's bounds at the signal."""
        return f"{kind}.{self.signal}"

    @cached_property
    def is_by_frequency(self) -> bool:
        return is_by_frequency(self.verified)

    @cached_property
    def nominal(self) -> Any:
        middle = at_the_middle(self.verified)
        return self._loop({}, "nominal" if self._worst or middle else "the loop", middle)

    @cached_property
    def loops(self) -> list[Any]:
        v, worst = self.verified, []
        for words, key in self._worst.items():
            figure = label(v, split(key)[0].partition(".")[0])
            worst.append(self._loop(claim_of(v, key)["at"], f"worst for the {figure}", words))
        return [*worst, self.nominal]

    def worst_for(self, name: str) -> int:
        """The place in `loops` of the member on which a margin's bad side is proved, or else of the first."""
        key = key_of(name, quantity_of(name).bad_side)
        words = where(self.verified, key) if key in self.verified.bounds else ""
        return list(self._worst).index(words) if words in self._worst else 0

    @cached_property
    def _worst(self) -> dict[str, str]:
        """The words for each worst member, and the key of the bound that names it. Those that miss come first."""
        v, found = self.verified, dict[str, str]()
        own = {self.name(kind): COLUMNS[kind].requirement for kind in ("phase", *COLUMNS)}
        for i, band in enumerate(v.statement.bands, 1):
            names = zip(band.at, v.limited(f"loop_gain.{i}"))
            own |= {name: f"loop_gain.{i}" for at, name in names if at == self.signal}
        own |= {
            kind: quantity_of(kind).requirement for kind in ("dead_time", "delay") if self.signal in v.statement.inputs
        }
        limits = {name: v.statement.required.get(requirement) for name, requirement in own.items()}
        missed = [name for name, limit in limits.items() if limit is not None and is_missed(v, name, limit)]
        first, rest = ([key_of(name, quantity_of(name).bad_side) for name in names] for names in (missed, own))
        deciding = [key] if (key := deciding_bound(v)) and signal_of(v, key) in (None, self.signal) else []
        for key in [*first, *deciding, *rest, "rate_lower", "decay_upper"] if v.statement.noise.has_modes else []:
            if key in v.bounds and len(found) < _MOST_WORST and (words := where(v, key)):
                found.setdefault(words, key)
        return found

    @property
    def words(self) -> list[str]:
        """Which loops the curves are of."""
        sentences = [f"{capital(loop.label)}: the loop{loop.words}." for loop in self.loops[:-1]]
        if words := self.loops[-1].words:
            sentences.append(f"{'Nominal:' if sentences else 'It is'} the loop{words}.")
        sentences += ["The curves leave out the unmodelled dynamics."] * bool(self.verified.statement.unmodelled)
        return sentences + [MEAN_ONLY] * is_random(self.verified.statement)

    def _loop(self, at: dict[str, Any], name: str, words: str) -> MeanLoop | LateLoop:
        v, st = self.verified, self.verified.statement
        setting = Setting([Parametric.of(x) for x in point_of(v, at)], set())
        model, more = self._model(at, setting)
        port = v.loop.ports.get(self.signal, ALL_INPUTS)
        if self.is_by_frequency:
            return LateLoop(v.loop, setting, port, name, words)
        step = Step(nominal(v.loop.controller), model, setting, Change(disturbance="before", port=port))
        size, width, mean_zeta = step.loop.size, step.loop.width, step.mean_zeta
        # Under bursts the state has a copy for each state of the links, and the signals are sums over those.
        shares = [a * b for a, b in product(*(side.stationary for side in st.channels))]
        drive = picking(range(size, width), width).T @ blocks([[eye(step.loop.port_width) * x] for x in shares])
        driven = blocks([[picking(range(size), width).T, drive]]) if st.m else eye(width)
        columns = mean_zeta @ driven
        z = approx((blocks([[step.loop.z_of_zeta] * len(shares)]) @ columns).value)
        motion = approx((step.mean @ columns).value)
        u = sum(approx((b.port @ driven * b.weight).value) for b in step.loop.branches if not b.draws)
        y = approx(step.model.output.value) @ z if st.outputs else z[: st.n]
        dt = None if st.is_analogue else nearest(st.dt or fmpq(1))
        late = max(nearest(term.time.value[0, 0]) for term in st.late(setting)) if st.has_dead_time else 0.0
        return MeanLoop(motion[:, :size], motion[:, size:], np.asarray(u), y, dt, name, words + more, late)

    def _model(self, at: dict[str, Any], setting: Setting) -> tuple[Model, str]:
        st, learned = self.verified.statement, self.verified.loop.learned
        if not st.noise.has_modes:
            model, name = self.explanation.wording.drawn_plant()
            return model, f" with {name}"
        if learned:
            mean = Parametric.of(fmpq_mat(1, st.k, learned.upper_moments.mean))
            words = " with the estimated mean"
        elif "mean" in at:
            mean = Parametric.of(fmpq_mat(1, st.k, [number(x) for x in at["mean"]]))
            words = ""
        else:
            mean, words = st.over(setting).mean, ""
        return with_moments(st.noise.bare_model(setting), mean, zeros(0, 0))._replace(modes=[]), words


def _worst_signal(v: Verified) -> str:
    """The one that misses a requirement by most; else the row with the least phase margin, or gain margin."""
    if (key := deciding_bound(v)) and (signal := signal_of(v, key)):
        return signal
    for kind, side in product(("phase", "gain_up", "gain_down", "disk"), ("lower", "upper")):
        if found := [signal for signal in with_rows(v) if f"{kind}.{signal}_{side}" in v.bounds]:
            least = min(v.bounds[f"{kind}.{signal}_{side}"] for signal in found)
            return next(signal for signal in found if v.bounds[f"{kind}.{signal}_{side}"] == least)
    return next(iter(v.loop.required_signals), "")
