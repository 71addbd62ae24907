"""Goals, paths, maps and obstacles reach the controller in the frame of its states."""

import math
from unittest.mock import Mock

import numpy as np
import pytest

from mppi_dk import Controller, load_task
from mppi_dk.navigation.localisation import Localisation
from mppi_dk.plants import make_plant

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid, Path
from visualization_msgs.msg import Marker, MarkerArray

from mppi_dk.ros import transforms
from mppi_dk.ros.messages import pose_message, write_pose
from mppi_dk.ros.navigation_inputs import NavigationInputs


@pytest.fixture
def controller():
    task = load_task("go1", {"mppi": {"backend": "numpy"}})
    return Controller(task, make_plant(task))


@pytest.fixture
def frames():
    return {"": np.zeros(3), "odom": np.zeros(3), "map": np.array([1, 2, math.pi / 2])}


@pytest.fixture
def around(frames):
    return NavigationInputs(lambda frame, within: frames.get(frame), "map")


def marker(number, x=0.0, frame="odom", **fields):
    made = Marker(**{"id": number, "type": Marker.CYLINDER} | fields)
    made.header.frame_id, made.pose.position.x, made.scale.x, made.scale.y = frame, x, 0.6, 0.8
    return made


def test_a_late_localisation_is_paired_with_the_odometry_of_its_moment():
    localisation = Localisation()
    localisation.on_pose(1.5, "map", np.array([10, 0, math.pi / 2]))
    assert localisation.frame is None
    for stamp in range(4):
        localisation.on_odometry(stamp, np.array([stamp, 0.0, 0.0]))
    assert localisation.frame == pytest.approx([1.5, 10, -math.pi / 2])


def test_a_goal_in_the_map_moves_when_the_localisation_jumps(controller, around, frames):
    around.on_goal(pose_message([3, 0, 0], Time(), "map"))
    assert around.update(controller, "odom") == ""
    assert controller.goal[:3] == pytest.approx([1, 5, math.pi / 2])
    frames["map"] = np.array([0.5, 0, 0])
    around.update(controller, "odom")
    assert controller.goal[:3] == pytest.approx([3.5, 0, 0])


def test_a_goal_in_the_robot_s_frame_does_not_run_ahead_of_it(controller, around, frames):
    around.on_goal(pose_message([1, 0, 0], Time(), "base_link"))
    for x in 2.0, 2.5:
        frames["base_link"] = np.array([x, 0, 0])
        around.update(controller, "odom")
    assert controller.goal[0] == pytest.approx(3)


def test_a_path_is_transformed_and_a_later_goal_replaces_it(controller, around):
    path = Path(poses=[pose_message([x, 0, 0], Time(), "map") for x in (0, 2)])
    around.on_plan(path)
    around.update(controller, "odom")
    assert np.allclose(controller.path, [[1, 2], [1, 4]])
    around.on_goal(pose_message([1, 1, 0], Time(), "odom"))
    around.update(controller, "odom")
    assert controller.path is None


def test_an_empty_path_stops_the_robot_even_before_its_first_step(controller, around):
    around.on_plan(Path())
    around.pose = np.array([4, 5, 1])
    around.update(controller, "odom")
    assert controller.goal[:3] == pytest.approx([4, 5, 1])


def test_a_map_keeps_its_rows_its_origin_and_its_frame(controller, around):
    grid = OccupancyGrid(data=[0, 0, 100, -1, 0, 0])
    grid.header.frame_id, grid.info.width, grid.info.height = "map", 3, 2
    grid.info.resolution = 0.5
    write_pose(grid.info.origin, [1, 0, 0])
    around.on_map(grid)
    assert around.update(controller, "odom") == ""
    assert controller.grid.cells.tolist() == [[0, 0, 100], [-1, 0, 0]]
    assert controller.grid.origin == pytest.approx([1, 3, math.pi / 2])
    grid.info.width = 4
    around.on_map(grid)
    assert "4 by 2 cells, but 6 values" in around.update(controller, "odom")


def test_markers_add_change_and_delete_obstacles(controller, around):
    def after(*markers):
        around.on_obstacles(MarkerArray(markers=markers))
        assert around.update(controller, "odom") == ""
        return sorted(controller.obstacles.round(6).tolist())

    cube = marker(2, 1.0, "map", type=Marker.CUBE)
    assert after(marker(1, 5.0), cube) == [[1, 3, 0.5], [5, 0, 0.4]]
    assert after(marker(1, 6.0), marker(2, action=Marker.DELETE)) == [[6, 0, 0.4]]
    dots = marker(3, 1.0, type=Marker.SPHERE_LIST, points=[Point(y=1.0), Point(y=2.0)])
    assert after(Marker(ns="other", action=Marker.DELETEALL)) == [[6, 0, 0.4]]
    assert after(Marker(action=Marker.DELETEALL), dots) == [[1, 1, 0.4], [1, 2, 0.4]]


@pytest.mark.parametrize(
    ("goal", "frame", "words"),
    [([1, 0, 0], "world", ["'world'", "'odom'"]), ([math.nan, 0, 0], "odom", ["goal_pose", "NaN"])],
)
def test_what_cannot_be_placed_is_refused_until_it_is_replaced(
    controller, around, goal, frame, words
):
    around.on_goal(pose_message(goal, Time(), frame))
    for _ in range(2):
        assert all(word in around.update(controller, "odom") for word in words)
    around.on_goal(pose_message([2, 0, 0], Time(), "odom"))
    assert around.update(controller, "odom") == ""


def test_tf2_is_asked_for_the_pose_of_the_data_s_frame_in_that_of_the_states(monkeypatch):
    """tf2 has no wheel, so this is a stand-in with its interface."""

    def lookup_transform(target_frame, source_frame, time):
        if (target_frame, source_frame) != ("odom", "map"):
            raise LookupError
        return sent[-1]

    sent, tf2 = [], Mock(TransformException=LookupError)
    tf2.TransformBroadcaster().sendTransform = sent.append
    tf2.Buffer().lookup_transform = lookup_transform
    monkeypatch.setattr(transforms, "tf2_ros", tf2)
    transforms.Broadcaster(Mock()).send([1, 2, 3], Time(), "odom", "map")
    frames = transforms.Frames(Mock())
    assert frames.find("/map", "odom") == pytest.approx([1, 2, 3])
    assert frames.find("world", "odom") is None
