"""What to do about a measured problem that is not certified. None of it is evidence."""

import numpy as np

from certkit.checker.core.parametric import eye
from certkit.checker.loop.wiring import Change
from certkit.identification.measured.audit import frequency
from certkit.identification.measured.feedback import Feedback
from certkit.numerics.rational import approx
from certkit.search.claims import is_stable, is_unstable
from certkit.search.measured.search import MeasuredSearch


def advice(search: MeasuredSearch) -> list[str]:
    proof, best, sentences = search.proof, search.plants.best, []
    if is_stable(proof):
        return []
    if best.rate >= 1 and Feedback(proof.loop.controller, Change(real=-eye(proof.statement.m))).is_stable(best.centre):
        where = "the signs in controller.equations" if "equations" in proof.gain else "controller.law"
        sentences.append(f"With the opposite sign the best fit's loop would be stable: check {where}.")
    if is_unstable(proof):
        return sentences
    return sentences + (_for_a_stable_fit(search) if best.rate < 1 else _for_an_unstable_fit(search))


def _for_an_unstable_fit(search: MeasuredSearch) -> list[str]:
    stable = [delay for delay in search.plants.within(search.misfit) if delay.rate < 1]
    words = "The best fit's own loop is not stable, so a longer log of the same kind is unlikely to certify it."
    if not stable:
        return [f"{words} Retune the controller."]
    other = min(stable, key=lambda delay: delay.entry)
    return [
        f"{words} It is not refuted, since a plant with a delay of {other.centre.delay} fits with a misfit of "
        f"{other.entry:.3g} and gives a stable one. Retune the controller, or log abrupt steps to pin the delay down."
    ]


def _for_a_stable_fit(search: MeasuredSearch) -> list[str]:
    st = search.proof.statement
    found = search.unstable
    best = search.plants.best.centre
    general = "Where the residual is noise, larger signals narrow the set. A longer log of the same kind does not."
    general += " If the log drifts, `certkit identify` proposes a `drift`." * (not st.noise.cleaning.drift)
    if found is None:
        return [f"The best fit's loop is stable, and the set is too wide for a proof. {general}"]
    sentences = []
    if found.misfit > approx(search.misfit):
        sentences.append(
            "No plant in the set was found to be unstable. The proof asks for more: it also covers a plant that varies "
            "in time within the set" + (", and every gain within the tolerance." if st.tolerance else ".")
        )
    elif found.plant.delay != best.delay:
        sentences.append(f"The log does not tell the best delay, {best.delay}, from a delay of {found.plant.delay}.")
    poles = np.linalg.eigvals(search.plants.feedback.closed(found.plant).averaged()[0])
    angle = abs(np.angle(max(poles, key=abs)))
    if angle > 1e-9:
        dt = None if st.dt is None else approx(st.dt)
        half = max(1, round(np.pi / angle))
        experiment = (
            f"swings at {frequency(angle, dt)}. Log again with large random steps of the input, about {half:,} "
        )
        experiment += "samples apart" if half > 1 else "sample apart"
    else:
        experiment = (
            "drifts away without swinging. Log again with large steps of the input, held until the output settles"
        )
    return [*sentences, f"The nearest unstable loop {experiment}; or give the controller more margin. {general}"]
