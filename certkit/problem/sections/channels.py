"""The [sensor] and [actuator] sections."""

from typing import Any

from flint import fmpq

from certkit.checker.core.rationals import number, text
from certkit.checker.errors import InputError, limit
from certkit.checker.loop.channels import MAX_DELAY
from certkit.formats.messages import brief, shown
from certkit.problem.hints import IN_SECONDS
from certkit.problem.schema import ChannelSection, Document
from certkit.problem.sections.clock import Clock
from certkit.problem.values.entries import nonnegative, scalar
from certkit.problem.values.matrices import MatrixReader


def read_channels(
    document: Document, plant: dict[str, Any], reads_outputs: bool, clock: Clock, reader: MatrixReader, late: int
) -> dict[str, Any]:
    """The statement's `sensor` and `actuator`. A side that is a plain wire is left out.

    `late` counts the samples by which a discrete system's own inputs are late.
    """
    found = {}
    for side, noun in (("sensor", "output" if reads_outputs else "state"), ("actuator", "input")):
        width = len(plant[f"{noun}s"])
        given = getattr(document, side)
        if late and side == "actuator":
            given = given.model_copy(update={"delay": late + number(_delay(given.delay, side, clock))})
            reader.notes.append(f"actuator.delay is {given.delay}, with the {late} samples of the system's own delay.")
        if (channel := _read(given, side, width, noun, clock, reader)) is None:
            continue
        if not plant["inputs"]:
            raise InputError(f"{side}: the plant has no input, and so no loop; give model.B, or remove [{side}]")
        if clock.is_analogue:
            raise InputError(
                f"{side}: its delays, losses and noises are counted in samples, and an analogue loop has none; "
                f"if the controller is digital, give its sample time as model.dt. A proof without [{side}] "
                "does not cover them. A delay in seconds is dead_time, under [model]"
            )
        found[side] = channel
    return found


def _read(
    channel: ChannelSection, side: str, width: int, noun: str, clock: Clock, reader: MatrixReader
) -> dict[str, Any] | None:
    sizes = {}
    for key in ("gain_variance", "noise_rms"):
        grid = reader.read(getattr(channel, key), f"{side}.{key}")
        # A plant without input has no channel to its actuator. One stands in, so that the value is not lost.
        words = grid.rows[0] * max(width, 1) if grid.rank == 0 else grid.vector(width, f"one for each {noun}")
        sizes[key] = [nonnegative(word, f"{side}.{key}") for word in words]
    delay = _delay(channel.delay, side, clock)
    losses = _losses(channel, side)
    if delay == "0" and losses["loss"] is None and all(word == "0" for row in sizes.values() for word in row):
        return None
    return {"delay": delay, **losses, **sizes}


def _delay(value: Any, side: str, clock: Clock) -> str:
    delay = number(nonnegative(value, f"{side}.delay"))
    if delay.q != 1:
        samples = clock.whole_samples(delay)
        cure = f"If it is in seconds, write delay = {samples}. " if samples and samples <= MAX_DELAY else ""
        raise InputError(f"{side}.delay: {shown(value)} is not a whole number of samples. {cure}{IN_SECONDS}")
    limit(min(int(delay.p), 10**18), MAX_DELAY, f"{side}.delay")
    return text(delay)


def _losses(channel: ChannelSection, side: str) -> dict[str, str | None]:
    loss = fmpq(0) if channel.loss is None else number(nonnegative(channel.loss, f"{side}.loss"))
    if loss >= 1:
        raise InputError(f"{side}.loss: {shown(channel.loss)} is not below 1; write 0.1 for one packet in ten")
    if channel.burst is not None and not loss:
        raise InputError(f"{side}.burst: no packet is lost; give the share that is lost as loss, or remove burst")
    if channel.on_loss is not None and channel.loss is None:
        raise InputError(f"{side}.on_loss: no packet is lost; give the share that is lost as loss, or remove on_loss")
    if channel.on_loss is None:
        if loss:
            raise InputError(
                f'{side}.on_loss is missing: say what stands in for a lost packet, with on_loss = "hold" for the last '
                'value that arrived, or on_loss = "zero"'
            )
        return {"loss": None, "on_loss": None, "burst": None}
    burst = None if channel.burst is None else scalar(channel.burst, f"{side}.burst")
    if burst is not None and burst < (least := max(fmpq(1), loss / (1 - loss))):
        cause = "a run has at least one lost packet" if least == 1 else "each run ends with a packet that arrives"
        raise InputError(
            f"{side}.burst: no link loses a share of {brief(str(loss))} in runs of mean length {brief(str(burst))}, "
            f"since {cause}; give at least {least if least.q < 100 else brief(str(least * (1 + fmpq(1, 10**5))))}, "
            "or remove burst for independent losses"
        )
    return {"loss": text(loss), "on_loss": channel.on_loss, "burst": None if burst is None else text(burst)}
