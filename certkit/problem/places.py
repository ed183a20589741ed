"""`at` under [require]: each name has to be a signal that lies in a loop through the plant."""

import numpy as np

from certkit.checker.errors import InputError
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement
from certkit.formats.messages import listed, shown, suggestion
from certkit.problem.equations.dependence import Dependence, Pattern, pattern_of, through


def check_places(loop: Loop, names: list[str], is_given: bool, where: str = "require.at") -> None:
    """`is_given` says whether there is a controller yet."""
    st = loop.statement
    equations = loop.controller.equations if is_given else None
    read = st.read
    inner = list(equations.lines) if equations else []
    known = list(dict.fromkeys([*st.inputs, *read, *inner]))
    for name in names:
        if name not in known:
            raise InputError(f"{where}: {_why_unknown(st, name, known)}; margins can be taken at {listed(known)}")
        if name in st.inputs and name in read:
            raise InputError(f"{where}: {shown(name)} names an input and also an output; rename one in [model]")
        if loop.has_derivatives and name in read:
            raise InputError(
                f"{where}: the controller takes an unfiltered derivative of {shown(name)}, so no margin is proved "
                "there; name the plant's input, at which a single loop has the same margins"
            )
    plant = _plant(loop)
    own = Dependence(equations, st.box) if equations else None
    if own:
        controller = own.between(st.inputs, read)
    else:
        controller = _controller(loop) if is_given else np.ones(plant.T.shape, bool)
    # From each input to each signal that is read, with the loop closed.
    closed = through(plant @ controller, plant, np.eye(len(read), dtype=bool), plant)
    for name in names:
        if name in st.inputs:
            returns = controller[st.inputs.index(name)] @ closed[:, st.inputs.index(name)]
        elif name in read:
            returns = closed[read.index(name)] @ controller[:, read.index(name)]
        else:
            assert own
            returns = (own.between([name], read) @ closed @ own.between(st.inputs, [name])).any()
        if not returns:
            raise InputError(
                f"{where}: {shown(name)} lies in no loop through the plant, so a margin there would say nothing; "
                "name a signal that both depends on the plant and acts on it"
            )


def _why_unknown(st: Statement, name: str, known: list[str]) -> str:
    if name in st.outside:
        return f"{shown(name)} comes from outside, and lies in no loop"
    if name in st.outputs:
        return f"{shown(name)} is an output, and the controller reads the state"
    if name in (st.equations.lines if st.equations else st.states) and "transfer" not in st.source:
        return f"{shown(name)} is inside the plant, and the controller does not read it"
    return f"{shown(name)} is not a signal{suggestion(name, known)}"


def _plant(loop: Loop) -> Pattern:
    """From the inputs to what the controller reads."""
    st, n = loop.statement, loop.statement.n
    if not st.noise.has_modes:
        return np.ones((len(st.outputs), st.m), bool)
    if st.equations and not st.k:
        return Dependence(st.equations, st.box).between(st.read, st.inputs)
    stated = st.over(loop.setting)
    motion = pattern_of(stated.nominal, *stated.modes)
    output = pattern_of(stated.output) if st.reads_outputs else np.eye(n, n + st.m, dtype=bool)
    return through(motion[:, :n], motion[:, n:], output[:, :n], output[:, n:])


def _controller(loop: Loop) -> Pattern:
    found = through(*map(pattern_of, loop.controller.running(loop.setting)))
    return np.array([[found.any()]]) if loop.has_derivatives else found
