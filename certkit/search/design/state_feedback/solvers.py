"""The choice of solver, and running an SDP through cvxpy."""

import logging
from functools import cache
from importlib.util import find_spec
from typing import Any

from certkit.checker.errors import InputError
from certkit.numerics.lmi import is_breakdown
from certkit.warning_filters import thread_warnings

NAMES = ("auto", "newton", "sdp", "clarabel", "mosek", "scs")


def mosek_trouble() -> str | None:
    """Why the installed MOSEK cannot be used, or None if it has a licence."""
    try:
        import mosek

        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except Exception as error:  # mosek.Error, or a library that does not load
        return str(error).partition(":")[0].removeprefix("rescode.") or type(error).__name__
    return None


@cache
def best_backend() -> str:
    """MOSEK if it has a licence, and else Clarabel. A process looks, and says so, once."""
    if find_spec("mosek"):
        if mosek_trouble() is None:
            return "MOSEK"
        logging.getLogger("certkit").warning("MOSEK is installed without a licence; using Clarabel.")
    return "CLARABEL"


class SolverChoice:
    """The user's choice. `riccati_by_sdp` is whether it replaces Newton's method; `used` names what has run."""

    def __init__(self, name: str = "auto") -> None:
        self.name = name.lower() if isinstance(name, str) else name
        if self.name not in NAMES:
            raise InputError(f"solver: {name!r} is not known; choose one of {', '.join(NAMES)}")
        if self.name == "mosek" and not find_spec("mosek"):
            raise InputError("solver: MOSEK is not installed; install certkit's extra `mosek`, or leave the solver out")
        if self.name == "mosek" and (trouble := mosek_trouble()):
            raise InputError(f"solver: MOSEK has no usable licence ({trouble}); install one, or leave the solver out")
        self.riccati_by_sdp = self.name not in ("auto", "newton")
        self.used: dict[str, str] = {}

    @property
    def backend(self) -> str:
        """cvxpy's name for the SDP solver. It is always given, since cvxpy would pick an unlicensed MOSEK."""
        return self.name.upper() if self.name in ("clarabel", "mosek", "scs") else best_backend()

    def solve(self, program: Any) -> bool:
        """Whether the cvxpy problem now has a finite candidate. Its status is no evidence either way."""
        import cvxpy

        try:
            with thread_warnings("ignore"):
                program.solve(solver=self.backend)
        except BaseException as error:
            if type(error).__module__ == "mosek":
                raise InputError(f"solver: MOSEK failed ({str(error).partition(':')[0]}); try clarabel") from error
            if not (isinstance(error, cvxpy.SolverError | ValueError) or is_breakdown(error)):
                raise
            return False
        found = all(variable.value is not None for variable in program.variables())
        if found or self.backend.lower() not in self.used:
            self.used[self.backend.lower()] = program.status
        return found

    def __str__(self) -> str:
        return ", ".join(f"{name} ({status})" for name, status in self.used.items()) or "none"
