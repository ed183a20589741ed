"""Matrices of polynomials in one variable. Their determinants come from exact values, by interpolation."""

from collections.abc import Sequence
from math import lcm, prod

from flint import fmpq, fmpq_mat, fmpq_poly

from certkit.checker.errors import limit

# Exact roots take a time that grows with the degree and the coefficients' length.
MAX_DEGREE = 200
MAX_BITS = 2**22
Table = list[list[fmpq_poly]]


def interpolate(nodes: Sequence[fmpq], values: Sequence[fmpq]) -> fmpq_poly:
    """The polynomial of least degree that has these values, by Newton's divided differences."""
    differences, leading = list(values), []
    for gap in range(1, len(nodes) + 1):
        leading.append(differences[0])
        differences = [(b - a) / (y - x) for a, b, x, y in zip(differences, differences[1:], nodes, nodes[gap:])]
    result = fmpq_poly()
    for node, coefficient in zip(reversed(nodes), reversed(leading)):
        result = result * fmpq_poly([-node, 1]) + coefficient
    return result


def common_multiple(polynomials: Sequence[fmpq_poly]) -> fmpq_poly:
    result = fmpq_poly([1])
    for polynomial in polynomials:
        result *= polynomial / result.gcd(polynomial)
    return result


def determinant(table: Table) -> fmpq_poly:
    nodes = _nodes(table)
    scales = [lcm(*(int(entry.denom()) for entry in row)) for row in table]
    whole = [[entry * scale for entry in row] for row, scale in zip(table, scales)]
    return interpolate(nodes, [_value(whole, x).det() for x in nodes]) / prod(scales)


def minor_sums(table: Table) -> list[fmpq_poly]:
    """The coefficients of det(sI + A), from that of s⁰ upward."""
    nodes = _nodes(table)
    return [interpolate(nodes, values) for values in zip(*((-_value(table, x)).charpoly().coeffs() for x in nodes))]


def _value(table: Table, x: fmpq) -> fmpq_mat:
    return fmpq_mat([[entry(x) for entry in row] for row in table])


def _nodes(table: Table) -> list[fmpq]:
    """Enough points for any minor. Refuses a determinant that would be too large to factor and solve in seconds."""
    degree = min(sum(max(0, *(x.degree() for x in line)) for line in lines) for lines in (table, zip(*table)))
    limit(degree, MAX_DEGREE, "for an exact threshold, the degree of a determinant")
    bits = sum(max(x.numer().height_bits() + x.denom().bit_length() for x in row) for row in table)
    limit((degree + 1) * bits, MAX_BITS, "for an exact threshold, the size in bits of a determinant")
    return [fmpq(i - degree // 2) for i in range(degree + 1)]
