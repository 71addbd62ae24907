"""A robot and its job."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from pydantic import NonNegativeFloat, model_validator

from mppi_dk.arrays import Array
from mppi_dk.errors import unknown
from mppi_dk.geometry.chain import Chain
from mppi_dk.geometry.outline import Outline, outline_of
from mppi_dk.geometry.shape import Shape
from mppi_dk.task.adaptation import AdaptationSettings, ObserverSettings, UncertaintySettings
from mppi_dk.task.bodies.planar import PLANAR
from mppi_dk.task.control import GoalSettings, MppiSettings
from mppi_dk.task.costs import CostSettings
from mppi_dk.task.footprint import Polygon
from mppi_dk.task.layout import Layout
from mppi_dk.task.learning import ModelSettings, SimulatorSettings, TrainingSettings
from mppi_dk.task.logs import QUATERNION, LogSettings
from mppi_dk.task.navigation import PathSettings, SafetySettings, ScenarioSettings
from mppi_dk.task.ros import RosSettings
from mppi_dk.task.urdf import UrdfSettings, chain_of

MAX_SAMPLED_INPUTS = 2**28
"""The most values that one step may sample: 1 GiB in float32."""


class Task(Layout):
    """Everything in a task file."""

    name: str = "task"
    """Shown in messages and reports. Unset: the file's name."""
    radius: NonNegativeFloat = 0.0
    """The radius of a circle around the robot, or of a sphere around a drone, in metres. An
    arm's links are made thicker by it."""
    footprint: Polygon = ()
    """The robot's outline, in place of `radius`: the corners `[x, y]` of a simple polygon in the
    body's frame, as in Nav2."""
    urdf: UrdfSettings | None = None
    automatic: bool | None = None
    """Take the horizon, the noise and the weights that are not set from the model's time scales.
    Unset: on if the task has no `costs`."""
    goal: GoalSettings = GoalSettings()
    path: PathSettings = PathSettings()
    safety: SafetySettings = SafetySettings()
    scenario: ScenarioSettings = ScenarioSettings()
    costs: CostSettings = CostSettings()
    mppi: MppiSettings = MppiSettings()
    model: ModelSettings = ModelSettings()
    observer: ObserverSettings = ObserverSettings()
    adaptation: AdaptationSettings = AdaptationSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    training: TrainingSettings = TrainingSettings()
    logs: LogSettings = LogSettings()
    simulator: SimulatorSettings | None = None
    ros: RosSettings = RosSettings()

    @property
    def leaves_open(self) -> bool:
        """Whether a controller completes it from its model."""
        return "costs" not in self.model_fields_set if self.automatic is None else self.automatic

    @property
    def outline(self) -> Outline:
        """The body's shape from above, by its `footprint` or else its `radius`."""
        return outline_of(self.footprint, self.radius)

    @cached_property
    def chain(self) -> Chain | None:
        """An arm's kinematics, if it has a `urdf`. The file is read when this is first used."""
        return chain_of(self, self.urdf) if self.urdf else None

    @cached_property
    def shape(self) -> Shape | None:
        """The spheres of a robot that keeps clear of obstacles in space."""
        return self.chain or self.body.shape(self.radius)

    @property
    def world(self) -> str:
        """The Gazebo world that stands in for the robot. Empty if there is none."""
        return self.simulator.world if self.simulator else ""

    @property
    def noise_std(self) -> Array:
        """The noise's standard deviation, (m,)."""
        given = self.mppi.noise_std
        return 0.3 * (self.high - self.low) if given is None else np.array(given)

    @model_validator(mode="after")
    def _parts_agree(self) -> "Task":
        for key, names, valid in self._references():
            for name in names:
                if name not in valid:
                    raise ValueError(f"{key}: {unknown('name', name, valid)}")
        if len(self.noise_std) != len(self.inputs):
            raise ValueError(f"mppi.noise_std needs one value for each of {self.input_names}")
        if self.mppi.samples * self.mppi.horizon * len(self.inputs) > MAX_SAMPLED_INPUTS:
            raise ValueError(
                f"mppi.samples x mppi.horizon x inputs is above {MAX_SAMPLED_INPUTS:,}; lower one"
            )
        if self.mppi.smoothing and self.mppi.smoothing.window > self.mppi.horizon:
            raise ValueError("mppi.smoothing.window is longer than mppi.horizon")
        if self.model.features == "task_state" and self.state_names != PLANAR:
            raise ValueError(f"model.features: task_state needs the states {' '.join(PLANAR)}")
        if not self.body.navigates and (self.costs.forward or self.scenario != ScenarioSettings()):
            raise ValueError(f"costs.forward and scenario need the states {' '.join(PLANAR)}")
        if self.urdf and self.body.has_pose:
            raise ValueError("urdf describes an arm on a fixed base, and these states have a pose")
        if self.safety.floor is not None and not (self.urdf or self.body.flies):
            raise ValueError("safety.floor needs a rigid body, or an arm with a `urdf`")
        steered = len(self.inputs) == 2 and "steer" in self.input_names[-1].lower()
        if self.ros.wheelbase and not (steered and self.ros.command == "cmd_vel"):
            raise ValueError("ros.wheelbase needs cmd_vel, and the inputs speed and steering_angle")
        for name in self.costs.custom.keys() & {*CostSettings.model_fields, "grid", "uncertainty"}:
            raise ValueError(f"costs.custom: {name!r} is the name of a built-in term; rename yours")
        return self

    def _references(self) -> Iterator[tuple[str, Iterable[str], tuple[str, ...]]]:
        """Each setting that names states or inputs: its key, those names, and the valid ones."""
        states = self.state_names
        inputs = self.input_names
        costs = self.costs
        yield "goal.state", self.goal.state, states
        yield "goal.tolerance", self.goal.tolerance, (*states, *self.body.tolerance_groups)
        yield "model.unseen", self.model.unseen or (), states
        yield "ros.joints", self.ros.joints, states
        yield "ros.repairs.scale", self.ros.repairs.scale, (*states, *inputs)
        yield "ros.repairs.offset", self.ros.repairs.offset, (*states, *inputs)
        yield "ros.repairs.derived", self.ros.repairs.derived, states
        yield "logs.signals", self.logs.signals, (*states, *inputs, "t", "episode", *QUATERNION)
        if costs.goal:
            yield "costs.goal", costs.goal.weights | costs.goal.terminal, states
            yield "costs.goal.unwrapped", costs.goal.unwrapped, states
        if costs.trajectory:
            yield "costs.trajectory.weights", costs.trajectory.weights, states
        if costs.bounds:
            yield "costs.bounds.limits", costs.bounds.limits, states
        for key in ("effort", "input_rate", "perturbation"):
            if term := getattr(costs, key):
                yield f"costs.{key}.weights", term.weights, inputs
        if self.simulator:
            yield "simulator.start", self.simulator.start, states
            yield "simulator.collection.spread", self.simulator.collection.spread, states
