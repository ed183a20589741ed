"""The floating-point curves in the plots: the mean square of the state in time, and the rate against the noise."""

import math

import numpy as np

from certkit.numerics.arrays import Array
from certkit.numerics.packing import pack
from certkit.numerics.stein import SignedMap
from certkit.report.plots.member import DrawnMember

_DECADES = 5
_FEWEST_STEPS = 20
_MOST_POINTS = 400
_MOST_STEPS = 10**10
# Up to this size the map's matrix is squared to skip steps. Above it, the work limits their number.
_DENSE = 16
_MOST_WORK = 10**10


def horizon(step: SignedMap, log_rate: float) -> int:
    """Steps enough for the mean square to move a few decades at a rate of 10 ** log_rate, if they can be afforded."""
    wanted = _DECADES / abs(log_rate) if abs(log_rate) * _MOST_STEPS > _DECADES else _MOST_POINTS / 2
    most = _MOST_STEPS if step.size <= _DENSE else min(5 * _MOST_POINTS, _MOST_WORK / step.factors.size / step.size)
    return max(_FEWEST_STEPS, int(min(wanted, most)))


def log_mean_square(step: SignedMap, steps: int) -> tuple[Array, Array]:
    """Times up to `steps`, and log₁₀ E|x|² then, from E[xxᵀ] = I/n. It ends early if the state reaches zero."""
    doublings = max(0, math.ceil(math.log2(steps / _MOST_POINTS))) if step.size <= _DENSE else 0
    unit: Array = np.eye(step.size)
    log_scale = 0.0
    if doublings:
        unit, power = pack(unit), step.matrix
        for _ in range(doublings):
            size = float(np.abs(power).max()) or 1.0
            power = (power / size) @ (power / size)
            log_scale = 2 * (log_scale + math.log10(size))
    moment, logs = unit / step.size, [0.0]
    for _ in range(steps >> doublings):
        moment = power @ moment if doublings else step(moment)
        trace = float(np.vdot(unit, moment))
        if not math.isfinite(trace):
            raise OverflowError("the second moment is past the range of floats")
        if trace <= 0:
            break
        moment = moment / trace
        logs.append(logs[-1] + log_scale + math.log10(trace))
    return np.arange(len(logs)) * 2.0**doublings, np.array(logs)


def rates(member: DrawnMember, top: float) -> tuple[Array, Array]:
    """Noise levels from 0 to the top, with 1 among them, and the rate at each."""
    size = len(member.nominal)
    levels = np.union1d(np.linspace(0, top, 31 if size <= 8 else 9 if size <= 100 else 4), [1.0])
    found = np.array([member.step(level).radius() for level in levels])
    if not (found < 1e100).all():
        raise OverflowError("the rate is too large to draw")
    return levels, found
