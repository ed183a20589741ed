"""The [model] section: dimensions, names, the nominal mode, the noise modes and the outputs."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from certkit.checker.errors import InputError, limit
from certkit.checker.loop.statement import MAX_MODES, MAX_SIGNALS
from certkit.formats.messages import counted, shown
from certkit.problem.schema import ModelSection, ModeSection, validated
from certkit.problem.sections.transfer import read_transfer
from certkit.problem.values.grid import MAX_ENTRIES, Grid, Rows, diagonal, limit_bits, zeros
from certkit.problem.values.matrices import MatrixReader

MAX_STATES = MAX_SIGNALS
MAX_INPUTS = 500
MAX_NAME = 200


class _Parts(NamedTuple):
    """What was given of one mode."""

    a: Grid | None
    b: Grid | None
    c: Grid | None


def read_model(model: ModelSection, reads_outputs: bool, reader: MatrixReader, notes: list[str]) -> dict[str, Any]:
    """The statement's states, inputs, nominal, modes and additive, and its outputs or transfer function."""
    if model.num is not None or model.den is not None:
        return _read_transfer(model, reader)
    free = _is_free(model)
    nominal = _read_parts(ModeSection.model_construct(A=model.A, B=model.B), "model", reader)
    modes = [] if free else _read_modes(model.modes, reader)
    n, m = _dimensions(model, [nominal, *modes], free)
    has_nominal = nominal.a is not None or nominal.b is not None
    if not (has_nominal or free or modes):
        raise InputError("model: there is no plant; give A, or num and den, or equations, or modes")
    noise = _sized_modes(modes, free, n, m, has_nominal)
    if has_nominal and nominal.a is None:
        notes.append("model.B is given without model.A, so the nominal A is zero.")
    return {
        **_signals(model, n, m),
        "nominal": _joined(nominal, n, m) if has_nominal else None,
        **noise,
        **_read_outputs(model, n, m, reads_outputs, reader),
    }


def read_modes_beside(model: ModelSection, n: int, m: int, reader: MatrixReader) -> dict[str, Any]:
    """The statement's modes and additive, for a nominal plant that is stated otherwise."""
    free = _is_free(model)
    return _sized_modes([] if free else _read_modes(model.modes, reader), free, n, m, True)


def _is_free(model: ModelSection) -> bool:
    return isinstance(model.modes, str) and model.modes.strip().lower() == "free"


def _sized_modes(modes: list[_Parts], free: bool, n: int, m: int, has_nominal: bool) -> dict[str, Any]:
    k = n * (n + m) if free else len(modes)
    limit(k, MAX_MODES, 'model.modes: the number of modes in "free", n(n + m),')
    limit((k + has_nominal) * n * (n + m), MAX_ENTRIES, "model: the number of entries in all modes")
    additive = None
    if any(mode.c is not None for mode in modes):
        offsets = [["0"] * n if mode.c is None else mode.c.vector(n, "one for each state") for mode in modes]
        additive = limit_bits(offsets, "model.modes: c")
    return {"modes": _free_basis(n, m) if free else [_joined(mode, n, m) for mode in modes], "additive": additive}


def _read_transfer(model: ModelSection, reader: MatrixReader) -> dict[str, Any]:
    if beside := [key for key in "ABCD" if getattr(model, key) is not None]:
        raise InputError(f"model: {beside[0]} is given beside a transfer function; keep A, B, C and D, or num and den")
    if model.states is not None:
        raise InputError("model.states: a transfer function has no states to name; remove them, or give A, B and C")
    if not isinstance(model.modes, list | tuple) or model.modes:
        raise InputError(
            "model.modes: they act on states, and a transfer function names none; give the plant as A, B and C, "
            "or state the noise as gain_variance or noise_rms under [actuator] or [sensor]"
        )
    cure = "a plant cannot answer before its input, so check that the highest power comes first"
    transfer = read_transfer(model.num, model.den, "model", reader, cure)
    if len(transfer["den"]) == 1:
        raise InputError("model.den: it is a constant, and a plant needs at least one pole; add its dynamics")
    for key in ("inputs", "outputs"):
        if (names := getattr(model, key)) is not None and len(names) != 1:
            raise InputError(
                f"model.{key}: {len(names)} named, and a transfer function has one; for more, give A, B, C and D"
            )
    return {
        **_signals(model, len(transfer["den"]) - 1, 1),
        "nominal": None,
        "modes": [],
        "additive": None,
        "outputs": read_names(model.outputs, "y", 1, "model.outputs"),
        "transfer": transfer,
    }


def _signals(model: ModelSection, n: int, m: int) -> dict[str, list[str]]:
    states = read_names(model.states, "x", n, "model.states")
    inputs = read_names(model.inputs, "u", m, "model.inputs")
    require_distinct(states + inputs, "state and input")
    return {"states": states, "inputs": inputs}


def require_distinct(names: list[str], noun: str) -> None:
    for repeated, times in Counter(names).most_common(1):
        if times > 1:
            raise InputError(f"model: the name {shown(repeated)} is used twice; give each {noun} its own")


