"""Frames are found in space, at a stamp, and only while they are published."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from mppi_dk import load_task
from mppi_dk.geometry.localisation import Localisation
from mppi_dk.geometry.transforms import moved, projected, spatial, tilt_of, upright
from mppi_dk.geometry.tree import StaleTransformError, Tree, UntimelyTransformError, along
from mppi_dk.perception.frames import FrameGraph


def yawed(x, yaw):
    return [x, 0, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)]


@given(st.integers(0, 10**6))
def test_any_frame_of_a_random_tree_is_where_scipy_puts_it(seed):
    random, tree = np.random.default_rng(seed), Tree()
    turns, places = [Rotation.identity()], [np.zeros(3)]
    for child in range(1, 7):
        parent, shift, quaternion = (
            random.integers(child),
            random.normal(size=3),
            random.normal(size=4),
        )
        tree.add(str(parent), str(child), None, [*shift, *quaternion])
        places.append(places[parent] + turns[parent].apply(shift))
        turns.append(turns[parent] * Rotation.from_quat(quaternion))
    (a, b), point = random.integers(7, size=2), random.normal(size=(1, 3))
    found = along(tree.chain(str(a), str(b)), None)
    expected = turns[b].inv().apply(turns[a].apply(point) + places[a] - places[b])
    assert np.allclose(moved(point, found), expected)
    assert np.allclose(upright(projected(found)) @ tilt_of(found), found)
    assert np.allclose(Rotation.from_euler("xyz", spatial(found)[3:]).as_matrix(), found[:3, :3])


def test_a_link_is_interpolated_the_short_way_round_and_never_extrapolated():
    tree = Tree()
    for stamp, x, yaw in (2.0, 4, -3), (1.5, 2, 3):
        tree.add("odom", "base", stamp, yawed(x, yaw))
    chain = tree.chain("base", "odom")
    assert np.abs(projected(along(chain, 1.75))) == pytest.approx([3, 0, math.pi])
    for stamp in 1.4, 2.1:
        with pytest.raises(UntimelyTransformError):
            along(chain, stamp, exact=True)


def test_a_loop_a_restart_and_nan_do_no_harm():
    tree = Tree()
    tree.add("a", "b", 50.0, yawed(1, 0))
    tree.add("a", "b", 1.0, yawed(2, 0))
    tree.add("a", "b", 2.0, yawed(math.nan, 0))
    assert projected(along(tree.chain("b", "a"), None)) == pytest.approx([2, 0, 0])
    tree.add("b", "a", None, yawed(1, 0))
    assert tree.chain("a", "c") is None


def test_a_late_localisation_is_paired_with_the_odometry_of_its_moment():
    localisation = Localisation()
    localisation.on_pose(1.5, "map", np.array([10, 0, math.pi / 2]))
    assert localisation.frame is None
    for stamp in range(4):
        localisation.on_odometry(stamp, np.array([stamp, 0.0, 0.0]))
    assert localisation.frame == pytest.approx([1.5, 10, -math.pi / 2])


@pytest.mark.parametrize("sparse", [False, True])
def test_amcl_may_be_silent_while_the_robot_stands_and_a_stream_of_poses_may_not(sparse):
    now = 1.0
    frames = FrameGraph(load_task("go1"), lambda: now)
    frames.on_localised(now, "map", np.array([10.0, 0, 0]), sparse)
    frames.on_state(now, [0, 0, 0])
    assert frames.find("/map", "odom") == pytest.approx([-10, 0, 0])
    frames.on_state(now := 60.0, [0.2, 0, 0])
    assert (frames.find("map", "odom") is not None) is sparse
    frames.on_state(now := 63.0, [2.5, 0, 0])
    with pytest.raises(StaleTransformError):
        frames.lookup("map", "odom")


@pytest.mark.parametrize(("late", "off"), [(0, 0.3), (0.4, 0.3), (0.4, 0), (-0.4, 0)])
def test_frames_keep_their_place_from_the_robot_though_a_filter_has_it_elsewhere(late, off):
    frames = FrameGraph(load_task("go1"), lambda: 0.0)
    frames.tree.add("map", "odom", None, yawed(10, 0))
    frames.tree.add("base_link", "laser", None, yawed(0.2, 0))
    for time in np.arange(1, 3, 0.05):
        frames.on_state(time, [time, 0, 0])
        frames.tree.add("odom", "base_link", time - late, yawed(time - late + off, 0))
    assert frames.find("map", "odom") == pytest.approx([-10 - off, 0, 0])
    assert frames.lookup("laser", "odom", 2.0)[0, 3] == pytest.approx(2.2)


@pytest.mark.parametrize(
    ("task", "height", "offset"), [("drone", 7, -5), ("drone", 0, 0), ("go1", 7, 0)]
)
def test_a_drone_s_pose_in_a_map_gives_the_map_s_height_if_it_has_one(task, height, offset):
    frames = FrameGraph(load_task(task), lambda: 1.0)
    frames.on_state(1.0, [0, 0, 2, 0, 0, 0])
    frames.on_localised(1.0, "map", np.array([10.0, 0, 0, height]), sparse=False)
    assert frames.lookup("map", "odom")[2, 3] == pytest.approx(offset)
