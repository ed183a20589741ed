"""Each proved quantity in an engineer's words. A new one needs no line here: the checker's table describes it."""

from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq

from certkit.checker.core.rationals import identity
from certkit.checker.kernel import Verified
from certkit.report.content.bounds import brief, enclosure, figure, key_of, label, proved_names, quantity_of
from certkit.report.content.coverage import qualifier
from certkit.report.content.members import channel, frequency, is_family, where
from certkit.report.content.provenance import Provenance
from certkit.report.content.randomness import has_multiplicative_noise
from certkit.report.content.seconds import is_band, time_constant
from certkit.report.numbers import factor, outward, root_above
from certkit.report.text import capital

_LEAST_PERCENT = fmpq(1, 1000)


class Claim(NamedTuple):
    """One proved figure, in words.

    `meaning` defines the quantity, and `details` are about this loop. A minor claim answers what nobody asked.
    `qualifier` is what the figure must not be shown without.
    """

    name: str
    label: str
    figure: str
    meaning: list[str]
    details: list[str]
    is_minor: bool
    qualifier: str = ""

    @property
    def is_margin(self) -> bool:
        return quantity_of(self.name).group == "margins" or is_band(self.name)

    @property
    def aside(self) -> str:
        """The qualifier as it follows the figure."""
        return f" ({self.qualifier})" * bool(self.qualifier)

    @property
    def brief(self) -> str:
        """The figure for a narrow column."""
        return brief(self.figure)


def claims(verified: Verified, provenance: Provenance) -> list[Claim]:
    """The margins come first, and the pace of the slowest mode last."""
    found = [_claim(verified, provenance, name) for name in proved_names(verified)]
    return sorted(found, key=lambda claim: (not claim.is_margin, claim.name in ("rate", "decay"), claim.name == "rate"))


def has_default_weights(verified: Verified, provenance: Provenance) -> bool:
    """Whether the cost is the one that a problem without [cost] gets, and nothing is required of it."""
    st = verified.statement
    identities = identity(st.n + st.m), identity(st.n)
    return not provenance.states_cost and "cost" not in st.required and (st.h, st.x0) == identities


def _claim(v: Verified, provenance: Provenance, name: str) -> Claim:
    quantity = quantity_of(name)
    if name == "not_stabilisable":
        sentence = f"{quantity.meaning.removesuffix('.')}{where(v, name)}."
        return Claim(name, capital(quantity.label), "none exists", [sentence], [], False)
    words = label(v, name)
    meaning = [quantity.meaning]
    details = []
    is_minor = False
    if name in ("cost", "optimal_cost") and has_default_weights(v, provenance):
        words += " (default weights)"
        meaning.append("Q, R and X0 are identity matrices, as in a problem that states no weights.")
        is_minor = name == "optimal_cost" or v.statement.controller != "synthesised"
    if name in _MORE:
        details += _MORE[name](v, provenance)
    bad = key_of(name, quantity.bad_side)
    if bad in v.bounds:
        place = channel(v, bad) + where(v, bad)
        speed = frequency(v, provenance, bad)
        details += [f"The {quantity.bad_side} bound is proved{place}."] * bool(place)
        details += [f"The search puts the critical frequency near {speed}; that is not verified."] * bool(speed)
    is_minor |= name == "noise_margin" and not has_multiplicative_noise(v.statement)
    return Claim(name, capital(words), enclosure(v, name), meaning, details, is_minor, qualifier(v, name))


def _amplitude(v: Verified, _: Provenance) -> list[str]:
    if (upper := v.bounds.get("rate_upper", 1)) >= 1:
        return []
    return [f"The amplitude goes with its square root: at most {factor(root_above(upper), up=True, digits=4)} a step."]


def _time_constant(v: Verified, _: Provenance) -> list[str]:
    return [f"That is {time}."] if (time := time_constant(v)) else []


def _left_out(v: Verified, _: Provenance) -> list[str]:
    return ["It does not bound the cost of the plant with its additive noise."] * v.statement.has_additive_noise


def _excess(v: Verified, provenance: Provenance) -> list[str]:
    least = v.bounds["optimal_cost_lower"]
    unasked = has_default_weights(v, provenance) and v.statement.controller != "synthesised"
    if unasked or "cost_upper" not in v.bounds or least <= 0 or not v.is_stable:
        return []
    if (ratio := v.bounds["cost_upper"] / least) < 2:
        excess = f"{outward(max((ratio - 1) * 100, _LEAST_PERCENT), up=True, digits=2)}% above"
    else:
        excess = f"{outward(ratio, up=True, digits=3)} times"
    return [f"The {'worst-case ' * is_family(v)}cost of this loop is at most {excess} the best possible."]


def _scaled(v: Verified, _: Provenance) -> list[str]:
    links = " The links' losses and noises stay as stated." * any(side.is_random for side in v.statement.channels)
    return [f"That is any factor from 1 to {figure(v, 'noise_margin')}.{links}"]


# What there is to say of a quantity beyond its definition.
_MORE: dict[str, Callable[[Verified, Provenance], list[str]]] = {
    "rate": _amplitude,
    "decay": _time_constant,
    "cost": _left_out,
    "optimal_cost": _excess,
    "noise_margin": _scaled,
}
