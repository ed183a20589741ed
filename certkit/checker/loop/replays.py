"""A sampled plant with constant dead times, as a longer plant that flows and jumps (proofs/dead_time.md).

A replay is an entry of z = (x, u) as it was some time ago. It flows as that entry did, and once in each sample it is
overwritten from the record of the earlier samples. So the longer plant has the stated poles, and further ones at zero.
"""

from flint import fmpq

from certkit.checker.core.parametric import Parametric, blocks, picking, zeros
from certkit.checker.errors import limit, require
from certkit.checker.loop.dead_time import columns_read, seconds, whole_box
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.model import Model
from certkit.checker.loop.statement import MAX_SIGNALS, Statement

NOW = fmpq(0)
REPLAY = "replay"
RECORD = "record"


class Replays:
    """`states` follow the plant's own. Each is a REPLAY with its lateness, or a RECORD with its age in samples."""

    def __init__(self, st: Statement, setting: Setting) -> None:
        require(st.is_sampled, "this rule does not cover a dead time in an analogue loop")
        assert st.dt
        self._st = st
        self._dt = st.dt
        self._terms = st.late(setting)
        times = [term.time for term in self._terms] + seconds(st.input_dead_times, st.reader, setting)
        require(all(time.is_constant for time in times), "this rule does not cover a dead time that has a range")
        values = [time.value[0, 0] for time in times]
        require(min(values) >= 0, "a dead time is negative")
        self._times = values[: len(self._terms)]
        self._of_inputs = values[len(self._terms) :]
        replays = self._needed()
        oldest = {entry: self._samples(lateness) for entry, lateness in replays}
        limit(len(replays) + sum(oldest.values()), MAX_SIGNALS, "the number of samples in the dead times")
        # An input is its own record of age 0.
        records = [(RECORD, entry, age) for entry, count in oldest.items() for age in range(entry >= st.n, count)]
        self.states = [(REPLAY, *replay) for replay in replays] + records
        self._order = st.n + len(self.states)
        self._places = {state: st.n + i for i, state in enumerate(self.states)}
        for entry in range(st.n + st.m):
            self._places[REPLAY, entry, NOW] = entry if entry < st.n else entry + len(self.states)
            if entry >= st.n:
                self._places[RECORD, entry, 0] = entry + len(self.states)
        self._width = self._order + st.m + 1

    def model(self, stated: Model) -> Model:
        """The stated model gives the noise, which acts on the inputs as they arrive."""
        st, n = self._st, self._st.n
        arrived = self._reading([NOW] * n + self._of_inputs)
        arrived = blocks([[arrived], [picking([self._width - 1], self._width)]])
        slopes = [self._sum([term.motion for term in self._terms], NOW)]
        for kind, entry, lateness in self.states:
            own = [picking([entry], n) @ term.motion for term in self._terms] if kind == REPLAY and entry < n else []
            slopes.append(self._sum(own, lateness) if own else zeros(1, self._width))
        return stated._replace(
            mean=blocks([[slope] for slope in slopes]),
            modes=[picking(range(st.n), self._order).T @ mode @ arrived for mode in stated.modes],
            output=self._sum([term.output for term in self._terms], NOW),
            jumps=tuple((time, picking(sources, self._width)) for time, sources in sorted(self.sources().items())),
        )

    def sources(self) -> dict[fmpq, list[int]]:
        """For each time within the sample at which the state jumps, the entry of z that each state takes."""
        found: dict[fmpq, list[int]] = {}
        for kind, entry, late in self.states:
            if kind == REPLAY:
                age = self._samples(late) - 1
                time, source = late - age * self._dt, (RECORD, entry, age)
            else:
                time, source = (self._dt, (RECORD, entry, late - 1)) if late else (NOW, (REPLAY, entry, NOW))
            found.setdefault(time, list(range(self._order)))[self._places[kind, entry, late]] = self._places[source]
        return found

    def _samples(self, lateness: fmpq) -> int:
        return int((lateness / self._dt).ceil())

    def _needed(self) -> list[tuple[int, fmpq]]:
        """What the plant reads late, and what those replays read in turn. It is the same list for every member."""
        st, n = self._st, self._st.n
        terms = list(zip(self._times, st.late(whole_box(st.box))))
        waiting = [(n + j, time) for j, time in enumerate(self._of_inputs)]
        waiting += [
            (i, time) for time, term in terms for part in (term.motion, term.output) for i in columns_read(part)
        ]
        found: set[tuple[int, fmpq]] = set()
        while waiting:
            entry, lateness = replay = waiting.pop()
            if lateness and replay not in found:
                found.add(replay)
                limit(len(found), MAX_SIGNALS, "the number of late signals")
                for time, term in terms if entry < n else ():
                    waiting += [(i, lateness + time) for i in columns_read(picking([entry], n) @ term.motion)]
        return sorted(found)

    def _sum(self, parts: list[Parametric], lateness: fmpq) -> Parametric:
        """Σ part z(t − time − lateness) over the terms, on the longer z."""
        total = zeros(parts[0].height, self._width)
        for time, part in zip(self._times, parts):
            read = columns_read(part)
            places = [self._places[REPLAY, entry, time + lateness] for entry in read]
            total += part @ picking(read, part.width).T @ picking(places, self._width)
        return total

    def _reading(self, latenesses: list[fmpq]) -> Parametric:
        return picking([self._places[REPLAY, *replay] for replay in enumerate(latenesses)], self._width)
