"""`controller_server`: follows Nav2's paths, in the place of Nav2's own server."""

import sys

from mppi_dk.errors import Error
from mppi_dk.ros import messages
from mppi_dk.ros.node import Node, spin

INTERFACES = "nav2_msgs", "bond", "map_msgs", "tf2_msgs"


def _make() -> Node:
    if missing := [package for package in INTERFACES if not messages.installed(package)]:
        apt = " ".join(f"ros-$ROS_DISTRO-{package.replace('_', '-')}" for package in missing)
        raise Error(f"Nav2's interfaces are missing. On a ROS install, run: sudo apt install {apt}")
    from mppi_dk.ros.nav2.server import ControllerServer

    return ControllerServer()


def main() -> None:
    sys.setswitchinterval(2e-4)  # A step must not wait 5 ms at a time for a thread that compiles.
    spin(_make)


if __name__ == "__main__":
    main()
