"""A robot's `nav2_params.yaml`, and what it makes of a task."""

import math
import os
import re
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import NonNegativeFloat

from mppi_dk.errors import TaskError
from mppi_dk.koopman import Model
from mppi_dk.mppi.rate_limit import RateLimit
from mppi_dk.nav2 import limits
from mppi_dk.nav2.checkers import KNOWN, GoalChecker, ProgressChecker
from mppi_dk.nav2.layers import Layers
from mppi_dk.nav2.parameters import ParameterFile, Topic
from mppi_dk.navigation.vehicle import braking_of
from mppi_dk.plants import Plant
from mppi_dk.signals.messages import axis_named
from mppi_dk.task import Task
from mppi_dk.task.loading import with_overrides
from mppi_dk.task.settings import Settings

ACKNOWLEDGEMENT = 2000
"""Milliseconds that the behaviour tree should wait for a goal to be accepted. rclpy unpacks the
whole path first, on a busy computer that is slow, and one late answer ends the navigation."""

Checker = TypeVar("Checker", GoalChecker, ProgressChecker)


class Server(Settings):
    """The `controller_server`'s own parameters."""

    failure_tolerance: float = 0.0
    costmap_update_timeout: NonNegativeFloat = 0.3
    odom_topic: Topic = "odom"
    speed_limit_topic: Topic = "speed_limit"
    enable_stamped_cmd_vel: bool = False
    bond_heartbeat_period: float = 0.1


class Configuration:
    """Controllers and checkers are by the names that a goal may ask for.

    Attributes:
        sections: The parameters of the server and of its costmap.
        applied_topic: Where commands leave the velocity smoother and the collision monitor.
        impatient: Whether the tree would wait less than `ACKNOWLEDGEMENT`.
        warnings: What will not work as it does with Nav2's own server.
    """

    def __init__(self, path: Path, namespace: str = "") -> None:
        self._file = file = ParameterFile(path, namespace)
        self._server = server = file.section("controller_server", required=True)
        self.sections = server, file.section("local_costmap/local_costmap", required=True)
        stamped = os.environ.get("ROS_DISTRO", "jazzy") >= "kilted"
        self.server = server.read(Server, enable_stamped_cmd_vel=stamped)
        self.layers = Layers(self.sections[1])
        self.warnings = [f"the costmap plugin {each} is not run" for each in self.layers.skipped]
        if not (self.layers.sensors or self.layers.maps):
            self.warnings.append("the local costmap names no sensor and no map")
        self.goal_checkers = self._checkers("goal_checker", GoalChecker)
        self.progress_checkers = self._checkers("progress_checker", ProgressChecker)
        smoother = limits.smoother_limits(file.section("velocity_smoother"))
        self.controllers: dict[str, limits.Limits] = {}
        for name in server.get("controller_plugins", list[str], ["FollowPath"]):
            if (own := limits.controller_limits(server.under(name))) is None:
                self.warnings.append(f"the limits of {name} are not read: its plugin is unknown")
            self.controllers[name] = smoother.within(own or limits.NONE)
            if not self.controllers[name].forward[0]:
                raise server.error(name, "it or the velocity_smoother allows no forward speed.")
        for key in "controller", "goal_checker":
            if not getattr(self, f"{key}s"):
                raise server.error(f"{key}_plugins", "name at least one.")
        monitor = file.section("collision_monitor")
        self.applied_topic: str = monitor.get("cmd_vel_out_topic", Topic, "cmd_vel")
        tree = file.section("bt_navigator")
        self.impatient: bool = tree.get("default_server_timeout", float, 20) < ACKNOWLEDGEMENT

    def _checkers(self, key: str, kind: type[Checker]) -> dict[str, Checker]:
        single = self._server.get(f"{key}_plugin", str, key)  # Before Iron.
        names = self._server.get(f"{key}_plugins", list[str], [single])
        checkers = {name: self._server.under(name).read(kind) for name in names}
        for name, checker in checkers.items():
            if not checker.plugin.endswith(KNOWN):
                self.warnings.append(f"{name} ({checker.plugin}) is run as {kind().plugin}")
        return checkers

    def with_patient_tree(self) -> str:
        """The file's text as read, with no `default_server_timeout` below `ACKNOWLEDGEMENT`."""
        return re.sub(
            r"(\bdefault_server_timeout[\"']?\s*:\s*)(\d+)",
            lambda found: f"{found[1]}{max(int(found[2]), ACKNOWLEDGEMENT)}",
            self._file.text,
        )

    def fitted(self, task: Task) -> Task:
        """The task with the robot's outline, the tightest tolerances, and Nav2's topics."""
        _check(task)
        checkers = self.goal_checkers.values()
        window = self.layers.window
        tolerance = {
            "position": min(each.xy_goal_tolerance for each in checkers),
            "yaw": min(each.yaw_goal_tolerance for each in checkers),
        }
        topics = {"odom": self.server.odom_topic, "predicted_path": "local_plan"} | task.ros.topics
        ros = {
            "stamped": self.server.enable_stamped_cmd_vel,
            "topics": topics | {"cmd_vel": "cmd_vel_nav"},
            "base_frame": window.robot_base_frame,
        }
        detour = min(window.width, window.height) / 2  # Longer ways round are the planner's.
        changes = {
            "goal": {"tolerance": tolerance, "rest": True},
            "path": {"detour": detour if task.path.detour is None else task.path.detour},
            "safety": {"unknown": "free"},
            "scenario": {"path": (), "obstacles": ()},
            "ros": ros,
        }
        return with_overrides(task, changes | self.layers.outline())

    def speed_within_sight(self, task: Task, model: Model | Plant) -> float:
        """The highest speed from which the robot stops short of what has just come into range."""
        sight = max((each.obstacle_max_range for each in self.layers.sensors), default=math.inf)
        front = max((x for x, _ in task.footprint), default=task.radius)
        if sight <= front + task.safety.margin:
            raise self.sections[1].error(
                "plugins",
                f"obstacles count only within {sight:g} m, which hardly passes the "
                "robot's front. Raise obstacle_max_range.",
            )
        return braking_of(model).speed_within(sight - front - task.safety.margin)

    def limited(self, task: Task, name: str, model: Model | Plant | None = None) -> Task:
        """The task within a controller's limits. Its own hold too, and so do the model's ramps,
        and the speed from which it stops within its sensors' range."""
        allowed = self.controllers[name]
        rates = RateLimit.declared(task, model).rates
        sighted = self.speed_within_sight(task, model) if model else math.inf
        inputs: list[dict[str, Any]] = []
        for each, own in zip(task.inputs, rates.T, strict=True):
            axis = limits.AXES.index(axis_named(each.name))
            span = np.clip(each.limits, -allowed.backward[axis], allowed.forward[axis]) + 0.0
            if limits.AXES[axis].startswith("linear"):
                span = span.clip(-sighted, sighted)
            rate = np.minimum(own, [allowed.speeding[axis], allowed.slowing[axis]])
            jump = 2 * max(map(abs, each.limits)) / task.dt or 1.0
            ramp = None if np.isinf(rate).all() else np.where(np.isinf(rate), jump, rate).tolist()
            inputs.append(dict(each) | {"limits": span.tolist(), "rate": ramp})
            if not axis:
                speed = float(span[1])
        asked = task.path.speed if "speed" in task.path.model_fields_set else math.inf
        path = {
            "speed": min(speed, asked),
            "follow_yaw": allowed.follow_yaw or task.path.follow_yaw,
        }
        return with_overrides(task, {"inputs": inputs, "path": path})


