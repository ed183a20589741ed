"""The one result record. It is made from what the checker verified, and from nothing else."""

import json
import math
import os
import sys
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq_mat
from numpy.typing import NDArray

from certkit.checker.core.parametric import Parametric
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Verified
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.scenario import OF_THE_RESPONSE
from certkit.checker.rules import QUANTITIES
from certkit.checker.scenarios.rules import ProvedSoFar
from certkit.files import write_atomically
from certkit.report.console.terminal import rejection_text, terminal_text
from certkit.report.content.bounds import key_of, proved_names
from certkit.report.content.explanation import Explanation
from certkit.report.content.signals import COLUMNS, with_rows
from certkit.report.layout import certificate_text
from certkit.report.numbers import float_above, float_below, nearest
from certkit.report.pages.suffixes import report_suffix
from certkit.report.text import printable

EXIT_CODES = {"certified": 0, "refuted": 1, "inconclusive": 3, "rejected": 4}
_GROUPS = list(dict.fromkeys(quantity.group for quantity in QUANTITIES.values() if quantity.group))
FilePath = str | os.PathLike[str]


class Bounds(NamedTuple):
    """An enclosure, rounded outward. An end is None where none was proved."""

    lower: float | None
    upper: float | None


class Result:
    """What was proved. It is true only if the verdict is "certified"; docs/python.md describes each attribute.

    Examples
    --------
    >>> result = certify({"model": {"A": 2, "B": 1}, "controller": {"K": 0.5, "law": "u = -Kx"}})
    >>> bool(result), result.verdict, result.exit_code
    (False, 'refuted', 1)
    >>> result.save("loop.cert.json")
    >>> verify("loop.cert.json").requirements
    {'stability': 'refuted'}
    """

    verdict: str
    reason: str
    warnings: list[str]
    rate: Bounds = Bounds(None, None)
    cost: Bounds = Bounds(None, None)
    decay: Bounds = Bounds(None, None)
    margins: dict[str, Bounds]
    margins_at: dict[str, dict[str, Bounds]]
    loop_gain: list[dict[str, Any]]
    rms: dict[str, Bounds]
    scenarios: dict[str, dict[str, Any]]
    synthesised: bool = False
    tuned: dict[str, float] | None = None
    optimal_cost_lower: float | None = None
    noise_margin: float | None = None
    misfit: Bounds = Bounds(None, None)
    refuted_misfit: float | None = None
    best_delay: int | None = None
    best_fit_stable: bool | None = None
    confidence: float | None = None
    samples: int | None = None
    requirements: dict[str, str]
    assumptions: list[str]
    replayed: bool = False
    _explanation: Explanation | None = None
    _own_keys: tuple[str, ...] = ()

    def __init__(self, verified: Verified) -> None:
        if not isinstance(verified, Verified):
            raise TypeError("a Result is made only from what the checker verified; call certkit.certify or verify")
        self._explanation = explanation = Explanation(verified)
        self.verdict = verified.verdict
        self.reason = explanation.reason
        self.replayed = verified.replayed
        self.requirements = dict(verified.findings)
        self.assumptions = list(explanation.assumptions)
        self.warnings = list(explanation.warnings)
        st = verified.statement
        self.synthesised = st.controller == "synthesised"
        if explanation.is_chosen and explanation.provenance.tuned:
            self.tuned = {name: float(Fraction(word)) for name, word in explanation.provenance.tuned.items()}
        self.rate, self.cost, self.decay = (_bounds(verified, name) for name in ("rate", "cost", "decay"))
        # For one known loop, zero is a lower bound that needs no proof.
        if st.noise.is_known and (explanation.controller.exists or not st.m):
            if not (st.is_analogue or st.unmodelled):
                self.rate = self.rate._replace(lower=self.rate.lower or 0.0)
            if st.has_cost and verified.is_stable:
                self.cost = self.cost._replace(lower=self.cost.lower or 0.0)
        self.optimal_cost_lower = _bounds(verified, "optimal_cost").lower
        self.noise_margin = _bounds(verified, "noise_margin").lower
        for group in _GROUPS:
            setattr(self, group, _group(verified, group))
        self.margins_at = _rows(verified)
        self.loop_gain = _bands(verified)
        self.scenarios = {name: _scenario(known) for name, known in verified.scenarios.items()}
        self._own_keys = explanation.wording.result_keys
        for name in self._own_keys:
            setattr(self, name, _bounds(verified, name))
        vars(self).update(explanation.wording.result_values())
        if confidence := explanation.wording.confidence:
            self.confidence = min(nearest(confidence), math.nextafter(1, 0))
        if verified.summary:
            self.samples = verified.summary.samples

    @classmethod
    def rejected(cls, reason: str) -> "Result":
        """The result for a certificate that does not prove what it says. It has no figures."""
        result = cls.__new__(cls)
        result.verdict, result.reason, result.requirements, result.assumptions = "rejected", printable(reason), {}, []
        result.warnings, result.margins_at, result.loop_gain = [], {}, []
        result.scenarios = {}
        for group in _GROUPS:
            setattr(result, group, {})
        return result

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    @cached_property
    def gain(self) -> NDArray[np.float64] | None:
        """K for u = Kx in the nearest floats. None if the controller is no constant state gain, or past their range."""
        if self._explanation is None or self._explanation.verified.document["gain"] is None:
            return None
        gain = _floats(self._explanation.verified.loop.gain)
        return gain if np.isfinite(gain).all() else None

    @cached_property
    def controller(self) -> dict[str, NDArray[np.float64]] | None:
        """A, B, C and D of the controller that runs, for u = +Ky, with any parameters at the middle of their ranges.

        None if there is no controller, it has an unfiltered derivative or a dead time, or an entry is no float there.
        """
        if self._explanation is None or not self._explanation.controller.exists:
            return None
        loop = self._explanation.verified.loop
        if loop.has_derivatives or loop.controller.has_dead_time:
            return None
        middle = Setting([Parametric.of((lower + upper) / 2) for lower, upper in loop.statement.box], set())
        try:
            parts = {name: _floats(part.value) for name, part in loop.controller.running(middle)._asdict().items()}
        except Rejected:
            return None
        return parts if all(np.isfinite(part).all() for part in parts.values()) else None

    @cached_property
    def certificate(self) -> dict[str, Any] | None:
        """A copy of the certificate, None if it was rejected. Changing the copy changes nothing that was proved."""
        return json.loads("".join(certificate_text(self._explanation.verified.document))) if self._explanation else None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            "warnings": list(self.warnings),
            "gain": None if self.gain is None else self.gain.tolist(),
            "rate": self.rate._asdict(),
            "cost": self.cost._asdict(),
            "optimal_cost_lower": self.optimal_cost_lower,
            "noise_margin": self.noise_margin,
            "confidence": self.confidence,
            "samples": self.samples,
            "requirements": dict(self.requirements),
            "assumptions": list(self.assumptions),
            "replayed": self.replayed,
            "synthesised": self.synthesised,
            "tuned": self.tuned and dict(self.tuned),
            "decay": self.decay._asdict(),
            **{group: {name: pair._asdict() for name, pair in getattr(self, group).items()} for group in _GROUPS},
            "margins_at": {at: {name: x._asdict() for name, x in row.items()} for at, row in self.margins_at.items()},
            "loop_gain": [band | {"at": {at: x._asdict() for at, x in band["at"].items()}} for band in self.loop_gain],
            "scenarios": _as_objects(self.scenarios),
            **{name: getattr(self, name)._asdict() for name in self._own_keys},
            **(self._explanation.wording.result_values() if self._explanation else {}),
            "controller": self.controller and {name: part.tolist() for name, part in self.controller.items()},
        }

    def explain(self) -> str:
        """The text of `--explain`: that of `print(result)`, with each definition and the whole controller."""
        return str(self) if self._explanation is None else terminal_text(self._explanation, explain=True)

    def save(self, path: FilePath) -> None:
        """Write the certificate. A failure leaves an earlier file whole."""
        write_atomically(path, certificate_text(self._accepted("certificate to save").verified.document))

    def report(
        self,
        path: FilePath,
        *,
        certificate: FilePath | None = None,
        problem: FilePath | None = None,
        comparison: Any = None,
    ) -> None:
        """Write a report, as HTML or Markdown by the suffix. The two file names go into its check-again command.

        A `comparison` of this controller with a log of its code is quoted, as a test and no proof.
        """
        suffix = report_suffix(path)
        explanation = self._accepted("report")
        from certkit.report.content.comparison import quoted_for
        from certkit.report.pages.render import html_report, markdown_report

        test = None if comparison is None else quoted_for(explanation.verified, comparison)
        render = markdown_report if suffix == ".md" else html_report
        write_atomically(path, render(explanation, certificate, problem, test))

    def closed_loop(self) -> Any:
        """The mean closed loop as a python-control system, driven by a signal that is added to the plant's input."""
        return self._system("closed_loop", "closed loop")

    def controller_system(self) -> Any:
        """The controller that runs, for u = +Ky or u = +Kx, as a python-control system."""
        return self._system("controller_system", "controller")

    def plant_system(self) -> Any:
        """The mean plant as a python-control system. In a digital loop it is discrete, with its input held."""
        return self._system("plant_system", "plant")

    def _system(self, function: str, wanted: str) -> Any:
        explanation = self._accepted(wanted)
        document = explanation.verified.document
        if wanted != "plant" and document["gain"] is None and "controller" not in document:
            raise InputError(f"there is no {wanted}: the result is {self.verdict}, and has no gain")
        from certkit.problem import control

        return getattr(control, function)(explanation.verified.loop, explanation.provenance.dt)

    def _accepted(self, wanted: str) -> Explanation:
        if self._explanation is None:
            raise InputError(f"there is no {wanted}, because the certificate was rejected: {self.reason}")
        return self._explanation

    def __bool__(self) -> bool:
        return self.verdict == "certified"

    def __str__(self) -> str:
        return rejection_text(self.reason) if self._explanation is None else terminal_text(self._explanation)

    def __repr__(self) -> str:
        return f"<Result {self.verdict}: {self.reason}>"

    def _repr_html_(self) -> str:
        from certkit.report.pages.render import notebook_fragment

        return notebook_fragment(self._explanation, self.reason)


