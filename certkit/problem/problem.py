"""A problem: everything that the user states, validated and exact."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeVar

from certkit.checker.errors import InputError, limit
from certkit.checker.loop.family import Loop
from certkit.checker.uncertainty.kinds import read_statement
from certkit.formats.logs.source import LogSource
from certkit.formats.messages import counted, shown, within
from certkit.formats.storage import decode, read_bytes
from certkit.numerics.rational import approx
from certkit.problem.any_plant import read_any_plant
from certkit.problem.document import parse
from certkit.problem.doubts import looks_continuous, looks_like_seconds, looks_like_two_delays, reads_either_way
from certkit.problem.equations.doubts import unused
from certkit.problem.equations.plant import names_its_states
from certkit.problem.equations.refusals import explaining
from certkit.problem.places import check_places
from certkit.problem.posedness import check_loop
from certkit.problem.printed import with_printed_floats
from certkit.problem.schema import Document, validated
from certkit.problem.sections.channels import read_channels
from certkit.problem.sections.clock import Clock
from certkit.problem.sections.controller import read_controller, read_law, read_tolerance
from certkit.problem.sections.cost import read_cost
from certkit.problem.sections.data import read_learned, read_sources
from certkit.problem.sections.measured import is_measured
from certkit.problem.sections.noise import read_bound, read_noise
from certkit.problem.sections.parameters import read_parameters
from certkit.problem.sections.require import check_requirements, read_require, refuse_vacuous
from certkit.problem.sections.review import Labels, read_review
from certkit.problem.sections.scenarios import check_scenarios, with_scenarios
from certkit.problem.sections.seconds import prewarped, refuse_uncovered
from certkit.problem.sections.signals import read_signals
from certkit.problem.systems import check_sample_times, check_wiring, is_system, is_transfer_function, unpack_systems
from certkit.problem.tuning import Tuning, Values, read_ranges, typical, written_in
from certkit.problem.values.matrices import MatrixReader

MAX_TITLE = 1_000
P = TypeVar("P", bound="Problem")


class Problem:
    """A loop with its noise, cost and requirements, from the keys of a problem file (docs/problem-file.md).

    Matrices may also be NumPy arrays or SymPy matrices, `model` a python-control system, and logs arrays
    or data frames. Unusable input raises `InputError`.

    Parameters
    ----------
    mapping : dict, optional
        The sections of a problem file.
    **keys
        The same, as keywords.

    Attributes
    ----------
    statement : dict
        The problem as a certificate states it, with every number an exact string.
    gain : list, dict or None
        Rows of K for u = Kx, if the controller is a constant gain on the state; any other controller as a certificate
        states it, in a dict. Empty if the plant has no input, and None if it is to be synthesised.
    notes : tuple of str
        What was repaired or assumed while reading.
    path : Path or None
        The problem file, if there is one.

    Notes
    -----
    The other attributes are internal:

    - logs: The logs to learn from. They have been found, but not yet read.
    - files: The SHA-256 of the problem file and of each matrix file, by its name relative to the problem.
    - bound: `noise.bound`, if it was given.
    - dt: The sample time in seconds. True for a discrete system that does not state it.
    - law: The law that was given, such as "u = -Kx".
    - states_cost: Whether [cost] was given. Without it, a controller that reads the state has unit weights.
    - lacks_orders: Whether the plant is to be fitted to a log, and `model.arx` is still to be chosen.
    - tuning: What [tune] leaves to be chosen. `gain` is then None.
    - review: What [review] states, and the requirements' texts.

    Examples
    --------
    >>> Problem(model={"A": 2, "B": 1}, controller={"K": 1.5, "law": "u = -Kx"}).gain
    [['-1.5']]
    """

    statement: dict[str, Any]
    gain: Any
    logs: tuple[LogSource, ...]
    notes: tuple[str, ...]
    path: Path | None
    files: dict[str, str]
    bound: str | None
    dt: float | bool | None
    law: str | None
    states_cost: bool
    lacks_orders: bool
    tuning: Tuning | None
    review: dict[str, Any]

    def __init__(self, mapping: Mapping[str, Any] | None = None, /, **keys: Any) -> None:
        if mapping is not None and not isinstance(mapping, Mapping):
            raise InputError(
                f"expected a dict of a problem's keys, not {shown(mapping)}; "
                "read a file with load(path), and take a system with Problem.from_system(system)"
            )
        self.path = None
        with within(""), explaining():
            self._read({**(mapping or {}), **keys}, Path.cwd())
            refuse_vacuous(self.statement)

    @classmethod
    def from_system(
        cls, system: Any, *, modes: Any = (), K: Any = None, law: str | None = None, **sections: Any
    ) -> Self:
        """The problem of a python-control StateSpace or TransferFunction, continuous or discrete.

        Parameters
        ----------
        system : StateSpace or TransferFunction
            The plant.
        modes : list of dict, optional
            The modes of its noise.
        K : array_like, optional
            A gain as python-control means it: for u = -Kx, so that one from `dlqr` goes in as it is. A transfer
            function has no state, and there it is for u = -Ky.
        law : str, optional
            "u = -Kx", "u = Kx", "u = -Ky" or "u = Ky", in place of that default.
        **sections
            Further sections of a problem file. `model` holds further keys, such as `dt`. `controller` may be a system,
            which is closed as by `control.feedback`, with u = -Ky, unless `law` says otherwise.

        Warns
        -----
        UserWarning
            If no law is given, and K would fit the outputs as well as the state.

        Examples
        --------
        >>> import control
        >>> Problem.from_system(control.tf(1, [1, 1, 0]), controller=control.tf([4, 4], [1, 5])).gain["law"]
        'u = -Ky'
        """
        if is_system(K):
            raise InputError("from_system: K is a matrix; give a system as controller=")
        if is_system(sections.get("controller")):
            sections["controller"] = {"system": sections["controller"]}
        extra: dict[str, Any] = {
            key: {} if (table := sections.pop(key, None)) is None else table for key in ("model", "controller")
        }
        if not all(isinstance(table, Mapping) for table in extra.values()):
            raise InputError(
                "from_system: model and controller must be dicts of further keys; controller may be a system"
            )
        has_modes = not isinstance(modes, list | tuple) or bool(modes)
        if twice := [key for key in ["system", *["modes"] * has_modes] if key in extra["model"]]:
            raise InputError(f"from_system: {twice[0]} is given twice; take it out of model")
        controller = dict(extra["controller"])
        if K is not None:
            if "K" in controller:
                raise InputError("from_system: K is given twice; keep one")
            controller["K"] = K
        if law is not None and controller.setdefault("law", law) != law:
            raise InputError("from_system: two different laws are given; keep one")
        has_law = "law" in controller
        if not has_law and (K is not None or is_system(controller.get("system"))):
            controller["law"] = "u = -Ky" if K is None or is_transfer_function(system) else "u = -Kx"
        problem = cls(model={"modes": modes, **extra["model"], "system": system}, controller=controller, **sections)
        if problem._other_reading and not has_law:
            warnings.warn(f'{problem._other_reading} To confirm state feedback, give law = "u = -Kx".', stacklevel=2)
        return problem

    def __repr__(self) -> str:
        sizes = ", ".join(counted(len(self.statement[f"{noun}s"]), noun) for noun in ("state", "input", "mode"))
        title = f" {shown(self.statement['title'])}" if self.statement["title"] else ""
        return f"<Problem{title}: {sizes}>"

    def with_values(self, values: Values) -> Self:
        """Internal: the problem with these numbers for those of [tune]. Its controller still counts as chosen.

        Raises `InputError` if the user could not state that controller, as where a 0 leaves `at` in no loop.
        """
        assert self.tuning
        chosen = copy(self)
        chosen.tuning = None
        with within(""), explaining():
            chosen.gain = self.tuning.gain(values)
            stated = copy(chosen)
            # The scenarios were tested when the problem was read, and that takes too long for each trial.
            stated.statement = {key: part for key, part in self.statement.items() if key != "scenarios"}
            stated.statement["controller"] = "given"
            stated._check_whole()
        return chosen

    def _read(self, tables: dict[str, Any], folder: Path) -> None:
        tables |= {key: {"system": tables[key]} for key in ("model", "controller") if is_system(tables.get(key))}
        if str(tables.get("format")).startswith("certkit/"):
            raise InputError("this is a certificate, not a problem; check it with `certkit verify`")
        document = validated(Document, with_printed_floats(tables))
        limit(len(document.title), MAX_TITLE, "title: its length")
        notes: list[str] = []
        box = read_parameters(document.parameters)
        if box and document.data is not None:
            raise InputError(
                "parameters: they cannot be combined with [data], because a log comes from one plant; "
                "put that plant's values in the model and remove [parameters]"
            )
        ranges = read_ranges(document)
        reader = MatrixReader(folder, [parameter["name"] for parameter in box])
        section, controller, clock, ports, samples = unpack_systems(document.model, document.controller, reader)
        typed = controller
        controller = written_in(controller, typical(ranges))
        reader.continuous_keys = ("model",) * clock.is_continuous
        law = read_law(controller)
        reader.dt, reader.notes = clock.dt, notes
        outside = read_signals(document.signals, controller.equations is not None or section.equations is not None)
        self.lacks_orders = section.equations is None and is_measured(document) and section.arx is None
        model, noise, reads_outputs = read_any_plant(document, section, controller, law, clock, box, outside, reader)
        n, m = len(model["states"]), len(model["inputs"])
        if document.data is None:
            noise = read_noise(document.noise, model, box, reader, notes)
        else:
            noise = noise or read_learned(document.data, document.noise, model)
        self.logs = _logs(document, clock, folder)
        self.gain = prewarped(read_controller(controller, law, model, clock, reader), controller, clock)
        check_wiring(ports, model, reads_outputs)
        self.law = law and str(law)
        self.states_cost = "cost" in document.model_fields_set
        if self.states_cost and "transfer" in model:
            raise InputError(
                "cost: it weighs the states, and a transfer function names none; "
                "give the plant as A, B and C, or remove [cost]"
            )
        has_cost = self.states_cost or (not reads_outputs and names_its_states(model))
        labels = Labels()
        self.statement = {
            "title": document.title,
            **model,
            "noise": noise,
            "cost": read_cost(document.cost, n, m, reader, notes) if has_cost else None,
            "controller": "none" if m == 0 else "synthesised" if self.gain is None else "given",
            **({"feedback": "outputs"} if reads_outputs else {}),
            **read_channels(document, model, reads_outputs, clock, reader, samples),
            "tolerance": read_tolerance(controller, self.gain, reads_outputs),
            "parameters": box,
            **({"signals": outside} if outside else {}),
            "require": read_require(document.require, clock, notes, labels),
        }
        self.statement = with_scenarios(self.statement, document.scenarios, labels)
        self.statement |= {"labels": labels.identifiers} if labels.identifiers else {}
        self.review = read_review(document.review, labels)
        check_sample_times(clock, reader)
        notes += self._check_whole()
        is_object = document.model.system is not None
        self.dt = approx(clock.dt) if clock.dt else (is_object and not clock.is_continuous) or None
        self._other_reading = reads_either_way(self.statement, self.gain, law) if is_object else ""
        notes += filter(None, [self._other_reading, "" if section.time else looks_continuous(self.statement)])
        notes += filter(None, [looks_like_two_delays(self.statement)])
        notes += looks_like_seconds(document, clock)
        self.bound = read_bound(document.noise)
        self.notes = tuple(notes)
        self.files = reader.files
        self.tuning = Tuning(ranges, typed, model, clock, reader) if ranges else None
        if ranges:
            self.gain, self.statement["controller"] = None, "synthesised"

    def _check_whole(self) -> list[str]:
        """What only the checker's own reading can show, and its notes. That is slow, so a plain plant skips it."""
        stated, needs = self.statement, self.statement["require"]
        is_direct = not isinstance(self.gain, dict) and not stated.keys() & {
            "time",
            "feedback",
            "sensor",
            "actuator",
            "equations",
            "unmodelled",
            "scenarios",
        }
        if is_direct and needs.keys() == {"rate", "cost"} and (needs["cost"] is None or stated["additive"] is None):
            return []
        # The checker would reject a wrong name in `at` before it could be explained.
        st = read_statement(stated | {"require": {key: value for key, value in needs.items() if key != "at"}})
        check_requirements(st)
        if is_direct and not needs.keys() & {"at", "loop_gain"}:
            return []
        bands, st.bands = st.bands, []  # And likewise one in the `at` of a band.
        loop = Loop(st, self.gain)
        st.bands = bands
        if not is_direct:
            check_loop(loop, self.gain)
            refuse_uncovered(loop)
        if "at" in needs:
            check_places(loop, needs["at"], self.gain is not None)
        check_scenarios(loop, self.gain is not None)
        for band in st.bands:
            check_places(loop, band.at, self.gain is not None, "require.loop_gain")
        return list(unused(loop, self.gain)) if loop.equations else []


