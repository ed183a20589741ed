"""A network's motion in floating point. What is held is constant in pieces, so each piece is one exponential."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from flint import fmpq
from scipy.linalg import expm, matrix_balance

from certkit.checker.errors import limit
from certkit.numerics.arrays import Array
from certkit.pipeline.runs.network import NOW, ONE, Network, Sum, Term, later
from certkit.report.numbers import nearest

MOST_TERMS = 4_000
# A run ends where a value passes this, well before floats do.
LARGEST = 1e60
# Where a held variable is in the history: so many samples back, in this column.
Tap = tuple[int, int]


class Motion:
    """A state that is read late has a copy, whose slope is as late. `fastest` is the largest |pole| between samples."""

    def __init__(self, network: Network, watched: Sequence[Sum], driven: Sequence[str]) -> None:
        self._network = net = network
        self._watched = watched
        self._given = [ONE, *driven]
        self._columns = {name: i for i, name in enumerate([*net.held, *net.clips, *net.choices, *self._given])}
        branches = [value for choice in net.choices.values() for value in (choice.limited, choice.free)]
        self._at_samples = [*net.held.values(), *(clip.value for clip in net.clips.values()), *branches]
        terms = self._needed([*watched, *self._at_samples])
        self._states = [term for term in terms if term[0] in net.slopes]
        self._kept = [term for term in terms if term[0] in self._columns]
        flowing = [term for term in terms if term[0] in net.flowing]
        self._places = {term: i for i, term in enumerate([*flowing, *self._states, *self._kept])}
        own, rest = np.hsplit(self._matrix([later(net.flowing[x], ago) for x, ago in flowing]), [len(flowing)])
        self._resolved = np.vstack([np.linalg.solve(np.eye(len(flowing)) - own, rest), np.eye(rest.shape[1])])
        slopes = self._rows([later(net.slopes[name], ago) for name, ago in self._states])
        self._generator = np.vstack([slopes, np.zeros((len(self._kept), slopes.shape[1]))])
        self.fastest = float(np.abs(np.linalg.eigvals(slopes[:, : len(slopes)])).max(initial=0))
        self._taps = list(dict.fromkeys(self._tap(term, at) for term in self._kept for at in self._cuts(1)[:-1]))

    @property
    def width(self) -> int:
        """How many numbers a run keeps for each sample."""
        return len(self._columns) + len(self._states) + len(self._taps)

    def run(self, signals: Mapping[str, Array], samples: int, parts: int) -> Array:
        """The watched signals in columns, with `parts` rows for each sample and one for the end.

        `signals` has a value for each sample and the end. There are fewer rows if the run overflows.
        """
        net, n = self._network, len(self._states)
        shown, step = self._one_sample(parts)
        backs, columns = np.array(self._taps, dtype=int).reshape(-1, 2).T
        depth = int(backs.max(initial=0))
        history = np.zeros((depth + samples + 1, len(self._columns)))
        given = [np.ones(samples + 1), *(signals[name] for name in self._given[1:])]
        history[depth:, -len(given) :] = np.column_stack(given)
        decide = _Sample(net, self._rows(self._at_samples) @ self._start_of_sample(), self._present())
        known = np.zeros((samples + 1, n + len(self._taps)))
        x = np.array([nearest(net.starts[name]) if not ago else 0.0 for name, ago in self._states])
        for k, row in enumerate(known):
            row[:n] = x
            row[n:] = history[depth + k - backs, columns]
            history[depth + k, : -len(given)] = decide(row)
            row[n:] = history[depth + k - backs, columns]
            if not np.abs(row).max(initial=0) < LARGEST:
                known = known[: max(k, 1)]
                break
            x = step @ row
        values = (known @ np.vstack(shown).T).reshape(-1, len(self._watched))
        return values[: (len(known) - 1) * parts + 1]

    def _needed(self, sums: Iterable[Sum]) -> list[Term]:
        net = self._network
        terms = list(dict.fromkeys(term for value in sums for term in value))
        seen = set(terms)
        for name, ago in terms:
            reads = later(net.flowing.get(name) or net.slopes.get(name, {}), ago)
            terms += [term for term in reads if term not in seen]
            seen.update(reads)
            limit(len(terms), MOST_TERMS, "the number of variables to simulate")
        return terms

    def _matrix(self, sums: Sequence[Sum]) -> Array:
        matrix = np.zeros((len(sums), len(self._places)))
        for row, value in zip(matrix, sums):
            row[[self._places[term] for term in value]] = list(map(nearest, value.values()))
        return matrix

    def _rows(self, sums: Sequence[Sum]) -> Array:
        """Over the states, and then the held variables as they are read."""
        return self._matrix(sums) @ self._resolved

    def _cuts(self, parts: int) -> list[fmpq]:
        """The shares of a sample at which a row is due or something held changes, from 0 to 1."""
        shares = [ago / self._network.sample for _, ago in self._kept]
        return sorted({*(fmpq(i, parts) for i in range(parts + 1)), *(share - share.floor() for share in shares)})

    def _tap(self, term: Term, share: fmpq) -> Tap:
        name, ago = term
        return int((ago / self._network.sample - share).ceil()), self._columns[name]

    def _picked(self, share: fmpq) -> Array:
        """From the states and the taps to the held variables as they are read at this share of the sample."""
        n = len(self._states)
        places = {tap: n + i for i, tap in enumerate(self._taps)}
        picked = np.zeros((len(self._kept), n + len(self._taps)))
        picked[range(len(self._kept)), [places[self._tap(term, share)] for term in self._kept]] = 1
        return picked

    def _start_of_sample(self) -> Array:
        n = len(self._states)
        return np.vstack([np.eye(n, n + len(self._taps)), self._picked(NOW)])

    def _present(self) -> Array:
        """From the values that are decided at this sample to the states and the taps."""
        n = len(self._states)
        decided = len(self._columns) - len(self._given)
        present = np.zeros((n + len(self._taps), decided))
        for i, (back, column) in enumerate(self._taps):
            if back == 0 and column < decided:
                present[n + i, column] = 1
        return present

    def _one_sample(self, parts: int) -> tuple[list[Array], Array]:
        """From the states and the taps: the watched signals at each part of the sample, and the states at its end."""
        n = len(self._states)
        watched = self._rows(self._watched)
        balanced, (scale, _) = matrix_balance(self._generator, permute=False, separate=True)

        @cache
        def flow(share: fmpq) -> Array:
            return (expm(balanced * nearest(share * self._network.sample)) * scale[:, None] / scale)[:n]

        shown: list[Array] = []
        x: Array = np.eye(n, n + len(self._taps))
        for start, end in pairwise(self._cuts(parts)):
            both = np.vstack([x, self._picked(start)])
            shown += [watched @ both] * ((start * parts).q == 1)
            x = flow(end - start) @ both
        return shown, x


class _Sample:
    """The held variables, the clips and the choices at one sample, from the states and the taps of the past.

    A circle among them is linear, and is solved. No clip is in one, so each pass settles one more of those.
    """

    def __init__(self, network: Network, rows: Array, present: Array) -> None:
        held, clips = len(network.held), list(network.clips)
        among = rows @ present
        others = np.hstack([rows, among[:, held:]])
        self._held = np.linalg.solve(np.eye(held) - among[:held, :held], others[:held])
        self._asked = others[held:] + among[held:, :held] @ self._held
        self._low = np.array([nearest(clip.low) for clip in network.clips.values()])
        self._high = np.array([nearest(clip.high) for clip in network.clips.values()])
        self._deciding = [clips.index(choice.clip) for choice in network.choices.values()]
        self._nodes = np.zeros(len(clips) + len(network.choices))

    def __call__(self, known: Array) -> Array:
        clips, nodes = len(self._low), self._nodes
        base = self._asked[:, : len(known)] @ known
        among = self._asked[:, len(known) :]
        for _ in nodes:
            asked = base + among @ nodes
            nodes = np.minimum(np.maximum(asked[:clips], self._low), self._high)
            if self._deciding:
                is_limited = (nodes != asked[:clips])[self._deciding]
                nodes = np.concatenate([nodes, np.where(is_limited, asked[clips::2], asked[clips + 1 :: 2])])
        return np.concatenate([self._held @ np.concatenate([known, nodes]), nodes])
