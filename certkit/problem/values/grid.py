"""A matrix as it was given, and the shapes that it may be taken to have."""

from dataclasses import dataclass

from flint import fmpz

from certkit.checker.core import rationals as exact
from certkit.checker.errors import InputError
from certkit.formats.messages import counted
from certkit.formats.storage import MAX_ENTRIES as MAX_ENTRIES

Rows = list[list[str]]


@dataclass(frozen=True)
class Grid:
    """Rows of exact entries. `rank` is 0 for a scalar, 1 for a flat list, held as one row, and 2 for a matrix."""

    rows: Rows
    rank: int
    where: str
    maybe_one_column: bool = False  # Two columns of whole numbers in a CSV file look just like decimal commas.

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    @property
    def is_zero_scalar(self) -> bool:
        """A plain 0 fits every shape."""
        return self.rank == 0 and self.rows == [["0"]]

    def shaped(self, height: int, width: int, meaning: str) -> Rows:
        """The matrix of this shape. A flat list will do for one row or one column."""
        if (self.height, self.width) == (height, width):
            return self.rows
        if self.is_zero_scalar or (self.width == 0 and height * width == 0):
            return zeros(height, width)
        if self.rank == 1 and (self.width, 1) == (height, width):
            return [[word] for word in self.rows[0]]
        cure = "transpose it" if (self.width, self.height) == (height, width) else "write it as a list of rows"
        raise InputError(f"{self.where}: expected {height}×{width} ({meaning}), found {self._shape()}; {cure}")

    def vector(self, length: int, meaning: str) -> list[str]:
        """The entries of a flat list, a row or a column of this length."""
        if self.is_zero_scalar:
            return ["0"] * length
        if min(self.height, self.width) > 1 or self.height * self.width != length:
            expected = f"a list of {counted(length, 'number')} ({meaning})"
            raise InputError(f"{self.where}: expected {expected}, found {self._shape()}")
        return [word for row in self.rows for word in row]

    def square(self, size: int, meaning: str) -> Rows:
        """A square matrix, where a number is a multiple of the identity and a flat list is a diagonal."""
        if self.rank == 0:
            return diagonal(self.rows[0] * size)
        if self.rank == 1 and self.width == size:
            return diagonal(self.rows[0])
        if (self.height, self.width) != (size, size):
            raise InputError(
                f"{self.where}: expected {size}×{size} ({meaning}), found {self._shape()}; "
                f"give a list of rows, a flat list of {size} for a diagonal, or one number"
            )
        return self.rows

    def _shape(self) -> str:
        return ("one number", f"a flat list of {self.width}", f"{self.height}×{self.width}")[self.rank]


def zeros(height: int, width: int) -> Rows:
    return [["0"] * width for _ in range(height)]


def diagonal(words: list[str]) -> Rows:
    rows = zeros(len(words), len(words))
    for i, word in enumerate(words):
        rows[i][i] = word
    return rows


def is_number(word: str) -> bool:
    """Whether an entry is a plain number and not an expression."""
    return exact.NUMBER.fullmatch(word) is not None


def is_constant(rows: Rows) -> bool:
    return all(map(is_number, {word for row in rows for word in row}))


def limit_bits(rows: Rows, where: str) -> Rows:
    """Refuse a matrix that is too large for the checker. A bound from the texts spares most from being parsed."""
    flat = [word for row in rows for word in row]
    letters = "".join(flat)
    digits = max(map(len, flat), default=0) + exact.MAX_EXPONENT * ("e" in letters)
    if len(flat) * 4 * (len(letters) + 2 * digits) <= exact.MAX_MATRIX_BITS:
        return rows
    spare = exact.MAX_MATRIX_BITS // len(flat) - 7 * digits
    common = fmpz(1)
    for denominator in {word.partition("/")[2] for word in flat}:
        if denominator.isdigit() and common.bit_length() <= spare:
            common = common.lcm(fmpz(denominator))
    if common.bit_length() > spare:
        exact.matrix([[word if is_number(word) else "0" for word in flat]], 1, len(flat), where)
    return rows
