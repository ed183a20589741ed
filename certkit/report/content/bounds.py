"""The proved bounds as figures with their units. All that is known of a quantity comes from the checker's tables."""

from collections.abc import Iterable

from flint import fmpq

from certkit.checker.kernel import Verified
from certkit.checker.rules import QUANTITIES, RULES
from certkit.checker.rules.base import Quantity
from certkit.report.content.randomness import is_random
from certkit.report.content.seconds import band_of, is_band, span
from certkit.report.numbers import DIGITS, exact, factor, outward
from certkit.report.text import clipped

SIDES = ("lower", "upper")
# Margins and rms values are enclosed to about 0.1%, so more digits would say nothing.
_GROUP_DIGITS = 4
# The side of 1 that these lie on is what matters most about them.
_FACTORS = ("rate", "optimal_rate", "noise_margin")
# Under noise the disk margin is defined by that theorem, and the loop may be stable in a larger disk.
SMALL_GAIN_DISK = "small-gain disk margin"
_KEPT = {rule.kept_as: (rule.quantity.name, rule.side) for rule in RULES.values() if rule.kept_as}
_KEYS = {place: key for key, place in _KEPT.items()}


def split(key: str) -> tuple[str, str]:
    """The name and the side in a bound's key: "rms.tilt" and "upper" for "rms.tilt_upper"."""
    name, _, side = key.rpartition("_")
    return _KEPT.get(key, (name, side))


def key_of(name: str, side: str) -> str:
    return _KEYS.get((name, side), f"{name}_{side}")


def quantity_of(name: str) -> Quantity:
    return QUANTITIES[name.partition(".")[0]]


def proved_names(verified: Verified) -> list[str]:
    """Those with a bound, in the order of the table and then of the signals. A signal's margins are in its row."""
    order = list(QUANTITIES)
    signals = verified.statement.signals

    def place(name: str) -> tuple[int, int]:
        quantity, dot, signal = name.partition(".")
        if is_band(name):
            return len(order) + int(signal.partition(".")[0]), list(verified.loop.ports).index(signal.partition(".")[2])
        return order.index(quantity), signals.index(signal) if dot else 0

    names = {split(key)[0] for key in verified.bounds} - {"stability"}
    return sorted((name for name in names if "." not in name or not quantity_of(name).at_signals), key=place)


def label(verified: Verified, name: str) -> str:
    kind, dot, signal = name.partition(".")
    words = quantity_of(name).label
    if name in ("cost", "optimal_cost") and verified.statement.has_additive_noise:
        return f"{words} without the additive noise"
    if kind == "disk" and is_random(verified.statement):
        words = SMALL_GAIN_DISK
    if not dot:
        return words
    if is_band(name):
        st = verified.statement
        signal = signal.partition(".")[2]
        is_only = band_of(st, name).at == st.inputs and st.m == 1
        return f"{words} {span(band_of(st, name))}" + f" at {clipped(signal, 60)}" * (not is_only)
    return f"{words.replace('rms', 'RMS')} {'at' if quantity_of(name).at_signals else 'of'} {clipped(signal, 60)}"


def is_met(verified: Verified, name: str, limit: fmpq) -> bool:
    """Whether the bound on the good side is within the limit."""
    quantity = quantity_of(name)
    bound = verified.bounds.get(key_of(name, quantity.good_side))
    return bound is not None and (bound >= limit if quantity.more_is_better else bound <= limit)


def is_missed(verified: Verified, name: str, limit: fmpq) -> bool:
    """Whether the bound on the bad side is past the limit."""
    quantity = quantity_of(name.removeprefix("optimal_"))
    bound = verified.bounds.get(key_of(name, quantity.bad_side))
    return bound is not None and (bound < limit if quantity.more_is_better else bound > limit)


def figure(verified: Verified, key: str, digits: int | None = None) -> str:
    """A bound without its unit, rounded outward, and told apart from what is required."""
    name, side = split(key)
    quantity = quantity_of(name.removeprefix("optimal_"))
    _, dot, signal = name.partition(".")
    limit = verified.statement.required.get(quantity.requirement + (dot + signal) * (not quantity.at_signals))
    limit = band_of(verified.statement, name).decibels if is_band(name) else limit
    digits = digits or (_GROUP_DIGITS if quantity.group or is_band(name) or name == "noise_margin" else DIGITS)
    show = factor if name in _FACTORS else outward
    return show(verified.bounds[key], side == "upper", [] if limit is None else [limit], digits)


def enclosure(verified: Verified, name: str, sides: Iterable[str] = SIDES, with_unit: bool = True) -> str:
    """Such as "between 11.2 and 11.3 dB", from those of these sides that are proved; empty if none is."""
    keys = {side: key for side in sides if (key := key_of(name, side)) in verified.bounds}
    if not keys:
        return ""
    shown = list(dict.fromkeys(figure(verified, key) for key in keys.values()))
    if len(keys) == 2:
        words = f"exactly {shown[0]}" if len(shown) == 1 else f"between {shown[0]} and {shown[1]}"
    else:
        words = f"{'at most' if 'upper' in keys else 'at least'} {shown[0]}"
    return words + unit(verified, quantity_of(name), [verified.bounds[key] for key in keys.values()]) * with_unit


def brief(words: str) -> str:
    """An enclosure for a narrow column."""
    return words.removeprefix("between ").replace(" and ", " to ")


def unit(verified: Verified, quantity: Quantity, values: list[fmpq]) -> str:
    """What follows these values of a quantity. Samples are not given as one time, which would read as a range."""
    if quantity.unit != "samples":
        return {"": "", "°": " degrees"}.get(quantity.unit, f" {quantity.unit}")
    words = " whole sample" + "s" * (set(values) != {1})
    dt = verified.statement.dt
    return f"{words} of {exact(dt)} s" if dt and any(values) else words


def source(verified: Verified, key: str) -> str:
    """The theorem behind a bound. The kernel derives a digital decay from a rate, and both from `not_stabilisable`."""
    if key in verified.sources:
        return verified.sources[key]
    direct = verified.theorems.get(key)
    if direct and direct.bound == verified.bounds[key]:
        return key
    if key == "optimal_rate_lower":  # Of a sampled plant, where it is the rate that is derived.
        return "optimal_decay_upper"
    rate = key.replace("decay_upper", "rate_lower").replace("decay_lower", "rate_upper")
    return source(verified, rate) if rate != key and rate in verified.bounds else "not_stabilisable"
