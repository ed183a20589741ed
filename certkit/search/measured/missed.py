"""Refuting a required margin: one change within the limit makes the loop of every plant in the set unstable."""

from certkit.checker.errors import Rejected
from certkit.checker.kernel import Proof
from certkit.identification.measured.changes import TRIALS
from certkit.identification.measured.feedback import Feedback
from certkit.identification.measured.fits import Arx
from certkit.search.claims import offer
from certkit.search.measured.plants import FittedPlants

# Each attempt costs a Riccati equation for every delay.
MOST_ATTEMPTS = 12


def refute(proof: Proof, requirement: str) -> bool:
    """Of the changes that make the best fit unstable, the first few are tried on the whole set."""
    loop, attempts = proof.loop, 0
    for rule, change, parts in TRIALS[requirement](loop, proof.statement.required[requirement]):
        try:
            if Feedback(loop.controller, change).is_stable(Arx.best_of(loop.summary)):
                continue
        except Rejected:
            continue
        found = FittedPlants(loop, change).witnesses(loop.statement.noise.misfit, 1, False)
        if found and offer(proof, rule, witness=found, **parts):
            return True
        if (attempts := attempts + 1) == MOST_ATTEMPTS:
            break
    return False
