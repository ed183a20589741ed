"""What the library can state. These are lists of what is known, so that any later field is declined unasked."""

from collections.abc import Iterable
from typing import Any

from certkit.checker.kernel import Verified

# Neither `cost`, `labels` nor `scenarios` changes the loop. Claims about them are declined by their own keys.
PROBLEM = (
    "title states inputs outputs nominal modes additive noise cost controller tolerance parameters require "
    "time dt output transfer equations signals feedback sensor actuator labels scenarios"
)
CONTROLLER = "law method prewarp K A B C D num den pid equations"
LINK = "delay loss on_loss burst gain_variance noise_rms"
NOISES = {
    "known": "kind mean covariance",
    "bounded": "kind bound",
    "learned": "kind bound confidence method measurement_error",
}
# Each entry of a gain with a tolerance is an axis of the box, and triples the number of matrices that Coq tests.
MOST_TOLERATED = 6


class NotCovered(Exception):
    """No theorem is exported. The message is the reason."""


def decline(condition: Any, what: str) -> None:
    if condition:
        raise NotCovered(f"the Coq library does not cover {what}")


def admit_loop(verified: Verified) -> None:
    """Raise `NotCovered` unless the library has a meaning for all that the certificate says of its loop."""
    st, document = verified.statement, verified.document
    problem = st.source
    controller = document.get("controller", {})
    _admit_fields(problem, PROBLEM, "")
    _admit_fields(controller, CONTROLLER, "controller.")
    _admit_fields(controller.get("pid", {}), "kp ki kd tf", "controller.pid.")
    decline(st.noise.kind not in NOISES, f"a {st.noise.kind} plant")
    _admit_fields(problem["noise"], NOISES[st.noise.kind], "noise.")
    decline(st.is_continuous and st.k, "white noise in a continuous plant")
    tolerated = len(verified.loop.box) - len(st.box)
    decline(tolerated > MOST_TOLERATED, f"a tolerance on a gain of more than {MOST_TOLERATED} entries")
    for side in st.channels:
        _admit_fields(problem.get(side.side, {}), LINK, f"{side.side}.")
        decline(side.burst is not None, "losses in bursts")
        decline(any(side.gain_variance), f"{side.side}.gain_variance")


def _admit_fields(given: Iterable[str], known: str, prefix: str) -> None:
    for name in given:
        decline(name not in known.split(), prefix + name)
