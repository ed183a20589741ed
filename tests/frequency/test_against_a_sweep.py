"""What the search proves of generated loops, held against eigenvalues and a dense sweep, and by the second checker."""

from fractions import Fraction

import numpy as np
import pytest

import certkit
from tests.checker.both import second_code
from tests.forgery import swept_oracle
from tests.forgery.oracle import sample
from tests.loops.ordinary import FORMS, PLANTS, Ordinary, Units
from tests.studies import study

KINDS = ("analogue", "sampled", "uncertain", "uncertain and sampled", "discrete")


def generated(seed, units=Units()):  # noqa: B008
    """An ordinary loop with a dead time, which may be a parameter, and perhaps with unmodelled dynamics."""
    rng, scale = np.random.default_rng(seed), Fraction(10) ** units.time
    loop = Ordinary(seed, PLANTS[seed % len(PLANTS)], KINDS[seed % len(KINDS)])
    loop.dt = loop.dt and Fraction(f"{10 ** rng.uniform(-1.7, -1):.1g}")
    problem, late = loop.problem(units, FORMS[0]), Fraction(f"{rng.uniform(0.02, 0.3):.2f}") * scale
    if loop.kind != "discrete":
        problem["model"]["dead_time"] = "late" if "parameters" in problem else str(late)
    if "parameters" in problem:
        problem["parameters"]["late"] = [str(late / 2), str(late)]
    if seed % 3 == 2:
        problem["model"]["unmodelled"] = f"({scale}*s + 2)/({scale}*s + 20)"
    return problem


def faults(seed):
    """Bounds that are wrong, and figures that are not enclosed as closely as usual."""
    result = certkit.certify(generated(seed), margins=True)
    document, width = result.certificate, 0.021 if "uncertain" in KINDS[seed % len(KINDS)] else 1.1e-3
    found = list(swept_oracle.falsehoods(document, lambda box: sample(box)[:5]))
    found += ["the second checker"] * (second_code(document) != result.exit_code)
    found += ["inconclusive"] * (result.verdict == "inconclusive") + document["provenance"]["notes"]
    for name, (lower, upper) in result.margins.items() if result.verdict == "certified" else ():
        if lower is None or (upper is not None and upper - lower > width * upper + 1e-9):
            found.append(f"{name}: {lower} to {upper}")
    return found


@pytest.mark.parametrize("seed", [0, study(6), study(9)])
def test_no_bound_is_wrong_or_loose(seed):
    assert faults(seed) == []


@pytest.mark.parametrize(("seed", "units"), [study(1, Units(-7, 3, -4)), (0, Units(5, -6, 2))])
def test_the_bounds_do_not_depend_on_units(seed, units):
    own, other = (certkit.certify(generated(seed, x), margins=True).margins for x in (Units(), units))
    for name, (lower, _) in own.items():
        scale = 10.0**units.time if name == "dead_time" else 1
        assert other[name].lower == pytest.approx(lower * scale, rel=1e-3)
