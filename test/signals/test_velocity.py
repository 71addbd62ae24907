"""Attitudes and differences agree with SciPy's rotations."""

from types import SimpleNamespace as Message

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mppi_dk.geometry.quaternions import angles_of, quaternion_of
from mppi_dk.signals.messages import read_state
from mppi_dk.signals.velocity import derivable, differences
from mppi_dk.task import Layout

INPUTS = [{"name": "u", "limits": [-1, 1]}]


def test_angles_are_those_of_rep_103_whatever_the_quaternions_length():
    turns = Rotation.random(50, random_state=0)
    angles = angles_of(-3 * turns.as_quat())
    np.testing.assert_allclose(angles, turns.as_euler("xyz"), atol=1e-9)
    np.testing.assert_allclose(np.abs((quaternion_of(angles) * turns.as_quat()).sum(1)), 1)
    assert np.isnan(angles_of(np.zeros(4))).all()


def test_a_rigid_bodys_differences_are_in_its_own_frame():
    random, start = np.random.default_rng(0), Rotation.random(50, random_state=1)
    linear, angular = random.normal(size=(2, 50, 3))
    halfway, end = (start * Rotation.from_rotvec(time * angular) for time in (0.1, 0.2))
    before = np.c_[np.zeros((50, 3)), start.as_euler("xyz"), np.zeros((50, 6))]
    after = np.c_[0.2 * halfway.apply(linear), end.as_euler("xyz"), np.zeros((50, 6))]
    found = differences(before, after, 0.2, Layout(dt=1, kinematics="rigid_body", inputs=INPUTS))
    np.testing.assert_allclose(found[:, 6:], np.c_[linear, angular], atol=1e-9)


@pytest.mark.parametrize(
    ("states", "rates"),
    [
        ([{"name": "a"}, {"name": "b", "rate_of": "a"}], ("b",)),
        ([{"name": "q1"}, {"name": "dq1"}, {"name": "heat"}], ("dq1",)),
        ([{"name": "a", "unit": "m"}, {"name": "b", "unit": "m/s"}], ("b",)),
        ([{"name": "a"}, {"name": "b"}], ()),
    ],
)
def test_rates_are_known_by_their_key_name_or_unit(states, rates):
    assert derivable(Layout(dt=1, states=states, inputs=INPUTS)) == rates


def test_named_joints_are_read_by_name_whatever_their_rates_are_called():
    layout = Layout(dt=1, states=[{"name": n} for n in ("a", "b", "da", "db")], inputs=INPUTS)
    message = Message(name=["b", "a"], position=[2, 1], velocity=[4, 3], effort=[])
    assert read_state(message, layout) == [1, 2, 3, 4]
