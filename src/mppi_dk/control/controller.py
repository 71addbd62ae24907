"""The controller that programs and nodes call."""

from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.control.directions import Directions
from mppi_dk.control.goal_checker import GoalChecker, Progress
from mppi_dk.control.ramp_detector import RampDetector
from mppi_dk.control.status import Status
from mppi_dk.errors import InputError, TaskError
from mppi_dk.kernel.noise import make_key
from mppi_dk.koopman import Model
from mppi_dk.mppi.defaults import completed
from mppi_dk.mppi.dynamics import ModelHealth
from mppi_dk.mppi.equilibrium import Equilibrium
from mppi_dk.mppi.estimate import Estimate, History
from mppi_dk.mppi.optimiser import checked_task
from mppi_dk.mppi.predictor import Predictor
from mppi_dk.mppi.samples import Diagnostics, Samples
from mppi_dk.navigation.guidance import Guidance
from mppi_dk.navigation.planner import Planner
from mppi_dk.navigation.space.world import Space
from mppi_dk.navigation.world.obstacles import Obstacles
from mppi_dk.plants import Plant
from mppi_dk.safety.braking import shifted
from mppi_dk.safety.spatial import safety_filter
from mppi_dk.task import Task


class Objective(NamedTuple):
    """What a step pursues, from where, and how that is going."""

    guidance: Guidance
    start: Predictor
    progress: Progress
    guarded: bool
    """Whether its plan must pass the stop check."""


class Decision(NamedTuple):
    """What a step comes to."""

    plan: Array
    """(horizon, m)."""
    status: Status
    samples: Samples
    rejected: bool = False
    """Whether the plan is a stop, because these samples offered no safe one."""


