"""What navigation knows of the robot: its shape, how it turns and stops, and its model's error."""

import math

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.koopman import Model
from mppi_dk.koopman.braking import CRAWL, Braking, Stop
from mppi_dk.mppi.scales import STOPPED, Agility, agility
from mppi_dk.plants import Plant
from mppi_dk.task import Task

REACHES = 2.0, 100.0
"""The fewest and the most metres around it that a robot watches."""

STILL = 0.03
"""Metres a second that count as a stop."""


class Vehicle:
    """A planar robot.

    Args:
        old: One whose agility is kept, if its model and its inputs are the same.

    Attributes:
        measured: The stops that training measured.
        safe_speed: The forward m/s from which it is known to stop.
        grip: The sideways m/s^2 that a bend may ask of it.
        last_glide: The metres that it takes to stop from `STILL`, which no push shortens.
        stop: Those in the direction in which it went fastest, or else what the model gives.
        lead: How far ahead of its origin the point lies that follows a path. An origin behind the
            axle swings out of a turn before it goes in, so there it is the axle.
        floor: The margin at rest.
        slope: What the margin gains for each metre that the robot moves on its model's word.
        ceiling: The most that it grows to.
        comfort: The metres beyond the margin that it prefers to keep, where there is room.
        reach: The metres around the robot that a plan or a stop may lead to.
    """

    def __init__(self, task: Task, model: Model | Plant, old: "Vehicle | None" = None) -> None:
        self.outline = task.outline
        self._probed: tuple[object, ...] = model, task.inputs
        same = old is not None and old._probed == self._probed
        self.agility: Agility = old.agility if old and same else agility(task, model)
        self.lead = max(self.agility.pivot, 0.0)
        self.measured = braking_of(model)
        self.safe_speed = self.measured.top_speed()
        cornering = model.description.cornering if isinstance(model, Model) else None
        self.grip = cornering.grip if cornering else math.inf
        self.comfort = task.costs.obstacles.comfort if task.costs.obstacles else 0.0
        self.last_glide = self.measured.distance(STILL, 0.0)
        top = min(self.agility.speed, self.safe_speed)
        coasting = Stop(linear=self.agility.settling / -math.log(STOPPED), quadratic=0, fastest=top)
        self.stop = max(self.measured.stops.values(), key=lambda s: s.fastest, default=coasting)
        self.floor = task.safety.margin
        self.slope = task.safety.deviations * _drift(task, model)
        travel = top * task.dt * task.mppi.horizon
        self.ceiling = self.floor + self.slope * min(self.stop.distance(top), travel)
        reach = max(1.1 * travel, 1.5 * self.stop.distance(top), REACHES[0])
        self.reach = min(reach, REACHES[1]) + self.outline.outer + self.ceiling

    def leading(self, state: Array) -> Array:
        """Where the point that follows a path is, (2,)."""
        return state[:2] + rotate(self.lead, 0.0, state[2]) if self.lead else state[:2]

    def margin(self, vx: float, vy: float, wz: float) -> float:
        """Metres to keep from obstacles: the floor, and the model's error over a stop."""
        speed = math.hypot(vx, vy) + self.outline.swing * abs(wz)
        return min(self.floor + self.slope * self.stop.distance(speed), self.ceiling)


def braking_of(model: Model | Plant) -> Braking:
    """A planar robot's measured stops. A plant is exact, and needs none.

    A model of format 1 has none, and is held to a crawl like one whose logs show no stop.
    """
    if isinstance(model, Plant):
        return Braking()
    return model.description.braking or Braking(crawl=CRAWL * _logged_speed(model))


def _drift(task: Task, model: Model | Plant) -> float:
    """The held-out position error after a second, for each metre that the robot went in one."""
    if isinstance(model, Plant) or not (errors := model.description.errors.get("position")):
        return 0.0
    steps = min(max(round(1 / task.dt), 1), len(errors))
    return errors[steps - 1] / (steps * task.dt * _logged_speed(model))


def _logged_speed(model: Model) -> float:
    """The root mean square of the speed in its training data, and at least 0.05 m/s."""
    speeds = [
        math.hypot(model.feature_mean[index], model.feature_scale[index])
        for index, feature in enumerate(model.description.encoding.features)
        if model.layout.state_names[feature.column] in ("vx", "vy")
        and model.feature_scale[index] != 1  # That is the scale of a feature that never varied.
    ]
    return max(math.hypot(*speeds), 0.05)
