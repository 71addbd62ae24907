"""Robots beyond the plane that share no code with the product, and logs of them.

Each has `truth`, the `state` that it measures, and `step(command)`.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import gymnasium
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from mppi_dk.arrays import Array

DT = 0.02
GRAVITY = 9.81

Rows = Iterator[tuple[int, Array, Array]]
"""The episode, the state and the command of each step."""


class Machine:
    states: str
    inputs: str
    flags: str
    """What `mppi-dk init` is told."""
    truth: Array

    def __init__(self, seed: int, noise: float) -> None:
        self._random, self._noise = np.random.default_rng(seed), noise

    @property
    def state(self) -> Array:
        return self.truth + self._noise * self._random.standard_normal(len(self.truth))

    @classmethod
    def drive(cls, random: np.random.Generator, vigour: float, noise: float) -> Rows:
        raise NotImplementedError

    @classmethod
    def record(
        cls, path: Path, seconds: float = 300, seed: int = 0, vigour: float = 1, noise: float = 0
    ) -> None:
        """Write a CSV log. `vigour` scales what is random in the commands."""
        driven = cls.drive(np.random.default_rng([seed, 1]), vigour, noise)
        steps = zip(range(round(seconds / DT)), driven, strict=False)
        rows = [[episode, DT * step, *state, *command] for step, (episode, state, command) in steps]
        header = ",".join(f"episode t {cls.states} {cls.inputs}".split())
        np.savetxt(path, rows, fmt="%.7g", delimiter=",", header=header, comments="")


class Quadrotor(Machine):
    """Thrust and body rates lag by 0.05 s, and the drag is 0.3 /s."""

    states, inputs = "x y z roll pitch yaw vx vy vz wx wy wz", "thrust cmd_wx cmd_wy cmd_wz"
    flags = (
        "--kind drone --dt 0.02 --input thrust=0:20 --rest thrust=9.81 "
        "--input cmd_wx=-3:3 --input cmd_wy=-3:3 --input cmd_wz=-3:3"
    )
    low, high = np.array([0, -3, -3, -3]), np.array([20, 3, 3, 3])

    def __init__(self, start: ArrayLike = (0,) * 12, seed: int = 0, noise: float = 0) -> None:
        super().__init__(seed, noise)
        self.truth = np.array(start, dtype=float)
        self.axes = Rotation.from_euler("xyz", self.truth[3:6]).as_matrix()
        self.velocity, self._actuators = np.zeros(3), np.array([GRAVITY, 0, 0, 0])

    def step(self, command: ArrayLike) -> Array:
        position, moment = self.truth[:3].copy(), DT / 4
        for _ in range(4):
            wanted = np.clip(command, self.low, self.high)
            self._actuators += (wanted - self._actuators) * -math.expm1(-moment / 0.05)
            thrust, rates = self._actuators[0], self._actuators[1:]
            self.axes = self.axes @ Rotation.from_rotvec(rates * moment).as_matrix()
            force = thrust * self.axes[:, 2] - [0, 0, GRAVITY] - 0.3 * self.velocity
            self.velocity += force * moment
            position += self.velocity * moment
        attitude = Rotation.from_matrix(self.axes).as_euler("xyz")
        self.truth = np.concatenate([position, attitude, self.velocity @ self.axes, rates])
        return self.state

    @classmethod
    def drive(cls, random: np.random.Generator, vigour: float, noise: float) -> Rows:
        """A PD pilot who flies between random points, with noise on the commands."""
        drone, step = cls(seed=random.integers(2**32), noise=noise), 0
        while True:
            if step % 150 == 0:
                point, heading = random.uniform(-2, 2, 3), random.uniform(-np.pi, np.pi)
            if step % 5 == 0:
                shake = vigour * random.normal(0, [1.5, 0.5, 0.5, 0.5])
            pull = np.clip(3 * (point - drone.truth[:3]) - 3 * drone.velocity, -5, 5)
            force = (pull + np.array([0, 0, GRAVITY])) @ drone.axes
            lean = 6 * force / np.linalg.norm(force)
            turn = 1.5 * math.remainder(heading - drone.truth[5], math.tau)
            command = np.clip(shake + [force[2], -lean[1], lean[0], turn], cls.low, cls.high)  # noqa: RUF005
            yield 0, drone.state, command
            drone.step(command)
            step += 1


class Reacher(Machine):
    """Gymnasium's. The shoulder turns freely, and the elbow has stops at 3 rad."""

    states, inputs = "q1 q2 dq1 dq2", "u1 u2"
    flags = (
        "--kind arm --dt 0.02 --state q1 --state q2 --state dq1 --state dq2 "
        "--input u1=-1:1 --input u2=-1:1"
    )

    def __init__(self, start: ArrayLike = (0,) * 4, seed: int = 0, noise: float = 0) -> None:
        super().__init__(seed, noise)
        self._world = gymnasium.make("Reacher-v5").unwrapped
        self.place(start)

    def place(self, state: ArrayLike) -> None:
        self.truth = np.array(state, dtype=float)
        self._world.set_state(np.append(self.truth[:2], [0, 0]), np.append(self.truth[2:], [0, 0]))

    def step(self, command: ArrayLike) -> Array:
        self._world.do_simulation(np.asarray(command), self._world.frame_skip)
        self.truth = np.append(self._world.data.qpos[:2], self._world.data.qvel[:2])
        return self.state

    @classmethod
    def drive(cls, random: np.random.Generator, vigour: float, noise: float) -> Rows:
        """Runs of 2 s from anywhere, under torques that are held for up to 0.1 s."""
        arm = cls(seed=random.integers(2**32), noise=noise)
        for episode in range(10**6):
            arm.place([*random.uniform(-2.5, 2.5, 2), 0, 0])
            for command in _held(random, 100, 5, 2):
                yield episode, arm.state, vigour * command
                arm.step(vigour * command)


