"""The oracle's arithmetic: a certificate's numbers and expressions as mpmath values of 100 digits."""

import ast
import operator
import re
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 100
SLACK = mp.mpf(10) ** -18
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def exact(source: str, point: dict[str, Fraction] | None = None) -> Fraction:
    """The value of a number, or of an expression at a point. Python's own grammar does the parsing."""
    if not point:
        return Fraction(source)
    atoms: list[Fraction] = []

    def stand_in(match: re.Match[str]) -> str:
        atoms.append(point[match[0]] if match[0] in point else Fraction(match[0]))
        return f" {len(atoms) - 1} "

    def value(node: Any) -> Fraction:
        if isinstance(node, ast.Constant):
            return atoms[int(str(node.value))]
        apply: Any = OPERATORS[type(node.op)]
        return apply(value(node.left), value(node.right)) if isinstance(node, ast.BinOp) else apply(value(node.operand))

    skeleton = re.sub(r"[A-Za-z_]\w*|\d+(\.\d+)?(e[-+]?\d+)?", stand_in, source).replace("^", "**")
    return value(ast.parse(skeleton.strip(), mode="eval").body)


def real(x: Any) -> Any:
    x = Fraction(x)
    return mp.mpf(x.numerator) / x.denominator


def array(words: Any, *shape: int, point: dict[str, Fraction] | None = None) -> Any:
    """A NumPy array of mpmath numbers."""
    flat = [real(exact(word, point)) for word in np.array(words, dtype=object).ravel()]
    return np.array(flat, dtype=object).reshape(shape)


def identity(size: int) -> Any:
    return np.eye(size, dtype=int).astype(object) * mp.one


def inverse(a: Any) -> Any:
    return np.array(mp.inverse(mp.matrix(a.tolist())).tolist(), dtype=object)


def eigenvalues(a: Any) -> list[Any]:
    """Of a symmetric matrix, from the least."""
    return sorted(mp.eigsy(mp.matrix(a.tolist()), eigvals_only=True)) if len(a) else []


def semidefinite(a: Any) -> bool:
    values = eigenvalues(a)
    return bool(np.all(abs(a - a.T) <= SLACK * abs(a))) and all(x >= -(SLACK**4) * values[-1] for x in values)


def exceeds(x: Any, y: Any) -> bool:
    """Whether x > y by more than this arithmetic's error."""
    return bool(x - y > SLACK * (SLACK + min(abs(x), abs(y))))
