"""Sharp resonances that the best fit leaves in the unsmoothed residual.

Such a mode holds too little energy to move a fit, and can still decide the loop. Around each peak of the residual's
spectrum, one pole that the input drives is fitted to the Fourier coefficients.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from certkit.identification.measured.feedback import Feedback, responses
from certkit.identification.measured.fits import Arx
from certkit.identification.measured.sample import LogSample

FEWEST_ROWS = 512
MOST_ROWS = 8_192
# In bins of the Fourier transform: the band on either side of a peak, and the places and half-widths of a pole.
BAND = 48
SHIFTS = np.linspace(-3, 3, 25)
WIDTHS = np.array([0.02, 0.25, 0.5, 0.8, 1.2, 1.7, 2.4, 3.4, 5, 7, 10])
PEAKS = 3
# The input's part in a mode must lower the squared error by so many variances. Chance does that once in e^20 fits.
SIGNIFICANT = 20


class Mode(NamedTuple):
    """The residual of this output holds strength · u / (1 − pole/z), where u is delayed as in the fit."""

    output: int
    pole: complex
    strength: Any


def upsetting(found: list[Mode], plant: Arx, feedback: Feedback, factor: float) -> Mode | None:
    """A mode that the loop would push out of the unit circle, if it were so many times as strong."""
    p, m, na, _, _ = plant.orders
    a, z, e = feedback.closed(plant).averaged()
    for mode in found:
        back = z[p * na : p * na + m] @ responses(a, e, np.array([mode.pole / abs(mode.pole)]))[0, :, mode.output]
        if abs(mode.pole) >= abs(1 - factor * mode.strength @ back):
            return mode
    return None


def modes(sample: LogSample, plant: Arx) -> Iterator[Mode]:
    values = sample.values[sample.segments()[0]][:MOST_ROWS]
    count = len(values) - plant.history
    if count < FEWEST_ROWS:
        return
    inputs = values[plant.history - plant.delay : len(values) - plant.delay, plant.orders.p :]
    driving = np.fft.rfft(inputs / inputs.std(axis=0).clip(1e-300), axis=0)
    step = 2 * np.pi / count
    outputs = np.fft.rfft(values[plant.history :, : plant.orders.p], axis=0)
    for output, spectrum in enumerate(np.fft.rfft(plant.residuals(values), axis=0).T):
        for peak in _peaks(np.abs(spectrum) ** 2):
            band = np.arange(max(2, peak - BAND), min(len(spectrum), peak + BAND))
            if _is_fed_back(driving[band], outputs[band], band - peak):
                continue
            if found := _fitted(spectrum[band], driving[band], step * band, step * peak, step):
                yield Mode(output, found[0], found[1] / inputs.std(axis=0).clip(1e-300))


def _peaks(power: Any) -> Iterator[int]:
    """The bins that stand out most from their surroundings."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(power, BAND, "reflect"), 2 * BAND + 1)
    heights = np.convolve(power, np.ones(5) / 5, "same") / np.median(around, axis=1).clip(1e-300)
    heights[: BAND // 2] = 0
    for _ in range(PEAKS):
        peak = int(np.argmax(heights))
        if heights[peak] > 4:
            yield peak
        heights[max(0, peak - BAND // 2) : peak + BAND // 2] = 0


def _is_fed_back(inputs: Any, outputs: Any, offsets: Any) -> bool:
    """Whether the inputs only follow the outputs in this band, so that cause cannot be told from effect."""
    signals = np.column_stack([outputs / np.abs(outputs).max(axis=0).clip(1e-300), np.ones(len(offsets))])
    smooth = np.linalg.qr(np.hstack([signals * offsets[:, None] ** power for power in range(3)]))[0]
    left = inputs - smooth @ (smooth.conj().T @ inputs)
    varied = inputs - inputs.mean(axis=0)
    return bool((np.linalg.norm(left, axis=0) <= 0.3 * np.linalg.norm(varied, axis=0)).all())


def _fitted(spectrum: Any, driving: Any, angles: Any, peak: float, step: float) -> tuple[complex, Any] | None:
    """The pole and its strength, if they are significant. A free swing of the pole takes up a hum or a transient."""
    signals = np.column_stack([driving, np.ones(len(angles))])
    smooth = np.linalg.qr(np.hstack([signals, signals * (angles - peak)[:, None]]))[0]
    poles = np.exp(1j * peak + step * (1j * SHIFTS[:, None] - WIDTHS).ravel())
    columns = signals / (1 - poles[:, None] * np.exp(-1j * angles))[..., None]
    columns, rest = (x - smooth @ (smooth.conj().T @ x) for x in (columns, spectrum[:, None]))

    def solved(part: Any) -> tuple[Any, Any]:
        weights = np.linalg.pinv(part) @ rest
        return weights, np.square(np.abs(rest - part @ weights)).sum(axis=(1, 2))

    (weights, errors), undriven = solved(columns), solved(columns[..., -1:])[1].min()
    best = int(np.argmin(errors))
    if undriven - errors[best] > SIGNIFICANT * errors[best] / max(1, len(angles) - 3 * signals.shape[1]):
        return complex(poles[best]), weights[best, :-1, 0]
    return None
