"""A robot's `nav2_params.yaml`, and what it makes of a task."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import NonNegativeFloat

from mppi_dk.arrays import Array
from mppi_dk.errors import TaskError
from mppi_dk.koopman import Model
from mppi_dk.mppi.rate_limit import RateLimit
from mppi_dk.nav2 import limits
from mppi_dk.nav2.checkers import GOAL_CHECKERS, PROGRESS_CHECKERS, GoalChecker, ProgressChecker
from mppi_dk.nav2.layers import Layers
from mppi_dk.nav2.parameters import ParameterFile, Section, Topic
from mppi_dk.navigation.vehicle import braking_of
from mppi_dk.plants import Plant
from mppi_dk.signals.messages import axis_named
from mppi_dk.task import Task
from mppi_dk.task.loading import with_overrides
from mppi_dk.task.settings import Settings

ACKNOWLEDGEMENT = 2000
"""Milliseconds that the behaviour tree should wait for a goal to be accepted or cancelled. rclpy
unpacks the whole path first, on a busy computer that is slow, and one late answer is an error."""
TREE_TIMEOUTS = {"default_server_timeout": 20, "default_cancel_timeout": 50}
"""The tree's parameters for that, with their defaults."""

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
        dead_band: The sizes, (3,), below which that smoother sends zero on each axis.
        path_handlers: For each, whether it makes the robot keep to a path's cusps and headings.
        impatient: Those of the `TREE_TIMEOUTS` that are less than `ACKNOWLEDGEMENT`.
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
        self.goal_checkers = self._checkers("goal_checker", GOAL_CHECKERS)
        self.progress_checkers = self._checkers("progress_checker", PROGRESS_CHECKERS)
        self.path_handlers: dict[str, bool] = {
            name: server.under(name).get("enforce_path_inversion", bool, False)
            for name in server.get("path_handler_plugins", list[str], ["PathHandler"])
        }
        smoothing = file.section("velocity_smoother")
        smoother = limits.smoother_limits(smoothing)
        self.dead_band = limits.smoother_dead_band(smoothing)
        self.controllers: dict[str, limits.Limits] = {}
        for name in server.get("controller_plugins", list[str], ["FollowPath"]):
            if (own := limits.controller_limits(server.under(name))) is None:
                self.warnings.append(f"the limits of {name} are not read: its plugin is unknown")
            self.controllers[name] = smoother.within(own or limits.NONE)
            if not self.controllers[name].forward[0]:
                raise server.error(name, _why_at_rest(server.under(name), own))
        for key in "controller", "goal_checker", "path_handler":
            if not getattr(self, f"{key}s"):
                raise server.error(f"{key}_plugins", "name at least one.")
        monitor = file.section("collision_monitor")
        self.applied_topic: str = monitor.get("cmd_vel_out_topic", Topic, "cmd_vel")
        tree = file.section("bt_navigator")
        waits = {key: tree.get(key, float, usual) for key, usual in TREE_TIMEOUTS.items()}
        self.impatient = [key for key, wait in waits.items() if wait < ACKNOWLEDGEMENT]

    def _checkers(self, key: str, kinds: Mapping[str, type[Checker]]) -> dict[str, Checker]:
        single = self._server.get(f"{key}_plugin", str, key)  # Before Iron.
        names = self._server.get(f"{key}_plugins", list[str], [single])
        usual = next(iter(kinds.values()))
        checkers = {}
        for name in names:
            section = self._server.under(name)
            plugin = section.get("plugin", str, usual().plugin)
            kind = next((kind for end, kind in kinds.items() if plugin.endswith(end)), None)
            if not kind:
                self.warnings.append(f"{name} ({plugin}) is run as {usual().plugin}")
            checkers[name] = section.read(kind or usual)
        return checkers

    def with_patient_tree(self) -> str:
        """The file's text as read, with none of the `TREE_TIMEOUTS` below `ACKNOWLEDGEMENT`."""
        return re.sub(
            rf"(\b(?:{'|'.join(TREE_TIMEOUTS)})[\"']?\s*:\s*)(\d+)",
            lambda found: f"{found[1]}{max(int(found[2]), ACKNOWLEDGEMENT)}",
            self._file.text,
        )

    def fitted(self, task: Task) -> Task:
        """The task with the robot's outline, the tightest tolerances, and Nav2's topics."""
        _check(task)
        checkers = self.goal_checkers.values()
        window = self.layers.window
        tolerance = {
            "position": min(each.aim for each in checkers),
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

    def applied(self, task: Task, passed: Array, sent: Array) -> Array:
        """The command, (m,), to tell the controller of, when one was `sent` and one has `passed`.

        A zero from the smoother stands for anything within its dead band. The controller then
        meets the band as one of the robot's own, and a slow ramp is not set back for ever.
        """
        band = self.dead_band[[limits.AXES.index(axis_named(name)) for name in task.input_names]]
        return np.where(passed == 0, sent.clip(-band, band), passed)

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

    def limited(
        self, task: Task, name: str, model: Model | Plant | None = None, path_handler: str = ""
    ) -> Task:
        """The task within a controller's limits. Its own hold too, and so do the model's ramps,
        and the speed from which it stops within its sensors' range. Unless a `path_handler` is
        named, it is the first."""
        inverts = self.path_handlers[path_handler or next(iter(self.path_handlers))]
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
            "follow_yaw": allowed.follow_yaw or inverts or task.path.follow_yaw,
        }
        return with_overrides(task, {"inputs": inputs, "path": path})


def _why_at_rest(controller: Section, own: limits.Limits | None) -> str:
    if own is None or own.forward[0]:
        return "the velocity_smoother allows no forward speed. Raise its max_velocity."
    if "plugin" in controller:
        return "it allows no forward speed. Raise its limit."
    return (
        "it names no plugin, so Nav2 takes it for DWB, which allows no forward speed without "
        "max_vel_x. Give its plugin and its limits under this name."
    )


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
