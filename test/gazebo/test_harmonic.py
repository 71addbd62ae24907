"""Robots on wheels and rotors: ours, and those of Gazebo's own examples."""

import math
import re

import numpy as np
import pytest

import mppi_dk
from mppi_dk.files import shipped
from mppi_dk.gazebo import Harmonic, load_world, runs, start
from mppi_dk.gazebo.harmonic import stepper_program

pytestmark = pytest.mark.gazebo

WORLDS = shipped("config") / "gazebo"


def hold(gazebo, command, seconds):
    return [gazebo.step(command) for _ in range(round(seconds / gazebo.world.task.dt))][-1]


def world_of(source, task, **simulator):
    return load_world(source, mppi_dk.load_task(task, {"simulator": simulator}))


def test_the_car_turns_as_a_bicycle_does_forwards_and_backwards():
    with start(world_of("car", "car")) as gazebo:
        for speed in 0.8, -0.5:
            rates = hold(gazebo, [speed, 0.4], 2)[3:]
            assert rates == pytest.approx([speed, 0, speed * math.tan(0.4) / 0.5], abs=0.02)


def test_the_multicopter_hovers_climbs_and_feels_the_ground():
    with start(world_of("multicopter", "multicopter")) as gazebo:
        assert hold(gazebo, [0, 0, 0, 0], 2)[2] == pytest.approx(3, abs=0.15)
        assert hold(gazebo, [0, 0, 0.5, 0], 2)[8] == pytest.approx(0.5, abs=0.02)
        assert not gazebo.collided
        hold(gazebo, [0, 0, -1, 0], 6)
        assert gazebo.collided


def test_the_lidar_sees_the_walls_where_they_are_until_the_base_hits_one():
    with start(world_of("room", "room", start={"yaw": 2.0})) as gazebo:
        scans = []
        for _ in range(20):
            gazebo.step([0.2, 1.2])
            scans += [gazebo.scan.points(gazebo.state)] if gazebo.scan else []
        assert len(scans) == 10
        assert not gazebo.collided
        west = np.array([(x, y) for scan in scans for x, y in scan if x < -1 and abs(y) < 2.5])
        assert len(west) > 500
        assert west[:, 0] == pytest.approx(-1.45, abs=0.06)
        assert gazebo.place([0, 0, math.pi, 0, 0, 0])[:2] == pytest.approx([0, 0], abs=0.01)
        assert any(gazebo.step([0.5, 0]) is not None and gazebo.collided for _ in range(80))
        assert gazebo.state[0] == pytest.approx(-1.25, abs=0.03)


@pytest.mark.parametrize(("rate", "step"), [(15, 0.003), (62, 0.001), (5.5, 0.03)])
def test_the_lidar_and_the_physics_need_not_keep_the_tasks_time(tmp_path, rate, step):
    text = (WORLDS / "room.sdf").read_text().replace("<update_rate>10<", f"<update_rate>{rate}<")
    (path := tmp_path / "mine.sdf").write_text(text.replace(">0.005</max", f">{step}</max"))
    with Harmonic(world_of(path, "room")) as gazebo:
        x, scans = hold(gazebo, [0.2, 0], 0.5)[0], 0
        for _ in range(40):
            gazebo.step([0.2, 0])
            scans += gazebo.scan is not None
        assert gazebo.state[0] - x == pytest.approx(0.4, abs=0.002)
    assert scans == pytest.approx(min(2 * rate, 40), abs=1)


def test_a_log_leaves_out_collisions_and_the_moves_back_to_the_start():
    world = world_of("room", "room", start={"x": -1.1, "y": -2.6}, collection={"duration": 40})
    with start(world, lidar=False) as gazebo:
        episodes = runs.collect(gazebo)
    assert len(episodes) > 1
    assert sum(map(len, episodes)) == pytest.approx(800, abs=len(episodes))
    for episode in episodes:
        changes = np.abs(np.diff(episode.states, axis=0))
        assert changes[:, :2].max() < 0.03
        assert changes[:, 3].max() < 1.1 * 1.5 * 0.05  # No harder than its drive can brake.


@pytest.mark.parametrize(
    ("example", "task"), [("diff_drive", "diff_drive"), ("ackermann_steering", "car")]
)
def test_gazebos_own_example_loads_unchanged_and_drives(example, task):
    path = stepper_program().parents[1] / f"share/gz/gz-sim8/worlds/{example}.sdf"
    with Harmonic(world_of(path, task)) as gazebo:
        state = hold(gazebo, [0.5, 0.3], 2)
    assert state[3] == pytest.approx(0.5, abs=0.05)
    assert state[5] > 0.05


def test_mecanum_wheels_keep_the_direction_of_their_friction():
    """It is given by an attribute with a prefix, which Gazebo knows only as it is spelt."""
    path = stepper_program().parents[1] / "share/gz/gz-sim8/worlds/mecanum_drive.sdf"
    with Harmonic(world_of(path, "omni")) as gazebo:
        assert hold(gazebo, [0, 0.4, 0], 1.5)[3:] == pytest.approx([0, 0.4, 0], abs=0.03)


def test_a_robot_may_be_included_under_another_name_in_a_world_without_systems(tmp_path):
    text = (WORLDS / "car.sdf").read_text()
    car, floor = re.findall(r"<model .*?</model>", text, re.DOTALL)
    (tmp_path / "my car").mkdir()
    versions = '<sdf version="1.4">old.sdf</sdf><sdf version="1.10">a.sdf</sdf>'
    (tmp_path / "my car/model.config").write_text(f"<model>{versions}</model>")
    (tmp_path / "my car/old.sdf").write_text('<sdf version="1.4"><model name="car"/></sdf>')
    (tmp_path / "my car/a.sdf").write_text(f'<sdf version="1.10">{car}</sdf>')
    include = "<include><uri>model://my car</uri><name>red</name></include>"
    world = tmp_path / "mine.sdf"
    world.write_text(f'<sdf version="1.7"><world name="w">{floor}{include}</world></sdf>')
    with Harmonic(world_of(world, "car")) as gazebo:
        assert hold(gazebo, [0.5, 0], 0.5)[3] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<parent>base_link", "<parent>chassis", "chassis"),
        ("<left_joint>rear_left", "<left_joint>back_left", "the world has no back_left"),
        ("ackermann-steering-system", "ackerman-system", "no system listens"),
    ],
)
def test_a_world_that_would_stand_still_is_refused_with_the_cause(tmp_path, old, new, message):
    path = tmp_path / "mine.sdf"
    path.write_text((WORLDS / "car.sdf").read_text().replace(old, new))
    with pytest.raises(mppi_dk.Error, match=message):
        Harmonic(world_of(path, "car"))
