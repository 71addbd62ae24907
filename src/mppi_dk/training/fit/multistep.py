"""Fitting `linear` and `bilinear` models on their error over many steps."""

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from mppi_dk.arrays import Array
from mppi_dk.errors import TrainingError
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.model import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.task.learning import TrainingSettings
from mppi_dk.training.data.windows import Windows, standardisation
from mppi_dk.training.fit.batches import Batch, Batches
from mppi_dk.training.fit.lifted import Lifted
from mppi_dk.training.fit.network import regress
from mppi_dk.training.fit.soap import Soap
from mppi_dk.training.fit.stability import StabilityPenalty
from mppi_dk.training.score.scoring import DIVERGED

BATCH = 64
LEARNING_RATE = 0.04
NETWORK_SHARE = 0.25
"""The network's share of the learning rate."""
MAX_SUMMED_RATE = 12.0
"""A regularised fit's learning rate times its iterations is at most this."""
CHECK_EVERY = 50
CHECKED_WINDOWS = 500
FIRST_STEPS = 20
"""The least-squares start looks this far ahead, and a window has at least half as many steps."""
JITTER = 1.5
"""The noise added to a history, as a multiple of the data's noise."""
DECAY = 10.0
"""The weight decay, as a multiple of the data's noise."""


def fit(
    task: Task,
    description: Description,
    fitted: Sequence[Episode],
    held_out: Sequence[Episode],
    report: Callable[[int, float], None],
    whole: bool = False,
) -> Model:
    """Gives the model of the iteration that did best on `held_out`.

    With `whole`, it takes only windows that last the whole horizon.
    """
    settings = task.training
    history = task.model.history
    first = min(settings.horizon, FIRST_STEPS)
    shortest = settings.horizon if whole else (first + 1) // 2
    windows, spared = (
        Windows(each, history, settings.horizon, shortest) for each in (fitted, held_out)
    )
    mean, scale = standardisation(description, windows)
    data = Batches(description, windows, mean, scale)
    checks = Batches(description, spared, mean, scale).take(spared.spread(CHECKED_WINDOWS))
    model = Lifted(task.model, description)
    loss_of = Loss(task, description, mean, scale)
    rows = Windows(fitted, history, first, max(first, shortest)).spread(5000)
    sample = *data.take(rows)[:2], data.changes(rows)
    model.start_from(*sample)
    noise = settings.regularisation * _unforeseen(model, *sample)
    optimiser = _optimiser(settings, model, DECAY * noise.mean().item())
    instability = StabilityPenalty(model)
    best = model.state_dict()
    best_loss = math.inf
    count = settings.batch or BATCH
    for iteration in range(1, settings.iterations + 1):
        batch = data.take(windows.rows(torch.randint(len(windows), [count]).numpy()))
        if settings.regularisation:
            batch.y[:, :history] += JITTER * noise * torch.randn(batch.y[:, :history].shape)
        loss = loss_of(model(batch), batch)
        if not math.isfinite(loss.item()):
            raise TrainingError(DIVERGED)
        (loss + instability()).backward()
        optimiser.step()
        report(iteration, loss.item())
        if iteration % CHECK_EVERY == 0 or iteration == settings.iterations:
            with torch.no_grad():
                checked = (loss_of(model(checks), checks) + instability()).item()
            if checked < best_loss:
                best = copy.deepcopy(model.state_dict())
                best_loss = checked
    if best_loss > 100:  # Predicting the mean scores about 1.
        raise TrainingError(DIVERGED)
    model.load_state_dict(best)
    return model.export(mean, scale)


@torch.no_grad()
def _unforeseen(model: Lifted, y: Tensor, u: Tensor, changes: Tensor) -> Tensor:
    """The deviation of each feature from what a linear model expects of it a step ahead."""
    known = torch.cat([model.window(y, u), u[:, model.history - 1], torch.ones(len(y), 1)], 1)
    return (changes[:, 0] - known @ regress(known, changes[:, 0], 1e-4).float()).std(0)


def _optimiser(settings: TrainingSettings, model: Lifted, decay: float) -> Soap:
    """Only the network's weights decay."""
    most = MAX_SUMMED_RATE / settings.iterations if settings.regularisation else math.inf
    rate = settings.learning_rate or min(LEARNING_RATE, most)
    network = model.network.parameters()
    groups = [(each, NETWORK_SHARE * rate, decay * (each.ndim == 2)) for each in network]
    groups += [(each, rate, 0.0) for each in model.parameters(recurse=False)]
    return Soap(groups, settings.iterations)


class Loss:
    """Nearly the absolute error, which unlike its square still cares about a small one.

    Errors in velocities also count as they add up, which is what moves a position.
    """

    def __init__(self, task: Task, description: Description, mean: Array, scale: Array) -> None:
        self._history = description.history
        self._focus = task.training.focus
        encoding = description.encoding
        goal = np.array(description.goal)
        self._goal = torch.tensor((encoding.encode(goal, goal) - mean) / scale).float()[:, None]
        self._velocities = torch.eye(encoding.size)[list(encoding.velocities)]
        steps = torch.arange(task.training.horizon)
        self._discounts = task.training.discount ** steps[:, None, None]
        self._running_mean = 2 * (steps[:, None] >= steps) / (steps[:, None] + 1)

    def __call__(self, predicted: Tensor, batch: Batch) -> Tensor:
        """Of predicted features, (steps, features, k)."""
        future = batch.y[:, self._history :].permute(1, 2, 0).contiguous()
        errors = predicted - future
        weights = self._discounts * batch.real
        if self._focus:
            weights /= 1 + self._focus * (future - self._goal).square().sum(1, keepdim=True).sqrt()
        if len(self._velocities):
            drift = self._running_mean @ (self._velocities @ errors).flatten(1)
            errors = torch.cat([errors, drift.view(len(errors), -1, errors.shape[2])], 1)
        sizes = smooth_l1_loss(errors, torch.zeros_like(errors), reduction="none", beta=0.02)
        mean: Tensor = (sizes * weights).mean() / weights.mean()
        return mean
