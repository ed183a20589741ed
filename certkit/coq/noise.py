"""The part of Statement.v that states the noise, and the theorem that some noise is as stated."""

from flint import fmpq_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.parametric import picking
from certkit.checker.core.rationals import number
from certkit.checker.loop.family import Loop
from certkit.checker.uncertainty.ranks import row_basis
from certkit.coq.text import Terms, argument, listed, numeral, packed, stacked, strings

TERMS = Terms()


def definitions(loop: Loop, sources: list[str]) -> list[str]:
    """`the_modes`, on these states and inputs, and `the_noise`. Every number is the certificate's own."""
    st = loop.statement
    modes = [f"mode {strings(sources)}\n     {TERMS.table(rows, 5)}" for rows in st.source["modes"]]
    if st.noise.is_known:
        mean, covariance = st.noise.stated_moments
        noise = f"Known {TERMS.row(mean)}\n    {TERMS.table(covariance, 4)}"
    elif loop.learned:
        noise = f"Learned {_confidence_set(loop)}"
    else:
        noise = f"Bounded {argument(numeral(st.noise.bound))}"
    return [f"Definition the_modes : grid :=\n  {stacked(modes, 2)}.", f"Definition the_noise :=\n  {noise}."]


def _confidence_set(loop: Loop) -> str:
    learned = loop.learned
    if "chernoff" in learned.source:
        second_moment = TERMS.table(learned.source["chernoff"]["bound"], 6)
        is_whole = True
    else:
        second_moment = f"added\n      {_numbers(learned.estimate)}\n      {_numbers(learned.shape)}"
        is_whole = loop.summary.visible.is_whole
    mean, _, shape = learned.upper_moments
    mean_set = "None" if shape is None else f"Some ({listed(map(numeral, mean))},\n      {_numbers(shape)})"
    return (
        f"{{|\n    second_moment := {second_moment};\n"
        f"    seen_through := {'None' if is_whole else 'Some the_modes'};\n    mean_set := {mean_set} |}}"
    )


def _numbers(table: fmpq_mat) -> str:
    return stacked([listed(map(numeral, row)) for row in table.tolist()], 6)


def share(loop: Loop) -> str:
    """How the library is to weigh the estimate of a learned mean against its error: as the certificate does."""
    return argument(numeral(number(loop.learned.source.get("split", "1")))) if loop.learned else "1"


def witness_of_a_law(loop: Loop) -> str | None:
    """The witness of `check_possible`, or None unless the noise may stay at its centre."""
    slacks = _slacks(loop)
    if not all(map(is_semidefinite, slacks)):
        return None
    return listed(f"({packed(outer)},\n{packed(inner)})" for outer, inner in map(_factors, slacks)) + " : factors"


def _slacks(loop: Loop) -> list[fmpq_mat]:
    """The matrices of `slacks` in Possible.v, at the lower corner of the box."""
    st, learned = loop.statement, loop.learned
    if st.noise.is_known:
        return [st.at(loop.corner).covariance]
    if not learned:
        return []
    mean, _, shape = learned.upper_moments
    centre = fmpq_mat(1, st.k, mean)
    return [learned.most - centre.transpose() * centre, *([] if shape is None else [shape])]


def _factors(table: fmpq_mat) -> tuple[fmpq_mat, fmpq_mat]:
    """L and a definite C such that this semidefinite matrix is LᵀCL."""
    outer = row_basis(table)
    pivots = picking([next(i for i, x in enumerate(row) if x) for row in outer.tolist()], table.nrows()).value
    return outer, pivots * table * pivots.transpose()


def hypotheses(loop: Loop) -> list[str]:
    has_losses = any(side.loss is not None for side in loop.statement.channels)
    known = "all that came before" + (" and which of its packets are lost" if has_losses else "")
    sentences = [f"At each sample, given {known}, the noise has a law that the_noise allows."]
    if loop.learned:
        sentences.append(
            "the_noise is the certificate's confidence set. Coq sees neither the log nor the statistics, "
            "so it does not check that the set holds the true moments."
        )
    if not all(map(is_semidefinite, _slacks(loop))):
        sentences.append("Some noise has moments in that set.")
    return sentences
