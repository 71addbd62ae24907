"""What a change of each command should cost: little, unless noise would make the commands rough."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman import Model
from mppi_dk.mppi.scales import reach
from mppi_dk.plants import Plant
from mppi_dk.task import Task

TRIED = 0.15
"""The share of an input's range by which it is changed, to see what that does."""
RESPONSE = 10
"""The steps in which feedback should act, unless an input takes longer to be felt."""
FELT = 0.005
"""It is felt once it has done this share of what it does in a whole plan."""
LEAST = 0.05
"""With exact sensors, a change costs this share of what it does in those steps."""
PER_NOISE = 36.0
"""The share grows by this times the share of the input's range that the noise amounts to."""
LEAST_FOR_VEHICLES = 0.5
"""A vehicle's lags change with its ground, its load and its link, so it keeps a wider margin."""


def change_prices(
    task: Task, model: Model | Plant, weights: Array, horizon: int, cruise: Array | None = None
) -> Array:
    """The weight of each input's squared change, (m,), beside these of the states, (n,).

    It goes by what a change does at rest, or by how it turns a planar robot that drives along x
    under the command `cruise`, (m,), if that is more.
    """
    errors = model.description.errors if isinstance(model, Model) else {}
    noise = np.array([errors.get(name, (0.0,))[0] for name in task.state_names])
    sizes = np.where(task.high > task.low, TRIED * (task.high - task.low), 1.0)
    effects = reach(task, model, sizes, horizon)
    if cruise is not None:
        across = task.state_vector({"y": 1.0, "yaw": 1.0})
        effects = np.maximum(effects, across * reach(task, model, sizes, horizon, cruise))
    costs = weights * effects**2
    least = LEAST_FOR_VEHICLES if task.body.navigates else LEAST
    return np.asarray([_price(each, weights * noise**2, least) for each in costs] / sizes**2)


def _price(costs: Array, noise: Array, least: float) -> float:
    """From the costs of an input's effect at each step, (horizon, n), and of the noise, (n,)."""
    totals = costs.sum(axis=1)
    steps = max(RESPONSE, int(np.argmax(totals >= FELT**2 * totals[-1])) + 1)
    last = costs[:steps][-1]
    if not last.any():
        return 0.0
    noisy = TRIED * math.sqrt(last.dot(noise)) / last.sum()
    return float(max(LEAST + PER_NOISE * noisy, least) * totals[:steps].sum())
