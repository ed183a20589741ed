"""The [noise] section: known moments, or a bound."""

from typing import Any

from certkit.checker.core.expressions import Reader
from certkit.checker.core.rationals import number, text
from certkit.checker.errors import InputError
from certkit.formats.messages import brief, counted, within
from certkit.problem.schema import Noise
from certkit.problem.sections.parameters import Box, samples
from certkit.problem.values.entries import entry, exact_text, scalar
from certkit.problem.values.grid import Rows, diagonal, is_constant, is_number, limit_bits
from certkit.problem.values.matrices import MatrixReader
from certkit.problem.values.repair import ROUNDING, require_semidefinite, semidefinite, symmetrised

_SPREADS = ("variance", "covariance", "second_moment")


def moment_keys(noise: Noise) -> list[str]:
    """The keys of known moments that were given."""
    return [key for key in (*_SPREADS, "mean") if getattr(noise, key) is not None]


def read_bound(noise: Noise) -> str | None:
    if noise.bound is None:
        return None
    bound = scalar(noise.bound, "noise.bound")
    if bound <= 0:
        raise InputError("noise.bound: it must be above zero; for a plant without noise, remove the modes")
    return text(bound)


def read_noise(noise: Noise, model: dict[str, Any], box: Box, reader: MatrixReader, notes: list[str]) -> dict[str, Any]:
    """The statement's noise, for a problem without logs. On a continuous plant it is white in Itô's sense."""
    k = len(model["modes"])
    given = moment_keys(noise)
    bound = read_bound(noise)
    is_white = "time" in model
    if k == 0:
        if bound or any(reader.read(getattr(noise, key), f"noise.{key}", symbolic=True).width for key in given):
            raise InputError(
                "noise: the model has no modes for the noise to act on; give model.modes, or remove [noise]"
            )
        return {"kind": "known", "mean": [], "covariance": []}
    if is_white and bound:
        raise InputError(
            "noise.bound: the white noise of a continuous plant has no bound; give its intensity as variance, "
            "or state a bounded constant under [parameters]"
        )
    if not given and bound:
        return {"kind": "bounded", "bound": bound}
    spreads = [key for key in given if key in _SPREADS]
    if not spreads:
        raise InputError(
            f"noise: the model has {counted(k, 'mode')}, and the size of the noise is not given; "
            f"add variance, covariance or second_moment{'' if given or is_white else ', or a bound,'} under [noise]"
        )
    if len(spreads) > 1:
        raise InputError(f"noise: {spreads[0]} and {spreads[1]} are both given; keep one")
    mean, covariance = _moments(noise, spreads[0], model, box, reader, notes)
    if is_white and mean != ["0"] * k:
        raise InputError(
            f"noise.{'second_moment' if noise.mean is None else 'mean'}: the white noise of a continuous plant has "
            "no mean; add the mean's part to A and B, with a parameter under [parameters] if it is uncertain"
        )
    if bound:
        _check_bound(mean, covariance, bound, box)
    return {"kind": "known", "mean": mean, "covariance": covariance}


def _moments(
    noise: Noise, key: str, model: dict[str, Any], box: Box, reader: MatrixReader, notes: list[str]
) -> tuple[list[str], Rows]:
    k, where = len(model["modes"]), f"noise.{key}"
    mean = ["0"] * k
    if noise.mean is not None:
        mean = reader.read(noise.mean, "noise.mean", symbolic=True).vector(k, "one for each mode")
    grid = reader.read(getattr(noise, key), where, symbolic=True)
    with_one = key == "second_moment" and model["nominal"] is not None and grid.width == k + 1
    if key == "variance" and grid.rank:
        rows = diagonal(grid.vector(k, "one for each mode; a full matrix is a covariance"))
    else:
        rows = grid.square(k + with_one, "modes × modes")
    rows = symmetrised(rows, where, notes) if is_constant(rows) else _mirrored(rows, where, reader.parameters)
    if with_one:
        if rows[0][0] != "1":
            raise InputError(f"{where}: with {k + 1} rows it is the moment of (1, w), so its first entry must be 1")
        if noise.mean is not None and mean != rows[0][1:]:
            raise InputError(f"noise.mean: it differs from the first row of {where}, which is the mean; remove it")
        mean, rows = rows[0][1:], [row[1:] for row in rows[1:]]
    limit_bits([mean], "noise.mean")
    scale = None
    if key == "second_moment" and mean != ["0"] * k:
        scale = [abs(number(row[i])) for i, row in enumerate(rows)] if is_constant(rows) else None
        where += " minus mean·meanᵀ"
        with within(where):
            rows = _centred(rows, mean, reader.parameters)
    if is_constant(rows):
        return mean, semidefinite(rows, where, notes, scale)
    for at, matrix in samples(limit_bits(rows, where), box, where):
        require_semidefinite(matrix, where + at)
    return mean, rows


def _mirrored(rows: Rows, where: str, names: list[str]) -> Rows:
    """A symmetric matrix of expressions, with the same spelling on both sides of the diagonal."""
    for i, row in enumerate(rows):
        for j in range(i):
            if row[j] != rows[j][i] and Reader(names).read(f"({row[j]})-({rows[j][i]})", where).numerator != 0:
                raise InputError(
                    f"{where}: not symmetric: row {j + 1}, column {i + 1} differs from row {i + 1}, "
                    f"column {j + 1}; make them equal"
                )
    return [[rows[min(i, j)][max(i, j)] for j in range(len(rows))] for i in range(len(rows))]


def _centred(moment: Rows, mean: list[str], names: list[str]) -> Rows:
    """W − μμᵀ."""
    rows = [list(row) for row in moment]
    active = [i for i, word in enumerate(mean) if word != "0"]
    for place, i in enumerate(active):
        for j in active[place:]:
            w, a, b = moment[i][j], mean[i], mean[j]
            if is_number(w) and is_number(a) and is_number(b):
                rows[i][j] = rows[j][i] = exact_text(number(w) - number(a) * number(b))
            else:
                rows[i][j] = rows[j][i] = entry(f"{w}-({a})*({b})", names)
    return rows


def _check_bound(mean: list[str], covariance: Rows, bound: str, box: Box) -> None:
    """‖w‖ ≤ r implies E‖w‖² ≤ r². A miss by rounding passes, since no proof uses the bound beside the moments."""
    variances = [row[i] for i, row in enumerate(covariance)]
    for at, values in samples([mean, variances], box, "noise"):
        power = sum(mu**2 + variance for mu, variance in zip(*values.tolist()))
        if power > number(bound) ** 2 * (1 + 2 * ROUNDING):
            raise InputError(
                f"noise.bound: no noise within {brief(bound)} has these moments: E‖w‖² is {brief(str(power))}{at}, "
                "more than the bound's square; raise the bound or remove it"
            )
