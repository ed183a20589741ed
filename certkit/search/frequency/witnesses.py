"""What may prove that a question fails for one member: a frequency that feedback amplifies, or a root past the edge."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf, pi, tau
from typing import Any

import numpy as np
from flint import acb, arb, fmpq

from certkit.checker.core.precision import precision
from certkit.checker.frequency.characteristic import FINE
from certkit.checker.frequency.member import member as exact_member
from certkit.checker.frequency.question import period
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx, decimal
from certkit.search.frequency.arrays import Complex, balancing, tied
from certkit.search.frequency.members import REACH, SweptMember


def witnesses(member: SweptMember, hints: list[float]) -> Iterator[tuple[dict[str, Any], float]]:
    """What may prove that the question fails, each with its speed."""
    for side in member.sides if member.doubles.count else ():
        gain, speed = side.peak(hints)
        if gain > 1:
            with suppress(np.linalg.LinAlgError):
                yield _crossing(side, speed), speed
    if not member.doubles.fed and not member.is_stable:
        yield from _roots(member)


def _crossing(member: SweptMember, speed: float) -> dict[str, Any]:
    """A vector that each feedback returns larger, by the power iteration for the structured singular value."""
    st, band = member.loop.statement, member.question.band
    speed = min(max(speed, member.scale[0] * 1e-6), inf if member.is_analogue else pi * (1 - 1e-7))
    frequency = decimal(speed / tau / approx(period(st)), 12)
    frequency = min(max(frequency, band[0]), band[1]) if band else frequency
    m = member.feedbacks(np.array([tau * approx(frequency * period(st))]))[0]
    together = tied(member.question, member.doubles.fed)
    scales = balancing(np.abs(m), together)
    m = m * scales[:, None] / scales

    def sizes(x: Complex) -> Array:
        return np.array([np.linalg.norm(x[:together])] * together + list(np.abs(x[together:]))) + 1e-300

    fed = dual = np.linalg.svd(m)[2][0].conj()
    tried = []
    for _ in range(40):
        read = m @ fed
        tried.append(((sizes(read) / sizes(fed))[np.abs(fed) > 0].min(), fed))
        dual = m.conj().T @ (read * sizes(dual) / sizes(read))
        fed = dual * sizes(read) / sizes(dual)
        fed = fed / np.linalg.norm(fed)
        dual = dual / np.linalg.norm(dual)
        fed[sizes(fed) < 1e-7] = 0
    best = max(tried, key=lambda pair: np.nan_to_num(pair[0]))[1] / scales
    return {
        "frequency": frequency * member.sign,
        "fed": [[decimal(x.real, 12), decimal(x.imag * member.sign, 12)] for x in best],
    }


def _roots(member: SweptMember) -> Iterator[tuple[dict[str, Any], float]]:
    """Discs around roots of χ that Newton's method finds past the edge, each with its speed."""
    function, value = exact_member(member.loop, member.question, list(member.point))
    for start in _starts(member):
        with precision(FINE[0]):
            s, scale = acb(start), arb(abs(start) or member.scale[0])
            for _ in range(150):
                here, nudge = value(function.chi, s), scale * 1e-45
                step = (here * nudge / (value(function.chi, s + nudge) - here)).mid()
                if not step.is_finite() or not abs(step) < scale * 1e9 or abs(step) < scale * 1e-38:
                    break
                s = (s - step).mid()
            room = float(s.real) - member.edge
            if not (room > 0 and step.is_finite() and abs(step) < scale * 1e-20):
                continue
            real, imaginary = (
                decimal(x.mid().fmpq(), 40) if abs(x) > scale * 1e-50 else fmpq(0) for x in (s.real, s.imag)
            )
        radius = min(room / 3, 1e-3 * float(abs(s)) or inf, 0.1 / (member.times.max() or 1e-300))
        yield {"real": real, "imaginary": imaginary, "radius": decimal(radius, 1, fmpq.floor)}, abs(approx(imaginary))


def _starts(member: SweptMember) -> Iterator[complex]:
    """For Newton's method: where χ changes fastest for its size, and where a chain of roots would be."""
    past = [complex(root) for root in member.roots[np.argsort(-member.roots.real)] if root.real > member.edge]
    yield from () if member.times.any() else past
    found = []
    for side in member.sides:
        speeds, chi, _ = side.followed
        nearness = np.nan_to_num(np.abs(np.log(chi[1:] / chi[:-1])) / np.diff(speeds))
        padded = np.array([0, *nearness, 0])
        for i in np.flatnonzero((nearness >= padded[:-2]) & (nearness >= padded[2:])):
            found.append((nearness[i] * speeds[i + 1], complex(member.edge, side.sign * speeds[i : i + 2].mean())))
    yield from (start for _, start in sorted(found, key=lambda pair: -pair[0])[:6])
    yield complex(member.edge + member.scale[0] * 1e-3)
    yield from past
    if member.is_analogue and member.times.any():
        yield from (complex(member.edge, member.scale[1] * REACH + k / member.times.max()) for k in range(7))
