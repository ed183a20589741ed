"""What a verified result says, in sentences. The terminal, HTML, Markdown and notebook forms all show it."""

import hashlib
from functools import cached_property
from typing import Any

from certkit.checker.kernel import Verified
from certkit.checker.loop.channels import Channel
from certkit.checker.rules.base import EACH
from certkit.report.content import scenarios
from certkit.report.content.bounds import enclosure, label, quantity_of, source, split
from certkit.report.content.claims import Claim, claims
from certkit.report.content.controller import TypedController
from certkit.report.content.coverage import between_samples, idle_loss_margin, limits_of_requirements, where_broken
from certkit.report.content.fragility import fragilities
from certkit.report.content.kinds import wording
from certkit.report.content.margin_table import MarginTable, margin_table, weak_signals
from certkit.report.content.members import channel, frequency, is_family, where
from certkit.report.content.parameters import idle_parameters
from certkit.report.content.provenance import Provenance
from certkit.report.content.randomness import stable
from certkit.report.content.requirements import MOST_PARTS, Requirement, is_unstable, pace, requirements
from certkit.report.content.rest import limits_passed, on_limits
from certkit.report.content.review import EDITED, Review
from certkit.report.content.seconds import on_unmodelled, stated
from certkit.report.content.signals import COLUMNS
from certkit.report.content.typed import listing
from certkit.report.layout import certificate_text
from certkit.report.numbers import as_typed, exact, percent
from certkit.report.text import capital, clipped, counted, listed

UNCHECKED = "Noted in the certificate, not verified:"
WARNING = "Warning:"
_MOST_CHANNELS = 8


