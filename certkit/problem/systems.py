"""Systems of python-control or MATLAB, as the keys of [model] and [controller] that they stand for."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.matlab.systems import LinearSystem
from certkit.formats.messages import shown
from certkit.problem.late_systems import Delays, with_late_outputs, with_samples
from certkit.problem.schema import ControllerSection, ModelSection
from certkit.problem.sections.clock import Clock, sample_time
from certkit.problem.values.matrices import MatrixReader

_PARTS = ("A", "B", "C", "D", "num", "den")


class GivenSystem(NamedTuple):
    """A system that the user gave as an object.

    `dt` is as in python-control: seconds, 0 if continuous, True if discrete, and None if it could be either.
    """

    parts: dict[str, Any]
    dt: float | bool | None
    names: dict[str, list[str] | None]
    # In seconds. A discrete system has them as states, but for the `samples` by which all inputs of a plant are late.
    input_delays: Delays = ()
    output_delays: Delays = ()
    samples: int = 0
    pid: dict[str, Any] | None = None

    @property
    def is_static(self) -> bool:
        return not len(self.parts["A"]) if "A" in self.parts else len(self.parts["num"]) == len(self.parts["den"]) == 1


class Unpacked(NamedTuple):
    """The two sections without their systems, the time base that all agree on, the controller's own names, and the
    samples of delay that the plant brings to the actuator.
    """

    model: ModelSection
    controller: ControllerSection
    clock: Clock
    ports: dict[str, list[str] | None]
    samples: int


def is_system(value: Any) -> bool:
    """Whether this is a system of python-control. Nobody holds one unless that is already imported."""
    kind = getattr(sys.modules.get("control"), "InputOutputSystem", None)
    return kind is not None and isinstance(value, kind)


def is_transfer_function(value: Any) -> bool:
    return is_system(value) and isinstance(value, sys.modules["control"].TransferFunction)


def unpack_systems(model: ModelSection, controller: ControllerSection, reader: MatrixReader) -> Unpacked:
    """Each `system` turned into matrices or coefficients, with its names and its sample time."""
    plant = _read(model, "model", reader)
    regulator = _read(controller, "controller", reader)
    if plant:
        model = _as_model(model, plant)
    times = {f"{key}.system": s.dt for key, s in (("model", plant), ("controller", regulator)) if s and _seconds(s.dt)}
    clock = Clock(model.time == "continuous", sample_time({"model.dt": model.dt, **times}))
    samples = plant.samples if plant else 0
    if regulator is None:
        return Unpacked(model, controller, clock, {}, samples)
    return Unpacked(model, _as_controller(controller, regulator, clock), clock, regulator.names, samples)


def check_wiring(ports: Mapping[str, list[str] | None], plant: dict[str, Any], reads_outputs: bool) -> None:
    """Signals are connected by their places. A controller's names must not say that it is wired otherwise."""
    for own, other in (("inputs", "outputs" if reads_outputs else "states"), ("outputs", "inputs")):
        if moved := _moved(ports.get(own) or (), plant[other]):
            name, here, there = moved
            raise InputError(
                f"controller.system: {shown(name)} is number {here} of its {own}, and number {there} of the plant's "
                f"{other}. Signals are connected in order, and not by name; give both the same order"
            )


def _moved(names: Sequence[str], others: Sequence[str]) -> tuple[str, int, int] | None:
    """The first name that both lists have at different places, with those places, counted from 1."""
    places = {name: place for place, name in enumerate(others, 1)}
    return next(((name, i, places[name]) for i, name in enumerate(names, 1) if places.get(name, i) != i), None)


def check_sample_times(clock: Clock, reader: MatrixReader) -> None:
    """The objects of which single matrices were read have to agree with the loop, and with each other."""
    sample_time({"the loop": clock.dt} | {where: s.dt for where, s in reader.systems.items() if _seconds(s.dt)})


def _seconds(dt: float | bool | None) -> bool:
    return bool(dt) and dt is not True


def _read(section: ModelSection | ControllerSection, key: str, reader: MatrixReader) -> GivenSystem | None:
    value, where = section.system, f"{key}.system"
    if value is None:
        return None
    if beside := [part for part in (*_PARTS, "K", "pid", "equations") if getattr(section, part, None) is not None]:
        raise InputError(f"{key}: {beside[0]} is given beside system, which has its own; keep one")
    if isinstance(value, Mapping):
        return _from_matlab(reader.read_system(value, where), where)
    if not is_system(value):
        raise InputError(
            f"{where}: expected a python-control StateSpace or TransferFunction, or a MATLAB object as in "
            f'{{ file = "design.mat", name = "sys" }}, not {shown(value)}'
        )
    names = {"inputs": _labels(value.input_labels, "u"), "outputs": _labels(value.output_labels, "y")}
    dt = value.dt if value.dt is None or value.dt is True else float(value.dt)
    if isinstance(value, sys.modules["control"].StateSpace):
        names["states"] = _labels(value.state_labels, "x")
        return GivenSystem({part: getattr(value, part) for part in "ABCD"}, dt, names)
    if isinstance(value, sys.modules["control"].FrequencyResponseData):
        raise InputError(
            f"{where}: a frequency response has no poles or states, and says nothing between its frequencies; fit a "
            "StateSpace or a TransferFunction to it, and the proof is then about that fit"
        )
    if not is_transfer_function(value):
        raise InputError(
            f"{where}: a {type(value).__name__} is not a linear model; linearise it with control.linearize"
        )
    if not value.issiso():
        raise InputError(
            f"{where}: the transfer function has several inputs or outputs; "
            "convert it with control.ss(system), which fixes its states"
        )
    return GivenSystem({"num": value.num[0][0], "den": value.den[0][0]}, dt, names)


