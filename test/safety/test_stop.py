"""A stop is whatever holds this robot."""

import numpy as np
import pytest

from mppi_dk import Controller, Error, Status, Task, load_task
from mppi_dk.logs import Episode
from mppi_dk.plants import make_plant, make_simulation
from mppi_dk.safety.watchdog import STOPS, Watchdog
from mppi_dk.task import with_overrides
from mppi_dk.training import train

TORQUES = [{"name": f"{joint}_torque", "limits": [-8, 8]} for joint in ("shoulder", "elbow")]
ARM = load_task("arm", {"inputs": TORQUES, "simulator": {"parameters": {"gravity": 9.81}}})
DRONE = load_task("drone")


def changed(task, **parameters):
    """The task's robot, unlike the one that the controller knows."""
    return make_simulation(with_overrides(task, {"simulator": {"parameters": parameters}}))


def run(command, robot, seconds):
    steps = round(seconds / robot.plant.dt)
    return np.array([robot.step(command(robot.state)) for _ in range(steps)])


def driven(task, robot, seconds):
    controller = Controller(task, make_plant(task))
    run(controller.step, robot, seconds)
    return controller


@pytest.mark.parametrize(
    ("task", "expected"),
    [
        *[(load_task(name), True) for name in ("go1", "car")],
        *[(load_task(name), False) for name in ("boat", "go1-paper", "pendulum", "drone")],
        (load_task("diff_drive", {"ros": {"command": "cmd_effort"}}), True),
        (ARM, False),
    ],
)
def test_the_model_tells_whether_the_rest_input_is_a_stop(task, expected):
    task = with_overrides(task, {"mppi": {"backend": "numpy"}})
    assert Controller(task, make_plant(task)).stops_by_itself is expected


def test_a_robot_on_legs_gets_the_rest_input_and_keeps_its_goal():
    task = load_task("go1")
    robot = make_simulation(task)
    controller = driven(task, robot, 1)
    assert not controller.stop().any() and not controller.stop(robot.state).any()
    assert not controller.stopping
    run(controller.step, robot, 8)
    assert controller.status is Status.ARRIVED


@pytest.mark.parametrize("mass", [0.5, 0.6])
@pytest.mark.parametrize("seconds", [0.3, 4])
def test_an_arm_keeps_the_pose_in_which_it_was_stopped_whatever_it_carries(mass, seconds):
    robot = changed(ARM, mass=mass)
    controller = driven(ARM, robot, seconds)
    pose = robot.state[:2]
    assert run(controller.stop, robot, 3)[-25:, :2] == pytest.approx(
        np.tile(pose, (25, 1)), abs=0.02
    )


@pytest.mark.parametrize("mass", [0.5, 0.6])
def test_an_arm_whose_states_cease_is_not_dropped(mass):
    robot = changed(ARM, mass=mass)
    controller = driven(ARM, robot, 4)
    pose = robot.state[:2]
    assert np.abs(run(lambda _: controller.stop(), robot, 0.5)[:, :2] - pose).max() < 0.04
    assert np.abs(run(lambda _: ARM.rest, robot, 0.5)[:, :2] - pose).max() > 0.5


def test_an_arm_is_held_when_no_plan_has_a_finite_cost():
    robot = make_simulation(ARM)
    controller = driven(ARM, robot, 4)
    controller.set_goal([0, 0, 1e30, 0])
    pose = robot.state[:2]
    assert np.abs(run(controller.step, robot, 1)[:, :2] - pose).max() < 0.03
    assert controller.status is Status.FAULT


@pytest.mark.parametrize("gain", [1.0, 0.83])
def test_a_drone_in_flight_brakes_and_hovers_where_it_was_stopped(gain):
    robot = changed(DRONE, gain=gain)
    controller = driven(DRONE, robot, 0.8)
    place = robot.state[:3]
    assert np.linalg.norm(robot.state[6:9]) > 0.7
    assert run(controller.stop, robot, 5)[-1, :3] == pytest.approx(place, abs=0.03)
    run(controller.step, robot, 5)
    assert robot.state[:2] == pytest.approx([0, 0], abs=0.1)


@pytest.mark.parametrize("current", [(0.25, 0.15), (-0.1, 0.3)])
def test_a_boat_keeps_station_in_a_current(current):
    task = load_task("boat")
    robot = changed(task, current=current)
    controller = driven(task, robot, 3)
    place = robot.state[:2]
    distances = np.linalg.norm(run(controller.stop, robot, 60)[:, :2] - place, axis=1)
    assert distances[-200:].max() < 0.5
    assert not controller.stop().any() and not controller.stopping
    assert np.linalg.norm(run(lambda _: task.rest, robot, 20)[-1, :2] - place) > 3


