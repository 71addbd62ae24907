"""Choosing a Gazebo, and putting the robot where a run begins."""

from contextlib import suppress

from mppi_dk.errors import Error
from mppi_dk.gazebo.classic import Classic, debian_tree
from mppi_dk.gazebo.harmonic import Harmonic, stepper_program
from mppi_dk.gazebo.stepper import Stepper
from mppi_dk.gazebo.world import World


def choose(world: World) -> type[Stepper]:
    """Harmonic, unless only Classic is set up and it can run the world."""
    try:
        stepper_program()
    except Error:
        with suppress(Error):
            if Classic.can_run(world) and debian_tree():
                return Classic
        raise
    return Harmonic


def start(world: World, classic: bool = False, lidar: bool = True) -> Stepper:
    """The robot is at the task's `simulator.start`, or without one, where the world draws it."""
    gazebo = Classic(world) if classic or choose(world) is Classic else Harmonic(world, lidar)
    if (settings := world.task.simulator) and (settings.start or settings.plant):
        gazebo.place(world.task.state_vector(settings.start))
    return gazebo
