"""One pass over one log: the checker's sums, and what the audit needs. Scans of several logs add up."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.uncertainty.sums import LearnedModel, Samples, Sums, anytime_sums, no_sums, normalised
from certkit.formats.logs import LogSource, read_transitions
from certkit.formats.messages import within
from certkit.identification.contradictions import Contradictions
from certkit.identification.repeats import keys_of, passages, sampled
from certkit.identification.selection import Selection

# For the audit, transitions are kept in stretches of this length, and thinned past the limit.
STRETCH = 512
MOST_KEPT = 200_000


class Job(NamedTuple):
    """One log and how to read it, to be sent to a worker."""

    model: LearnedModel
    states: list[str]
    inputs: list[str]
    finals_only: bool  # Only the last transition of each run is learned from.
    number: int
    source: LogSource


@dataclass
class Kept:
    """The transitions for the statistical audit: all of a short log, and evenly spaced stretches of a long one."""

    spacing: int = 1
    count: int = 0
    parts: list[tuple[Any, Any]] = field(default_factory=list)

    def add(self, stretches: Any, columns: Callable[[Any], Any]) -> None:
        chosen = np.flatnonzero(stretches & (self.spacing - 1) == 0)
        if len(chosen):
            self.parts.append((stretches[chosen], columns(chosen)))
            self.count += len(chosen)
        if self.count > MOST_KEPT:
            self.thin(2 * self.spacing)

    def extend(self, parts: list[tuple[Any, Any]]) -> None:
        for stretches, values in parts:
            self.add(stretches, lambda chosen, values=values: values[:, chosen])  # type: ignore[misc]

    def thin(self, spacing: int) -> None:
        parts, self.parts, self.count, self.spacing = self.parts, [], 0, spacing
        self.extend(parts)


@dataclass
class Scan:
    """What a pass over logs has gathered."""

    sums: Sums
    contradictions: Contradictions
    transitions: int = 0
    fingerprint: int = 0
    digests: dict[str, str] = field(default_factory=dict)
    breaks: Counter[str] = field(default_factory=Counter)
    keys: list[Any] = field(default_factory=list)
    passages: list[Any] = field(default_factory=list)
    finals: list[Any] = field(default_factory=list)
    kept: Kept = field(default_factory=Kept)
    selection: Selection = field(default_factory=Selection)

    def absorb(self, other: "Scan") -> None:
        self.sums = self.sums.plus(other.sums)
        self.contradictions.absorb(other.contradictions)
        self.transitions += other.transitions
        self.fingerprint = (self.fingerprint + other.fingerprint) % 2**64
        self.digests |= other.digests
        self.breaks += other.breaks
        self.selection.absorb(other.selection)
        self.keys += other.keys
        self.passages += other.passages
        self.finals += other.finals
        if other.kept.spacing > self.kept.spacing:
            self.kept.thin(other.kept.spacing)
        self.kept.extend(other.kept.parts)


def scan(job: Job, progress: Callable[[int], object] | None = None) -> Scan:
    model, source = job.model, job.source
    result = Scan(no_sums(model), Contradictions(model), digests={source.name: source.digest()})
    step = max(256, min(16_384, 2_000_000 // (len(model.pairs) + model.k)))
    for chunk in read_transitions(source, job.states, job.inputs, progress):
        result.breaks.update(chunk.breaks)
        result.selection.add(source, chunk, job.finals_only)
        if job.finals_only:
            result.finals.append(np.vstack([chunk.z[:, chunk.last], chunk.x_next[:, chunk.last]]))
        for start in range(0, len(chunk.row), step):
            part = slice(start, start + step)
            with within(source.name):
                _add(result, job, chunk.z[:, part], chunk.x_next[:, part], chunk.row[part])
    return result


def _add(result: Scan, job: Job, z: Any, x_next: Any, rows: Any) -> None:
    model = job.model
    samples = model.samples(z, x_next, range(len(x_next)))
    informative = result.contradictions.screen(samples, job.source.name, rows)
    if not job.finals_only:
        noisy = Samples(*([part[i] for i in model.noisy] for part in samples))
        result.sums = result.sums.plus(anytime_sums(model, normalised(noisy)))
    keys = keys_of(z, x_next)
    result.fingerprint = (result.fingerprint + int(keys.sum())) % 2**64
    result.keys.append(keys if informative.all() else keys[informative])
    longer = passages(keys)
    result.passages.append(longer[sampled(longer) & informative])
    stretches = np.arange(result.transitions, result.transitions + len(rows)) // STRETCH + job.number
    result.kept.add(stretches, lambda chosen: np.vstack([z[:, chosen], x_next[:, chosen]]))
    result.transitions += len(rows)
