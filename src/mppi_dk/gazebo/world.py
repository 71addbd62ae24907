"""A world's robot, as the stock systems of Gazebo Harmonic in its SDF file describe it."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import TaskError, unknown
from mppi_dk.files import shipped
from mppi_dk.gazebo.drives import ACTUATORS, DRIVES, Actuator, Drive, read_actuators, read_drive
from mppi_dk.gazebo.sdf import child, models, number, parse, systems, texts
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.task import PLANAR, Task
from mppi_dk.task.bodies.rigid import RIGID_BODY

SHORTEST_STEP = 1e-6

_LINEAR_DRAG = ("xU", "yV", "zW", "kP", "mQ", "nR")
_DRAG = (*_LINEAR_DRAG, *(f"{term}abs{term[1]}" for term in _LINEAR_DRAG))


@dataclass(frozen=True)
class World:
    """A world that fits a task: it takes each input, and has a reading for each state."""

    task: Task
    path: Path
    model: str
    time_step: float
    """The longest physics step that the world allows, in seconds."""
    actuators: tuple[Actuator, ...]
    odometry: bool
    """Whether the states are the body's pose and velocities. Otherwise they are the joints'."""
    joints: dict[str, float]
    """The measured joints, each with the task's value for its position as drawn."""
    drive: Drive | None = None
    """It stands in place of actuators."""
    lidar: bool = False

    @property
    def steps(self) -> int:
        """Physics steps in a control period."""
        return math.ceil(self.task.dt / self.time_step * (1 - 1e-9))

    def document(self) -> Element:
        """The file's content, with a physics step of which `steps` make a control period."""
        root = parse(self.path)
        physics = child(child(root, "world"), "physics", type="ode")
        child(physics, "max_step_size").text = repr(self.task.dt / self.steps)
        return root

    @property
    def body(self) -> tuple[str, ...]:
        """The names of the states that are the body's."""
        return (self.task.body.state_names or PLANAR) if self.odometry else ()

    @property
    def offsets(self) -> Array:
        """What the task's states exceed Gazebo's readings by, (n,)."""
        return np.array([0.0] * len(self.body) + [*self.joints.values()] + [0.0] * len(self.joints))

    def state(self, readings: Array) -> Array:
        """The task's state, (n,), from Gazebo's readings."""
        state = readings + self.offsets
        return np.where(self.task.angles, wrap(state), state)

    def efforts(self, command: Array) -> Array:
        """The actuators' forces and torques, (m,), or the drive's Twist, (6,), for a command."""
        limited = np.clip(command, self.task.low, self.task.high)
        if self.drive:
            return self.drive.twist(self.task.input_names, limited)
        efforts: Array = limited * [actuator.scale for actuator in self.actuators]
        return efforts


def load_world(source: str | os.PathLike[str], task: Task) -> World:
    """The world of a shipped name or an SDF path. Its robot is the first model that is driven."""
    path = _find(os.fspath(source))
    root = parse(path)
    robot = _robot(root, path)
    _check_drag(robot, path)
    drive = read_drive(robot, path)
    drawn = {
        joint.get("name"): number(joint, "position", 0.0, path) for joint in robot.iter("joint")
    }
    publishers = [] if drive else systems(robot, "JointStatePublisher")
    world = World(
        task=task,
        path=path,
        model=robot.get("name", ""),
        time_step=number(root, "world/physics/max_step_size", 0.001, path),
        actuators=() if drive else read_actuators(robot, path),
        odometry=bool(drive or systems(robot, "OdometryPublisher")),
        joints={name: drawn.get(name, 0.0) for p in publishers for name in texts(p, "joint_name")},
        drive=drive,
        lidar=any(each.get("type") in ("gpu_lidar", "gpu_ray") for each in robot.iter("sensor")),
    )
    _check_fits(world, task)
    return world


def _find(source: str) -> Path:
    worlds = {path.stem: path for path in sorted((shipped("config") / "gazebo").glob("*.sdf"))}
    if source in worlds:
        return worlds[source]
    if os.path.isfile(path := os.path.expanduser(source)):
        return Path(path)
    raise TaskError(f"{unknown('world', source, worlds)}, or the path of an SDF file")


def _robot(root: Element, path: Path) -> Element:
    if root.find("world") is None:
        raise TaskError(f"{path}: has no <world>. Give a world that includes your robot's file.")
    for model in models(root, path):
        if systems(model, *ACTUATORS, *DRIVES):
            return model
    raise TaskError(
        f"{path}: no model has a Thruster, or one of the systems "
        f"{', '.join([*ACTUATORS[1:], *DRIVES])}. Add one. If the robot is an <include>, put the "
        "folder that holds it on GZ_SIM_RESOURCE_PATH."
    )


def _check_drag(robot: Element, path: Path) -> None:
    """Refuse a coefficient that is no number, such as one with a decimal comma."""
    for system in systems(robot, "Hydrodynamics"):
        for term in _DRAG:
            number(system, term, 0.0, path)


def _check_fits(world: World, task: Task) -> None:
    body = task.body
    drive, states = world.drive, len(world.offsets)
    if drive:
        has = f"a {drive.system}, which takes {', '.join(DRIVES[drive.system])} of a Twist"
        fits = drive.flies == body.flies and body.has_pose and drive.obeys(task.input_names)
    else:
        has = f"{len(world.actuators)} actuators"
        fits = len(world.actuators) == len(task.inputs) and not (world.odometry and world.joints)
    if not fits or states != len(task.states) or world.odometry != body.has_pose:
        count = len(RIGID_BODY) if drive and drive.flies else states
        raise TaskError(
            f"{world.path}: its robot measures {count} states and has {has}; "
            f"{task.name} has the states {task.state_names} and the inputs {task.input_names}. "
            "Choose the task that the world was made for."
        )
    if world.time_step < SHORTEST_STEP:
        raise TaskError(
            f"{world.path}: <max_step_size> is {world.time_step:g} s. "
            f"Make it at least {SHORTEST_STEP:g} s."
        )