def _read_outputs(model: ModelSection, n: int, m: int, are_read: bool, reader: MatrixReader) -> dict[str, Any]:
    """The outputs' names, and [C, D] unless the outputs are the states. An output may share the name of a state."""
    if not are_read and model.C is None and model.D is None and model.outputs is None:
        return {}
    c, d = (None if x is None else reader.read(x, f"model.{key}", True) for key, x in (("C", model.C), ("D", model.D)))
    if c is None:
        p = n
    elif c.is_zero_scalar and model.outputs is not None:
        p = len(model.outputs)
    else:
        p = c.width if c.rank == 1 and n == 1 else c.height
    if p == 0 or (c and not c.width):
        raise InputError("model.C: it is empty; give a row for each output, or remove it")
    limit(p, MAX_STATES, "model: the number of outputs")
    identity = diagonal(["1"] * n)
    left = identity if c is None else c.shaped(p, n, "outputs × states")
    right = zeros(p, m) if d is None else d.shaped(p, m, "outputs × inputs")
    if model.outputs is not None and len(model.outputs) != p:
        cause = f"model.C has {counted(p, 'row')}; name each once"
        cause = cause if c else f"without C the outputs are all {counted(n, 'state')}; give C, with a row for each"
        raise InputError(f"model.outputs: {len(model.outputs)} named, but {cause}")
    names = read_names(model.outputs, "y", p, "model.outputs")
    require_distinct(names, "output")
    if left == identity and right == zeros(p, m):
        return {"outputs": names}
    return {"outputs": names, "output": limit_bits([a + b for a, b in zip(left, right)], "model.C")}


def _read_parts(mode: ModeSection, where: str, reader: MatrixReader) -> _Parts:
    a, b, c = (
        None if value is None else reader.read(value, f"{where}.{key}", symbolic=key != "c")
        for key, value in (("A", mode.A), ("B", mode.B), ("c", mode.c))
    )
    return _Parts(a, b if b is not None and b.width else None, c)


def _read_modes(modes: Any, reader: MatrixReader) -> list[_Parts]:
    if isinstance(modes, Mapping):
        modes = [modes]
    if not isinstance(modes, list | tuple):
        raise InputError(f'model.modes: expected "free" or a list such as [{{ A = … }}], not {shown(modes)}')
    limit(len(modes), MAX_MODES, "model.modes: the number of modes")
    result, entries = [], 0
    for i, mode in enumerate(modes, 1):
        where = f"model.modes[{i}]"
        if not isinstance(mode, Mapping):
            raise InputError(
                f"{where}: a mode is a table that says which matrix it is; write {{ A = … }} or {{ B = … }}"
            )
        result.append(_read_parts(validated(ModeSection, mode, where), where, reader))
        if not any(result[-1]):
            raise InputError(f"{where}: the mode is empty; give it A, B or c, or remove it")
        entries += sum(part.height * part.width for part in result[-1] if part)
        limit(entries, MAX_ENTRIES + MAX_MODES * MAX_STATES, "model: the number of entries in all modes")
    return result


def _dimensions(model: ModelSection, parts: list[_Parts], free: bool) -> tuple[int, int]:
    """The numbers of states and inputs, from the first thing that shows them. `_joined` holds the rest to them."""
    a, b, c = ([grid for grid in grids if grid and not grid.is_zero_scalar] for grids in zip(*parts))
    if a and a[0].height != a[0].width:
        found = f"{a[0].height}×{a[0].width}"
        raise InputError(f"{a[0].where}: expected a square matrix, found {found}; give all its rows, and no labels")
    heights = [grid.height for grid in a] + [grid.height for grid in b if grid.rank == 2]
    heights += [grid.height * grid.width for grid in c + b]
    if model.states is None and free and not any(parts[0]):
        raise InputError('model: modes = "free" does not show the size of the plant; name its states and inputs')
    if model.states is not None and a and len(model.states) != a[0].height:
        size = a[0].height
        raise InputError(f"model.states: {len(model.states)} named, but {a[0].where} is {size}×{size}; name each once")
    n = len(model.states) if model.states is not None else heights[0] if heights else 1
    if n == 0:
        raise InputError("model: there are no states; a plant needs at least one")
    limit(n, MAX_STATES, "model: the number of states")

    any_b = any(part.b for part in parts)
    if model.inputs is not None:
        m = len(model.inputs)
        if m and not (any_b or free):
            raise InputError("model.inputs: inputs are named but there is no B anywhere; give B, or remove the names")
    elif b:
        m = b[0].width if b[0].rank == 2 or n == 1 else 1
        if b[0].maybe_one_column:
            raise InputError(
                f"{b[0].where}: this could be two columns, or one with decimal commas; "
                'add decimal = "." or decimal = "," beside its file'
            )
    else:
        m = int(any_b)
    limit(m, MAX_INPUTS, "model: the number of inputs")
    return n, m


def read_names(given: list[str] | None, letter: str, count: int, where: str) -> list[str]:
    if given is None:
        return [f"{letter}{i}" for i in range(1, count + 1)]
    names = [unicodedata.normalize("NFC", name.strip()) for name in given]
    for i, name in enumerate(names, 1):
        limit(len(name), MAX_NAME, f"{where}[{i}]: the length of the name")
        if not name:
            raise InputError(f"{where}[{i}]: the name is empty; give it one")
    return names


def _joined(parts: _Parts, n: int, m: int) -> Rows:
    """[A, B], with zeros for a part that was left out."""
    a = parts.a.shaped(n, n, "states × states") if parts.a else zeros(n, n)
    b = parts.b.shaped(n, m, "states × inputs") if parts.b else zeros(n, m)
    given = parts.a or parts.b
    return limit_bits([left + right for left, right in zip(a, b)], given.where if given else "model")


def _free_basis(n: int, m: int) -> list[Rows]:
    """The unit matrices, in the order of vec."""
    basis = [zeros(n, n + m) for _ in range(n * (n + m))]
    for index, mode in enumerate(basis):
        mode[index % n][index // n] = "1"
    return basis
