"""The margins of a measured plant by Riccati equations, which is faster than the general search."""

from collections.abc import Callable, Iterator
from math import asin, cos, degrees, exp, log, log1p, radians, sin
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.loop.wiring import INNER, OUTPUTS, Change
from certkit.checker.rules import QUANTITIES
from certkit.numerics.rational import approx, decimal, exact, shortest_decimal
from certkit.search.claims import offer
from certkit.search.effort import Shortfall
from certkit.search.family.prover import Prover
from certkit.search.figures import MARGINS
from certkit.search.measured.plants import FittedPlants, PlantsOfDelay
from certkit.search.measured.ports import Chosen, Perturbed
from certkit.search.measured.riccati import RiccatiSolution, SmallGain

# A march along an axis ends when a cell adds less than this share, or the second if the requirement is not yet met.
LEAST_ADVANCE = (0.015, 0.001)
# Each cell adds a witness for each delay to the certificate.
MOST_CELLS = 60
# The shares of the grid's radius at which the Riccati equation is tried, in turn.
SHARES = (0.995, 0.98, 0.9, 0.6)
# The delay margin is followed beyond what is required until the witnesses hold so many entries, times the effort.
DELAY_ENTRIES = 8_000
DECIBEL = log(10) / 20


class Axis(NamedTuple):
    """A margin that is a length x, in nepers or radians, along a path of gains.

    `span` gives the stretch that a disk of some radius around the gain at x covers. `place` is x on the checker's
    axis, and `figure` is x in the margin's own unit, of which `length` is the inverse.
    """

    name: str
    field: str
    gain: Callable[[float], complex]
    span: Callable[[float, float], tuple[float, float]]
    place: Callable[[float], float]
    figure: Callable[[float], float]
    length: Callable[[float], float]


def _gain_axis(name: str, way: int) -> Axis:
    def span(x: float, radius: float) -> tuple[float, float]:
        share = radius / exp(way * x)
        ends = log1p(-min(share, 0.999)), log1p(share)
        return x + min(way * end for end in ends), x + max(way * end for end in ends)

    def gain(x: float) -> float:
        return exp(way * x)

    return Axis(name, "factor", gain, span, gain, lambda x: x / DECIBEL, lambda figure: figure * DECIBEL)


def _arc(x: float, radius: float) -> tuple[float, float]:
    """The checker's hull of an arc reaches to where its end tangents meet, which the disk holds up to this length."""
    half = 2 * asin(min(radius, 0.9) / 2)
    return x - half, x + half


AXES = (
    _gain_axis("gain_up", 1),
    _gain_axis("gain_down", -1),
    Axis(
        "phase",
        "turn",
        lambda x: complex(cos(x), sin(x)),
        _arc,
        lambda x: sin(x / 2) / (sin(x / 2) + cos(x / 2)),
        degrees,
        radians,
    ),
)


class PathCell(NamedTuple):
    """A stretch of an axis with its witness. It reaches back a little beyond the end of the one before it."""

    start: float
    end: float
    small_gain: SmallGain
    solution: RiccatiSolution


