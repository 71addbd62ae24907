"""Gazebo's motion, against mechanics worked by hand from the worlds' constants."""

import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk.files import shipped
from mppi_dk.gazebo import Harmonic, load_world

WORLDS = shipped("config") / "gazebo"

pytestmark = pytest.mark.gazebo


def start(name, world=None):
    return Harmonic(load_world(world or name, mppi_dk.load_task(name)))


def test_the_boat_settles_where_drag_equals_thrust():
    with start("boat") as gazebo:
        speed = gazebo.run(np.zeros(6), np.ones((150, 2))).states[-1, 3]
        turn = gazebo.run(np.zeros(6), np.tile([-1.0, 1.0], (150, 1))).states[-1, 5]
    assert 18 * speed + 6 * speed**2 == pytest.approx(2 * 40, rel=0.01)
    assert 8 * turn + 6 * turn**2 == pytest.approx(2 * 40 * 0.35, rel=0.01)


def test_the_pendulum_starts_hanging_and_falls_as_a_rod_does():
    with start("pendulum") as gazebo:
        assert abs(gazebo.state) == pytest.approx([math.pi, 0])
        gazebo.place([math.pi / 2, 0])
        rate = gazebo.step([-2])[1]
    assert rate == pytest.approx((0.9 * 9.8 * 0.5 - 2) / 0.3 * 0.05, rel=0.01)


@pytest.mark.parametrize(
    ("name", "state"), [("boat", [100, -2, 3, 1, 0.5, -0.4]), ("pendulum", [-1, 6])]
)
def test_a_run_does_not_depend_on_the_one_before(name, state):
    with start(name) as gazebo:
        commands = np.ones((10, len(gazebo.world.actuators)))
        first, second = (gazebo.run(np.array(state), commands).states for _ in range(2))
    # Harmonic takes one step of its physics, of 5 ms, to place a body.
    assert first[0] == pytest.approx(state, abs=0.015)
    assert second == pytest.approx(first, abs=0.015)


def test_a_fault_that_only_gazebo_sees_is_reported(tmp_path):
    path = tmp_path / "mine.sdf"
    path.write_text((WORLDS / "boat.sdf").read_text().replace(">left</joint_", ">port</joint_"))
    with pytest.raises(mppi_dk.Error, match="the world has no port"):
        start("boat", path)
