"""The algebra of second moments, in floating point. Nothing computed here is a proof."""

from certkit.algebra.models import change_basis, model_free_tensor, model_tensor
from certkit.algebra.operators import CPOperator, joint_spectral_radius_bounds
from certkit.algebra.symmetric import skron, svec, unsvec
from certkit.algebra.tensors import matricize, mode_product, tucker

__all__ = [
    "CPOperator",
    "change_basis",
    "joint_spectral_radius_bounds",
    "matricize",
    "mode_product",
    "model_free_tensor",
    "model_tensor",
    "skron",
    "svec",
    "tucker",
    "unsvec",
]
