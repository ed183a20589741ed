"""The bounds to compare. Those that only one certificate holds are proved now, through the checker, for the other."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import matrix, rows_of
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import FORMAT, Proof, Verified
from certkit.checker.loop.statement import Statement
from certkit.checker.rules import QUANTITIES
from certkit.checker.rules.base import Quantity
from certkit.gate.standard import Standard
from certkit.gate.statements import controller_of, is_first_format, places, port_now, same
from certkit.pipeline.certification import certify
from certkit.pipeline.threads import one_thread
from certkit.problem import Problem
from certkit.problem.equations.plant import names_its_states
from certkit.report.content.bounds import key_of, quantity_of, split
from certkit.report.content.requirements import pace
from certkit.report.content.seconds import is_band
from certkit.report.content.signals import COLUMNS
from certkit.result import Result
from certkit.search.effort import Effort
from certkit.search.family.analysis import LoopAnalysis
from certkit.search.figures import sums


class BoundPair(NamedTuple):
    """One figure's two bounds.

    `guaranteed` holds for every member of the family. Some member is proved to be no better than `worst_found`.
    """

    quantity: Quantity
    guaranteed: fmpq
    worst_found: fmpq | None = None


# By the quantity's name, to which that of a signal adds a dot and the signal's.
Enclosures = dict[str, BoundPair]


def verified_of(result: Result) -> Verified | None:
    return result._explanation.verified if result._explanation else None


def enclosures(verified: Verified) -> Enclosures:
    """Every quantity of which the certificate guarantees something. A band's gain is held to its requirement alone."""
    found, bounds = {}, verified.bounds
    for key, (_, _, _, rule) in verified.theorems.items():
        if rule.side == rule.quantity.good_side and key != "stable" and not is_band(key):
            name = key.removesuffix(f"_{rule.side}")
            found[name] = BoundPair(rule.quantity, bounds[key], bounds.get(f"{name}_{rule.quantity.bad_side}"))
    if "decay_lower" in bounds:  # A digital loop has it from its rate, with no theorem of its own.
        found["decay"] = BoundPair(QUANTITIES["decay"], bounds["decay_lower"], bounds.get("decay_upper"))
    return found


def _enclosure(verified: Verified, name: str) -> BoundPair:
    quantity, bounds = quantity_of(name), verified.bounds
    return BoundPair(quantity, bounds[key_of(name, quantity.good_side)], bounds.get(f"{name}_{quantity.bad_side}"))


def of_baseline(old: Verified, standard: Standard) -> Enclosures:
    """With what a baseline written today would hold, and an older format could not.

    `certkit/1` has no margins. `certkit/2` has none at the outputs, and only the worst of those at the inputs.
    """
    st, stored = old.statement, enclosures(old)
    if not old.is_stable or old.document["format"] == FORMAT:
        return stored
    if is_first_format(old):
        return _proved_now(old, standard, lambda more: more.margins_and_rms(standard.margins or None)) | stored
    signals = [*st.inputs, *st.outputs * st.reads_outputs]
    kinds = [kind for kind in COLUMNS if any(quantity_of(name).name == kind for name in stored)]
    has_several = st.m > 1 or (st.reads_outputs and len(st.outputs) > 1)
    if not (has_several and kinds):
        return stored
    rows = _proved_now(old, standard, partial(_seek, [f"{kind}.{signal}" for kind in kinds for signal in signals]))
    return stored | {name: row for name, row in rows.items() if "." in name and _is_better(row, stored.get(name))}


def _is_better(enclosure: BoundPair, other: BoundPair | None) -> bool:
    return other is None or (enclosure.guaranteed > other.guaranteed) == enclosure.quantity.more_is_better


