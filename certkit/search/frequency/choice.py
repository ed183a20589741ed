"""Which loops are proved in the frequency domain. It imports no search, which would slow a small proof."""

from certkit.checker.frequency.question import random_part
from certkit.checker.kernel import Proof
from certkit.checker.loop.family import Loop
from certkit.search.boxes import count_ranges

# Up to so many stored samples, the Lyapunov equation of one loop is as quick as a sweep. It is exact at the edge too.
FEW_STORED = 8
# A dead time of more samples than this passes the solver's limit on rows.
MANY_STORED = 40
ONLY_SWEPT = ("dead_time", "loop_gain_max", "loop_gain_min")


def can_be_swept(proof: Proof) -> bool:
    return proof.statement.m > 0 and not random_part(proof.statement)


def is_swept_for_stability(proof: Proof) -> bool:
    """Whether a sweep is tried first. A direct loop keeps its Lyapunov matrix even on a box (docs/search.md)."""
    st, loop = proof.statement, proof.loop
    is_long = sum(side.width * side.delay for side in st.channels) > FEW_STORED
    is_family = count_ranges(loop.box) > 0 and not loop.is_direct
    return can_be_swept(proof) and (loop.has_dead_time or bool(st.unmodelled) or is_long or is_family)


def is_only_swept(loop: Loop) -> bool:
    """Whether a Lyapunov matrix cannot hold the loop, or only at a size at which no margin is sought."""
    st = loop.statement
    if random_part(st) or not (loop.has_dead_time or st.unmodelled):
        return False
    if st.unmodelled or not st.dt:
        return True
    return not all(
        term.time.is_constant and term.time.value[0, 0] <= MANY_STORED * st.dt for term in st.late(loop.setting)
    )


def takes_lyapunov(proof: Proof, quantity: str) -> bool:
    """Whether a rule with a Lyapunov matrix is worth trying, where a sweep falls short."""
    return quantity not in ONLY_SWEPT and not is_only_swept(proof.loop)
