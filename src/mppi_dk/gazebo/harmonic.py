"""Gazebo Harmonic, headless and in lock-step, through config/gazebo/harmonic/stepper.cpp.

The world's own systems move the robot. They get its commands on their usual topics.
"""

import hashlib
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.errors import Error
from mppi_dk.files import shipped
from mppi_dk.gazebo import sdf
from mppi_dk.gazebo.scan import Scan
from mppi_dk.gazebo.stepper import Stepper
from mppi_dk.gazebo.world import World
from mppi_dk.signals.episode import Episode
from mppi_dk.task.bodies.rigid import RIGID_BODY

_UNHEARD = "SceneBroadcaster", "OdometryPublisher", "JointStatePublisher", "PosePublisher"
"""Systems that only publish. Each would cost a thread, which is woken in every physics step."""
_PASSED_ON = "GZ_SIM_SYSTEM_PLUGIN_PATH", "SDF_PATH"


def stepper_program() -> Path:
    """What `install.sh` compiled. Raises an error if it is missing, or out of date."""
    sources = shipped("config") / "gazebo" / "harmonic"
    version = hashlib.sha256((sources / "stepper.cpp").read_bytes()).hexdigest()[:16]
    folder = Path(os.environ.get("MPPI_DK_GAZEBO") or "~/.cache/mppi-dk/gazebo").expanduser()
    program = folder.absolute() / "harmonic" / "bin" / f"stepper-{version}"
    if not program.is_file():
        raise Error(f"Gazebo Harmonic is not set up in {folder}. Run: sh {sources / 'install.sh'}")
    return program


class Harmonic:
    """A world in motion, with the interface of `plants.Simulation`. Close it, or use `with`.

    Args:
        lidar: Whether to render the robot's lidar, if it has one. That takes most of the time.
    """

    collided = False
    """Whether it touched what it should not: anything but a floor, or anything at all in flight."""
    scan: Scan | None = None
    """The lidar's scan, if one came in the last period."""

    def __init__(self, world: World, lidar: bool = True) -> None:
        self._lidar = lidar and world.lidar and world.task.body.navigates
        self._own = [RIGID_BODY.index(name) for name in world.body]
        self.world = world
        with ExitStack() as stack:
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mppi-dk-")))
            command, environment = self._prepare(home)
            self._stepper = Stepper(command, environment, home / "gazebo.log", world.path)
            stack.callback(self._stepper.close)
            self.state = world.state(self._read(self._stepper.listen()))
            self.close = stack.pop_all().close
        self._drawn = np.where(np.arange(12) < 6, self._body, 0.0) if world.odometry else None

    def __enter__(self) -> "Harmonic":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def place(self, state: ArrayLike) -> Array:
        """Put the robot in `state`, (n,), and give the state that Gazebo then reports."""
        return self._ask("place", self._widen(np.asarray(state) - self.world.offsets))

    def step(self, command: ArrayLike) -> Array:
        """Hold `command`, (m,), for one period, and give the new state."""
        return self._ask("step", self.world.efforts(np.asarray(command)))

    def run(self, start: Array, commands: Array) -> Episode:
        """What the robot does from `start`, (n,), under `commands`, (k, m)."""
        return Episode(np.array([self.place(start), *map(self.step, commands)]), commands)

    def _ask(self, word: str, values: Array) -> Array:
        self.state = self.world.state(self._read(self._stepper.ask(word, values)))
        return self.state

    def _prepare(self, home: Path) -> tuple[list[str], dict[str, str]]:
        """The stepper's command and environment. `home` is an empty folder for it."""
        program, world = stepper_program(), self.world
        _copy(world.document(), home / "world.sdf", self._lidar)
        words = [str(program), str(home / "world.sdf"), world.model, str(world.steps)]
        for actuator in world.actuators:
            words += ["needs", actuator.joint, "double", actuator.topic]
        if world.drive:
            words += [word for joint in world.drive.joints for word in ("needs", joint)]
            words += ["twist", world.drive.topic]
        words += [word for joint in world.joints for word in ("joint", joint)]
        words += ["body"] * world.odometry + ["lidar"] * self._lidar
        return words, _environment(program.parents[1], home, world.path)

    def _widen(self, readings: Array) -> Array:
        """A planar robot keeps the height and the tilt that it is drawn with."""
        if self._drawn is None:
            return readings
        body = self._drawn.copy()
        body[self._own] = readings
        return body

    def _read(self, answer: bytes) -> Array:
        readings, contacts, seen = (
            np.array(part.split(), dtype=np.float64) for part in answer.split(b";")
        )
        self.collided = bool(contacts[0 if self.world.task.body.flies else 1])
        self.scan = None
        if len(seen):
            self.scan = Scan(seen[:6], seen[6], (seen[7], seen[8]), (seen[9], seen[10]), seen[11:])
        self._body = readings
        return readings[self._own] if self._own else readings


def start(world: World, lidar: bool = True) -> Harmonic:
    """The robot is at the task's `simulator.start`, or without one, where the world draws it."""
    gazebo = Harmonic(world, lidar)
    if (settings := world.task.simulator) and (settings.start or settings.plant):
        gazebo.place(world.task.state_vector(settings.start))
    return gazebo


def _copy(root: ElementTree.Element, copy: Path, lidar: bool) -> None:
    """Write the world with the systems that the stepper needs, and without those that it cannot."""
    dropped = (*_UNHEARD, "Sensors")
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if sdf.system_of(child) not in dropped]
    world = next(root.iter("world"))
    for name in ["Physics"] * (not sdf.systems(world, "Physics")) + ["Sensors"] * lidar:
        library = f"gz-sim-{name.lower()}-system"
        ElementTree.SubElement(world, "plugin", filename=library, name=f"gz::sim::systems::{name}")
    ElementTree.ElementTree(root).write(copy, encoding="utf-8")


def _environment(prefix: Path, home: Path, world: Path) -> dict[str, str]:
    """Keeps Gazebo on its own libraries, on loopback, and apart from other Gazebos."""
    fuel = os.environ.get("GZ_FUEL_CACHE_PATH") or os.path.expanduser("~/.gz/fuel")
    return {name: value for name, value in os.environ.items() if name in _PASSED_ON} | {
        "HOME": str(home),
        "CONDA_PREFIX": str(prefix),
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": home.name,
        "GZ_FUEL_CACHE_PATH": fuel if Path(fuel).is_dir() else str(prefix / "var"),
        "GZ_SIM_RESOURCE_PATH": os.pathsep.join(map(str, sdf.search_path(world))),
        "OGRE2_RESOURCE_PATH": str(prefix / "lib" / "OGRE-Next"),
        "__EGL_VENDOR_LIBRARY_DIRS": str(prefix / "share" / "glvnd" / "egl_vendor.d"),
        "MESA_SHADER_CACHE_DIR": str(prefix / "var" / "shaders"),
        "LP_NUM_THREADS": "0",  # The software renderer draws so little that threads only slow it.
    }
