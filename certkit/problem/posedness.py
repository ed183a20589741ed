"""Whether the stated parts make a loop at all. The checker's own matrices are asked, and the refusal is explained."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from math import prod

from certkit.checker.core.cells import Box
from certkit.checker.core.parametric import Divisor, Parametric, eye, monomial, picking, powers_of
from certkit.checker.equations.meaning import Equations
from certkit.checker.errors import InputError, Rejected
from certkit.checker.loop.controller import Controller
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.model import Model
from certkit.checker.loop.statement import MAX_PARAMETERS
from certkit.numerics.middle import model_at
from certkit.problem.equations.dependence import pattern_of
from certkit.problem.equations.limits import check_circles, check_dead_zones
from certkit.problem.sections.controller import Gain

_ZERO = "an entry, or the first coefficient of den, divides by zero within the parameters' ranges; narrow them"
_NO_FEEDTHROUGH = (
    "if the real loop has a delay, state it under [actuator] or [sensor]; otherwise check both direct terms"
)


def check_loop(loop: Loop, gain: Gain) -> None:
    """Refuse a loop that cannot be assembled. A zero between the points that are tried is left to the search."""
    st = loop.statement
    for equations in loop.equations:
        _check_divisors(equations, st.box)
        check_dead_zones(equations, st.box)
    with _dividing(loop, f"model: {_ZERO}") as setting:
        model = model_at(st, setting)
    if not isinstance(gain, dict):
        return
    if st.box and "equations" not in gain:
        unwarped = {key: value for key, value in gain.items() if key != "prewarp"}
        written = Controller(st, unwarped | {"method": gain["method"] and _stand_in(gain)})
        with _dividing(loop, f"controller: {_ZERO.replace('an entry,', 'an entry, tf,')}") as setting:
            written.running(setting)
    pole = "2/dt" if gain["method"] == "tustin" else "1/dt"
    cause = f"controller.method: it cannot discretise a controller with a pole at s = {pole}; change the method or dt"
    with _dividing(loop, cause) as setting:
        direct = loop.controller.running(setting).D
    read = _reading(loop, model)
    through = read @ picking(range(st.n, st.n + st.m), read.width).T
    if loop.has_dead_time and not loop.has_derivatives:  # Only what passes at once can close an algebraic loop.
        direct = loop.controller.late(loop.setting)[0][1].D
        at_once = st.late(loop.setting)[0].output @ picking(range(st.n, st.n + st.m), st.n + st.m).T
        through = at_once if st.reads_outputs else through
    if any(side.delay for side in st.channels):
        return
    if any(equations.limits for equations in loop.equations):
        lag = "state the lag that the real actuator or sensor has"
        check_circles(loop, pattern_of(through), pattern_of(direct), lag if st.is_analogue else _NO_FEEDTHROUGH)
    if not (through and direct):
        return
    if random := [side.side for side in st.channels if side.is_random]:
        raise InputError(
            f"{random[0]}: the plant and the controller both pass their input straight through, and such an algebraic "
            f"loop cannot be solved with loss or gain_variance in it; {_NO_FEEDTHROUGH}"
        )
    cure = "check the gains of both at high frequency" if st.is_analogue else _NO_FEEDTHROUGH
    cause = (
        "controller: the plant and the controller both pass their input straight through, and that algebraic loop "
        f"has a gain of 1{' within the stated ranges' * bool(loop.box)}, so it has no solution; {cure}"
    )
    with _dividing(loop, cause) as setting:
        (eye(st.m) - direct @ through).inverse(setting.divisors)


def _check_divisors(equations: Equations, box: Box) -> None:
    reader = equations.reader
    divisions = [tree for line in equations.lines.values() for tree in line.right.walk() if tree.kind == "/"]
    for divisor in reader.divisors:
        if _reaches_zero(tuple((monomial(powers), c) for powers, c in divisor.to_dict().items()), box):
            names = [name for name, degree in zip(reader.names, divisor.degrees()) if degree > 0]
            places = (tree.offset for tree in divisions if {part.word for part in tree.walk()}.issuperset(names))
            if (offset := next(places, None)) is not None:
                fault = f"this divisor, or its first coefficient, can be zero within the range of {', '.join(names)}"
                equations.parser.refuse(offset, f"{fault}; narrow that range")


def _reading(loop: Loop, model: Model) -> Parametric:
    try:
        return loop.controller.reading(model)
    except Rejected:
        pass
    cure = "give the filter that the real derivative has, as tf or as a pole in den"
    try:
        loop.controller.reading(model._replace(modes=[]))
    except Rejected:
        raise InputError(
            f"controller: the loop is improper, as it differentiates more often than the plant integrates; {cure}"
        ) from None
    raise InputError(f"controller: it differentiates a signal that white noise drives, which has no derivative; {cure}")


def _stand_in(gain: dict[str, object]) -> object:
    """A method that adds no divisor of its own, where the controller admits one."""
    pid = gain.get("pid")
    return "backward" if isinstance(pid, dict) and pid["kd"] and not pid["tf"] else "forward"


@contextmanager
def _dividing(loop: Loop, cause: str) -> Iterator[Setting]:
    """Refuse with this cause if the work inside divides by something that is zero in the box."""
    setting = Setting(loop.setting.values, set())
    try:
        yield setting
    except Rejected:
        raise InputError(cause) from None
    if any(_reaches_zero(divisor, loop.box) for divisor in setting.divisors):
        raise InputError(cause)


def _reaches_zero(divisor: Divisor, box: Box) -> bool:
    """Whether the values at the centre and the corners show a zero, or a change of sign."""
    terms = [(powers_of(monomial, len(box)), coefficient) for monomial, coefficient in divisor]
    used = [axis for axis in range(len(box)) if any(powers[axis] for powers, _ in terms)][:MAX_PARAMETERS]
    centre = [(lower + upper) / 2 for lower, upper in box]
    corners = product(*(ends if axis in used else [centre[axis]] for axis, ends in enumerate(box)))
    values = [
        sum(c * prod(x**power for x, power in zip(point, powers) if power) for powers, c in terms)
        for point in (centre, *corners)
    ]
    return bool(min(values) <= 0 <= max(values))
