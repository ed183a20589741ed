"""What is said of a plant that is fitted to a measured log. No probability is involved, so none is spoken of."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import islice, product
from typing import Any, ClassVar

from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import matrix
from certkit.checker.errors import Rejected
from certkit.report.content.wording import Drawing, Rank, Wording
from certkit.report.numbers import exact, float_below, nearest, outward
from certkit.report.text import clipped, counted, listed

_DEFAULT_MISFIT = fmpq(3, 2)
_MOST_TERMS = 24
_MOST_PLOTTED = 4
_CAVEATS = {
    "resonance": "The log shows a resonance that the fit leaves out, and the loop has little margin against it.",
    "levels": "An input takes only two values in the log, so a dead zone or a saturation could not have shown.",
    "few_levels": "An input takes only a few values in the log, so a dead zone or a saturation could not have shown.",
    "filter": "The steps of an input are rounded in the log. If the logger filtered that column alone, the real loop "
    "has more delay than the fit.",
    "smooth": "The noise of an output has passed through a filter. If the controller does not read it through the same "
    "one, the fit is of another plant.",
}
# What is said of the findings that a doubt bears on.
_DOUBTS = {
    "later": "{} would not survive one more sample of delay, which an input column that is one row late would hide. "
    "Check how the log's columns are aligned, or add a sample to the delay under [actuator].",
    "sooner": "{} would not survive one sample less of delay. If a sample under [actuator] is only a precaution, "
    "check how the log's columns are aligned, and certify without it too.",
    "prediction": "{} would not stand with a fit of another form that predicts the log clearly better. Take the orders "
    "that `certkit identify` proposes, or log again with larger and faster steps.",
}


class MeasuredWording(Wording):
    result_keys = ("misfit",)
    objections: ClassVar[dict[str, str]] = {
        "excitation": "The inputs do not excite the plant. Log again with steps of your own or, for a step in the "
        "first rows, state at_rest.",
        "feedback": "An input mostly follows the outputs, as in routine closed-loop operation. Log again with larger "
        "steps of the set-point.",
        "filter": "An input's column seems to have passed through the logger's filter. Log the command itself.",
        "compression": "An output was compressed, and most of its rows filled in. Export the raw values.",
        "cleaning": "An output was cleaned by a zero-phase filter, or runs ahead of a late input. Use the raw, aligned "
        "columns.",
        "delay": "A delay outside the stated range fits the log better. Widen nk.",
        "smoothing": "The best fit with less smoothing disagrees about the loop. Smooth less, or log again with larger "
        "and faster steps.",
        "parts": "The best fit to a half or a run of the log disagrees about the loop. Log again at one "
        "operating point.",
        "order": "A fit of high order finds the loop unstable. Raise na and nb, or lower the gain.",
        "resonance": "The log shows a resonance that the fit leaves out, and that upsets the loop. Raise na and "
        "nb by 2, or lower the gain there.",
        "prediction": "A fit that predicts the log better does not refute the loop. Take the lines that `certkit "
        "identify` proposes.",
        "margins": "Another fit to the log disagrees about a requirement. Raise the orders, or log again at one "
        "operating point.",
    }

    @property
    def ranges(self) -> list[str]:
        return ["every plant that fits the log"]

    @property
    def size(self) -> list[str]:
        return ["a fitted plant", counted(self.statement.m, "input")]

    def result_values(self) -> dict[str, Any]:
        refuted = self.verified.bounds.get("refuted_misfit")
        fit = self.verified.document["provenance"].get("fit")
        stable = fit.get("stable") if isinstance(fit, dict) else None
        if "misfit_lower" in self.verified.bounds or refuted is not None:
            stable = refuted is None
        return {
            "refuted_misfit": None if refuted is None else float_below(refuted),
            "best_delay": self.best_delay,
            "best_fit_stable": stable if isinstance(stable, bool) else None,
        }

    @cached_property
    def best_delay(self) -> int | None:
        """None if the sums determine no best fit."""
        try:
            return self.verified.summary.best_delay
        except Rejected:
            return None

    def stability(self) -> str:
        v, stated = self.verified, self.noise.misfit
        sense = "mean-square " * any(side.is_random for side in self.statement.channels)
        stable, unstable = f"{sense}stable", f"{sense}unstable"
        if v.summary.objections:
            return ""
        if v.findings["stability"] != "inconclusive":
            key, state = ("misfit_lower", stable) if v.is_stable else ("refuted_misfit", unstable)
            most = self._figure(key) if v.bounds.get(key, 0) > stated else exact(stated)
            gains = ", and every gain within the tolerance" * bool(v.loop.tolerance and v.is_stable)
            return (
                f"The closed loop is {state} with every plant that fits the log within a misfit of {most}{gains}. "
                f"The problem asks for {exact(stated)}, and the best fit has 1."
            )
        sentences = [f"Neither stability nor instability is proved at the stated misfit of {exact(stated)}."]
        for key, state in (("misfit_lower", stable), ("refuted_misfit", unstable)):
            if key in v.bounds:
                plants = f"every plant within a misfit of {self._figure(key)}" if v.bounds[key] > 1 else "the best fit"
                sentences.append(f"The loop is {state} with {plants}.")
        if v.bounds.get("misfit_upper", stated + 1) <= stated:
            sentences.append(
                f"This plant fits the log within a misfit of {self._figure('misfit_upper')}, and its loop is "
                f"{unstable}: {'; '.join(self._equations(*self.unstable_plant))}."
            )
        return " ".join(sentences)

    def conditions(self) -> list[str]:
        v = self.verified
        assumed = "It is assumed that the real plant fits within the stated misfit, which no log can show."
        unread = "The logs were not replayed: the data summary is taken as given."
        return [assumed] * (v.findings["stability"] != "inconclusive") + [unread] * (not v.replayed)

    def warnings(self) -> list[str]:
        """A replay adds what today's audit finds in the log of a certificate that is older than the finding."""
        v, later = self.verified, self.verified.later_findings
        if v.findings["stability"] == "inconclusive":
            return []
        sentences = [
            f"Today's audit, which is newer than this certificate, would withhold its verdict. {self.objections[code]}"
            for code in later.get("objections", [])
        ]
        # A refutation does not rest on what was proved beside it.
        standing = "refuted" if v.verdict == "refuted" else "proved"
        for kind, names in (v.summary.doubts | later.get("doubts", {})).items():
            if decided := [name for name in dict.fromkeys(names) if v.findings[name] == standing]:
                sentences.append(_DOUBTS[kind].format(self._subject(decided)))
        if (delay := v.summary.rival_delay) is not None:
            sentences.append(
                f"The verdict rests on the stated range of delays: a delay of {delay} also fits the log within the "
                f"misfit, and gives {'an unstable' if v.is_stable else 'a stable'} loop."
            )
        sentences += [_CAVEATS[code] for code in dict.fromkeys(v.summary.caveats + later.get("caveats", []))]
        bold = "A misfit below the default of 1.5 makes it a bolder assumption that the real plant is in the set."
        return sentences + [bold] * (self.noise.misfit < _DEFAULT_MISFIT)

    def _subject(self, names: list[str]) -> str:
        if "stability" in names:
            return "The verdict" if self.verified.verdict != "inconclusive" else "The proof of stability"
        words = [
            clipped(name.replace("_", " ", name.partition(".")[0].count("_")).replace(".", " of ", 1), 60)
            for name in names
        ]
        return f"What is proved of the required {listed(words)}"

    def scope(self) -> list[str]:
        _, _, na, nb, delays = self.noise.orders
        late = f"{delays[0]} to " * (len(delays) > 1) + counted(delays[-1], "sample")
        return [
            f"Every ARX plant with na = {na}, nb = {nb} and a delay of {late} whose residual on the smoothed log is at "
            f"most {exact(self.noise.misfit)} times the best fit's. That ratio is its misfit."
        ]

    def data(self) -> list[str]:
        sums, noise = self.verified.summary, self.noise
        words = counted(sums.samples, "sample")
        words += (
            f", smoothed by three moving averages of {noise.smoothing} rows" if noise.smoothing > 1 else ", unsmoothed"
        )
        words += f", without the first {counted(noise.skip, 'row')} of each log" * bool(noise.skip)
        sentences = [f"{words}.", *self._cleaning()]
        if self.best_delay is None:
            return sentences
        share = (100 * (1 - 1 / noise.misfit**2)).floor()
        return [
            *sentences,
            f"The best fit has a delay of {self.best_delay}.",
            f"A real plant of this form is in the set if at most {share}% of its smoothed disturbance's energy "
            f"mimics the logged signals{', in each combination of the outputs' * (self.statement.n > 1)}.",
        ]

    def _cleaning(self) -> Iterator[str]:
        drift, spikes, rest = self.noise.cleaning
        names = [clipped(name, 40) for name in self.statement.outputs + self.statement.inputs]

        def each(numbers: list[fmpq | None]) -> str:
            return listed([f"{exact(x)} for {name}" for name, x in zip(names, numbers) if x is not None])

        if drift:
            yield f"Against drift, every column has lost its moving average over {drift:,} rows."
        if spikes and any(spikes):
            yield (
                f"Left out as spikes: {counted(self.verified.summary.left_out, 'row')}, where a value lies further "
                f"from the median of five rows than {each(spikes)}."
            )
        if rest is not None:
            stated = f", but at {each(rest)}" if any(x is not None for x in rest) else ""
            yield f"The rig is taken to have rested up to each run's first row in use, at that row's values{stated}."

    def plant(self) -> list[str]:
        if self.best_delay is None:
            return ["The log determines no best fit."]
        equations = self._equations(self.best_delay, self.verified.summary.fits[self.best_delay].theta)
        return [f"The best fit, rounded and without its offset, is {equations[0]}", *equations[1:]]

    def ranks(self) -> Iterator[Rank]:
        if self.best_delay is not None:
            gram = self.verified.summary.fits[self.best_delay].gram
            yield Rank("Directions of the regressor that the log excites", gram.nrows(), gram.ncols(), gram)

    def no_plots(self) -> str:
        return "the log determines no best fit" * (self.best_delay is None)

    def plots(self) -> dict[str, Drawing]:
        from certkit.report.plots import measured

        wanted: dict[str, Drawing] = {}
        for i in range(min(self.statement.n, _MOST_PLOTTED) if measured.has_excerpt(self.verified) else 0):
            wanted[f"the prediction of output {i + 1}"] = partial(measured.prediction, i)
            wanted[f"the residual of output {i + 1}"] = partial(measured.residual, i)
        for i, j in islice(product(range(self.statement.n), range(self.statement.m)), _MOST_PLOTTED):
            for part in ("gain", "phase"):
                wanted[f"the {part} from input {j + 1} to output {i + 1}"] = partial(measured.band, part, i, j)
        return wanted

    def drawn_plant(self) -> tuple[Any, str]:
        sums = self.verified.summary
        return sums.model(sums.best_delay, sums.fits[sums.best_delay].theta), "the best fit"

    @property
    def unstable_plant(self) -> tuple[int, fmpq_mat]:
        """The delay and Θ of the plant that is proved to give an unstable loop."""
        claim = self.verified.theorems["misfit_upper"].claim
        orders = self.noise.orders
        delay = matrix([[claim["delay"]]], 1, 1, "delay")[0, 0]
        return int(delay.p), matrix(claim["plant"], orders.p, orders.regressors, "plant")

    def _figure(self, key: str) -> str:
        return outward(self.verified.bounds[key], key == "misfit_upper", [self.noise.misfit], 4)

    def _equations(self, delay: int, theta: fmpq_mat) -> list[str]:
        st, (_, _, na, nb, _) = self.statement, self.noise.orders
        outputs, inputs = ([clipped(name, 40) for name in names] for names in (st.outputs, st.inputs))
        if theta.nrows() * theta.ncols() > _MOST_TERMS:
            return [f"a delay of {delay}, and too many coefficients to show for {listed(outputs[:_MOST_TERMS])}"]
        signals = [f"{name}(t-{lag})" for lag in range(1, na + 1) for name in outputs]
        signals += [f"{name}(t-{lag})" for lag in range(delay, delay + nb) for name in inputs]
        equations = []
        for name, row in zip(outputs, theta.tolist()):
            terms = " ".join(
                f"{'-' if x < 0 else '+'} {abs(nearest(x)):.8g} {signal}" for x, signal in zip(row, signals)
            )
            equations.append(f"{name}(t) = {terms.removeprefix('+ ')}")
        return equations
