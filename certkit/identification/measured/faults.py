"""The checks of a log that need neither orders nor a controller. `identify` and `certify` share them."""

from collections.abc import Iterator

from certkit.checker.loop.statement import Statement
from certkit.formats.messages import listed
from certkit.identification.finding import Finding
from certkit.identification.measured.excitation import MOSTLY, following, is_pure_feedback, starts_with_its_steps
from certkit.identification.measured.inputs import Filter, filter_of, levels
from certkit.identification.measured.outputs import compression, explained
from certkit.identification.measured.sample import LogSample

# A logger averages a few rows. Longer ramps are as likely to be the test signal itself.
LONGEST_LOGGED_AVERAGE = 16
_OWN_SIGNAL = "Log again with a signal of your own, such as random steps, added to each input or set-point."
FILTER_CURE = (
    "Log the command as the controller writes it, or pass the outputs through the same filter. If the rig really got "
    "these rounded steps, log again with abrupt ones."
)


def excitation(st: Statement, sample: LogSample, is_singular: bool) -> Finding:
    """`is_singular` says that the checker found G singular at some delay."""
    fed_back = [name for i, name in enumerate(st.inputs) if is_pure_feedback(sample, st.n, st.n + i)]
    words = "The inputs do not excite the plant:"
    if fed_back:
        cause = f"{listed(fed_back)} follows from the outputs, as under pure feedback."
        return Finding("excitation", False, f"{words} {cause} {_OWN_SIGNAL}")
    if not is_singular:
        return Finding("excitation", True, "No input is a mere function of the outputs.")
    history = st.noise.cleaning.history(st.noise.orders, st.noise.smoothing)
    early = [name for i, name in enumerate(st.inputs) if starts_with_its_steps(sample, st.n + i, history)]
    if early and st.noise.cleaning.rest is None:
        cause = f"{listed(early)} moves only in the first rows, and the first sample needs {history:,} rows before it."
        cure = "If the rig was at rest before the log began, say so with at_rest = true under [data]."
        return Finding("excitation", False, f"{words} {cause} {cure} Otherwise log again, with later steps.")
    cause = "one of the lagged signals is an exact combination of the others."
    return Finding("excitation", False, f"{words} {cause} {_OWN_SIGNAL} In a log without noise, lower orders may do.")


class Faults:
    """What the logger or the experiment did to a log that excites the plant.

    `caveats` has a sentence for each word that the certificate lists as a warning. `filters` holds, by input, those
    that may be the logger's or the rig's, so that it takes the controller to say whether they matter.
    `no_refutation` is the objection to a refutation from this log, if there is one.
    """

    def __init__(self, st: Statement, sample: LogSample) -> None:
        self._st, self._sample = st, sample
        self._outputs = [explained(sample, st.n, i) for i in range(st.n)]
        self.caveats: dict[str, str] = {}
        self.filters: dict[int, Filter] = {}
        self.no_refutation: Finding | None = None
        compressed = list(self._compressed())
        self.findings = [
            _finding("feedback", self._fed_back(), "Each input has a large part of its own."),
            _finding("filter", self._filtered(), "No input shows a logger's moving average."),
            _finding("compression", iter(compressed), "No output shows a historian's compression."),
        ]
        # Either of those faults also shapes the output's noise, and is the cause to name.
        if not (compressed or self.findings[0].failed):
            self.findings.append(_finding("cleaning", self._cleaned(), "No output shows a filter that looks ahead."))
        self._few_levels()

    def _fed_back(self) -> Iterator[str]:
        for i, name in enumerate(self._st.inputs):
            if (found := following(self._sample, self._st.n, self._st.n + i)) is None:
                continue
            words = (
                f"The input {listed([name])} mostly follows the outputs, as in routine closed-loop operation: they "
                f"leave only {100 * found.deviation:.2g}% of its deviation. A fit then learns the controller and the "
                "load, and not the plant. Log again with steps of the set-point or the input that move the output more "
                "than the load does."
            )
            self.no_refutation = Finding("feedback", False, words)
            if found.is_within(MOSTLY):
                yield words

    def _filtered(self) -> Iterator[str]:
        for i, name in enumerate(self._st.inputs):
            if (found := filter_of(self._sample, self._st.n + i)) is None:
                continue
            is_shared = all(output and output.shares(found.kernel) for output in self._outputs)
            if found.is_average and len(found.kernel) <= LONGEST_LOGGED_AVERAGE and not is_shared:
                yield (
                    f"Each step of the input {listed([name])} is a ramp of {len(found.kernel)} rows, as after a moving "
                    f"average that the outputs have not had. That hides a delay of {found.delay:.2g} samples from the "
                    f"fit. {FILTER_CURE}"
                )
                continue
            self.filters |= {} if is_shared else {i: found}
            self.caveats["filter"] = (
                f"The steps of the input {listed([name])} are rounded, as by a filter with a delay of "
                f"{found.delay:.2g} samples. If the logger did that to this column alone, the fit lacks that delay."
            )

    def _compressed(self) -> Iterator[str]:
        shapes = {"interpolated": "runs in straight lines between corners", "held": "stands still between jumps"}
        for i, name in enumerate(self._st.outputs):
            if how := compression(self._sample, self._st.n, i):
                yield (
                    f"The output {listed([name])} {shapes[how]}, as after a historian's compression: most rows were "
                    f"{how}, and not measured. Export the raw values, or log again with compression and its dead band "
                    "turned off."
                )

    def _cleaned(self) -> Iterator[str]:
        raw = "Use the raw column: `smoothing` removes noise without harm, since it treats all columns alike."
        for name, output in zip(self._st.outputs, self._outputs):
            if output and (i := output.foreseen) is not None:
                yield (
                    f"The output {listed([name])} answers the steps of {listed([self._st.inputs[i]])} before they "
                    "come. It was cleaned by a zero-phase filter, such as filtfilt or a centred average, or the "
                    f"input's column is late. {raw} If the input's column is late, move it up."
                )
            elif output and output.is_cut_off:
                yield (
                    f"The noise of the output {listed([name])} ends abruptly above some frequency, as after cleaning "
                    f"by a zero-phase filter such as filtfilt. That takes the plant's fast response out too. {raw}"
                )
            elif output and output.is_filtered:
                self.caveats["smooth"] = (
                    f"The noise of the output {listed([name])} has passed through a filter. If the controller does not "
                    "read it through the same one, use the raw column."
                )

    def _few_levels(self) -> None:
        """Any curve through two points is a line, and a symmetric limiter keeps three on one."""
        counts = {name: levels(column) for name, column in zip(self._st.inputs, self._sample.values[:, self._st.n :].T)}
        exact = {
            name: len(set(column.tolist())) for name, column in zip(counts, self._sample.values[:, self._st.n :].T)
        }
        for word, names in (
            ("levels", [name for name in counts if exact[name] == 2]),
            ("few_levels", [name for name in counts if counts[name] and exact[name] != 2]),
        ):
            if names:
                many = "two" if word == "levels" else "a few"
                self.caveats[word] = (
                    f"In the log {listed(names)} takes only {many} values. The fit has the mean slope between them, "
                    "and the real one may be steeper in places. Log with many levels to find out."
                )


def _finding(check: str, faults: Iterator[str], otherwise: str) -> Finding:
    """It names the first column that has the fault."""
    first, *_ = [*faults, None]
    return Finding(check, first is None, first or otherwise)
