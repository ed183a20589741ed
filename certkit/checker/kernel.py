"""The kernel. `check` verifies a certificate; `Proof` builds one claim by claim, through the same tests.

A `Verified` is made from a `Proof` alone, and derives its verdict from the claims that the proof has admitted.
"""

from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker import legacy, signals
from certkit.checker.assumptions import assumptions
from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import choice, fields, items, whole
from certkit.checker.core.packed import unpacked
from certkit.checker.core.transcendental import MOST_PLACES, USUAL_PLACES
from certkit.checker.errors import require
from certkit.checker.legacy import first_format, second_format, short_form
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement
from certkit.checker.replay import Replay
from certkit.checker.rules import RULES, limited_by
from certkit.checker.rules.base import Quantity, Rule
from certkit.checker.rules.decay import from_rates
from certkit.checker.scenarios.rules import SCENARIO_RULES, ProvedSoFar
from certkit.checker.uncertainty.kinds import read_statement

FORMAT = "certkit/3"
MAX_CLAIMS = 1_024
# What instability alone says of the rate and the decay, whatever the controller.
EDGE = {"rate_lower": 1, "decay_upper": 0}


class Theorem(NamedTuple):
    bound: fmpq
    claim: Any
    checklist: Checklist
    rule: Rule


class Proof:
    """The strongest claim admitted so far on each bound, about one statement, controller and confidence set.

    `gain` is a certificate's `gain`, or its `controller` if it has one.
    """

    def __init__(
        self, statement: Statement, gain: Any, summary: Any = None, witness: Any = None, places: int = USUAL_PLACES
    ) -> None:
        require((summary is not None) == statement.noise.from_logs, "data belongs to a learned model, and only there")
        for name in statement.required:
            quantities = limited_by(name)
            require(bool(quantities), f"require: unknown field {name!r:.60}")
            for quantity in quantities.values():
                require(not quantity.obstacle(statement), f"require.{name:.60}: {quantity.obstacle(statement)}")
            is_known = not name.startswith("rms.") or name.partition(".")[2] in statement.signals
            require(is_known, f"require.{name:.60}: no such signal")
        learned = None if witness is None else statement.noise.confidence_set(summary, witness)
        self.statement = statement
        self.gain = gain
        self.summary = summary
        self.loop = Loop(statement, gain, learned, summary, places)
        self.theorems: dict[str, Theorem] = {}
        self.scenarios = {name: ProvedSoFar(self.loop, scenario) for name, scenario in statement.scenarios.items()}

    def admit(self, claim: Any, version: str = FORMAT) -> None:
        """Prove the claim, whose leaves are in this format, or raise `Rejected` and change nothing."""
        if isinstance(claim, dict) and claim.get("rule") in SCENARIO_RULES:
            name = choice(claim.get("scenario"), self.scenarios, "scenario")
            self.scenarios[name] = self.scenarios[name].having(claim)
            return
        rule = RULES[choice(claim.get("rule") if isinstance(claim, dict) else None, RULES, "rule")]
        require(not (self.summary and self.summary.objections), "the log contradicts an assumption, so no claim stands")
        require(not rule.quantity.obstacle(self.statement), f"{rule.name}: {rule.quantity.obstacle(self.statement)}")
        checklist = Checklist(rule.name)
        rest = claim if version == FORMAT else short_form.without_short_leaves(self.loop, claim, checklist)
        bound = rule.test(self.loop, rest, checklist)
        held = self.theorems.get(key := rule.key(claim))
        if held is None or (bound > held.bound if rule.side == "lower" else bound < held.bound):
            self.theorems[key] = Theorem(bound, claim, checklist, rule)


