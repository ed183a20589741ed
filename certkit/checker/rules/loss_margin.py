"""The share of lost packets that the loop can bear, on one side at a time."""

from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import choice, fields, nonnegative
from certkit.checker.core.parametric import Parametric
from certkit.checker.errors import require
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.wiring import Change
from certkit.checker.rules.base import Quantity, Rule
from certkit.checker.rules.every_member import Goal, extra_axis, prove_each, stability
from certkit.checker.rules.one_member import prove_unstable, read_instability


def lossy(statement: Statement) -> list[Channel]:
    return [side for side in statement.channels if side.loss is not None]


LOSS = Quantity(
    "loss",
    "loss margin",
    "The loop stays stable when the share of lost packets, on any one link that states a loss, grows from the stated "
    "share up to this. A smaller share than the stated one is not covered.",
    more_is_better=True,
    requirement="loss_margin",
    group="margins",
    obstacle=lambda st: "" if lossy(st) else "neither [sensor] nor [actuator] states a loss",
    cap=fmpq(1),
)


def goals(loop: Loop, share: fmpq) -> list[Goal]:
    return [
        stability(
            Change(onset=(side.side, extra_axis(loop))), (side.onset(side.loss), side.onset(max(side.loss, share)))
        )
        for side in lossy(loop.statement)
    ]


def loss_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, witnesses = fields(claim, "rule bound witness", "claim")
    share = nonnegative(word, "loss_lower.bound")
    require(all(share <= side.most_loss for side in lossy(loop.statement)), "loss_lower: no link loses so much")
    prove_each(loop, goals(loop, share), witnesses, checklist)
    return share


def loss_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    word, name = read_instability(loop, claim, "side")
    sides = {side.side: side for side in lossy(loop.statement)}
    share = nonnegative(word, "loss_upper.bound")
    side = sides[choice(name, sides, "loss_upper.side")]
    require(side.loss <= share <= side.most_loss, "loss_upper: the share is below the stated one, or impossible")
    prove_unstable(loop, claim, Change(onset=(name, Parametric.of(side.onset(share)))), checklist)
    return share


RULES = (
    Rule(
        loss_lower,
        LOSS,
        "lower",
        "every loop of the family stays stable as one link's loss grows from the stated share up to {bound}",
    ),
    Rule(
        loss_upper,
        LOSS,
        "upper",
        "some loop of the family is unstable with a share of {bound} lost",
        ("vᵀPv < 0, or P ≠ 0",),
    ),
)
