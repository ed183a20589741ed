"""The measurement error, column by column, that would explain a log which is outside the span of the modes."""

import json
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.kinds import read_statement
from certkit.checker.uncertainty.sums import LearnedModel
from certkit.formats.logs import LogSource, read_transitions
from certkit.identification.contradictions import Contradictions
from certkit.identification.finding import at_least
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx

# A number with more digits was printed from a double, and not rounded by a sensor.
MOST_DIGITS = 14
LEAST_VALUES = 8
STEP = 8_192


def error_advice(statement: Statement, model: LearnedModel, logs: Sequence[LogSource], columns: Sequence[Array]) -> str:
    """`columns` holds some values of each signal. The logs are read again, to try the errors on every transition."""
    st = statement
    declared = [approx(error) for error in statement.noise.errors]
    rounding = [f"{max(stated, half_last_digit(column)):.15g}" for stated, column in zip(declared, columns)]
    as_rounded = LearnedModel(
        read_statement(st.source | {"noise": st.source["noise"] | {"measurement_error": rounding}})
    )
    sizes = np.array([np.sqrt(np.mean(column**2)) or 1.0 for column in columns])
    rounded = Contradictions(as_rounded)
    scaled = Contradictions(model, sizes)
    for chunk in (chunk for log in logs for chunk in read_transitions(log, st.states, st.inputs)):
        for part in (slice(start, start + STEP) for start in range(0, len(chunk.row), STEP)):
            for trial, found in ((as_rounded, rounded), (model, scaled)):
                found.screen(trial.samples(chunk.z[:, part], chunk.x_next[:, part], range(st.n)), "", chunk.row[part])
    names = st.states + st.inputs
    if not rounded.counts["span"]:
        return f"The log looks rounded, and half the last digit of each column explains it: {_table(names, rounding)}."
    share = scaled.least_error() * (1 + 1e-6)
    involved = model.reach[scaled.outside, : len(names)].any(axis=0)
    involved[: st.n] |= scaled.outside
    errors = [at_least(max(stated, share * size * used)) for stated, size, used in zip(declared, sizes, involved)]
    return (
        f"To explain it takes errors of {100 * share:.2g}% of each signal's rms value: {_table(names, errors)}. If the "
        "log is more exact than that, a mode or a term is missing, or A or B is wrong."
    )


def half_last_digit(column: Array) -> float:
    """For a column written to fixed decimals or to significant digits. Zero if it has all digits, or few values."""
    values = np.unique(np.abs(column[column != 0]))
    if len(values) < LEAST_VALUES:
        return 0.0
    written = [
        Decimal(repr(x)).normalize() for x in [*values[:: 1 + len(values) // 500].tolist(), *values[-20:].tolist()]
    ]
    digits = max(len(number.as_tuple().digits) for number in written)
    return 0.0 if digits > MOST_DIGITS else float(f"5e{written[-1].adjusted() - digits}")


def _table(names: list[str], errors: list[str]) -> str:
    """As it is written in a problem file."""
    keys = [name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False) for name in names]
    entries = ", ".join(f"{key} = {error}" for key, error in zip(keys, errors) if float(error))
    return f"measurement_error = {{ {entries} }}"
