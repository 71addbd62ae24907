import numpy as np
import pytest

import mppi_dk
from mppi_dk.koopman.cornering import ICE
from mppi_dk.signals.episode import Episode
from mppi_dk.training.data.cornering import measure_cornering

LAYOUT = mppi_dk.load_task("diff_drive").layout
TIMES = LAYOUT.dt * np.arange(4000)
SPEEDS = 4 + np.sin(0.13 * TIMES)


def weave(sideways, slip=None, speeds=SPEEDS):
    """Bends of up to so many m/s^2. `slip` gives the rear tyres' angle for each acceleration."""
    ay = sideways * np.sin(0.5 * TIMES)
    vy = speeds * (0.2 * ay / speeds**2 - slip(ay)) if slip else 0 * ay
    wz = (ay - np.gradient(vy, TIMES)) / speeds
    velocities = np.c_[speeds, vy, wz] + np.random.default_rng(0).normal(0, 0.02, (len(ay), 3))
    return Episode(np.c_[np.zeros((len(ay), 3)), velocities], np.zeros((len(ay) - 1, 2)))


def linear(ay):
    return ay / 50


def test_a_bend_may_ask_a_little_more_than_was_shown():
    cornering = measure_cornering(LAYOUT, [weave(5, linear)])
    assert cornering.shown == pytest.approx(5, rel=0.03)
    assert cornering.tyres.limit is None
    assert cornering.shown < cornering.grip < 1.2 * cornering.shown


def test_a_short_hard_run_widens_a_long_gentle_log_but_one_swerve_does_not():
    gentle, hard = [weave(3, linear)] * 10, weave(6, linear)
    assert measure_cornering(LAYOUT, [*gentle, hard.part(0, 600)]).grip > 5.5
    assert measure_cornering(LAYOUT, [*gentle, hard.part(50, 80)]).grip < 3.5


def test_tyres_that_slip_ever_more_show_their_limit_before_it_is_reached():
    cornering = measure_cornering(LAYOUT, [weave(6, lambda ay: 8 * np.arctanh(ay / 8) / 50)])
    assert cornering.tyres.limit == pytest.approx(8, rel=0.1)
    assert cornering.grip < cornering.shown


@pytest.mark.parametrize("speeds", [SPEEDS, 0 * SPEEDS + 2])
def test_wheels_that_do_not_slip_are_not_taken_for_tyres(speeds):
    assert measure_cornering(LAYOUT, [weave(3, speeds=speeds)]).tyres is None


def test_a_gentle_log_does_not_hold_back_a_slow_robot():
    assert measure_cornering(LAYOUT, [weave(0.1)]).grip == ICE


def test_a_robot_that_does_not_navigate_has_none():
    episode = Episode(np.ones((200, 2)), np.ones((199, 1)))
    assert measure_cornering(mppi_dk.load_task("pendulum").layout, [episode]) is None
