"""The oracle's transfer functions and equations, in doubles. Python parses the lines, and NumPy solves them."""

import ast
import math
import re
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy
from scipy import linalg

from tests.forgery.numerics import OPERATORS

THETA = {"forward": 0, "tustin": sympy.Rational(1, 2), "backward": 1}
UNIT = sympy.Poly(1, sympy.Symbol("q"), domain="QQ")
Q = UNIT * UNIT.gen


def static(D):
    return np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D


def state_space(num, den):
    if len(den) == 1:
        return static(np.array([[num[0] / den[0]]]))
    if len(num) == 1:
        n = len(den) - 1
        return linalg.companion(den)[::-1, ::-1], np.eye(n)[:, -1:] * num[0] / den[0], np.eye(1, n), np.zeros((1, 1))
    A = linalg.companion(den).T
    num = np.concatenate([np.zeros(len(den) - len(num)), num]) / den[0]
    return A, (num[1:] + A[:, 0] * num[0])[:, None], np.eye(1, len(A)), num[:1, None]


def mixed(*terms):
    total = defaultdict(float)
    for factor, form in terms:
        for name, x in form.items():
            total[name] += factor * x
    return {name: x for name, x in total.items() if x}


class Written:
    """A form has a coefficient for each name, and its constant term under None. `method` discretises ratios in s."""

    def __init__(self, text, constants, method):
        self.constants, self.method = dict(constants) | {"pi": Fraction(math.pi)}, method
        source = re.sub(r"(?m)^[ \t]+", "", text).replace("^", "**")
        lines = [(line.targets[0].id, line.value) for line in ast.parse(re.sub(r"[ \t]*'", "__", source)).body]
        self.slopes = {name: {} for name, _ in lines if name.endswith("__")}
        self.signals = {name.removesuffix("__"): {name: 1} for name in self.slopes}
        self.states = dict(self.slopes)
        for name, right in lines:
            (self.states if name in self.slopes else self.signals)[name] = self.form(right)
        needed = {name.removesuffix("__") for name, _ in lines}
        for _ in range(len(self.signals) + len(self.states)):
            needed |= {read for name in needed for read in (self.signals | self.states).get(name, ())}
        self.states = {name: form for name, form in self.states.items() if name in needed}

    def number(self, node):
        return Fraction(repr(node.value)) if isinstance(node, ast.Constant) else self.constants.get(node.id)

    def form(self, node):
        if isinstance(node, ast.Constant | ast.Name):
            return {node.id: 1} if self.number(node) is None else mixed((self.number(node), {None: 1}))
        if isinstance(node, ast.Call):
            return getattr(self, node.func.id)(*node.args)
        apply = OPERATORS[type(node.op)]
        if isinstance(node, ast.UnaryOp):
            return mixed((apply(1), self.form(node.operand)))
        left, right = self.form(node.left), self.form(node.right)
        if isinstance(node.op, ast.Add | ast.Sub):
            return mixed((1, left), (apply(0, 1), right))
        if isinstance(node.op, ast.Pow):
            return {None: left.get(None, 0) ** right.get(None, 0)}
        left, right = (right, left) if any(right) else (left, right)
        return mixed((apply(1, right.get(None, 0)), left))

    def limit(self, signal, *_):
        return self.form(signal)

    def when_limited(self, _, limited, free):
        """The states that the other branch reads stay."""
        name = object()
        self.signals[name] = dict.fromkeys(self.form(limited), 0) | self.form(free)
        return {name: 1}

    def last(self, signal, count=None):
        name = signal.id
        for _ in range(int(count.value) if count else 1):
            self.states[name + "-"], name = {name: 1}, name + "-"
        return {name: 1}

    def ratio(self, node):
        if isinstance(node, ast.Constant | ast.Name):
            return (Q if self.number(node) is None else UNIT * sympy.Rational(self.number(node))), UNIT
        apply = OPERATORS[type(node.op)]
        if isinstance(node, ast.UnaryOp):
            numerator, denominator = self.ratio(node.operand)
            return numerator * apply(1), denominator
        (a, b), (c, d) = self.ratio(node.left), self.ratio(node.right)
        if isinstance(node.op, ast.Pow):
            power = int(c.LC())
            numerator, denominator = (a**power, b**power) if power >= 0 else (b**-power, a**-power)
        elif isinstance(node.op, ast.Add | ast.Sub):
            denominator = b.lcm(d)
            numerator = apply(a * denominator.quo(b), c * denominator.quo(d))
        else:
            numerator, denominator = (a * c, b * d) if isinstance(node.op, ast.Mult) else (a * d, b * c)
        return numerator, UNIT if numerator.is_zero else denominator

    def tf(self, ratio, signal):
        numerator, denominator = self.ratio(ratio)
        if self.method and "s" in {getattr(node, "id", "") for node in ast.walk(ratio)} and not numerator.is_zero:
            run = (Q * THETA[self.method] + 1 - THETA[self.method]) * sympy.Rational(self.constants["dt"])
            numerator = numerator.transform(Q - 1, run) * run ** (denominator.degree() - numerator.degree())
            denominator = denominator.transform(Q - 1, run)
        A, B, C, D = state_space(*(np.array(f.all_coeffs(), dtype=float) for f in (numerator, denominator)))
        names = [object() for _ in A]
        columns = [*({name: 1} for name in names), self.form(signal)]
        self.states |= {name: mixed(*zip(row, columns)) for name, row in zip(names, np.hstack([A, B]))}
        return mixed(*zip(np.hstack([C, D])[0], columns))

    def matrices(self, reads, defines, opened=None):
        """A, B, C and D. An opened signal is a last input to its readers, and its definition a last output."""
        given = [*self.states, *reads, *[opened] * bool(opened)]
        solved = [name for name in self.signals if name != opened]

        def table(forms, names):
            return np.array([[form.get(name, 0) for name in names] for form in forms]).reshape(len(forms), len(names))

        forms, n = [self.signals[name] for name in solved], len(self.states)
        values = np.linalg.solve(np.eye(len(solved)) - table(forms, solved), table(forms, given))
        forms = [*self.states.values(), *({name: 1} for name in defines), *([self.signals[opened]] if opened else [])]
        whole = table(forms, given) + table(forms, solved) @ values
        return whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:]


_written = lru_cache(maxsize=256)(Written)


def written(text, problem, point, method=None):
    constants = (point or {}) | ({"dt": Fraction(problem["dt"])} if "dt" in problem else {})
    return _written(text, tuple(constants.items()), method)
