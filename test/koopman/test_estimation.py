import math

import numpy as np
import pytest

from mppi_dk.koopman.estimation import OutlierGate, RecursiveLeastSquares, Validator, norm

WEIGHTS = np.array([[1.0, -2.0], [0.5, 0.0], [0.0, 3.0]])


def teach(fit, weights, steps):
    for regressors in np.random.default_rng(0).normal(size=(steps, 3)):
        fit.update(regressors, regressors @ weights, memory=5)


def test_a_regression_forgets_old_weights_for_new_ones():
    fit = RecursiveLeastSquares(np.full(3, 0.003), 2, bound=10, dt=0.1)
    for weights in (WEIGHTS, -WEIGHTS):
        teach(fit, weights, 400)
        assert fit.weights == pytest.approx(weights, abs=0.01)


def test_a_long_rest_neither_erases_the_weights_nor_winds_up_the_gain():
    fit = RecursiveLeastSquares(np.full(3, 0.003), 2, bound=1e9, dt=0.1)
    teach(fit, WEIGHTS, 400)
    for noise in np.random.default_rng(1).normal(0, 1e-3, (6000, 5)):
        fit.update(noise[:3], noise[3:], memory=5)
    fit.update(np.full(3, 1e-3), np.ones(2), memory=5)
    assert fit.weights == pytest.approx(WEIGHTS, abs=0.02)


def test_the_weights_stay_within_their_bound():
    fit = RecursiveLeastSquares(np.full(3, 0.003), 2, bound=1, dt=0.1)
    teach(fit, WEIGHTS, 400)
    assert norm(fit.weights) == pytest.approx(1)


@pytest.mark.parametrize("glitch", [1.0, math.inf, math.nan])
def test_a_glitch_is_refused_with_the_measurements_that_it_spoils(glitch):
    gate = OutlierGate(floor=0.01, ceiling=2, spoils=2, dt=0.1)
    admitted = [gate.admits(error) for error in (0.01, glitch, 0.01, 0.01, 0.01)]
    assert (admitted, gate.glitches) == ([True, False, False, False, True], 1)


@pytest.mark.parametrize(("error", "passes"), [(1, True), (3, False)])
def test_an_error_that_lasts_is_let_through_unless_it_is_absurd(error, passes):
    gate = OutlierGate(floor=0.01, ceiling=2, spoils=2, dt=0.1)
    assert [gate.admits(error) for _ in range(20)][-1] == passes


def test_a_correction_must_be_clearly_better_to_be_used_and_is_dropped_when_worse():
    validator, verdicts = Validator(floor=0.01), []
    for errors in [(1e-4, 0), (1, 0.9), (1, 0.1), (1, 0.9), (1, 2)]:
        validator.score(*errors)
        verdicts.append(validator.helps)
    assert verdicts == [False, False, True, True, False]
