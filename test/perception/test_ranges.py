"""Scans and clouds, from their messages' numbers to the points that are remembered."""

import math

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.nav2.layers import Observation
from mppi_dk.navigation.world.points import PointMemory
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.ranges import cloud_sweep, scan_sweep, sources_of
from mppi_dk.perception.sensor import RangeSensor

OUTLINE = np.array([[0.2, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.2, -0.2]])
HEIGHT = 0.5
"""The sensor's, above the robot's frame."""
RANGE_MAX = 8.0
MEMORY = 10.0
FAILURES = [math.inf, RANGE_MAX, 65.5, math.nan, 0.0]


class Robot:
    """It faces along x, and has one sensor: the task's scan, or else the given source."""

    def __init__(self, source=None, pitch=0.0, **ros):
        mounts = {"sensor": [0, 0, HEIGHT, 0, pitch, 0]}
        task = load_task("diff_drive", {"ros": {"mounts": mounts, "clouds": []} | ros})
        self.x = 0.0
        self.time = 100.0
        self.frames = FrameGraph(task, lambda: self.time)
        self.sensor = RangeSensor(source or sources_of(task)[0], self.frames)
        self.memory = PointMemory()

    def scan(self, ranges):
        """A ray each degree, from straight ahead on."""
        limits = 0.0, math.radians(1), 0.1, RANGE_MAX
        self._take("sensor", lambda: scan_sweep(ranges, *limits, self.sensor.source.inf_is_valid))

    def cloud(self, points, frame="sensor"):
        """The points are given in odom, and sent in the frame."""
        origin = {"sensor": (self.x, 0, HEIGHT), "base_link": (self.x, 0, 0)}.get(frame, 0)
        self._take(frame, lambda: cloud_sweep(np.subtract(points, origin)))

    def _take(self, frame, read):
        self.time += 1
        self.memory.wait(1)
        self.frames.on_state(self.time, (self.x, 0, 0))
        self.sensor.receive(frame, self.time, 0, read)
        if view := self.sensor.look("odom", OUTLINE):
            self.memory.see("sensor", view, 0, MEMORY)

    def remembers(self, x, y=0.0):
        return bool((np.hypot(*(self.memory.points - [x, y]).T) < 0.06).any())


def camera(**ros):
    return Robot(scans=[], clouds=["points"], **ros)


def room(ahead):
    """The ranges in a round room, with other ones straight ahead."""
    return np.concatenate([[ahead], np.full(359, 5.0)])


def depth_image(x, *boards, step=0.005):
    """What a camera at x sees of the floor and of boards across the way, each (x, bottom, top).

    Its view reaches 0.4 rad up and down, and 4 m far.
    """
    slopes = np.tan(np.arange(-0.4, 0.4, step) + step / 3)
    depths = np.where(slopes < 0, -HEIGHT / slopes, math.inf)
    for place, bottom, top in boards:
        heights = HEIGHT + slopes * (place - x)
        met = (bottom <= heights) & (heights <= top)
        depths = np.where(met, np.minimum(depths, place - x), depths)
    depths = np.where(depths < 4, depths, math.nan)
    columns = [
        np.column_stack([x + depths, aside * depths, HEIGHT + slopes * depths])
        for aside in np.arange(-20, 21) * 0.005
    ]
    return np.vstack(columns)


@pytest.mark.parametrize("frame", ["odom", "base_link", "sensor"])
@pytest.mark.parametrize("sensor_frame", ["", "sensor"])
def test_a_cloud_s_ranges_count_from_its_sensor_in_whichever_frame_it_comes(frame, sensor_frame):
    observation = Observation(data_type="PointCloud2", sensor_frame=sensor_frame)
    robot = Robot(observation.source(None, "odom"))
    robot.x = 3.0
    robot.cloud([[4, 0, 0.3], [3, 2.6, 0.4], [-1, 0, 0.4]], frame)
    assert robot.memory.points.tolist() == [[4, 0]]


def test_a_cloud_in_the_world_s_frame_is_cleared_from_its_sensor_s_frame():
    robot = camera(sensor_frames={"points": "sensor"})
    robot.x = 3.0
    robot.cloud(depth_image(3, (4.5, 0, 1), (6, 0, 3)), "odom")
    assert robot.remembers(4.5)
    robot.cloud(depth_image(3, (6, 0, 3)), "odom")
    assert robot.remembers(6) and not robot.remembers(4.5)


