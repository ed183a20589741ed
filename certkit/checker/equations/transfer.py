"""The state-space form of a transfer function, with nothing cancelled (proofs/assembly.md)."""

from certkit.checker.core.expressions import Ratio, Reader

Rows = list[list[Ratio]]


def realised(num: list[Ratio], den: list[Ratio], reader: Reader) -> tuple[Rows, Rows]:
    """[A, B] and [C, D] of a proper ratio. The state has one entry less than `den`.

    Without zeros the state is the output and its derivatives, in which witnesses depend least on the parameters.
    Otherwise it is that of the observer form.
    """
    zero = reader.constant(0)
    one = reader.constant(1)
    lead = reader.inverse(den[0])
    n, missing = len(den) - 1, len(den) - len(num)
    back = [reader.times(reader.times(x, lead), reader.constant(-1)) for x in den]
    b = [reader.times(x, lead) for x in [zero] * missing + num]
    shift = [[one if j == i else zero for j in range(1, n)] for i in range(1, n + 1)]
    if len(num) == 1 and n:
        motion = [*([zero, *row, zero] for row in shift[:-1]), [*back[:0:-1], b[n]]]
    else:
        into = [x if missing else reader.add(x, reader.times(a, b[0])) for a, x in zip(back[1:], b[1:])]
        motion = [[a, *row, x] for a, row, x in zip(back[1:], shift, into)]
    return motion, [[*(one if j == 0 else zero for j in range(n)), b[0]]]