class Servo:
    """A joint that follows its setpoint, and sags under its weight. Only its angle is measured."""

    task = Task(
        dt=0.02,
        states=[{"name": "angle"}],
        inputs=[{"name": "target", "limits": [-2, 2], "setpoint": "angle"}],
        model={"method": "arx"},
        mppi={"backend": "numpy", "samples": 64},
    )

    def __init__(self, angle):
        self.state = np.array([angle])

    def step(self, command):
        self.state = self.state + 0.2 * (command - 0.04 - self.state)
        return self.state


@pytest.fixture(scope="module")
def servo_model():
    servo, inputs = Servo(0.0), np.random.default_rng(0).uniform(-2, 2, (200, 1)).repeat(10, axis=0)
    return train(Servo.task, [Episode(np.array([servo.state, *map(servo.step, inputs)]), inputs)])


def test_a_servo_is_stopped_where_it_is_and_not_sent_to_rest(servo_model):
    controller, servo = Controller(Servo.task, servo_model), Servo(1.5)
    with pytest.raises(Error, match="no state has come"):
        controller.stop()
    controller.set_goal([-1.0])
    for _ in range(3):
        seen = servo.state
        servo.step(controller.step(seen))
    for _ in range(50):
        servo.step(controller.stop())
    assert servo.state == pytest.approx(seen, abs=0.005)


def test_a_servo_is_not_jerked_towards_rest_at_the_first_step(servo_model):
    controller = Controller(Servo.task, servo_model)
    controller.set_goal([1.5])
    assert controller.step([1.5]) == pytest.approx(1.54, abs=0.1)


class Flight:
    """A drone under a watchdog. Its driver keeps the last command."""

    def __init__(self):
        self.robot, self.now, self.command = make_simulation(DRONE), 10.0, DRONE.rest
        self.watchdog = Watchdog(DRONE, lambda: self.now)
        self.watchdog.policy = Controller(DRONE, self.robot.plant)
        self.states = []

    def fly(self, seconds, late=lambda: 0):
        """`late` gives the periods by which a state trails, or None to lose it."""
        sent = []
        for _ in range(round(seconds / DRONE.dt)):
            self.now += DRONE.dt
            self.states.append(self.robot.step(self.command))
            answers = [self.watchdog.on_tick(self.now)]
            if (lag := late()) is not None:
                stamp = self.now - lag * DRONE.dt
                answers.append(self.watchdog.on_state(self.now, stamp, self.states[-1 - lag]))
            sent += [each for each in answers if each is not None]
            self.command = sent[-1] if sent else self.command
        return sent


def test_a_drone_whose_states_cease_is_levelled_and_then_left_to_its_failsafe():
    flight = Flight()
    flight.fly(0.3)
    assert np.abs(flight.robot.state[3:5]).max() > 0.2
    sent = flight.fly(2.5, late=lambda: None)
    assert np.array(sent[-STOPS:]) == pytest.approx(np.tile(DRONE.rest, (STOPS, 1)), abs=0.01)
    assert np.abs(flight.robot.state[3:5]).max() < 0.05
    assert not flight.fly(1, late=lambda: None)
    assert len(flight.fly(1)) == 50


def test_a_drone_whose_states_fall_behind_is_stopped_before_it_tumbles():
    flight = Flight()
    flight.fly(1)
    flight.fly(2.5, late=lambda: (len(flight.states) - 50) // 5)
    assert "after their stamps" in flight.watchdog.fault
    assert np.abs(np.array(flight.states)[50:, 3:5]).max() < 0.7
    assert np.abs(flight.robot.state[3:5]).max() < 0.3


@pytest.mark.parametrize("cause", [{"doubt": "the goal is refused"}, {"policy": None}])
def test_a_drone_that_may_not_drive_hovers_until_it_is_released(cause):
    flight = Flight()
    flight.fly(1)
    place = flight.robot.state[:3]
    vars(flight.watchdog).update(cause)
    assert len(flight.fly(4)) == 200
    assert flight.robot.state[:3] == pytest.approx(place, abs=0.06)
    assert flight.watchdog.release() == pytest.approx(DRONE.rest, abs=0.05)
    assert not flight.fly(0.2)
