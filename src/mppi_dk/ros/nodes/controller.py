"""`controller`: answers each `task_state` with a command."""

import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs import msg as nav
from pydantic import NonNegativeInt
from std_msgs.msg import Bool, UInt8MultiArray
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from mppi_dk import Controller, Model, load_model, save_model
from mppi_dk.arrays import Array
from mppi_dk.control.diagnostics import diagnose
from mppi_dk.control.health import Health, Level
from mppi_dk.control.parameters import knobs_of, tuned
from mppi_dk.errors import Error, InputError
from mppi_dk.koopman import from_bytes
from mppi_dk.mppi.optimiser import Optimiser
from mppi_dk.plants import Plant, make_plant
from mppi_dk.ros.driving import DrivingNode
from mppi_dk.ros.navigation_inputs import NavigationInputs
from mppi_dk.ros.node import LATCHED, TaskParameters, spin
from mppi_dk.ros.transforms import Frames
from mppi_dk.ros.views import Views


class Parameters(TaskParameters):
    model: str = ""
    """The model file. Without one it waits for the topic `model`."""
    baseline: bool = False
    """Control with the true dynamics of the task's simulator, in place of a model."""
    enabled: bool = True
    """Whether it sends commands. Turning it off stops the robot."""
    wait_for_goal: bool = False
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
    parameters: Parameters

    def __init__(self) -> None:
        super().__init__("controller", Parameters)
        self._knobs = knobs_of(self.task)
        values = {
            name: self.declare(name, knob.value, knob.description, live=True)
            for name, knob in self._knobs.items()
        }
        changes = {name: new for name, new in values.items() if new != self._knobs[name].value}
        self.task = tuned(self.task, self._knobs, changes)
        self._views, self._frames = Views(self), Frames(self)
        self._inputs = around = NavigationInputs(self._frames.find, self.parameters.global_frame)
        if self.task.planar:
            self.subscribe(PoseStamped, "goal_pose", around.on_goal, 1)
            self.subscribe_latched(nav.Path, "plan", around.on_plan)
            self.subscribe_latched(nav.OccupancyGrid, "map", around.on_map)
            self.subscribe_latched(MarkerArray, "obstacles", around.on_obstacles)
        self.subscribe_latched(UInt8MultiArray, "model", self._on_model)
        self._explorer = self.subscribe(Bool, "exploring", self._on_exploring, LATCHED)
        self.create_service(Trigger, "~/save_model", self._on_save)
        self._exploring: bool | None = None
        self._refusal = self._rejection = ""
        self._step_time, self._models = 0.0, 0
        self._controller: Controller | None = None
        # Once the node runs, only the other thread uses this.
        self._latest: tuple[Controller, Model | Plant] | None = None
        if (path := self.parameters.model) and self.parameters.baseline:
            raise InputError("the parameters model and baseline exclude each other. Give one.")
        if path or self.parameters.baseline:
            model = load_model(Path(path).expanduser()) if path else make_plant(self.task)
            self._controller = Controller(self.task, model, self.parameters.seed)
            self._latest, self._models = (self._controller, model), 1
        self._views.say(self._waiting() or "waiting for a state")

    def before_step(self, stamp: float, state: Sequence[float]) -> None:
        if not np.isfinite(state).all():
            return
        if self.task.planar:
            self._inputs.pose = pose = np.array(state[:3])
            self._frames.localisation.on_odometry(stamp, pose)
        if self._controller:
            self._refusal = self._inputs.update(self._controller, self.frame)
        self.watchdog.policy = None if self._refusal or self._waiting() else self._controller

    def after_step(self, command: Array, stamp: Any, seconds: float) -> None:
        assert self._controller and self.watchdog.state is not None
        self._step_time += 0.1 * (seconds - self._step_time)
        if self._views.say(str(self._controller.status)):
            self.report()
        values = *self.watchdog.state, *command, seconds
        self._views.show(self._controller, values, stamp, self.frame)

    def _waiting(self) -> str:
        """Why it keeps silent, if it does."""
        if not self.parameters.enabled:
            return "disabled"
        if self._exploring is None and self.count_publishers(self._explorer.topic_name):
            return "waiting for the explorer"  # It is there, though it has not said so yet.
        if self._exploring:
            return "waiting for the explorer"
        if self._controller is None:
            return "waiting for a model"
        if self.parameters.wait_for_goal and not self._inputs.has_goal:
            return "waiting for a goal"
        return ""

    def condition(self) -> Health:
        if self._refusal:
            health = Health(Level.ERROR, f"refused: {self._refusal}")
        elif waiting := self._waiting():
            health = Health(Level.OK, waiting)
        elif (trouble := self.trouble()) or not (self._controller and self.watchdog.policy):
            health = trouble or Health(Level.OK, "waiting for a state")
        else:
            health = diagnose(self._controller, self.watchdog.pacer, self._step_time)
        self._views.say(health.message.replace(";", ":").partition(":")[0])
        if self._rejection:
            health = health.warned(self._rejection)
        return health._replace(values={**health.values, "models": self._models})

    def reconfigure(self, parameters: Any, changes: Mapping[str, Any]) -> None:
        if changes.get("enabled") and not self.count_publishers(self._explorer.topic_name):
            self._exploring = None  # An explorer that was stopped never said that it had finished.
        if changes.keys() & self._knobs.keys():
            self.task = task = tuned(self.task, self._knobs, changes)
            if any(name.startswith("goal.state.") for name in changes):
                self._inputs.on_state_goal(task.state_vector(task.goal.state))
            self._prepare("the new settings", lambda: None)

    def _on_exploring(self, message: Bool) -> None:
        self._exploring = message.data

    def _on_model(self, message: UInt8MultiArray) -> None:
        self._prepare("the new model", lambda: from_bytes(bytes(message.data), "the topic model"))

    def _prepare(self, what: str, read: Callable[[], Model | Plant | None]) -> None:
        task = self.task

        def work() -> tuple[Controller, Optimiser | None] | None:
            model = read()
            if self._latest is None:
                if model is None:
                    return None
                self._latest = Controller(task, model, self.parameters.seed), model
                return self._latest[0], None
            controller, model = self._latest[0], model or self._latest[1]
            prepared = controller.prepare(task, model)
            self._latest = controller, model
            return controller, prepared

        def adopt(result: Future[tuple[Controller, Optimiser | None] | None]) -> None:
            try:
                made = result.result()
            except Error as error:
                self._rejection = f"rejected {what}: {error}"
                return
            if made:
                (self._controller, prepared), self._rejection = made, ""
                self._models += prepared is None or prepared.model is not self._controller.model
                if prepared:
                    self._controller.adopt(prepared)
                self.get_logger().info(f"took {what}")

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
