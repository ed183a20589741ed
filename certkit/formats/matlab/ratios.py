"""The transfer function that a MATLAB object of one input and one output stands for, in exact fractions.

Each reader takes the object's stored data, and gives its numerator and denominator, highest power first.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.errors import InputError, limit
from certkit.formats.matlab.objects import is_numeric, members, texts

# They are multiplied out exactly, and the coefficients grow with each.
MAX_ROOTS = 500
SEVERAL = "it has several inputs or outputs; convert it with ss(sys), which fixes its states"
# The share of the next sample in each of MATLAB's integrators, by the first letter of its name.
_FORMULAS = {"F": Fraction(0), "T": Fraction(1, 2), "B": Fraction(1)}
_PROCESS = ("kp", "tp1", "tp2", "tp3", "tz", "tw", "zeta", "td")
Polynomial = list[Fraction]


class Transfer(NamedTuple):
    """A transfer function. `delay` is the one that is stored with the coefficients, in the object's own unit."""

    num: Polynomial
    den: Polynomial
    delay: Fraction = Fraction(0)


def of_tf(data: Mapping[str, Any]) -> Transfer:
    num, den = (list(map(real, _only(data[key]).tolist())) for key in ("num", "den"))
    # Both are stored with one length, so they mean the same in powers of z and of 1/z.
    if len(num) != len(den):
        raise InputError("its numerator and denominator are stored with different lengths; save it again")
    return Transfer(num, den)


def of_zpk(data: Mapping[str, Any]) -> Transfer:
    zeros, poles = (_from_roots(_only(data[key])) for key in "zp")
    return Transfer(_times([real(data["k"].item())], zeros), poles)


def pid_terms(data: Mapping[str, Any]) -> dict[str, Fraction]:
    """kp, ki, kd and tf of a `pid`, or of a `pidstd`, which is Kp (1 + 1/(Ti s) + Td s/(Td s/N + 1))."""
    if "Ki" in data:
        return {key.lower(): real(data[key].item()) for key in ("Kp", "Ki", "Kd", "Tf")}
    kp, td = (real(data[key].item()) for key in ("Kp", "Td"))
    per_ti, per_n = (Fraction(0) if (x := data[key].item()) == math.inf else 1 / real(x) for key in ("Ti", "N"))
    return {"kp": kp, "ki": kp * per_ti, "kd": kp * td, "tf": td * per_n}


def of_pid(data: Mapping[str, Any]) -> Transfer:
    """kp + ki I + kd / (tf + D), where I and D are 1/s or the integrators that the object names."""
    kp, ki, kd, tf = pid_terms(data).values()
    num, den = [kp], [Fraction(1)]
    if ki:
        numerator, den = _integrator(data, "IFormula")
        num = _plus(_times(num, den), _times([ki], numerator))
    if kd:
        numerator, denominator = _integrator(data, "DFormula")
        lag = _plus(_times([tf], denominator), numerator)
        num = _plus(_times(num, lag), _times(_times([kd], denominator), den))
        den = _times(den, lag)
    return Transfer(num, den)


def of_idtf(data: Mapping[str, Any]) -> Transfer:
    found = identified(data)
    num, den = (list(map(real, values(found, *names).ravel().tolist())) for names in (_NUM, _DEN))
    if data["Ts"].item():  # The coefficients are those of 1, 1/z and so on.
        num, den = (part + [Fraction(0)] * (max(len(num), len(den)) - len(part)) for part in (num, den))
    return Transfer(num, den, decimal(values(found, "iodelay").item()))


_NUM = ("numerator", "num")
_DEN = ("denominator", "den")


def of_idproc(data: Mapping[str, Any]) -> Transfer:
    """Kp (1 + Tz s) over its lags, its underdamped pair and its integrator. A part that it lacks is stored as zero."""
    found, one = identified(data), Fraction(1)
    if found.keys() - {*_PROCESS, "integrator", "version"}:
        raise InputError("this idproc object cannot be read; convert it with tf(sys), and save that")
    stored = {key: values(found, key) for key in _PROCESS}
    kp, tp1, tp2, tp3, tz, tw, zeta, _ = (real(value.item()) if value.size else one * 0 for value in stored.values())
    if tw and (tp1 or tp2):
        raise InputError("it has both Tw and Tp1 or Tp2; convert it with tf(sys), and save that")
    den = [one, one * 0] if values(found, "integrator").item() else [one]
    for factor in ([tw * tw, 2 * zeta * tw, one], [tp1, one], [tp2, one], [tp3, one]):
        den = _times(den, factor)
    return Transfer([kp * tz, kp], den, decimal(stored["td"].item() if stored["td"].size else 0))


def identified(data: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters of an identified model, by their names in lower case."""
    if isinstance(data["Structure"], np.ndarray) and data["Structure"].size > 1:
        raise InputError(SEVERAL)
    return {key.lower().rstrip("_"): value for key, value in members(data["Structure"]).items()}


def values(found: Mapping[str, Any], *names: str) -> np.ndarray:
    """The numbers of the parameter that has one of these names. Its bounds and its scale are stored beside them."""
    parameter = next((found[name] for name in names if name in found), None)
    value = members(parameter).get("Value_", members(parameter).get("Value", parameter))
    if not is_numeric(value):
        raise InputError(f"its {names[0]} cannot be read; convert it with ss(sys) or tf(sys), and save that")
    return np.asarray(value)


def real(number: complex) -> Fraction:
    if number.imag or not math.isfinite(number.real):
        raise InputError(f"{number} is not a finite real number; give a real model")
    return Fraction(number.real)


def decimal(time: float) -> Fraction:
    """A time stands for the decimal that it prints as, so that 0.3 s is three samples of 0.1 s."""
    if real(time) < 0:
        raise InputError(f"its delay of {time:g} is negative; correct it, and save it again")
    return Fraction(str(time))


def _only(cells: np.ndarray) -> np.ndarray:
    if cells.size != 1:
        raise InputError(SEVERAL)
    return np.ravel(cells.flat[0])


def _integrator(data: Mapping[str, Any], key: str) -> tuple[Polynomial, Polynomial]:
    """1/s, or Ts (θz + 1 − θ) / (z − 1)."""
    one, stored = Fraction(1), data["Ts"].item()
    if not stored:
        return [one], [one, one * 0]
    share = _FORMULAS.get("".join(texts(data.get(key)))[:1])
    if share is None or stored < 0:
        raise InputError(f"its {key} or its sample time cannot be read; convert it with tf(sys), and save that")
    return _times([Fraction(str(stored))], [share, 1 - share]), [one, -one]


def _times(a: Polynomial, b: Polynomial) -> Polynomial:
    return list(np.convolve(np.array(a, object), np.array(b, object)))


def _plus(a: Polynomial, b: Polynomial) -> Polynomial:
    return list(np.polyadd(np.array(a, object), np.array(b, object)))


def _from_roots(roots: np.ndarray) -> Polynomial:
    from flint import fmpq, fmpq_poly

    limit(len(roots), MAX_ROOTS, "the number of zeros or poles")
    if not np.array_equal(np.sort_complex(roots), np.sort_complex(np.conj(roots))):
        raise InputError("its zeros or poles do not come in conjugate pairs; give a real model")
    product = fmpq_poly([1])
    for root in roots[roots.imag >= 0].tolist():
        x, y = (fmpq(*real(part).as_integer_ratio()) for part in (root.real, root.imag))
        product *= fmpq_poly([x * x + y * y, -2 * x, 1] if y else [-x, 1])
    return [Fraction(int(x.p), int(x.q)) for x in reversed(product.coeffs())]
