"""The words on dead times, unmodelled dynamics and bands of frequencies."""

from collections.abc import Iterator

from certkit.checker.core.rationals import NUMBER
from certkit.checker.kernel import Verified
from certkit.checker.loop.bands import GainBand
from certkit.checker.loop.statement import Statement
from certkit.report.content import typed
from certkit.report.numbers import exact, outward
from certkit.report.text import clipped, listed

_MOST_INPUTS = 8


def band_of(st: Statement, name: str) -> GainBand:
    """That of a requirement such as "loop_gain.2", or of a bound such as "loop_gain_max.2.volts"."""
    return st.bands[int(name.split(".")[1]) - 1]


def is_band(name: str) -> bool:
    return name.startswith("loop_gain")


def frequency_unit(st: Statement) -> str:
    """The one unit of every frequency that is shown. Required bands are stated in it."""
    return "Hz" if st.is_analogue or st.dt else "cycles a sample"


def span(band: GainBand) -> str:
    return f"at {exact(band.low)} Hz" if band.low == band.high else f"from {exact(band.low)} to {exact(band.high)} Hz"


def time_constant(v: Verified) -> str:
    """That of the slowest decay; empty if no decay is proved."""
    least = v.bounds.get("decay_lower", 0)
    return f"a time constant of at most {outward(1 / least, up=True, digits=3)} s" if least > 0 else ""


def stated(st: Statement) -> list[str]:
    """The sentences on what the plant has beside its matrices, which the verdict is about too."""
    sentences = []
    if words := st.source.get("dead_time"):
        times = [f"{typed.entry(word)} s" if NUMBER.fullmatch(word) else f"({typed.entry(word)}) s" for word in words]
        if len(set(words)) == 1:
            sentences.append(f"A dead time of {times[0]} at {'each' if st.m > 1 else 'the'} input.")
        else:
            each = [f"{time} at {clipped(name, 40)}" for time, name in zip(times, st.inputs)][:_MOST_INPUTS]
            sentences.append(f"Dead times of {listed(each + ['more'] * (st.m > _MOST_INPUTS))}.")
    if st.unmodelled:
        ratio = clipped(st.source["unmodelled"], 200)
        sentences.append(f"Each input times its own 1 + Δ, for every stable Δ whose gain is at most that of {ratio}.")
    return sentences


def on_unmodelled(v: Verified) -> Iterator[str]:
    """What the verdict's first lines have to add."""
    st = v.statement
    if st.unmodelled and v.is_stable:
        yield "Unmodelled dynamics may be as slow as one likes, so there is no rate or decay."
        if st.dt:
            yield f"They act on the samples: nothing above half their rate, {exact(1 / (2 * st.dt))} Hz, is covered."
