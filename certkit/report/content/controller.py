"""The controller in the form and the sign in which the user typed it."""

import math
from typing import Any

from certkit.checker.core.rationals import number
from certkit.checker.kernel import Verified
from certkit.report.content import typed
from certkit.report.numbers import exact, nearest, rough
from certkit.report.text import clipped, counted

SIGN = "The law is u = Kx. MATLAB and python-control write u = -Kx, so their K is the negative of this one."
_METHODS = {"tustin": "Tustin's method", "forward": "forward differences", "backward": "backward differences"}
_MOST_ORDER = 12


def source_of(verified: Verified) -> Any:
    """The certificate's `controller` or else its `gain`; None if it has neither, or the plant no input."""
    return verified.document.get("controller", verified.document["gain"]) if verified.statement.m else None


def law_of(verified: Verified) -> str:
    """A state gain is stored for u = Kx. Provenance chooses only the sign to show it in, and either is true."""
    if isinstance(source := source_of(verified), dict):
        return source.get("law", "")
    return "u = -Kx" if verified.document["provenance"].get("law") == "u = -Kx" else "u = Kx"


class TypedController:
    """A gain has `columns` and `entry`. Other forms have `sentences`, and a `transfer`, `matrices` or `listing`."""

    def __init__(self, verified: Verified) -> None:
        self._verified = verified
        self._source = source_of(verified)
        st = verified.statement
        self.exists = self._source is not None
        self.law = law_of(verified)
        source: Any = self._source if isinstance(self._source, dict) else {"K": None}
        self.is_gain = self.exists and "K" in source
        self.noun = "gain" if "K" in source and (self.exists or not st.reads_outputs) else "controller"
        self.columns = [clipped(name, 60) for name in st.read]
        self.sentences: list[str] = []
        self.transfer: typed.TypedTransfer | None = None
        self.matrices: list[typed.TypedMatrix] = []
        self.listing: list[str] = []
        self.form = "gain"
        method = source.get("method")
        in_s = bool(method) or st.is_analogue
        if "pid" in source:
            self._pid(source["pid"])
        elif "num" in source:
            self.form = "transfer function"
            self.transfer = typed.transfer("K", "s" if in_s else "z", source)
        elif "A" in source:
            self._state_space(source, in_s)
        elif "equations" in source:
            self.form = "equations"
            self.listing = typed.listing(source["equations"])
        if self.listing and st.dt:
            how = f", and each tf in s by {_METHODS[method]}" if method else ""
            self.sentences.append(f"Its lines run downward every {exact(st.dt)} s{how}.")
        elif method and st.dt:
            self.sentences.append(f"It is written in s, and runs every {exact(st.dt)} s by {_METHODS[method]}.")
        if prewarp := source.get("prewarp"):
            frequency, step = (typed.entry(prewarp[key]) for key in ("frequency", "step"))
            hertz = rough(nearest(number(prewarp["frequency"])) / math.tau)
            place = f"about {hertz} Hz (prewarp = {frequency})"
            self.sentences.append(f"The method is prewarped at {place}, with {step} s in place of dt.")

    @property
    def heading(self) -> str:
        return f"{self.noun.capitalize()} K, for {self.law}" if self.exists and self.law else self.noun.capitalize()

    @property
    def origin(self) -> str:
        st = self._verified.statement
        if not st.m:
            return "The plant has no input, so there is no gain."
        return f"The {self.noun} was {st.controller}." if self.exists else f"The certificate holds no {self.noun}."

    @property
    def sign_note(self) -> str:
        """For a gain whose sign the user did not choose."""
        chosen = self._verified.document["provenance"].get("law") == self.law
        return SIGN * (isinstance(self._source, list) and not chosen)

    def entry(self, row: int, column: int) -> str:
        if isinstance(self._source, dict):
            return typed.entry(self._source["K"][row][column], 12)
        return exact(self._verified.loop.gain[row, column] * (-1 if "-" in self.law else 1))

    def _pid(self, pid: dict[str, Any]) -> None:
        stated = {name: typed.entry(pid[name]) for name in ("kp", "ki", "kd", "tf") if pid[name] is not None}
        terms = {"kp": "kp", "ki": "ki/s", "kd": "kd s/(tf s + 1)" if "tf" in stated else "kd s"}
        self.form = "".join(name[1].upper() for name in terms if name in stated) or "gain"
        formula = " + ".join(term for name, term in terms.items() if name in stated) or "0"
        values = ", ".join(f"{name} = {shown}" for name, shown in stated.items())
        self.sentences.append(f"K(s) = {formula}{', with ' * bool(values)}{values}.")

    def _state_space(self, source: dict[str, Any], in_s: bool) -> None:
        order, st = len(source["A"]), self._verified.statement
        self.form, read = counted(order, "state"), self.law[-1]
        output = f"-(Cc + D{read})" if "-" in self.law else f"Cc + D{read}"
        motion = "dc/dt" if in_s else "c+"
        self.sentences.append(f"It has {self.form} c, with {motion} = Ac + B{read} and u = {output}.")
        if max(order, st.m, len(self.columns)) <= _MOST_ORDER:
            self.matrices = [typed.matrix(name, source[name]) for name in "ABCD" if order or name == "D"]
        else:
            self.sentences.append("Its matrices are too large to show; the certificate holds them.")
