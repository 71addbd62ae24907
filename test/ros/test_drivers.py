"""The manual's settings for common drivers, each in closed loop with a stand-in for that driver."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

import mppi_dk
from mppi_dk.plants import make_simulation
from mppi_dk.signals.episode import Episode
from mppi_dk.training import train

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from mppi_dk.control.goal_checker import goal_errors
from mppi_dk.ros import messages
from mppi_dk.ros.node import sensor_qos

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs" / "nodes.md").read_text()


@pytest.fixture
def documented(tmp_path):
    """`documented(word, **keys)`: a task file of these keys and the page's block with that word."""

    def write(word, **keys):
        blocks = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
        (path := tmp_path / "robot.yaml").write_text(
            yaml.safe_dump(keys) + next((block for block in blocks if word in block), "")
        )
        return path

    return write


def drive(graph, path, model, robot, publish, subscribe):
    """Play the driver until the robot is at the task's goal.

    `publish` is a type, a topic and what makes its message from a state and a stamp. `subscribe` is
    a type, a topic and what makes the robot's input of a message.
    """
    task = mppi_dk.load_task(path)
    graph.launch("control", task=path, model=model, use_sim_time="true", wait_for_goal="false")
    heard = graph.listen(*subscribe[:2])
    steps = graph.listen(JointState, "controller/step")
    states = graph.publisher(*publish[:2], sensor_qos(5))
    clock = graph.publisher(Clock, "/clock", readers=2)
    now = 100.0

    def measure():
        nonlocal now
        now += task.dt
        clock.publish(Clock(clock=messages.stamp_at(now)))
        states.publish(publish[2](robot.state, messages.stamp_at(now)))

    timer = graph.probe.create_timer(task.dt, measure)
    graph.until(lambda: heard and steps)
    graph.probe.destroy_timer(timer)
    goal = task.state_vector(task.goal.state)
    within = 0
    for _ in range(round(30 / task.dt)):
        count = len(heard)
        measure()
        graph.until(lambda: steps and steps[-1].header.stamp == messages.stamp_at(now))
        graph.until(lambda count=count: len(heard) > count)
        robot.step(subscribe[2](heard[-1]))
        errors = goal_errors(task, robot.state, goal)
        there = all(error < task.goal.tolerance[name] for name, error in errors.items())
        if (within := (within + 1) * there) > 1 / task.dt:
            return
    pytest.fail(f"it ended with the errors {errors}")


def planar_command(message):
    return [message.twist.linear.x, message.twist.linear.y, message.twist.angular.z]


def test_a_forward_controller(graph, documented, model_file):
    def joint_states(state, stamp):
        message = JointState(name=["elbow", "shoulder"], position=state[[1, 0]].tolist())
        message.velocity = state[[3, 2]].tolist()
        message.header.stamp = stamp
        return message

    robot = make_simulation(mppi_dk.load_task("arm"))
    commands = Float64MultiArray, "forward_controller/commands", lambda message: message.data
    path = documented("forward_controller", extends="arm")
    drive(
        graph, path, model_file("arm"), robot, (JointState, "joint_states", joint_states), commands
    )


def test_a_steering_controller(graph, documented, model_file):
    def steered(message):
        speed, _, yaw_rate = planar_command(message)
        steering = math.atan(0.5 * yaw_rate / speed) if speed else 0.0
        assert abs(steering) < 0.5 + 1e-6
        return [speed, steering]

    robot = make_simulation(mppi_dk.load_task("car"))
    path = documented("steering_controller", extends="car")
    odometry = Odometry, "steering_controller/odometry", messages.odometry
    commands = TwistStamped, "steering_controller/reference", steered
    drive(graph, path, model_file("car"), robot, odometry, commands)


@pytest.mark.parametrize("twist", ["empty", "world_frame"])
def test_odometry_with_an_unusual_twist(graph, documented, model_file, twist):
    def odometry(state, stamp):
        velocity = complex(*state[3:5]) * np.exp(1j * state[2])
        told = np.array([velocity.real, velocity.imag, state[5]]) * (twist != "empty")
        return messages.odometry(np.r_[state[:3], told], stamp)

    path = documented(twist, extends="go1", goal={"state": {"x": 1, "y": 2, "yaw": 2.5}})
    robot = make_simulation(mppi_dk.load_task("go1"))
    estimated = graph.listen(JointState, "task_state")
    commands = TwistStamped, "cmd_vel", planar_command
    truth = {}

    def measured(state, stamp):
        truth[stamp.sec, stamp.nanosec] = state
        return odometry(state, stamp)

    drive(graph, path, model_file("go1"), robot, (Odometry, "odom", measured), commands)
    true = np.array([truth[each.header.stamp.sec, each.header.stamp.nanosec] for each in estimated])
    errors = np.array([each.position[3:6] for each in estimated]) - true[:, 3:]
    assert np.linalg.norm(errors) < 0.2 * np.linalg.norm(true[:, 3:])


class Autopilot:
    """A level drone that follows a velocity in the world's frame, and a yaw rate, with a lag."""

    def __init__(self):
        self._pose = np.array([0, 0, 1, 0, 0, 2.0])
        self._rates = np.zeros(6)

    @property
    def state(self):
        own = Rotation.from_euler("z", -self._pose[5]).apply(self._rates[:3])
        return np.r_[self._pose, own, self._rates[3:]]

    def step(self, command):
        self._rates += 0.15 * (np.insert(command, 3, [0, 0]) - self._rates)
        self._pose += 0.05 * self._rates
        return self.state


def test_mavros(graph, documented, tmp_path):
    goal = {"state": {"x": 2, "z": 2}, "tolerance": dict.fromkeys(["x", "y", "z", "yaw"], 0.05)}
    keys = {"dt": 0.05, "kinematics": "rigid_body", "goal": goal, "model": {"method": "arx"}}
    task = mppi_dk.load_task(path := documented("mavros", **keys))
    inputs = np.random.default_rng(0).uniform(task.low, task.high, (200, 4)).repeat(15, axis=0)
    flown = Autopilot()
    states = np.array([flown.state, *map(flown.step, inputs)])
    mppi_dk.save_model(train(task, [Episode(states, inputs)]), model := tmp_path / "m.safetensors")

    def odometry(state, stamp):
        return messages.odometry(state, stamp, "map", body=task.body)

    def velocity(message):
        linear = message.twist.linear
        return [linear.x, linear.y, linear.z, message.twist.angular.z]

    commands = TwistStamped, "mavros/setpoint_velocity/cmd_vel", velocity
    drive(
        graph,
        path,
        model,
        Autopilot(),
        (Odometry, "mavros/local_position/odom", odometry),
        commands,
    )
