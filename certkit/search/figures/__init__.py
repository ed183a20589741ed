"""The search for each quantity's bounds: a file for each, and for a margin its line in one of these tables."""

from collections.abc import Callable

from certkit.search.family.prover import Prover
from certkit.search.figures import delay, gain, loss, peaks, phase
from certkit.search.figures.base import Figure
from certkit.search.figures.search import FigureSearch

# The margins that can be taken at one signal.
AT_A_SIGNAL: dict[str, Callable[[Prover, str], Figure]] = {
    "gain_up": gain.GainUp,
    "gain_down": gain.GainDown,
    "phase": phase.Phase,
    "disk": peaks.Disk,
    "sensitivity": peaks.Sensitivity,
}
# Those of the whole loop.
MARGINS: dict[str, Callable[[Prover], None]] = {
    "disk": lambda prover: FigureSearch(peaks.Disk(prover)).run(),
    "sensitivity": lambda prover: FigureSearch(peaks.Sensitivity(prover)).run(),
    "loss": lambda prover: FigureSearch(loss.Loss(prover)).run(),
    "delay": delay.prove,
}
