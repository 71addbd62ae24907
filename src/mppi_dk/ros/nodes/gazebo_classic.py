"""`gazebo_classic`: the node `gazebo`, on Gazebo Classic."""

from mppi_dk.ros.node import spin
from mppi_dk.ros.nodes.gazebo import Gazebo, Parameters

__all__ = ["Parameters", "main"]


class GazeboClassic(Gazebo):
    classic = True

    def __init__(self) -> None:
        super().__init__("gazebo_classic")


def main() -> None:
    spin(GazeboClassic)


if __name__ == "__main__":
    main()
