"""What a figure's theorem covers and what it leaves out, where the figure alone would be read as more."""

from collections.abc import Collection, Iterator

from certkit.checker.kernel import Verified
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.wiring import INNER
from certkit.checker.rules.base import EACH, Quantity
from certkit.checker.rules.loss_margin import lossy
from certkit.report.content.bounds import figure, key_of, proved_names, quantity_of
from certkit.report.content.members import where
from certkit.report.content.signals import has_one_row, has_several_signals, held_at, is_proved_at, named
from certkit.report.numbers import exact
from certkit.report.text import clipped, listed

# The search for a noise margin ends at a factor of a million, and proves a little less.
_NOISE_AT_CAP = 990_000
_AT_CAP = "the search stops there"


def where_broken(v: Verified) -> str:
    """The sentences on where the proved margins hold; empty if there are none."""
    st = v.statement
    rows = [signal for signal in v.loop.ports if is_proved_at(v, signal)]
    if not (rows or {"delay", "dead_time"} & {*proved_names(v)}):
        return ""
    if has_one_row(v):
        place = f"Margins are taken at the plant's input {clipped(st.inputs[0], 60)}."
    elif rows:
        place = "Each row has the loop broken at that one signal, and closed at all others."
    else:
        place = "The delay is added at the plant's inputs."
    others = _others(v, rows or st.inputs)
    if any(port.place == INNER and name not in rows for name, port in v.loop.ports.items()):
        others.append("the controller's other signals")
    return place + f" No margin is proved at {', or at '.join(others)}." * bool(others)


def limits_of_requirements(v: Verified) -> list[str]:
    """What the first lines have to add if they say that margins are met."""
    held = {signal for requirement in v.statement.required for signal in held_at(v, requirement)}
    others = _others(v, held) if held else []
    return [f"No margin is required at {', or at '.join(others)}."] * bool(others)


def qualifier(v: Verified, name: str) -> str:
    """The few words that stand beside a figure; empty if it needs none."""
    return "; ".join(_qualifiers(v, name))


def idle_loss_margin(v: Verified) -> Iterator[str]:
    """A warning for each link of which the required loss margin says nothing."""
    limit = v.statement.required.get("loss_margin")
    for side in lossy(v.statement):
        if limit is not None and limit <= side.loss:
            yield (
                f"The required loss margin of {exact(limit)} says nothing of the {side.side}, which already loses "
                f"{exact(side.loss)}: no smaller share than the stated one is proved stable."
            )


def between_samples(v: Verified) -> Iterator[str]:
    """A warning if the margin in whole samples steps over a dead time that is proved to be too long."""
    samples = v.bounds.get("delay_lower", 0)
    seconds = v.bounds.get("dead_time_upper")
    dt = v.statement.dt
    if dt and seconds is not None and seconds < samples * dt:
        yield (
            f"A further dead time of at most {figure(v, 'dead_time_upper')} s makes the loop unstable"
            f"{where(v, 'dead_time_upper')}, although its margin in whole samples is longer."
        )


def stated_losses(st: Statement) -> str:
    """Where the range of the loss margin starts."""
    sides = lossy(st)
    shares = [exact(side.loss) + f" at the {side.side}" * (len(sides) > 1) for side in sides]
    return f"from the stated {listed(shares)} upward"


def _qualifiers(v: Verified, name: str) -> Iterator[str]:
    st, quantity = v.statement, quantity_of(name)
    lower = v.bounds.get(key_of(name, "lower"), 0)
    if (quantity.at_signals or name in ("delay", "dead_time")) and not has_one_row(v):
        yield _place(v, quantity)
    if quantity.name in ("rms", "cost") and v.loop.equations:
        yield "of the deviation from rest"
    in_seconds = v.bounds.get("dead_time_lower")
    if name == "delay" and not (in_seconds and st.dt and in_seconds >= lower * st.dt):
        yield (
            "it says nothing of a delay between whole samples"
            if in_seconds
            else "nothing is proved between whole samples"
        )
    if name == "dead_time" and st.has_dead_time:
        yield "on top of the stated dead time"
    if name == "phase" and st.is_analogue and in_seconds is None:
        yield "it says nothing of a delay"
    if name == "loss":
        yield stated_losses(st)
    if name == "noise_margin":
        yield "a factor on the covariance, from 1 upward"
    if quantity.name == "rms" and st.noise.is_arbitrary:
        yield "averaged over time"
    if quantity.name == "rms" and st.is_sampled:
        yield "at the sampling instants"
    if name == "loss" and lower == min(side.most_loss for side in lossy(st)):
        yield "the most that a link can lose" + " in such bursts" * (lower < 1)
    elif (
        name == "noise_margin"
        and lower >= _NOISE_AT_CAP
        or quantity.cap is not None
        and lower >= quantity.cap
        and key_of(name, "upper") not in v.bounds
    ):
        yield _AT_CAP


def _place(v: Verified, quantity: Quantity) -> str:
    """Where the figure of the whole loop is taken."""
    signals = v.loop.required_signals if quantity.at_signals == EACH else v.statement.inputs
    if len(signals) == 1:
        return f"at {named(signals)}"
    return f"the worst of {named(signals)}" if quantity.at_signals == EACH else "at all inputs together"


def _others(v: Verified, covered: Collection[str]) -> list[str]:
    """The inputs, and what the controller reads, as far as they are not covered. One loop is covered at either."""
    st, words = v.statement, []
    if not has_several_signals(st) and any(name in covered for name in (*st.inputs, *st.read)):
        return []
    read = "the outputs" if st.reads_outputs else "the sensors of the state"
    for signals, whole in ((st.inputs, "the inputs"), (st.read, read)):
        if left := [signal for signal in signals if signal not in covered]:
            words.append(whole if len(left) == len(signals) > 1 else named(left))
    return words
