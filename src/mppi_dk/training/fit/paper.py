"""The published recipe: least squares for the matrices, and Adam for the network, in turn."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from mppi_dk.arrays import Array
from mppi_dk.errors import TrainingError
from mppi_dk.kernel.arithmetic import wrap
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.encoding import TASK_STATE
from mppi_dk.koopman.model import Model, input_scaling
from mppi_dk.task import Task
from mppi_dk.training.data.windows import Windows
from mppi_dk.training.fit.network import array, layers_of, make_network, regress
from mppi_dk.training.score.scoring import DIVERGED

RIDGE = 1e-12
"""It stands in for the pseudo-inverse where the rank is not full."""

MAX_TRIPLES = 100_000
BATCH = 256
LEARNING_RATE = 0.005


def fit(
    task: Task, description: Description, windows: Windows, report: Callable[[int, float], None]
) -> Model:
    """Minimise `|g(x+) - A g(x) - B u|^2 + |x+ - C g(x+)|^2` over triples (x, u, x+).

    Each iteration works on `training.batch` triples, or on all if there are no more than that.
    """
    y, inputs = _transitions(task, description, windows)
    mean = y[:, -2].mean(axis=0)
    spread = y[:, -2].std(axis=0)
    scale = np.where(spread > 1e-6, spread, 1.0)
    seen = (y - mean) / scale  # It only changes where the network's first layer starts.
    before = _flat(seen[:, :-1], inputs[:, :-1])
    after = _flat(seen[:, 1:], inputs[:, 1:])
    u = _flat(inputs[:, -1])
    target = _flat(y[:, -1])
    network = make_network(before.shape[1], task.model)
    rate = task.training.learning_rate or LEARNING_RATE
    optimiser = torch.optim.Adam(network.parameters(), rate, fused=True)

    def solve(rows: Tensor | slice) -> tuple[Tensor, Tensor, Tensor]:
        """[A B] and C for the present network, transposed, and the loss with them held fixed."""
        lifted = torch.cat([network(before[rows]), u[rows]], 1)
        following = network(after[rows])
        dynamics = regress(lifted, following, RIDGE)
        readout = regress(following, target[rows], RIDGE)
        errors = following - lifted @ dynamics.float(), target[rows] - following @ readout.float()
        return dynamics, readout, torch.cat(errors, 1).square().sum(1).mean() / 2

    batch = task.training.batch or BATCH
    for iteration in range(1, task.training.iterations + 1):
        _, _, loss = solve(torch.randint(len(u), [batch]) if batch < len(u) else slice(None))
        if not math.isfinite(loss.item()):
            raise TrainingError(DIVERGED)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        report(iteration, loss.item())

    with torch.no_grad():
        dynamics, readout = (
            np.pad(array(part), ((0, 1), (0, 0))) for part in solve(slice(None))[:2]
        )
    skip = np.zeros((before.shape[1], task.model.lift_dim))
    return Model(description, mean, scale, layers_of(network), skip, dynamics, readout)


def _transitions(task: Task, description: Description, windows: Windows) -> tuple[Array, Array]:
    """Features, (M, history + 1, size), and the scaled inputs between them.

    An angle that is learned as it is may pass pi in x+. As a jump of a whole turn, the crossing
    would teach B that a push turns the angle backwards.
    """
    states, inputs = windows.take(windows.spread(MAX_TRIPLES))
    y = description.encoding.encode(states, np.array(description.goal))
    angles = {"raw": task.angles, "task_state": [name == "dyaw" for name in TASK_STATE]}
    continued = y[:, -2] + wrap(y[:, -1] - y[:, -2])
    y[:, -1] = np.where(angles.get(description.features, False), continued, y[:, -1])
    rest, reach = input_scaling(task)
    return y, (inputs - rest) / reach


def _flat(*parts: Array) -> Tensor:
    return torch.cat([torch.tensor(part).flatten(1) for part in parts], 1).float()
