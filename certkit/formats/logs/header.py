"""Which column holds what, from the names in a header."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.logs.clock import looks_like_time, origin_for, unit_since_1970, usual_step
from certkit.formats.logs.settings import StatedStep, decisive
from certkit.formats.logs.source import LogOptions
from certkit.formats.messages import listed, shown, suggestion
from certkit.formats.notation import SECONDS, trimmed

_UNIT = re.compile(r"([^\[({]*?)[\s_]*+(?:\[([^\]]*)\]|\((.*)\)|\{([^}]*)\})", re.S)
_JOINER = re.compile(r"(?<=[^\W_])[\s_-]++(?=[^\W_])")
_RUN_NAMES = ("run", "run id", "run no", "run nr", "run number", "run #")
_TIME_NAMES = ("time", "timestamp", "datetime")
_PERHAPS_TIME = re.compile(
    r"t|t[mun]?s|tout|.*time.*|date|zeit|temps|tiempo|tempo|tijd|tid|(milli)?seconds|millis|micros|xvalue|xaxis"
)
_PERHAPS_COUNTER = re.compile(r"k|n|i|steps?|samples?|tick|index|idx|frame|iteration|#|unnamed:0|__indexlevel0__|")
_ROS_FIELD = re.compile(r"field(?:$|[.\d])")
_ROS_LEAST_STEP = 1e5  # 10 kHz. A file with smaller steps was converted to another unit since ROS wrote it.


class MissingColumn(InputError):
    """These names are not the header, or it lacks a column.

    Of many such rows, the one to report has `found` the most of the wanted names, and then is the widest.
    """

    def __init__(self, message: str, found: int = 0, width: int = 0, absent: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.found = found
        self.likeness = (found, width)
        self.absent = tuple(absent)


@dataclass(frozen=True)
class Wanted:
    """What to look for in a log."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    options: LogOptions
    paired: bool = True  # Whether columns of next states are looked for.
    keeps_repeats: bool = False
    by_name: bool = False  # Whether an array called x, y or u is only a column of that name.

    @property
    def next_states(self) -> tuple[str, ...]:
        return tuple(f"{name}_next" for name in self.states) if self.paired else ()