class Controller(Directions):
    """Drives a robot to a goal or along a path. Call `step` once every `task.dt`.

    Args:
        task: The robot, its costs and the optimiser's settings.
        model: A learned model, or a plant for MPPI on the true dynamics.
        seed: The same seed and states give the same commands.
    """

    def __init__(self, task: Task, model: Model | Plant, seed: int = 0) -> None:
        try:
            self._seed = int(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed: expected a whole number, got {seed!r}") from None
        task = completed(checked_task(task), model)
        obstacles = Obstacles()
        self._space = Space()
        self._planner = Planner(task, model, obstacles.store)
        super().__init__(self._planner, obstacles, self._space)
        self._history = History(task)
        self._goal_checker = GoalChecker()
        self._safety = safety_filter(self._planner, self._space)
        self._ramp_detector = RampDetector(task, self._planner.rate_limit)
        self._decision = _without_samples(self._planner.resting, Status.MOVING)
        self._sent = task.rest
        self._measured = False
        self._state: Array = np.zeros(len(task.states))
        self._start = self._planner.lift(self._latest(), self._navigator.goal)
        if task.scenario.path:
            self.set_path(task.scenario.path)
        if task.scenario.obstacles:
            self.set_obstacles(task.scenario.obstacles)

    def step(
        self, state: ArrayLike, applied: ArrayLike | None = None, *, age: float = 0.0
    ) -> Array:
        """The command, (m,), for a measured state, (n,). It keeps to the limits and rates.

        Args:
            applied: What the robot did with the last command, (m,), if it was not applied as sent.
            age: The seconds since the state was measured. The model makes up for them.
        """
        estimate = self._estimate(state, applied, age)
        objective = self._reference(estimate)
        decision = self._decision
        for draw in estimate.steps, -estimate.steps:  # A second try starts from the filter's stop.
            samples = self._sample(decision.plan, objective, draw)
            refined = self._planner.refine(samples)
            decision = self._filter(refined, objective)
            if not decision.rejected:
                break
        return self._command(decision, objective.start)

    def _estimate(self, state: ArrayLike, applied: ArrayLike | None, age: float) -> Estimate:
        task = self._planner.task
        state = checked(state, "state", task.state_names)
        if applied is not None:
            applied = checked(applied, "applied", task.input_names)
        estimator = self._planner.estimator
        estimator.check(age)
        if self._safety.blind:
            self.reset(resume=True)
        if not self._history.steps:
            disturbance = estimator.observer.disturbance
            first = self._safety.first_command(state, self._navigator.goal, disturbance)
            self._follow(self._planner.constant_plan(first))
        if applied is not None:
            self._ramp_detector.observe(self._sent, applied)
        self._history.add(state, self._sent if applied is None else applied)
        self._measured = True
        self._state = estimator.update(self._history, age, self._navigator.speed_limit)
        return self._latest()

    def _reference(self, estimate: Estimate) -> Objective:
        guidance = self._navigator.guide(estimate.state, self._goal_checker.goal_offset)
        self._planner.hold_at(guidance, estimate.disturbance)
        start = self._planner.lift(estimate, guidance.goal)
        if guidance.status or guidance.goal_velocity is not None:
            self._goal_checker = GoalChecker()
            progress = Progress(Status[guidance.status.name] if guidance.status else Status.MOVING)
        else:
            progress = self._goal_checker.judge(
                start.task, estimate.state, guidance.goal, start.coast, self._planner.grounded
            )
        guarded = guidance.guarded and not progress.parked
        if guarded and not guidance.speed_limit and progress.status is not Status.ARRIVED:
            progress = Progress(Status.BLOCKED)
        return Objective(guidance, start, progress, guarded)

    def _sample(self, plan: Array, objective: Objective, draw: int) -> Samples:
        """`draw` numbers the noise. A vehicle that is parked or blocked needs no samples."""
        guidance, start, progress, guarded = objective
        if progress.parked:
            return Samples(self._planner.constant_plan(start.task.rest_at(guidance.goal)))
        if guarded and progress.status is Status.BLOCKED and not guidance.nearby:
            return Samples(plan, feasible=False)
        return self._planner.sample(plan, start, guidance, make_key(self._seed, draw))

    def _filter(self, samples: Samples, objective: Objective) -> Decision:
        guidance, start, progress, guarded = objective
        plan, rejected = self._safety.filter(samples, start, guidance.obstacles, guarded)
        if samples.failed:
            return Decision(plan, Status.FAULT, samples)
        return Decision(plan, Status.BLOCKED if rejected else progress.status, samples, rejected)

    def _command(self, decision: Decision, start: Predictor) -> Array:
        """The plan's first input, as the rate limit lets it through. The next step starts here."""
        self._decision = decision
        self._start = start
        wanted = decision.plan[0]
        self._sent = start.estimate.rate_limit.command(start.last_command, wanted)
        return self._ramp_detector.probe(self._sent, wanted, start.last_command)

    def skip(self, state: ArrayLike, applied: ArrayLike | None = None, *, age: float = 0.0) -> None:
        """Let a period pass in which there was no time for a `step`. It takes no samples."""
        objective = self._reference(self._estimate(state, applied, age))
        self._decision = _without_samples(
            shifted(self._decision.plan, 1), objective.progress.status
        )
        self._start = objective.start

    def stop(
        self, state: ArrayLike | None = None, applied: ArrayLike | None = None, *, age: float = 0.0
    ) -> Array:
        """The command, (m,), that holds the robot. Call it once every `dt`, in place of `step`.

        With a measured state, (n,), an arm keeps its pose, a drone hovers and a boat keeps station,
        where the stop began. Without one, the model brings an arm or a drone to rest from where it
        was last seen. The goal stays, and the next `step` goes on towards it.

        Args:
            age: The seconds since the state was measured, or without one, since the last was.
        """
        if state is not None:
            if isinstance(age, Real):  # A late state is no reason to refuse a stop.
                age = min(max(age, 0), self._planner.estimator.oldest)
            estimate = self._estimate(state, applied, age)
            self._navigator.observe(estimate.state)
            self._follow(self._safety.stop(estimate, self._obstacles))
        elif self._measured:
            self._follow(self._safety.stop_blind(self._latest(), age))
        elif any(item.setpoint for item in self.task.inputs):
            raise InputError("stop: a setpoint is held where its joint is, and no state has come")
        return self._sent.copy()

    def _follow(self, plan: Array) -> None:
        """Take a plan that no samples made, whose first input is the command."""
        self._decision = _without_samples(plan, self.status)
        self._sent = plan[0]

    def _latest(self) -> Estimate:
        history = self._history
        return Estimate(
            self._state,
            history.states,
            history.inputs,
            history.steps,
            self._sent,
            self._ramp_detector.limit,
            self._planner.estimator.observer.disturbance,
        )

    @property
    def status(self) -> Status:
        """What it made of its last step."""
        return self._decision.status

    @property
    def stops_by_itself(self) -> bool:
        """Whether the rest input stops this robot and keeps it still, as it does one on wheels."""
        return self._safety.stops_by_itself

    @property
    def stopping(self) -> bool:
        """Whether further calls of `stop` without a state would still change the command."""
        return self._safety.stopping

    @property
    def failed(self) -> bool:
        """Whether the last step found no plan of finite cost."""
        return self.status is Status.FAULT

    def reset(self, *, resume: bool = False) -> None:
        """Forget the history and the plan, and start the noise again. Goal, path and map stay.

        A path or a trajectory under way starts again. With `resume`, as after a gap in the states,
        it goes on from where it was, a finished lap stays finished, and the observer keeps its
        estimate.
        """
        self._navigator.reset(resume)
        self._ramp_detector.forget_steps()
        self._history.restart()
        self._safety.reset()
        if not resume:
            self._planner.reset()
        self._goal_checker = GoalChecker()
        self._decision = _without_samples(self._planner.resting, Status.MOVING)

    def _begin(self, new: bool) -> None:
        if new:
            self._goal_checker = GoalChecker()
            self._decision = self._decision._replace(status=Status.MOVING)

    def prepare(self, task: Task | None = None, model: Model | Plant | None = None) -> Planner:
        """Check and compile other settings or another model, for `adopt`. Any thread may call it.

        New weights, limits or matrices take about a millisecond. A new term or size takes seconds.
        """
        ours = self.task
        task = ours if task is None else checked_task(task)
        same_names = task.state_names == ours.state_names and task.input_names == ours.input_names
        if not same_names or task.dt != ours.dt:
            raise TaskError("states, inputs and dt cannot change; make a new controller for them")
        self._navigator.check(task)
        model = model or self.model
        return Planner(completed(task, model), model, self._obstacles.store, self._planner.vehicle)

    def adopt(self, prepared: Planner) -> None:
        """Go on with what `prepare` made, keeping the goal, the history and the plan."""
        steps = range(prepared.task.mppi.horizon)
        plan = prepared.clamped(self._decision.plan.take(steps, axis=0, mode="clip"))
        prepared.inherit(self._planner)
        self._planner = prepared
        self._navigator.configure(prepared)
        self._safety = safety_filter(prepared, self._space)
        self._ramp_detector.declare(prepared.rate_limit)
        self._decision = _without_samples(plan, self.status)
        self._start = prepared.lift(self._latest(), self._navigator.goal)

    def configure(self, task: Task | None = None, model: Model | Plant | None = None) -> None:
        """Change the settings or the model between two steps."""
        self.adopt(self.prepare(task, model))

    @property
    def task(self) -> Task:
        return self._planner.task

    @property
    def model(self) -> Model | Plant:
        return self._planner.model

    @property
    def outline(self) -> Array:
        """The corners of the footprint in the body's frame, (k, 2), or 32 points on the circle."""
        return self.task.outline.polygon()

    @property
    def plan(self) -> Array:
        """The inputs that the last step planned, (horizon, m), starting with its command."""
        return self._ramp_detector.limit.commands(self._start.last_command, self._decision.plan)

    @property
    def rates(self) -> Array:
        """How fast each command may speed up and slow down, (2, m), per second: as the task says,
        or the model's logs or `applied` showed. Infinite for one that may jump."""
        return self._ramp_detector.limit.rates

    @property
    def diagnostics(self) -> Diagnostics:
        return self._planner.diagnose(self._decision.samples)

    @property
    def model_health(self) -> ModelHealth:
        """Whether the robot is within the training data, and what the model is corrected by."""
        estimator = self._planner.estimator
        health = self._planner.dynamics.health(self._latest(), self._navigator.goal)
        return replace(health, disturbance=estimator.describe(), held=estimator.observer.held)

    def standstill(self, state: Array) -> Array:
        """The state, (n,), of the robot at rest where this one, (n,), has it."""
        return Equilibrium(self.task, self.model).standstill(state)

    def adapted_model(self) -> Model:
        """The model with what adaptation has learned of the robot, for `save_model`."""
        return self._planner.dynamics.adapted_model()

    def predicted_states(self) -> Array:
        """Where the plan leads, (horizon, n)."""
        return np.asarray(self._start.predict(self._decision.plan[None])[0])

    def sampled_states(self, count: int = 32) -> Array:
        """Where some of the last step's samples led, (at most count, horizon, n), best first."""
        chosen = self._decision.samples.ranked(count)
        return self._start.predict(self._planner.backend.inputs(chosen))

    def sampled_weights(self, count: int = 32) -> Array:
        """The weights of the same samples, (at most count,)."""
        samples = self._decision.samples
        return np.zeros(0) if samples.weights is None else samples.weights[samples.ranked(count)]


def _without_samples(plan: Array, status: Status) -> Decision:
    return Decision(plan, status, Samples(plan))
