"""When the robot is stepped, stopped and left alone."""

import numpy as np
import pytest

from mppi_dk import Controller, Status, load_task
from mppi_dk.plants import make_simulation
from mppi_dk.safety.watchdog import STOPS, Watchdog

TASK = load_task("go1")
STILL = [0.0] * 6


class Forward:
    """A policy that always walks, and remembers what it was given."""

    failed = False
    stops_by_itself, stopping = True, False

    def __init__(self):
        self.steps, self.skipped, self.resets = [], [], 0

    def skip(self, state, applied=None):
        self.skipped.append(state)

    def stop(self, state=None, applied=None, age=0.0):
        return TASK.rest

    def step(self, state, applied=None):
        self.steps.append((state, applied))
        return np.array([0.5, 0, 0])

    def reset(self, resume):
        self.resets += resume


@pytest.fixture
def real_time():
    return [0.0]


@pytest.fixture
def watchdog(real_time):
    """It has driven from 9.5 s to 10 s, on a robot whose clock is 100 s ahead."""
    watchdog = Watchdog(TASK, lambda: real_time[0])
    watchdog.policy = Forward()
    for now in np.linspace(9.5, 10, 11):
        assert watchdog.on_state(now, now + 100, STILL).any()
    return watchdog


def is_stop(command):
    return command is not None and not command.any()


def test_nothing_is_sent_before_the_first_state():
    watchdog = Watchdog(TASK, lambda: 0.0)
    watchdog.policy = Forward()
    assert watchdog.on_tick(50.0) is None
    assert watchdog.on_state(50.0, 50.0, [np.nan] * 6) is None


def test_silence_brings_a_few_stops_and_control_resumes_afresh(watchdog):
    assert watchdog.on_tick(10.15) is None
    sent = [watchdog.on_tick(10.25 + 0.05 * tick) for tick in range(10)]
    assert [is_stop(command) for command in sent] == [True] * STOPS + [False] * (10 - STOPS)
    assert "no state" in watchdog.fault
    assert watchdog.on_state(12, 112, STILL).any()
    assert (watchdog.fault, watchdog.policy.resets) == ("", 2)


@pytest.mark.parametrize("state", [[0, 0, np.nan, 0, 0, 0], [0, 0, 0]])
def test_a_bad_state_stops_the_robot_and_names_what_was_expected(watchdog, state):
    assert is_stop(watchdog.on_state(10.05, 110.05, state))
    assert "x, y, yaw, vx, vy, wz" in watchdog.fault
    assert watchdog.on_state(10.1, 110.1, STILL).any()


def test_a_clock_that_jumps_back_stops_the_robot_until_states_return(watchdog):
    assert is_stop(watchdog.on_tick(3.0))
    assert watchdog.on_state(3.05, 3.05, STILL).any()


def test_stamps_that_jump_back_stop_the_robot_for_a_step(watchdog):
    assert is_stop(watchdog.on_state(10.05, 1.0, STILL))
    assert watchdog.on_state(10.1, 1.05, STILL).any()


def test_a_frozen_sensor_counts_as_silence(watchdog):
    assert all(watchdog.on_state(10 + 0.05 * step, 110, STILL) is None for step in range(6))
    assert is_stop(watchdog.on_tick(10.3))


def test_a_clock_that_stands_still_does_not_keep_the_robot_going(watchdog, real_time):
    real_time[0] = 2.5
    assert is_stop(watchdog.on_tick(10.0))


def test_missed_periods_are_filled_in_without_a_step_for_each(watchdog):
    steps = len(watchdog.policy.steps)
    watchdog.on_state(10.15, 110.15, [0.3, 0, 0, 0, 0, 0])
    assert [state[0] for state in watchdog.policy.skipped] == pytest.approx([0.1, 0.2])
    assert [state[0] for state, _ in watchdog.policy.steps[steps:]] == [0.3]


