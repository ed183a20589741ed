"""Which findings would change with one sample more or less of delay, as a column that is a row out of step gives.

This is floating point, and only ever warns.
"""

from collections.abc import Iterator

from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import text
from certkit.checker.loop.family import Loop
from certkit.identification.measured.requirements import STABILITY, Requirements
from certkit.numerics.arrays import BREAKDOWNS
from certkit.numerics.rational import approx
from certkit.search.measured.plants import FittedPlants, PlantsOfDelay
from certkit.search.measured.riccati import SmallGain


def fragile(loop: Loop) -> dict[str, list[str]]:
    """The names of those findings under "later" and "sooner", for the certificate's `doubts`.

    A sample less is tried only if the actuator has a delay, which may be there just as a precaution.
    """
    plants, now = FittedPlants(loop), Requirements(loop)
    best, misfit = plants.best.centre, loop.statement.noise.misfit
    within = plants.within(misfit)
    delays = {within[-1], plants.best, within[0]}
    later = [Requirements(corner, 1) for corner in _corners(loop)]
    sooner = Requirements(loop, -1) if loop.statement.actuator.delay else None
    found: dict[str, list[str]] = {"later": [], "sooner": []}
    for name in [STABILITY, *now.names * now.feedback.is_stable(best)]:
        if is_met := now.meets(name, best):
            survives = all(_holds(asked, name, plants, delay, misfit) for asked in later for delay in delays)
        else:
            survives = not later[0].meets(name, best)
        found["later"] += [name] * (not survives)
        found["sooner"] += [name] * bool(sooner and sooner.meets(name, best) != is_met)
    return found


def _holds(asked: Requirements, name: str, plants: FittedPlants, delay: PlantsOfDelay, misfit: fmpq) -> bool:
    """For all plants of this delay.

    A mismatch whose own loop has the gain g raises the proved rms by up to about 1/(1 − 2g). So the set is blown up
    by what the best of these plants leaves of that limit.
    """
    if not asked.meets(name, delay.centre):
        return False
    room = (1 - asked.rms_share(name, delay.centre)) / 2 if name.startswith("rms.") else 1
    omega = delay.omega(approx(misfit)) / max(room, 1e-9) ** 2
    loops = (feedback.closed(delay.centre) for feedback in asked.trials(name))
    try:
        gains = (SmallGain(closed, plants.outputs, delay.regressors) for closed in loops)
        return all(gain.solve(omega, asked.rate(name), True) for gain in gains)
    except (*BREAKDOWNS, ArithmeticError):
        return False


def _corners(loop: Loop) -> Iterator[Loop]:
    """The stated loop, and those with every entry of the gain at the larger or the smaller end of its tolerance."""
    yield loop
    for way in (1, -1) if loop.tolerance else ():
        rows = fmpq_mat(loop.gain).tolist()
        gain = [[text(x + way * loop.tolerance * (1 if x >= 0 else -1)) for x in row] for row in rows]
        yield Loop(loop.statement, {"law": "u = Ky", "method": None, "K": gain}, None, loop.summary)
