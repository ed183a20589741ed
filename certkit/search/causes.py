"""Why a bound is loose or missing, and why a verdict is inconclusive. Each sentence is given only where it is true."""

from collections.abc import Iterator

from certkit.checker.frequency.question import random_part
from certkit.checker.kernel import Proof, Verified
from certkit.numerics.lmi import LARGEST_BLOCK
from certkit.search.boxes import count_ranges
from certkit.search.effort import Effort, Shortfall
from certkit.search.one_plant.lyapunov import EXACT_STATES
from certkit.search.wanted import order_of

_SENTENCES = {
    Shortfall.ROWS: "For {}, the proof would need an inequality of more than "
    f"{LARGEST_BLOCK} rows, which is the search's limit at any effort. It has a row for each state and each sample of "
    "delay, and two under bursts or for the phase margin.",
    Shortfall.UNKNOWNS: "For {}, a witness that varies with all parameters is past the search's limit on size. Fix "
    "the parameters that matter least, or narrow their ranges.",
    Shortfall.TURNING: "For {}, no witness is sought: the plant has parameters, and a pole that swings more than "
    "seven times in one sample. Check dt, or fix the parameters.",
    Shortfall.PRECISION: "For {}, floating point found no witness near the worst loop. The budget did not run out, so "
    "more effort would not help.",
    Shortfall.EDGE: "For {}, the sweep of frequencies found no proof near the worst loop: a root is on the edge of "
    "stability or too near it for doubles, or an analogue loop with dead time has a loop gain that ends too near 1. "
    "The budget did not run out, so more effort would not help.",
    Shortfall.TIMES: "For {}, more than four dead times vary apart from each other, which is the checker's limit. Fix "
    "those that matter least.",
    Shortfall.IMPROPER: "For {}, no proof is sought: in an analogue loop the bound on unmodelled dynamics has to "
    "level off at high frequency. Give it as many poles as zeros, where the model's error stops growing.",
    Shortfall.CAUTION: "For {}, the test that covers every loop is sufficient and not necessary, and it found no "
    "witness near the worst one. More effort would not help.",
}


def on_shortfalls(effort: Effort) -> list[str]:
    """A sentence for each cause of a bound that is looser than usual."""
    names: dict[Shortfall, list[str]] = {}
    for label, cause in effort.shortfalls.items():
        names.setdefault(cause, []).append(f"the {label}")
    phrases = {cause: " and ".join(filter(None, [", ".join(group[:-1]), group[-1]])) for cause, group in names.items()}
    return [
        effort.advice(f"The search for {phrase}") if cause is Shortfall.BUDGET else _SENTENCES[cause].format(phrase)
        for cause, phrase in phrases.items()
    ]


def on_the_verdict(proof: Proof, effort: Effort) -> Iterator[str]:
    """The cause of each finding about a given controller that is open, unless a shortfall names it."""
    verified, st = Verified(proof, {}), proof.statement
    if verified.linear_verdict != "inconclusive" or (proof.summary and proof.summary.objections):
        return
    if not verified.is_stable:
        if st.noise.is_known and not {"rate", "decay", "stability"} & set(effort.shortfalls):
            yield _on_stability(proof)
        return
    for requirement in (name for name, finding in verified.linear_findings.items() if finding == "inconclusive"):
        quantities = verified.limited(requirement)
        if not any(quantity.label in effort.shortfalls for quantity in quantities.values()):
            cause = _on_a_requirement(verified, requirement)
            yield f"The requirement {requirement} is open, as {cause}"


def _on_stability(proof: Proof) -> str:
    st, loop = proof.statement, proof.loop
    if count_ranges(loop.box) > 0:
        return (
            "The worst loop that was found in the box is too near the edge of stability to be proved on either side of "
            "it. Narrow the ranges, or give the loop more margin."
        )
    if order_of(loop) > EXACT_STATES:
        return f"Doubles cannot decide this loop, and the exact decision is limited to {EXACT_STATES} states."
    if st.is_sampled:
        return (
            "The loop is on the edge of stability, or nearer to it than a sampled plant's enclosed exponential can "
            "tell. Look for an undamped pole that the controller does not move."
        )
    return "Doubles cannot decide this loop, and the exact decision is past the limits on a certificate's numbers."


def _on_a_requirement(verified: Verified, requirement: str) -> str:
    st = verified.statement
    bounds = verified.bounds
    quantities = verified.limited(requirement)
    if st.noise.from_logs:
        return (
            "it has to hold for every plant that the log allows, and the real one may be better than the worst of "
            "them. A log that pins the plant down more closely, or a controller with more room, would settle it."
        )
    if st.noise.is_arbitrary:
        return "the test for every bounded sequence is sufficient, not necessary: give the noise's moments, or a log."
    if requirement == "disk_margin" and st.m > 1 and random_part(st):
        return "it is proved with one scaling of the inputs for all frequencies, and the true margin can be larger."
    if any(f"{name}_{quantity.good_side}" not in bounds for name, quantity in quantities.items()):
        return "the search in floating point found no witness that the checker accepts. More effort would not help."
    limit = st.required[requirement]
    short = [
        f"{name}_{quantity.bad_side}"
        for name, quantity in quantities.items()
        if (bounds[f"{name}_{quantity.good_side}"] - limit) * (1 if quantity.more_is_better else -1) < 0
    ]
    if all(key in bounds for key in short):
        return "the worst loop is too near its limit for the search to settle. Loosen it a little, or retune."
    return "the best bound that could be proved misses it, and no witness was found that some loop does."
