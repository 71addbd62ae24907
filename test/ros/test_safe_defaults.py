"""`control.launch.xml` with its defaults, on an arm and a drone that the test stands in for."""

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.plants import make_simulation

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from mppi_dk.ros import messages


class Robot:
    """A plant that moves a period for each command, and stands while none come."""

    def __init__(self, graph, name, measure=None, **arguments):
        self.graph, self.task, self.time = graph, load_task(name), 100.0
        self.simulation, self._measure = make_simulation(self.task), measure or self._as_simulated
        graph.launch("control", task=name, baseline="true", use_sim_time="true", **arguments)
        self.commands = []
        graph.probe.create_subscription(JointState, "cmd_effort", self._on_command, 100)
        self._clock = graph.publisher(Clock, "/clock", readers=2)
        self._states = graph.publisher(messages.source_type(self.task), self.task.ros.source)
        self._timer = graph.probe.create_timer(0.2, self._tell)

    def steps(self, count):
        end = len(self.commands) + count
        self.graph.until(lambda: len(self.commands) >= end)
        return self.simulation.state

    def _as_simulated(self, state, stamp):
        return [messages.measurement(self.task, state, stamp, "odom")]

    def _on_command(self, message):
        self.commands.append(message.effort)
        self.simulation.step(message.effort)
        self._timer.reset()
        self._tell()

    def _tell(self):
        self.time += self.task.dt
        stamp = messages.stamp_at(self.time)
        self._clock.publish(Clock(clock=stamp))
        for message in self._measure(self.simulation.state, stamp):
            self._states.publish(message)


def one_by_one(state, stamp):
    """Under other names, in another order, and with a gripper's in between."""
    joints = ("j2", state[1], state[3]), ("finger", 0.1, 0.0), ("j1", state[0], state[2])
    for name, position, velocity in joints:
        message = JointState(name=[name], position=[position], velocity=[velocity])
        message.header.stamp = stamp
        yield message


def test_an_arm_waits_for_a_goal_and_moves_only_the_joint_that_it_names(graph):
    arm = Robot(graph, "arm", one_by_one, set="ros.joints.shoulder=j1 ros.joints.elbow=j2")
    states = graph.listen(JointState, "task_state")
    graph.says("controller", "waiting for a goal")
    graph.until(lambda: len(states) > 3)
    assert not arm.commands
    assert graph.set_parameter("controller", "goal.state.shoulder", 0.0).successful
    assert arm.steps(150)[:2] == pytest.approx([0, 1], abs=0.05)
    assert graph.set_parameter("controller", "goal.state.elbow", 0.5).successful
    assert arm.steps(150)[:2] == pytest.approx([0, 0.5], abs=0.05)


def test_joints_of_other_names_are_refused_with_the_way_to_map_them(graph):
    graph.node("state_estimator", task="arm")
    states, joints = (
        graph.listen(JointState, "task_state"),
        graph.publisher(JointState, "joint_states"),
    )
    message = JointState(name=["j2", "j1"], position=[1.0, 2.0], velocity=[0.0, 0.0])
    graph.probe.create_timer(0.02, lambda: joints.publish(message))
    refusal = graph.says("state_estimator", "no joint named shoulder, elbow")["message"]
    assert "j2, j1" in refusal and "ros: {joints: {shoulder: NAME, elbow: NAME}}" in refusal
    assert not states


def test_a_drone_hovers_through_a_refused_goal_and_when_it_is_disabled(graph):
    drone = Robot(graph, "drone")
    goals, start = graph.publisher(PoseStamped, "goal_pose"), drone.simulation.state[:6].copy()
    goals.publish(messages.pose_message(start, messages.stamp_at(0), "odom"))
    drone.steps(20)
    goals.publish(messages.pose_message([9, 9, 9, 0, 0, 0], messages.stamp_at(0), "nowhere"))
    graph.says("controller", "refused")
    assert drone.steps(100)[:6] == pytest.approx(start, abs=0.05)
    assert graph.set_parameter("controller", "enabled", False).successful
    assert drone.steps(100)[:6] == pytest.approx(start, abs=0.05)


def test_two_publishers_of_odometry_are_refused_until_one_leaves(graph):
    graph.node("state_estimator", task="go1")
    states = graph.listen(JointState, "task_state")
    first, second = (graph.publisher(Odometry, "odom") for _ in range(2))
    message = messages.odometry(np.zeros(6), messages.stamp_at(0))
    graph.probe.create_timer(0.05, lambda: first.publish(message))
    graph.says("state_estimator", "/odom is published by /probe and /probe")
    graph.until(lambda: states and np.isnan(states[-1].position).all())
    graph.probe.destroy_publisher(second)
    graph.until(lambda: np.isfinite(states[-1].position).all())
