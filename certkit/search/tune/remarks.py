"""What is said of tuned numbers. It comes from doubles, and is shown as no part of the proof."""

from collections.abc import Mapping

from flint import fmpq

from certkit.checker.core.rationals import text
from certkit.checker.loop.statement import Statement
from certkit.numerics.rational import approx
from certkit.search.tune.gauges import STABILITY, GaugeReading
from certkit.search.tune.judge import MISSES, Assessment

Ranges = Mapping[str, tuple[fmpq, fmpq]]
# A requirement with less room than this share of its limit stands in the way of one that is missed.
TIGHT = 0.03
# Requirements that a loop meets more easily the less its controller does.
MET_BY_DOING_LITTLE = ("gain_margin", "phase_margin", "disk_margin", "sensitivity", "delay_margin", "dead_time_margin")


def on_the_choice(trial: Assessment, ranges: Ranges, requirements: list[str], idle: list[str]) -> list[str]:
    """No requirement depends on the names that are `idle`."""
    notes = _at_ends(trial, ranges)
    if idle:
        notes.append(
            f"Nothing that is required depends on {', '.join(idle)}, so any value would have done: choose it yourself, "
            "or require it through a scenario."
        )
    if not requirements:
        notes.append("Only stability is required, so the tuning sought the fastest decay, whatever the margins.")
    elif all(name in MET_BY_DOING_LITTLE for name in requirements):
        notes.append(
            "Only margins are required, so nothing asks the tuned loop to be fast. Require a decay, a loop gain or a "
            "scenario's rise as well."
        )
    return notes


def on_a_miss(trial: Assessment, st: Statement, ranges: Ranges, trials: int, proved: list[str]) -> list[str]:
    """What is `proved` is met, though doubles may have it a hair short."""
    ranked = sorted(trial.readings.items(), key=lambda item: item[1].room)
    short = {name: reading for name, reading in ranked if reading.room <= 0 and name not in proved}
    if trial.cost < MISSES or not short:
        return ["The proof falls short for the tuned values, though floating point sees no miss in what is left open."]
    opening = f"In {trials:,} trials the tuning found no values in the ranges that"
    more = "That is no proof that there are none."
    if STABILITY in short:
        cure = "Check the controller's sign and structure, widen the ranges, or raise --effort."
        return [f"{opening} make the loop stable. {more} {cure}", *_at_ends(trial, ranges)]
    missed = [_distance(name, reading, st) for name, reading in short.items()]
    tight = [name for name, reading in ranked if reading.room < TIGHT and name not in short]
    names = [name for name, reading in ranked if reading.room < TIGHT]
    conflict = f" These requirements conflict: {', '.join(names)}." * (len(names) > 1)
    beside = f", with nothing to spare in {', '.join(tight)}" * bool(tight)
    return [
        f"{opening} meet every requirement.{conflict} The nearest values miss {'; '.join(missed)}{beside}.",
        f"{more} Loosen a requirement, widen the ranges, change the controller's structure, or raise --effort.",
        *_at_ends(trial, ranges),
    ]


def _distance(name: str, reading: GaugeReading, st: Statement) -> str:
    if reading.value is None:
        return f"{name} by about {-reading.room:.0%}"
    parts = name.split(".", 2)
    limit = st.scenarios[parts[1]].required[parts[2]] if parts[0] == "scenarios" else st.required[name]
    return f"{name}, at about {reading.value:.4g} for {approx(limit):.6g}"


def _at_ends(trial: Assessment, ranges: Ranges) -> list[str]:
    return [
        f"The tuned {name} is at an end of its range, {text(value)}."
        for name, value in trial.values.items()
        if value in ranges[name]
    ]
