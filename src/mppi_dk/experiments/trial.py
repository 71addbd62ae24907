"""The units of work: trainings and trials.

Each gives bytes that depend on its settings and the package's source alone. So any machine can do
it, and the result can be kept under a digest of those.
"""

import hashlib
import io
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from mppi_dk import Controller, Status
from mppi_dk.control.closed_loop import Run
from mppi_dk.errors import TrainingError
from mppi_dk.experiments.expert import demonstrate
from mppi_dk.experiments.mpc import Mpc
from mppi_dk.koopman.file import from_bytes, to_bytes
from mppi_dk.mppi.defaults import completed
from mppi_dk.plants import Simulation, make_plant, simulator_of
from mppi_dk.task import Task, load_task, with_overrides
from mppi_dk.training import collect, train

Starts = tuple[tuple[float, ...], ...]

FAILED = b"The training failed."
"""What a training then gives in place of a model."""

TRUE = "true dynamics"
"""The name of each group's baseline: MPPI on the plant's own equations."""

PUBLISHED, DEFAULTS = "published", "defaults"
"""The groups that every experiment has: the paper's controller settings, and the task's own."""

SOURCE = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
).hexdigest()


@dataclass(frozen=True)
class Training:
    """A model of the task, from its random runs and, if `expert`, as many by the expert."""

    task: Task
    seed: int
    expert: bool = False

    @property
    def key(self) -> str:
        task = self.task
        simulator = simulator_of(self.task)
        data = simulator.model_dump(exclude={"start", "duration"}), self.expert and task.costs.goal
        fit = task.training.model_dump(exclude={"choose"})  # Only training on logs chooses.
        return _digest(task.layout, task.goal.state, task.model, fit, data, self.seed)

    def run(self) -> bytes:
        """The model's file."""
        episodes = collect(self.task, self.seed)
        episodes += demonstrate(self.task, self.seed) if self.expert else []
        try:
            return to_bytes(train(self.task, episodes, self.seed))
        except TrainingError:
            return FAILED


@dataclass(frozen=True)
class Trial:
    """One controller's closed-loop runs, one from each start, each with noise of its own.

    Attributes:
        group: The comparison that it is part of.
        name: The controller's. Trials of one group and name differ only in their seeds.
        training: Where the model comes from. None: the true dynamics.
        starts: States, each (n,). Empty: the task's own start.
    """

    group: str
    name: str
    task: Task
    seed: int
    training: Training | None
    starts: Starts = ()
    solver: Literal["mppi", "ipopt"] = "mppi"

    def key(self, model: bytes | None) -> str:
        settings = self.task.model_dump(exclude={"name", "model", "training", "ros", "logs"})
        return _digest(settings, model, self.seed, self.starts, self.solver)

    def run(self, model: bytes | None) -> bytes:
        """The runs' arrays, for `read`.

        Step times are the thread's CPU time, which other trials inflate far less than the clock's.
        """
        task = self.task
        simulator = simulator_of(self.task)
        plant = make_plant(self.task)
        dynamics = from_bytes(model) if model else plant
        runs = []
        for index, start in enumerate(self.starts or (tuple(task.state_vector(simulator.start)),)):
            controller = (
                Mpc(completed(task, dynamics), dynamics)
                if self.solver == "ipopt"
                else Controller(task, dynamics, self.seed + (index << 32))
            )
            simulation = Simulation(plant, start)
            states = [simulation.state]
            steps = []
            for _ in range(max(round(simulator.duration / task.dt), 1)):
                started = time.thread_time()
                command = controller.step(states[-1])
                steps.append((command, time.thread_time() - started, controller.status.value))
                states.append(simulation.step(command))
            runs.append((states, *zip(*steps, strict=True)))
        file = io.BytesIO()
        np.savez_compressed(file, *map(np.array, zip(*runs, strict=True)))
        return file.getvalue()

    def read(self, data: bytes) -> list[Run]:
        task = completed(self.task, make_plant(self.task))  # The same costs, whatever the model.
        goal = task.state_vector(task.goal.state)
        return [
            Run(task, goal, states, commands, times, tuple(map(Status, statuses)))
            for states, commands, times, statuses in zip(
                *np.load(io.BytesIO(data)).values(), strict=True
            )
        ]


def against_truth(
    group: str, task: Task, seed: int, models: Mapping[str, Training], starts: Starts = ()
) -> list[Trial]:
    """MPPI on the true dynamics and on each named model, with the same settings and noise."""
    planners = {TRUE: None, **models}
    return [Trial(group, name, task, seed, model, starts) for name, model in planners.items()]


def with_defaults(name: str, seed: int, starts: Starts = ()) -> list[Trial]:
    """A shipped task as it is: its own data, method and controller.

    The costs that it leaves open come from its plant, so that every planner has the same.
    """
    task = load_task(name)
    task = completed(task, make_plant(task))
    return against_truth(DEFAULTS, task, seed, {task.model.method: Training(task, seed)}, starts)


def methods(task: Task, seed: int, **training: float) -> dict[str, Training]:
    """A `-paper` task's own model, and `linear` and `bilinear` ones from the very same data."""
    model = {"features": "dynamic", "hidden": 64, "lift_dim": 10}
    fit = {"iterations": 2000, "batch": 256, "learning_rate": 0.01, **training}
    ours = {
        name: with_overrides(task, {"model": model | {"method": name}, "training": fit})
        for name in ("linear", "bilinear")
    }
    return {name: Training(each, seed) for name, each in {"paper": task, **ours}.items()}


def _digest(*settings: object) -> str:
    return hashlib.sha256(repr((SOURCE, settings)).encode()).hexdigest()[:20]