def name_now(name: str, baseline: Verified, present: Verified) -> str | None:
    """What the new problem calls one of the baseline's figures. None if its signal is gone."""
    quantity, dot, signal = name.partition(".")
    old = baseline.statement
    new = present.statement
    if dot and quantity in COLUMNS:
        port = port_now(signal, baseline.loop, present.loop)
        return None if port is None else f"{quantity}.{port}"
    if not dot or signal in new.signals:
        return name
    for before, after in ((old.outputs, new.outputs), (old.states, new.states), (old.inputs, new.inputs)):
        if signal in before:
            place = places(before, after)[before.index(signal)]
            return None if place is None else f"{quantity}.{after[place]}"
    return None


def including(names: Iterable[str], new: Verified, standard: Standard) -> Enclosures:
    """The certificate's enclosures, and those of the named margins and rms values that it lacks."""
    found = _with_derived(new)
    lacking = [name for name in names if name not in found and not quantity_of(name).obstacle(new.statement)]
    lacking = [name for name in lacking if quantity_of(name).group]
    if not (lacking and new.is_stable):
        return found
    return _proved_now(new, standard, partial(_seek, lacking), _with_derived) | found


def _with_derived(verified: Verified) -> Enclosures:
    """Also a margin at one input that follows from that of all inputs, and the other way round."""
    derived = [name for name, side in map(split, verified.sources) if side == quantity_of(name).good_side]
    return enclosures(verified) | {name: _enclosure(verified, name) for name in derived}


def _seek(names: list[str], analysis: LoopAnalysis) -> None:
    """A bound that is not found counts as no longer proved."""
    for name in names:
        if quantity_of(name).group == "margins":
            analysis.margin(name)
        else:
            with suppress(Rejected, ArithmeticError, ValueError):
                sums.prove_rms(analysis.prover, [name.removeprefix("rms.")])


def _proved_now(
    verified: Verified,
    standard: Standard,
    search: Callable[[LoopAnalysis], None],
    read: Callable[[Verified], Enclosures] = enclosures,
) -> Enclosures:
    st = verified.statement
    with one_thread(), np.errstate(all="ignore"):
        witness = verified.document["confidence_set"]
        proof = Proof(st, controller_of(verified), verified.summary, witness, verified.loop.places)
        stability = key_of(pace(verified), quantity_of(pace(verified)).good_side)
        proof.admit(verified.theorems[stability].claim, verified.document["format"])
        search(LoopAnalysis(proof, Effort(standard.effort)))
        return read(Verified(proof, {}))


def carried_weights(old: Statement, new: Statement) -> dict[str, Any] | None:
    """The baseline's `cost` on the new problem's signals, where a new signal has no weight. None if they do not fit."""
    states = places(old.states, new.states)
    inputs = places(old.inputs, new.inputs)
    if None in states + inputs or not names_its_states(new.source):
        return None
    if (states, inputs) == (list(range(new.n)), list(range(new.m))):
        return dict(old.source["cost"])
    x, u = _moving(states, new.n), _moving(inputs, new.m)
    return {
        key: rows_of(left.transpose() * matrix(old.source["cost"][key], left.nrows(), right.nrows(), key) * right)
        for key, left, right in (("Q", x, x), ("R", u, u), ("N", x, u), ("X0", x, x))
    }


def _moving(now_at: list[int | None], count: int) -> fmpq_mat:
    return fmpq_mat(len(now_at), count, [int(place == j) for place in now_at for j in range(count)])


def cost_under(weights: dict[str, Any], problem: Problem, new: Verified, standard: Standard) -> BoundPair | None:
    """The cost of the new controller, whether it was given or synthesised, under these weights."""
    if same(weights, new.statement.source["cost"]):
        return enclosures(new).get("cost")
    if not new.is_stable:
        return None
    reweighted = copy(problem)
    reweighted.gain = controller_of(new)
    reweighted.statement = {key: part for key, part in problem.statement.items() if key != "labels"} | {
        "cost": weights,
        "controller": "given" if new.statement.m else "none",
        "require": {"rate": None, "cost": None},
    }
    with suppress(InputError):  # The bound then counts as no longer proved.
        verified = verified_of(certify(reweighted, solver=standard.solver, margins=False, effort=standard.effort))
        return enclosures(verified).get("cost") if verified else None
    return None