class CartPole(Machine):
    """Gymnasium's constants and equations, with a continuous force."""

    states, inputs = "cart cart_speed pole pole_speed", "force"
    flags = (
        "--dt 0.02 --state cart --state cart_speed --state pole --state pole_speed "
        "--angle pole --input force=-10:10"
    )

    def __init__(self, start: ArrayLike = (0,) * 4, seed: int = 0, noise: float = 0) -> None:
        super().__init__(seed, noise)
        self.truth = np.array(start, dtype=float)

    def step(self, command: ArrayLike) -> Array:
        (_, speed, angle, rate), (force,) = self.truth, np.clip(command, -10, 10)
        cosine, sine = math.cos(angle), math.sin(angle)
        push = (force + 0.05 * rate**2 * sine) / 1.1
        fall = (9.8 * sine - cosine * push) / (0.5 * (4 / 3 - 0.1 * cosine**2 / 1.1))
        self.truth += DT * np.array([speed, push - 0.05 * fall * cosine / 1.1, rate, fall])
        self.truth[2] = math.remainder(self.truth[2], math.tau)
        return self.state

    @classmethod
    def drive(cls, random: np.random.Generator, vigour: float, noise: float) -> Rows:
        """Runs of 2 s from near upright, in which the pole swings right round."""
        for episode in range(10**6):
            cart = cls(random.uniform(-0.1, 0.1, 4), random.integers(2**32), noise)
            for command in _held(random, 100, 10, 1):
                yield episode, cart.state, 10 * vigour * command
                cart.step(10 * vigour * command)


def _held(random: np.random.Generator, steps: int, longest: int, width: int) -> Array:
    """Uniform commands within 1, (steps, width), each held for up to `longest` steps."""
    holds = random.integers(1, longest + 1, steps)
    return np.repeat(random.uniform(-1, 1, (steps, width)), holds, axis=0)[:steps]
