"""Transitions that count twice, and samples that continue one another."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from certkit.identification.finding import Finding, counted
from certkit.problem.logs import LogSource, read_transitions

OUTCOME_BITS = 16


def hashed(rows: Iterable[Any], state: Any = 0) -> Any:
    """A 64-bit hash of each column, the same on every machine."""
    for row in rows:
        state = (row + 0.0).view(np.uint64) ^ state
        for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
            state ^= state >> 32
            state *= factor
    return state


def keys_of(z: Any, x_next: Any) -> Any:
    """For each transition, a hash of z in the high bits, and one of the next state too in the low bits."""
    start = hashed(z)
    return start >> OUTCOME_BITS << OUTCOME_BITS | hashed(x_next, start) >> (64 - OUTCOME_BITS)


def copies(keys: list[Any]) -> Any:
    """The keys of transitions that are copies. It empties the list, to spare memory.

    A coarse log meets the same z again by chance, but then mostly with another outcome. A copy always has the same.
    """
    merged, end = np.empty(sum(map(len, keys)), np.uint64), 0
    while keys:
        part = keys.pop()
        merged[end : end + len(part)], end = part, end + len(part)
    merged.sort()
    same, differing = [np.empty(0, np.uint64)], [np.empty(0, np.uint64)]
    for start in range(0, len(merged), 2**20):
        part = merged[start : start + 2**20 + 1]
        gaps = part[1:] ^ part[:-1]
        same.append(part[1:][gaps == 0])
        differing.append(part[1:][(gaps > 0) & (gaps < 2**OUTCOME_BITS)] >> OUTCOME_BITS)
    repeated, varied = np.unique(np.concatenate(same)), np.unique(np.concatenate(differing))
    suspects = repeated[~np.isin(repeated >> OUTCOME_BITS, varied)]
    return suspects if len(suspects) > 8 * len(varied) else suspects[:0]


def duplicates(keys: list[Any], sources: Sequence[LogSource], states: list[str], inputs: list[str]) -> Finding:
    """If there are copies, the logs are read again as far as the first, to name it."""
    if not len(suspects := copies(keys)):
        return Finding("duplicates", True, "No run or transition is duplicated.")
    first, places = None, []
    for source, chunk in ((log, chunk) for log in sources for chunk in read_transitions(log, states, inputs)):
        found = keys_of(chunk.z, chunk.x_next)
        if first is None and (hits := np.isin(found, suspects)).any():
            first = found[hits][0]
        places += [f"row {row} of {source.name}" for row in chunk.row[found == first][:2]]
        if len(places) > 1:
            break
    message = (
        f"The logs hold duplicated data: {counted(len(suspects), 'transition')} more than once, first at "
        f"{' and again at '.join(places[:2])}. A duplicate run is no new evidence; remove the copies."
    )
    return Finding("duplicates", False, message)


def dependence(x: Any, x_next: Any) -> Finding:
    """Whether one sample of `hoeffding` starts where another ends, more often than rounding would make states meet."""
    starts = hashed(x[:, x.any(axis=0)])
    links = int(np.isin(hashed(x_next[:, (x_next != x).any(axis=0)]), starts).sum())
    if links <= 4 * (len(starts) - len(np.unique(starts))):
        return Finding("dependence", True, "No run continues another.")
    message = (
        f"The samples are not independent: in {counted(links, 'case')} one run starts where another ends. "
        'Use method = "anytime", which is valid for a single run.'
    )
    return Finding("dependence", False, message)
