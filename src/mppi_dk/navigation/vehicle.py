"""What navigation knows of the robot: its shape, how it turns and stops, and its model's error."""

import math

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.koopman import Model
from mppi_dk.koopman.braking import CRAWL, Braking, Stop
from mppi_dk.mppi.equilibrium import stops_by_itself
from mppi_dk.mppi.scales import STEPS, STOPPED, Agility, agility, held, home, respond
from mppi_dk.plants import Plant
from mppi_dk.task import Task

REACHES = 2.0, 100.0
"""The fewest and the most metres around it that a robot watches."""

STILL = 0.03
"""Metres a second that count as a stop."""

RADIUS_FACTOR = 1.15
"""The factor on the turning radius of a car, which needs some steering left to correct with."""

ON_THE_SPOT = 0.01
"""The radius, in metres, up to which a turn moves the robot nowhere."""


class Vehicle:
    """A planar robot.

    Args:
        old: One whose agility is kept, if its model and its inputs are the same.

    Attributes:
        turning_radius: That of the tightest turn that a way may ask of it, or 0.
        reverses: Whether it can drive backwards.
        forward_only: Whether it drives, but only forwards, and stands still at rest.
        spin: The direction of the commands, (m,), that turn a round robot and leave its outline
            where it is. Zeros if there is none.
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
        forwards, backwards, *_ = self.agility.speeds
        self.turning_radius = RADIUS_FACTOR * self.agility.turning_radius
        self.reverses = backwards > 0.1 * self.agility.speed
        one_way = forwards > STILL and not (self.reverses or self.agility.sideways)
        self.forward_only = one_way and stops_by_itself(task, model)
        self.spin = np.zeros(len(task.inputs)) if self.outline.swing else _spin(task, model)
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


def _spin(task: Task, model: Model | Plant) -> Array:
    """The mix of inputs that moves the robot least, if that turns it on the spot."""
    up = task.high - task.rest
    down = task.low - task.rest
    sizes = np.where(up >= -down, up, down) / 2
    commands = task.rest + np.vstack([np.zeros(len(sizes)), np.diag(sizes)])
    states = respond(task, model, home(task, model), held(commands, STEPS))
    velocities = states[:, -1, task.body.velocity]
    gains = (velocities[1:] - velocities[0]).T
    if not np.isfinite(gains).all():
        return np.zeros(len(sizes))
    mix = np.linalg.svd(gains[:2])[2][-1]
    vx, vy, wz = gains @ mix
    if not math.hypot(vx, vy) < ON_THE_SPOT * abs(wz):
        return np.zeros(len(sizes))
    return np.asarray(mix * sizes / np.linalg.norm(mix * sizes))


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