def _from_matlab(found: LinearSystem, where: str) -> GivenSystem:
    names = {"states": found.states, "inputs": found.inputs, "outputs": found.outputs}
    if not found.dt:
        return GivenSystem(found.parts, found.dt, names, found.input_delays, found.output_delays, pid=found.pid)
    has_states = len(found.parts["A"] if "A" in found.parts else found.parts["den"][1:]) > 0
    samples = int(min(found.input_delays, default=0)) if where == "model.system" and has_states else 0
    parts = with_samples(found.parts, tuple(x - samples for x in found.input_delays), found.output_delays, where)
    if found.states:
        names["states"] = found.states + [f"late{i}" for i in range(1, len(parts["A"]) - len(found.states) + 1)]
    return GivenSystem(parts, found.dt, names, samples=samples)


def _labels(labels: list[str], letter: str) -> list[str] | None:
    """The names that the user chose. python-control's own, x[0] and so on, give way to x1 and so on."""
    return None if labels == [f"{letter}[{i}]" for i in range(len(labels))] else list(labels)


def _as_model(model: ModelSection, system: GivenSystem) -> ModelSection:
    if system.is_static:
        raise InputError("model.system: it is a constant gain, and a plant needs at least one state; add its dynamics")
    if system.dt is None and model.time is None:
        raise InputError(
            "model.system: its time base is unspecified (dt = None); "
            "make it with dt=True or its sample time if it is discrete, and with dt=0 if it is continuous"
        )
    time = model.time if system.dt is None else "discrete" if system.dt else "continuous"
    if model.time not in (None, time):
        raise InputError(f'model.time: it says "{model.time}", and the system is {time}; remove time')
    for key, own in system.names.items():
        if moved := _moved(getattr(model, key) or (), own or ()):
            raise InputError(
                f"model.{key}: {shown(moved[0])} is number {moved[1]} here, and number {moved[2]} in the system. "
                f"This list only renames, so reorder the system itself, or remove {key}"
            )
    names = {key: value for key, value in system.names.items() if getattr(model, key) is None}
    parts = dict(system.parts)
    if "A" in parts and (
        not len(parts["C"]) or (np.array_equal(parts["C"], np.eye(len(parts["A"]))) and not np.any(parts["D"]))
    ):
        del parts["C"], parts["D"]
    if any(system.input_delays + system.output_delays) and model.dead_time is not None:
        raise InputError("model.dead_time: the system has a delay of its own; keep one, with the whole time in it")
    if any(system.input_delays):
        parts["dead_time"] = list(system.input_delays)
    model = model.model_copy(update=parts | names | {"time": time})
    return with_late_outputs(model, system.output_delays) if any(system.output_delays) else model


def _as_controller(controller: ControllerSection, system: GivenSystem, clock: Clock) -> ControllerSection:
    parts = system.parts
    if system.dt is True and clock.is_analogue:
        raise InputError(
            "controller.system: it is discrete with no sample time, and the plant is continuous; give model.dt"
        )
    if any(system.input_delays + system.output_delays):
        cure = "write it in equations, with dead_time(x, seconds)" if clock.is_analogue else "save c2d(...) of it"
        raise InputError(
            "controller.system: it has a delay in seconds, which is not read from a controller; "
            f"{cure}, or save it without, and add the time to the plant's dead time"
        )
    if system.is_static:
        if "D" in parts:
            return controller.model_copy(update={"K": parts["D"]})
        if parts["den"][0] == 1:
            return controller.model_copy(update={"K": [list(parts["num"])]})
    elif system.dt is None:
        raise InputError(
            "controller.system: its time base is unspecified (dt = None); "
            "make it with its sample time if it is discrete, and with dt=0 if it is continuous"
        )
    elif system.dt and controller.method is not None:
        raise InputError("controller.method: the controller is discrete already; remove method")
    elif not system.dt and controller.method is None and not clock.is_analogue:
        raise InputError(
            "controller.method is missing: the controller is continuous and the loop digital, and tools differ on "
            f'how to discretise; add method = "tustin", "backward" or "forward"{"" if clock.dt else ", and model.dt"}'
        )
    return controller.model_copy(update={"pid": system.pid} if system.pid and not system.is_static else parts)
