"""The plain controller's actions, with real action clients."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.duration import Duration
from std_msgs.msg import Bool

from mppi_dk.ros.messages import pose_message, read_pose, seconds, stamp_at
from mppi_dk.ros.node import LATCHED
from mppi_dk.ros.trajectories import write_trajectory

pytestmark = pytest.mark.nav2

SUCCEEDED = GoalStatus.STATUS_SUCCEEDED
ABORTED = GoalStatus.STATUS_ABORTED
CANCELED = GoalStatus.STATUS_CANCELED


class Client:
    def __init__(self, robot, kind, name):
        self.robot = robot
        self.kind = kind
        self.feedback = []
        self._client = ActionClient(robot.graph.probe, kind, name)
        robot.graph.until(self._client.server_is_ready)

    def send(self, **fields):
        """The goal's handle, with the future of its `outcome`."""
        self.feedback.clear()
        goal = self.kind.Goal(**fields)
        handle = self.robot.graph.answer(
            lambda: self._client.send_goal_async(
                goal, lambda got: self.feedback.append(got.feedback)
            )
        )
        handle.outcome = handle.get_result_async()
        return handle

    def finish(self, handle):
        self.robot.until(handle.outcome.done)
        return handle.outcome.result().status, handle.outcome.result().result

    def run(self, **fields):
        return self.finish(self.send(**fields))

    def stays(self):
        """Whether the robot keeps its place, once it has had a second to stop."""
        _, states = self.robot.between(self.robot.now + 1, self.robot.now + 2)
        return np.ptp(states[:, :2], axis=0).max() < 0.03


@pytest.fixture
def arm(driven):
    from control_msgs.action import FollowJointTrajectory

    robot = driven("arm")
    client = Client(robot, FollowJointTrajectory, "controller/follow_joint_trajectory")
    client.move = lambda time, *angles, start=0.0: write_trajectory(
        robot.task, np.array([time]), np.array([angles]), start
    )
    return client


@pytest.fixture
def base(driven):
    from nav2_msgs.action import NavigateToPose

    return Client(driven("go1", set="goal.patience=3"), NavigateToPose, "navigate_to_pose")


def pose(*values, frame="odom"):
    return pose_message(values, stamp_at(0), frame)


def tolerance(name, **limits):
    from control_msgs.msg import JointTolerance

    return [JointTolerance(name=name, **limits)]


def test_an_arm_executes_a_plan_in_its_time_and_within_its_tolerances(arm):
    started = arm.robot.now
    limits = {"path_tolerance": tolerance("elbow", position=0.2)}
    limits["goal_tolerance"] = tolerance("shoulder", position=0.01)
    status, result = arm.run(trajectory=arm.move(3, 0.5, 0.2), **limits)
    assert (status, result.error_code) == (SUCCEEDED, result.SUCCESSFUL), result.error_string
    last = arm.feedback[-1]
    assert 3 <= seconds(last.desired.time_from_start) < 3.5  # MoveIt's usual patience.
    assert arm.robot.now - started >= 3
    assert last.actual.positions[0] == pytest.approx(0.5, abs=0.01)

    midway = next(each for each in arm.feedback if seconds(each.desired.time_from_start) >= 1.5)
    assert midway.joint_names == ["shoulder", "elbow"]
    assert list(midway.desired.positions) == pytest.approx([0, 0.6], abs=0.03)
    missing = np.subtract(midway.desired.positions, midway.actual.positions)
    assert list(midway.error.positions) == pytest.approx(missing)
    assert arm.stays()

    too_fast = arm.move(0.1, -1.5, 0.2)
    status, result = arm.run(
        trajectory=too_fast, path_tolerance=tolerance("shoulder", position=0.1)
    )
    assert (status, result.error_code) == (ABORTED, result.PATH_TOLERANCE_VIOLATED)
    assert "position of shoulder is off" in result.error_string
    assert arm.stays()
    assert arm.robot.simulation.state[0] > 0

    brief = Duration(seconds=0.1).to_msg()
    status, result = arm.run(trajectory=too_fast, goal_time_tolerance=brief)
    assert (status, result.error_code) == (ABORTED, result.GOAL_TOLERANCE_VIOLATED)

    lifted = [*tolerance("shoulder", position=-1.0, velocity=-1.0)]
    lifted += tolerance("elbow", position=-1.0, velocity=-1.0)
    status, _ = arm.run(trajectory=too_fast, goal_time_tolerance=brief, goal_tolerance=lifted)
    assert status == SUCCEEDED


