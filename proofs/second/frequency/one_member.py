"""Testing a root of one member, or a frequency at which a feedback gives it one."""

from __future__ import annotations

from decimal import Decimal, localcontext
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

from ..errors import Rejected, require
from ..problem import Problem
from ..syntax import fields, matrix, number, positive
from .loop import PORT_ROWS, Function, Question, equations_of
from .models import as_interval
from .numbers import CONTEXT, NIL, PI, SLIP, UNIT, Disk, real


class Member:
    def __init__(self, problem: Problem, question: Question, point: list[Fraction]) -> None:
        self.loop = equations_of(problem, question)
        self.question = question
        if (cell := self.loop.cell([(x, x) for x in point], question.path)) is None:
            raise Rejected("a further delay is not whole")
        self.cell = cell
        self.functions = self.loop.functions(cell, question.kind, Fraction(0), 36)

    def value(self, f: Function, s: Disk) -> Disk:
        one, total = Disk(UNIT), Disk(NIL)
        x, y = (s, one) if self.loop.problem.analogue else (s.exp() - one, s.exp() + one)
        marks = [Disk.of(*mark) for mark in self.question.marks(self.question.path[0])]
        for key, c in f.items():
            delay = (s * Disk.of(-self.cell.lateness(key)[0])).exp()
            factors = [marks[key[1]], delay, *[x] * key[0], *[y] * (self.loop.degree - key[0])]
            total += reduce(mul, factors, Disk(c.terms.get(0, NIL), NIL, c.rest))
        return total

    def has_root(self, witness: Any) -> None:
        fields(witness, "real imaginary radius")
        x = number(witness["real"])
        y = number(witness["imaginary"])
        r = positive(witness["radius"], "a radius")
        inset, chi = self.question.inset, self.functions.chi
        edge = real(-inset) if self.loop.problem.analogue else real(1 - inset).ln()
        require(real(x - 2 * r) > edge + SLIP * (abs(edge) + (inset != 0)), "the disk is past the edge")
        most = self.value(chi, Disk(real(x + r), real(y), real(3 * r))).above()
        here = self.value(chi, Disk.of(x, y)).above()
        beside = self.value(chi, Disk.of(x + r, y)).below()
        require(here * most * (1 + SLIP) < beside * beside, "the characteristic function has a root in the disk")

    def crosses(self, witness: Any) -> None:
        loop = self.loop
        question = self.question
        chi, responses, ports, _ = self.functions
        f = number(fields(witness, "frequency fed")["frequency"])
        pairs = matrix(witness["fed"], len(responses), 2)
        require(question.inset == 0 and any(map(any, pairs[: ports or None])), "something is fed")
        inside = f != 0 and (loop.problem.analogue or 2 * abs(f) * loop.unit < 1)
        require(inside or not loop.weight, "a real system can have any phase at the frequency")
        require(not question.band or question.band[0] <= f <= question.band[1], "the frequency is in the band")
        s = Disk(NIL, 2 * PI * real(f * loop.unit))
        fed = [Disk.of(*pair) for pair in pairs]
        divisor = self.value(chi, s)
        require(divisor.below() > 0, "the characteristic function is not zero at the frequency")
        read = [sum((self.value(g, s) * d for g, d in zip(row, fed)), Disk(NIL)).below() for row in responses]
        radii = [real(question.radius)] * ports
        if loop.weight:
            sides = [Disk(NIL), Disk(NIL)]
            for i, M in enumerate(loop.weight):
                for j in range(M.width):
                    sides[i] = sides[i] * Disk(NIL, 2 * PI * real(f)) + Disk.of(as_interval(M, self.cell.box, j)[0])
            require(sides[1].below() > 0, "the bound on the unmodelled part has no pole at the frequency")
            radii += [sides[0].below() / sides[1].above()] * loop.problem.m
        full = ports if question.kind == "sensitivity" else 0
        for block in [range(full), *([i] for i in range(full, len(fed)))]:
            sent: Decimal = sum(((fed[i] * divisor).above() ** 2 for i in block), NIL)
            back = sum(((read[i] * radii[i]) ** 2 for i in block), NIL)
            require(
                not any(any(pairs[i]) for i in block) or back > sent * (1 + SLIP), "a feedback is within its radius"
            )


def for_one_member(problem: Problem, question: Question, point: list[Fraction], witness: Any) -> None:
    with localcontext(CONTEXT):
        member = Member(problem, question, point)
        if question.kind in PORT_ROWS or (isinstance(witness, dict) and "frequency" in witness):
            member.crosses(witness)
        else:
            member.has_root(witness)
