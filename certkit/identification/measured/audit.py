"""The audit of a measured log under a controller. It can withhold a verdict, and never gives one.

A verdict can only agree with the best fit's loop. So each check fits the log in another way, and asks whether that
loop is stable too, or unstable too; and then the same of the requirements.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from certkit.checker.loop.family import Loop
from certkit.formats.messages import counted, listed
from certkit.identification.finding import Finding, not_run
from certkit.identification.measured.band import plants_in
from certkit.identification.measured.bandwidth import bandwidth, is_silent
from certkit.identification.measured.delays import Delays
from certkit.identification.measured.faults import FILTER_CURE
from certkit.identification.measured.fits import Arx, Fits, Fitted, LaggedRegression, samples_needed
from certkit.identification.measured.high_order import LongFits
from certkit.identification.measured.inputs import Filter
from certkit.identification.measured.requirements import STABILITY, Requirements
from certkit.identification.measured.ringing import FEWEST_ROWS, Mode, modes, upsetting
from certkit.identification.measured.rivals import Rival, Rivals
from certkit.identification.measured.sample import LogSample
from certkit.numerics.rational import approx

MOST_RUNS = 50
# A part excites the plant if, for each row, its set is at most this many times as wide in energy as the whole log's.
WIDEST_PART = 20
# A resonance that upsets the loop at this many times its fitted strength is an objection, and at this many a caveat.
RESONANCE_FACTORS = (1.15, 1.5)
# A lag with a longer delay than this, in samples, is more likely the test signal's own than a logger's.
LONGEST_LOGGED_LAG = 8
# A fit with this share of the stated form's error in prediction shows that form to be too simple.
FAR_BETTER = 0.5


class Audit:
    """Runs the checks of a measured log.

    `findings` has a line for each check. `caveats`, `rival_delay` and `doubted` are for the certificate's `data`.
    `rival_delay` lies outside the stated range, fits within the misfit, and disagrees about the loop. `doubted` names
    what the best fit meets, and a fit that predicts the log clearly better misses.
    """

    def __init__(self, loop: Loop, sample: LogSample, logs: Sequence[str]) -> None:
        st = self._st = loop.statement
        self._sample = sample
        self._best = Arx.best_of(loop.summary)
        self._logs = logs
        self._orders = st.noise.orders
        self._smoothing = st.noise.smoothing
        self._misfit = approx(st.noise.misfit)
        self._dt = None if st.dt is None else approx(st.dt)
        self._sums = loop.summary
        self._required = Requirements(loop)
        self._feedback = self._required.feedback
        self._missed = self._required.missed(self._best)
        self.is_stable = STABILITY not in self._missed
        self._same, self._other = ("a stable", "an unstable")[:: 1 if self.is_stable else -1]
        self.rival_delay: int | None = None
        self.caveats: list[str] = []
        self.doubted: list[str] = []
        self.notes: list[str] = []
        # What the checks find against a requirement, where they have nothing against stability.
        self._against_margins: list[str] = []
        self.findings = [self._delays(), self._less_smoothing(), self._parts()]
        if self.is_stable:
            self.findings += [self._fast_dynamics(), self._ringing()]
            self.findings += [self._margins()] if self._required.names else []
            self._bandwidth()

    @cached_property
    def may_refute(self) -> bool:
        """Not if the best fit's loop passes, or the set is seen to have plants of both kinds."""
        return bool(self._missed) and not any(map(self._disputed, plants_in(self._sums, self._st.noise.misfit)))

    def compare_predictions(self, sample: LogSample) -> None:
        """With other fits to this sample, which has no spikes."""
        rivals = Rivals(sample, self._best, self._smoothing)
        if not self._missed:
            if rival := rivals.against_a_certificate(lambda plant: bool(self._disputed(plant))):
                self._doubt(rival)
        elif not self.may_refute:
            return
        elif rival := rivals.against_a_refutation(lambda plant: bool(self._disputed(plant))):
            despiked = ", without the log's spikes," * (len(sample.age) < len(self._sample.age))
            words = (
                f"The best fit's loop {_fails(self._missed)}. But that with {rival}{despiked} predicts the log with "
                f"{_less(rival.error)} error, and its loop does not. Take the lines that `certkit identify` proposes; "
                "if these are they, log again with larger and faster steps."
            )
            self.findings.append(Finding("prediction", False, words))
        else:
            self.findings.append(Finding("prediction", True, "No fit that predicts the log better disagrees."))

    def _doubt(self, rival: Rival) -> None:
        """A far better fit with a stable loop is trusted on the margins. An unstable one may owe that to noise."""
        missed = self._disputed(rival.plant)
        words = f"The fit with {rival} predicts the log with {_less(rival.error)} error, and its loop {_fails(missed)}."
        if rival.error < FAR_BETTER and STABILITY not in missed:
            self.findings.append(Finding("margins", False, f"{words} Take the lines that `certkit identify` proposes."))
        else:
            self.doubted = missed
            self.notes.append(words)

    def restore(self, filters: dict[int, Filter]) -> Finding | None:
        """An objection if a filter that the logger may have put on an input would change the verdict."""
        for i, found in filters.items():
            is_plausible = found.is_average or found.delay <= LONGEST_LOGGED_LAG
            if is_plausible and not self._missed and (missed := self._disputed(self._best.behind(i, found.kernel))):
                words = (
                    f"The steps of the input {listed([self._st.inputs[i]])} are rounded, as by a filter with a delay "
                    f"of {found.delay:.2g} samples. If the logger did that, the real loop {_fails(missed)}."
                )
                return Finding("filter", False, f"{words} {FILTER_CURE}")
        return None

    def _disagrees(self, fitted: Fitted) -> bool:
        return self._feedback.is_stable(fitted.plant) != self.is_stable

    def _disputed(self, plant: Arx) -> list[str]:
        """The findings of the best fit's loop that this plant's contradicts, if that gives another verdict."""
        if not self._missed:
            return self._required.missed(plant)
        return [] if self._required.missed(plant, self._missed * self.is_stable) else self._missed

    def _best_in(self, fits: Fits) -> Fitted:
        return fits.best(self._orders.delays, self._orders.na, self._orders.nb)

    def _has_rows(self, fits: Fits, share: float = 0.5) -> bool:
        return fits.samples >= share * samples_needed(self._orders, self._smoothing)

    def _delays(self) -> Finding:
        delays = Delays(self._sample, self._orders, self._smoothing)
        if delays.longest < 3 * self._orders.delays[-1]:
            self.notes.append(f"The log's unbroken pieces are too short to try a delay above {delays.longest}.")
        if delays.better is None:
            near = (fitted for fitted in delays.outside if fitted.misfit(delays.inside) <= self._misfit)
            self.rival_delay = next((fitted.plant.delay for fitted in near if self._disagrees(fitted)), None)
        return delays.finding()

    def _less_smoothing(self) -> Finding:
        for width in sorted({self._smoothing // 2, self._smoothing // 4, 1} - {0, self._smoothing}, reverse=True):
            if self._disagrees(self._best_in(LaggedRegression(self._sample, self._orders, width).fits())):
                less = f"a smoothing of {width}" if width > 1 else "no smoothing"
                return Finding(
                    "smoothing",
                    False,
                    f"The best fit gives {self._same} loop, and with {less} {self._other} one. Either the smoothing "
                    "hides how fast the plant is, or noise spoils the other fit. Smooth less, or log again with larger "
                    "and faster changes of the input.",
                )
        words = "The log is not smoothed." if self._smoothing == 1 else "The best fits with less smoothing agree."
        return Finding("smoothing", True, words)

    def _parts(self) -> Finding:
        regression = LaggedRegression(self._sample, self._orders, self._smoothing)
        tested = 0
        whole = regression.fits()
        for name, rows in self._each_part(regression.run):
            if not self._has_rows(fits := regression.fits(rows), 0.4):
                continue
            fitted = self._best_in(fits)
            if _excites(fitted, whole.at(fitted.plant.delay, self._orders.na, self._orders.nb)):
                tested += 1
                if self._disagrees(fitted):
                    return Finding(
                        "parts",
                        False,
                        f"The best fit to the whole log gives {self._same} loop, and that to {name} {self._other} one. "
                        "The plant may have changed, or not be linear here. Log again at one operating point.",
                    )
                # The proof covers a plant in the set, so only one outside it can make the verdict wrong.
                is_outside = whole.misfit_of(fitted.plant, self._best_in(whole)) > self._misfit
                if self.is_stable and is_outside and (disputed := self._disputed(fitted.plant)):
                    self._against_margins.append(
                        f"The best fits to the whole log and to {name} disagree on whether the loop {_fails(disputed)}."
                        " The plant may have changed, or not be linear here. Log again at one operating point."
                    )
        if not tested:
            return not_run("parts", "no half or run of the log excites the plant enough to be fitted alone")
        return Finding(
            "parts", True, f"Fitted alone, the halves and runs that excite the plant agree ({tested} in all)."
        )

    def _each_part(self, run: Any) -> Iterator[tuple[str, slice]]:
        yield "its first half", slice(len(run) // 2)
        yield "its second half", slice(len(run) // 2, None)
        runs, edges, counts = np.unique(run, return_index=True, return_counts=True)
        if len(runs) > MOST_RUNS:
            self.notes.append(f"Of {counted(len(runs), 'run')}, the longest {MOST_RUNS} were fitted one by one.")
        for i in sorted(np.argsort(-counts, kind="stable")[:MOST_RUNS]) if len(runs) > 1 else ():
            log, row = self._sample.origins[runs[i]]
            yield f"the run at row {row:,} of {self._logs[log]}", slice(edges[i], edges[i] + counts[i])

    @cached_property
    def _long_fits(self) -> LongFits:
        return LongFits(self._sample, self._orders)

    def _fast_dynamics(self) -> Finding:
        if not self._long_fits.plants:
            return not_run("order", "the log is too short for a model of high order")
        order = self._long_fits.order
        if (angle := self._long_fits.swing(self._feedback)) is None:
            return Finding("order", True, f"A fit of order {order} to the unsmoothed log shows no firm instability.")
        return Finding(
            "order",
            False,
            f"The best fit gives a stable loop, but fits of order {order} to the unsmoothed log and to each half "
            f"give one that swings up at {frequency(angle, self._dt)}. The plant seems to have dynamics there that "
            "the stated orders leave out. Raise na and nb and smooth less, or lower the controller's gain there.",
        )

    @cached_property
    def _modes(self) -> list[Mode]:
        return list(modes(self._sample, self._best))

    def _ringing(self) -> Finding:
        if self._sample.age.max() < FEWEST_ROWS + self._best.history:
            return not_run("resonance", "the log's unbroken pieces are too short to show a sharp one")
        failing, near = (upsetting(self._modes, self._best, self._feedback, factor) for factor in RESONANCE_FACTORS)
        if mode := failing or near:
            where = frequency(abs(np.angle(mode.pole)), self._dt)
            words = f"The input makes the plant ring at {where}, which the best fit leaves out."
            if failing:
                return Finding(
                    "resonance",
                    False,
                    f"{words} With that resonance the loop is unstable, or very nearly so. Lower the controller's "
                    "gain there, as with a notch; or raise na and nb by 2, smooth less, and excite that frequency.",
                )
            self.caveats.append("resonance")
            self.notes.append(f"{words} The loop seems to bear that resonance, but not one half as strong again.")
        return Finding("resonance", True, "The unsmoothed residual shows no resonance that makes the loop unstable.")

    def _margins(self) -> Finding:
        for words in [*self._against_margins, *self._lost_margins()][:1]:
            return Finding("margins", False, words)
        return Finding(
            "margins", True, "The parts, the fits of high order and the resonances agree on the requirements."
        )

    def _lost_margins(self) -> Iterator[str]:
        """The last two checks again, under each change of gain or delay that the best fit's loop bears."""
        for name in () if self._missed else self._required.names:
            for feedback in (trial for trial in self._required.trials(name)[1:] if trial.is_real):
                mode = upsetting(self._modes, self._best, feedback, 1)
                if angle := abs(np.angle(mode.pole)) if mode else self._long_fits.swing(feedback):
                    yield (
                        f"The unsmoothed log shows {'a resonance' if mode else 'dynamics'} at "
                        f"{frequency(angle, self._dt)} that the best fit leaves out, and with which the loop "
                        f"{_fails([name])}. Raise na and nb and smooth less, or lower the controller's gain there."
                    )
                    return

    def _bandwidth(self) -> None:
        angle = bandwidth(self._feedback, self._best)
        inputs = enumerate(self._st.inputs, self._orders.p)
        if angle and (silent := [name for column, name in inputs if is_silent(self._sample, column, angle)]):
            self.notes.append(
                f"The loop acts up to about {frequency(angle, self._dt)}, where the log's {listed(silent)} hardly "
                "moves. There the verdict leans on the stated orders; log again with abrupt steps."
            )


def _fails(missed: list[str]) -> str:
    return "is unstable" if STABILITY in missed else f"misses the required {listed(missed)}"


def _less(share: float) -> str:
    return f"{100 * (1 - share):.2g}% less"


def _excites(part: Fitted, whole: Fitted) -> bool:
    signals = np.linalg.svd(part.gram_root @ np.linalg.inv(whole.gram_root), compute_uv=False)[-1]
    return bool(min(1, part.misfit(whole)) ** 2 <= WIDEST_PART * signals**2 and signals > 1e-4)


def frequency(angle: float, dt: float | None) -> str:
    """Radians a sample, in words."""
    return f"{angle / (2 * np.pi * dt):.3g} Hz" if dt else f"{angle / (2 * np.pi):.3g} cycles a sample"
