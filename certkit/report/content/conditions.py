"""The tests behind a result, for the reviewer's table: each inequality and rank, with its size and slack."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.kernel import Verified
from certkit.checker.uncertainty.ranks import logged_modes, mode_rank
from certkit.report.content.bounds import SIDES, figure, key_of, label, proved_names
from certkit.report.content.kinds import wording
from certkit.report.content.signals import COLUMNS, described, with_rows
from certkit.report.numbers import outward
from certkit.report.text import capital

_RESOLUTION = 1e-14
_MOST_RANK_ENTRIES = 10**6


class InequalityLine(NamedTuple):
    """One inequality's line of the table."""

    words: str
    size: str = ""
    matrices: str = ""
    slack: str = ""
    scale: str = ""


class ConditionGroup(NamedTuple):
    """The tests of one rule."""

    purpose: str
    rule: str
    tests: list[InequalityLine]


class RankLine(NamedTuple):
    """One rank's line of the table."""

    words: str
    rank: int
    full: int
    slack: str = ""


def inequalities(verified: Verified) -> list[ConditionGroup]:
    """Every test that passed, by rule."""
    groups = [_group("The problem is well posed", verified.statement.checklist, ())]
    if verified.statement.box:
        # Σ is tested wherever the plant is evaluated, and the search's own points must not show in a report.
        groups[0].tests[:] = [
            test._replace(matrices="", slack="", scale="") if "Σ" in test.words else test for test in groups[0].tests
        ]
    groups += [_group(*tests) for tests in wording(verified).checklists()]
    rows = [f"{kind}.{signal}" for signal in with_rows(verified) for kind in COLUMNS]
    for name, side in product([*proved_names(verified), *rows], SIDES):
        if theorem := verified.theorems.get(key := key_of(name, side)):
            subject = label(verified, name) if "." in name else ""
            purpose = capital(theorem.rule.proves.format(bound=figure(verified, key)))
            purpose = purpose.replace("rms of the signal", subject) if subject else purpose
            if name in rows:
                purpose += f", at {described(verified, theorem.claim['signal'])}"
            groups.append(_group(purpose, theorem.checklist, theorem.rule.other_tests))
    return [group for group in groups if group.tests]


def ranks(verified: Verified) -> Iterator[RankLine]:
    """Exact ranks of the modes and, for a learned model, of what the logs show."""
    st = verified.statement
    if 0 < st.k * st.n * (st.n + st.m) <= _MOST_RANK_ENTRIES and not st.box:
        yield RankLine("Linearly independent noise modes", mode_rank(logged_modes(st)), st.k)
    for words, rank, full, matrix in wording(verified).ranks():
        yield RankLine(words, rank, full, "" if matrix is None else _shown([matrix]))


def approx_slack(a: fmpq_mat) -> float:
    """The smallest eigenvalue of a semidefinite matrix scaled to a unit diagonal; 0 if the diagonal has a zero."""
    rows = [[int(x) for x in row] for row in a.numer_denom()[0].tolist()]
    if any(row[i] <= 0 for i, row in enumerate(rows)):
        return 0.0
    halves = [row[i].bit_length() // 2 for i, row in enumerate(rows)]
    try:
        scaled = np.array([[x / (1 << (h + k)) for x, k in zip(row, halves)] for row, h in zip(rows, halves)])
    except OverflowError:  # The sums of a data summary are taken as given, and need not be semidefinite.
        return 0.0
    roots = np.sqrt(np.diag(scaled))
    return float(np.linalg.eigvalsh(np.clip(scaled, -4, 4) / np.outer(roots, roots))[0])


def _group(purpose: str, checklist: Checklist, others: Iterable[str]) -> ConditionGroup:
    tests = [
        InequalityLine(words, f"{size} × {size}", f"{checklist.counts[words]:,}", _shown(passed), _scale(passed))
        for words, passed in checklist.passed.items()
        if (size := passed[0].nrows())
    ]
    return ConditionGroup(purpose, checklist.rule, tests + [InequalityLine(words) for words in others])


def _scale(matrices: list[fmpq_mat]) -> str:
    return outward(min(a[i, i] for a in matrices for i in range(a.nrows())), up=False, digits=2)


def _shown(matrices: list[fmpq_mat]) -> str:
    slack = min(map(approx_slack, matrices))
    return f"≈ {slack:.2g}" if slack > _RESOLUTION else "≈ 0"
