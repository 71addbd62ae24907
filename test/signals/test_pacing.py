"""Streams at any rate become one state a period."""

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.perception.estimator import Estimator
from mppi_dk.signals.pacing import Applied, Pacer


@pytest.mark.parametrize("rate", [19.7, 20, 20.4, 25, 30, 50, 100, 333, 1000])
def test_any_faster_source_gives_one_step_a_period_even_through_two_pacers(rate):
    stamps = 1.7e9 + (np.arange(30 * rate) + np.random.default_rng(0).uniform(-0.1, 0.1, 1)) / rate
    stamps += np.random.default_rng(1).uniform(-0.1, 0.1, len(stamps)) / rate
    first, second = Pacer(0.05, 0.25), Pacer(0.05, 0.25)
    counts = [second.periods(stamp) for stamp in stamps if first.periods(stamp) != 0]
    assert counts[0] is None
    assert sum(counts[1:]) == pytest.approx(600, rel=0.03)
    assert np.mean(np.equal(counts[1:], 1)) > 0.98


def test_a_slow_source_is_counted_in_periods():
    pacer = Pacer(0.05, 0.25)
    assert [pacer.periods(0.1 * step) for step in range(8)] == [None, *[2] * 7]
    assert pacer.lateness == pytest.approx(2)


def test_a_dropout_does_not_make_a_source_slow():
    pacer = Pacer(0.05, 0.25)
    for stamp in [*(0.05 * np.arange(10)), *(60 + 0.05 * np.arange(3))]:
        pacer.periods(stamp)
    assert pacer.lateness == pytest.approx(1)


def test_repeats_are_skipped_and_a_jump_starts_anew():
    pacer = Pacer(0.05, 0.25)
    stamps = [5, 5.05, 5.05, 5.04, 5.1, 2, 2.05, 9]
    assert [pacer.periods(stamp) for stamp in stamps] == [None, 1, 0, 0, 1, None, 1, None]


def test_applied_is_the_mean_over_the_period_until_the_driver_falls_silent():
    applied = Applied(timeout=0.25)
    assert applied.mean(1.0, 0.1) is None
    for time, value in [(0.8, 9.0), (0.85, 1.0), (0.925, 2.0), (0.95, np.nan)]:
        applied.add(time, np.array([value]))
    assert applied.mean(1.0, 0.1) == pytest.approx([1.75])
    assert applied.mean(1.2, 0.1) is None


def test_poses_give_body_velocities_but_not_across_a_gap():
    estimator = Estimator(load_task("go1", {"ros": {"source": "pose"}}))
    states = [estimator.update(t, np.array([0, 0.5 * t, np.pi / 2])) for t in np.arange(100) / 100]
    published = np.array([state for state in states if state is not None])
    assert len(published) == 19
    assert np.allclose(published[:, 3:], [0.5, 0, 0])
    assert estimator.update(5.0, np.array([40.0, 0, 0])) is None
