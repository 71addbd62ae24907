"""`controller`: answers each `task_state` with a command."""

import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import NonNegativeInt
from std_msgs.msg import Bool, UInt8MultiArray
from std_srvs.srv import Trigger

from mppi_dk import Controller, Model, load_model, save_model
from mppi_dk.arrays import Array
from mppi_dk.control.diagnostics import diagnose
from mppi_dk.control.health import Health, Level
from mppi_dk.control.journal import cause_of
from mppi_dk.errors import Error, InputError
from mppi_dk.koopman import from_bytes
from mppi_dk.mppi.defaults import completed
from mppi_dk.navigation.planner import Planner
from mppi_dk.perception.freshness import Doubt
from mppi_dk.plants import Plant, make_plant
from mppi_dk.ros import messages
from mppi_dk.ros.actions.follow_joint_trajectory import FollowJointTrajectoryServer
from mppi_dk.ros.actions.navigate_to_pose import NavigateToPoseServer
from mppi_dk.ros.actions.server import GoalServer
from mppi_dk.ros.driving import DrivingNode
from mppi_dk.ros.journal import JournalTopics
from mppi_dk.ros.node import LATCHED, TaskParameters, spin
from mppi_dk.ros.surroundings import Surroundings
from mppi_dk.ros.tuning import Tuning
from mppi_dk.ros.views import Views
from mppi_dk.signals.journal import WAITING


class Parameters(TaskParameters):
    model: str = ""
    """The model file. Without one it waits for the topic `model`."""
    baseline: bool = False
    """Control with the true dynamics of the task's simulator, in place of a model."""
    enabled: bool = True
    """Whether it drives. Turning it off stops the robot, and holds one that needs holding."""
    wait_for_goal: bool = True
    """Send nothing until a goal or a path comes. Otherwise start for the task's goal."""
    global_frame: str = "map"
    """Goals, paths and obstacles in this frame move with it when the localisation corrects."""
    adapted_model: str = ""
    """Where `~/save_model` writes. Unset: beside the model, with `-adapted` in its name."""
    seed: NonNegativeInt = 0
    """Seeds the noise."""


