"""The noise as the kernel itself draws it, and what is done with the samples."""

import numpy as np
import pytest
from scipy import signal, stats

import mppi_dk
from mppi_dk.kernel.noise import make_key
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.mppi.smoothing import smoothing_matrix
from mppi_dk.mppi.weights import weigh
from mppi_dk.plants import make_plant
from mppi_dk.task.control import MppiSettings, SmoothingSettings

SAMPLES = 20_000


def sampled(key, **mppi):
    """Inputs around a zero plan, in units of a noise that never reaches the limits."""
    plain = {"knots": None, "antithetic": False, "fresh_share": 0, "noise_scales": [1]}
    sizes = {"samples": SAMPLES, "horizon": 10, "noise_std": [0.01] * 3}
    task = mppi_dk.load_task("go1-paper", {"mppi": plain | sizes | mppi})
    backend = Optimiser(task, make_plant(task)).backend
    backend.rollout(key)
    return backend.inputs(np.arange(task.mppi.samples)) / 0.01


@pytest.fixture(scope="module")
def noise():
    """(call, sample, step, input): two calls in a row, and the first of the next seed."""
    return np.array([sampled(make_key(*call)) for call in [(0, 1), (0, 2), (1, 1)]])


def test_the_noise_is_standard_normal(noise):
    values = noise.ravel()
    error = 4 / np.sqrt(len(values))
    assert abs(values.mean()) < error
    assert abs(values.var() - 1) < error * 2**0.5
    assert abs(stats.kurtosis(values)) < error * 24**0.5
    assert stats.kstest(values, "norm").pvalue > 1e-3
    assert np.mean(abs(values) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.15)


@pytest.mark.parametrize("power", [1, 2])
def test_the_noise_is_uncorrelated_across_steps_inputs_calls_and_neighbours(noise, power):
    rows = noise.reshape(len(noise), SAMPLES, -1).swapaxes(1, 2) ** power
    neighbours = [[row[:-1], row[1:]] for row in rows[0]]
    for group in *rows, *rows.swapaxes(0, 1), *neighbours:
        assert abs(np.corrcoef(group) - np.eye(len(group))).max() < 5 / np.sqrt(SAMPLES)


def test_antithetic_samples_cancel():
    inputs = sampled((1, 2), antithetic=True, samples=128)
    assert abs(inputs.sum(axis=0)).max() < 1e-4
    assert len(np.unique(inputs[:, 0, 0])) == 128


def test_noise_is_straight_between_knots():
    bends = abs(np.diff(sampled((1, 2), knots=3, samples=64), n=2, axis=1)).max(axis=(0, 2))
    assert np.flatnonzero(bends > 1e-4).tolist() == [4]


def test_weights_are_the_published_softmin():
    costs = np.array([3.0, 1.0, 2.0, 7.0])
    for rule, temperature in [("fixed", 0.5), ("std", 0.5 * costs.std())]:
        weights, _ = weigh(costs, MppiSettings(temperature=0.5, temperature_rule=rule))
        expected = np.exp(-costs / temperature)
        np.testing.assert_allclose(weights, expected / expected.sum(), rtol=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_costs_that_are_not_finite_get_no_weight(bad):
    weights, invalid = weigh(np.array([1.0, bad, 1.0]), MppiSettings())
    assert (weights.tolist(), invalid) == ([0.5, 0, 0.5], 1)


@pytest.mark.parametrize(("window", "order"), [(3, 0), (9, 3), (21, 5)])
def test_smoothing_is_scipys_filter(window, order):
    matrix = smoothing_matrix(21, SmoothingSettings(window=window, order=order))
    expected = signal.savgol_filter(np.eye(21), window, order, axis=0)
    np.testing.assert_allclose(matrix, expected, atol=1e-9)
