"""Running a task's ROS graph on its simulator, and watching it from a node of our own."""

import math
import tempfile
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs import msg as nav
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from mppi_dk import Controller, Model, Status, Task, save_model
from mppi_dk.arrays import Array
from mppi_dk.control.closed_loop import GLIMPSES, Glimpse, Run
from mppi_dk.geometry.poses import placed
from mppi_dk.plants import simulator_of
from mppi_dk.ros.graph import own_graph
from mppi_dk.ros.launching.description import LaunchError, describe, find_launch_file
from mppi_dk.ros.launching.launcher import Launch
from mppi_dk.ros.messages import seconds
from mppi_dk.ros.trajectories import kinds, write_trajectory
from mppi_dk.signals.journal import NODE, TOPICS, Reference
from mppi_dk.task import with_overrides

STAY = 2.0
"""Seconds that the robot must stay at its goal for the run to end early."""
SILENCE_TIMEOUT = 120.0
"""Real seconds without a control step after which it gives up."""
POINTS = 271
RAMP = 0.08
"""The share of a lap in which the robot gathers speed, and likewise loses it."""

OnStep = Callable[[float, Array, Array, Status], None]
"""Called with the time, the state, the goal and the status."""


class Watcher:
    """Gathers what the controller says of each step.

    Attributes:
        rows: Each step's state, command and seconds.
        stamps: Those of the steps, in seconds.
        trajectory_start: That of the step at which the controller took a trajectory, once it has.
    """

    def __init__(self, node: Any, task: Task) -> None:
        self.rows: list[Array] = []
        self.stamps: list[float] = []
        self.trajectory_start: float | None = None
        self.statuses: list[Status] = []
        self.glimpses: list[Glimpse] = []
        self.remaining = 0.0
        self.message = ""
        self._status = Status.MOVING
        self.seen: list[Array] = []
        self.collisions: int | None = None
        self._plan: Array = np.zeros((0, 2))
        self._news: deque[tuple[float, Status, float]] = deque()
        self._switch = node.create_client(SetParameters, "controller/set_parameters")
        node.create_subscription(JointState, "controller/step", self._on_step, 1000)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        node.create_subscription(String, f"{NODE}/{TOPICS[Reference]}", self._on_reference, 10)
        if task.body.navigates:
            node.create_subscription(nav.Path, "predicted_path", self._on_plan, 1)
            node.create_subscription(MarkerArray, "rollouts", self._on_rollouts, 1)
            node.create_subscription(PointCloud2, "gazebo/seen", self._on_seen, 100)

    def enable(self) -> None:
        """Start the controller, once we hear it and so will miss none of its steps."""
        if self.message == "disabled" and self._switch.service_is_ready():
            self.message = ""
            change = Parameter("enabled", value=True).to_parameter_msg()
            self._switch.call_async(SetParameters.Request(parameters=[change]))

    def _on_step(self, message: JointState) -> None:
        while self._news and self._news[0][0] <= seconds(message.header.stamp):
            _, self._status, self.remaining = self._news.popleft()
        self.rows.append(np.array(message.position))
        self.stamps.append(seconds(message.header.stamp))
        self.statuses.append(self._status)

    def _on_reference(self, message: String) -> None:
        reference = Reference.model_validate_json(message.data)
        if reference.kind == "trajectory":
            self.trajectory_start = reference.time

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if "collisions" in values:
                self.collisions = int(values["collisions"])
            if status.name == "/controller":
                self.message = status.message
                word = status.message.partition(";")[0]
                if word in list(Status):  # It may overtake steps, so it waits for its own.
                    remaining = float(values.get("path_remaining", 0))
                    self._news.append((seconds(message.header.stamp), Status(word), remaining))

    def _on_seen(self, message: PointCloud2) -> None:
        self.seen.append(np.frombuffer(message.data, "<f4").reshape(-1, 3)[:, :2].astype(float))

    def _on_plan(self, message: nav.Path) -> None:
        self._plan = _points([each.pose.position for each in message.poses])

    def _on_rollouts(self, message: MarkerArray) -> None:
        lines = [_points(marker.points) for marker in message.markers if marker.points]
        if lines and len({len(line) for line in lines}) == 1:
            self.glimpses.append(Glimpse(self._plan, np.array(lines)))


