"""Stability and each requirement: the limit, the finding, and the bounds that decide it."""

import os
from itertools import groupby
from typing import NamedTuple

from flint import fmpq

from certkit.checker.kernel import Verified
from certkit.checker.rules import limited_by
from certkit.checker.rules.base import EACH, Quantity
from certkit.report.content.bounds import SIDES, enclosure, is_met, is_missed, key_of, label, quantity_of, unit
from certkit.report.content.coverage import stated_losses
from certkit.report.content.members import is_family
from certkit.report.content.randomness import stable
from certkit.report.content.seconds import band_of, is_band, span, time_constant
from certkit.report.content.signals import has_one_row, has_several_signals, held_at, named
from certkit.report.numbers import exact
from certkit.report.text import clipped, listed

# A sentence gives so many of a requirement's figures. The table of signals has them all.
MOST_PARTS = 6


class Requirement(NamedTuple):
    """One requirement, in words.

    `value` is what is proved, for a table, and `evidence` the same as a clause. `misses` holds the keys of the bounds
    by which this loop misses the limit, and `hopeless` those by which the loop of every controller does. `place` names
    the signals at which it is held, where the loop has a choice of them.
    """

    name: str
    identifier: str
    subject: str
    limit: str
    finding: str
    value: str
    evidence: str
    misses: tuple[str, ...] = ()
    hopeless: tuple[str, ...] = ()
    place: str = ""

    @property
    def demand(self) -> str:
        return f"{self.subject} ({self.limit})" if self.name == "stability" else f"{self.subject} {self.limit}"

    @property
    def aside(self) -> str:
        """The place as it follows the demand."""
        return f" ({self.place})" * bool(self.place)

    @property
    def outcome(self) -> str:
        return {"proved": "met", "refuted": "missed", "inconclusive": "undecided"}[self.finding]


def requirements(verified: Verified) -> list[Requirement]:
    """Stability comes first."""
    return [_stability(verified), *(_requirement(verified, name) for name in verified.statement.required)]


def pace(verified: Verified) -> str:
    """The quantity that decides stability."""
    if verified.statement.unmodelled:
        return "stability"
    return "decay" if verified.statement.is_analogue else "rate"


def is_unstable(verified: Verified) -> bool:
    """Whether the loop at hand is proved unstable. That refutes nothing if certkit chose its controller."""
    bounds = verified.bounds
    if verified.statement.unmodelled:
        return "unstable" in bounds
    return bounds.get("decay_upper", 1) <= 0 if verified.statement.is_analogue else bounds.get("rate_lower", 0) >= 1


def deciding_bound(verified: Verified) -> str | None:
    """The key of the bound by which the loop is unstable, or else misses its first requirement."""
    if is_unstable(verified):
        return key_of(pace(verified), quantity_of(pace(verified)).bad_side)
    return next((key for row in requirements(verified) for key in row.misses), None)


def _stability(v: Verified) -> Requirement:
    """Its figure is a time where the loop has one. The rate is with the other figures."""
    st, finding = v.statement, v.findings["stability"]
    found = {"proved": "stable", "refuted": "unstable"}.get(finding, "not proved")
    if is_family(v) and finding != "inconclusive":
        found += " in every case" if finding == "proved" else " in at least one case"
    if v.is_stable and (time := time_constant(v)):
        found += f", with {time}"
    limit = stable(st) + " with unmodelled dynamics" * bool(st.unmodelled)
    return Requirement("stability", "", "stability", limit, finding, found, f"it is {found}")


