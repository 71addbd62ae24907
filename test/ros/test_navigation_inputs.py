"""Goals, paths, maps and obstacles reach the controller in the frame of its states."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mppi_dk import Controller, load_task
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.plants import make_plant

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Float64
from visualization_msgs.msg import Marker, MarkerArray

from mppi_dk.ros.messages import pose_message, stamp_at, write_pose
from mppi_dk.ros.navigation_inputs import NavigationInputs

TASK = load_task("go1", {"mppi": {"backend": "numpy"}})
OPTICAL = -math.pi / 2, 0, -math.pi / 2
UPSIDE_DOWN = math.pi, 0, 0


class Robot:
    """A controller, its inputs and its clock. `map` is a quarter turn from `odom`."""

    def __init__(self, task=TASK):
        self.time, self.controller = 100.0, Controller(task, make_plant(task))
        self.frames = FrameGraph(task, lambda: self.time)
        self.inputs = NavigationInputs(self.frames, "map", task.ros.timeouts)
        self.link("odom", "map", (1, 2, 0), (0, 0, math.pi / 2))
        self.circles, give = np.zeros((0, 5)), self.controller.set_obstacles

        def keep(rows):
            give(rows)
            self.circles = rows

        self.controller.set_obstacles = keep

    def link(self, parent, child, position, angles, stamp=None):
        pose = [*position, *Rotation.from_euler("xyz", angles).as_quat()]
        self.frames.tree.add(parent, child, stamp, pose, self.time)

    def step(self, pose=(0, 0, 0), seconds=0.0):
        """The reason not to drive, or an empty text."""
        self.time += seconds
        self.frames.on_state(self.time, pose)
        doubt = self.inputs.update(self.controller, "odom")
        return doubt.message if doubt else ""

    def see(self, *markers):
        self.inputs.on_obstacles(MarkerArray(markers=markers))


@pytest.fixture
def robot():
    return Robot()


def marker(number, x=0.0, frame="odom", y=0.0, stamp=0.0, **fields):
    made = Marker(**{"id": number, "type": Marker.CYLINDER} | fields)
    made.header.frame_id, made.header.stamp = frame, stamp_at(stamp)
    made.pose.position.x, made.pose.position.y = float(x), float(y)
    made.scale.x, made.scale.y = 0.6, 0.8
    return made


def grid(frame="map"):
    made = OccupancyGrid(data=[0, 0, 100, -1, 0, 0])
    made.header.frame_id, made.info.width, made.info.height = frame, 3, 2
    made.info.resolution = 0.5
    write_pose(made.info.origin, [1, 0, 0])
    return made


def test_a_goal_in_the_map_moves_when_the_localisation_jumps(robot):
    robot.inputs.on_goal(pose_message([3, 0, 0], Time(), "map"))
    assert robot.step() == ""
    assert robot.controller.goal[:3] == pytest.approx([1, 5, math.pi / 2])
    robot.link("odom", "map", (0.5, 0, 0), (0, 0, 0))
    robot.step()
    assert robot.controller.goal[:3] == pytest.approx([3.5, 0, 0])


def test_a_goal_in_the_robot_s_frame_is_placed_where_the_robot_was_at_its_stamp(robot):
    robot.step((2, 0, 0))
    robot.step((3, 0, 0), 1)
    robot.inputs.on_goal(pose_message([1, 0, 0], stamp_at(100.25), "base_link"))
    for x in 4, 5:
        robot.step((x, 0, 0), 1)
    assert robot.controller.goal[0] == pytest.approx(3.25)


def test_a_drone_s_goal_has_a_height():
    robot = Robot(load_task("drone", {"mppi": {"backend": "numpy"}}))
    robot.link("odom", "ned", (0, 0, 1), UPSIDE_DOWN)
    robot.inputs.on_goal(pose_message([1, 2, -3, 0, 0, 0.5], Time(), "ned"))
    assert robot.step([0] * 12) == ""
    assert robot.controller.goal[:6] == pytest.approx([1, -2, 4, 0, 0, -0.5])


def test_a_path_is_transformed_and_a_later_goal_replaces_it(robot):
    robot.inputs.on_plan(Path(poses=[pose_message([x, 0, 0], Time(), "map") for x in (0, 2)]))
    robot.step()
    assert np.allclose(robot.controller.path, [[1, 2], [1, 4]])
    robot.inputs.on_goal(pose_message([1, 1, 0], Time(), "odom"))
    robot.step()
    assert robot.controller.path is None


def test_every_heading_of_a_path_is_passed_on_and_an_unset_one_faces_along_it(robot):
    given = []
    robot.controller.set_path = lambda rows, frame: given.append(rows)
    robot.link("odom", "ned", (0, 0, 0), UPSIDE_DOWN)
    poses = [pose_message([k, k, k + 1], Time(), "ned") for k in range(3)]
    poses[1].pose.orientation.z = poses[1].pose.orientation.w = 0.0
    robot.inputs.on_plan(Path(poses=poses))
    robot.step()
    assert np.allclose(given[0], [[0, 0, -1], [1, -1, -math.pi / 4], [2, -2, -3]])


def test_an_empty_path_stops_the_robot_even_before_its_first_step(robot):
    robot.inputs.on_plan(Path())
    robot.step((4, 5, 1))
    assert robot.controller.goal[:3] == pytest.approx([4, 5, 1])


def test_a_map_keeps_its_rows_its_origin_and_its_frame(robot):
    robot.inputs.on_map(message := grid())
    assert robot.step() == ""
    assert robot.controller.grid.cells.tolist() == [[0, 0, 100], [-1, 0, 0]]
    assert robot.controller.grid.origin == pytest.approx([1, 3, math.pi / 2])
    message.info.width = 4
    robot.inputs.on_map(message)
    assert "4 by 2 cells, but 6 values" in robot.step()


def test_a_map_seen_from_below_is_mirrored_and_one_on_edge_is_refused(robot):
    robot.link("odom", "map", (0, 0, 0), UPSIDE_DOWN)
    robot.inputs.on_map(grid())
    assert robot.step() == ""
    assert robot.controller.grid.cells.tolist() == [[-1, 0, 0], [0, 0, 100]]
    assert robot.controller.grid.origin == pytest.approx([1, -1, 0])
    robot.link("odom", "map", (0, 0, 0), OPTICAL)
    assert "does not lie flat" in robot.step()


@pytest.mark.parametrize(
    ("latched", "repeats", "expires"), [(False, 1, True), (True, 1, False), (True, 4, True)]
)
@pytest.mark.parametrize("topic", ["map", "obstacles"])
def test_only_what_is_latched_and_not_a_stream_outlasts_a_silence(
    robot, topic, latched, repeats, expires
):
    def send():
        robot.inputs.on_map(grid()) if topic == "map" else robot.see(marker(1))
        if latched:
            robot.inputs.leases[topic].latch()

    for _ in range(repeats):
        send()
        assert robot.step(seconds=1) == ""
    assert (f"{topic}: nothing new" in robot.step(seconds=5)) is expires
    send()
    assert robot.step() == ""


def test_what_was_withdrawn_does_not_expire(robot):
    robot.inputs.on_map(grid())
    robot.see(marker(1))
    robot.step()
    robot.inputs.on_map(OccupancyGrid())
    robot.see(Marker(action=Marker.DELETEALL))
    assert robot.step(seconds=60) == ""
    assert robot.controller.grid is None


@pytest.mark.parametrize("topic", ["goal_pose", "obstacles"])
def test_a_localisation_that_falls_silent_or_behind_is_a_reason_to_stop(robot, topic):
    robot.inputs.on_goal(pose_message([3, 0, 0], Time(), "map" * (topic == "goal_pose")))
    robot.see(marker(1, frame="map" * (topic == "obstacles")))
    robot.inputs.leases["obstacles"].latch()
    stale = f"{topic}: the transform from 'odom' to 'map' is over 2 s old"
    robot.link("odom", "map", (0, 0, 0), (0, 0, 0), stamp=robot.time + 1000)
    assert [robot.step(seconds=1.5) for _ in range(2)] == ["", stale]
    robot.link("odom", "map", (0, 0, 0), (0, 0, 0), stamp=robot.time - 3)
    assert robot.step() == stale
    robot.link("odom", "map", (0, 0, 0), (0, 0, 0), stamp=robot.time)
    assert robot.step() == ""


def test_markers_add_change_and_delete_obstacles(robot):
    def after(*markers):
        robot.see(*markers)
        assert robot.step() == ""
        return sorted(robot.controller.obstacles.round(6).tolist())

    cube = marker(2, 1.0, "map", type=Marker.CUBE)
    assert after(marker(1, 5.0), cube) == [[1, 3, 0.5], [5, 0, 0.4]]
    assert after(marker(1, 6.0), marker(2, action=Marker.DELETE)) == [[6, 0, 0.4]]
    dots = marker(3, 1.0, type=Marker.SPHERE_LIST, points=[Point(y=1.0), Point(y=2.0)])
    assert after(Marker(ns="other", action=Marker.DELETEALL)) == [[6, 0, 0.4]]
    assert after(Marker(action=Marker.DELETEALL), dots) == [[1, 1, 0.4], [1, 2, 0.4]]


def test_a_marker_in_an_optical_frame_lies_ahead_and_is_as_wide_as_its_shadow(robot):
    robot.link("base_link", "camera", (0.2, 0, 0.5), OPTICAL)
    person = marker(1, 0.5, "camera", type=Marker.CUBE)
    person.pose.position.z, person.scale.y, person.scale.z = 3.0, 1.8, 0.8
    robot.see(person)
    assert robot.step((1, 0, math.pi / 2)) == ""
    assert np.allclose(robot.controller.obstacles, [[1.5, 3.2, 0.5]])


def test_a_marker_ends_with_its_lifetime_only_if_its_detector_lives_on(robot):
    robot.see(marker(1, lifetime=Duration(sec=1)))
    robot.step(seconds=1.5)
    assert len(robot.controller.obstacles) == 1
    robot.see()
    robot.step()
    assert not len(robot.controller.obstacles)


@pytest.mark.parametrize("frame", ["base_link", "map"])
def test_velocities_are_those_in_the_world_whatever_the_robot_the_ids_and_the_delay(robot, frame):
    def pose(time):
        return np.array([0.5, 0, 0.8]) * (time - 100)

    for tick in range(40):
        assert robot.step(pose(robot.time + 0.05), 0.05) == ""
        if tick % 2 and tick > 3:
            then = robot.time - 0.125
            x, y, yaw = pose(then) if frame == "base_link" else (1, 2, math.pi / 2)
            places = (np.array([3 + 1.3j * (then - 102), 5]) - complex(x, y)) * np.exp(-1j * yaw)
            found = [
                marker(tick + k, at.real, frame, at.imag, then)
                for k, at in enumerate(places[:: 1 - tick % 4 // 2 * 2])
            ]
            robot.see(Marker(action=Marker.DELETEALL), *found)
    rows = sorted(robot.circles.tolist())
    assert np.allclose(rows, [[3, 0, 0.4, 0, 1.3], [5, 0, 0.4, 0, 0]], atol=0.03)
    robot.step(pose(robot.time + 1), 1)
    assert not robot.circles[:, 3:].any()


def test_a_detector_that_lags_ever_more_is_refused_but_not_one_that_keeps_its_first_stamp(robot):
    for _ in range(5):
        robot.see(marker(1, stamp=100))
        assert robot.step(seconds=1) == ""
    robot.see(marker(1, stamp=101))
    assert "over 2 s after their stamps" in robot.step()


@pytest.mark.parametrize(
    ("x", "frame", "words"), [(1, "world", ["'world'", "'odom'"]), (math.nan, "odom", ["NaN"])]
)
@pytest.mark.parametrize("topic", ["goal_pose", "obstacles"])
def test_what_cannot_be_placed_is_refused_until_it_is_replaced(robot, topic, x, frame, words):
    def send(x, frame):
        goal = pose_message([x, 0, 0], Time(), frame)
        robot.see(marker(1, x, frame)) if topic == "obstacles" else robot.inputs.on_goal(goal)

    send(x, frame)
    for _ in range(2):
        assert all(word in robot.step() for word in [topic, *words])
    send(2, "odom")
    assert robot.step() == ""


def test_a_speed_limit_of_zero_lifts_it_and_a_negative_one_is_refused(robot):
    robot.inputs.on_speed_limit(Float64(data=-1.0))
    assert "speed_limit" in robot.step()
    limits = []
    robot.controller.set_speed_limit = limits.append
    for value in 0.3, 0.0:
        robot.inputs.on_speed_limit(Float64(data=value))
        robot.step()
    assert limits == [0.3, None]
