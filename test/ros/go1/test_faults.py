"""Faults while the controller walks the robot to a far goal. The emulated robot keeps its last
command for ever, so it stands only if it was told to."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry

from mppi_dk.ros.messages import pose_message, seconds, stamp_at

FAR = "goal.state.x=500"


@pytest.fixture
def walking(go1, model_file):
    go1.launch(model=model_file("go1"), set=FAR)
    go1.walks()
    return go1


def test_a_bad_link_is_ridden_out_or_stops_the_robot_until_it_is_armed_and_sent_again(
    walking, graph
):
    odometry = graph.listen(Odometry, "odom")
    walking.set(packet_loss=0.3)
    assert walking.let_pass(4) > 2.4
    walking.set(packet_loss=0.0, corruption=0.3)
    assert walking.let_pass(4) > 2.4
    report = graph.says("go1_bridge", "armed")
    assert report["armed"] == "True" and int(report["damaged_states"]) > 0
    assert np.abs(np.diff([each.pose.pose.position.x for each in odometry])).max() < 0.25

    walking.set(corruption=0.0, packet_loss=1.0)
    graph.says("go1_bridge", "disarmed: the link is down")
    assert walking.let_pass(1) > 0.5  # No software can stop a robot that it cannot reach.
    walking.set(packet_loss=0.0)
    assert walking.stands()
    goals = graph.publisher(PoseStamped, "goal_pose", readers=2)
    assert walking.arm().success
    graph.says("controller", "waiting for a goal")
    assert walking.let_pass(2) < 0.002
    goals.publish(pose_message([500, 0, 0], stamp_at(walking.now), "odom"))
    walking.walks()

    # Even the briefest disarming ends the goal.
    assert walking.arm(False).success and walking.arm().success
    assert walking.stands()


def test_the_velocity_is_zero_within_a_quarter_second_of_a_killed_controller(walking, graph):
    commands, applied = (graph.listen(TwistStamped, name) for name in ("cmd_vel", "cmd_applied"))
    graph.until(lambda: commands and applied)
    walking.kill("controller")
    assert walking.stands()
    stop = next(each for each in applied if each.twist == TwistStamped().twist)
    assert 0 < seconds(stop.header.stamp) - seconds(commands[-1].header.stamp) <= 0.25


def test_a_killed_estimator_stops_the_robot_and_nan_in_its_place_does_not_start_it(walking, graph):
    from sensor_msgs.msg import JointState

    from mppi_dk.task import PLANAR

    walking.kill("state_estimator")
    graph.says("controller", "no state")
    assert walking.stands()
    states = graph.publisher(JointState, "task_state")
    broken = JointState(name=PLANAR, position=[math.nan] * 6)
    graph.probe.create_subscription(Odometry, "odom", lambda _: states.publish(broken), 1)
    graph.says("controller", "NaN")
    assert walking.let_pass(1) < 0.002


def test_a_robot_on_accelerations_does_not_coast_on_when_the_estimator_is_killed(go1, graph):
    go1.launch(task="go1-paper", baseline="true", set="goal.state.x=20", rate=20)
    go1.walks()
    go1.kill("state_estimator")
    assert go1.stands()