def _requirement(v: Verified, requirement: str) -> Requirement:
    st = v.statement
    quantities = _quantities(v, requirement)
    finding = v.findings[requirement]
    quantity = next(iter(quantities.values()))
    limit = st.required[requirement]
    subject = os.path.commonprefix([label(v, name) for name in quantities])
    subject = subject.rpartition(" ")[0] or requirement if len(quantities) > 1 else subject
    subject = f"{quantity.label} {span(band_of(st, requirement))}" if is_band(requirement) else subject
    demand = f"at {'least' if quantity.more_is_better else 'most'} {exact(limit)}{unit(v, quantity, [limit])}"

    parts = _parts(v, requirement)
    missed = [name for name in parts if is_missed(v, name, limit)]
    missed.sort(key=lambda name: v.bounds[key_of(name, quantity.bad_side)], reverse=not quantity.more_is_better)
    hopeless = [f"optimal_{name}" for name in quantities if is_missed(v, f"optimal_{name}", limit)]
    names = (missed or hopeless)[:MOST_PARTS] if finding == "refuted" else _summarised(v, parts, limit)
    shown = {name: words for name in names if (words := enclosure(v, name, _sides(quantity, finding)))}
    if quantity.needs_stability and not v.is_stable and not (hopeless and finding == "refuted"):
        lacking = "this loop is not stable" if is_unstable(v) else "stability is not proved"
        value = evidence = "stability is refuted" if v.findings["stability"] == "refuted" else lacking
        missed = []
    elif not shown:
        value = evidence = "no bound is proved"
    else:
        value = "; ".join(_value(v, name, subject, shown.get(name, "no bound")) for name in names)
        if finding == "inconclusive":
            evidence = "; ".join(_standing(v, name, limit) for name in sorted(names, key=lambda x: is_met(v, x, limit)))
        else:
            evidence = listed([_clause(v, name, words) for name, words in shown.items()])
    misses, futile = (tuple(key_of(name, quantity.bad_side) for name in group) for group in (missed, hopeless))
    identifier = clipped(st.labels.get(requirement, ""), 60)
    place = _place(v, requirement, quantity)
    return Requirement(requirement, identifier, subject, demand, finding, value, evidence, misses, futile, place)


def _quantities(v: Verified, requirement: str) -> dict[str, Quantity]:
    return v.limited(requirement) if is_band(requirement) else limited_by(requirement)


def _parts(v: Verified, requirement: str) -> list[str]:
    """The names of the bounds that decide it. With one row, those of the whole loop are the same."""
    return list(_quantities(v, requirement) if has_one_row(v) else v.limited(requirement))


def _summarised(v: Verified, parts: list[str], limit: fmpq) -> list[str]:
    """For each quantity, the signals at which the limit is not proved to be met, or else its worst figure."""
    names = []
    for quantity, group in groupby(parts, quantity_of):
        alike = list(group)
        if open_parts := [name for name in alike if not is_met(v, name, limit)]:
            names += open_parts[:MOST_PARTS]
        elif quantity.at_signals == EACH:
            names.append(quantity.name)
        else:
            worst = min if quantity.more_is_better else max
            names.append(worst(alike, key=lambda name: v.bounds[key_of(name, quantity.good_side)]))
    return names


def _place(v: Verified, requirement: str, quantity: Quantity) -> str:
    st, signals = v.statement, held_at(v, requirement)
    if is_band(requirement):
        at = band_of(st, requirement).at
        return f"at {named(at)}" * (at != st.inputs or st.m > 1)
    if not signals or (has_one_row(v) and not has_several_signals(st)):
        return ""
    if quantity.at_signals == EACH or st.m == 1:
        return f"at {named(signals)}"
    others = [signal for signal in signals if signal not in st.inputs]
    return "at all inputs together" + f", and at {named(others)}" * bool(others)


def _standing(v: Verified, name: str, limit: fmpq) -> str:
    """What is proved of one part of an undecided requirement, and what is lacking."""
    shown = enclosure(v, name)
    if not shown:
        return f"no bound on the {label(v, name)} is proved"
    if is_met(v, name, limit):
        return f"{_clause(v, name, shown)}, which is enough"
    lacking = [side for side in SIDES if key_of(name, side) not in v.bounds]
    gap = f"no {lacking[0]} bound is proved" if lacking else "the limit lies between these bounds"
    return f"{_clause(v, name, shown)}, and {gap}"


def _sides(quantity: Quantity, finding: str) -> tuple[str, ...]:
    return {"proved": (quantity.good_side,), "refuted": (quantity.bad_side,)}.get(finding, SIDES)


def _value(v: Verified, name: str, subject: str, shown: str) -> str:
    if name.startswith("optimal_"):
        return f"{shown} with any controller"
    start = f", {stated_losses(v.statement)}" if name == "loss" else ""
    return shown + label(v, name).removeprefix(subject) + start


def _clause(v: Verified, name: str, shown: str) -> str:
    return f"the {'worst-case ' * (is_family(v) and not name.startswith('optimal_'))}{label(v, name)} is {shown}"
