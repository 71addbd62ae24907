"""The names that the manual shows, and what importing the package costs a robot."""

import pkgutil
import subprocess
import sys

import pytest

HOMES = {
    "Controller": "control",
    "Error": "errors",
    "load_model": "koopman",
    "save_model": "koopman",
    "load_task": "task",
    "obstacle_velocities": "navigation",
    "training.collect": "training",
    "training.train": "training",
    "training.learn": "training",
    "logs.read_logs": "logs",
    "plants.make_simulation": "plants",
    "task.with_overrides": "task",
    "control.closed_loop.run_closed_loop": "control.closed_loop",
    "control.tuning.tune": "control.tuning",
    "kernel.arithmetic.exp": "kernel.arithmetic",
    "experiments.reproduce.reproduce": "experiments.reproduce",
    "experiments.measures.measure": "experiments.measures",
    "go1.robot.RobotSimulation": "go1.robot",
}
"""Each name, and the module or the package that must hold its definition."""


@pytest.mark.parametrize(("name", "home"), HOMES.items())
def test_a_name_is_defined_where_the_manual_shows_it(name, home):
    module, _, attribute = f"mppi_dk.{name}".rpartition(".")
    found = pkgutil.resolve_name(f"{module}:{attribute}")
    assert found.__name__ == attribute
    assert f"{found.__module__}.".startswith(f"mppi_dk.{home}.")


def test_importing_the_package_loads_neither_logs_nor_training_nor_torch():
    code = "import sys, mppi_dk; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "mppi_dk.control" in loaded
    assert not loaded & {"mppi_dk.logs", "mppi_dk.training", "torch"}
