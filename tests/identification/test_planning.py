"""The a-priori bound, held against the lemma's formula and against the radii that experiments give."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certkit.algebra import matricize, model_free_tensor, skron
from certkit.checker.errors import InputError
from certkit.identification.least_squares import estimate_moment
from certkit.identification.planning import planned_radius, planned_samples
from tests.seeded import seeded

POINTS = np.random.default_rng(0).normal(size=(200, 2))
POINTS /= np.linalg.norm(POINTS, axis=1, keepdims=True)
FREE = model_free_tensor(2)
TENSORS = [FREE, FREE[:, :, [0, 3]], np.random.default_rng(1).normal(size=(2, 2, 2))]


@pytest.mark.parametrize("tensor", TENSORS)
def test_the_bound_follows_the_lemma(tensor):
    squared, modes, samples = skron(tensor), tensor.shape[2], 10**12
    flat = matricize(squared, 3)
    rank = np.linalg.matrix_rank(flat)
    kurtosis = np.mean([skron(np.outer(z, z)) for z in POINTS], axis=0) / 1.1**4
    gamma = np.linalg.eigvalsh(flat @ np.kron(kurtosis, np.eye(3)) @ flat.T)[-rank]
    norm = min(np.linalg.norm(matricize(squared, mode), 2) for mode in (1, 2, 3))
    zeta = math.sqrt(modes) * norm**2 / (math.sqrt(samples) * gamma - norm**2 * math.sqrt(2 * math.log(20 * rank)))
    expected = 9 * zeta * math.sqrt(2 * math.log(20 * modes))
    assert planned_radius(tensor, POINTS, samples, 3, 0.9, z_bound=1.1) == pytest.approx(expected)


@pytest.mark.parametrize("tensor", TENSORS[:2])
def test_an_experiment_does_as_well_as_planned(tensor):
    samples = planned_samples(tensor, POINTS, 0.5, 1)
    z = np.random.default_rng(2).choice(POINTS, samples)
    assert 0.05 < estimate_moment(tensor, z, np.zeros((samples, 2)), 1).radius <= 0.5


@seeded(20)
@given(st.floats(1e-3, 1e3))
def test_the_planned_count_is_the_least_that_will_do(radius):
    samples = planned_samples(FREE, POINTS, radius, 1)
    assert planned_radius(FREE, POINTS, samples, 1) <= radius < planned_radius(FREE, POINTS, samples - 1, 1)


def test_too_few_samples_give_no_bound():
    assert planned_radius(FREE, POINTS, 10, 1) == math.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: planned_radius(FREE, POINTS, 0, 1), "number of samples"),
        (lambda: planned_radius(FREE, POINTS, 10, 1, z_bound=0.5), "z_bound"),
        (lambda: planned_samples(FREE, POINTS, -1, 1), "radius"),
        (lambda: planned_samples(FREE, POINTS, 1e-200, 1), "more than"),
        (lambda: planned_samples(FREE, POINTS * [1, 0], 1, 1), "excite"),
    ],
)
def test_unusable_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
