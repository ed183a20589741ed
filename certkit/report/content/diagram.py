"""The blocks in the diagram of the loop, each with a few short lines."""

from typing import NamedTuple

from certkit.checker.loop.channels import Channel
from certkit.report.content.bounds import proved_names
from certkit.report.content.explanation import Explanation
from certkit.report.content.signals import is_proved_at
from certkit.report.numbers import exact, nearest
from certkit.report.text import counted


class DiagramBlock(NamedTuple):
    title: str
    lines: list[str]


class BlockDiagram(NamedTuple):
    """A side is None where it is a plain wire. `read` is the letter of what the controller reads."""

    controller: DiagramBlock
    actuator: DiagramBlock | None
    plant: DiagramBlock
    sensor: DiagramBlock | None
    read: str
    # Whether margins are proved at the plant's inputs, and at what the controller reads.
    margins_at_inputs: bool
    margins_at_read: bool


def diagram(explanation: Explanation) -> BlockDiagram | None:
    """None if there is no loop. It holds none of the user's text, whose width is not known."""
    v = explanation.verified
    st = explanation.verified.statement
    typed = explanation.controller
    if not st.m:
        return None
    origin = ["chosen by certkit"] * explanation.is_chosen if typed.exists else ["none found"]
    period = f"{exact(st.dt, 4)} s" if st.dt else ""
    controller = [*filter(None, [typed.form, typed.law] * typed.exists), *origin, *[f"every {period}"] * bool(period)]
    plant = ["continuous" if st.is_continuous else "discrete", explanation.wording.size[0]]
    plant += [counted(len(st.box), "parameter")] * bool(st.box) + [counted(st.k, "noise mode")] * bool(st.k)
    plant += [", ".join(parts)] if (parts := ["dead time"] * st.has_dead_time + ["1 + Δ"] * bool(st.unmodelled)) else []
    actuator = _link(st.actuator, ["zero-order hold"] * st.is_sampled)
    sensor = _link(st.sensor, ["sampler"] * st.is_sampled)
    at_inputs = bool({"delay", "dead_time"} & {*proved_names(v)}) or any(
        is_proved_at(v, signal) for signal in st.inputs
    )
    at_read = any(is_proved_at(v, signal) for signal in st.read)
    read = "y" if st.reads_outputs else "x"
    return BlockDiagram(
        DiagramBlock("Controller", controller), actuator, DiagramBlock("Plant", plant), sensor, read, at_inputs, at_read
    )


def _link(side: Channel, conversion: list[str]) -> DiagramBlock | None:
    noises = [name for name, sizes in (("gain", side.gain_variance), ("added", side.noise_rms)) if any(sizes)]
    lines = [f"delay of {counted(side.delay, 'sample')}"] * bool(side.delay)
    if side.loss is not None:
        lines.append(f"{nearest(side.loss * 100):.4g}% lost" + " in bursts" * bool(side.burst))
    lines += [f"{' and '.join(noises)} noise"] * bool(noises)
    lines = [*conversion, *lines] if side.side == "sensor" else [*lines, *conversion]
    return DiagramBlock(side.side.capitalize(), lines) if lines else None
