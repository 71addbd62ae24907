"""Simulators, one a file."""

from pydantic import ValidationError

from mppi_dk.errors import TaskError, unknown
from mppi_dk.plants.arm import Arm
from mppi_dk.plants.base import Plant
from mppi_dk.plants.boat import Boat
from mppi_dk.plants.car import Car
from mppi_dk.plants.centroidal import Centroidal
from mppi_dk.plants.diff_drive import DiffDrive
from mppi_dk.plants.flight import Flight
from mppi_dk.plants.legged import Legged
from mppi_dk.plants.omni import Omni
from mppi_dk.plants.pendulum import Pendulum
from mppi_dk.plants.quadrotor import Quadrotor
from mppi_dk.plants.simulation import Simulation
from mppi_dk.task import Task
from mppi_dk.task.learning import SimulatorSettings
from mppi_dk.task.settings import explain

__all__ = ["Plant", "Simulation", "make_plant", "make_simulation", "simulator_of"]

PLANTS: dict[str, type[Plant]] = {
    "pendulum": Pendulum,
    "boat": Boat,
    "centroidal": Centroidal,
    "legged": Legged,
    "diff_drive": DiffDrive,
    "omni": Omni,
    "car": Car,
    "quadrotor": Quadrotor,
    "arm": Arm,
}


def simulator_of(task: Task) -> SimulatorSettings:
    if task.simulator is None:
        raise TaskError(f"{task.name}: has no simulator. Give logs, or set `simulator.plant`.")
    return task.simulator


def make_plant(task: Task) -> Plant:
    """The task's true dynamics."""
    settings = simulator_of(task)
    if settings.world and not settings.plant:
        raise TaskError(
            f"{task.name}: has a Gazebo world and no plant. Set `simulator.plant`, or run the "
            "world with `mppi-dk simulate` or gazebo.launch.xml."
        )
    if settings.plant not in PLANTS:
        raise TaskError(f"{task.name}: {unknown('simulator.plant', settings.plant, PLANTS)}")
    try:
        plant = PLANTS[settings.plant].model_validate({**settings.parameters, "dt": task.dt})
    except ValidationError as error:
        raise TaskError(f"{task.name}: simulator.parameters: {explain(error)}") from None
    plant.check_fits(task)
    return plant


def make_simulation(task: Task) -> Simulation:
    """The task's plant, at the task's start."""
    plant = make_plant(task)
    start = task.state_vector(simulator_of(task).start)
    ground = plant.ground_height
    return Simulation(plant, start) if ground is None else Flight(plant, start, ground)
