import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mppi_dk.go1.posture import LIE_DOWN, STAND
from mppi_dk.go1.supervisor import Refused, SafetySettings, Supervisor
from mppi_dk.go1.wire import STILL, Command, Mode, Remote, State

DT = 0.01
UPRIGHT = State(quaternion=(1.0, 0.0, 0.0, 0.0), charge=80)
FORWARD = (0.5, 0.0, 0.0)


def state(**changes):
    return dataclasses.replace(UPRIGHT, **changes)


class Bench:
    """A supervisor, a clock, and a robot that does as it is told unless a state is given."""

    def __init__(self, armed=True, **settings):
        self.supervisor, self.now = Supervisor(SafetySettings(**settings)), 100.0
        self.run(DT)
        if armed:
            self.supervisor.arm(self.now)

    def run(self, seconds, request=None, reports="follows", accelerating=False):
        sent = []
        for _ in range(round(seconds / DT)):
            self.now += DT
            if reports == "follows":
                self.supervisor.observe(state(velocity=self.supervisor.shaper.velocity), self.now)
            elif reports:
                self.supervisor.observe(reports, self.now)
            if request:
                self.supervisor.request(request, self.now, accelerating)
            sent.append(self.supervisor.decide(self.now))
        return sent


@pytest.mark.parametrize(("pause", "cause"), [(0.33, "held up for 0.34 s"), (0.1, "link is down")])
def test_a_pause_of_its_own_is_told_from_a_lost_link(pause, cause):
    bench = Bench()
    bench.run(1, FORWARD)
    bench.now += pause
    assert bench.run(0.3, FORWARD, reports=None)[-1] == Command()
    assert cause in bench.supervisor.cause


def test_a_hang_that_woke_the_guardian_disarms_it_however_patient_it_is_with_the_link():
    bench = Bench(link_timeout=2)
    bench.run(1, FORWARD)
    bench.now += 0.3
    assert set(bench.run(0.3, FORWARD)) == {Command()}


def test_it_is_not_armed_without_a_guardian():
    bench = Bench()
    bench.run(1, FORWARD)
    bench.supervisor.guarded = False
    assert bench.run(DT, FORWARD) == [Command()]
    with pytest.raises(Refused, match="guardian"):
        bench.supervisor.arm(bench.now)


def test_it_starts_disarmed_and_forgets_what_it_was_told_then():
    bench = Bench(armed=False)
    assert set(bench.run(1, FORWARD)) == {Command()}
    bench.supervisor.arm(bench.now)
    assert set(bench.run(1)) == {Command()}
    assert bench.run(1, FORWARD)[-1] == Command(Mode.WALK, FORWARD)


def test_it_cannot_be_armed_before_the_robot_has_answered():
    with pytest.raises(Refused, match="robot_ip"):
        Supervisor(SafetySettings()).arm(0.0)


@given(st.lists(st.tuples(st.floats(), st.floats(), st.floats()), min_size=1), st.booleans())
def test_no_request_takes_it_past_its_limits(requests, accelerating):
    bench = Bench()
    sent = [Command()]
    for request in requests:
        sent += bench.run(0.1, request, accelerating=accelerating)
    velocities = np.array([command.velocity for command in sent])
    assert (np.abs(velocities) <= [0.8, 0.5, 1.0]).all()
    allowed = DT * np.array([3, 3, 6]) + 1e-9
    stopped = ~velocities[1:].any(axis=1)
    assert (np.abs(np.diff(velocities, axis=0))[~stopped] <= allowed).all()


@pytest.mark.parametrize("accelerating", [False, True])
@pytest.mark.parametrize("then", [None, (math.nan, 0.0, 0.0), (0.5, 0.0, math.inf)])
def test_the_velocity_is_zero_within_a_quarter_second_of_the_last_valid_command(then, accelerating):
    bench = Bench()
    assert bench.run(2, (9.0, 0.0, 0.0), accelerating=accelerating)[-1].velocity == (0.8, 0, 0)
    assert bench.run(0.24, then, accelerating=accelerating)[-1].velocity == STILL
    assert bench.run(1)[-1] == Command()
    assert bench.supervisor.armed
    assert bench.supervisor.dropped == (24 if then else 0)


HAZARDS = {
    "link is down": None,
    "all zero.*firmware": State(),
    "repeats one state": (STUCK := state(gyroscope=(0.01, 0.02, 0.0))),
    "damping mode": state(mode=Mode.DAMPING),
    "lying down": state(mode=Mode.LIE_DOWN),
    "is lying down": state(height=0.08),
    "in mode 6": state(mode=Mode.STAND_UP),
    "in mode 12": state(mode=12),
    "fallen": state(rpy=(0.0, -0.9, 0.0)),
    "battery is at 9%": state(charge=9),
    r"remote is in use \(B\)": state(remote=Remote(1 << 9)),
    "a stick": state(remote=Remote(0, (0.0, -0.8, 0.0, 0.0))),
    "outside the fence": state(position=(2.5, -2.5, 0.3)),
}


