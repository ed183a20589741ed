"""Whether one problem's noise is at least another's in every direction, decided exactly."""

from typing import Any

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.rationals import NUMBER, block, identity, number, rows_of
from certkit.checker.errors import InputError
from certkit.checker.loop.statement import Statement

Mode = dict[tuple[Any, ...], fmpq]


def covers(new: Statement, old: Statement) -> bool | None:
    """Whether Σ Vab vec(Ma) vec(Mb)ᵀ is no smaller for the new problem; V is the covariance, or bound² I.

    So reordering modes, or moving a scale between a mode and its variance, changes nothing. Each distinct expression
    is taken as an unknown of its own, so that True holds for all parameters. None is undecided.
    """
    by_name = (new.n, new.m) != (old.n, old.m)
    modes = _modes(new.source, by_name)
    old_modes = _modes(old.source, by_name)
    covariance = _covariance(new)
    old_covariance = _covariance(old)
    try:
        if modes == old_modes:
            gap = [
                [("0", "0") if a == b else (a, b) for a, b in zip(*rows)] for rows in zip(covariance, old_covariance)
            ]
            more, less = (_numbers([[pair[side] for pair in row] for row in gap]) for side in (0, 1))
            if is_semidefinite(more - less):
                return True
        k, old_k = len(modes), len(old_modes)
        weight = block([[_numbers(covariance), fmpq_mat(k, old_k)], [fmpq_mat(old_k, k), -_numbers(old_covariance)]])
        stack = _stack(modes + old_modes)
        if is_semidefinite(stack.transpose() * weight * stack):
            return True
    except InputError:
        return None
    return None if any(len(key) == 3 for mode in modes + old_modes for key in mode) else False


def _modes(problem: dict[str, Any], by_name: bool) -> list[Mode]:
    """Each mode as a sparse vector, with its additive term as one more column."""
    n = len(problem["states"])
    names = problem["states"] + problem["inputs"]
    labels = [*(names if by_name else range(len(names))), None]
    modes = []
    for mode, additive in zip(problem["modes"], problem["additive"] or [["0"] * n] * len(problem["modes"])):
        vector: Mode = {}
        for state, row, term in zip(labels, mode, additive):
            for column, word in zip(labels, [*row, term]):
                if not NUMBER.fullmatch(word):
                    vector[state, column, word] = fmpq(1)
                elif word != "0" and (value := number(word)):
                    vector[state, column] = value
        modes.append(vector)
    return modes


def _covariance(st: Statement) -> list[list[str]]:
    """The covariance as it is stated, or else its bound."""
    return st.noise.stated_moments[1] if st.noise.is_known else rows_of(identity(st.k) * st.noise.bound**2)


def _numbers(rows: list[list[str]]) -> fmpq_mat:
    if not all(NUMBER.fullmatch(word) for row in rows for word in row):
        raise InputError("the covariance holds an expression")
    return fmpq_mat(len(rows), len(rows), [number(word) for row in rows for word in row])


def _stack(modes: list[Mode]) -> fmpq_mat:
    """A matrix with the column space of the modes' vectors laid in rows, and no more columns than rows."""
    keys = list(dict.fromkeys(key for mode in modes for key in mode))
    stack = fmpq_mat(len(modes), len(keys), [mode.get(key, 0) for mode in modes for key in keys])
    return stack * stack.transpose() if len(keys) > len(modes) else stack
