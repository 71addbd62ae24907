"""Gazebo Classic 11, headless and in lock-step, through config/gazebo/classic/stepper.cpp.

Classic lacks Harmonic's systems, so the stepper applies the forces that they describe.
"""

import os
import socket
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from mppi_dk.errors import Error
from mppi_dk.files import shipped
from mppi_dk.gazebo import sdf
from mppi_dk.gazebo.stepper import Stepper, install_folder
from mppi_dk.gazebo.world import World

_LIBRARIES = "usr/lib/x86_64-linux-gnu"


def debian_tree() -> Path:
    """The tree that `install.sh` made. Raises an error if it is missing, or out of date."""
    folder = install_folder()
    tree, sources = Path(folder, "debian").absolute(), shipped("config") / "gazebo" / "classic"
    with suppress(OSError):
        if (tree / "opt/stepper.cpp").read_bytes() == (sources / "stepper.cpp").read_bytes():
            return tree
    raise Error(f"Gazebo Classic is not set up in {folder}. Run: sh {sources / 'install.sh'}")


def in_tree(tree: Path, program: str) -> list[str]:
    """The command that runs one of the tree's programs on its libraries, without a chroot."""
    folders = [
        "usr/lib",
        *(f"{_LIBRARIES}/{name}" for name in ("", "blas", "lapack", "pulseaudio")),
    ]
    libraries = ":".join(str(tree / folder) for folder in folders)
    loader = tree / _LIBRARIES / "ld-linux-x86-64.so.2"
    return [str(loader), "--inhibit-cache", "--library-path", libraries, str(tree / program)]


class Classic(Stepper):
    """It runs thrusters and joint efforts only, and senses neither contacts nor a lidar."""

    @staticmethod
    def can_run(world: World) -> bool:
        return not (world.drive or world.task.body.flies)

    def _prepare(self, home: Path) -> tuple[list[str], dict[str, str]]:
        if not self.can_run(self.world):
            raise Error(f"{self.world.path}: Gazebo Classic cannot move this robot. Use Harmonic.")
        tree = debian_tree()
        command = [*in_tree(tree, "opt/stepper"), *_arguments(self.world, home)]
        return command, _environment(tree, home)


def _arguments(world: World, home: Path) -> list[str]:
    """The stepper's arguments, with a copy of the world for Classic written into `home`."""
    document = ElementTree.ElementTree(world.document())
    for parent in list(document.iter()):
        parent[:] = [child for child in parent if not sdf.system_of(child)]
    document.write(home / "world.sdf")
    words: list[object] = [home / "world.sdf", world.model, world.steps]
    for actuator in world.actuators:
        words += ["thruster" if actuator.thruster else "motor", actuator.joint]
    for link, coefficients in world.drag.items():
        words += ["drag", link, *coefficients]
    words += ["odometry"] * world.odometry
    for joint in world.joints:
        words += ["joint", joint]
    return [str(word) for word in words]


def _environment(tree: Path, home: Path) -> dict[str, str]:
    """Keeps Gazebo on loopback, off the online model database, and apart from other Gazebos."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    return {
        "HOME": str(home),
        "ALSOFT_DRIVERS": "null",
        "GAZEBO_IP": "127.0.0.1",
        "GAZEBO_MASTER_URI": f"http://127.0.0.1:{port}",
        "GAZEBO_MODEL_DATABASE_URI": "",
        "GAZEBO_MODEL_PATH": os.environ.get("GAZEBO_MODEL_PATH", ""),
        "GAZEBO_RESOURCE_PATH": str(tree / "usr/share/gazebo-11"),
        "IGN_IP": "127.0.0.1",
        "IGN_PARTITION": home.name,
    }
