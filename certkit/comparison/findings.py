"""From the pass over a log to a verdict, and the sentences that go with it."""

import math

from certkit.comparison.causes import Cause, causes
from certkit.comparison.changes import MOST_NUMBERS, Changes, SuspectFactor
from certkit.comparison.power import GROSS, PLANTED, Power, power
from certkit.comparison.rounding import rounding
from certkit.comparison.start import Replayed, least_rows
from certkit.comparison.tally import Tally
from certkit.report.text import capital, counted, listed

MOST_NAMED = 8


class Findings:
    """The verdict of a comparison, in words.

    `sentences` explain the verdict, `warnings` limit a match, and `notes` say how the test was made.
    """

    def __init__(self, tally: Tally, changes: Changes, tolerance: float, at_rest: bool) -> None:
        self.tally = tally
        self.changes = changes
        self.tolerance = tolerance
        self.shares = dict(zip(changes.columns.watched, (tally.largest * tolerance).tolist()))
        self.verdict, self.reason = "untested", ""
        self.sentences: list[str] = []
        self.warnings: list[str] = []
        self.causes: list[Cause] = []
        self.rounding: str | None = None
        self.aligned: bool | None = None
        self.notes = self._on_the_start(at_rest)
        if tally.worst is None:
            least = counted(least_rows(tally.program), "row")
            self.reason = f"No start can be fitted and tested on fewer than {least} without a break; log more."
        elif tally.first:
            self._explain(tally.worst, at_rest)
        else:
            self._weigh(tally.worst)

    def _explain(self, worst: Replayed, at_rest: bool) -> None:
        tally, first = self.tally, self.tally.first
        assert first
        digits = next((n for n in range(6, 17) if f"{first.logged:.{n - 1}g}" != f"{first.computed:.{n - 1}g}"), 17)
        self.verdict = "differs"
        self.reason = (
            f"{first.signal} first differs in row {first.row} of {tally.log.source.name}: the log has "
            f"{first.logged:.{digits}g}, and the stated controller gives {first.computed:.{digits}g}."
        )
        self.sentences.append(self._largest())
        if len(worst.misfit) < least_rows(tally.program):
            self.sentences.append("There are too few rows without a break to look for a cause.")
            return
        self.causes = causes(self.changes, worst, at_rest)
        where = self._where([worst])
        for i, cause in enumerate(self.causes):
            extent = "It would agree" if cause.run.agrees else "Most of the difference would go"
            self.sentences.append(f"{'Or' if i else extent + where} if {cause.words}.")
        if self.causes:
            if all(map(self._shifts_the_loop, self.causes)):
                self.aligned = False
            return
        self.rounding = rounding(tally.program, worst, tally.scale)
        if self.rounding:
            enough = _rounded_up(1.5 * max(self.shares.values()))
            self.sentences.append(
                f"{capital(self.rounding)} can explain this{where}, and no one shift, sign, factor, number or method "
                f"does. If that rounding is meant, compare with a tolerance of {enough:g}."
            )
        else:
            self.sentences.append(
                f"Rounding does not explain this{where}, nor does one shift, sign, factor, number or method. Look for "
                "an equation or a limit that differs, and log more of the controller's signals to see which."
            )
            if lines := tally.limited_at_first:
                self.sentences.append(
                    f"The difference begins where the limit in the line of {' or '.join(lines[:MOST_NAMED])} is "
                    "reached or left, so see what the code does with its integrals there."
                )

    def _shifts_the_loop(self, cause: Cause) -> bool:
        st = self.changes.stated.statement
        return any(name in st.read or name in st.inputs for name in cause.shifted)

    def _weigh(self, worst: Replayed) -> None:
        tally, watched = self.tally, self.changes.columns.watched
        idle = {
            name: "is always at its limit" if not is_free else "is constant"
            for name, is_free, low, high in zip(watched, tally.is_ever_free, tally.log.low, tally.log.high)
            if not is_free or low == high
        }
        facts = listed([f"{name} {fact}" for name, fact in idle.items()])
        if len(idle) == len(watched):
            self.reason = f"In this log {facts}, so a wrong equation could pass. Log a run in which the signals move."
            return
        if 2 * tally.compared < tally.log.reading.rows:
            self.reason = (
                f"Only {tally.compared:,} of {counted(tally.log.reading.rows, 'row')} could be compared, so most of "
                "the log is not tested. Log every signal at every sample, or leave out a column that has gaps."
            )
            return
        runs = [run for _, run in tally.lively]
        found = power(self.changes, runs)
        where = self._where(runs)
        if not found.could_fail:
            self.reason = (
                f"Nothing that the controller reads or holds would be noticed{where} if it were {PLANTED * GROSS:.0%} "
                "off. Log a run in which the signals move, or lower the tolerance."
            )
            return
        if hidden := [factor for factor in found.hidden if factor.number]:
            self.reason = (
                f"The log agrees only from a fitted start, which{where} could make up for a wrong value of "
                f"{_named(hidden)}. Log from rest, or log the state that integrates, or a run in which more moves."
            )
            return
        self.verdict = "match"
        tested = [name for name in watched if name not in idle]
        self.reason = (
            f"{listed(tested)} in {tally.log.source.name} {'agrees' if len(tested) == 1 else 'agree'} with the stated "
            f"controller in {counted(tally.compared, 'row')}."
        )
        self.sentences.append(self._largest())
        self.rounding = rounding(tally.program, worst, tally.scale)
        if self.rounding:
            self.sentences.append(f"{capital(self.rounding)} can explain that.")
        elif max(self.shares.values()) > 1e-9 and (small := causes(self.changes, worst, False)):
            self.warnings.append(f"The difference is more than rounding, and most of it would go if {small[0].words}.")
        self.warnings += [f"{facts}, which tests little."] * bool(idle)
        self._on_blind_spots(found, where)
        self.aligned = True if found.shows_shift else None

    def _on_blind_spots(self, found: Power, where: str) -> None:
        tally, changes = self.tally, self.changes
        if absent := [name for name in changes.stated.statement.inputs if name not in changes.columns.watched]:
            self.warnings.append(f"The log lacks {listed(absent)}, so what reaches the plant there is not tested.")
        if found.hides_offset:
            self.warnings.append(
                f"A constant that the code adds to {' or '.join(found.hides_offset)} could pass for the fitted start. "
                "A log from rest rules that out."
            )
        if found.other_methods:
            self.warnings.append(f"With method = {' or '.join(found.other_methods)} it would agree too{where}.")
        blind = [x for x in found.hidden + found.unnoticed if not (x.number and x.number.is_end_of_limit)]
        if blind:
            self.sentences.append(f"An error of {PLANTED:.0%} would not be noticed{where} in {_named(blind)}.")
        if changes.has_more_numbers:
            self.sentences.append(f"Only the first {MOST_NUMBERS} numbers were tried for whether an error would show.")
        ends = [
            f"{end:g} in the line {clip.line}"
            for clip, reached in zip(tally.program.limits.values(), tally.ends_reached.T)
            for end, is_reached in zip(clip[:2], reached)
            if not is_reached
        ]
        if ends:
            self.sentences.append(f"These limits are not tested, for want of rows that reach them: {_some(ends)}.")

    def _largest(self) -> str:
        name = max(self.shares, key=self.shares.__getitem__)
        i = self.changes.columns.watched.index(name)
        amount = float(self.tally.largest[i] * self.tally.scale.allowed[i])
        if self.shares[name] > 1e50:
            return f"On this log's signals, the stated controller lets {name} grow without bound."
        whole = "range" if self.tally.log.high[i] > self.tally.log.low[i] else "constant value"
        share = f", or {self.shares[name]:.2g} of its {whole}" if self.tally.log.high[i] or whole == "range" else ""
        return f"The largest difference is {amount:.2g} in {name}{share}; the tolerance is {self.tolerance:g}."

    def _on_the_start(self, at_rest: bool) -> list[str]:
        tally, notes = self.tally, []
        if tally.is_restarted:
            notes.append(
                "The controller is unstable without its plant, so rounding errors grow in a replay. Its state is "
                "fitted afresh wherever they have."
            )
        elif tally.fitted_starts and at_rest:
            gaps = counted(tally.fitted_starts, "gap")
            notes.append(f"Each run starts at rest. After {gaps} in the log, the controller's state was fitted to it.")
        elif tally.fitted_starts:
            which = "" if tally.starts == 1 else f" in {tally.fitted_starts:,} of {tally.starts:,} unbroken stretches"
            notes.append(
                f"The log does not agree from rest{which}, so the start of the controller's "
                f"{counted(tally.program.order, 'state')} was fitted to it. How the code starts is not tested. "
                "If it starts at rest, say so with --at-rest."
            )
        elif tally.program.order and tally.compared:
            notes.append("The controller starts at rest, and nothing is fitted.")
        if tally.left_out and tally.compared:
            self.warnings.append(
                f"Left out {counted(tally.left_out, 'row')}, too few or too much at a limit to fit a start to."
            )
        if missing := tally.log.reading.rows - tally.log.count:
            self.warnings.append(
                f"Left out {counted(missing, 'row')} with a missing value. A NaN that the code computed looks the same."
            )
        st = self.changes.stated.statement
        if st.tolerance:
            notes.append("controller.tolerance is not applied: the log is held against the gain K itself.")
        if st.source.keys() & {"sensor", "actuator"}:
            notes.append("[sensor] and [actuator] are not applied: the log is taken as what the code read and wrote.")
        return notes

    def _where(self, runs: list[Replayed]) -> str:
        """The rows that were looked at closely, unless they are all."""
        count = sum(len(run.misfit) for run in runs)
        if count == self.tally.compared:
            return ""
        rows = runs[0].piece.rows
        return f" in rows {rows[0]} to {rows[-1]}" if len(runs) == 1 else f" in the {count:,} liveliest rows"


def _named(factors: list[SuspectFactor]) -> str:
    return _some([x.words if x.number or len(x.sources) > 1 else f"the scale of {x.words}" for x in factors])


def _some(words: list[str]) -> str:
    return listed(words[:MOST_NAMED] + [f"{len(words) - MOST_NAMED} more"] * (len(words) > MOST_NAMED))


def _rounded_up(share: float) -> float:
    unit = 10 ** math.floor(math.log10(share))
    return float(f"{math.ceil(share / unit) * unit:.1g}")
