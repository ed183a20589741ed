"""Transitions that count twice, and samples that continue one another."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from certkit.formats.logs import LogSource, read_transitions
from certkit.formats.messages import counted
from certkit.identification.finding import Finding, not_run

# The low bits of a key that stand for the next state, and the odd factors that mix its hash.
OUTCOME_BITS = 16
MIXERS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9)
MOST_TRACED = 50_000


def hashed(rows: Iterable[Any], state: Any = 0) -> Any:
    """A 64-bit hash of each column, the same on every machine."""
    for row in rows:
        state = (row + 0.0).view(np.uint64) ^ state
        for factor in MIXERS:
            state ^= state >> 32
            state *= factor
    return state


def keys_of(z: Any, x_next: Any) -> Any:
    """For each transition, a hash of z in the high bits, and one of the next state too in the low bits."""
    start = hashed(z)
    return start >> OUTCOME_BITS << OUTCOME_BITS | hashed(x_next, start) >> (64 - OUTCOME_BITS)


def passages(keys: Any) -> Any:
    """The same kind of key for each transition with the 16 before it, or zero for the first 16."""
    start = keys
    for step in (1, 2, 4, 8):
        start = start[:-step] * np.uint64(MIXERS[0] + 2 * step) + start[step:]
    result = np.zeros_like(keys)
    result[16:] = start[:-1] >> OUTCOME_BITS << OUTCOME_BITS | keys[16:] & (2**OUTCOME_BITS - 1)
    return result


def sampled(keys: Any) -> Any:
    """Which keys of passages to keep: about a quarter, and the same ones in a copy."""
    return (keys > 0) & (keys < 2**62)


def copies(keys: list[Any]) -> Any:
    """The keys that seem to be copies. It empties the list, to spare memory.

    A coarse log meets the same start again by chance, but then at times with another outcome. A copy never has.
    """
    merged = np.empty(sum(map(len, keys)), np.uint64)
    end = 0
    while keys:
        part = keys.pop()
        merged[end : end + len(part)], end = part, end + len(part)
    merged.sort()
    same = [np.empty(0, np.uint64)]
    differing = [np.empty(0, np.uint64)]
    for start in range(0, len(merged), 2**20):
        part = merged[start : start + 2**20 + 1]
        gaps = part[1:] ^ part[:-1]
        same.append(part[1:][gaps == 0])
        differing.append(part[1:][(gaps > 0) & (gaps < 2**OUTCOME_BITS)] >> OUTCOME_BITS)
    repeated = np.unique(np.concatenate(same))
    varied = np.unique(np.concatenate(differing))
    suspects = repeated[~np.isin(repeated >> OUTCOME_BITS, varied)]
    return suspects if len(suspects) > 8 * len(varied) ** 2 else suspects[:0]


def duplicates(
    keys: list[Any], longer: list[Any], sources: Sequence[LogSource], states: list[str], inputs: list[str]
) -> Finding:
    """By single transitions; and by the sampled passages, `longer`, for a log so coarse that those repeat anyway."""
    if sum(map(len, keys)) < 2:
        return not_run("duplicates", "fewer than two transitions stand above the measurement error")
    if len(suspects := copies(keys)) and (where := _traced(suspects, False, sources, states, inputs)):
        what = counted(len(suspects), "transition")
    elif len(suspects := copies(longer)) > 3 and (where := _traced(suspects, True, sources, states, inputs)):
        what = "a long passage"
    else:
        return Finding("duplicates", True, "No sign of a duplicated run or transition.")
    message = f"The logs hold duplicated data: {what} more than once, first at {where}."
    return Finding("duplicates", False, f"{message} A duplicate run is no new evidence; remove the copies.")


def _traced(suspects: Any, longer: bool, sources: Sequence[LogSource], states: list[str], inputs: list[str]) -> str:
    """Two places of the first suspect, by reading the logs again. Empty if runs only set out alike and then part."""
    suspects = suspects[:MOST_TRACED]
    first = None
    places = []
    links = set()
    for source, chunk in ((log, chunk) for log in sources for chunk in read_transitions(log, states, inputs)):
        found = keys_of(chunk.z, chunk.x_next)
        found = passages(found) if longer else found
        if not (hits := np.isin(found, suspects)).any():
            continue
        first = found[hits][0] if first is None else first
        places += [f"row {row} of {source.name}" for row in chunk.row[found == first][:2]]
        goes_on = ~chunk.last[:-1] | (chunk.x_next[:, :-1] == chunk.z[: len(states), 1:]).all(axis=0)
        followed = np.flatnonzero(hits[:-1] & goes_on)
        links |= set(zip(found[followed].tolist(), found[followed + 1].tolist()))
    forks = len(links) - len(dict(links))
    return " and again at ".join(places[:2]) if len(suspects) > 8 * forks else ""


def dependence(x: Any, x_next: Any) -> Finding:
    """Whether one sample of `hoeffding` starts where another ends, more often than rounding would make states meet."""
    if x.shape[1] < 2:
        return not_run("dependence", "there are fewer than two runs")
    starts = hashed(x[:, x.any(axis=0)])
    links = int(np.isin(hashed(x_next[:, (x_next != x).any(axis=0)]), starts).sum())
    if links <= 4 * (len(starts) - len(np.unique(starts))) and not _chained(x, x_next):
        return Finding("dependence", True, "No run continues another.")
    links = links or int(np.count_nonzero(hashed(x_next[:, :-1]) == hashed(x[:, 1:])))
    message = (
        f"The samples are not independent: in {counted(links, 'case')} one run starts where another ends. "
        'Use method = "anytime", which is valid for a single run, or mark the true runs in a column named run.'
    )
    return Finding("dependence", False, message)


def _chained(x: Any, x_next: Any) -> bool:
    """Whether samples that move end where the very next one starts, more often than they would in another order."""
    starts, ends = hashed(x), hashed(x_next)
    moving = np.flatnonzero(starts[:-1] != ends[:-1])
    ordered = np.sort(starts)
    meetings = np.searchsorted(ordered, ends[moving], "right") - np.searchsorted(ordered, ends[moving])
    chances = meetings / max(1, len(starts))
    excess = np.count_nonzero(ends[moving] == starts[moving + 1]) - chances.sum()
    return bool(excess > 4 + 5 * np.sqrt((chances * (1 - chances)).sum()))
