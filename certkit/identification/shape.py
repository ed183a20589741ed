"""A matrix B that holds a confidence ellipsoid of symmetric matrices between −B and B, at the least price tr(ZB).

For semi-axes V₁ … V_d the checker's condition is that the matrix tr(V_k⁻ B V_l⁻ B) is above I, with V⁻ = V / ‖V‖². It
is not convex in B, but any B meets it after scaling; so a local search over B's direction is safe.
"""

import numpy as np

from certkit.numerics.arrays import Array, symmetric_part

MOST_SEARCHED_AXES = 120


def fitted_shape(axes: Array, sensitivity: Array, linked: Array) -> Array:
    """With many axes B keeps to the pattern `linked`, which keeps the checker's matrices in small blocks."""
    k = len(sensitivity)
    duals = axes / np.square(axes).sum(axis=(1, 2), keepdims=True)
    values, vectors = np.linalg.eigh(np.einsum("lab,lbc->ac", axes, axes))
    values = np.maximum(values, 1e-12 * values[-1])
    factor = vectors * values**0.25
    if 1 < len(axes) <= MOST_SEARCHED_AXES:
        price = factor.T @ sensitivity @ factor
        factor = factor @ _searched(factor.T @ duals @ factor, price / (np.trace(price) or 1) + 1e-4 / k * np.eye(k))
    b = symmetric_part(factor @ factor.T)
    if len(axes) > MOST_SEARCHED_AXES:
        b = b * linked if np.linalg.eigvalsh(b * linked)[0] > 0 else b
    return b / np.sqrt(np.linalg.eigvalsh(_gram(duals, b))[0])


def _gram(duals: Array, b: Array) -> Array:
    products = duals @ b
    return symmetric_part(products.reshape(len(duals), -1) @ products.mT.reshape(len(duals), -1).T)


def _searched(duals: Array, price: Array) -> Array:
    """L such that B = LLᵀ is cheap after scaling; the least eigenvalue is smoothed less and less."""
    from scipy.optimize import minimize

    k = len(price)

    def objective(x: Array, power: float) -> tuple[float, Array]:
        factor = x.reshape(k, k)
        b = factor @ factor.T
        values, vectors = np.linalg.eigh(_gram(duals, b))
        values = np.maximum(values, 1e-15 * values[-1])
        shares = (values[0] / values) ** power
        worst = np.tensordot(vectors.T, duals, 1)
        total, paid = shares.sum(), np.vdot(price, b)
        slope = price / paid - np.tensordot(shares / total / values, worst @ b @ worst, 1)
        return float(np.log(paid) + (np.log(total) / power - np.log(values[0])) / 2), (2 * slope @ factor).ravel()

    x = np.eye(k).ravel()
    for power in (8, 100):
        x = minimize(objective, x, (power,), "L-BFGS-B", True, options={"maxiter": 40, "ftol": 1e-6}).x
    return x.reshape(k, k)