class Explanation:
    """Every string here is safe to print on one line. `remarks`, `asides` and `provenance` are not checked."""

    def __init__(self, verified: Verified) -> None:
        self.verified = verified
        self.verdict = verified.verdict
        st = verified.statement
        self.provenance = Provenance(verified.document["provenance"])
        self.wording = wording(verified)
        self.title = clipped(st.title, 200)
        self.controller = TypedController(verified)
        self.states, self.inputs, self.outputs = (
            [clipped(name, 60) for name in names] for names in (st.states, st.inputs, st.outputs)
        )
        self.plant_listing = listing(st.source["equations"]) if st.equations else []
        self.objections = list(dict.fromkeys(verified.summary.objections)) if verified.summary else []
        self._linear_rows = requirements(verified)
        self.requirements = [*self._linear_rows, *scenarios.scenario_rows(verified)]
        self.assumptions: list[str] = list(verified.document["assumptions"].values())
        self.confidence = self.wording.confidence and percent(self.wording.confidence)
        self.is_chosen = self.controller.exists and st.controller == "synthesised"
        self.review = Review(verified.document["provenance"].get("review"))
        self.on_review = ""

    def take_words(self, title: str, review: dict[str, Any]) -> None:
        """Show a problem's present title and review. They may be edited without a new proof."""
        noted = self.verified.statement.title, self.verified.document["provenance"].get("review") or {}
        self.on_review = EDITED * (noted != (title, review))
        self.title = clipped(title, 200)
        self.review = Review(review)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the certificate as it is saved. `verify` puts that of the file that it read in its place."""
        found = hashlib.sha256()
        for piece in certificate_text(self.verified.document):
            found.update(piece.encode())
        return found.hexdigest()

    @property
    def texts(self) -> dict[str, str]:
        """The author's wording of each requirement that has one."""
        return {row.name: words for row in self.requirements if (words := self.review.text(row.name))}

    @cached_property
    def claims(self) -> list[Claim]:
        return claims(self.verified, self.provenance)

    @property
    def headlines(self) -> list[Claim]:
        return [claim for claim in self.claims if not claim.is_minor]

    @property
    def margins(self) -> list[Claim]:
        """Those of the whole loop, without any that only repeats the worst row of the table."""
        is_single = self.verified.statement.m == 1
        repeated = {name for name, quantity in COLUMNS.items() if is_single or quantity.at_signals == EACH}
        return [
            claim for claim in self.headlines if claim.is_margin and not (self.margin_table and claim.name in repeated)
        ]

    @property
    def other_figures(self) -> list[Claim]:
        return [claim for claim in self.headlines if not claim.is_margin]

    @cached_property
    def margin_table(self) -> MarginTable | None:
        return margin_table(self.verified)

    @cached_property
    def scenario_sections(self) -> list[scenarios.ScenarioPart]:
        return scenarios.sections(self.verified)

    @property
    def on_scenarios(self) -> str:
        return scenarios.reading_aid(self.verified)

    @property
    def outside(self) -> list[tuple[str, str]]:
        """The signals that come from outside, with their descriptions."""
        return [(clipped(name, 60), clipped(words, 200)) for name, words in self.verified.statement.outside.items()]

    @property
    def proved_heading(self) -> str:
        worst = ", for the worst case" * is_family(self.verified)
        return "Proved" + (worst + f", with {self.confidence} confidence" * bool(self.confidence)) * bool(self.claims)

    @property
    def where_broken(self) -> str:
        return where_broken(self.verified)

    @property
    def stable(self) -> str:
        return stable(self.verified.statement)

    @property
    def definition(self) -> str:
        """What stable means for this loop."""
        what = "the average of |x|² over the noise" if self.stable != "stable" else "every state of the loop"
        without = ", once the additive noise is left out" * self.verified.statement.has_additive_noise
        without += ", as long as no limit is reached" * any(part.limits for part in self.verified.loop.equations)
        origin = " Each state is measured from the point of rest." * bool(self.verified.loop.equations)
        return f"{capital(self.stable)} means that {what} goes to zero, from every start{without}.{origin}"

    @property
    def reading_aid(self) -> str:
        """How to read an enclosure of a worst case; empty for a single loop."""
        return is_family(self.verified) * (
            "Each figure is that of the family's worst loop: the bound on its safe side holds for all of them, "
            "and the other is proved on one."
        )

    @property
    def reason(self) -> str:
        """The conclusion and, short of a certified one, what stood in the way and what might help."""
        return " ".join([*self.conclusion, *([UNCHECKED, *self.remarks] if self.remarks else [])])

    @cached_property
    def conclusion(self) -> list[str]:
        """The verdict's first lines: why it is what it is, from what the checker proved, and any warnings."""
        v = self.verified
        chosen = [f"The problem gives no controller, so certkit chose (synthesised) this {self.controller.noun}."]
        chosen = self._on_tuning() if self.provenance.tuned else chosen
        stability = [*chosen * self.is_chosen, self.wording.stability() or self._stability(), *idle_parameters(v)]
        if v.theorems and v.statement.has_additive_noise:
            bounded = "Under the additive noise, its mean square stays bounded."
            stability.append(bounded if v.is_stable else "This is about the loop without its additive noise.")
        missed, others = self._requirements()
        missed_in_time, in_time = scenarios.conclusions(v, self.controller.noun)
        conditions = self.wording.conditions() if v.theorems else []
        objections = [self.wording.objections[code] for code in self.objections]
        return [
            *missed,
            *missed_in_time,
            *stability,
            *others,
            *on_limits(v),
            *in_time,
            *on_unmodelled(v),
            *self.warning_lines,
            *conditions,
            *objections,
        ]

    def _on_tuning(self) -> list[str]:
        """The proof is about the controller that the certificate holds. Only a replay ties these names to it."""
        v = self.verified
        values = ", ".join(f"{name} = {word}" for name, word in self.provenance.tuned.items())
        if not v.replayed:
            return [f"certkit chose numbers of this {self.controller.noun}; an unverified note says {values}."]
        if v.verdict != "certified":
            return [f"The tuning ended at {values}, and what follows is about these values."]
        return [f"certkit tuned {values}. Copy these into the controller, in place of [tune], and into your code."]

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons to doubt this very verdict, or to trust the loop less than its figures suggest."""
        kinds = (limits_passed, weak_signals, idle_loss_margin, between_samples, fragilities)
        found = [sentence for kind in kinds for sentence in kind(self.verified)]
        return list(dict.fromkeys([*self.wording.warnings(), *found]))

    @property
    def warning_lines(self) -> list[str]:
        return [f"{WARNING} {sentence}" for sentence in self.warnings]

    @cached_property
    def remarks(self) -> list[str]:
        """Critical frequencies, failed audit checks and advice, short of a certified verdict. Nothing checks them."""
        sentences = self._frequencies + self._failures + self.provenance.advice
        return [] if self.verdict == "certified" else list(dict.fromkeys(sentences))

    @property
    def asides(self) -> list[str]:
        """The remarks and the notes, and a failed audit check whatever the verdict. Nothing checks them either."""
        return list(dict.fromkeys(self._failures + self.remarks + self.provenance.notes))

    @property
    def size(self) -> str:
        st = self.verified.statement
        outputs = [counted(len(st.outputs), "output")] * st.reads_outputs
        return ", ".join([*self.wording.size[:2], *outputs, *self.wording.size[2:]])

    @property
    def time_base(self) -> str:
        st = self.verified.statement
        if st.dt is None:
            dt = self.provenance.dt  # Where `certkit/1` keeps it.
            noted = f", with an unverified note of a sample every {dt:g} s" if dt else ""
            return "in continuous time" if st.is_analogue else f"in discrete time{noted}"
        how = "continuous, sampled" if st.is_sampled else "in discrete time, with a sample"
        return f"{how} every {exact(st.dt)} s"

    @cached_property
    def scope(self) -> list[str]:
        """The family of loops that the question is about."""
        v = self.verified
        st = self.verified.statement
        sentences = self.wording.scope()
        named = [(clipped(name, 40), *ends) for name, ends in zip(st.reader.names, st.box)]
        ranges = [f"{name} from {exact(lower)} to {exact(upper)}" for name, lower, upper in named if lower < upper]
        constants = [f"{name} = {exact(lower)}" for name, lower, upper in named if lower == upper]
        sentences += [f"Every value of {listed(ranges)}."] * bool(ranges)
        sentences += [f"With {listed(constants)}."] * bool(constants)
        sentences += stated(st)
        if v.loop.tolerance:
            sentences.append(f"Every gain whose entries are each within {exact(v.loop.tolerance)} of those of K.")
        return sentences + [f"{capital(s.side)}: {', '.join(words)}." for s in st.channels if (words := self.link(s))]

    def link(self, side: Channel) -> list[str]:
        """What happens to a signal on this side; nothing for a plain wire."""
        dt, words = self.verified.statement.dt, []
        if side.delay:
            seconds = f" ({exact(side.delay * as_typed(dt))} s)" if dt else ""
            words.append(f"a delay of {counted(side.delay, 'sample')}{seconds}")
        if side.loss is not None:
            words.append(f"{exact(as_typed(side.loss) * 100)}% of packets lost")
            words += [f"in bursts of {exact(side.burst)} on average"] if side.burst else []
            words.append("the last value held" if side.holds else "zero in their place")
        for noun, sizes in (("gain variance", side.gain_variance), ("noise rms", side.noise_rms)):
            shown = [exact(size) for size in (sizes[:1] if len(set(sizes)) == 1 else sizes[:_MOST_CHANNELS])]
            more = " ..." * (len(shown) > 1 and len(sizes) > _MOST_CHANNELS)
            words += [f"{noun} {' / '.join(shown)}{more}"] * any(sizes)
        return words

    @cached_property
    def data(self) -> list[str]:
        """What the logs contribute, and whether they were read again."""
        if not self.verified.summary:
            return []
        sentences = [" ".join(self.wording.data())]
        if self.verified.replayed:
            return [*sentences, "The logs were replayed: they give the data summary in the certificate."]
        return [
            *sentences,
            "The logs were not replayed: the data summary is taken as given.",
            "To replay them: certkit verify CERTIFICATE --problem PROBLEM",
        ]

    @property
    def _failures(self) -> list[str]:
        return [entry.message for entry in self.provenance.audit if not entry.passed and entry.message]

    @property
    def _frequencies(self) -> list[str]:
        return [
            f"The {label(self.verified, split(key)[0])} has its critical frequency near {speed}."
            for row in self.requirements
            for key in row.misses[:MOST_PARTS]
            if (speed := frequency(self.verified, self.provenance, key))
        ]

    def _stability(self) -> str:
        v = self.verified
        st = self.verified.statement
        name = pace(self.verified)
        loop = "The closed loop" if st.m else "The plant"
        quantity = quantity_of(name)
        if self.objections:
            return f"Nothing is proved, because the logs failed their audit ({', '.join(self.objections)})."
        if v.is_stable:
            ranges = self.wording.ranges + ["every parameter value in the box"] * any(a < b for a, b in st.box)
            ranges += ["every gain within the tolerance"] * bool(v.loop.tolerance)
            ranges += ["all unmodelled dynamics within the stated bound"] * bool(st.unmodelled)
            over = f" for {listed(ranges)}" if ranges else ""
            return f"{loop} is {self.stable}{over}."
        if "not_stabilisable" in v.theorems:
            return f"No controller can make the plant {self.stable}{where(v, 'not_stabilisable')}."
        if is_unstable(v) and st.unmodelled:
            return f"{loop} is not stable for some unmodelled dynamics within the stated bound{where(v, 'unstable')}."
        if is_unstable(v):
            place = where(v, f"{name}_{quantity.bad_side}")
            shown = enclosure(v, name, [quantity.bad_side])
            others = " It is not proved that every controller fails." * self.is_chosen
            return f"{loop} is not {self.stable}{place}: its {name} is {shown}.{others}"
        if st.m and not self.controller.exists:
            return f"No {self.controller.noun} is proved to stabilise the plant, and it is not proved that none can."
        return f"Neither stability nor instability of {loop.lower()} is proved."

    def _requirements(self) -> tuple[list[str], list[str]]:
        """The sentences on the requirements that are refuted, and on the others."""
        v, rows = self.verified, self._linear_rows[1:]
        if v.findings["stability"] == "refuted" or not v.theorems or not rows:
            return [], []
        if v.linear_verdict == "certified":
            scope = " outside the scenarios" * (self.verdict != "certified")
            met = listed([row.demand + row.aside for row in rows])
            return [], [f"It meets what is required{scope}: {met}.", *limits_of_requirements(v)]
        refuted = [row for row in rows if row.finding == "refuted"]
        missed = [sentence for row in refuted for sentence in self._refutation(row)]
        others = [self._undecided(row) for row in rows if row.finding == "inconclusive"]
        if refuted and self.controller.exists and not any(row.hopeless for row in refuted):
            others.append(f"The verdict is about this {self.controller.noun}; another may do better.")
        return missed, others

    def _refutation(self, row: Requirement) -> list[str]:
        v, sentences = self.verified, []
        subject = f"This {self.controller.noun}" if self.controller.exists else "The plant"
        if row.misses:
            sentences.append(f"{subject} misses the requirement {_named(row)}: {self._miss(row)}.")
        if any(v.theorems[source(v, key)].rule.name == "disk_power" for key in row.misses):
            sentences.append("That figure is cautious under noise or lost packets: the miss shows no unstable loop.")
        for key in row.hopeless:
            name, side = split(key)
            evidence = f"the {label(v, name)} is {enclosure(v, name, [side])}{where(v, key)}"
            sentences.append(f"No stabilising controller meets the requirement {_named(row)}: {evidence}.")
        return sentences

    def _undecided(self, row: Requirement) -> str:
        if row.misses and self.is_chosen:
            return (
                f"The {self.controller.noun} that certkit chose misses the requirement {_named(row)}: "
                f"{self._miss(row)}. It is not proved that every controller does."
            )
        return f"The requirement {_named(row)} is neither proved nor refuted: {row.evidence}."

    def _miss(self, row: Requirement) -> str:
        v, clauses = self.verified, []
        for key in row.misses[:MOST_PARTS]:
            name, side = split(key)
            words = label(v, name.partition(".")[0] if quantity_of(name).at_signals else name)
            clauses.append(f"the {words} is {enclosure(v, name, [side])}{channel(v, key)}{where(v, key)}")
        rest = len(row.misses) - len(clauses)
        return ", and ".join(clauses) + f"; the table marks {rest} more" * bool(rest)


def _named(row: Requirement) -> str:
    return f'{row.identifier} "{row.demand}"{row.aside}'.lstrip()
