"""The node that takes the place of Nav2's `controller_server`."""

import gc
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import Polygon
from nav2_msgs.msg import SpeedLimit
from pydantic import NonNegativeInt
from rclpy.lifecycle import TransitionCallbackReturn as Outcome
from sensor_msgs.msg import JointState

from mppi_dk import load_model
from mppi_dk.arrays import Array
from mppi_dk.control.diagnostics import diagnose
from mppi_dk.control.health import Health, Level
from mppi_dk.control.journal import cause_of
from mppi_dk.control.status import Status
from mppi_dk.errors import Error
from mppi_dk.geometry.transforms import projected
from mppi_dk.nav2 import summary
from mppi_dk.nav2.configuration import Configuration
from mppi_dk.nav2.follower import Choice, Code, Failure, Follower, Goal
from mppi_dk.nav2.overload import MAX_TICK_GAP, OverloadDetector
from mppi_dk.nav2.pose import FilteredPose, doubt_of_velocities
from mppi_dk.perception.estimator import Estimator
from mppi_dk.perception.freshness import Doubt
from mppi_dk.ros import messages
from mppi_dk.ros.driving import DrivingNode
from mppi_dk.ros.journal import JournalTopics
from mppi_dk.ros.nav2.action import FollowPathServer
from mppi_dk.ros.nav2.lifecycle import Bond, Managed
from mppi_dk.ros.nav2.local_costmap import NAME, LocalCostmap
from mppi_dk.ros.node import TaskParameters, sensor_qos
from mppi_dk.ros.views import Views
from mppi_dk.signals.journal import WAITING
from mppi_dk.signals.messages import command_axes
from mppi_dk.task import Task, with_overrides


class Parameters(TaskParameters):
    model: str
    """The model file. It is read each time that the node is configured."""
    params_file: str
    """The robot's nav2_params.yaml."""
    costmap: str = ""
    """The topic of a further OccupancyGrid, whose cells of 100 are obstacles."""
    seed: NonNegativeInt = 0
    """Seeds the noise."""


