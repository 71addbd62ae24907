"""ARX: one-step least squares on a history. It is a candidate, and the floor for the others."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.model import Model, input_scaling
from mppi_dk.signals.episode import Episode
from mppi_dk.training.data.windows import Windows, standardisation
from mppi_dk.training.score.scoring import Scorer, clearly_less

RIDGES = 1e-2, 1e-3, 1e-5, 1e-8
MAX_ROWS = 20_000


def best_arx(
    description: Description, fitted: Sequence[Episode], histories: Sequence[int], scorer: Scorer
) -> Model:
    """Of the histories and the `RIDGES`, the best to the judge, and of equals the plainest."""
    windows = Windows(fitted, max(histories), 1)
    tried: list[Model] = []
    for history in sorted(histories):
        form = dict(description) | {"method": "arx", "features": "dynamic", "history": history}
        tried += _fits(Description(**form), windows)
    best = tried[0]
    least = math.inf
    for model in filter(_is_plausible, tried):
        if clearly_less(missed := scorer.missed(model), least):
            best = model
            least = missed
    return best


def _is_plausible(model: Model) -> bool:
    """No robot has a mode that grows as it changes sign. On a clean log a zero can hide one."""
    modes = np.linalg.eigvals(model.transition[: model.size])
    return not np.any((abs(modes) > 1) & (modes.real < 0))


def _fits(description: Description, windows: Windows) -> Iterator[Model]:
    encoding = description.encoding
    history = description.history
    mean, scale = standardisation(description, windows)
    states, inputs = windows.take(windows.with_history(windows.spread(MAX_ROWS), history))
    features = encoding.encode(states, np.array(description.goal))
    known = Named(**dict(description.integration))
    change = (encoding.unsettle(features[:, -2], features[:, -1], known) - features[:, -2]) / scale
    rest, reach = input_scaling(description.layout)
    inputs = description.layout.own_inputs(inputs, states[:, :-1])
    steps = (features[:, :-1] - mean) / scale * description.seen, (inputs - rest) / reach
    past = np.c_[np.concatenate(steps, axis=2).reshape(len(change), -1), np.ones(len(change))]
    gram = past.T @ past / len(past)
    moments = past.T @ change / len(past)
    for ridge in RIDGES:
        weights = np.linalg.solve(gram + ridge * np.eye(len(gram)), moments)
        lags = weights[:-1].reshape(history, -1, encoding.size)[::-1]
        yield _observer_form(description, mean, scale, lags, weights[-1])


def _observer_form(
    description: Description, mean: Array, scale: Array, lags: Array, constant: Array
) -> Model:
    """The model whose z is y, and then what the past will add to y 1, 2, ... steps from now.

    `lags[k]` takes the features and inputs of k steps ago to the features' next change.
    """
    history = len(lags)
    count = len(mean)
    width = lags.shape[1] - len(mean)
    learned = np.setdiff1d(range(count), description.encoding.integrated)
    block = len(learned)
    size = count + (history - 1) * block
    driven = np.hstack([lags[0], *lags[1:, :, learned]])
    free = np.eye(size, k=-block)
    free[: count + block] = 0.0
    free[:count] = driven[:count] + np.eye(count, size)
    if history > 1:
        free[count + np.arange(block), learned] = 1.0
    transition = np.vstack([free, driven[count:], np.pad(constant, (0, size - count))])

    window = np.zeros((history, count + width, size))
    window[-1, :count] = np.eye(count, size)
    for age in range(1, history):
        owed = np.hstack(list(lags[age:, :, learned]))
        window[-1 - age, :, count : count + owed.shape[1]] = owed
    skip = np.vstack([*window[:, :count], *window[:-1, count:]])
    no_network = ((np.zeros((len(skip), 1), np.float32), np.zeros(1, np.float32)),)
    readout = np.vstack([np.eye(size, count) * scale, mean])
    return Model(description, mean, scale, no_network, skip, transition, readout)