@pytest.mark.parametrize("cause", HAZARDS)
def test_a_hazard_stops_it_until_it_has_passed_and_it_is_armed_again(cause):
    bench = Bench(fence=3)
    bench.run(1, FORWARD)
    needed = DT if HAZARDS[cause] not in (None, State(), STUCK) else 0.27
    assert bench.run(needed, FORWARD, HAZARDS[cause])[-1] == Command()
    with pytest.raises(Refused, match=cause):
        bench.supervisor.arm(bench.now)
    assert set(bench.run(1, FORWARD)) == {Command()}
    bench.supervisor.arm(bench.now)
    assert bench.run(1, FORWARD)[-1].velocity == FORWARD


def test_there_is_no_fence_unless_one_is_set():
    assert Bench().run(1, FORWARD, state(position=(900.0, 0.0, 0.3)))[-1].velocity == FORWARD


def test_a_charge_of_zero_is_unknown_and_hides_no_low_one():
    bench = Bench()
    assert bench.run(1, FORWARD, state(charge=0))[-1].velocity == FORWARD
    bench.run(DT, reports=state(charge=5))
    bench.run(DT, reports=state(charge=0))
    with pytest.raises(Refused, match="battery"):
        bench.supervisor.arm(bench.now)


def test_a_clock_that_jumps_back_disarms_it():
    bench = Bench()
    bench.run(1, FORWARD)
    bench.now -= 50
    assert set(bench.run(1, FORWARD)) == {Command()}
    assert "clock" in bench.supervisor.cause


def test_ignored_commands_point_to_the_firmware_but_a_dead_band_does_not():
    bench = Bench()
    bench.run(5, (0.1, 0.0, 0.0), UPRIGHT)
    bench.run(5, FORWARD)
    assert bench.supervisor.warning(bench.now) is None
    bench.run(2.5, FORWARD, UPRIGHT)
    assert "firmware" in bench.supervisor.warning(bench.now)


def test_accelerations_add_up_and_do_not_wind_up_at_the_limit():
    bench = Bench()
    assert bench.run(0.5, (1.0, 0.0, 0.0), accelerating=True)[-1].velocity[0] == pytest.approx(0.5)
    assert bench.run(1, STILL, accelerating=True)[-1].velocity[0] == pytest.approx(0.5)
    bench.run(10, (1.0, 0.0, 0.0), accelerating=True)
    assert bench.supervisor.shaper.acceleration == STILL
    assert bench.run(0.3, (-1.0, 0, 0), accelerating=True)[-1].velocity[0] == pytest.approx(0.5)


def test_accelerations_do_not_wind_up_against_a_robot_that_is_held():
    sent = Bench().run(10, (1.0, 0.0, 0.0), UPRIGHT, accelerating=True)
    assert sent[-1].velocity[0] == pytest.approx(0.5, abs=0.02)


def test_momentum_keeps_its_direction_while_the_body_turns():
    bench = Bench()
    bench.run(1, (0.4, 0.0, 1.0))
    velocity = bench.run(math.pi / 2, STILL, accelerating=True)[-1].velocity
    assert velocity == pytest.approx((0, -0.4, 1), abs=0.01)


def test_it_stops_before_it_lies_down_even_on_a_low_battery():
    bench = Bench()
    bench.run(1, FORWARD)
    bench.run(DT, FORWARD, low := state(charge=5))
    bench.supervisor.take_posture(LIE_DOWN, bench.now)
    sent = bench.run(4, FORWARD, low)
    assert list(dict.fromkeys(sent)) == [
        Command(),
        Command(Mode.FORCE_STAND),
        Command(Mode.LIE_DOWN),
    ]
    assert sent[-1] == Command()


@pytest.mark.parametrize("posture", [STAND, LIE_DOWN])
@pytest.mark.parametrize("moving", [state(mode=Mode.WALK), state(velocity=(0.0, 0.0, 0.3))])
def test_a_posture_waits_until_the_robot_reports_rest_but_not_for_ever(posture, moving):
    for seconds, expected in (3, {Mode.IDLE, *dict(posture)}), (6, {Mode.IDLE}):
        bench = Bench()
        bench.run(1, FORWARD)
        bench.supervisor.take_posture(posture, bench.now)
        assert set(bench.run(seconds, FORWARD, moving) + bench.run(0.3)) == {Command()}
        assert {command.mode for command in bench.run(4)} == expected
    assert "never came to rest" in bench.supervisor.cause


def test_a_robot_that_lies_already_is_not_made_to_stand_in_order_to_lie_down():
    bench = Bench(armed=False)
    bench.supervisor.take_posture(LIE_DOWN, bench.now)
    assert set(bench.run(4, reports=state(mode=Mode.DAMPING))) == {Command()}


def test_the_robot_can_be_armed_three_and_a_half_seconds_after_it_is_told_to_stand():
    bench = Bench(armed=False)
    bench.supervisor.take_posture(STAND, bench.now)
    bench.run(3.5)
    bench.supervisor.arm(bench.now)
    assert bench.supervisor.armed


def test_standing_up_excludes_walking_and_gives_way_to_the_remote():
    bench = Bench()
    bench.supervisor.take_posture(STAND, bench.now)
    assert bench.run(0.5, FORWARD, state(mode=Mode.DAMPING))[-1] == Command(Mode.STAND_UP)
    with pytest.raises(Refused, match="standing up"):
        bench.supervisor.arm(bench.now)
    assert bench.run(DT, reports=state(remote=Remote(1))) == [Command()]
    with pytest.raises(Refused, match="remote"):
        bench.supervisor.take_posture(STAND, bench.now)