class Demo:
    """The running nodes, and the two things that they are asked to do."""

    def __init__(
        self, node: Any, task: Task, spin: Callable[[float], None], on_step: OnStep
    ) -> None:
        """`spin` serves the node for a moment, or raises if a node failed or a deadline passed."""
        self._task = task
        self._spin = spin
        self._on_step = on_step
        self._watcher = Watcher(node, task)
        self._trajectories = node.create_publisher(kinds(task)[0], task.ros.topic("trajectory"), 1)

    def reach(self, goal: Array) -> Run:
        """Let the controller go for the task's goal, (n,), until it stays there or time is up."""
        task = self._task
        watcher = self._watcher
        most = max(round(simulator_of(task).duration / task.dt), 1)
        stay = max(round(STAY / task.dt), 1)
        while len(watcher.rows) <= most and watcher.statuses[-stay:] != [Status.ARRIVED] * stay:
            self._await_step(goal)
        glimpses = watcher.glimpses
        return replace(
            self._run(slice(None), goal),
            glimpses=tuple(glimpses[1 :: len(glimpses) // GLIMPSES + 1]),
            remaining=watcher.remaining,
            seen=tuple(watcher.seen),
            collisions=watcher.collisions,
        )

    def track(self, times: Array, poses: Array) -> Run:
        """Send a trajectory of x, y and yaw, (k, 3), at times, (k,), and watch it to its end."""
        task = self._task
        watcher = self._watcher

        def wanted(stamps: Array) -> Array:
            since = stamps - (watcher.trajectory_start or math.inf)
            rows = np.transpose([np.interp(since, times, column) for column in poses.T])
            return np.pad(rows, ((0, 0), (0, len(task.states) - len(poses.T))))

        self._trajectories.publish(write_trajectory(task, times, poses))
        while watcher.stamps[-1] < (watcher.trajectory_start or math.inf) + times[-1]:
            self._await_step(wanted(np.array(watcher.stamps[-1:]) + task.dt)[0])
        start = watcher.trajectory_start or 0.0
        stamps = np.array(watcher.stamps)
        steps = slice(int(stamps.searchsorted(start - task.dt / 2)), None)
        reference = wanted(stamps[steps])
        return replace(self._run(steps, reference[-1]), reference=reference[:, :3])

    def _await_step(self, goal: Array) -> None:
        watcher = self._watcher
        seen = len(watcher.rows)
        deadline = time.monotonic() + SILENCE_TIMEOUT
        while len(watcher.rows) == seen:
            self._spin(deadline)
            watcher.enable()
        state = watcher.rows[-1][: len(goal)]
        self._on_step(seen * self._task.dt, state, goal, watcher.statuses[-1])

    def _run(self, steps: slice, goal: Array) -> Run:
        rows = np.array(self._watcher.rows[steps])
        return Run(
            self._task,
            goal,
            states=rows[:, : len(goal)],
            commands=rows[:-1, len(goal) : -1],
            step_times=rows[:-1, -1],
            statuses=tuple(self._watcher.statuses[steps][:-1]),
        )


def run_demo(
    task: Task, source: str, settings: Sequence[str], model: Model, speed: float, on_step: OnStep
) -> tuple[Run, Run | None]:
    """The run to the goal, and the figure of eight after it if the task has one.

    `source` and `settings` name the task to the nodes. Nothing leaves this computer.
    """
    goal = Controller(with_overrides(task, {"mppi": {"backend": "numpy"}}), model).goal
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mppi-dk-")))
        save_model(model, folder / "model.safetensors")
        node, executor = stack.enter_context(own_graph("demo", folder))
        log = folder / "output.txt"
        launch = stack.enter_context(Launch(output=stack.enter_context(log.open("ab"))))

        def spin(deadline: float) -> None:
            if launch.failures or time.monotonic() > deadline:
                lines = log.read_text(errors="replace").splitlines()[-15:]
                raise LaunchError("\n".join(["the nodes have stopped. They printed:", *lines]))
            executor.spin_once(timeout_sec=0.1)

        demo = Demo(node, task, spin, on_step)
        arguments = {"task": source, "set": " ".join(settings), "speed": repr(speed)}
        arguments |= {"model": str(folder / "model.safetensors")}
        arguments |= {"use_sim_time": "true", "enabled": "false"}
        arguments |= {"world": task.world} if task.world else {}
        for process in describe(find_launch_file("gazebo" if task.world else "simple"), arguments):
            launch.start(process)
        run = demo.reach(goal)
        lap = simulator_of(task).figure_of_eight
        clear = task.body.navigates and not (task.world or task.scenario.obstacles)
        if not (lap and clear and run.reached):
            return run, None
        return run, demo.track(*figure_of_eight(lap, goal))


def figure_of_eight(lap: float, start: Array) -> tuple[Array, Array]:
    """Times, (k,), and poses, (k, 3), that face along it, from rest in a state, (n,), to rest."""
    times = np.linspace(0, lap, POINTS)
    pace = np.minimum(np.minimum(times, lap - times) / (RAMP * lap), 1)
    phase = 2 * np.pi * np.cumsum(pace) / pace.sum()
    yaws = np.unwrap(np.arctan2(np.cos(2 * phase), np.cos(phase)))
    poses = np.c_[1.6 * np.sin(phase), 0.8 * np.sin(2 * phase), yaws]
    return times, placed(poses, start[:3] - [0, 0, yaws[0]], yaw=True)


def _points(points: Sequence[Any]) -> Array:
    return np.array([(point.x, point.y) for point in points])
