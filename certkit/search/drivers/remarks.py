"""Notes and advice on what the search for stated noise has reached. Each is given only where it is true."""

from collections.abc import Iterator

from flint import fmpq

from certkit.checker.core.rationals import text
from certkit.checker.kernel import Proof
from certkit.numerics.rational import approx, decimal
from certkit.search.claims import held, is_stable, is_unstable, required
from certkit.search.limits.optimal import is_near_optimum
from certkit.search.limits.subspaces import has_free_motion
from certkit.search.one_plant.lyapunov import EXACT_STATES
from certkit.search.one_plant.operator import Operator

FOR_THE_RATE = "The gain is designed to meet the required rate, and not for the least cost alone."
BOUND_IS_CAUTIOUS = (
    "The test for every bounded sequence is sufficient, not necessary: give the noise's moments, or a log."
)


def notes_on_lqr(proof: Proof, operator: Operator, raised: bool) -> Iterator[str]:
    """On a gain that is meant to have the least cost. `raised` is whether it was designed for raised weights."""
    st, near = proof.statement, is_near_optimum(proof)
    if (raised or not near) and has_free_motion(operator, st.h, st.n):
        yield (
            "No stabilising gain is best, since a mode on the unit circle costs nothing. This one is slow: give that "
            "mode a weight in Q."
        )
    elif raised:
        yield (
            "The gain is for slightly raised weights, since the given ones leave a mode almost undamped. Give the "
            "slowest mode a weight in Q."
        )
    if not near and st.additive is None:
        yield f"The gain is not proved to be optimal. {_distance_from_optimum(proof)}"


def note_on_rate(proof: Proof) -> str:
    """On a gain that was designed for the required rate."""
    if proof.statement.additive is not None or is_near_optimum(proof):
        return FOR_THE_RATE
    return f"{FOR_THE_RATE} {_distance_from_optimum(proof)}"


def _distance_from_optimum(proof: Proof) -> str:
    upper = held(proof, "cost_upper")
    least = held(proof, "optimal_cost_lower")
    if not (upper and least):
        return "Its cost may be far above the least."
    if upper < 2 * least:
        return f"Its cost is at most {text(decimal(100 * (upper / least - 1), 2, fmpq.ceil))}% above the least."
    return f"Its cost is at most {approx(decimal(upper / least, 2, fmpq.ceil)):g} times the least."


def is_met(proof: Proof, name: str) -> bool:
    """Whether the loop is proved stable and within the required rate or cost, if that is required at all."""
    most = required(proof.statement, name)
    upper = held(proof, f"{name}_upper")
    return is_stable(proof) and (most is None or (upper is not None and upper <= most))


def is_out_of_reach(proof: Proof, name: str) -> bool:
    """Whether every controller is proved to miss the required rate or cost."""
    most = required(proof.statement, name)
    return most is not None and (held(proof, f"optimal_{name}_lower") or 0) > most


def advice_on_synthesis(proof: Proof) -> Iterator[str]:
    """Where the synthesised gain misses a requirement that another might meet."""
    st = proof.statement
    for name, most in ((name, x) for name in ("rate", "cost") if (x := required(st, name)) is not None):
        missed = (held(proof, f"{name}_lower") or 0) > most
        if st.controller == "synthesised" and missed and is_stable(proof) and not is_out_of_reach(proof, name):
            yield f"The gain that was found misses the required {name}, and there is no proof that every gain does."


def advice_on_stability(proof: Proof) -> Iterator[str]:
    """Why stability is neither proved nor refuted."""
    st = proof.statement
    if is_stable(proof) or is_unstable(proof):
        return
    if proof.gain is None:
        yield "No gain was found that could be proved stable, and no proof that there is none."
    if st.noise.is_arbitrary:
        yield BOUND_IS_CAUTIOUS
    elif st.box or st.tolerance:
        yield "Part of the box could not be covered. Narrow the parameters' intervals or the tolerance."
    elif proof.gain is None:
        yield "Doubles cannot place this plant on either side of stabilisability; give a gain to decide."
    elif st.n > EXACT_STATES:
        yield f"Doubles cannot decide this loop, and the exact decision is limited to {EXACT_STATES} states."
    else:
        yield "Doubles cannot decide this loop, and the exact decision is past the limits on a certificate's numbers."
