"""A world's robot, as the stock systems of Gazebo Harmonic in its SDF file describe it."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import TaskError, unknown
from mppi_dk.files import shipped
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.task import PLANAR, Task

MAX_BYTES = 16 * 2**20

SYSTEM = "gz::sim::systems::"
_LINEAR_DRAG = ("xU", "yV", "zW", "kP", "mQ", "nR")
_DRAG = (*_LINEAR_DRAG, *(f"{term}abs{term[1]}" for term in _LINEAR_DRAG))


@dataclass(frozen=True)
class Actuator:
    """What one input drives."""

    joint: str
    thruster: bool
    """Whether it pushes along the joint's axis. Otherwise it is the joint's effort."""
    scale: float
    """Newtons, or newton metres, for an input of one."""


@dataclass(frozen=True)
class World:
    """A world that fits a task: an actuator for each input, and a sensor for each state."""

    task: Task
    path: Path
    model: str
    time_step: float
    actuators: tuple[Actuator, ...]
    drag: dict[str, list[float]]
    """For each link, six linear and six quadratic coefficients."""
    odometry: bool
    joints: dict[str, float]
    """The measured joints, each with the task's value for its position as drawn."""

    @property
    def steps(self) -> int:
        """Physics steps in a control period."""
        return round(self.task.dt / self.time_step)

    @property
    def offsets(self) -> Array:
        """What the task's states exceed Gazebo's readings by, (n,)."""
        pose, velocities = [0.0] * len(PLANAR) * self.odometry, [0.0] * len(self.joints)
        return np.array([*pose, *self.joints.values(), *velocities])

    def state(self, readings: Array) -> Array:
        """The task's state, (n,), from Gazebo's readings."""
        state = readings + self.offsets
        return np.where(self.task.angles, wrap(state), state)

    def efforts(self, command: Array) -> Array:
        """The actuators' forces and torques, (m,), for a command."""
        scales = [actuator.scale for actuator in self.actuators]
        efforts: Array = np.clip(command, self.task.low, self.task.high) * scales
        return efforts


def load_world(source: str | os.PathLike[str], task: Task) -> World:
    """The world of a shipped name or an SDF path. Its robot is the first model with actuators."""
    path = _find(os.fspath(source))
    root = _parse(path)
    robots = [model for model in root.iterfind("world/model") if _actuators(model, path)]
    if not robots:
        raise TaskError(f"{path}: no model has a Thruster or an ApplyJointForce system. Add one.")
    robot = robots[0]
    drawn = {
        joint.get("name"): _number(joint, "{urn:mppi_dk}position", 0.0, path)
        for joint in robot.iterfind("joint")
    }
    publishers = _systems(robot, "JointStatePublisher")
    joints = [_text(name) for each in publishers for name in each.iterfind("joint_name")]
    world = World(
        task=task,
        path=path,
        model=robot.get("name", ""),
        time_step=_number(root, "world/physics/max_step_size", 0.001, path),
        actuators=_actuators(robot, path),
        drag={
            _text(each.find("link_name")): [_number(each, term, 0.0, path) for term in _DRAG]
            for each in _systems(robot, "Hydrodynamics")
        },
        odometry=bool(_systems(robot, "OdometryPublisher")),
        joints={name: drawn.get(name, 0.0) for name in joints},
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


def _parse(path: Path) -> Element:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise TaskError(f"{path}: a world has at most {MAX_BYTES >> 20} MiB. Is it one?")
        return ElementTree.parse(path).getroot()
    except (OSError, ElementTree.ParseError, LookupError, ValueError) as error:
        raise TaskError(f"{path}: cannot be read as SDF ({error}). Correct it.") from None


def _systems(model: Element, *names: str) -> list[Element]:
    wanted = [SYSTEM + name for name in names]
    return [plugin for plugin in model.iterfind("plugin") if plugin.get("name") in wanted]


def _actuators(model: Element, path: Path) -> tuple[Actuator, ...]:
    actuators = []
    for system in _systems(model, "Thruster", "ApplyJointForce"):
        thruster = system.get("name") == SYSTEM + "Thruster"
        scale = _number(system, "max_thrust_cmd", 1000.0, path) if thruster else 1.0
        actuators.append(Actuator(_text(system.find("joint_name")), thruster, scale))
    return tuple(actuators)


def _text(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


def _number(parent: Element, name: str, default: float, path: Path) -> float:
    text = _text(parent.find(name))
    try:
        value = float(text or default)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise TaskError(f"{path}: <{name}> holds {text!r}. Make it a number.")
    return value


def _check_fits(world: World, task: Task) -> None:
    ours, theirs = (len(world.offsets), len(world.actuators)), (len(task.states), len(task.inputs))
    if ours != theirs or world.odometry != task.planar or (world.odometry and world.joints):
        raise TaskError(
            f"{world.path}: its robot measures {ours[0]} states and has {ours[1]} actuators; "
            f"{task.name} has the states {task.state_names} and the inputs {task.input_names}. "
            "Choose the task that the world was made for."
        )
    if world.time_step <= 0 or not math.isclose(world.steps * world.time_step, task.dt):
        raise TaskError(
            f"{world.path}: the task's dt, {task.dt:g} s, is not a multiple of <max_step_size>, "
            f"{world.time_step:g} s. Change one."
        )