@dataclass(frozen=True)
class Layout:
    """The places of the columns that are read."""

    names: tuple[str, ...]
    values: tuple[int, ...]  # States, inputs and any next states.
    run: int | None
    clocks: tuple[int, ...]  # The columns that may be the time, likeliest first.
    clock_is_sure: bool
    meanings: tuple[str, ...]  # The names that `values` were asked for by.
    as_transitions: bool
    time: int | None = None
    time_is_sure: bool = True  # False if it was chosen only for moving in even steps.
    time_unit: float | None = None  # In seconds.
    assumed_unit: str | None = None  # The name of that unit, if nothing states it.
    time_zero: int = 0  # What is subtracted from the times, so that their last digits survive.
    stated_steps: tuple[StatedStep, ...] = ()  # The sample times that the log states outside its rows.
    data_start: int | None = None  # The first row of data, if rows with numbers above it were taken for settings.
    by_position: bool = False  # The names are those of `data.columns`.
    against_columns: bool = False  # They are the log's own, and `data.columns` says something else.

    @property
    def description(self) -> str:
        """The columns that are read, in words."""
        pairs = zip(self.meanings, (self.names[place] for place in self.values))
        words = [shown(name) + ("" if name == meaning else f" as {meaning}") for meaning, name in pairs]
        time, run = (
            None if place is None else shown(self.names[place]) if self.names[place] else "the unnamed first column"
            for place in (self.time, self.run)
        )
        parts = [("the columns " if len(words) > 1 else "the column ") + ", ".join(words)]
        if time and self.assumed_unit not in (None, "seconds"):
            time += f", taken as {self.assumed_unit} for the size of its numbers"
        parts += [f"the time from {time}"] if time else [] if self.as_transitions else ["no time column"]
        parts += [f"the run from {run}"] if run else ["each row a run of its own"] * self.as_transitions
        parts += ["named in order by data.columns"] * self.by_position
        parts += [f"the numbers above row {self.data_start} taken as settings"] if self.data_start else []
        return "; ".join(parts + ["data.columns does not fit the log, and was not used"] * self.against_columns)

    @property
    def used(self) -> list[int]:
        return [*self.values, *(place for place in (self.time, self.run) if place is not None)]

    def with_steps(self, steps: Iterable[StatedStep]) -> "Layout":
        return replace(self, stated_steps=decisive([*self.stated_steps, *steps]))

    def with_time(
        self,
        sample: Callable[[int, int], np.ndarray],
        values: Callable[[], Sequence[object]],
        stated: str | None,
        unit: Callable[[int], str],
    ) -> "Layout":
        """The layout with its time column chosen. `stated` is `data.time`.

        `sample` reads the first cells of a column as times from a given zero, `values` gives the signals in each of
        those rows, and `unit` any unit that stands outside a column's name.
        """
        for rank, place in enumerate(self.clocks):
            sure = self.clock_is_sure and rank == 0
            try:
                rounded = sample(place, 0)
                zero = origin_for(rounded)
                times = sample(place, zero) if zero else rounded
            except InputError:
                if sure:
                    return replace(self, time=place)  # Reading it in earnest will name the cell.
                continue
            if stated or (not np.isnan(times).all() if sure else _is_clock(times, values)):
                written = (_stated_unit(stated) if stated else "") or unit(place)
                seconds, assumed = self._time_unit(self.names[place], written, rounded)
                return replace(
                    self, time=place, time_is_sure=sure, time_unit=seconds, assumed_unit=assumed, time_zero=zero
                )
        return self

    def _time_unit(self, name: str, unit: str, times: np.ndarray) -> tuple[float | None, str | None]:
        """The seconds in one unit of this time column, and the unit's name if it is only assumed.

        A counter has no seconds, and nor has an unknown unit.
        """
        if unit := unit.strip("[](){} "):
            return SECONDS.get(folded(unit)), None
        if bracketed := _UNIT.fullmatch(name):
            unit = bracketed[bracketed.lastindex or 0]
            return 1.0 if ":" in unit else SECONDS.get(folded(unit)), None
        words = re.findall(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+", name)
        suffix = re.fullmatch(r"(?:t|time|timestamp)([mun]s)", folded(name))
        if known := SECONDS.get(suffix[1] if suffix else folded(words[-1]) if words else ""):
            return known, None
        if _PERHAPS_COUNTER.fullmatch(folded(name)):
            return None, None
        assumed = unit_since_1970(times) or ("nanoseconds" if self._is_from_ros(times) else "seconds")
        return SECONDS[assumed], assumed

    def _is_from_ros(self, times: np.ndarray) -> bool:
        """ROS writes `%time` and then fields, in nanoseconds that count from 0 in a simulation."""
        fields = [name for name in self.names[1:] if name]
        is_ros = self.names[0] == "time" and all(map(_ROS_FIELD.match, fields))
        return is_ros and (usual_step(np.diff(times[np.isfinite(times)])) or 0) >= _ROS_LEAST_STEP


def _is_clock(times: np.ndarray, values: Callable[[], Sequence[object]]) -> bool:
    """Whether a column moves in even steps, if need be once the rows that repeat exactly are left out."""
    if looks_like_time(times):
        return True
    still = np.flatnonzero(times[1:] == times[:-1])
    moves = np.delete(times, still)
    if len(moves) < 4 or not looks_like_time(moves):
        return False
    rows = values()
    return len(rows) >= len(times) and all(rows[i] == rows[i + 1] for i in still.tolist())


def _stated_unit(name: str) -> str:
    """The unit of time that follows a name in brackets, if any."""
    bracketed = _UNIT.fullmatch(name)
    unit = bracketed[bracketed.lastindex or 0] if bracketed else ""
    return unit if folded(unit) in SECONDS else ""


def folded(name: str) -> str:
    """The name without regard to letter case, or to spaces, hyphens and underscores between its words."""
    return _JOINER.sub("", unicodedata.normalize("NFKC", name).casefold().strip())


def find_layout(header: Sequence[str], wanted: Wanted) -> Layout:
    """The layout of a log with this header, or `MissingColumn`."""
    columns = _Columns(header)
    needed = [*wanted.states, *wanted.inputs]
    following = [name for name in wanted.next_states if name not in needed]
    places = columns.claim(needed + following)
    as_transitions = any(name in places for name in following)
    needed += wanted.next_states if as_transitions else ()
    if absent := [name for name in needed if name not in places]:
        raise MissingColumn(columns.lacking(absent), len(places), absent=absent)
    columns.refuse_repeats(places)
    if as_transitions:
        columns.refuse_other_units([(places[a][0], places[b][0]) for a, b in zip(wanted.states, wanted.next_states)])
    options = wanted.options
    time = columns.stated(options.time, "time") if options.time else None
    run = columns.stated(options.run, "run") if options.run else None
    if options.run is None and (runs := columns.claim(_RUN_NAMES)):
        columns.refuse_repeats({"run": [place for found in runs.values() for place in found]})
        run = next(iter(runs.values()))[0]
    clocks, sure = columns.clocks() if time is None else ((time,), True)
    if options.time is False or as_transitions:
        clocks = ()
    values = tuple(places[name][0] for name in needed)
    own = iter(columns.names)
    agrees = all(name in own for name in _Columns(options.columns or ()).names if name)
    return Layout(columns.names, values, run, clocks, sure, tuple(needed), as_transitions, against_columns=not agrees)


class _Columns:
    """A header's names, each of which can be claimed once."""

    def __init__(self, header: Sequence[str]) -> None:
        self.undecoded = any(re.search("[\udc80-\udcff]", name) for name in header)
        self.names = tuple(unicodedata.normalize("NFC", _unquoted(trimmed(_western(name[:1000])))) for name in header)
        units = [_UNIT.fullmatch(name) for name in self.names]
        self.units = [unit[unit.lastindex or 0].strip() if unit else "" for unit in units]
        bare = [unit[1] if unit else name for name, unit in zip(self.names, units)]
        self.keys = [folded(name) for name in bare]
        # From the strictest to the loosest: so V and v may be two states, and x(1) is x1 before it is x.
        indexed = [folded(re.sub(r"[\[(]([0-9]+)\)$", r"\1", name)) for name in self.names]
        self.spellings = (self.names, bare, indexed, self.keys)
        self.taken: set[int] = set()

    def claim(self, names: Sequence[str]) -> dict[str, list[int]]:
        """For each name that is there, the columns that match it most closely."""
        places: dict[str, list[int]] = {}
        for level, spellings in enumerate(self.spellings):
            index = defaultdict(list)
            for place, spelling in enumerate(spellings):
                if place not in self.taken:
                    index[spelling].append(place)
            for name in names:
                if name not in places and (found := index.get(name if level < 2 else folded(name))):
                    places[name] = found
                    self.taken.update(found)
        return places

    def stated(self, name: str, key: str) -> int:
        places = self.claim([name])
        if not places and key == "time" and _stated_unit(name):  # The column itself need not have the unit.
            name = re.split(r"\s*[\[({]", name)[0]
            places = self.claim([name])
        if not places and name in self.names:
            raise InputError(f"data.{key} names the column {shown(name)}, which is read already; name another one")
        if not places:
            raise InputError(
                f"there is no free column {shown(name)}{suggestion(name, self.names)}, which data.{key} names; "
                f"the columns are {listed(self.names)}"
            )
        self.refuse_repeats(places)
        return places[name][0]

    def clocks(self) -> tuple[tuple[int, ...], bool]:
        free = [(place, key) for place, key in enumerate(self.keys) if place not in self.taken]
        sure = [place for name in _TIME_NAMES for place, key in free if key == name]
        sure += [place for place, _ in free if self.spellings[1][place] == "t"]
        perhaps = [place for place, key in free if _PERHAPS_TIME.fullmatch(key)]
        perhaps += [place for place, key in free if _PERHAPS_COUNTER.fullmatch(key) and (key or place == 0)]
        return tuple(dict.fromkeys(sure + perhaps)), bool(sure)

    def refuse_repeats(self, places: dict[str, list[int]]) -> None:
        name_of: dict[int, str] = {}
        for name, found in places.items():
            # A column that differs only in case or unit is as likely to be the one that is meant.
            rivals = [p for p, key in enumerate(self.keys) if key == self.keys[found[0]] and p not in self.taken]
            rivals = [p for p in rivals if not self.units[p].isdigit() and self.names[found[0]] != name]
            if len(found := sorted(found + rivals)) > 1:
                which = " and ".join(f"{place + 1} ({shown(self.names[place])})" for place in found[:2])
                raise InputError(f"columns {which} could both be {shown(name)}; rename or remove one")
            if name_of.setdefault(found[0], name) != name:
                both = f"{shown(name_of[found[0]])} or {shown(name)}"
                raise InputError(f"column {shown(self.names[found[0]])} could be {both}; name it exactly")

    def refuse_other_units(self, pairs: list[tuple[int, int]]) -> None:
        for now, then in pairs:
            if self.units[now] and self.units[then] and self.units[now].casefold() != self.units[then].casefold():
                both = f"{shown(self.names[now])} and {shown(self.names[then])}"
                raise InputError(f"columns {both} differ in their unit; convert one, as units are not converted here")

    def lacking(self, absent: list[str]) -> str:
        free = [name for place, name in enumerate(self.names) if place not in self.taken]
        cure = (
            "name the columns as model.states and model.inputs do, "
            "or list them in order under [data], as in columns = [...]"
        )
        if self.undecoded and not all(name.isascii() for name in absent):
            cure = (
                'the file is in a legacy code page: name it under [data], as in encoding = "cp1251", or save as UTF-8'
            )
        hint = suggestion(absent[0], free) if len(absent) == 1 else ""
        return f"there is no column {listed(absent)}{hint} among {listed(self.names)}; {cure}"


def _western(name: str) -> str:
    """Bytes that are not UTF-8, read as Windows-1252. If they then spell a wanted name, the guess was right."""
    if re.search("[\udc80-\udcff]", name):
        return name.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return name


def _unquoted(name: str) -> str:
    return name[1:-1].strip() if len(name) > 1 and name[0] == name[-1] == "'" else name