class Verified:
    """What a proof establishes. `findings` holds proved, refuted or inconclusive for stability and each requirement."""

    def __init__(self, proof: Proof, provenance: Any, replay: Replay | None = None, version: str = FORMAT) -> None:
        st = proof.statement
        learned = proof.loop.learned
        self._is_first = version == first_format.FORMAT
        self.statement = st
        self.loop = proof.loop
        self.summary = proof.summary
        self.theorems = dict(proof.theorems)
        self.bounds = bounds = {key: theorem.bound for key, theorem in self.theorems.items()}
        if (hopeless := "not_stabilisable" in bounds) and st.is_analogue:
            bounds["decay_upper"] = min(bounds.get("decay_upper", fmpq(0)), fmpq(0))
        elif hopeless:
            bounds["rate_lower"] = max(bounds.get("rate_lower", 0), fmpq(1))
        bounds |= from_rates(st, bounds)
        # For a margin that follows from another, the key of that one.
        self.sources = signals.derive(self.loop, bounds)
        self.is_stable = bounds.get("decay_lower", 0) > 0 if st.is_analogue else bounds.get("rate_upper", 1) < 1
        has_floor_alone = "optimal_cost_lower" in bounds and "cost_lower" not in bounds
        if self.is_stable and has_floor_alone and not self._is_first:  # In the first format it refuted nothing.
            bounds["cost_lower"] = bounds["optimal_cost_lower"]
            self.sources["cost_lower"] = "optimal_cost_lower"
        unstable = bounds.get("decay_upper", 1) <= 0 if st.is_analogue else bounds.get("rate_lower", 0) >= 1
        if st.unmodelled:  # There is no rate or decay.
            self.is_stable = "stable" in bounds
            unstable = "unstable" in bounds
        # That one controller fails does not refute a problem of synthesis.
        self._given = st.controller != "synthesised"
        self._unstable = hopeless or (unstable and self._given)
        for key, theorem in self.theorems.items():
            # An upper bound on the cost holds for an unstable loop too.
            exempt = key == "cost_upper" or not theorem.rule.quantity.needs_stability
            require(self.is_stable or exempt, f"{theorem.rule.name}: stability is not proved")
        self.findings = {"stability": _finding(self.is_stable, self._unstable)}
        for name, limit in st.required.items():
            judged = [self._judged(key, quantity, limit) for key, quantity in self.limited(name).items()]
            self.findings[name] = _finding(all(met for met, _ in judged), any(missed for _, missed in judged))
        # Those about the deviations while no limit is reached, which are all but the scenarios'.
        self.linear_findings = dict(self.findings)
        self.scenarios = dict(proof.scenarios)
        for known in self.scenarios.values():
            for figure in known.scenario.required:
                met, missed = known.judged(figure)
                self.findings[known.scenario.key(figure)] = _finding(met, missed and self._given)
        self.linear_verdict = _verdict(self.linear_findings)
        self.verdict = _verdict(self.findings)
        require(isinstance(provenance, dict), "provenance: expected an object")
        # In the present format's words, whatever the document's format.
        self.assumptions = listed = assumptions(st, learned is not None, self.loop.equations, proof.gain)
        for older in legacy.back_to(version):
            listed = older.reworded(listed)
        order = list(RULES.values())
        self.document = {
            "format": version,
            "verdict": self.verdict,
            **({"gain": None, "controller": proof.gain} if isinstance(proof.gain, dict) else {"gain": proof.gain}),
            "assumptions": listed,
            "problem": st.source,
            "data": proof.summary and proof.summary.source,
            "confidence_set": learned and learned.source,
            **({} if proof.loop.places == USUAL_PLACES else {"places": str(proof.loop.places)}),
            "claims": [
                *(theorem.claim for theorem in sorted(self.theorems.values(), key=lambda t: order.index(t.rule))),
                *(claim for known in self.scenarios.values() for claim in known.claims),
            ],
            "provenance": provenance,
        }
        self.replayed = replay is not None
        # What today's audit finds in the logs, and the document's older format had no word for.
        self.later_findings = {} if replay is None else replay.confirm(self.document)

    def limited(self, requirement: str) -> dict[str, Quantity]:
        """The quantities that decide a requirement, by the names of their bounds."""
        return signals.deciding(self.loop, requirement)

    def _judged(self, name: str, quantity: Quantity, limit: fmpq) -> tuple[bool, bool]:
        """Whether the quantity is proved to be within the limit, and whether it is proved not to be."""
        sign = 1 if quantity.more_is_better else -1
        bounds = self.bounds

        def beyond(key: str) -> bool:
            return key in bounds and sign * bounds[key] < sign * limit

        good = f"{name}_{quantity.good_side}"
        bad = f"{name}_{quantity.bad_side}"
        met = good in bounds and not beyond(good) and (self.is_stable or not quantity.needs_stability)
        if name == "cost" and self.statement.has_additive_noise:  # The real cost is infinite.
            met = False
        counts = self._given or (self._is_first and self.is_stable)
        missed = (counts and beyond(bad)) or (not self._is_first and beyond(f"optimal_{bad}"))
        if self._unstable and bad in EDGE:
            missed = missed or sign * EDGE[bad] < sign * limit
        return met, missed or (self._unstable and quantity.needs_stability)


def check(document: Any, replay: Replay | None = None) -> Verified:
    """Verify a parsed certificate and, given a replay, that it is about that problem and those logs."""
    formats = [FORMAT, *legacy.FORMATS]
    version = choice(document.get("format") if isinstance(document, dict) else None, formats, "format")
    names = "format verdict gain assumptions problem data confidence_set claims provenance"
    fields(document, names, "certificate", optional="controller places")
    if version != first_format.FORMAT:
        document = unpacked(document)
    for older in legacy.back_to(version):
        older.admit_document(document)
    _, verdict, gain, listed, problem, data, witness, claims, provenance = (document[name] for name in names.split())
    require(not isinstance(gain, dict), "gain: expected a list of rows")
    if "controller" in document:
        require(
            gain is None and isinstance(document["controller"], dict), "controller: an object, in place of the gain"
        )
        gain = document["controller"]
    statement = read_statement(problem)
    places = whole(document.get("places", str(USUAL_PLACES)), MOST_PLACES + 1, "places")
    require(places >= USUAL_PLACES, f"places: it is below {USUAL_PLACES}")
    proof = Proof(statement, gain, None if data is None else statement.noise.summary(data), witness, places)
    for claim in items(claims, MAX_CLAIMS, "claims"):
        for older in legacy.back_to(version):
            older.admit_claim(proof.loop, claim)
        for present in second_format.translated(proof.loop, claim) if version != FORMAT else [claim]:
            proof.admit(present, version)
    verified = Verified(proof, provenance, replay, version)
    require(listed == verified.document["assumptions"], "assumptions: they are not those that the claims rest on")
    require(verdict == verified.verdict, f"verdict: it says {verdict!r:.40}, and the claims give {verified.verdict!r}")
    verified.document = document
    return verified


def _verdict(findings: dict[str, str]) -> str:
    found = set(findings.values())
    return "refuted" if "refuted" in found else "certified" if found == {"proved"} else "inconclusive"


def _finding(proved: bool, refuted: bool) -> str:
    return "refuted" if refuted else "proved" if proved else "inconclusive"
