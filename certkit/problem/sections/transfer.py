"""`num` and `den`, of the plant or of the controller."""

from itertools import dropwhile
from typing import Any

from certkit.checker.equations.ratios import MAX_ORDER
from certkit.checker.errors import InputError, limit
from certkit.problem.values.matrices import MatrixReader
from certkit.problem.values.polynomials import expressions, multiplied_out


def read_transfer(num: Any, den: Any, where: str, reader: MatrixReader, cure: str | None) -> dict[str, list[str]]:
    """The coefficients, highest power first, without leading zeros. Given a `cure`, an improper ratio is refused."""
    found, given = {}, {"num": num, "den": den}
    texts = expressions(given, where, reader)
    for key, value in given.items():
        if value is None:
            raise InputError(f"{where}.{key} is missing; a transfer function needs num and den, as in {key} = [1]")
        if key in texts:
            continue
        grid = reader.read(value, f"{where}.{key}", symbolic=True)
        if min(grid.height, grid.width) != 1:
            raise InputError(
                f"{where}.{key}: expected one list of coefficients, highest power first; "
                "for several inputs or outputs give A, B, C and D"
            )
        found[key] = [word for row in grid.rows for word in row]
    found = multiplied_out(texts, found, where, reader)
    found = {key: list(dropwhile("0".__eq__, found[key])) for key in given}
    if not found["den"]:
        raise InputError(f"{where}.den: every coefficient is zero; give the denominator, highest power first")
    found["num"] = found["num"] or ["0"]
    zeros, poles = (len(found[key]) - 1 for key in ("num", "den"))
    if zeros > poles and cure:
        raise InputError(
            f"{where}: the transfer function is improper, as num has the degree {zeros} and den only {poles}; {cure}"
        )
    limit(poles, MAX_ORDER, f"{where}.den: the degree")
    limit(zeros, MAX_ORDER, f"{where}.num: the degree")
    return found
