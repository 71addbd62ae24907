"""The robot is where tf says, however far the odometry topic has drifted."""

import math

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.geometry.poses import placed
from mppi_dk.nav2.pose import FilteredPose, doubt_of_velocities
from mppi_dk.perception.frames import FrameGraph

DRIFT = 3.0, -1.0, 2.5


def circling(time):
    return np.array([math.sin(time), 1 - math.cos(time), math.remainder(time, math.tau), 1, 0, 1])


def link(frames, time):
    x, y, yaw = circling(time)[:3]
    pose = [x, y, 0.3, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)]
    frames.tree.add("odom", "base_link", time, pose)


@pytest.fixture
def frames():
    return FrameGraph(load_task("diff_drive"), lambda: 0.0)


@pytest.mark.parametrize("late", [0.0, 0.13, -0.07])
def test_the_pose_is_that_of_tf_whether_that_comes_early_or_late(frames, late):
    pose = FilteredPose(frames)
    for time in np.arange(1, 9, 0.05):
        link(frames, time - late)
        state = pose.correct(time, placed(circling(time), DRIFT, yaw=True), "/odom")
        assert time < 1.2 or state == pytest.approx(circling(time), abs=0.002)


def test_the_topic_carries_on_from_the_last_transform(frames):
    pose = FilteredPose(frames)
    link(frames, 1.0)
    for time in np.arange(1, 40, 0.05):
        state = pose.correct(time, placed(circling(time), DRIFT, yaw=True), "odom")
    assert state == pytest.approx(circling(time), abs=1e-6)


def test_a_state_stays_as_it_is_without_a_transform_or_a_finite_pose(frames):
    pose = FilteredPose(frames)
    link(frames, 1.0)
    assert pose.correct(1.0, circling(2), "wheels").tolist() == circling(2).tolist()
    assert pose.correct(1.1, np.full(6, np.inf), "odom").tolist() == [np.inf] * 6


@pytest.mark.parametrize(
    ("mount", "refused"),
    [
        ([0.02, 0, -0.3, 0, 0, 0, 1], False),
        ([0.3, 0, 0, 0, 0, 0, 1], True),
        ([0, 0, 0.3, 0, 0, 1, 0], True),
        ([0, 0, 0.3, 1, 0, 0, 0], True),
    ],
    ids=["below", "ahead", "backwards", "upside down"],
)
def test_the_velocities_of_a_frame_that_is_shifted_or_turned_are_refused(frames, mount, refused):
    frames.tree.add("base_link", "imu", None, mount)
    assert bool(doubt_of_velocities(frames, "imu")) == refused
