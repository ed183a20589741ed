"""Splitting the cases of a parametrised test between `make test` and `make studies`."""

import pytest


def study(*values, id=None):
    """One case that is left to the studies."""
    return pytest.param(*values, id=id, marks=pytest.mark.study)


def studies_among(names, *slow):
    """All the names as cases, of which the slow ones are studies."""
    assert set(slow) <= set(names), f"there is no case {set(slow) - set(names)}"
    return [study(name) if name in slow else name for name in names]


def studies_except(names, *quick):
    """All the names as cases, of which only the quick ones are no studies."""
    assert set(quick) <= set(names), f"there is no case {set(quick) - set(names)}"
    return [name if name in quick else study(name) for name in names]
