import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path as Outline

import mppi_dk
from mppi_dk.geometry.outline import outline_of
from mppi_dk.geometry.poses import placed
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.world.obstacles import Layer, clearances

SHAPES = {
    "rectangle": ((0.45, 0.25), (-0.45, 0.25), (-0.45, -0.25), (0.45, -0.25)),
    "forklift": ((0.9, 0.3), (-0.3, 0.3), (-0.3, -0.3), (0.9, -0.3),
                 (0.9, -0.2), (0.2, -0.2), (0.2, 0.2), (0.9, 0.2)),
    "trailer": ((-0.2, 0), (-2, 0.4), (-2, -0.4)),
    "stick": ((1.5, 0.02), (-1.5, 0.02), (-1.5, -0.02), (1.5, -0.02)),
}  # fmt: skip


def rim(corners, count=150):
    return np.linspace(corners, np.roll(corners, -1, axis=0), count).reshape(-1, 2)


def least(shape, box, *track, frame=(0, 0, 0)):
    layer = Layer(np.array([box], dtype=float), np.array(frame, dtype=float))
    return clearances(
        outline_of(SHAPES[shape], 0), [layer], np.array(track, dtype=float), 9.0
    ).min()


@pytest.mark.parametrize("shape", SHAPES)
@given(seed=st.integers(0, 10**6))
def test_the_clearance_is_that_between_the_outline_and_the_box(shape, seed):
    random = np.random.default_rng(seed)
    pose, frame = random.uniform([-1, -1, -4], [1, 1, 4], (2, 3))
    centre, half = random.uniform(-1, 1, 2), random.uniform(0, 0.6, 2) * random.integers(2, size=2)
    robot = placed(np.array(SHAPES[shape]), pose)
    box = placed(centre + half * [[1, 1], [-1, 1], [-1, -1], [1, -1]], frame)
    expected = abs(rim(robot) @ [[1], [1j]] - rim(box) @ [1, 1j]).min()
    if Outline(robot).contains_point(box[0]) or Outline(box).contains_point(robot[0]):
        expected = 0
    found = least(shape, [*centre, *half, 0, 0, 0], [*pose, 0], frame=frame)
    assert max(found, 0) == pytest.approx(expected, abs=0.012)


def test_what_is_passed_between_two_poses_counts():
    post, walker = [0, 1, 0, 0, 0.01, 0, 0], [0, -3, 0, 0, 0.1, 0, 6]
    for box, poses in [
        (post, ([-3, 1, 0, 0], [3, 1, 0, 0])),
        (post, ([0, 0, 0.3, 0], [0, 0, 2.8, 0])),
        (walker, ([0, 0, 0, 0], [0, 0, 0, 1])),
    ]:
        assert (
            min(least("stick", box, pose) for pose in poses)
            > 0.9
            > 0
            >= least("stick", box, *poses)
        )


def test_a_pose_that_is_not_finite_is_never_clear():
    assert least("stick", [5, 5, 0, 0, 0, 0, 0], [0, 0, 0, 0], [math.nan, 0, 0, 0]) < 0


@pytest.mark.parametrize("shape", SHAPES)
def test_the_discs_cover_the_outline_and_stick_out_little(shape):
    body, edge = outline_of(SHAPES[shape], 0), rim(np.array(SHAPES[shape])) @ [1, 1j]
    reaches = body.discs[:, 2:] - abs(body.discs[:, :2] @ [[1], [1j]] - edge)
    assert reaches.max(axis=0).min() > -0.01
    assert reaches.max() <= body.excess + 0.005 < (0.03 if shape == "rectangle" else 0.15)


@pytest.mark.parametrize(
    ("footprint", "message"),
    [
        ([[1, 1], [-1, -1], [1, -1], [-1, 1]], r"not a simple polygon: the edge from \[1.0, 1.0\]"),
        ([[0, 0], [2, 0], [1, 1], [2, 0], [2, 2], [0, 2]], "not a simple polygon"),
        ([[0, 0], [1, 0], [2, 0]], "lie on one line"),
        ([[0, 0], [1, 0], [0, 0]], "3 to 64 different corners, got 2"),
        ([[254, 215], [-254, 215], [0, -215]], "Give metres"),
        ([[0, 0], [1, 0], [1, math.nan]], "finite"),
        ([[0, 0, 0], [1, 0, 0], [1, 1, 0]], "at most 2 items"),
        ("[[0, 0], [1, 0]", "expected"),
    ],
)
def test_a_footprint_that_is_no_simple_polygon_is_refused(footprint, message):
    with pytest.raises(mppi_dk.Error, match=f"footprint.*{message}"):
        mppi_dk.load_task("go1", {"footprint": footprint})


def test_a_footprint_may_be_closed_or_be_text_as_in_nav2():
    for footprint in "[ [1, 0], [0, 1], [0, -1] ]", np.array([[1, 0], [0, 1], [0, -1], [1, 0]]):
        task = mppi_dk.load_task("go1", {"footprint": footprint})
        assert task.footprint == ((1, 0), (0, 1), (0, -1))


def test_a_path_is_cut_into_legs_where_it_turns_back_and_not_where_it_jitters():
    path = Path(np.array([[0, 0], [1, 0], [0.995, 0], [2, 0], [1, 0.1], [1, 1]]))
    assert path.leg == pytest.approx((0, 2.01))
    for x in 0.8, 1.5, 1.9, 1.4:
        path.follow(np.array([x, 0.06]))
    assert path.progress == pytest.approx(1.91)
    path.follow(np.array([1.98, 0]))
    assert path.leg == pytest.approx((2.01, path.length))
