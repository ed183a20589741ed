"""The factor by which the covariance may grow, for one closed loop."""

from contextlib import suppress

import numpy as np
from flint import fmpq

from certkit.checker.core.rationals import diagonal
from certkit.checker.kernel import Proof
from certkit.numerics.krylov import leading_eigenpair
from certkit.numerics.rational import ONE, decimal, floats, magnitude
from certkit.numerics.stein import SignedMap, factorised
from certkit.search.claims import offer
from certkit.search.one_plant.equation import Equation
from certkit.search.one_plant.lyapunov import Lyapunov
from certkit.search.one_plant.operator import Operator

# The margin that is claimed where the noise has no effect.
LARGEST_FACTOR = 1e6


def approx_critical_factor(equation: Lyapunov, is_noise: list[bool]) -> float:
    """One over the radius of the noise's operator after the Stein equation of the other modes."""
    w = floats(equation.operator.w)
    modes = equation.frame.modes
    mask = np.array(is_noise)
    mean, noise = (SignedMap(*factorised(w[np.ix_(part, part)], modes[part])) for part in (~mask, mask))
    if equation.n <= 14:
        loop = np.linalg.solve(np.eye(len(mean.matrix)) - mean.matrix, noise.matrix)
        radius = float(np.abs(np.linalg.eigvals(loop)).max())
    else:
        start = np.eye(equation.n)
        radius = leading_eigenpair(lambda p: mean.solve(noise(p), rtol=1e-8), start, lambda x: 1e-6 * x, True, 10)[0]
    return 1 / max(radius, 1 / LARGEST_FACTOR)


def short_factor(factor: float) -> fmpq:
    """The factor rounded down, to six digits of its excess over one or of itself."""
    excess = decimal(max(factor - 1, 0.0), 6, fmpq.floor)
    return decimal(1 + excess, 6 + max(0, -2 - magnitude(excess or ONE)), fmpq.floor)


def prove_margin(proof: Proof, equation: Equation) -> None:
    """A noise that is stated to multiply something, and has no effect on this loop, gets the largest factor."""
    st, operator = proof.statement, equation.lyapunov.operator
    has_effect = any(equation.is_noise)
    multiplies = st.additive is None or any(x != "0" for mode in st.source["modes"] for row in mode for x in row)
    if not (has_effect or (st.k and multiplies)):
        return
    factors = [ONE]
    with suppress(np.linalg.LinAlgError):
        excess = (approx_critical_factor(equation.lyapunov, equation.is_noise) if has_effect else LARGEST_FACTOR) - 1
        factors = [short_factor(1 + excess * share) for share in (1 - 1e-5, 0.99, 0.5, 0)]
    for factor in factors:
        w = diagonal([factor if is_noise else 1 for is_noise in equation.is_noise]) * operator.w
        solved = Lyapunov(Operator(w, operator.modes, operator.size), like=equation.lyapunov).unit(ONE)
        if solved and offer(proof, "noise_margin", bound=factor, witness={"P": solved[0].outward(solved[1])}):
            return
