"""Keeping a robot that has no model yet near where it started."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import rotate, wrap
from mppi_dk.koopman.model import input_scaling
from mppi_dk.signals.messages import command_axes
from mppi_dk.task import Task
from mppi_dk.task.bodies import Jointed
from mppi_dk.task.bodies.planar import YAW

STRIDE = 4
"""Control periods in one step of the rough model. Longer steps see through noise and delay."""
LOOKAHEAD = 12
"""Strides that it predicts."""
SHORT = 4
"""Strides that it predicts on the way to a goal, which may be unstable."""
NEAR, CLEAR, BREACHED = 0.7, 0.55, 1.25
"""Shares of the fence at which it takes over, hands back, and gives up."""
CANDIDATES = 96
TURN = 1.2
"""The paper's task state holds only near one heading, so that is fenced too, at these radians."""
RUN_UP = 1.0
"""A robot that takes accelerations is also fenced at the speed that these seconds of them give."""
RUNAWAY = 1e6
"""No predicted change is larger. The model's products can overflow, and NaN would pass as safe."""


class Fence:
    """Fits a rough linear model as the robot moves, and steers back by it.

    A planar robot's fence is a circle of `radius` around where it starts to move. Any other's is
    the task's `costs.bounds`.

    Attributes:
        start: The state in which the robot began to move.
        extent: How far out the robot is; 1 is on the fence.
        steering: Whether it is overruling the explorer.
    """

    def __init__(
        self, task: Task, radius: float, limits: tuple[Array, Array], random: np.random.Generator
    ) -> None:
        self._task = task
        self._radius = radius
        self._limits = limits
        self._random = random
        self._rest, self._reach = input_scaling(task)
        # The rough model integrates a pose only on the floor. Any other is learned like joints.
        self._body = body = task.body if task.body.navigates else Jointed()
        bounds = task.costs.bounds.limits if task.costs.bounds and not body.has_pose else {}
        self._bounded = [task.state_names.index(name) for name in bounds]
        self._bounds = np.array(list(bounds.values())).reshape(-1, 2)
        self._wraps = np.array(task.angles[self._body.after_pose])
        self.start: Array = np.zeros(len(task.states))
        self._past: deque[tuple[Array, Array]] = deque(maxlen=2 * STRIDE)
        prior = self._expected()
        self._top_speeds = None
        if body.has_pose and task.ros.command == "cmd_accel":
            gains = np.abs(prior).max(axis=0)[:3] / (STRIDE * task.dt)
            self._top_speeds = np.where(gains > 0, RUN_UP * gains, np.inf)
        self._gram = 0.05 * np.eye(len(prior))
        self._moment = self._gram @ prior
        self._plan = np.tile(self._rest, (2, 1))
        self._known = 0
        self._begun = False
        self.extent = 0.0
        self.steering = False

    def observe(self, state: Array, applied: Array, continues: bool) -> None:
        """`applied`, (m,), led to `state`, (n,), one period after the last if it `continues`."""
        self._begun |= continues
        if not self._begun:  # Until it is armed, the robot may be carried to its place.
            self.start = state
        if not continues:
            self._past.extend([(state, self._rest)] * (2 * STRIDE))
            self._known = 0
        self._past.append((state, applied))
        self._known += 1
        self.extent = float(self._extents(state))
        if self._known > 2 * STRIDE:
            inputs = np.array([u for _, u in self._past]).reshape(2, STRIDE, -1).mean(axis=1)
            before = self._past[STRIDE - 1][0]
            row = self._regressors(before, inputs[1], inputs[0])
            self._gram += np.outer(row, row)
            self._moment += np.outer(
                row, self._task.difference(state, before)[self._body.after_pose]
            )

    def overrule(self, wanted: Array) -> Array | None:
        """The command that steers back, (m,), or None if `wanted`, (m,), is safe."""
        if not (self._body.has_pose or self._bounded):
            return None
        model = np.linalg.solve(self._gram, self._moment)
        inputs = [wanted[None]] * 2 + [self._rest[None]] * (LOOKAHEAD - 2)
        ahead = self._risks(self._predict(model, inputs)).max()
        was = self.steering
        self.steering = bool(ahead > (CLEAR if self.steering else NEAR))
        if not self.steering:
            return None
        if not was or self._known % 2:
            self._replan(model, LOOKAHEAD, LOOKAHEAD // 3, lambda path: self._risks(path) ** 4)
        return np.asarray(self._plan[0])

    def towards(self, goal: Array, weights: Array) -> Array:
        """A command, (m,), that soon brings the states nearer to `goal`, (n,), by weights, (n,)."""
        model = np.linalg.solve(self._gram, self._moment)
        self._replan(model, SHORT, 1, lambda path: self._task.difference(path, goal) ** 2 @ weights)
        return np.asarray(self._plan[0])

    def _replan(
        self, model: Array, strides: int, switch: int, cost: Callable[[Array], Array]
    ) -> None:
        """Each candidate is one command and then another: a wheeled base must turn first."""
        plans = self._random.uniform(*self._limits, (CANDIDATES, *self._plan.shape))
        nearby = slice(CANDIDATES // 3)
        plans[nearby] = np.clip(self._plan + 0.3 * (plans[nearby] - self._rest), *self._limits)
        plans[0] = self._plan
        plans[1] = self._rest
        path = self._predict(model, [plans[:, 0]] * switch + [plans[:, 1]] * (strides - switch))
        self._plan = plans[np.argmin(cost(path).sum(axis=0))]

    def _predict(self, model: Array, strides: Sequence[Array]) -> Array:
        """The states, (strides, k, n), under each stride's inputs, (k, m)."""
        body = self._body
        count = len(strides[0])
        period = STRIDE * self._task.dt
        states = np.tile(self._past[-1][0], (count, 1))
        last = np.tile(np.mean([u for _, u in self._past][STRIDE:], axis=0), (count, 1))
        path = np.empty((len(strides), *states.shape))
        for stride, inputs in enumerate(strides):
            change = (self._regressors(states, inputs, last) @ model).clip(-RUNAWAY, RUNAWAY)
            if body.has_pose:
                vx, vy, wz = (states[:, body.velocity] + change[:, :3] / 2).T * period
                east, north = rotate(vx, vy, states[:, YAW] + wz / 2)
                states[:, body.pose] += np.array([east, north, wz]).T
            states[:, body.after_pose] += change
            path[stride] = states
            last = inputs
        return path

    def _risks(self, path: Array) -> Array:
        """The extents, and those of what is steered away from but never counts as a breach."""
        extents = self._extents(path)
        if self._top_speeds is not None:
            speeds = np.abs(path[..., self._body.velocity] / self._top_speeds)
            extents = np.maximum(extents, speeds.max(axis=-1))
        if self._task.model.features == "task_state":
            extents = np.maximum(extents, np.abs(wrap(path[..., YAW] - self.start[YAW])) / TURN)
        return extents

    def _regressors(self, states: Array, inputs: Array, earlier: Array) -> Array:
        scaled = [(u - self._rest) / self._reach for u in (inputs, earlier)]
        own = states[..., self._body.after_pose]
        angles = own[..., self._wraps]
        turning = states[..., self._body.linear] * states[..., self._body.angular]
        others = turning, np.sin(angles), np.cos(angles), np.full_like(own[..., :1], 0.1)
        return np.concatenate([own * ~self._wraps, *scaled, *others], axis=-1)

    def _extents(self, states: Array) -> Array:
        if self._body.has_pose:
            offsets = (states - self.start)[..., self._body.position]
            return np.asarray(np.linalg.norm(offsets, axis=-1) / self._radius)
        low, high = self._bounds.T
        offsets = np.abs(2 * states[..., self._bounded] - low - high) / np.maximum(high - low, 1e-9)
        return np.asarray(offsets.max(axis=-1, initial=0.0))

    def _expected(self) -> Array:
        """The model before any data: a robot on `cmd_vel` or `cmd_accel` moves as commanded."""
        task = self._task
        learned = len(task.states[self._body.after_pose])
        model = np.zeros(
            (len(self._regressors(np.zeros(len(task.states)), task.rest, task.rest)), learned)
        )
        if self._body.has_pose and task.ros.command in ("cmd_vel", "cmd_accel"):
            follows = task.ros.command == "cmd_vel"
            model[:3, :3] = -0.5 * np.eye(3) * follows
            columns = {"linear.x": 0, "linear.y": 1, "angular.z": 2}
            for index, axis in enumerate(command_axes(task.input_names)):
                if axis in columns:
                    gain = 0.5 if follows else STRIDE * task.dt
                    model[learned + index, columns[axis]] = gain * self._reach[index]
        return model