class ControllerNode(DrivingNode):
    """New models and settings compile on another thread, and take over between two steps."""

    live = ("enabled",)
    yields = True
    parameters: Parameters

    def __init__(self) -> None:
        super().__init__("controller", Parameters)
        self._views = Views(self)
        self._journal = JournalTopics(self)
        self._tuning = Tuning(self)
        self._around = Surroundings(self, self.parameters.global_frame)
        self._around.listen()
        self._action = self._offer_action()
        self.subscribe_latched(UInt8MultiArray, "model", self._on_model)
        self._explorer = self.subscribe(Bool, "exploring", self._on_exploring, LATCHED)
        self.create_service(Trigger, "~/save_model", self._on_save)
        self._exploring: bool | None = None
        self._doubt: Doubt | None = None
        self._disarmed = False
        self._rejection = ""
        self._step_time = 0.0
        self._models = 0
        self._controller: Controller | None = None
        # Once the node runs, only the other thread uses this.
        self._latest: tuple[Controller, Model | Plant] | None = None
        if (path := self.parameters.model) and self.parameters.baseline:
            raise InputError("the parameters model and baseline exclude each other. Give one.")
        if path or self.parameters.baseline:
            model = load_model(Path(path).expanduser()) if path else make_plant(self.task)
            self._tuning.show(completed(self.task, model))
            self._controller = Controller(self.task, model, self.parameters.seed)
            self._latest = (self._controller, model)
            self._models = 1
        else:
            self._tuning.show(self.task)
        self._views.say(self._waiting() or "waiting for a state")

    def _offer_action(self) -> GoalServer | None:
        inputs = self._around.inputs
        if self.task.body.has_pose:
            kind = messages.optional("nav2_msgs", "NavigateToPose", "action")
            return NavigateToPoseServer(self, inputs, kind) if kind else None
        kind = messages.optional("control_msgs", "FollowJointTrajectory", "action")
        return FollowJointTrajectoryServer(self, inputs, kind) if kind else None

    def take_state(self, stamp: Any, frame: str, state: Sequence[float]) -> None:
        if not self.finished:
            super().take_state(stamp, frame, state)
            self._tell_status()

    def before_step(self, stamp: float, state: Sequence[float]) -> None:
        self._journal.stamp = stamp
        if not np.isfinite(state).all():
            return
        self._doubt = doubt = self._around.update(self._controller, stamp, state, self.frame)
        self.watchdog.doubt = doubt.message if doubt else ""
        self.watchdog.policy = None if self._waiting() else self._controller

    def after_step(self, command: Array, stamp: Any, seconds: float) -> None:
        assert self._controller and self.watchdog.state is not None
        self._step_time += 0.1 * (seconds - self._step_time)
        if self._views.say(str(self._controller.status)):
            self.report()
        self._disarmed = False
        if playback := self._around.inputs.playback:
            playback.keep_time(
                self._controller, self._around.inputs.stamp, not self.watchdog.ignored
            )
        self._journal.tell_reference(self._controller, self.frame, self._around.inputs.goal_source)
        values = *self.watchdog.state, *command, seconds
        self._views.show(self._controller, values, stamp, self.frame)
        if self._action:
            self._action.after_step(self._controller, stamp, self.frame)

    def after_disarming(self) -> None:
        self._disarmed = True
        self._around.inputs.cancel_goal()

    def close(self) -> None:
        super().close()
        cause = "the controller was shut down"
        self._journal.tell_status(WAITING, cause)
        if self._action and self.executor:
            self._action.end(self._action.failure(cause))
            for _ in range(5):  # Lets the goal's result leave.
                self.executor.spin_once(timeout_sec=0.01)

    def _tell_status(self) -> None:
        if self.finished:
            return
        status, cause = self._status_and_cause()
        self._journal.tell_status(status, cause)
        if self._action:
            self._action.watch(status, cause)

    def _status_and_cause(self) -> tuple[str, str]:
        if self._doubt and not self._doubt.stale:
            return "refused", self._doubt.message
        if self._disarmed and not self._around.inputs.has_goal:
            return WAITING, "the robot was disarmed, which ended the goal"
        if waiting := self._waiting():
            return WAITING, waiting
        if trouble := self.trouble():
            return "stopped", trouble.message.removeprefix("stopped: ")
        if not (self._controller and self.watchdog.policy):
            return WAITING, "waiting for a state"
        return str(self._controller.status), cause_of(self._controller)

    @property
    def _needs_goal(self) -> bool:
        return self.parameters.wait_for_goal or self._around.inputs.cancelled

    def _waiting(self) -> str:
        """Why it does not drive, if it does not."""
        if not self.parameters.enabled:
            return "disabled"
        if self._exploring is None and self.count_publishers(self._explorer.topic_name):
            return "waiting for the explorer"  # It is there, though it has not said so yet.
        if self._exploring:
            return "waiting for the explorer"
        if self._controller is None:
            return "waiting for a model"
        if self._needs_goal and not self._around.inputs.has_goal:
            return "waiting for a goal"
        return f"yielding: someone else sends {self.commands.topic}" if self.yielding else ""

    def condition(self) -> Health:
        if self._doubt and not self._doubt.stale:
            health = Health(Level.ERROR, f"refused: {self._doubt.message}")
        elif waiting := self._waiting():
            health = Health(Level.WARN if self.yielding else Level.OK, waiting)
            if self.watchdog.holding and self.watchdog.fault:
                health = Health(Level.ERROR, f"stopped: {self.watchdog.fault}")
        elif (trouble := self.trouble()) or not (self._controller and self.watchdog.policy):
            health = trouble or Health(Level.OK, "waiting for a state")
        else:
            health = diagnose(self._controller, self.watchdog.pacer, self._step_time)
        self._views.say(health.message.replace(";", ":").partition(":")[0])
        self._tell_status()
        for rejection in filter(None, [self._rejection, self._around.inputs.rejection]):
            health = health.warned(rejection)
        return health._replace(values={**health.values, "models": self._models})

    def reconfigure(self, parameters: Any, changes: Mapping[str, Any]) -> None:
        if changes.get("enabled") and not self.count_publishers(self._explorer.topic_name):
            self._exploring = None  # An explorer that was stopped never said that it had finished.
        if self._tuning.take(changes):
            wanted = self.task.goal.state
            if named := {name: wanted[name] for name in wanted if f"goal.state.{name}" in changes}:
                self._around.inputs.on_state_goal(named, under_way=not self._needs_goal)
            self._prepare("the new settings", lambda: None)

    def _on_exploring(self, message: Bool) -> None:
        self._exploring = message.data
        if message.data:
            self.watchdog.policy = None
            self.send(self.watchdog.release())

    def _on_model(self, message: UInt8MultiArray) -> None:
        self._prepare("the new model", lambda: from_bytes(bytes(message.data), "the topic model"))

    def _prepare(self, what: str, read: Callable[[], Model | Plant | None]) -> None:
        task = self.task

        def work() -> tuple[Controller, Planner | None] | None:
            model = read()
            if self._latest is None:
                if model is None:
                    return None
                self._latest = Controller(task, model, self.parameters.seed), model
                return self._latest[0], None
            controller = self._latest[0]
            model = model or self._latest[1]
            prepared = controller.prepare(task, model)
            self._latest = controller, model
            return controller, prepared

        def adopt(result: Future[tuple[Controller, Planner | None] | None]) -> None:
            try:
                made = result.result()
            except Error as error:
                self._rejection = f"rejected {what}: {error}"
                return
            if made:
                self._controller, prepared = made
                self._rejection = ""
                self._models += prepared is None or prepared.model is not self._controller.model
                if prepared:
                    self._controller.adopt(prepared)
                self.get_logger().info(f"took {what}")
                if task is self.task and self._tuning.show(self._controller.task):
                    self._prepare("the parameters", lambda: None)

        self.in_background(work, adopt)

    def _on_save(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        trained = Path(self.parameters.model or f"{Path(self.task.name).name}.safetensors")
        beside = trained.with_stem(f"{trained.stem}-adapted")
        path = Path(self.parameters.adapted_model or beside).expanduser()
        try:
            if self._controller is None:
                raise InputError("there is no model yet")
            if path.resolve() == trained.expanduser().resolve():
                raise InputError(f"{path} is the trained model. Set another `adapted_model`.")
            save_model(self._controller.adapted_model(), path)
        except Error as error:
            return Trigger.Response(success=False, message=str(error))
        return Trigger.Response(success=True, message=f"wrote {path}")


def main() -> None:
    sys.setswitchinterval(2e-4)  # A step must not wait 5 ms at a time for a thread that compiles.
    spin(ControllerNode)


if __name__ == "__main__":
    main()
