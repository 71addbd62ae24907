"""Trajectories and moving goals, from their messages to a robot's motion."""

import math

import numpy as np
import pytest
from scipy.interpolate import BPoly

from mppi_dk import Controller, load_task
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.plants import make_plant

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, Transform, Twist, Vector3
from rclpy.duration import Duration
from trajectory_msgs.msg import (
    JointTrajectory,
    JointTrajectoryPoint,
    MultiDOFJointTrajectory,
    MultiDOFJointTrajectoryPoint,
)

from mppi_dk.ros.messages import pose_message, stamp_at, write_pose
from mppi_dk.ros.navigation_inputs import NavigationInputs

JOINTS = "shoulder", "elbow"


def joints(times, *fields, names=JOINTS, start=0.0):
    """`fields` are the positions, and perhaps the velocities and the accelerations."""
    message = JointTrajectory(joint_names=names)
    message.header.stamp = stamp_at(start)
    for time, *values in zip(times, *fields, strict=True):
        point = JointTrajectoryPoint(time_from_start=Duration(seconds=time).to_msg())
        for field, row in zip(("positions", "velocities", "accelerations"), values, strict=False):
            setattr(point, field, [float(value) for value in row])
        message.points.append(point)
    return message


def poses(times, rows, frame="odom", start=0.0):
    message = MultiDOFJointTrajectory(joint_names=["base"])
    message.header.stamp = stamp_at(start)
    message.header.frame_id = frame
    for time, row in zip(times, rows, strict=True):
        write_pose(transform := Transform(), row)
        due = Duration(seconds=time).to_msg()
        message.points.append(
            MultiDOFJointTrajectoryPoint(transforms=[transform], time_from_start=due)
        )
    return message


class Desk:
    """What the node does round a step, for a robot that stays where the test puts it."""

    def __init__(self, name, **overrides):
        small = {"backend": "numpy", "samples": 2, "horizon": 4, "refine": False}
        self.task = load_task(name, {"mppi": small, "observer": {"enabled": False}} | overrides)
        self.controller = Controller(self.task, make_plant(self.task))
        self.time = 100.0
        self.state = np.zeros(len(self.task.states))
        self.frames = FrameGraph(self.task, lambda: self.time)
        self.inputs = NavigationInputs(self.frames, "map", self.task.ros.timeouts)

    def send(self, message):
        self.inputs.on_trajectory(self.task, message)
        return self.step(0)

    def step(self, elapsed, obeyed=True):
        """Gives the state that the controller was asked to be in."""
        self.time += elapsed
        self.inputs.state = self.state
        self.inputs.stamp = self.time
        if self.task.body.has_pose:
            self.frames.on_state(self.time, self.state)
        assert self.inputs.update(self.controller, "odom") is None
        self.controller.skip(self.state)
        if playback := self.inputs.playback:
            playback.keep_time(self.controller, self.time, obeyed)
        return self.wanted(0)[0]

    def wanted(self, *ahead):
        if trajectory := self.controller.trajectory:
            return trajectory.ahead(np.array(ahead), np.arange(len(self.state)))
        return self.controller.goal[None]

    def localise(self, x, y, yaw):
        turn = [0, 0, math.sin(yaw / 2), math.cos(yaw / 2)]
        self.frames.tree.add("odom", "map", None, [x, y, 0, *turn], self.time)


@pytest.fixture
def arm():
    return Desk("arm")


@pytest.mark.parametrize("orders", [1, 2, 3])
def test_points_are_joined_by_lines_cubics_or_quintics_from_the_present_state(arm, orders):
    arm.state = np.array([0.1, -0.2, 0.3, 0.4])
    values = np.random.default_rng(0).uniform(-1, 1, (3, orders, 2))
    arm.send(joints([0.5, 1.3, 2.0], *values.transpose(1, 0, 2)))
    start = np.array([[0.1, -0.2], [0.3, 0.4], [0, 0]])[:orders]
    spline = BPoly.from_derivatives([0, 0.5, 1.3, 2.0], [start, *values])
    times = np.arange(0, 2, 0.02)
    assert arm.wanted(*times)[:, :2] == pytest.approx(spline(times), abs=1e-6)
    assert arm.wanted(0.9)[0, 2:] == pytest.approx(spline(0.9, 1), abs=0.02)
    assert arm.controller.goal == pytest.approx([*values[-1, 0], 0, 0])


def test_joints_go_by_the_drivers_names_in_any_order():
    arm = Desk("arm", ros={"joints": {"shoulder": "pan"}})
    arm.send(joints([1], [[0.5, 0.2]], names=["elbow", "pan"]))
    assert arm.controller.goal[:2] == pytest.approx([0.2, 0.5])


