"""`identify` for a measured log: the orders, smoothing and cleaning that suit it best, as lines to paste."""

import json
import re
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.measured import Cleaning
from certkit.identification.measured.faults import Faults, excitation
from certkit.identification.measured.orders import Candidate
from certkit.identification.measured.scan import scan_all
from certkit.identification.measured.usable import chosen
from certkit.numerics.rational import approx
from certkit.problem import Problem
from certkit.report.text import counted, printable
from certkit.workers import Progress

MOST_RUNNERS_UP = 4
POOR_ERROR = 0.5
_COMMENTS = {
    "drift": "every column loses its moving average over so many rows",
    "spikes": "a row is left out if a value lies so far from its neighbours",
    "at_rest": "only if the rig was at rest before the log began; otherwise log again",
    "delay": "in case the input's column is a row late; remove it once you have checked that it is not",
}


@dataclass(frozen=True)
class Proposal:
    """Orders and a smoothing for a problem file. They come from floating point, and prove nothing.

    Attributes
    ----------
    arx : dict
        `na`, `nb` and `nk`, for [model].
    smoothing : int
        The width of the moving averages.
    data : dict
        All keys for [data]: `smoothing`, and `drift`, `spikes` and `at_rest` where they help or are stated.
    actuator : dict
        For [actuator]: a sample of `delay`, which covers an input column that is one row late.
    best_delay : int
        The delay in `nk` that fits best.
    error : float
        The rms error of predicting the unsmoothed outputs up to `horizon` steps ahead, over their standard deviation.
    runners_up : list of dict
        `arx`, `smoothing`, `data`, `best_delay` and `error` for other orders, each at its best smoothing.
    objections : list of str
        Why the log cannot support a certificate, whatever the controller.
    """

    arx: dict[str, Any]
    smoothing: int
    data: dict[str, Any]
    actuator: dict[str, Any]
    best_delay: int
    error: float
    horizon: int
    runners_up: list[dict[str, Any]]
    objections: list[str]
    notes: list[str]

    @property
    def exit_code(self) -> int:
        return 3 if self.objections else 0

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __str__(self) -> str:
        others = [
            f"  {_line(other['arx'])}, {_table(_filters(other['data']))}: {_percent(other['error'])}"
            for other in self.runners_up
        ]
        lines = ["Paste these lines into the problem file, each under its section:", ""]
        lines += ["[model]", _line(self.arx), "", "[data]", *_commented(self.data), ""]
        lines += ["[actuator]", *_commented(self.actuator), ""]
        lines += [
            f"Up to {self.horizon} steps ahead, that fit predicts the unsmoothed outputs with an error of "
            f"{_percent(self.error)} of their standard deviation. Its best delay is {self.best_delay}."
        ]
        lines += ["Runners-up, where higher orders must predict clearly better to win:", *others] if others else []
        if self.objections:
            lines = ["`certify` will object to this log.", *map(printable, self.objections), "", *lines]
        return "\n".join([*lines, *map(printable, self.notes)])


def propose(problem: Problem, st: Statement, jobs: int, scheduler: str | None, progress: Progress | None) -> Proposal:
    total = scan_all(st, problem.logs, jobs, scheduler, progress)
    if progress:
        progress("Comparing orders", 0, None)
    sample, notes = total.stretches.sample(), total.notes()
    choice = chosen(sample, st.n, approx(st.noise.misfit), st.noise.cleaning)
    (best, *others), horizon, longest = choice.ranking
    if len(best.tied) > 1:
        tied = ", ".join(map(str, best.tied))
        notes.insert(0, f"With these orders the smoothings {tied} predict about equally well; this is midway.")
    if best.delays[-1] >= longest:
        notes.append(
            f"Delays up to {longest} were tried, and the log does not rule the longest out. Narrow nk only by what you "
            "know of the rig, or log abrupt steps of the input, which show the delay."
        )
    if best.error > POOR_ERROR:
        notes.append("No linear plant of low order predicts this log well, so a certificate is unlikely.")
    if not problem.lacks_orders:
        notes.append("The orders and the smoothing that the problem states played no part in this.")
    if st.actuator.delay:
        notes.append("The problem already states a delay. If all of it is real, add one sample for a late column.")
    logged = sample.cleaned(choice.cleaning)
    if left_out := len(sample.age) - len(logged.age):
        notes.append(f"Of {counted(len(sample.age), 'row')} that were looked at, `spikes` leaves out {left_out:,}.")
    findings = [excitation(st, logged, choice.is_singular)]
    if findings[0].passed:
        faults = Faults(st, logged)
        findings += [*faults.findings, *([choice.delay] if choice.delay else [])]
        notes += faults.caveats.values()
    cleaning = _cleaning_keys(choice.cleaning, st.outputs + st.inputs)
    return Proposal(
        **_keys(best, cleaning),
        actuator={"delay": max(1, st.actuator.delay)},
        horizon=horizon,
        runners_up=[_keys(other, cleaning) for other in others[:MOST_RUNNERS_UP] if other.error < 1e100],
        objections=[finding.message for finding in findings if finding.failed],
        notes=notes,
    )


def _keys(found: Candidate, cleaning: dict[str, Any]) -> dict[str, Any]:
    orders = found.plant.orders
    return {
        "arx": {"na": orders.na, "nb": orders.nb, "nk": [found.delays[0], found.delays[-1]]},
        "smoothing": found.smoothing,
        "data": {"smoothing": found.smoothing} | ({"drift": found.drift} if found.drift else {}) | cleaning,
        "best_delay": found.plant.delay,
        "error": found.error,
    }


def _cleaning_keys(cleaning: Cleaning, names: list[str]) -> dict[str, Any]:
    def by_name(numbers: list[fmpq | None]) -> dict[str, float]:
        return {name: int(x.p) / int(x.q) for name, x in zip(names, numbers) if x is not None}

    spikes = {} if cleaning.spikes is None else {"spikes": by_name(cleaning.spikes)}
    return spikes | ({} if cleaning.rest is None else {"at_rest": by_name(cleaning.rest) or True})


def _filters(data: dict[str, Any]) -> dict[str, Any]:
    return {key: data[key] for key in ("smoothing", "drift") if key in data}


def _line(arx: dict[str, Any]) -> str:
    return _table({"arx": arx})


def _commented(keys: dict[str, Any]) -> list[str]:
    return [
        _table({key: value}) + (f"   # {_COMMENTS[key]}" if key in _COMMENTS else "") for key, value in keys.items()
    ]


def _table(keys: dict[str, Any]) -> str:
    """In TOML, on one line."""
    values = (f"{{ {_table(x)} }}" if isinstance(x, dict) else json.dumps(x) for x in keys.values())
    return ", ".join(f"{_key(key)} = {value}" for key, value in zip(keys, values))


def _key(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return name
    return '"' + "".join(c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in name) + '"'


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
