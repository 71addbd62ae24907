"""Which states and inputs a model's training data covered."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Table, Value, cos, maximum, product, sin, sqrt
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.model import Model

if TYPE_CHECKING:
    from mppi_dk.signals.episode import Episode

OUTLIER_SHARE = 0.001
"""The share of the data that may lie beyond each edge, so that a glitch does not move it."""
MARGIN = 1.05
"""The edges lie this far out from the data, as a factor on its extent."""
RIDGE = 1e-3
"""The prior's weight. It sets the width of a direction in which the data never varied."""


def coordinates(
    description: Description, state: Sequence[Value], u: Sequence[Value], goal: Table
) -> list[Value]:
    """What the model's prediction depends on, with angles as cosine and sine."""
    layout = description.layout
    state = list(state)
    if description.features == "task_state":
        state[:2] = state[0] - goal[0], state[1] - goal[1]
    body = description.encoding.body
    values = []
    for index, value in list(enumerate(state))[body.after_pose]:
        if layout.state_names[index] not in description.unseen:
            values += [cos(value), sin(value)] if layout.angles[index] else [value]
    if set(body.tilts).isdisjoint(description.unseen):
        values += body.vertical(state)
    return [*values, *u]


def novelty(point: Sequence[Value], data_range: Table, posterior: Table) -> Value:
    """How far out the `coordinates` lie: 0 amid the training data, and 1 at its edge.

    A linear regression's posterior gives its prediction at phi a variance in proportion to
    `phi' inv(Phi' Phi) phi`, which finds combinations that never occurred. It is lenient with one
    coordinate alone, so each is also held against its range. The largest of these counts.
    """
    largest = sqrt(sum(value * value for value in product(posterior, [*point, 1.0])))
    for index, value in enumerate(point):
        largest = maximum(largest, abs(value - data_range[0, index]) * data_range[1, index])
    return largest


def logged_commands(model: Model) -> tuple[Array, Array]:
    """The lowest and the highest commands of the training data, each (m,), less outliers."""
    layout = model.layout
    if model.data_range is None:
        return layout.low, layout.high
    middle, gain = model.data_range[:, -len(layout.inputs) :]
    reach = np.where(layout.low < layout.high, 1 / (MARGIN * gain), 0.0)
    return middle - reach, middle + reach


def with_coverage(model: Model, episodes: Sequence["Episode"]) -> Model:
    """The model with the `data_range` and the `posterior` of the episodes that it was fitted on."""
    description = model.description
    rest = model.layout.rest
    states = np.concatenate([episode.states[1:] for episode in episodes])
    inputs = np.concatenate([episode.inputs for episode in episodes])
    points = np.array(coordinates(description, list(states.T), list(inputs.T), description.goal)).T

    low, high = np.quantile(points, [OUTLIER_SHARE, 1 - OUTLIER_SHARE], axis=0)
    points = points.clip(low, high)
    commands = slice(-len(rest), None)  # A stop is always in range.
    low[commands] = np.fmin(low[commands], rest)
    high[commands] = np.fmax(high[commands], rest)
    reach = np.where(high - low > 1e-6, MARGIN * (high - low) / 2, 1.0)

    mean = points.mean(axis=0)
    scaled = (points - mean) / reach
    information = scaled.T @ scaled / len(scaled) + RIDGE * np.eye(len(mean))
    root = np.linalg.cholesky(np.linalg.inv(information))
    edge = MARGIN * max(np.quantile(np.linalg.norm(scaled @ root, axis=1), 1 - OUTLIER_SHARE), 1.0)
    root /= edge * reach[:, None]
    return dataclasses.replace(
        model,
        data_range=np.array([(low + high) / 2, 1 / reach]),
        posterior=np.vstack([root, -mean @ root]),
    )
