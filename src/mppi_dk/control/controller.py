"""The controller that programs and nodes call."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.control.goal_checker import GoalChecker
from mppi_dk.control.ramp_detector import RampDetector
from mppi_dk.control.status import Status
from mppi_dk.errors import InputError, TaskError
from mppi_dk.kernel.noise import make_key
from mppi_dk.koopman import Model
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.mppi.defaults import completed
from mppi_dk.mppi.dynamics import ModelHealth
from mppi_dk.mppi.optimiser import Diagnostics, checked_task
from mppi_dk.navigation.guidance import WorldModel
from mppi_dk.navigation.navigator import Navigation, Navigator
from mppi_dk.navigation.outline import body_of
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.navigation.world.points import checked_scan
from mppi_dk.plants import Plant
from mppi_dk.safety.equilibrium import stops_by_itself
from mppi_dk.safety.stop_check import Brakes, all_collide
from mppi_dk.safety.stopper import Stopper
from mppi_dk.task import POSE, Task
from mppi_dk.task.control import MppiSettings
from mppi_dk.task.learning import MAX_HISTORY


class Controller:
    """Drives a robot to a goal or along a path. Call `step` once every `task.dt`.

    Args:
        task: The robot, its costs and the optimiser's settings.
        model: A learned model, or a plant for MPPI on the true dynamics.
        seed: The same seed and states give the same commands.
    """

    status: Status
    """What it made of its last step."""
    _goal_checker: GoalChecker

    def __init__(self, task: Task, model: Model | Plant, seed: int = 0) -> None:
        try:
            self._seed = int(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed: expected a whole number, got {seed!r}") from None
        self._world = WorldModel()
        self._optimiser = Planner(completed(checked_task(task), model), model, self._world)
        self._context = PlanningContext(task, MAX_HISTORY)
        self._ramp_detector = RampDetector(task)
        self._navigator = Navigator(self._context, self._world, self._optimiser)
        self._stopper = Stopper(self._optimiser, self._context)
        self._measured = False
        self.reset()
        if task.scenario.path:
            self.set_path(task.scenario.path)
        if task.scenario.obstacles:
            self.set_obstacles(task.scenario.obstacles)

    def step(self, state: ArrayLike, applied: ArrayLike | None = None) -> Array:
        """The command, (m,), for a measured state, (n,). It keeps to the limits and rates.

        `applied` is what the robot did with the last command, if it was not applied as sent.
        """
        optimiser, context = self._optimiser, self._context
        task = optimiser.task
        self._observe(state, applied)
        self._follow()
        brakes = self._navigator.brakes
        if self._goal_checker.done and task.goal.rest:
            optimiser.plan[:] = task.rest_at(context.goal)
        elif brakes and (self._world.obstacles or not self._world.speed_limit):
            self._optimise_safely(brakes)
        else:
            self._optimise(context.steps, task.mppi)
        if self.status is Status.FAULT and not self.stops_by_itself:
            context.sent = self._stopper.with_state(self._stop_check)
            return np.array(context.sent)
        self._stopper.end()
        (context.sent,) = optimiser.commands(1)
        last, declared = optimiser.problem.tables.now.input, optimiser.problem.ramp.declared
        return self._ramp_detector.probe(context.sent, optimiser.plan[0], last, declared)

    def skip(self, state: ArrayLike, applied: ArrayLike | None = None) -> None:
        """Let a period pass in which there was no time for a `step`. It takes no samples."""
        self._observe(state, applied)
        self._follow()
        plan = self._optimiser.plan
        plan[:-1] = plan[1:]
        if brakes := self._navigator.brakes:
            brakes.shift()

    def stop(
        self, state: ArrayLike | None = None, applied: ArrayLike | None = None, *, age: float = 0.0
    ) -> Array:
        """The command, (m,), that holds the robot. Call it once every `dt`, in place of `step`.

        With a measured state, (n,), an arm keeps its pose, a drone hovers and a boat keeps station,
        where the stop began. Without one, the model brings an arm or a drone to rest from where it
        was last seen. The goal stays, and the next `step` goes on towards it.

        Args:
            age: Without a state, the seconds since the last one was measured.
        """
        context, task = self._context, self.task
        if state is not None:
            self._observe(state, applied)
            if vehicle := self._optimiser.vehicle:
                self._world.obstacles.look(task, vehicle, context.state[:3])
            context.sent = self._stopper.with_state(self._stop_check)
        elif self._measured:
            context.sent = self._stopper.without_state(age)
        elif any(item.setpoint for item in task.inputs):
            raise InputError("stop: a setpoint is held where its joint is, and no state has come")
        return np.array(context.sent)

    @property
    def stops_by_itself(self) -> bool:
        """Whether the rest input stops this robot and keeps it still, as it does one on wheels."""
        return self._stopper.by_itself

    @property
    def stopping(self) -> bool:
        """Whether further calls of `stop` without a state would still change the command."""
        return self._stopper.under_way

    @property
    def failed(self) -> bool:
        """Whether the last step found no plan of finite cost."""
        return self.status is Status.FAULT

    @property
    def _stop_check(self) -> Brakes | None:
        return self._navigator.brakes if self._world.obstacles else None

    def _observe(self, state: ArrayLike, applied: ArrayLike | None) -> None:
        """Add a measurement to the history."""
        optimiser, context = self._optimiser, self._context
        task = optimiser.task
        state = checked(state, "state", task.state_names)
        if applied is not None:
            applied = checked(applied, "applied", task.input_names)
        if self._stopper.blind:
            self.reset(resume=True)
        if not context.steps:
            optimiser.plan[:] = context.sent = self._stopper.first_command(state)
        context.observe(state, context.sent if applied is None else applied)
        self._measured = True
        detector = self._ramp_detector
        if applied is not None and detector.observe(context.sent, applied, self.rates):
            optimiser.keep_to(detector.rates)
        optimiser.forget_samples()

    def _follow(self) -> None:
        """Find what to pursue from the last measurement, and how that is going."""
        optimiser, context = self._optimiser, self._context
        context.aim = self._goal_checker.aim
        under_way = self._navigator.steer()
        optimiser.problem.update(context)  # Lifts the state, once.
        if under_way:
            self._goal_checker, self.status = GoalChecker(), Status[under_way.name]
        else:
            state = context.state.copy()
            self.status = self._goal_checker.judge(self.task, state, context.goal, optimiser.coast)

    def _optimise(self, draw: int, settings: MppiSettings) -> Array:
        """Improve the plan with the noise of this number. Gives the samples' costs."""
        optimiser = self._optimiser
        costs = optimiser.optimise(make_key(self._seed, draw), settings)
        if optimiser.invalid == len(costs):
            self.status = Status.FAULT
        elif optimiser.weights is not None:
            self._goal_checker.nudge(optimiser.task, optimiser.plan[0])
        return costs

    def _optimise_safely(self, brakes: Brakes) -> None:
        """Keep a plan only if the robot can stop after its first command. Try twice, then brake."""
        steps = self._context.steps
        brakes.shift()
        if not self._world.speed_limit and self.status is not Status.ARRIVED:
            self.status = Status.BLOCKED
        if self.status is Status.BLOCKED:
            brakes.apply()
            return
        for draw in steps, -steps:
            costs = self._optimise(draw, self._navigator.among_obstacles)
            usable = self.status is not Status.FAULT and not all_collide(self._optimiser, costs)
            if usable and brakes.allow():
                return
            brakes.apply()
            if self.status is Status.FAULT:
                return
        self.status = Status.BLOCKED

    def reset(self, *, resume: bool = False) -> None:
        """Forget the history and the plan, and start the noise again. Goal, path and map stay.

        A path or a trajectory under way starts again. With `resume`, as after a gap in the states,
        it goes on from where it was, and a finished lap stays finished.
        """
        self._navigator.reset(resume)
        self._ramp_detector.forget_steps()
        self._context.steps = 0
        self._stopper.end()
        self._optimiser.plan[:] = self._optimiser.rest
        self._goal_checker, self.status = GoalChecker(), Status.MOVING
        self._optimiser.forget_samples()

    def set_goal(self, goal: ArrayLike, frame: ArrayLike | None = None) -> None:
        """Go to a state, (n,). For a planar robot x, y and yaw are enough, to end at rest.

        `frame`, here and below, is the pose (x, y, yaw) of the data's frame in that of the states.
        The same goal or path in a frame that has moved keeps the robot's progress.
        """
        self._begin(self._navigator.set_goal(goal, frame))

    def set_path(self, points: ArrayLike, frame: ArrayLike | None = None) -> None:
        """Follow rows of x, y at `path.speed`, and stop at the last. With none, stop here.

        Rows may have a yaw. Only the last one's counts, unless `path.follow_yaw` is set.
        """
        self._begin(self._navigator.set_path(points, frame))

    def set_trajectory(
        self, times: ArrayLike, states: ArrayLike, frame: ArrayLike | None = None
    ) -> None:
        """Be in `states`, (k, n), at `times`, (k,), in seconds from the next step.

        For a planar robot x and y, or x, y and yaw, are enough. The last state becomes the goal.
        """
        self._begin(self._navigator.set_trajectory(times, states, frame))

    def set_obstacles(self, circles: ArrayLike, frame: ArrayLike | None = None) -> None:
        """Keep clear of circles, rows of x, y and radius, in place of those given before.

        Rows may go on with vx and vy. Such a circle is at its place at the next step, and is
        taken to move on steadily.
        """
        self._navigator.set_obstacles(circles, frame)

    def set_points(
        self,
        points: ArrayLike,
        frame: ArrayLike | None = None,
        *,
        sensor: ArrayLike | None = None,
        clear: ArrayLike | None = None,
        no_return: ArrayLike | None = None,
        source: str = "",
    ) -> None:
        """Keep clear of what a lidar sees now, (k, 2), and of what it saw and cannot see now.

        Rows that are not finite, or lie on the robot itself, are left out.

        Args:
            sensor: The x and y that the beams start from, in the points' frame. Unset: the
                robot's last position. With a z too, as for a depth camera, all rows have one.
            clear: The ends of the beams that hit nothing, (j, 2). Without it, a point is also
                forgotten after `safety.memory` seconds.
            no_return: The ends of beams that gave no echo, and may have failed. A point on them is
                forgotten only once that has lasted for `safety.memory` seconds.
            source: The sensor's name. Each forgets only the points that it gave.
        """
        self._navigator.set_points(checked_scan(points, frame, sensor, clear, no_return), source)

    def forget_points(self, chosen: ArrayLike | None = None) -> None:
        """Forget those of `points` for which `chosen`, (k,), is true, or else all."""
        self._world.obstacles.memory.forget(chosen)

    def set_speed_limit(self, speed: float | None) -> None:
        """Go no faster than so many metres a second, whatever is followed.

        None lifts the limit. At 0 the robot brakes, and is `blocked`.
        """
        self._navigator.set_speed_limit(speed)

    def set_grid(
        self,
        cells: ArrayLike | None,
        resolution: float = 0.05,
        origin: ArrayLike = (0.0, 0.0, 0.0),
        frame: ArrayLike | None = None,
    ) -> None:
        """Keep clear of what a grid holds, in place of the one before. None takes that away.

        As in an OccupancyGrid, `cells[row, column]` is 0 if free, 100 if occupied and -1 if
        unknown; `resolution` is a cell's side, and `origin` the pose of the first one's corner.
        """
        grid = None if cells is None else Grid.checked(cells, resolution, origin, frame)
        self._navigator.set_grid(grid)

    def clearance_at(self, pose: ArrayLike) -> float:
        """Metres from the outline at x, y and yaw to an obstacle. Infinite if none is near both
        that pose and the robot."""
        return self._navigator.clearance_at(checked(pose, "pose", POSE))

    def _begin(self, new: bool) -> None:
        if new:
            self._goal_checker, self.status = GoalChecker(), Status.MOVING

    def prepare(self, task: Task | None = None, model: Model | Plant | None = None) -> Planner:
        """Check and compile other settings or another model, for `adopt`. Any thread may call it.

        New weights, limits or matrices take about a millisecond. A new term or size takes seconds.
        """
        task, ours = self.task if task is None else checked_task(task), self.task
        if (task.state_names, task.input_names, task.dt) != (
            ours.state_names,
            ours.input_names,
            ours.dt,
        ):
            raise TaskError("states, inputs and dt cannot change; make a new controller for them")
        self._navigator.check(task)
        model = model or self.model
        prepared = Planner(completed(task, model), model, self._world, self._optimiser.vehicle)
        stops_by_itself(prepared.task, model)  # Slow the first time, so not left to `adopt`.
        return prepared

    def adopt(self, prepared: Planner) -> None:
        """Go on with what `prepare` made, keeping the goal, the history and the plan."""
        old = self._optimiser.plan
        prepared.plan[:] = old.take(range(len(prepared.plan)), axis=0, mode="clip")
        prepared.clamp()
        prepared.keep_to(self._ramp_detector.rates)
        prepared.problem.dynamics.inherit(self._optimiser.problem.dynamics)
        self._navigator.adopt(prepared)
        prepared.problem.update(self._context)
        self._optimiser = prepared
        self._stopper = Stopper(prepared, self._context)

    def configure(self, task: Task | None = None, model: Model | Plant | None = None) -> None:
        """Change the settings or the model between two steps."""
        self.adopt(self.prepare(task, model))

    @property
    def task(self) -> Task:
        return self._optimiser.task

    @property
    def model(self) -> Model | Plant:
        return self._optimiser.model

    @property
    def goal(self) -> Array:
        return self._context.goal.copy()

    @property
    def path(self) -> Array | None:
        """The points, (k, 2), of the path that was set, in the frame of the states."""
        return self._navigator.path.points.copy() if self._navigator.path else None

    @property
    def obstacles(self) -> Array:
        """The circles, (k, 3), in the frame of the states, where they are now."""
        return self._world.obstacles.circles[:, :3].copy()

    @property
    def obstacle_velocities(self) -> Array:
        """Their vx and vy, (k, 2)."""
        return self._world.obstacles.circles[:, 3:].copy()

    @property
    def points(self) -> Array:
        """The points that are remembered, (k, 2), in the frame of the states."""
        return self._world.obstacles.memory.points.copy()

    @property
    def outline(self) -> Array:
        """The corners of the footprint in the body's frame, (k, 2), or 32 points on the circle."""
        return body_of(self.task.footprint, self.task.radius).outline()

    @property
    def grid(self) -> Grid | None:
        return self._world.obstacles.grid

    @property
    def navigation(self) -> Navigation:
        return self._navigator.describe()

    @property
    def plan(self) -> Array:
        """The inputs that the last step planned, (horizon, m), starting with its command."""
        return self._optimiser.commands(self.task.mppi.horizon)

    @property
    def rates(self) -> Array:
        """How fast each command may speed up and slow down, (2, m), per second: as the task says,
        or the model's logs or `applied` showed. Infinite for one that may jump."""
        return self._optimiser.problem.ramp.rates

    @property
    def diagnostics(self) -> Diagnostics:
        return self._optimiser.diagnose()

    @property
    def model_health(self) -> ModelHealth:
        """Whether the robot is within the training data, and what adaptation makes of it."""
        return self._optimiser.problem.dynamics.health(self._context)

    def adapted_model(self) -> Model:
        """The model with what adaptation has learned of the robot, for `save_model`."""
        return self._optimiser.problem.dynamics.adapted_model()

    def predicted_states(self) -> Array:
        """Where the plan leads, (horizon, n)."""
        return np.asarray(self._optimiser.predict(self._optimiser.plan[None])[0])

    def sampled_states(self, count: int = 32) -> Array:
        """Where some of the last step's samples led, (at most count, horizon, n), best first."""
        optimiser = self._optimiser
        return optimiser.predict(optimiser.backend.inputs(optimiser.ranked(count)))

    def sampled_weights(self, count: int = 32) -> Array:
        """The weights of the same samples, (at most count,)."""
        weights = self._optimiser.weights
        return np.zeros(0) if weights is None else weights[self._optimiser.ranked(count)]
