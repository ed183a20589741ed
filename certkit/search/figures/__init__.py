"""The search for each quantity's bounds: a file for each, and for a margin its line in one of these tables."""

from collections.abc import Callable

from certkit.search.family.prover import Prover
from certkit.search.figures import delay, gain, loss, peaks, phase
from certkit.search.figures.base import Figure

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
    "disk": lambda prover: peaks.Disk(prover).enclose(),
    "sensitivity": lambda prover: peaks.Sensitivity(prover).enclose(),
    "loss": loss.prove,
    "delay": delay.prove,
}
