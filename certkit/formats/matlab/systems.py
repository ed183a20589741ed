"""MATLAB's linear models as plain records. What such a record cannot say is refused by name."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import dropwhile
from pathlib import Path
from typing import Any, Literal

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.matlab import ratios
from certkit.formats.matlab.objects import MAX_DEPTH, Unread, class_of, is_numeric, load_variables, members, texts
from certkit.formats.matlab.ratios import Transfer
from certkit.formats.messages import listed, reading, shown, suggestion, within
from certkit.formats.notation import SECONDS
from certkit.formats.storage import file_kind

# For each class that is read, the stored properties that hold its dynamics, and the reader of its transfer function.
_CLASSES: dict[str, tuple[tuple[str, ...], Callable[[Mapping[str, Any]], Transfer] | None]] = {
    "ss": (("a", "b", "c", "d", "e"), None),
    "tf": (("num", "den"), ratios.of_tf),
    "zpk": (("z", "p", "k"), ratios.of_zpk),
    "pid": (("Kp", "Ki", "Kd", "Tf"), ratios.of_pid),
    "pidstd": (("Kp", "Ti", "Td", "N"), ratios.of_pid),
    "idss": (("Structure",), None),
    "idtf": (("Structure",), ratios.of_idtf),
    "idproc": (("Structure",), ratios.of_idproc),
}
CONTROLLERS = ("pid", "pidstd")
PLANTS = ("idss", "idtf", "idproc")
_READ = ", ".join(_CLASSES)
_HARMLESS = ("Ts", "Delay", "Scaled", "StateName", "StatePath", "StateUnit", "Version", "Version_")
_FORMULAS = ("IFormula", "DFormula")
_CONVERTIBLE = ("idpoly", "idgrey", "sparss", "mechss", "uss", "genss")


@dataclass(frozen=True)
class LinearSystem:
    """A linear system, with delays at its inputs and outputs.

    Attributes
    ----------
    name : str
        Its variable in the file.
    kind : str
        Its class.
    parts : dict
        For a state space, the arrays "A", "B", "C" and "D". Otherwise the lists of fractions "num" and "den", highest
        power first and without leading zeros. Zeros and poles are multiplied out exactly, and nothing is cancelled.
    dt : float or True
        As in python-control: the sample time in seconds, 0 if continuous, and True if discrete and unspecified.
    states, inputs, outputs : list of str or None
        The names, where all are given and differ.
    input_delays, output_delays : tuple of Fraction
        In seconds, or in samples if it is discrete. A transfer function has all of its delay at the input.
    pid : dict or None
        kp, ki, kd and tf, if it is a continuous `pid` or `pidstd`.
    """

    name: str
    kind: str
    parts: dict[str, Any]
    dt: float | Literal[True]
    states: list[str] | None
    inputs: list[str] | None
    outputs: list[str] | None
    input_delays: tuple[Fraction, ...]
    output_delays: tuple[Fraction, ...]
    pid: dict[str, Fraction] | None


def read_system(path: Path, name: str | None = None, unfit: Collection[str] = (), taken: str = "") -> LinearSystem:
    """Read a linear system from a MAT-file.

    Parameters
    ----------
    path : Path
        The file, of version 5 to 7.3.
    name : str, optional
        The variable, or a struct's field as in "design.plant". It may be left out if the file holds one system.
    unfit, taken : optional
        The classes, and the one name, that are passed over if no name is given and the file holds another system.

    Examples
    --------
    >>> read_system(Path("plant.mat"), "sys").parts["A"]  # doctest: +SKIP
    """
    objects = objects_in(path)
    if name is None:
        # Of one object that is no system, the message says what to do with it.
        systems = [key for key, value in objects.items() if class_of(value) in _CLASSES] or list(objects)
        systems = [key for key in systems if key != taken and class_of(objects[key]) not in unfit] or systems
        if len(systems) == 1:
            name = systems[0]
        elif systems and class_of(objects[systems[0]]) in _CLASSES:
            raise InputError(f'it holds {described(objects)}; say which one is meant, as in name = "{systems[0]}"')
        elif systems:
            raise InputError(
                f"it holds {described(objects)}, and only the classes {_READ} are read; in MATLAB, convert the "
                "model that is meant with ss(...) or tf(...), and save that"
            )
    if name in objects:
        return as_system(name, objects[name])
    if not objects:
        raise InputError(
            "it holds no ss, tf or zpk object, or other model, from MATLAB; give the matrices, each under its own key"
        )
    raise InputError(f"there is no object {shown(name)}{suggestion(str(name), objects)}; it holds {described(objects)}")


def objects_in(path: Path) -> dict[str, Any]:
    """The objects in a file of any kind, with those in a struct as "design.plant"."""

    def found(variables: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in variables.items():
            if class_of(value):
                yield prefix + key, value
            elif prefix.count(".") < MAX_DEPTH:
                yield from found(members(value), f"{prefix}{key}.")

    kind = file_kind(path)
    if kind not in ("mat", "hdf5"):
        return {}
    contents = load_variables(path, kind)
    objects = {name: value for name, value in found(contents.variables, "") if class_of(value) != "array"}
    holders = {name.partition(".")[0] for name in objects}
    return objects | {name: Unread("container", loss) for name, loss in contents.losses.items() if name not in holders}


def described(objects: Mapping[str, Any]) -> str:
    named = listed(f"{name} ({class_of(value)})" for name, value in objects.items())
    skipped = [
        f", of which {shown(name)} was skipped ({value.reason})"
        for name, value in objects.items()
        if isinstance(value, Unread)
    ]
    return f"the object{'s' * (len(objects) > 1)} {named}{''.join(skipped[:1])}"


def as_system(name: str, value: Any) -> LinearSystem:
    """The record for one of `objects_in` a file."""
    kind, properties = class_of(value), members(value)
    with within(shown(name)), reading(f"an object of class {shown(kind)}"):
        if isinstance(value, Unread):
            raise InputError(f"the reader of MAT-files skipped it ({value.reason}); save its matrices as plain arrays")
        if kind not in _CLASSES:
            raise InputError(f"an object of class {shown(kind)} is not read; {_conversion(str(kind))}")
        if any(isinstance(part, np.ndarray) and part.size > 1 for part in (value, properties.get("Data_"))):
            raise InputError("it is an array of models; save the one that is meant, as in sys(:, :, 1)")
        data = members(properties.get("Data_"))
        dynamics, transfer = _CLASSES[kind]
        if not {*dynamics, "Ts", "Delay"} <= {*data, "e"}:
            raise InputError(f"this {kind} object cannot be read; save its matrices, or save it from a recent MATLAB")
        _refuse_unmodelled(kind, data, properties)
        dt = _sample_time(float(data["Ts"].item()), "".join(texts(properties.get("TimeUnit_"))))
        if transfer:
            num, den, own = transfer(data)
            parts: dict[str, Any] = {"num": _trimmed(num), "den": _trimmed(den)}
            late_in, late_out = _delays(data, 1, 1)
            late_in, late_out = (own + late_in[0] + late_out[0],), (Fraction(0),)
        else:
            found = ratios.identified(data) if kind == "idss" else {}
            parts = _state_space({key: ratios.values(found, key) for key in "abcd"} if found else data)
            late_in, late_out = _delays(data, *parts["D"].shape)
        if dt and any(delay.denominator != 1 for delay in late_in + late_out):
            raise InputError("it is discrete, and a delay is no whole number of samples; save it again")
        return LinearSystem(
            name,
            kind,
            parts,
            dt,
            _names(data.get("StateName"), len(parts.get("A", ()))),
            _names(properties.get("InputName_"), len(late_in)),
            _names(properties.get("OutputName_"), len(late_out)),
            late_in,
            late_out,
            ratios.pid_terms(data) if kind in CONTROLLERS and not dt else None,
        )


def _conversion(kind: str) -> str:
    """What to do with an object of a class that is not read."""
    if kind.endswith("frd"):
        return "it is a frequency response, so fit a model to it, and the proof is then about that fit"
    if kind in ("pid2", "pidstd2"):
        return "its weights on the target do not change the loop, so save make1DOF(...) of it"
    if not kind.startswith(_CONVERTIBLE):
        return "save the model as an ss, tf or zpk object, or its matrices as plain arrays"
    if kind.startswith(("uss", "genss")):
        return "ss(...) gives its nominal model, without the uncertainty; state that under [parameters]"
    return "in MATLAB, convert it with ss(...) or tf(...), and save that"


def _delays(data: Mapping[str, Any], outputs: int, inputs: int) -> tuple[tuple[Fraction, ...], tuple[Fraction, ...]]:
    """Those of the inputs, with the one between a single input and output added, and those of the outputs."""
    stored = members(data["Delay"])
    # Even an internal delay of zero adds channels to the stored matrices.
    if np.size(stored.get("Internal", ())):
        raise InputError(
            "it has an InternalDelay, which is not read and must not be dropped. If it is discrete, save "
            "absorbDelay(sys). If not, save the parts that it was joined from, or write it in equations with "
            "dead_time(x, seconds)"
        )
    sizes = {"Input": inputs, "Output": outputs, "IO": 1}
    found = {key: [Fraction(0)] * size for key, size in sizes.items()}
    for key, value in stored.items():
        if _says_something(value):
            if not is_numeric(value) or value.size != sizes.get(key) or (key == "IO" and inputs * outputs > 1):
                raise InputError("its delays cannot be read; save its matrices, and state the delays in the problem")
            found[key] = list(map(ratios.decimal, value.ravel().tolist()))
    return tuple(delay + found["IO"][0] for delay in found["Input"]), tuple(found["Output"])


def _refuse_unmodelled(kind: str, data: Mapping[str, Any], properties: Mapping[str, Any]) -> None:
    if not members(data["Delay"]):
        raise InputError("its delays cannot be read; save its matrices")
    if kind in PLANTS:  # The rest of its data is about the noise, the fit and the first state, which tf(sys) drops too.
        others = {key: value for key, value in properties.items() if key.startswith("prv") and key.endswith("Scale")}
    else:
        others = {key: value for key, value in data.items() if key not in _CLASSES[kind][0] + _HARMLESS + _FORMULAS}
    for key, other in others.items():
        if _says_something(other):
            raise InputError(
                f"its property {shown(key)} is not modelled; remove it, or save the matrices that you mean"
            )


def _says_something(value: Any) -> bool:
    if is_numeric(value):
        return bool(np.any(value))
    if isinstance(value, np.ndarray) and not value.size:
        return False
    return any(map(_says_something, members(value).values())) if members(value) else value is not None


def _state_space(data: Mapping[str, Any]) -> dict[str, Any]:
    a, b, c, d, e = (np.asarray(data.get(key, np.zeros((0, 0)))) for key in "abcde")
    if not all(is_numeric(part) and part.ndim == 2 for part in (a, b, c, d, e)):
        raise InputError("its matrices cannot be read; save them as plain arrays")
    if e.size and not np.array_equal(e, np.eye(len(a))):
        raise InputError('it has a descriptor matrix E, which is not modelled; remove it with ss(sys, "explicit")')
    n = len(a)
    p, m = d.shape
    if not n:  # A static gain.
        b, c = np.zeros((0, m)), np.zeros((p, 0))
    if (a.shape, b.shape, c.shape) != ((n, n), (n, m), (p, n)):
        raise InputError("the sizes of its matrices do not agree; save it again")
    return {"A": a, "B": b, "C": c, "D": d}


def _trimmed(coefficients: list[Fraction]) -> list[Fraction]:
    return list(dropwhile(lambda coefficient: not coefficient, coefficients)) or [Fraction(0)]


def _sample_time(stored: float, unit: str) -> float | Literal[True]:
    if stored == -1:
        return True
    if not 0 <= stored < math.inf:
        raise InputError(f"its sample time {stored:g} cannot be read; set Ts, and save it again")
    seconds = SECONDS.get(unit or "seconds")
    if seconds is None or (seconds != 1 and not stored):
        raise InputError(f'its TimeUnit is {shown(unit)}; convert it with chgTimeUnit(sys, "seconds")')
    return float(Fraction(str(stored)) * Fraction(str(seconds)))


def _names(value: Any, count: int) -> list[str] | None:
    names = [name.strip() for name in texts(value)]
    return names if count and all(names) and len(set(names)) == len(names) == count else None
