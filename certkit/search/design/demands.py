"""The requirements, as loops that have to be stable and sums that have to be small."""

from collections.abc import Iterator
from itertools import product
from math import log, radians
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.loop.statement import Statement
from certkit.checker.rules.loss_margin import lossy
from certkit.numerics.rational import approx, exact
from certkit.search.claims import required_rate
from certkit.search.design.open_loop import Perturbation

TURNS = np.exp(1j * np.linspace(0, np.pi, 19))


class Demands(NamedTuple):
    """What a design has to meet.

    `growth` is the logarithm of the rate, or minus twice an analogue loop's decay. `levels` limit cost and rms.
    """

    growth: float
    perturbations: list[Perturbation]
    levels: dict[str, float]
    slack: float

    @staticmethod
    def stability(slack: float = 0.0) -> "Demands":
        return Demands(0.0, [], {}, slack)

    @staticmethod
    def of(st: Statement, slack: float = 0.0) -> "Demands":
        """Each requirement, made harder by about the share `slack`."""
        if st.is_analogue:
            growth = -2 * approx(st.required.get("decay", 0))
        else:
            growth = 0.0 if (rate := required_rate(st)) is None else log(min(max(approx(rate), 1e-30), 1.0))
        sums = {name: approx(most) for name, most in st.required.items() if name.partition(".")[0] in ("cost", "rms")}
        levels = {name: most / (1 + slack) for name, most in sums.items() if most > 0}
        return Demands(growth * (1 + slack), list(_perturbations(st, 1.02 + slack)), levels, slack)


def _perturbations(st: Statement, more: float) -> Iterator[Perturbation]:
    """Some of those that each margin covers, the hardest first."""
    limits = {name: approx(limit) for name, limit in st.required.items() if limit}
    one = np.eye(st.m)
    for share, row in product((more, 2 / 3, 1 / 3), one):
        factors: list[Any] = []
        if "gain_margin" in limits:
            factors += [10 ** (way * share * limits["gain_margin"] / 20) for way in (1, -1)]
        if "phase_margin" in limits:
            factors.append(np.exp(1j * radians(min(180, share * limits["phase_margin"]))))
        yield from (Perturbation(one + (factor - 1) * np.diag(row)) for factor in factors)
    if "disk_margin" in limits:
        for delta in min(limits["disk_margin"] * more, 1.999) * _rotations(st.m, diagonal=True):
            yield Perturbation(np.linalg.solve(one - delta / 2, one + delta / 2))
    if limits.get("sensitivity", 0) > 1:
        for delta in limits["sensitivity"] ** (-1 / more) * _rotations(st.m, diagonal=False):
            yield Perturbation(np.linalg.inv(one - delta))
    yield from (Perturbation(delay=delay) for delay in range(int(limits.get("delay_margin", 0)), 0, -1))
    for side in lossy(st) if "loss_margin" in limits else ():
        if (share := min(exact(limits["loss_margin"] * more), side.most_loss)) > side.loss:
            yield Perturbation(loss=(side.side, share))


def _rotations(m: int, diagonal: bool) -> Any:
    """Unitary matrices: one turn on all inputs alike, and for several inputs a fixed sample of the others."""
    alike = TURNS[:, None, None] * np.eye(m)
    random = np.random.default_rng(0)
    if m == 1:
        return alike
    draws = random.normal(size=(48, m, m)) + 1j * random.normal(size=(48, m, m))
    left, _, right = np.linalg.svd(draws * np.eye(m) if diagonal else draws)
    return np.concatenate([alike[::2], left @ right])