def turning_only(task: Task) -> Task | None:
    """The task with its linear speeds held at zero, and no cost on the position, which it can
    then not change. None for a robot that can reverse."""
    axes = [axis_named(name) for name in task.input_names]
    if task.low[axes.index("linear.x")] < 0 or not task.costs.goal:
        return None
    inputs = [
        dict(each) | ({} if axis == "angular.z" else {"limits": (0, 0)})
        for each, axis in zip(task.inputs, axes, strict=True)
    ]
    free = dict.fromkeys(("x", "y", "vx", "vy"), 0.0)
    cost = {"weights": free, "terminal": free, "sideways": 0.0}
    return with_overrides(task, {"inputs": inputs, "costs": {"goal": cost}})


def _check(task: Task) -> None:
    axes = [axis_named(name) for name in task.input_names]
    velocities = "linear.x" in axes and sorted(axes) == sorted({*axes} & {*limits.AXES})
    if (
        not (task.body.navigates and velocities and task.ros.command == "cmd_vel")
        or task.rest.any()
    ):
        raise TaskError(
            f"{task.name}: Nav2 commands a robot in the plane by its velocities, but this task's "
            f"inputs are {', '.join(task.input_names)} on {task.ros.command}. Log cmd_vel, and "
            "train a task with the inputs cmd_vx, cmd_wz and, if it can move sideways, cmd_vy."
        )
    if task.ros.source not in ("odom", "pose"):
        raise TaskError(f"{task.name}: under Nav2, `ros.source` must be odom or pose.")
