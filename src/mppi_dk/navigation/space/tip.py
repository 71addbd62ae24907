"""Inverse kinematics: the joints that put an arm's tip at a goal, with every link clear."""

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array, checked
from mppi_dk.errors import InputError
from mppi_dk.geometry.chain import Chain
from mppi_dk.geometry.poses import in_range
from mppi_dk.geometry.transforms import transform
from mppi_dk.navigation.space.distances import Distances
from mppi_dk.navigation.space.robot import SpatialRobot

SEEDS = 32
ITERATIONS = 20
NUDGE = 1e-3
"""This and the next three are shares of the arm's size. The Jacobian is found by such steps."""
LARGEST_STEP = 0.3
CONVERGED = 2e-5
REACHED = 1e-3
TURNING = 0.1
"""A radian of the tip's orientation counts as about this share of the arm's size."""
ROOM = 10.0
"""A posture may be so many metres farther for each metre of comfort that it gains."""


class TipGoal:
    """A position, (3,), and perhaps a quaternion, (4,), in the frame of the URDF's root link."""

    def __init__(self, chain: Chain, position: ArrayLike, orientation: ArrayLike | None) -> None:
        place = in_range(checked(position, "position", ("x", "y", "z")))
        turn: Array = np.zeros(4)
        if orientation is not None:
            turn = checked(orientation, "orientation", ("x", "y", "z", "w"))
            if not turn.any():
                raise InputError("orientation: a quaternion cannot be all zeros")
            turn /= np.abs(turn).max()
        self._size = chain.size
        self._frame = transform(place, turn)[:3].T.ravel()
        self._weights = np.repeat([TURNING * turn.any(), 1 / chain.size], [9, 3])
        self._random = np.random.default_rng(0)

    def is_like(self, other: "TipGoal") -> bool:
        return np.array_equal([self._frame, self._weights], [other._frame, other._weights])

    def solve(
        self, robot: SpatialRobot, near: Array, distances: Distances | None, *, anew: bool = False
    ) -> Array | None:
        """The coordinates, (d,), of a posture that is roomy and close to `near`, if it finds one.

        Each call tries other seeds. With `anew`, any posture is as good as the nearest.
        """
        if not anew:
            posture = self._descend(robot, near[None])
            if len(posture) and not self._shortfalls(robot, posture, distances)[0]:
                return np.asarray(posture[0])
        spreads = np.linspace(0, 1, SEEDS)[:, None] * self._size / robot.shape.levers
        seeds = near + spreads * self._random.normal(size=spreads.shape) * self._moving(robot)
        postures = self._descend(robot, seeds)
        ways = self._random.random(len(postures)) if anew else robot.distance(postures - near)
        costs = ways + ROOM * self._shortfalls(robot, postures, distances)
        return postures[costs.argmin()] if np.isfinite(costs).any() else None

    def _descend(self, robot: SpatialRobot, postures: Array) -> Array:
        """Those of the seeds, (k, d), that damped least squares brings to the goal."""
        unit = self._size / robot.shape.levers
        for _ in range(ITERATIONS):
            postures = robot.within_limits(postures)
            errors, slopes = self._linearise(robot, postures)
            misses = np.linalg.norm(errors, axis=1)
            if misses.max() < CONVERGED:
                break
            downhill = -(slopes @ errors[..., None])
            pushed = postures + NUDGE * np.sign(downhill[..., 0])
            free = (robot.within_limits(pushed) == pushed)[..., None]
            slopes *= free
            damping = (misses**2 + REACHED**2)[:, None, None] * np.eye(len(unit))
            steps = np.linalg.solve(slopes @ slopes.swapaxes(1, 2) + damping, downhill * free)
            steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True) / LARGEST_STEP, 1)
            postures = postures + unit * steps[..., 0]
        postures = robot.within_limits(postures)
        misses = np.linalg.norm(self._linearise(robot, postures)[0], axis=1)
        return np.asarray(postures[misses < REACHED])

    def _linearise(self, robot: SpatialRobot, postures: Array) -> tuple[Array, Array]:
        """The errors, (k, 12), and their slopes, (k, d, 12), all in the arm's size."""
        assert robot.formulas.arm
        count = postures.shape[1]
        nudges = np.eye(1 + count, count, -1) * (NUDGE * self._size / robot.shape.levers)
        frames = robot.formulas.arm((postures[:, None] + nudges).reshape(-1, count))[:-1]
        errors = ((frames.T - self._frame) * self._weights).reshape(len(postures), 1 + count, -1)
        slopes = (errors[:, 1:] - errors[:, :1]) / NUDGE
        # Rounding must not turn a joint that does nothing for the tip.
        return errors[:, 0], slopes * (np.abs(slopes).max(axis=2, keepdims=True) > NUDGE)

    def _moving(self, robot: SpatialRobot) -> Array:
        """Whether each coordinate matters, (d,). A gripper's does not."""
        assert robot.shape.postures is not None
        return np.asarray(self._linearise(robot, robot.shape.postures[:4])[1].any(axis=(0, 2)))

    @staticmethod
    def _shortfalls(robot: SpatialRobot, postures: Array, distances: Distances | None) -> Array:
        """The metres of comfort that each lacks. Infinite without the margin, or if folded."""
        lacking = np.where(robot.own_gaps(postures) < 0, np.inf, 0.0)
        if distances:
            gaps = distances.standing(postures)
            wanted = np.minimum(robot.margin + robot.comfort, distances.most)
            lacking += np.max(wanted - gaps, axis=0, initial=0.0)
            lacking[(gaps < np.minimum(robot.margin, distances.most)).any(axis=0)] = np.inf
        return lacking
