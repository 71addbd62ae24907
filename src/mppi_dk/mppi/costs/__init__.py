"""The cost terms that suit any robot, one a file."""

from collections.abc import Callable
from typing import Any

from mppi_dk.mppi.costs.base import Reference, Step, Term
from mppi_dk.mppi.costs.bounds import Bounds
from mppi_dk.mppi.costs.custom import Custom
from mppi_dk.mppi.costs.effort import Effort
from mppi_dk.mppi.costs.forward import Forward
from mppi_dk.mppi.costs.goal import Goal
from mppi_dk.mppi.costs.input_rate import InputRate
from mppi_dk.mppi.costs.perturbation import Perturbation
from mppi_dk.task import Task

__all__ = ["Reference", "Step", "Term", "make_terms"]

TERMS: dict[str, Callable[[Task, Any], Term]] = {
    "goal": Goal,
    "forward": Forward,
    "bounds": Bounds,
    "effort": Effort,
    "input_rate": InputRate,
    "perturbation": Perturbation,
}
"""The terms that need only their own settings, by their key under `costs`."""


def make_terms(task: Task) -> dict[str, Term]:
    costs = task.costs
    terms = {key: TERMS[key](task, each) for key, each in costs if each and key in TERMS}
    terms |= {name: Custom(name, each) for name, each in costs.custom.items() if each}
    return terms
