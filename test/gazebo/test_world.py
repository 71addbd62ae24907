"""Reading worlds, and the shipped ones' agreement with their bridges."""

import math
import shutil

import numpy as np
import pytest
from ruamel.yaml import YAML

import mppi_dk
from mppi_dk.files import shipped
from mppi_dk.gazebo import Harmonic, load_world

WORLDS = shipped("config") / "gazebo"


def world_of(name):
    return load_world(name, mppi_dk.load_task(name))


def test_a_thruster_scales_its_command_and_a_motor_does_not():
    assert world_of("boat").efforts(np.array([0.5, -3.0])).tolist() == [20, -40]
    assert world_of("pendulum").efforts(np.array([1.5])).tolist() == [1.5]


def test_a_joint_counts_from_the_position_that_it_is_drawn_in():
    assert world_of("pendulum").state(np.array([5 * math.pi + 0.1, 2])) == pytest.approx([0.1, 2])


def test_a_cars_steering_angle_becomes_the_yaw_rate_that_its_system_takes():
    twist = world_of("car").efforts(np.array([-0.8, 0.4]))
    assert twist == pytest.approx([-0.8, 0, 0, 0, 0, -0.8 * math.tan(0.4) / 0.5])
    turning = load_world("car", mppi_dk.load_task("diff_drive"))
    assert turning.efforts(np.array([0.3, 0.4])).tolist() == [0.3, 0, 0, 0, 0, 0.4]


@pytest.mark.parametrize("name", ["boat", "pendulum", "room", "car", "multicopter"])
def test_the_bridge_carries_each_command_to_the_topic_of_its_system(name):
    world = world_of(name)
    entries = YAML(typ="safe").load(WORLDS / f"{name}.bridge.yaml")
    carried = {
        entry["ros_topic_name"]: entry["gz_topic_name"]
        for entry in entries
        if entry["direction"] == "ROS_TO_GZ"
    }
    topics = {f"gazebo/{each.joint}": each.topic for each in world.actuators}
    assert carried == (topics or {"gazebo/cmd_vel": "/" + world.drive.topic.lstrip("/")})


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("gz::sim::", "ignition::gazebo::", "utf-8"),
        ("<?xml", "\n<?xml", "utf-8-sig"),
        ("\n", "\r\n", "utf-16"),
        ("<mu>1</mu>", '<fdir1 gz:expressed_in="base_link">1 0 0</fdir1>', "utf-8"),
    ],
)
def test_a_world_reads_the_same_however_it_was_saved(tmp_path, old, new, encoding):
    path = tmp_path / "mine.sdf"
    path.write_bytes((WORLDS / "car.sdf").read_text().replace(old, new).encode(encoding))
    assert load_world(path, mppi_dk.load_task("car")).drive == world_of("car").drive


@pytest.mark.parametrize(("longest", "steps"), [(0.005, 20), (0.001, 100), (0.003, 34), (0.5, 1)])
def test_the_physics_step_is_shortened_to_fit_the_control_period(tmp_path, longest, steps):
    path = tmp_path / "mine.sdf"
    path.write_text((WORLDS / "boat.sdf").read_text().replace("0.005", str(longest)))
    world = load_world(path, mppi_dk.load_task("boat"))
    step = float(world.document().findtext("world/physics/max_step_size"))
    assert (world.steps, step * steps) == (steps, pytest.approx(world.task.dt))


def test_a_tasks_world_is_found_beside_its_file(tmp_path):
    shutil.copy(WORLDS / "car.sdf", tmp_path / "mine.sdf")
    (tmp_path / "mine.yaml").write_text("extends: car\nsimulator: {world: mine.sdf}")
    task = mppi_dk.load_task(tmp_path / "mine.yaml")
    assert load_world(task.world, task).model == "car"


def test_files_that_include_each_other_are_refused(tmp_path):
    include = "<include><uri>part.sdf</uri></include>"
    (tmp_path / "part.sdf").write_text(f'<sdf><model name="part">{include}</model></sdf>')
    (tmp_path / "mine.sdf").write_text(f"<sdf><world>{include}</world></sdf>")
    with pytest.raises(mppi_dk.Error, match="includes itself"):
        load_world(tmp_path / "mine.sdf", mppi_dk.load_task("car"))
    with pytest.raises(mppi_dk.Error, match="has no <world>"):
        load_world(tmp_path / "part.sdf", mppi_dk.load_task("car"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</sdf>", "", "cannot be read as SDF"),
        ("::Thruster", "::Other", "no model has a Thruster"),
        ("::OdometryPublisher", "::Other", "measures 0 states"),
        ("0.005", "0", "<max_step_size> is 0 s"),
        ("-18", "-1,8", "<xU> holds '-1,8'"),
    ],
)
def test_a_faulty_world_is_refused_with_the_cause(tmp_path, old, new, message):
    path = tmp_path / "mine.sdf"
    path.write_text((WORLDS / "boat.sdf").read_text().replace(old, new))
    with pytest.raises(mppi_dk.Error, match=f"mine.sdf.*{message}"):
        load_world(path, mppi_dk.load_task("boat"))


@pytest.mark.parametrize(
    ("world", "task", "message"),
    [
        ("pendulum", "boat", "has 1 actuators; boat has"),
        ("room", "go1", "DiffDrive, which takes linear.x, angular.z"),
        ("multicopter", "diff_drive", "measures 12 states"),
        ("multicopter", "drone", "MulticopterVelocityControl, which takes|cannot tell which"),
    ],
)
def test_a_world_for_another_task_is_refused(world, task, message):
    with pytest.raises(mppi_dk.Error, match=message):
        load_world(world, mppi_dk.load_task(task))


def test_without_gazebo_the_error_gives_the_command_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setenv("MPPI_DK_GAZEBO", str(tmp_path))
    with pytest.raises(mppi_dk.Error, match=r"Run: sh .*harmonic/install\.sh"):
        Harmonic(world_of("boat"))
