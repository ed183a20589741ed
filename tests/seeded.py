"""Hypothesis settings under which a test draws the same examples on every run."""

from hypothesis import HealthCheck, settings


def seeded(examples: int) -> settings:
    return settings(
        max_examples=examples, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
