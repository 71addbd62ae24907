"""Scans and clouds become points on the floor plan, or a reason to stop."""

import array
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mppi_dk import load_task
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.ranges import Source
from mppi_dk.perception.sensor import RangeSensor

pytest.importorskip("rclpy")

from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from mppi_dk.ros.messages import stamp_at
from mppi_dk.ros.sensors import on_cloud, on_scan

OUTLINE = np.array([[0.4, 0.2], [-0.4, 0.2], [-0.4, -0.2], [0.4, -0.2]])
OPTICAL = 0.3, 0, 0.5, -math.pi / 2, 0, -math.pi / 2


class Rig:
    def __init__(self, mount=(0, 0, 0.2, 0, 0, 0), required=False):
        self.time = 100.0
        task = load_task("go1", {"ros": {"mounts": {"sensor": list(mount)}}})
        self.frames = FrameGraph(task, lambda: self.time)
        self.sensor = RangeSensor(Source("scan", required=required), self.frames)

    def look(self, pose=(0, 0, 0), seconds=0.0):
        self.time += seconds
        self.frames.on_state(self.time, pose)
        return self.sensor.look("odom", OUTLINE)

    def scan(self, ranges, stamp=None, frame="sensor", **fields):
        usual = {"angle_increment": math.pi / 4, "range_min": 0.1, "range_max": 8.0}
        message = LaserScan(ranges=array.array("f", ranges), **usual | fields)
        message.header.frame_id, message.header.stamp = frame, stamp_at(stamp or self.time)
        on_scan(self.sensor, message)

    def cloud(self, points, kind="<f4", cut=0):
        """In two rows, with a field before x, and padding after each point and each row."""
        size, width = int(kind[-1]), len(points) // 2
        rows = np.zeros((2, width + 1, 5), kind)
        rows[:, :width, 1:4] = np.reshape(points, (2, width, 3))
        message = PointCloud2(height=2, width=width, is_bigendian=kind[0] == ">")
        message.point_step, message.row_step = 5 * size, 5 * size * (width + 1)
        message.fields = [
            PointField(name=name, offset=size * index, datatype=6 + size // 4, count=1)
            for index, name in enumerate(["intensity", "x", "y", "z"])
        ]
        message.data = array.array("B", rows.tobytes()[cut:])
        message.header.frame_id, message.header.stamp = "sensor", stamp_at(self.time)
        on_cloud(self.sensor, message)

    @property
    def doubt(self):
        return self.sensor.doubt.message if self.sensor.doubt else ""


def same(found, expected, within=1e-4):
    gaps = np.linalg.norm(found[:, None, :2] - np.reshape(expected, (-1, 2)), axis=-1)
    return len(found) == len(expected) and (gaps.min(axis=0) < within).all()


def test_each_kind_of_range_is_an_obstacle_or_a_failed_reading():
    rig = Rig((0.35, 0, 0.2, 0, 0, 0))
    #        too near   invalid   hit  zero  body  short  beyond  none
    rig.scan([-math.inf, math.nan, 2.0, 0.0, 0.5, 0.05, 9.0, math.inf])
    view = rig.look()
    assert same(view.hits, [[0.45, 0], [0.35, 2]])
    assert not len(view.clear) and len(view.no_return) == 5
    assert view.sensor == pytest.approx([0.35, 0])


@pytest.mark.parametrize("height", [-0.2, 0, 2.5])
def test_an_upside_down_lidar_sees_left_as_right_at_any_height(height):
    rig = Rig((0, 0, height, math.pi, 0, 0))
    rig.scan([3.0, math.nan, 2.0])
    assert same(rig.look().hits, [[3, 0], [0, -2]])


def test_a_lidar_that_looks_down_takes_the_floor_for_free():
    rig = Rig((0, 0, 0.5, 0, math.pi / 6, 0))
    rig.scan([1.0, 0.8])
    view = rig.look()
    assert view.clear[0] == pytest.approx([0.75**0.5, 0, 0], abs=1e-4)
    assert same(view.hits, view.clear[1:, :2])


def test_a_scan_waits_for_the_poses_of_its_own_moments():
    """A robot that turns at 2 rad/s in a round room sweeps one post in each eighth of its scan."""
    rig, times = Rig(), 0.02 + 0.01 * np.arange(8)
    rig.scan([3.0] * 8, 100.02, time_increment=0.01)
    assert rig.look() is None
    assert rig.look((0, 0, 0.1), 0.05) is None
    assert not rig.doubt
    angles = np.arange(8) * math.pi / 4 + 2 * times
    expected = 3 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert same(rig.look((0, 0, 0.2), 0.05).hits, expected, within=0.01)


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
def test_a_depth_camera_s_floor_ceiling_gaps_and_body_are_left_out(kind):
    box, behind, floor, ceiling, body = (
        (2, 1, 0.3),
        (3.7, 2, 0.3),
        (1, 0, 0),
        (2, 0, 2.5),
        (0.35, 0, 0.3),
    )
    seen = np.subtract([box, behind, floor, ceiling, body], OPTICAL[:3])
    points = Rotation.from_euler("xyz", OPTICAL[3:]).inv().apply(seen)
    rig = Rig(OPTICAL)
    rig.cloud([*points, [math.nan] * 3, [0, 0, math.inf], [0, 0, 0]], kind)
    assert same(rig.look((1, 0, math.pi / 2)).hits, [[0, 2]])


def test_a_large_cloud_is_thinned_without_losing_a_ring():
    angles = np.repeat(np.linspace(0, math.tau, 4096), 64)
    heights = np.tile(np.where(np.arange(64) == 7, 0.1, -0.2), 4096)
    rig = Rig()
    rig.cloud(np.column_stack([3 * np.cos(angles), 3 * np.sin(angles), heights]))
    assert 500 < len(rig.look().hits) <= 1440


@pytest.mark.parametrize(
    ("send", "words"),
    [
        (lambda rig: None, "nothing new for 1 s"),
        (lambda rig: rig.scan([2.0], 100.0), "nothing new for 1 s"),
        (lambda rig: rig.scan([2.0], rig.time + 50), "stamp is later"),
        (lambda rig: rig.scan([2.0], rig.time - 3), "stamp is over 1 s old"),
        (lambda rig: rig.scan([math.nan, 0.0]), "Is the sensor covered"),
        (lambda rig: rig.scan([2.0], range_max=0.0), "range_max"),
        (lambda rig: rig.scan([2.0], frame="laser"), "ros.mounts"),
        (lambda rig: rig.cloud(np.full((2, 3), math.nan)), "Is the sensor covered"),
        (lambda rig: rig.cloud(np.ones((4, 3)), cut=60), "cannot hold its 4 points"),
    ],
)
def test_a_sensor_that_gives_nothing_usable_stops_the_robot_until_it_recovers(send, words):
    rig = Rig()
    rig.scan([2.0])
    assert rig.look()
    for tick in range(1, 5):
        rig.time += 0.3
        send(rig)
        assert rig.look() is None
        assert (words in rig.doubt) is (tick == 4)
    rig.time += 0.1
    rig.scan([2.0])
    assert rig.look()
    assert not rig.doubt


def test_only_a_sensor_that_the_task_names_is_waited_for():
    assert not Rig().doubt
    assert "nothing has come yet" in Rig(required=True).doubt