def _bounds(verified: Verified, name: str) -> Bounds:
    lower, upper = (verified.bounds.get(key_of(name, side)) for side in Bounds._fields)
    # Only a decay can be negative, and so lie below every float.
    is_low = lower is None or nearest(lower - 1) <= -sys.float_info.max
    return Bounds(None if is_low else float_below(lower), None if upper is None else float_above(upper))


def _group(verified: Verified, group: str) -> dict[str, Bounds]:
    """Each quantity of the group that the loop has. A signal's is there if it is proved or required."""
    st = verified.statement
    named = dict.fromkeys([*proved_names(verified), *verified.statement.required])
    found: dict[str, Bounds] = {}
    for quantity in QUANTITIES.values():
        if quantity.group != group or quantity.obstacle(st):
            continue
        if quantity.name == group:
            signals = [name for name in named if name.startswith(f"{group}.")]
            found |= {name.partition(".")[2]: _bounds(verified, name) for name in signals}
        else:
            found[quantity.name] = _bounds(verified, quantity.name)
    return found


def _rows(verified: Verified) -> dict[str, dict[str, Bounds]]:
    return {signal: {name: _bounds(verified, f"{name}.{signal}") for name in COLUMNS} for signal in with_rows(verified)}


def _bands(verified: Verified) -> list[dict[str, Any]]:
    """Each required band with its limit, and the gain at each of its signals: the highest, or the lowest."""
    return [
        {
            "band": [nearest(band.low), nearest(band.high)],
            "max" if band.is_max else "min": nearest(band.decibels),
            "at": {at: _bounds(verified, name) for at, name in zip(band.at, verified.limited(f"loop_gain.{i}"))},
        }
        for i, band in enumerate(verified.statement.bands, 1)
    ]


def _scenario(known: ProvedSoFar) -> dict[str, Any]:
    def pair(figure: str) -> Bounds:
        lower, upper = (known.bounds.get((figure, side)) for side in Bounds._fields)
        return Bounds(None if lower is None else float_below(lower), None if upper is None else float_above(upper))

    figures = known.scenario.figures
    peaks = {end: {x[4:]: pair(x) for x in figures if x.startswith(f"{end}.")} for end in ("max", "min")}
    return {**{figure: pair(figure) for figure in OF_THE_RESPONSE}, **peaks, "limits": dict(known.limits)}


def _as_objects(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_objects(part) for key, part in value.items()}
    return value._asdict() if isinstance(value, Bounds) else value


def _floats(a: fmpq_mat) -> NDArray[np.float64]:
    return np.array([nearest(x) for x in a.entries()], dtype=np.float64).reshape(a.nrows(), a.ncols())
