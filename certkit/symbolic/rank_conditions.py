"""`ranks`: the rank conditions of a model, gathered in one record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from certkit.checker.core.rationals import number, rows_of, text
from certkit.checker.errors import InputError, limit
from certkit.checker.loop.statement import FIELDS, Statement
from certkit.checker.uncertainty.kinds import read_statement
from certkit.checker.uncertainty.ranks import logged_modes
from certkit.pipeline.common import Source, opened, refuse_measured
from certkit.problem.equations.plant import names_its_states
from certkit.report.numbers import exact
from certkit.report.text import clipped, counted, listed, printable
from certkit.symbolic.excitation import MAX_SIGNALS, Excitation, excitation
from certkit.symbolic.observability import Observability, observability
from certkit.symbolic.spans import Direction, Rows, dependencies, missing_directions
from certkit.symbolic.spelling import LONGEST, abridged
from certkit.symbolic.visibility import is_model_free, seen_and_unseen

MAX_MODES = 64
_MOST_LINES = 6


@dataclass(frozen=True, eq=False, repr=False)
class Ranks:
    """The exact rank conditions of a model. docs/symbolic.md describes each attribute."""

    modes: int
    dependencies: tuple[str, ...]
    missing: tuple[Direction, ...] | None
    seen: tuple[str, ...]
    unseen: tuple[str, ...]
    observability: Observability
    excitation: Excitation | None
    notes: tuple[str, ...]
    _names: tuple[str, ...] = field(kw_only=True)
    _model_free: bool = field(kw_only=True)

    @property
    def independent(self) -> bool:
        return not self.dependencies

    @property
    def equivalent(self) -> bool | None:
        """Whether the modes can express the true model. None if there is none to compare with."""
        return None if self.missing is None else not self.missing

    @property
    def exit_code(self) -> int:
        return 1 if self.missing else 3 if self.observability.holds is None else 0

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        names = "modes independent dependencies equivalent missing seen unseen observability excitation notes"
        return {name: _as_json(getattr(self, name)) for name in names.split()}

    def __str__(self) -> str:
        parts = [self._equivalence(), self._independence()]
        parts += [self._visibility(), self._observability()] if self.modes else []
        return "\n".join(printable(line) for part in [*parts, self._excitation(), self.notes] for line in part)

    def __repr__(self) -> str:
        seen = f"{len(self.seen)} of {len(self.seen) + len(self.unseen)} directions of W seen"
        return f"<Ranks: {counted(self.modes, 'mode')}, {seen}{', not equivalent' * bool(self.missing)}>"

    def _equivalence(self) -> Iterator[str]:
        if self.missing:
            yield f"Model equivalence: fails, with {counted(len(self.missing), 'direction')} missing"
            yield "  The modes cannot express the true model. Adding these as modes would mend that:"
            for source, a, b, c in self.missing[:_MOST_LINES]:
                yield f"  From {source}:"
                parts = (("A", a), ("B", b), ("c", (c or (),)))
                yield from (f"    {name} = {_matrix(rows, name == 'c')}" for name, rows in parts if rows[0])
            if len(self.missing) > _MOST_LINES:
                yield f"  and {len(self.missing) - _MOST_LINES:,} more, which --json gives"
        elif self.equivalent:
            yield "Model equivalence: holds"
            yield "  For every value of the true noise, some w gives the same dynamics."

    def _independence(self) -> Iterator[str]:
        if not self.modes:
            yield "The model has no noise modes, so there is nothing to identify."
            return
        rank = self.modes - len(self.dependencies)
        yield f"Independent modes: {'yes' if self.independent else 'no'}, rank {rank} of {self.modes}"
        if self.dependencies:
            yield from _indented(self.dependencies, "  ")
            yield "  Remove the mode on the left of each equation before learning from logs."

    def _visibility(self) -> Iterator[str]:
        total = len(self.seen) + len(self.unseen)
        yield f"Identifiable part of W = E[wwᵀ]: {len(self.seen)} of {counted(total, 'direction')}"
        if not self.unseen:
            yield "  Logs with enough excitation determine every entry."
            return
        if self._model_free:
            yield "  w holds the entries of M = [A, B], column by column. For entries in one row or one column, the"
            yield "  moment is seen. Otherwise only the sum E[M_ip M_jq] + E[M_iq M_jp] is."
        if alone := [words for words in self.seen if " " not in words]:
            yield f"  Seen on their own: {', '.join(abridged(alone, 8))}"
        if together := [words for words in self.seen if " " in words]:
            yield "  Seen only in combination:"
            yield from _indented(together, "    ")
        yield "  Unseen, and with no effect on rate or cost, is moving the entries in these proportions:"
        yield from _indented(self.unseen, "    ")

    def _observability(self) -> Iterator[str]:
        holds, rank, point, vector = self.observability
        if point:
            at = clipped(", ".join(f"{name} = {x}" for name, x in zip(self._names, point)), LONGEST)
            yield "Observable noise: yes, almost every transition determines its w"
            yield f"  M(z) = [M1 z, M2 z, …] has full rank {rank} at {at}, and so at almost every z."
        elif holds is None:
            yield "Observable noise: undecided"
            yield "  No trial point shows it, and the symbolic elimination that could rule it out is past its limit."
        else:
            yield "Observable noise: no, no transition determines its w"
            found = f"below {self.modes}" if rank is None else f"{rank} of {self.modes}"
            yield f"  As a matrix of functions of z, M(z) = [M1 z, M2 z, …] has rank {found}."
            if entries := [f"w{a + 1} by {entry}" for a, entry in enumerate(vector or ()) if entry != "0"]:
                yield f"  Moving {clipped(listed(entries), 3 * LONGEST)} leaves the next state as it is."

    def _excitation(self) -> Iterator[str]:
        if self.excitation:
            rank, needed, samples = self.excitation
            read = f"{'the first' if rank == needed else 'all'} {counted(samples, 'transition')}"
            yield f"Excitation: {'full' if rank == needed else 'too little'}, rank {rank} of {needed} in {read}"
            yield "  This is the exact rank of the z zᵀ, read as doubles. Rounding alone can fill an exact rank, so a"
            yield "  full one does not show that the log is rich enough: `certkit identify` audits the excitation."


def ranks(problem: Source, true_model: Source | None = None) -> Ranks:
    """The rank conditions of the problem's modes and logs, and whether the modes can express `true_model`.

    Parameters
    ----------
    problem : Problem, path or dict
        The problem, its file or its keys.
    true_model : Problem, path or dict, optional
        A problem whose modes are the true ones.

    Returns
    -------
    Ranks
        The conditions, each decided in exact arithmetic.

    Raises
    ------
    InputError
        On bad input, and past the limits in docs/symbolic.md.

    Examples
    --------
    >>> twice = {"model": {"A": 0.5, "modes": [{"A": 1}, {"A": 2}]}, "noise": {"bound": 1}}
    >>> ranks(twice).independent
    False
    """
    truth, notes = None, list[str]()
    if true_model is not None:
        with opened(true_model) as (_, stated):
            refuse_measured(stated, "a rank condition")
            truth = _one_plant(stated, True)
    with opened(problem) as (problem, stated):
        refuse_measured(stated, "a rank condition")
        limit(stated.k, MAX_MODES, "model: for the rank conditions, the number of modes")
        st = _one_plant(stated, truth is not None)
        notes += _loop_notes(stated)
        modes = logged_modes(st)
        names = (*st.states, *st.inputs)
        missing = None if truth is None else tuple(missing_directions(st, truth))
        if truth and not missing and truth.at([]).nominal != st.at([]).nominal:
            notes.append("The nominal modes differ by a combination of the modes, which shifts the mean of w.")
        if problem.logs and len(names) > MAX_SIGNALS:
            notes.append(f"The excitation rank is left out past {MAX_SIGNALS} signals; `certkit identify` audits it.")
        observed = observability(modes, names)
        seen, unseen = seen_and_unseen(modes, bool(observed.holds))
        return Ranks(
            modes=st.k,
            dependencies=tuple(dependencies(modes)),
            missing=missing,
            seen=tuple(seen),
            unseen=tuple(unseen),
            observability=observed,
            excitation=excitation(st, problem.logs) if problem.logs and len(names) <= MAX_SIGNALS else None,
            notes=tuple(notes),
            _names=names,
            _model_free=is_model_free(modes),
        )


def _one_plant(st: Statement, with_nominal: bool) -> Statement:
    """The statement without parameters. One that has an interval may not enter the matrices that count."""
    if not st.noise.has_modes or (with_nominal and not names_its_states(st.source)):
        raise InputError(
            "model: the rank conditions are about modes that act on the state, and this plant names no state; "
            "give it as A, B and modes"
        )
    if st.has_dead_time or st.unmodelled:
        raise InputError(
            "model: the rank conditions are about a plant whose present state and input give its next step, and a "
            "dead time or unmodelled dynamics add to that; remove them for this question"
        )
    if not st.box:
        return st
    entries = st.ratios()[0][0 if with_nominal else st.n * (st.n + st.m) :]
    parts = [
        part
        for numerator, denominator in entries
        for part in (numerator, *(st.reader.divisors[i] for i in denominator))
    ]
    used = {i for part in parts for i, degree in enumerate(part.degrees()) if degree > 0}
    if loose := [i for i in sorted(used) if st.box[i][0] < st.box[i][1]]:
        names = [st.reader.names[i] for i in loose]
        raise InputError(
            f"parameters: a rank can change with {listed(names)}; give each one value under [parameters], "
            f"as in {names[0]} = {text(sum(st.box[loose[0]]) / 2)}"
        )
    plant = st.at([(lower + upper) / 2 for lower, upper in st.box])
    moments = {"kind": "known", "mean": [text(x) for x in plant.mean], "covariance": rows_of(plant.covariance)}
    changes = {
        "nominal": rows_of(plant.nominal) if st.has_nominal else None,
        "modes": [rows_of(mode) for mode in plant.modes],
        "noise": moments if st.noise.is_known else st.source["noise"],
        "parameters": [],
    }
    return read_statement(
        {key: st.source[key] for key in (*FIELDS.split(), "time", "dt") if key in st.source} | changes
    )


def _loop_notes(st: Statement) -> Iterator[str]:
    if st.k and st.is_continuous:
        yield (
            "The plant is continuous, so a transition here is the increment dx of an instant. Sampling mixes the "
            "modes, and a sampled log may show less."
        )
    if st.k and st.source.keys() & {"output", "feedback", "sensor", "actuator"}:
        yield "These conditions are for a log of the true states and the applied inputs, whatever the controller reads."


def _as_json(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {name: _as_json(part) for name, part in value._asdict().items()}
    return list(map(_as_json, value)) if isinstance(value, tuple) else value


def _indented(items: Sequence[str], indent: str) -> list[str]:
    return [indent + clipped(item, LONGEST) for item in abridged(items, _MOST_LINES)]


def _matrix(rows: Rows, flat: bool) -> str:
    """As a problem file takes it, or by its non-zero entries if it is large."""
    shown = [[exact(number(word)) for word in row] for row in rows]
    whole = ", ".join("[" + ", ".join(f'"{x}"' if "/" in x else x for x in row) + "]" for row in shown)
    if len(whole) <= LONGEST:
        return whole if flat else f"[{whole}]"
    places = [(f"{j}" if flat else f"{i},{j}", x) for i, row in enumerate(shown, 1) for j, x in enumerate(row, 1)]
    entries = [f"{x} at [{place}]" for place, x in places if x != "0"]
    return "zero" + f", except {', '.join(abridged(entries, _MOST_LINES))}" * bool(entries)