def test_heights_count_from_the_costmap_s_frame_when_the_robot_s_is_above_it():
    observation = Observation(data_type="PointCloud2", min_obstacle_height=0.05)
    robot = Robot(observation.source(None, "odom"))
    robot.frames.tree.add("odom", "base_link", None, [0, 0, 0.2, 0, 0, 0, 1])
    robot.cloud([[1, 0, -0.02], [1, 1, -0.2]], "base_link")
    assert robot.memory.points.tolist() == [[1, 0]]


def test_without_a_costmap_heights_count_from_the_robot_s_footprint_frame():
    robot = camera()
    robot.frames.tree.add("base_footprint", "base_link", None, [0, 0, 0.2, 0, 0, 0, 1])
    robot.cloud([[1, 0, -0.02], [1, 1, -0.2]], "base_link")
    assert robot.memory.points.tolist() == [[1, 0]]


@pytest.mark.parametrize("pitch", [0, 0.15])
@pytest.mark.parametrize("failure", FAILURES)
def test_a_failed_reading_never_erases_an_obstacle(failure, pitch):
    robot = Robot(pitch=pitch)
    robot.scan(room(0.5))
    for _ in range(2 * round(MEMORY)):
        robot.scan(room(failure))
    assert robot.remembers(0.5) and not robot.sensor.doubt


def test_nor_is_one_erased_when_every_other_reading_fails():
    robot = Robot()
    robot.scan(room(0.5))
    robot.scan(np.tile([math.inf, 5.0], 180))
    assert robot.remembers(0.5)


@pytest.mark.parametrize(
    ("reading", "inf_is_valid", "erased"),
    [(5.0, False, True), (math.inf, True, True), (RANGE_MAX, True, True), (65.5, True, False)],
)
def test_an_echo_from_behind_erases_it_and_so_does_an_infinity_that_is_valid(
    reading, inf_is_valid, erased
):
    robot = Robot(inf_is_valid=inf_is_valid)
    robot.scan(room(0.5))
    robot.scan(room(reading))
    assert robot.remembers(0.5) != erased


@pytest.mark.parametrize("failure", FAILURES)
@pytest.mark.parametrize("ahead", [None, 0.15], ids=["no echo", "only the robot's own"])
def test_a_blind_lidar_is_no_open_floor(failure, ahead):
    robot = Robot()
    robot.scan(np.concatenate([[ahead or failure], np.full(359, failure)]))
    assert "Is the sensor covered" in robot.sensor.doubt.message


def test_a_lidar_whose_infinity_is_valid_may_have_nothing_in_range():
    robot = Robot(inf_is_valid=True, scans=["scan"])
    robot.scan(np.full(360, math.inf))
    assert not robot.sensor.doubt


def test_a_low_obstacle_stays_when_the_camera_sees_past_it():
    robot, box, wall = camera(), (2, 0, 0.15), (3.5, 0, 3)
    for robot.x in [*np.arange(0, 1.6, 0.1), *[1.6] * 2 * round(MEMORY)]:
        robot.cloud(depth_image(robot.x, box, wall))
        assert robot.remembers(2)
    assert robot.remembers(3.5)


def test_a_low_obstacle_stays_when_its_pixels_fail():
    robot, image = camera(), depth_image(0, (1.5, 0, 0.25))
    robot.cloud(image)
    image[image[:, 2] > 0.01] = math.nan
    for _ in range(2 * round(MEMORY)):
        robot.cloud(image)
    assert robot.remembers(1.5)


@pytest.mark.parametrize("step", [0.005, 0.035], ids=["a camera", "a lidar's rings"])
def test_a_low_obstacle_goes_once_the_floor_behind_it_is_seen(step):
    robot = camera()
    robot.cloud(depth_image(0, (2, 0, 0.15), step=step))
    assert robot.remembers(2)
    robot.cloud(depth_image(0, step=step))
    assert not len(robot.memory.points)


def test_a_point_with_open_space_behind_it_goes_in_time_unless_it_is_hidden():
    for screens, stays in ([], False), ([(1, 0, 3)], True):
        robot = camera()
        robot.cloud(depth_image(0, (2, 0.8, 1)))
        for second in range(2 * round(MEMORY)):
            robot.cloud(depth_image(0, *screens))
            assert robot.remembers(2) or second >= MEMORY
        assert robot.remembers(2) == stays
