"""The delay margin: one sample more at a time, until a member is unstable or the cap is reached."""

from typing import Any

from flint import fmpq

from certkit.checker.loop.wiring import Change
from certkit.checker.rules import delay_margin
from certkit.search.claims import offer
from certkit.search.family.prover import Prover
from certkit.search.family.sample import Member, Sampler

# A loop that bears so many delays may bear many, and is worth one witness for a whole range of them.
FEW = 3
# A range that is no longer than this is cheaper to prove one delay at a time.
TOO_FEW = 6
# Past this size, a noisy loop is not searched for an upper bound alone.
MOST_NOISY_STATES = 24


def prove(prover: Prover) -> None:
    quantity = delay_margin.DELAY
    required = int(prover.statement.required.get("delay_margin", 0))
    most = max(int(quantity.cap or 0), required)
    witnesses: list[Any] = []
    first: dict[str, Any] = {}
    delay = 0
    budgets = [prover.effort.budget(quantity.label, share) for share in (3, 4 * required)]
    while (delay := delay + 1) <= most:
        is_going = _covered(first, witnesses) == delay - 1
        change = Change(delay=delay)
        if is_going and delay == FEW + 1 and (found_at_once := _at_once(prover, most)):
            first = {"at_once": found_at_once}
            witnesses = []
            delay = found_at_once["delays"]
            continue
        if not (is_going or prover.can_refute):
            break
        member = prover.slowest
        sampler = Sampler(prover.loop, change)
        if not (is_going and prover.is_single):
            member = _suspect(prover, sampler)
            is_going = is_going and sampler(member).is_stable
        budget = budgets[delay <= required]
        found = prover.cover([delay_margin.goal(delay)], member, budget) if is_going and not budget.is_spent else None
        if isinstance(found, list):
            witnesses += found
            continue
        member = member._replace(point=found.point, model=found.model) if found else member
        sample = sampler(member)
        if not sample.is_stable or (is_going and sample.growth > -1e-9):
            if prover.can_refute and prover.refute("delay_upper", member, change, bound=fmpq(delay - 1)):
                prover.frequencies |= {} if (where := sample.frequency()) is None else {"delay_upper": where}
            break
        if is_going and found is None:
            prover.effort.fall_short(quantity.label, budget.cause(prover.is_exact))
        if len(sample.square) > 1 and sample.size > MOST_NOISY_STATES:
            break
    offer(prover.proof, "delay_lower", bound=fmpq(_covered(first, witnesses)), witness=witnesses, **first)


def _suspect(prover: Prover, sampler: Sampler) -> Member:
    """The least stable member. Under noise each look is costly, so a large loop gets one at those already found bad."""
    first = sampler(prover.slowest)
    if len(first.square) == 1 or first.size <= MOST_NOISY_STATES // 3:
        return prover.least_stable(sampler).member
    suspects = dict.fromkeys(
        [*(m for name, m in prover.worst.items() if name.startswith("phase")), prover.slowest, *prover.worst.values()]
    )
    return next((member for member in suspects if not sampler(member).is_stable), next(iter(suspects)))


def _covered(first: dict[str, Any], witnesses: list[Any]) -> int:
    return (first["at_once"]["delays"] if first else 0) + len(witnesses)


def _at_once(prover: Prover, most: int) -> dict[str, Any] | None:
    """The longest range of delays that one witness is found for, if it is long enough to pay."""
    budget = prover.effort.budget(delay_margin.DELAY.label)
    member = prover.slowest
    low = TOO_FEW
    high = most + 1
    guides: dict[Any, Any] = {}
    for _ in range(4):
        trial = high - 1
        while high - low > 1:
            blocked = prover.blocked([delay_margin.goal_at_once(trial)], [member.point], budget, member.model, guides)
            low, high = (low, trial) if blocked else (trial, high)
            trial = (low + high) // 2
        low -= low // 7 * (prover.is_family and low < most)  # The rest of the box needs some room.
        if low <= TOO_FEW:
            return None
        found = prover.cover([delay_margin.goal_at_once(low)], member, budget)
        if isinstance(found, list):
            return {"delays": low, "witness": found[0]}
        if found is None:
            return None
        member, low, high = member._replace(point=found.point, model=found.model), TOO_FEW, low
    return None
