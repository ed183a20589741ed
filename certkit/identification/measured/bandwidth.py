"""Whether the loop acts at frequencies of which the log says nothing."""

import numpy as np

from certkit.identification.measured.feedback import Feedback, angles_for, responses
from certkit.identification.measured.fits import Arx
from certkit.identification.measured.sample import LogSample

# An input is silent in an octave in which its changes have less than this share of their power in a lower one.
SILENT = 1e-3


def bandwidth(feedback: Feedback, plant: Arx) -> float | None:
    """In radians a sample: up to where the loop changes the effect of a disturbance on the output by a half."""
    a, _, e = feedback.closed(plant).averaged()
    angles, p = angles_for(a), plant.orders.p
    delayed = np.exp(-1j * np.outer(angles, np.arange(1, plant.orders.na + 1)))
    open_loop = np.eye(p) - np.tensordot(delayed, plant.coefficients()[0], 1)
    sensitivity = responses(a, e, np.exp(1j * angles))[:, :p] @ open_loop * np.exp(1j * angles)[:, None, None]
    acting = angles[np.abs(np.linalg.eigvals(np.eye(p) - sensitivity)).max(axis=1) > 0.5]
    return float(acting[-1]) if len(acting) else None


def is_silent(sample: LogSample, column: int, angle: float) -> bool:
    """In the octave around this frequency."""
    changes = np.diff(sample.values[sample.segments()[0], column])
    power = np.abs(np.fft.rfft(changes * np.hanning(len(changes)))) ** 2
    octave = np.round(np.log2(np.linspace(0, np.pi, len(power))[1:] / angle))
    means = {k: power[1:][octave == k].mean() for k in np.unique(octave[octave <= 0])}
    return bool(0 in means and means[0] < SILENT * max(means.values()))
