"""Notes and advice on a design. Each is given only where it is true, and none is evidence."""

from collections.abc import Iterator

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import block, combine
from certkit.checker.kernel import Proof, Verified
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.statement import Statement
from certkit.formats.messages import listed
from certkit.numerics.rational import approx, floats, submatrix
from certkit.numerics.stein import SignedMap
from certkit.search.boxes import Point, count_ranges, probes
from certkit.search.design.designer import Designer
from certkit.search.design.objective import defaults_taken
from certkit.search.design.plants import DesignPlants
from certkit.search.domain import Domain
from certkit.search.limits.subspaces import section, unreachable

# A figure in doubles has to pass its limit by this much before the advice relies on it.
CLEARLY = 1e-6


def notes_on_design(designer: Designer) -> Iterator[str]:
    """On the controller that it has offered last."""
    if taken := defaults_taken(designer.statement, designer.objective):
        yield f"Beyond what the problem states, the design assumed: {'; '.join(taken)}. No proved figure rests on that."
    if designer.is_adapted:
        yield "The controller is designed to meet the requirements, and not for the least cost alone."


def advice_on_requirements(proof: Proof) -> Iterator[str]:
    """For a designed controller that is proved stable."""
    verified = Verified(proof, {})
    if verified.linear_verdict == "inconclusive":
        names = listed([name for name, finding in verified.linear_findings.items() if finding != "proved"])
        yield (
            f"No controller was found that is proved to meet every requirement, and no proof that there is none. This "
            f"one is stable, and leaves open: {names}. Loosen a requirement, or give a controller of your own."
        )


def advice_without_a_controller(proof: Proof, has_stable_samples: bool) -> Iterator[str]:
    """`has_stable_samples` is whether some design stabilised every sampled member, in doubles."""
    st = proof.statement
    noun = "controller" if st.reads_outputs else "gain"
    if st.noise.is_known and not has_stable_samples:
        plants, domain = DesignPlants(proof.loop), Domain(st)
        for point in probes(st.box):
            if cause := _hidden_pole(st, point) or _too_much_loss(st, plants, point):
                where = f" at {domain.named(point)}" if point else ""
                yield f"No linear controller can stabilise this plant{where}, though no certificate says so: {cause}"
                return
    yield f"No {noun} was found that could be proved stable, and no proof that there is none."
    if has_stable_samples and count_ranges(st.box) > 0:
        yield f"A {noun} stabilises every sample of the box, in floating point. Narrow the parameters' intervals."
    elif has_stable_samples and proof.loop.learned:
        yield f"A {noun} stabilises samples of the confidence set, in floating point. A longer log narrows the set."
    elif not st.reads_outputs and any(side.delay or side.holds for side in st.channels):
        yield 'A gain cannot remember what is delayed or held, and the controller that law = "u = -Ky" asks for can.'


def _hidden_pole(st: Statement, point: Point) -> str | None:
    """A pole of the mean that the outputs do not show is a pole of the closed loop's mean too."""
    if not st.reads_outputs:
        return None
    plant, states = st.at(point), range(st.n)
    a = submatrix(combine(plant.mean, plant.modes, plant.nominal), states, states).transpose()
    output = st.over(Setting([Parametric.of(x) for x in point], set())).output.value
    hidden: fmpq_mat = unreachable([block([[a, submatrix(output, range(output.nrows()), states).transpose()]])], st.n)
    if not hidden.nrows():
        return None
    poles = np.linalg.eigvals(floats(part := hidden * a * section(hidden, st.n)))
    pole = max(poles, key=np.real if st.is_continuous else abs)
    if part.charpoly()(int(not st.is_continuous)) == 0:
        pole = float(not st.is_continuous)
    elif (pole.real <= CLEARLY * np.abs(poles).max()) if st.is_continuous else (abs(pole) <= 1 + CLEARLY):
        return None
    shown = f"{pole.real:.4g}" + f" ± {abs(pole.imag):.4g}j" * bool(pole.imag)
    return f"the outputs do not show its pole at {shown}. Measure another signal."


def _too_much_loss(st: Statement, plants: DesignPlants, point: Point) -> str | None:
    """While packets are lost the plant runs without feedback, so the loop's rate is at least the product."""
    rate = SignedMap(plants.at(point).parts[:, :, : st.n]).radius()
    for side in (side for side in st.channels if side.loss):
        chance = approx(side.loss if side.burst is None else 1 - 1 / side.burst)
        if chance * rate > 1 + CLEARLY:
            return (
                f"without feedback its mean square grows by a factor of {rate:.4g} in a sample, and a loss at the "
                f"{side.side} is followed by another with probability {chance:.4g}. The product has to be below 1."
            )
    return None
