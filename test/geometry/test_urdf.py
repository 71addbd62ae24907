"""An arm's kinematics and spheres are those of its URDF, and a wrong file is refused by name."""

from pathlib import Path

import numpy as np
import pytest

import mppi_dk
from mppi_dk.task import with_overrides

yourdfpy = pytest.importorskip("yourdfpy")
trimesh = pytest.importorskip("trimesh")

TEXT = (Path(__file__).parents[1] / "arm.urdf").read_text()
BOX = '<box size="0.4 0.06 0.05"/>'
STATE = np.array([2.5, 0.7, -1.1, 0.4, 0, 0, 0, 0])


@pytest.fixture
def edited(urdf_arm, tmp_path):
    """`edited(old, new)`: the arm's task, with a copy of its URDF in `robot/urdf`."""

    def make(old="", new="", **overrides):
        assert old in TEXT
        path = tmp_path / "robot" / "urdf" / "arm.urdf"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(TEXT.replace(old, new))
        return with_overrides(with_overrides(urdf_arm[0], {"urdf": {"file": str(path)}}), overrides)

    return make


def theirs(task, grip=0.0):
    robot = yourdfpy.URDF.load(
        task.urdf.file, build_collision_scene_graph=True, load_collision_meshes=True
    )
    robot.update_cfg(np.append(STATE[:4], grip)[: robot.num_dofs])
    return robot


def outside(points, spheres):
    """The most metres by which a point is outside all the spheres."""
    gaps = np.linalg.norm(points[:, None] - spheres[:, :3], axis=2) - spheres[:, 3]
    return gaps.min(axis=1).max()


@pytest.mark.parametrize(
    "change",
    [
        ("", ""),
        ('<axis xyz="0 -1 0"/>', '<axis xyz="1 2 -2"/>'),
        ('"elbow" type="revolute"', '"elbow" type="prismatic"'),
        ('<limit lower="0" ', '<mimic joint="wrist" multiplier="0.1" offset="0.01"/><limit '),
    ],
)
def test_each_link_is_where_the_library_puts_it(edited, change):
    task = edited(*change)
    robot = theirs(task)
    for joint in robot.robot.joints:
        joint.axis = joint.axis / np.linalg.norm(joint.axis)
    robot.update_cfg(robot.cfg)
    poses = task.chain.link_poses(STATE)
    assert poses.keys() == robot.link_map.keys() and task.chain.root == "table"
    for name, pose in poses.items():
        np.testing.assert_allclose(pose, robot.get_transform(name), atol=1e-7)


@pytest.mark.parametrize("grip", [0, 0.05])
def test_the_spheres_hold_every_link_closely_however_the_gripper_opens(urdf_arm, grip):
    task, _ = urdf_arm
    robot = theirs(task, grip)
    mesh = trimesh.util.concatenate([robot.collision_scene.to_mesh(), robot.scene.to_mesh()])
    points = np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, 3000, seed=0)[0]])
    spheres = task.chain.spheres(STATE)
    assert outside(points, spheres) <= 1e-9
    assert len(spheres) <= 32 and spheres[:, 3].max() < 0.065


def test_a_packages_mesh_is_found_above_the_urdf_and_scaled(edited, tmp_path):
    (tmp_path / "robot" / "meshes").mkdir(parents=True)
    trimesh.creation.box([400, 300, 50]).export(tmp_path / "robot" / "meshes" / "upper.stl")
    mesh = '<mesh filename="package://robot/meshes/upper.stl" scale="0.001 0.001 0.001"/>'
    spheres = edited(BOX, mesh).chain.spheres(np.zeros(8))
    assert outside(np.array([[0.4, 0.15, 0.225]]), spheres) <= 1e-9
    assert outside(np.array([[0.2, 0.3, 0.2]]), spheres) > 0


def test_a_link_without_a_shape_is_a_rod_of_the_tasks_radius(edited):
    start = TEXT.index("<visual>")
    task = edited(TEXT[start : TEXT.index("</link>", start)], radius=0.02)
    rod = np.linspace([0.4, 0, 0.2], [0.7, 0, 0.2], 50)
    assert outside(rod, task.chain.spheres(np.zeros(8))) <= -0.02 + 1e-9


def test_the_drivers_names_match_joints_to_states(edited):
    task = edited('"elbow"', '"elbow_joint"', ros={"joints": {"elbow": "elbow_joint"}})
    assert task.chain.states == [0, 1, 2, 3]


def test_a_folded_arm_touches_itself_and_a_stretched_one_does_not(urdf_arm):
    chain = urdf_arm[0].chain
    assert chain.own_gap([0.0, 0.0, 0.0, 0.0]) > 0 > chain.own_gap([0.0, 0.0, 3.0, -0.2])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            BOX,
            '<mesh filename="package://robot/gone.stl"/>',
            "gone.stl' of the link 'upper' is miss",
        ),
        (BOX, '<mesh filename="arm.urdf"/>', "of the link 'upper' cannot be read"),
        (BOX, '<box size="0.4 nan 1"/>', "link 'upper' has NaN"),
        (BOX, '<box size="0.4 1"/>', "link 'upper' is malformed"),
        (BOX, "<capsule/>", "malformed"),
        ('"elbow"', '"elbw"', "unknown joint 'elbow'; did you mean 'elbw'"),
        ('type="fixed"', 'type="continuous"', "joint 'flange' moves the tip, and no state"),
        ('"tool"', '"tools"', "urdf.tip: unknown link 'tool'; did you mean 'tools'"),
        ('<parent link="fore"/>', '<parent link="four"/>', "'wrist' has an unknown link 'four'"),
        ('<parent link="column"/>', '<parent link="hand"/>', "do not form one tree"),
        ('lower="-0.5"', 'lower="3"', "'lift' needs a lower limit"),
        ('<axis xyz="0 -1 0"/>', '<axis xyz="0 0 0"/>', "axis of the joint 'lift'"),
        ("</robot>", "", "not valid XML"),
        ("</robot>", '<xacro:arm xmlns:xacro="http://ros.org/wiki/xacro"/></robot>', "xacro"),
        ("robot", "sdf", "no <robot>"),
    ],
)
def test_a_wrong_file_is_refused_with_its_name_and_the_cause(edited, old, new, message):
    task = edited(old, new)
    with pytest.raises(mppi_dk.Error, match=rf"arm\.urdf: .*{message}"):
        _ = task.chain


def test_init_takes_the_joints_from_a_urdf_and_keeps_its_path_relative(
    edited, cli, tmp_path, monkeypatch
):
    edited()
    monkeypatch.chdir(tmp_path / "robot")
    assert cli("init", "../mine", "--urdf", "urdf/arm.urdf", "--tip", "tool").returncode == 0
    task = mppi_dk.load_task(tmp_path / "mine.yaml")
    assert task.state_names[:5] == ("pan", "lift", "elbow", "wrist", "pan_rate")
    assert task.angles[:2] == (True, False) and task.chain.tip == "tool"
    assert str(tmp_path) not in (tmp_path / "mine.yaml").read_text()

    wrong = cli("init", "other", "--urdf=urdf/arm.urdf", "--tip=tool", "--state=q", "--state=dq")
    assert wrong.returncode == 2 and "unknown joint 'q'" in wrong.stderr
    assert not Path("other.yaml").exists()
    assert "--tip" in cli("init", "other", "--urdf", "urdf/arm.urdf").stderr
