"""What a check is, and the symbolic matrices that the checks share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sympy import Matrix, Symbol, expand, zeros


class Check(NamedTuple):
    """`holds()` must be true, and `holds(**wrong)` false."""

    holds: Callable[..., bool]
    wrong: dict[str, Any]


def check(**wrong: Any) -> Callable[[Callable[..., bool]], Check]:
    """Mark a check, and name the arguments that turn it into a false statement."""
    return lambda holds: Check(holds, wrong)


def checks_in(names: Mapping[str, Any]) -> dict[str, Check]:
    return {name: value for name, value in names.items() if isinstance(value, Check)}


def run(names: Mapping[str, Any]) -> int:
    """Run a script's checks and their wrong variants, print a line for each, and return the exit code."""
    failures = 0
    for name, (holds, wrong) in checks_in(names).items():
        passed = holds() and not holds(**wrong)
        failures += not passed
        print(f"{'ok    ' if passed else 'FAILED'}  {name}: {holds.__doc__}")
    return int(failures > 0)


def general(name: str, height: int, width: int = 1) -> Matrix:
    return Matrix(height, width, lambda i, j: Symbol(f"{name}_{i}{j}", real=True))


def symmetric(name: str, size: int) -> Matrix:
    return Matrix(size, size, lambda i, j: Symbol(f"{name}_{min(i, j)}{max(i, j)}", real=True))


def general_modes(count: int, height: int, width: int) -> list[Matrix]:
    return [general(f"M{a + 1}", height, width) for a in range(count)]


def mix(weights: Iterable[Any], terms: Sequence[Matrix]) -> Matrix:
    """Σ weightₐ termₐ."""
    return sum((weight * term for weight, term in zip(weights, terms, strict=True)), zeros(*terms[0].shape))


def operator(w: Matrix, modes: Sequence[Matrix], p: Matrix) -> Matrix:
    """Σ W_ab Mₐᵀ P M_b."""
    return mix(w, [left.T * p * right for left in modes for right in modes])


def regressor(modes: Sequence[Matrix], z: Matrix) -> Matrix:
    """M(z), with the columns Mₐz."""
    return Matrix.hstack(*(mode * z for mode in modes))


def form(a: Matrix, x: Matrix) -> Any:
    """xᵀAx."""
    return (x.T * a * x)[0]


def equal(left: Any, right: Any) -> bool:
    """Whether two rational expressions, or two matrices of them, are identical."""
    a, b = (x if isinstance(x, Matrix) else Matrix([x]) for x in (left, right))
    return a.shape == b.shape and all(expand(x.as_numer_denom()[0]) == 0 for x in a - b)