class ControllerServer(Managed, DrivingNode):
    """It commands the robot only while active and with a goal, and stops it at every ending."""

    parameters: Parameters

    def __init__(self) -> None:
        self._follower: Follower | None = None
        DrivingNode.__init__(self, "controller_server", Parameters)
        Managed.__init__(self)
        setup = self._setup
        for kind in "controller", "goal_checker", "progress_checker", "path_handler":
            # The selector in Nav2's RViz view reads these, and does not survive their absence.
            names = list(getattr(setup, f"{kind}s"))
            self.declare(f"{kind}_plugins", names, "The names in params_file.", live=False)
        self._estimator = Estimator(self.task)
        self._views = Views(self)
        self._journal = JournalTopics(self)
        self._states = self.publisher(JointState, "task_state")
        self._costmap = LocalCostmap(self, setup.layers, self.parameters.costmap)
        self._pose = FilteredPose(self._costmap.around.frames)
        self._action = FollowPathServer(self, self._on_goal, self._on_cancel)
        self._bond = Bond(self, setup.server.bond_heartbeat_period)
        self._doubt: Doubt | None = None
        self._child_frame = ""
        self._overload = OverloadDetector()
        self._limit = SpeedLimit()
        self._corners = list[tuple[float, float]]()
        self._warnings = setup.warnings
        self._step_time = 0.0
        self._sent = self.task.rest
        self.subscribe(SpeedLimit, setup.server.speed_limit_topic, self._on_speed_limit, 10)
        self.subscribe(Polygon, f"{NAME}/footprint", self._on_footprint, 1)
        # By its full name, since the task's `cmd_vel` is our own output.
        passed = self.resolve_topic_name(setup.applied_topic, only_expand=True)
        self.subscribe_any(self.commands.kinds, passed, self._on_passed, sensor_qos(10))
        self.every(self.watchdog.tick, self._watch)
        self.every(MAX_TICK_GAP / 10, lambda: self._overload.tick(time.monotonic()))

    def load_task(self) -> Task:
        path = Path(self.parameters.params_file).expanduser()
        self._setup = Configuration(path, self.get_namespace())
        return self._setup.fitted(self.parameters.load())

    def listen(self) -> Any:
        source = self.task.ros.source
        return self.subscribe_any(
            messages.SOURCES[source], source, self._on_measured, sensor_qos(5)
        )

    def send(self, command: Array | None, stamp: Any = None) -> None:
        super().send(command, stamp)
        if command is not None:
            self._sent = command

    def on_configure(self, _: Any) -> Any:
        log = self.get_logger()
        setup = self._setup
        try:
            model = load_model(Path(self.parameters.model).expanduser())
            self._follower = Follower(setup, self.task, model, self.parameters.seed)
        except Error as error:
            log.error(f"not configured: {error}")
            return Outcome.FAILURE
        self._costmap.controller = self._follower.controller
        self._corners = []
        self._warnings = summary.cautions(setup, self.task, model)
        log.info("\n  ".join(["taken:", *summary.taken(setup, self.task, model)]))
        log.info("\n  ".join(["ignored:", *summary.ignored(setup)]))
        gc.freeze()  # Or a full collection would search all that was compiled, between steps.
        return Outcome.SUCCESS

    def on_activate(self, _: Any) -> Any:
        self._action.open = True
        self._overload = OverloadDetector()  # Compiling was no overload.
        self._bond.form()
        return Outcome.SUCCESS

    def on_deactivate(self, _: Any) -> Any:
        if self._action.open:
            self._end(Failure(Code.NONE, "the server was deactivated"))
        self._action.open = False
        self._bond.end()
        return Outcome.SUCCESS

    def on_cleanup(self, _: Any) -> Any:
        self.on_deactivate(None)
        self._follower = self._costmap.controller = None
        return Outcome.SUCCESS

    on_shutdown = on_error = on_cleanup

    def close(self) -> None:
        self.on_cleanup(None)
        for _ in range(5 if self.executor else 0):  # Lets the goal's result leave.
            self.executor.spin_once(timeout_sec=0.01)

    def _on_goal(self, goal: Goal) -> None:
        def begin(follower: Follower) -> None:
            self._overload.check(time.monotonic())
            follower.begin(goal)

        self._attempt(begin)
        self._on_speed_limit(self._limit)  # A percentage is of the new controller's speed.

    def _on_cancel(self) -> None:
        self._end(Failure(Code.NONE, "the goal was cancelled"))

    def _attempt(self, act: Callable[[Follower], None]) -> None:
        assert self._follower
        try:
            act(self._follower)
        except Error as error:
            failure = error if isinstance(error, Failure) else Failure(Code.UNKNOWN, str(error))
            self.get_logger().error(f"follow_path failed with {failure.code.name}: {failure}")
            self._end(failure)

    def _end(self, failure: Failure | None = None) -> None:
        self.watchdog.policy = None
        self.watchdog.release()
        self.send(self.task.rest)
        self._action.end(failure)
        if not failure:
            self._journal.tell_status(str(Status.ARRIVED), "")
        self._journal.tell_status(WAITING, str(failure or "waiting for a goal"))
        if self._follower:
            self._follower.end()

    def _on_measured(self, message: Any) -> None:
        stamp = self.get_clock().now().to_msg()
        frame = self.task.ros.frame
        if header := getattr(message, "header", None):
            stamp = header.stamp if messages.seconds(header.stamp) else stamp
            frame = header.frame_id
        self._child_frame = getattr(message, "child_frame_id", "")
        then = messages.seconds(stamp)
        measured = messages.read_measurement(self.task, message)
        if (state := self._estimator.update(then, measured)) is not None:
            corrected = self._pose.correct(then, state, frame).tolist()
            self._journal.stamp = then
            self.take_state(stamp, frame, corrected)
            self._share(corrected, stamp, frame)
            if self._action.open:
                self._costmap.publish()

    def _share(self, state: Sequence[float], stamp: Any, frame: str) -> None:
        """For a recorder. A state estimator that runs beside the server keeps the topic."""
        states = self._states
        if states.get_subscription_count() and self.count_publishers(states.topic_name) == 1:
            states.publish(messages.named_values(self.task.state_names, state, stamp, frame))

    def before_step(self, stamp: float, state: Sequence[float]) -> None:
        if not np.isfinite(measured := np.array(state)).all():
            return
        frames = self._costmap.around.frames
        follower = self._follower
        doubt = self._costmap.update(stamp, measured)
        self._doubt = doubt or doubt_of_velocities(frames, self._child_frame)
        if follower and follower.goal:
            try:
                place = projected(frames.lookup(follower.goal.frame, self.frame))
            except Error as error:  # A silent lidar is the cause if AMCL falls silent too.
                self._doubt = self._doubt or Doubt.about("the path", error)
            else:
                self._attempt(lambda _: follower.aim(measured, place))
        self.watchdog.doubt = self._doubt.message if self._doubt else ""
        self.watchdog.policy = follower.controller if follower and follower.goal else None

    def after_step(self, command: Array, stamp: Any, seconds: float) -> None:
        follower = self._follower
        state = self.watchdog.state
        assert follower and state is not None
        self._step_time += 0.1 * (seconds - self._step_time)
        linear = [axis.startswith("linear") for axis in command_axes(self.task.input_names)]
        pose = messages.pose_message(state[:3], stamp, self.frame)
        self._action.feedback(follower, state, pose, math.hypot(*command[linear]))
        controller = follower.controller
        self._views.show(controller, (*state, *command, seconds), stamp, self.frame)
        self._journal.tell_reference(controller, self.frame, follower.goal)
        self._journal.tell_status(str(controller.status), cause_of(controller))
        self._attempt(lambda _: self._end() if follower.judge(self.now(), state) else None)

    def after_disarming(self) -> None:
        """Its code is one on which the default tree gives up, and does not send the path again."""
        if self._follower and self._follower.goal:
            self._end(Failure(Code.CONTROLLER_TIMED_OUT, "the robot was disarmed"))

    def _watch(self) -> None:
        if self._follower and self._follower.goal:
            unheard = f"nothing has come on {self._input.topic_name}"
            if fault := unheard if self.watchdog.state is None else self.watchdog.fault:
                self._journal.tell_status("stopped", fault)
                self._attempt(lambda follower: follower.wait(self.now(), fault, self._doubt))

    def _on_passed(self, message: Any) -> None:
        """What the smoother and the collision monitor let through is what the robot was given."""
        if not self.watchdog.driver_reports:
            applied = self._setup.applied(self.task, self.commands.read(message), self._sent)
            self.watchdog.applied.add(self.now(), applied)

    def _on_speed_limit(self, message: SpeedLimit) -> None:
        self._limit = message
        self._costmap.around.inputs.on_speed_limit(message)

    def _on_footprint(self, message: Polygon) -> None:
        corners = [(point.x, point.y) for point in message.points]
        follower = self._follower
        if not follower or not corners or corners == self._corners:
            return
        self._corners = corners
        outline = self._setup.layers.outline(corners)

        def adopt(prepared: Future[dict[Choice, Task]]) -> None:
            try:
                follower.adopt(prepared.result())
            except Error as error:
                self.get_logger().error(f"the old footprint stays: {error}")

        self.in_background(lambda: follower.prepare(with_overrides(self.task, outline)), adopt)

    def condition(self) -> Health:
        follower = self._follower
        trouble = self.trouble()
        if not (follower and self._action.open):
            health = Health(Level.OK, self.lifecycle_state)
        elif trouble or self._doubt:
            health = trouble or Health(Level.WARN, f"cannot drive: {self.watchdog.doubt}")
        elif follower.goal and self.watchdog.policy:
            health = diagnose(follower.controller, self.watchdog.pacer, self._step_time)
        else:
            health = Health(Level.OK, "waiting for a goal")
        self._views.say(health.message.replace(";", ":").partition(":")[0])
        twins = self.get_node_names_and_namespaces().count((self.get_name(), self.get_namespace()))
        rival = ["another node has this name. Is Nav2's own server running?"] * (twins > 1)
        for warning in *self._warnings, *rival:
            health = health.warned(warning)
        return health
