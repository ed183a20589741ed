"""The [cost] section."""

from certkit.checker.errors import InputError
from certkit.problem.schema import CostSection
from certkit.problem.values.grid import Rows, zeros
from certkit.problem.values.matrices import MatrixReader
from certkit.problem.values.repair import semidefinite, symmetrised


def read_cost(cost: CostSection, n: int, m: int, reader: MatrixReader, notes: list[str]) -> dict[str, Rows]:
    """The statement's cost, with [Q N; Nᵀ R] ⪰ 0 and X0 ⪰ 0."""

    def weight(key: str, size: int, meaning: str) -> Rows:
        value, where = getattr(cost, key), f"cost.{key}"
        rows = reader.read(1 if value is None else value, where).square(size, meaning)
        return semidefinite(symmetrised(rows, where, notes), where, notes)

    if m == 0 and cost.R is not None and reader.read(cost.R, "cost.R").width:
        raise InputError("cost.R: the plant has no input to weigh; give model.B, or remove R")
    q = weight("Q", n, "states × states")
    r = weight("R", m, "inputs × inputs") if m else []
    cross = zeros(n, m) if cost.N is None else reader.read(cost.N, "cost.N").shaped(n, m, "states × inputs")
    if cross != zeros(n, m):
        joint = [left + right for left, right in zip(q, cross)]
        joint += [[*left, *right] for left, right in zip(zip(*cross), r)]
        joint = semidefinite(joint, "cost.N: the joint weight [Q N; Nᵀ R]", notes)
        q = [row[:n] for row in joint[:n]]
        r = [row[n:] for row in joint[n:]]
    return {"Q": q, "R": r, "N": cross, "X0": weight("X0", n, "states × states")}