def test_an_arms_goal_outlasts_bad_ones_and_ends_by_a_newer_one_or_a_cancel(arm):
    first = arm.send(trajectory=arm.move(60, 1.5, 1))
    arm.robot.until(lambda: arm.feedback)
    strange = arm.move(1, 0, 0)
    strange.joint_names = ["shoulder", "wrist"]
    codes = arm.kind.Result
    for code, fields in [
        (codes.INVALID_JOINTS, {"trajectory": strange}),
        (codes.INVALID_JOINTS, {"path_tolerance": tolerance("wrist")}),
        (codes.OLD_HEADER_TIMESTAMP, {"trajectory": arm.move(1, 0, 0, start=50.0)}),
        (codes.INVALID_GOAL, {"trajectory": arm.move(1, 0, np.nan)}),
        (codes.INVALID_GOAL, {"trajectory": type(strange)()}),
        (codes.INVALID_GOAL, {"goal_tolerance": tolerance("elbow", position=-0.5)}),
    ]:
        status, result = arm.run(**{"trajectory": arm.move(1, 0, 0)} | fields)
        assert (status, result.error_code) == (ABORTED, code), result.error_string
    assert not first.outcome.done()

    second = arm.send(trajectory=arm.move(10, 2.5, 1))
    status, result = arm.finish(first)
    assert (status, result.error_string) == (ABORTED, "preempted by a new goal")
    arm.robot.until(lambda: arm.robot.simulation.state[0] > 0)
    second.cancel_goal_async()
    assert arm.finish(second)[0] == CANCELED
    assert arm.stays()


def test_a_patrol_arrives_at_each_pose_and_can_be_cancelled(base):
    for waypoint in (1, 0, 0), (1, 1, 1.5), (1, 1, 1.5):
        status, result = base.run(pose=pose(*waypoint))
        assert (status, result.error_code) == (SUCCEEDED, 0)
        assert base.robot.simulation.state[:3] == pytest.approx(waypoint, abs=0.05)

    far = base.send(pose=pose(1, 21, 1.5))
    base.robot.until(lambda: base.feedback and base.feedback[-1].distance_remaining < 19)
    last = base.feedback[-1]
    assert read_pose(last.current_pose.pose)[1] == pytest.approx(2, abs=0.2)
    assert 1 < seconds(last.navigation_time) < 5
    assert 15 < seconds(last.estimated_time_remaining) < 60
    far.cancel_goal_async()
    assert base.finish(far)[0] == CANCELED
    assert base.stays()


def test_a_goal_that_is_no_longer_pursued_is_aborted_with_the_cause(base, graph):
    def aborted(handle):
        status, result = base.finish(handle)
        assert (status, bool(result.error_code)) == (ABORTED, True)
        return result.error_msg

    assert "not finite" in aborted(base.send(pose=pose(np.nan, 0, 0)))
    assert "no transform" in aborted(base.send(pose=pose(1, 0, 0, frame="attic")))

    far = base.send(pose=pose(50, 0, 0))
    graph.publisher(PoseStamped, "goal_pose").publish(pose(0, 0, 0))
    assert "preempted" in aborted(far)

    far = base.send(pose=pose(50, 0, 0))
    armed = graph.publisher(Bool, "armed", LATCHED)
    armed.publish(Bool(data=True))
    armed.wait_for_all_acked()
    base.robot.between(0, base.robot.now + 1)
    armed.publish(Bool(data=False))
    assert "disarmed" in aborted(far)

    far = base.send(pose=pose(50, 0, 0))
    base.robot.until(lambda: base.feedback)
    base.robot.process.send_signal(signal.SIGINT)
    graph.until(far.outcome.done)
    assert "shut down" in aborted(far)
    assert base.robot.process.wait() == 0


def test_the_manuals_patrol_runs(base):
    page = (Path(__file__).parents[2] / "docs" / "nodes.md").read_text()
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    with subprocess.Popen([sys.executable, "-c", code]) as patrol:
        try:
            base.robot.until(lambda: patrol.poll() is not None)
        finally:
            patrol.kill()
    assert patrol.returncode == 0
    places = np.array(base.robot.rows)[:, 1:3]
    assert np.hypot(*(places - [1, 1]).T).min() < 0.03
    assert places[-1] == pytest.approx([0, 0], abs=0.03)