def test_a_joint_that_wraps_goes_the_short_way_to_the_first_point_and_then_as_told(arm):
    arm.state[0] = 3.0
    arm.send(joints([1, 2], [[-3, 0], [2, 0]]))
    assert np.diff(arm.wanted(0, 1, 2)[:, 0]) == pytest.approx([2 * math.pi - 6, 5])


def test_points_that_are_past_by_the_stamp_are_left_out(arm):
    arm.send(joints([1, 2, 3], [[-1, 0], [1, 0], [2, 0]], start=arm.time - 1.5))
    assert arm.wanted(0, 0.24, 0.5, 1.5)[:, 0] == pytest.approx([0, 0.48, 1, 2])


def test_a_later_stamp_holds_the_robot_or_keeps_the_old_trajectory_until_then(arm):
    arm.send(joints([2], [[2, 0]], start=arm.time + 1))
    assert arm.wanted(0.5, 1, 2)[:, 0] == pytest.approx([0, 0, 1])
    arm.time += 0.02
    arm.send(joints([1], [[0, 0]], start=102))
    assert arm.wanted(*np.array([101, 101.5, 102, 102.5]) - arm.time)[:, 0] == pytest.approx(
        [0, 0.5, 1, 0.5]
    )


def test_it_keeps_to_the_stamps_and_pauses_while_the_robot_is_not_driven(arm):
    arm.send(joints([2], [[2, 0]]))
    assert [arm.step(0.0215)[0] for _ in range(20)][-1] == pytest.approx(0.43)
    assert arm.step(5.0)[0] == pytest.approx(0.43)
    assert arm.step(0.02, obeyed=False)[0] == pytest.approx(0.43)
    assert arm.step(0.02)[0] == pytest.approx(0.45)


def test_a_stop_before_its_start_does_not_delay_it(arm):
    arm.inputs.on_trajectory(arm.task, joints([2], [[2, 0]], start=103))
    arm.step(1.0)
    arm.step(1.0)
    arm.step(0.1, obeyed=False)
    assert arm.wanted(0.9, 1.9)[:, 0] == pytest.approx([0, 1])
    assert arm.step(60.0)[0] == pytest.approx(0)
    assert arm.step(0.02)[0] == pytest.approx(0.02)


def test_a_trajectory_of_years_takes_little_memory(arm):
    arm.send(joints([1, 1e9], [[1, 0], [2, 0]]))
    assert len(arm.controller.trajectory.times) < 10_000
    assert arm.wanted(1)[0, 0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (joints([1], [[1, 1]], names=["shoulder", "wrist"]), "got shoulder, wrist"),
        (joints([1], [[1]], names=["elbow"]), "expected the joints shoulder, elbow"),
        (joints([1, 2], [[1, 1], [1]]), "point 1 has 1 positions, not 2"),
        (joints([1], [[1, 1]], [[1]]), "point 0 has 1 velocities"),
        (joints([1, 1], [[1, 1], [2, 2]]), "point 1 is no later"),
        (joints([1], [[1, math.nan]]), "point 0 is not finite"),
        (joints([1], [[1, 1]], start=90), "it ended 9 s ago"),
        (poses([1], [[1, 1, 0]]), "takes a JointTrajectory"),
    ],
)
def test_a_bad_trajectory_is_rejected_and_the_old_one_goes_on(arm, message, words):
    arm.send(joints([2], [[2, 0]]))
    arm.inputs.on_trajectory(arm.task, message)
    assert words in arm.inputs.rejection
    assert arm.step(0.02)[0] == pytest.approx(0.02)
    arm.send(joints([1], [[0, 0]]))
    assert not arm.inputs.rejection


def test_a_trajectory_in_the_map_moves_with_it_and_keeps_its_progress():
    base = Desk("go1")
    base.localise(0, 0, math.pi / 2)
    message = poses([1, 2], [[1, 0, 0], [2, 0, 0]], "map")
    for point in message.points:
        point.velocities.append(Twist(linear=Vector3(x=1.0)))
    base.send(message)
    assert base.wanted(1.25)[0] == pytest.approx([0, 1.25, math.pi / 2, 1, 0, 0], abs=1e-6)
    for _ in range(6):
        base.step(0.2)
    base.localise(0.5, 0, 0)
    assert base.step(0.05)[:3] == pytest.approx([1.75, 0, 0], abs=1e-6)
    for _ in range(6):
        base.step(0.2)
    base.localise(0.6, 0, 0)
    assert base.step(0.05)[:3] == pytest.approx([2.6, 0, 0], abs=1e-6)
    assert base.controller.trajectory is None


