"""Running a task's ROS graph on its simulator, and watching it from a node of our own."""

import tempfile
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs import msg as nav
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState, PointCloud2
from visualization_msgs.msg import MarkerArray

from mppi_dk import Controller, Model, Status, Task, save_model
from mppi_dk.arrays import Array
from mppi_dk.control.closed_loop import GLIMPSES, Glimpse, Run
from mppi_dk.plants import simulator_of
from mppi_dk.ros.graph import own_graph
from mppi_dk.ros.launching.description import LaunchError, describe, find_launch_file
from mppi_dk.ros.launching.launcher import Launch
from mppi_dk.ros.messages import seconds
from mppi_dk.task import with_overrides

STAY = 2.0
"""Seconds that the robot must stay at its goal for the run to end early."""
SILENCE_TIMEOUT = 120.0
"""Real seconds without a control step after which it gives up."""

OnStep = Callable[[float, Array, Array, Status], None]
"""Called with the time, the state, the goal and the status."""


class Watcher:
    """Gathers what the controller says of each step.

    Attributes:
        rows: Each step's state, command and seconds.
    """

    def __init__(self, node: Any, task: Task) -> None:
        self.rows: list[Array] = []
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
        self.statuses.append(self._status)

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


def run_demo(
    task: Task, source: str, settings: Sequence[str], model: Model, speed: float, on_step: OnStep
) -> Run:
    """`source` and `settings` name the task to the nodes. Nothing leaves this computer."""
    goal = Controller(with_overrides(task, {"mppi": {"backend": "numpy"}}), model).goal
    most, stay = (max(round(each / task.dt), 1) for each in (simulator_of(task).duration, STAY))
    count = len(task.states)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mppi-dk-")))
        save_model(model, folder / "model.safetensors")
        node, executor = stack.enter_context(own_graph("demo", folder))
        watcher = Watcher(node, task)
        log = folder / "output.txt"
        launch = stack.enter_context(Launch(output=stack.enter_context(log.open("ab"))))
        arguments = {"task": source, "set": " ".join(settings), "speed": repr(speed)}
        arguments |= {"model": str(folder / "model.safetensors")}
        arguments |= {"use_sim_time": "true", "enabled": "false"}
        arguments |= {"world": task.world} if task.world else {}
        for process in describe(find_launch_file("gazebo" if task.world else "simple"), arguments):
            launch.start(process)
        seen = 0
        heard = time.monotonic()
        while seen <= most and watcher.statuses[-stay:] != [Status.ARRIVED] * stay:
            executor.spin_once(timeout_sec=0.1)
            watcher.enable()
            if len(watcher.rows) > seen:
                seen = len(watcher.rows)
                heard = time.monotonic()
                on_step((seen - 1) * task.dt, watcher.rows[-1][:count], goal, watcher.statuses[-1])
            elif launch.failures or time.monotonic() - heard > SILENCE_TIMEOUT:
                lines = log.read_text(errors="replace").splitlines()[-15:]
                raise LaunchError("\n".join(["the nodes have stopped. They printed:", *lines]))
    rows = np.array(watcher.rows)
    glimpses = watcher.glimpses
    return Run(
        task,
        goal,
        states=rows[:, :count],
        commands=rows[:-1, count:-1],
        step_times=rows[:-1, -1],
        statuses=tuple(watcher.statuses[:-1]),
        glimpses=tuple(glimpses[1 :: len(glimpses) // GLIMPSES + 1]),
        remaining=watcher.remaining,
        seen=tuple(watcher.seen),
        collisions=watcher.collisions,
    )


def _points(points: Sequence[Any]) -> Array:
    return np.array([(point.x, point.y) for point in points])
