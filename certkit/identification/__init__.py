"""From logs to moments. The names here are the paper's estimators in floating point, for study and for planning."""

from certkit.identification.least_squares import (
    MeanEstimate,
    MomentEstimate,
    StructuredEstimate,
    estimate_mean,
    estimate_moment,
    estimate_observed_moment,
    estimate_structured,
    recover_noise,
    trivial_moment,
)
from certkit.identification.planning import planned_radius, planned_samples

__all__ = [
    "MeanEstimate",
    "MomentEstimate",
    "StructuredEstimate",
    "estimate_mean",
    "estimate_moment",
    "estimate_observed_moment",
    "estimate_structured",
    "planned_radius",
    "planned_samples",
    "recover_noise",
    "trivial_moment",
]
