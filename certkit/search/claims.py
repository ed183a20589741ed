"""Writing a claim down and offering it to the checker."""

from typing import Any

from flint import arb, fmpq, fmpq_mat

from certkit.checker.core.rationals import rows_of, text
from certkit.checker.core.transcendental import bounds
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof, Verified
from certkit.checker.loop.statement import Statement
from certkit.checker.rules.base import Quantity
from certkit.numerics.rational import decimal, magnitude


def written(value: Any) -> Any:
    """The value with every exact number and matrix in it as strings."""
    if isinstance(value, bool):
        return value
    if isinstance(value, fmpq_mat):
        return _rows(value)
    if isinstance(value, fmpq | int):
        return text(fmpq(value))
    if isinstance(value, dict):
        return {name: written(part) for name, part in value.items()}
    return [written(part) for part in value] if isinstance(value, list | tuple) else value


def _rows(a: fmpq_mat) -> list[list[str]]:
    """`rows_of`, several times as fast for a matrix of decimals of moderate length."""
    numerator, denominator = a.numer_denom()
    places = next((places for places in range(1, 30) if 10**places % denominator == 0), None)
    if places is None:
        return rows_of(a)
    wholes = list(map(int, (numerator * (10**places // denominator)).entries()))
    width = a.ncols()
    distinct = set(wholes)
    if max(map(int.bit_length, distinct), default=0) > 10_000:  # Python refuses to print a longer integer.
        return rows_of(a)
    padded = (str(whole).zfill(places + 1 + (whole < 0)) for whole in distinct)
    words = dict(zip(distinct, [f"{d[:-places]}.{d[-places:]}".rstrip("0").rstrip(".") for d in padded]))
    return [list(map(words.__getitem__, wholes[i * width : (i + 1) * width])) for i in range(a.nrows())]


def offer(proof: Proof, rule: str, **parts: Any) -> bool:
    """Whether the checker admits the claim. One that is past the checker's limits is as good as none."""
    try:
        proof.admit(written({"rule": rule, **parts}))
    except (Rejected, InputError):
        return False
    return True


def held(proof: Proof, quantity: str) -> fmpq | None:
    """The best bound proved so far."""
    return proof.theorems[quantity].bound if quantity in proof.theorems else None


def verdict(proof: Proof) -> str:
    """The checker's verdict on the claims so far."""
    return Verified(proof, {}).linear_verdict


def is_stable(proof: Proof) -> bool:
    if proof.statement.unmodelled:
        return "stable" in proof.theorems
    if proof.statement.is_analogue:
        return (held(proof, "decay_lower") or 0) > 0
    return (rate := held(proof, "rate_upper")) is not None and rate < 1


def is_unstable(proof: Proof) -> bool:
    slowest = held(proof, "decay_upper")
    if slowest is not None and slowest <= 0:
        return True
    return (held(proof, "rate_lower") or 0) >= 1 or bool(proof.theorems.keys() & {"not_stabilisable", "unstable"})


def required_rate(statement: Statement) -> fmpq | None:
    """The highest rate that meets what is required of the rate and of the decay, or a hair less for the decay."""
    limits = [statement.required["rate"]] if "rate" in statement.required else []
    if statement.dt is not None and (decay := statement.required.get("decay")):
        exponent = min(2 * decay * statement.dt, fmpq(600))
        below = bounds(lambda: (-arb(exponent)).exp())[0]
        limits.append(decimal(max(below, fmpq(0)), 12 + max(0, -magnitude(exponent)), fmpq.floor))
    return min(limits, default=None)


def required(statement: Statement, quantity: str) -> fmpq | None:
    """The limit on the rate or the cost."""
    return required_rate(statement) if quantity == "rate" else statement.required.get(quantity)


def is_open(proof: Proof, quantity: str) -> bool:
    """Whether there is a requirement on the rate or the cost that the bounds do not settle yet."""
    most = required(proof.statement, quantity)
    upper = held(proof, f"{quantity}_upper")
    return most is not None and (upper is None or upper > most) and (held(proof, f"{quantity}_lower") or 0) <= most


def is_undecided(proof: Proof, name: str, quantity: Quantity, limit: fmpq | None) -> bool:
    """Whether there is a limit on this figure that neither of its bounds settles yet."""
    if limit is None:
        return False
    good = held(proof, f"{name}_{quantity.good_side}")
    bad = held(proof, f"{name}_{quantity.bad_side}")
    sign = 1 if quantity.more_is_better else -1
    return (good is None or sign * good < sign * limit) and (bad is None or sign * bad >= sign * limit)