def test_a_drone_takes_the_height_and_the_heading_from_a_frame_that_points_down():
    drone = Desk("drone")
    drone.frames.tree.add("odom", "ned", None, [0, 0, 0, 1, 0, 0, 0], drone.time)
    drone.send(poses([2], [[1, 2, -3, 0, 0, 0.5]], "ned"))
    assert drone.wanted(1)[0, :6] == pytest.approx([0.5, -1, 1.5, 0, 0, -0.25])


def stream(desk, goals, frame="odom"):
    """Sends them at 10 Hz. Gives how far beyond each the controller's goal is a step later."""
    leads = []
    for goal in goals:
        desk.inputs.on_goal(pose_message(goal, stamp_at(desk.time), frame))
        first = desk.step(0)
        leads.append((desk.step(0.05) - first)[:3])
        desk.time += 0.05
    return np.array(leads)


def test_a_goal_that_keeps_coming_moves_on_until_it_ceases():
    base = Desk("go1")
    base.localise(0, 0, math.pi / 2)
    leads = stream(base, np.outer(range(8), [0.05, 0, 0.02]), "map")
    assert not leads[:2].any()
    assert leads[2:] == pytest.approx(np.tile([0, 0.025, 0.01], (6, 1)), abs=1e-6)
    assert base.step(0.2)[:3] == pytest.approx([0, 0.35, math.pi / 2 + 0.14])


def test_a_goal_that_leaps_or_jitters_gets_no_velocity():
    assert not stream(Desk("go1"), np.repeat([[1, 0, 0], [3, 1, 2], [0, 0, 0]], [1, 8, 8], 0)).any()
    jitter = np.random.default_rng(0).normal(0, 0.01, (40, 3))
    assert np.mean(stream(Desk("go1"), jitter).any(axis=1)) < 0.1


def test_a_goal_seen_from_a_moving_robot_stands_still():
    base = Desk("go1")
    for x in np.arange(0, 0.5, 0.05):
        base.state[0] = x
        (lead,) = stream(base, [[2 - x, 0, 0]], "base_link")
        assert lead == pytest.approx(0, abs=1e-6)


def test_a_drones_goal_climbs_on():
    leads = stream(Desk("drone"), np.outer(range(4), [0, 0, 0.1, 0, 0, 0]))
    assert leads[-1] == pytest.approx([0, 0, 0.02])


def test_an_arm_follows_the_topic_and_an_empty_trajectory_stops_it(graph, driven):
    robot = driven("arm")
    topic = graph.publisher(JointTrajectory, "trajectory")
    start = robot.now
    times = np.arange(2, 40, 0.25)
    wave = np.c_[0.3 * np.sin(times), 1 + 0.3 * np.cos(times)]
    rates = np.c_[0.3 * np.cos(times), -0.3 * np.sin(times)]
    topic.publish(joints(times, wave[:, ::-1], rates[:, ::-1], names=JOINTS[::-1], start=start))
    stamps, states = robot.between(start + 3, start + 6)
    assert states[:, 0] == pytest.approx(0.3 * np.sin(stamps - start), abs=0.02)
    assert states[:, 1] == pytest.approx(1 + 0.3 * np.cos(stamps - start), abs=0.02)

    topic.publish(joints([1], [[0, 0]], names=["left", "right"]))
    robot.until(lambda: "rejected a trajectory: expected the joints" in graph.output)
    topic.publish(JointTrajectory())
    robot.says("waiting for a goal")
    _, states = robot.between(robot.now + 1, robot.now + 3)
    assert np.ptp(states[:, :2], axis=0).max() < 0.05


def test_a_base_keeps_a_trajectorys_time_and_then_keeps_up_with_a_walker(graph, driven):
    robot = driven("go1")
    topic = graph.publisher(MultiDOFJointTrajectory, "trajectory")
    goals = graph.publisher(PoseStamped, "goal_pose")
    start = robot.now
    topic.publish(poses([3, 13], [[0, 0, 0], [3, 0, 0]], start=start))
    stamps, states = robot.between(start + 5, start + 12)
    assert states[:, 0] == pytest.approx(0.3 * (stamps - start - 3), abs=0.03)

    start = robot.now
    lags = []
    for _ in range(60):
        walker = 3 + 0.5 * (robot.now - start)
        goals.publish(pose_message([walker, 0, 0], stamp_at(robot.now), "odom"))
        lags.append(walker - robot.rows[-1][1])
        robot.between(0, robot.now + 0.099)
    assert np.median(np.abs(lags[30:])) < 0.03
    robot.says("arrived")
    assert robot.simulation.state[0] == pytest.approx(walker, abs=0.03)
