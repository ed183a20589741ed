"""What a time column says about missing samples."""

import numpy as np

SAMPLE_ROWS = 1_000
SHORTEST, LONGEST = 0.501, 1.499  # In usual steps. Between these, an interval is one step with jitter.


def usual_step(intervals: np.ndarray) -> float | None:
    """The sample time: the median of the shortest kind of interval that is common, even if gaps are commoner."""
    forward = intervals[intervals > 0]
    if not len(forward):
        return None
    return float(np.median(forward[forward < 1.9 * np.quantile(forward, 0.2, method="lower")]))


def looks_like_time(values: np.ndarray) -> bool:
    """Whether a column that may be anything advances in even steps, at least between restarts and gaps."""
    intervals = np.diff(values[np.isfinite(values)])
    step = usual_step(intervals)
    if step is None:
        return False
    even = np.count_nonzero(np.abs(intervals / step - 1) < 0.25)
    return bool(2 * even >= len(intervals))