class Margins:
    """Proves the safe side of each margin that a Riccati equation can hold."""

    def __init__(self, plants: FittedPlants, prover: Prover) -> None:
        self._plants = plants
        self._prover = prover
        self._proof = prover.proof
        self._st = prover.statement
        self._misfit = approx(self._st.noise.misfit)
        self._delays = plants.within(self._st.noise.misfit)

    def table(self) -> dict[str, Any]:
        """That of the general search, which keeps whatever has a tolerance or something random in it."""
        if self._proof.loop.tolerance:
            return MARGINS
        own: dict[str, Any] = {"delay": lambda _: self._delay()}
        if self._is_certain:
            inputs = list(range(self._st.m))
            own |= {"disk": lambda _: self._disk(inputs), "sensitivity": lambda _: self._sensitivity(inputs)}
        return MARGINS | own

    def at_a_signal(self, name: str) -> None:
        """A margin such as "phase.volts", at an input or an output. Any other is left to the general search."""
        kind, _, signal = name.partition(".")
        if not signal or not self._is_certain or (port := self._proof.loop.port(signal)).place == INNER:
            return
        chosen = port if port.place == OUTPUTS else [self._st.inputs.index(signal)]
        if axis := next((axis for axis in AXES if axis.name == kind), None):
            self._along(axis, chosen, signal)
        elif kind in ("disk", "sensitivity") and self._st.inputs != [signal]:
            (self._disk if kind == "disk" else self._sensitivity)(chosen, signal=signal)

    @property
    def _is_certain(self) -> bool:
        is_random = any(side.is_random or side.loss is not None for side in self._st.channels)
        return not (is_random or self._proof.loop.tolerance)

    def _along(self, axis: Axis, chosen: Chosen, signal: str) -> None:
        quantity, marches = QUANTITIES[axis.name], []
        needed = axis.length(approx(self._st.required.get(quantity.requirement, 0))) * 1.001
        end = axis.length(approx(quantity.cap)) * 1.001
        for delay in reversed(self._delays):
            marches.append(cells := list(self._march(axis, delay, chosen, end, needed)))
            if not cells:
                return
            end = min(end, cells[-1].end)
        bound = min(fmpq(quantity.cap), decimal(axis.figure(end * 0.9995), 4, fmpq.floor))
        # The last cut must lie inside the interval, so the interval ends just past every cell that it needs in full.
        low = max([end * 0.9996, *(cell.end for cells in marches for cell in cells if cell.end < end)])
        last = _between(axis, (3 * low + end) / 4, (low + 3 * end) / 4)
        witness = [_tree(axis, cells, end) for cells in reversed(marches)]
        offer(self._proof, f"{axis.name}_lower", bound=bound, signal=signal, witness=witness, **{axis.field: last})

    def _march(self, axis: Axis, delay: PlantsOfDelay, chosen: Chosen, end: float, needed: float) -> Iterator[PathCell]:
        """Overlapping disks from the stated loop outward. The last two radii foretell how far to step."""
        covered, centre, last = 0.0, 0.0, None
        for _ in range(MOST_CELLS):
            loop = Perturbed(self._plants, delay, self._misfit, chosen, axis.gain(centre))
            radius, scales = loop.reach()
            start, stop = axis.span(centre, radius * SHARES[1])
            # Half of a disk around the stated loop itself would be wasted, so that one mostly serves to aim.
            for share in SHARES[1:] if centre or stop >= end else ():
                start, stop = axis.span(centre, radius * share)
                if start < covered and (found := loop.solve(radius * share * 1.001, scales)):
                    yield PathCell(start, stop, *found)
                    if stop >= end or stop - covered < LEAST_ADVANCE[stop < needed] * stop:
                        return
                    covered = stop
                    break
            back = centre - axis.span(centre, radius * SHARES[1])[0]
            slope = -0.7 if last is None else float(np.clip((back - last[1]) / (centre - last[0]), -3, 0.3))
            step = 0.93 * (back + slope * (covered - centre)) / (1 - slope)
            last = (centre, back)
            if centre > covered:
                step = float(np.clip(step, 0.2 * (centre - covered), 0.8 * (centre - covered)))
            elif centre:
                step = max(step, 0.05 * back)
            if step <= 1e-6 * covered:
                return
            centre = covered + min(step, (end - covered) / 2)

    def _peaks(
        self, chosen: Chosen, share: float, apart: bool, cap: float, needed: float
    ) -> Iterator[tuple[float, list[Any]]]:
        """Radii to try, from the largest, and each delay's loop with its scales."""
        loops = [Perturbed(self._plants, delay, self._misfit, chosen, share=share) for delay in self._delays]
        reaches = [loop.reach(apart) for loop in loops]
        if most := min(reach.radius for reach in reaches):
            radii = {min(cap, most * share) for share in SHARES}
            if 0.6 * most < needed < 1.01 * most:
                radii.add(needed)
            for radius in sorted(radii, reverse=True):
                yield radius, [(loop, reach.scales) for loop, reach in zip(loops, reaches)]

    def _disk(self, chosen: Chosen, **place: str) -> None:
        needed = self._st.required.get("disk_margin", fmpq(0))
        for radius, loops in self._peaks(chosen, 0.5, True, 2, approx(needed)):
            size = needed if radius == approx(needed) else decimal(radius, 4, fmpq.floor)
            leaves = []
            for loop, scales in loops:
                short = [decimal(scale, 4) for scale in scales]
                if found := loop.solve(approx(size), np.array(list(map(approx, short)))):
                    leaves.append(found[0].witness(found[1]) | {f"scale{i}": [[x]] for i, x in enumerate(short)})
            if len(leaves) == len(loops) and offer(self._proof, "disk_lower", bound=size, witness=leaves, **place):
                return

    def _sensitivity(self, chosen: Chosen, **place: str) -> None:
        needed = self._st.required.get("sensitivity")
        for radius, loops in self._peaks(chosen, 1, False, np.inf, 1 / approx(needed) if needed else 0):
            peak = needed if needed and radius == 1 / approx(needed) else decimal(1 / radius, 4, fmpq.ceil)
            leaves = []
            for loop, scales in loops:
                # The rule's supply has no scale, so the witness is divided by it.
                factor = decimal(approx(peak) ** 2 / scales[0], 3)
                if found := loop.solve(1 / approx(peak), np.full(len(scales), approx(peak**2 / factor))):
                    leaves.append({name: x * factor for name, x in found[0].witness(found[1]).items()})
            if len(leaves) == len(loops) and offer(
                self._proof, "sensitivity_upper", bound=peak, witness=leaves, **place
            ):
                return

    def _delay(self) -> None:
        quantity = QUANTITIES["delay"]
        needed = int(self._st.required.get("delay_margin", 0))
        witnesses: list[Any] = []
        entries = 0
        effort = self._prover.effort
        while len(witnesses) < fmpq(quantity.cap):
            if len(witnesses) >= needed and entries > DELAY_ENTRIES * effort.level:
                effort.fall_short(quantity.label, Shortfall.BUDGET)
                break
            found = self._plants.changed(Change(delay=len(witnesses) + 1)).witnesses(self._st.noise.misfit, 1, True)
            if not found:
                break
            witnesses.append(found)
            entries += sum(leaf["P"].nrows() ** 2 for leaf in found)
        offer(self._proof, "delay_lower", bound=len(witnesses), witness=witnesses)


def _between(axis: Axis, low: float, high: float) -> fmpq:
    return shortest_decimal(*sorted(exact(axis.place(x)) for x in (low, high)))


def _tree(axis: Axis, cells: list[PathCell], end: float) -> dict[str, Any]:
    """The cells up to the end, cut where they overlap."""
    first, *rest = cells
    leaf = first.small_gain.witness(first.solution)
    if first.end >= end:
        return leaf
    cut = _between(axis, max(rest[0].start, first.end * (1 - 1e-4)), first.end)
    sides = (leaf, _tree(axis, rest, end))[:: 1 if axis.place(1) > axis.place(0) else -1]
    return {"split": 0, "at": cut, "below": sides[0], "above": sides[1]}
