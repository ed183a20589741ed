"""One member is bad: χ has a root past the edge, or a small feedback puts one on it (proofs/frequency.md)."""

from collections.abc import Callable
from typing import Any

from flint import acb, acb_poly, arb, fmpq

from certkit.checker.core.fields import fields, positive
from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import matrix, number
from certkit.checker.core.taylor import UNKNOWN
from certkit.checker.errors import require
from certkit.checker.frequency.characteristic import FINE, Characteristic, Terms, determinants
from certkit.checker.frequency.question import FEEDBACK, HALF, SENSITIVITY, Question, period
from certkit.checker.loop.family import Loop

# A function of the terms and of s, or in a digital loop of log z.
Value = Callable[[Terms, acb], acb]


def member(loop: Loop, question: Question, point: list[fmpq]) -> tuple[Characteristic, Value]:
    """The member at the start of the question's path. Its function is to be used at the FINE precision."""
    source = determinants(loop, question)
    place = question.path[0]
    cell = source.system.cell([(x, x) for x in point], (place, place))
    assert cell, "a further delay is a whole number of samples"
    function = source.on(cell, question.kind, fmpq(0), FINE)

    def value(terms: Terms, s: acb) -> acb:
        x, y = (s, acb(1)) if loop.statement.is_analogue else (s.expm1(), s.exp() + 1)
        markers = [acb(1), *(acb(*parts) for parts in question.factors(place))]
        total = acb(0)
        for (power, marker, lateness), c in terms.items():
            delay = (-s * lateness.between(cell.times)[0]).exp()
            total += c * markers[marker] * x**power * y ** (function.degree - power) * delay
        return total

    return function, value


def refute(loop: Loop, question: Question, at: Any, witness: Any) -> None:
    point = loop.point(at, loop.tolerance > 0)
    function, value = member(loop, question, point)
    with precision(FINE[0]):
        if question.kind in FEEDBACK or (isinstance(witness, dict) and "frequency" in witness):
            _crosses(loop, question, point, function, value, witness)
            return
        real, imaginary, word = fields(witness, "real imaginary radius", "witness")
        centre = acb(number(real, "real"), number(imaginary, "imaginary"))
        radius = arb(positive(word, "radius"))
        edge = arb(-question.inset) if loop.statement.is_analogue else arb(1 - question.inset).log()
        require(centre.real - 2 * radius > edge, "the disk around the root is not past the edge")
        # Without a root in the disk of 3 radii around the point beside it, Harnack's inequality forbids such a fall.
        beside = centre + radius
        most = value(function.chi, beside + acb(UNKNOWN, UNKNOWN) * 3 * radius).abs_upper()
        falls = abs(value(function.chi, centre)) * most < abs(value(function.chi, beside)) ** 2
        require(falls, "χ is not proved to have a root in the disk")


def _crosses(
    loop: Loop, question: Question, point: list[fmpq], function: Characteristic, value: Value, witness: Any
) -> None:
    """At this frequency, what is fed is less than the radius times what is read, in each feedback that is used."""
    st, count = loop.statement, len(function.responses)
    word, rows = fields(witness, "frequency fed", "witness")
    frequency = number(word, "frequency")
    fed = [acb(*pair) for pair in matrix(rows, count, 2, "fed").tolist()]
    require(question.inset == 0 and any(x != 0 for x in fed[: function.fed or count]), "fed: it is zero")
    is_inside = frequency != 0 and (st.is_analogue or abs(frequency) * period(st) < HALF)
    require(is_inside or not st.unmodelled, "frequency: a real Δ cannot take every phase there")
    require(question.band is None or question.band[0] <= frequency <= question.band[1], "frequency: not in the band")
    s = acb(0, 2 * arb.pi() * frequency)
    chi = value(function.chi, s * period(st))
    require(abs(chi) > 0, "χ is not proved non-zero at the frequency")
    read = [sum(value(terms, s * period(st)) * x for terms, x in zip(row, fed)) / chi for row in function.responses]
    radii = [arb(question.radius)] * function.fed
    if st.unmodelled:
        numerator, denominator = (
            [st.reader.value(c, point[: len(st.box)]) for c in side[::-1]] for side in st.unmodelled
        )
        radii += [abs(acb_poly(numerator)(s) / acb_poly(denominator)(s))] * st.m
    together = function.fed if question.kind == SENSITIVITY else 0
    for block in [range(together), *([i] for i in range(together, count))]:
        sent, back = (
            sum(abs(x) * abs(x) for x in xs) for xs in ([fed[i] for i in block], [read[i] * radii[i] for i in block])
        )
        require(all(fed[i] == 0 for i in block) or back > sent, "a feedback is not within its radius")
