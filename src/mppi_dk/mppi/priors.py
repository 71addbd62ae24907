"""What the observer assumes of each part of a disturbance: how large it gets, and how fast."""

import math
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman import Model
from mppi_dk.koopman.model import input_scaling
from mppi_dk.mppi.disturbance import Disturbance
from mppi_dk.mppi.scales import reach
from mppi_dk.plants import Plant
from mppi_dk.task import Task

RATES = {"offset": 2.5, "gain": 1.6, "drift": 0.4, "slip": 1.0, "ambient": 0.5}
"""How fast each part alone would take up an error, in 1/s."""
GUSTS = 3.0
"""Wind changes so many times as fast as a current."""
OF_SERVOS = 0.5
"""A servo's offset is found at this share of that rate, or the joint would hunt in its backlash."""
LONGEST_PERIOD = 0.05
"""A slower loop takes up no more in a step than one of this period, or it would follow noise."""
MOST_GAIN = 0.5
"""The share by which an input may be weaker or stronger than in the logs."""
FADING = 8.0
"""The seconds in which a part fades that another can stand in for."""


class Priors(NamedTuple):
    """The arrays have an entry for each part, (d,)."""

    speed: float
    """About how fast the body can move, in m/s."""
    ranges: Array
    """The most that it may be, to either side."""
    rates: Array
    """The share of an error that it takes up in a step."""
    kept: Array
    """The share of it that outlasts a step."""


def priors_of(task: Task, model: Model | Plant, disturbance: Disturbance) -> Priors:
    parts = disturbance.parts
    speed = _speed(task, model)
    ranges = np.full(disturbance.size, speed)
    ranges[parts.offset] = input_scaling(task)[1][parts.offset]
    ranges[parts.gain] = MOST_GAIN
    ranges[parts.ambient] = task.body.strongest_ambient(speed)
    return Priors(speed, ranges, _rates(task, disturbance), _kept(task, disturbance))


def _rates(task: Task, disturbance: Disturbance) -> Array:
    rates = np.zeros(disturbance.size)
    for name, part in disturbance.parts._asdict().items():
        rates[part] = RATES[name] * min(task.dt, LONGEST_PERIOD)
    rates[disturbance.parts.ambient] *= GUSTS if task.body.flies else 1.0
    offset = disturbance.parts.offset
    rates[offset] *= [OF_SERVOS if item.setpoint else 1.0 for item in task.inputs][offset]
    return rates


def _kept(task: Task, disturbance: Disturbance) -> Array:
    """Under the steady command that holds a robot, a gain looks like an offset, and on a boat both
    look like a current. The likelier one should remain, and not several that cancel each other.
    """
    kept = np.ones(disturbance.size)
    if not disturbance.grounded:
        kept[disturbance.parts.gain] = math.exp(-task.dt / FADING)
    if not (disturbance.grounded or task.body.can_fall):
        kept[disturbance.parts.offset] = math.exp(-task.dt / FADING)
    return kept


def _speed(task: Task, model: Model | Plant) -> float:
    if not (task.body.has_pose and task.observer.enabled):
        return 1.0
    steps = task.mppi.horizon
    far = reach(task, model, input_scaling(task)[1], steps)[:, -1, task.body.position].max()
    return max(float(far) / (steps * task.dt), 0.01)