def test_steps_a_little_longer_than_the_period_never_stop_the_robot():
    """Each step takes 1.1 periods, and then the newest state is read."""
    watchdog, policy, now = Watchdog(TASK, lambda: now), Forward(), 10.0
    watchdog.policy = policy
    while now < 20:
        steps = len(policy.steps)
        assert watchdog.on_state(now, TASK.dt * (now // TASK.dt), STILL).any()
        now += 1.1 * TASK.dt * (len(policy.steps) - steps)
    assert len(policy.skipped) > 10


@pytest.mark.parametrize("clock", [0.0, 0.77, 100.0, -100.0])
def test_states_that_fall_behind_stop_the_robot_whatever_its_clock_says(clock):
    watchdog, now = Watchdog(TASK, lambda: now), 1000.0
    watchdog.policy, drove = Forward(), []
    for late in [*np.linspace(0, 0.6, 61), *np.linspace(0.6, 0, 61)]:
        now += TASK.dt
        command = watchdog.on_state(now, now + clock - late, STILL)
        drove.append(not watchdog.fault)
        assert late < 0.26 or command is None or not command.any()
    assert all(drove[:24]) and all(drove[-10:])


def test_states_that_are_late_from_the_start_never_move_the_robot():
    watchdog = Watchdog(TASK, lambda: 0.0)
    watchdog.policy = Forward()
    assert all(watchdog.on_state(now, now - 0.4, STILL) is None for now in np.linspace(9, 10, 21))
    assert "after their stamps" in watchdog.fault


@pytest.mark.parametrize("leap", [-3600, -5, 5, 3600])
def test_our_own_clock_being_set_does_not_age_the_states(watchdog, leap):
    for step in range(1, 10):
        assert watchdog.on_state(10 + leap + 0.05 * step, 110 + 0.05 * step, STILL).any()


def test_states_far_slower_than_the_period_are_refused_naming_both(watchdog):
    sent = [watchdog.on_state(10 + 0.2 * step, 110 + 0.2 * step, STILL) for step in range(1, 30)]
    assert sent[-1] is None
    assert "0.2 s" in watchdog.fault
    assert "0.05 s" in watchdog.fault


def test_the_policy_is_told_what_the_driver_applied(watchdog):
    watchdog.driver_reports = True
    watchdog.applied.add(10.0, np.array([0.2, 0, 0]))
    watchdog.on_state(10.05, 110.05, STILL)
    assert watchdog.policy.steps[-1][1] == pytest.approx([0.2, 0, 0])
    assert (watchdog.ignored, watchdog.policy.resets) == (False, 1)


def test_time_disarmed_is_kept_out_of_the_history(watchdog):
    watchdog.driver_reports = True
    watchdog.on_state(10.05, 110.05, STILL)
    assert (watchdog.ignored, watchdog.policy.resets) == (True, 2)


def test_a_policy_at_fault_stops_the_robot_and_recovers(watchdog):
    watchdog.policy.failed = True
    assert is_stop(watchdog.on_state(10.05, 110.05, STILL))
    watchdog.policy.failed = False
    assert watchdog.on_state(10.1, 110.1, STILL).any()


def test_without_a_policy_it_stops_once_and_is_silent(watchdog):
    watchdog.policy = None
    assert is_stop(watchdog.on_state(10.05, 110.05, STILL))
    assert watchdog.on_state(10.1, 110.1, STILL) is None
    assert watchdog.on_tick(20) is None


def test_the_go1_arrives_on_states_at_half_the_control_rate(trained):
    watchdog, simulation = Watchdog(TASK, lambda: 0.0), make_simulation(TASK)
    watchdog.policy = Controller(TASK, trained("go1"))
    for step in range(120):
        command = watchdog.on_state(0.1 * step, 0.1 * step, simulation.state)
        simulation.step(command)
        simulation.step(command)
    assert watchdog.policy.status is Status.ARRIVED