def load(source: str | os.PathLike[str] | Mapping[str, Any]) -> Problem:
    """Read a problem.

    Parameters
    ----------
    source : path or dict
        A TOML or JSON file, or a dict with the same keys. Files that a dict names are relative to the current folder.

    Returns
    -------
    Problem
        The validated problem. Its logs are found, but not yet read.

    Raises
    ------
    InputError
        If it is unusable. The message names the key.

    Examples
    --------
    >>> load({"model": {"A": [[1, 0.1], [0, 1]], "B": [0, 0.1]}})
    <Problem: 2 states, 1 input, 0 modes>
    """
    problem = load_as_stored(source)
    with within(str(problem.path or "")):
        refuse_vacuous(problem.statement)
    return problem


def load_as_stored(source: str | os.PathLike[str] | Mapping[str, Any]) -> Problem:
    """`load`, for the problem of a stored certificate. An earlier release may have let it require what asks nothing."""
    return read_into(Problem.__new__(Problem), source)


def read_into(problem: P, source: str | os.PathLike[str] | Mapping[str, Any]) -> P:
    """Fill a problem that is still empty."""
    if isinstance(source, Mapping):
        problem.path = None
        with within(""), explaining():
            problem._read(dict(source), Path.cwd())
        return problem
    if is_system(source):
        raise InputError("a system alone is not a problem; make one with Problem.from_system(system, K=..., modes=...)")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected the path of a problem file or a dict of its keys, not {shown(source)}")
    problem.path = path = Path(source)
    with within(str(path)):
        content = read_bytes(path)
        tables = parse(content, path.suffix)
        with explaining(decode(content)):
            problem._read(tables, path.absolute().parent)
    problem.files = {path.name: hashlib.sha256(content).hexdigest(), **problem.files}
    return problem


def _logs(document: Document, clock: Clock, folder: Path) -> tuple[LogSource, ...]:
    """With the sample time that they must have.

    A plant from python-control may have a nominal dt, such as 1, unless a decay per second is required. Any other dt
    is meant.
    """
    logs = () if document.data is None else read_sources(document.data, folder)
    is_nominal = is_system(document.model.system) and document.model.dt is document.controller.system is None
    if clock.dt and not (is_nominal and getattr(document.require, "decay", None) is None):
        return tuple(replace(log, dt=approx(clock.dt)) for log in logs)
    return logs
