"""What every kind of robot promises to general code."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mppi_dk
from mppi_dk.geometry.transforms import spatial, transform
from mppi_dk.task import Layout
from mppi_dk.task.bodies import Integration, Jointed, Planar, Rigid

MOBILE = pytest.mark.parametrize("body", [Planar(), Rigid()], ids=["planar", "rigid"])


def some_state(body):
    return np.random.default_rng(0).uniform(-1, 1, len(body.state_names))


def matrix_of(pose):
    return transform(pose[:3], Rotation.from_euler("xyz", pose[3:]).as_quat())


@pytest.mark.parametrize(("name", "kind"), [("boat", Planar), ("drone", Rigid), ("arm", Jointed)])
def test_a_task_has_the_body_that_its_states_describe(name, kind):
    task = mppi_dk.load_task(name)
    body = task.body
    assert type(body) is kind
    assert task.state_names[body.pose] == body.pose_names
    assert task.state_names[body.velocity] == body.velocity_names


def test_a_layout_whose_body_was_asked_for_is_stored_and_compared_as_before():
    layout = mppi_dk.load_task("drone").layout
    stored = layout.model_dump_json()
    assert layout.body.flies
    assert layout.model_dump_json() == stored
    assert Layout.model_validate_json(stored) == layout


@MOBILE
def test_the_difference_of_two_poses_is_the_velocity_that_led_from_one_to_the_other(body):
    state = some_state(body)
    velocity = state[body.velocity]
    rule = Integration(blend=0.5, turn=0.5, spin=0.5)
    after = np.array(body.integrate(list(state), list(velocity), 0.01, rule))
    assert body.velocity_between(state, after, 0.01) == pytest.approx(velocity, abs=1e-4)


@MOBILE
def test_a_state_in_another_frame_moves_as_its_transform_does_and_keeps_its_velocities(body):
    state = some_state(body)
    placed = body.place(state, (3.0, -2.0, 1.0))
    expected = spatial(matrix_of([3, -2, 0, 0, 0, 1]) @ matrix_of(body.spatial_pose(state)))
    assert placed[body.pose] == pytest.approx(body.pose_of(expected))
    assert placed[body.velocity].tolist() == state[body.velocity].tolist()


@MOBILE
def test_north_is_ahead_of_a_body_that_faces_it(body):
    pose = body.pose_of(np.array([5, 5, 0, 0, 0, math.pi / 2]))
    ahead, north, *_ = np.eye(len(body.position_names))
    assert body.to_own_frame(north, pose) == pytest.approx(ahead)


def test_joints_cannot_be_given_in_another_frame():
    with pytest.raises(mppi_dk.Error, match="no pose to transform"):
        Jointed().place(np.zeros(4), (1.0, 0.0, 0.0))
