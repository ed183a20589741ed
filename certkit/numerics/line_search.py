"""Searches along one number."""

from collections.abc import Callable

from certkit.numerics.arrays import Array


def bisected(holds: Callable[[float], bool], good: float, bad: float, within: Callable[[float], float]) -> float:
    """A value near the edge at which the test holds. `within` gives the tolerance at a value."""
    while abs(good - bad) > within(bad):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good


def climbed(height: Callable[[Array], float], start: Array, direction: Array, low: float, high: float) -> Array:
    """The top of a single hump along a line, by golden sections. The height is zero only at the low end."""
    step = (3 - 5**0.5) / 2
    near, far = low + step * (high - low), high - step * (high - low)
    first = height(start + near * direction)
    second = height(start + far * direction)
    while high - low > 0.08:
        if first > second:
            high, far, second = far, near, first
            first = height(start + (near := low + step * (high - low)) * direction)
        else:
            low, near, first = near, far, second
            second = height(start + (far := high - step * (high - low)) * direction)
    return start + (near if first > second else far) * direction
