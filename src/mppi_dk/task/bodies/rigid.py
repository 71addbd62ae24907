"""A free body under gravity, such as a drone."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.geometry.poses import SPATIAL_POSE, in_range, in_space
from mppi_dk.geometry.quaternions import ANGLES, inverse, product, quaternion_of, turned
from mppi_dk.geometry.rotations import (
    Matrix,
    angle_between,
    cayley,
    dot,
    euler_angles,
    rotation_matrix,
    unrotated,
)
from mppi_dk.geometry.shape import Ball
from mppi_dk.kernel.arithmetic import Value, rotate
from mppi_dk.task.bodies.base import Body
from mppi_dk.task.bodies.integration import blended

GRAVITY = 9.81

RIGID_BODY = (*SPATIAL_POSE, "vx", "vy", "vz", "wx", "wy", "wz")
YAW = RIGID_BODY.index("yaw")

LINEAR, ANGULAR = slice(0, 3), slice(3, 6)
"""The parts of its six velocities."""


class Rigid(Body):
    """Its states start with `x y z roll pitch yaw vx vy vz wx wy wz`, and z is up."""

    position_names = ("x", "y", "z")
    orientation_names = ANGLES
    velocity_names = RIGID_BODY[len(SPATIAL_POSE) :]
    tilts = ("roll", "pitch")
    short_forms = (("x", "y", "z", "yaw"), ("x", "y", "z"))
    error_names = ("position", "attitude")
    rotation_share = "spin"
    flies = True

    def integrate(
        self, old: Sequence[Value], velocity: Sequence[Value], dt: float, rule: Value
    ) -> list[Value]:
        before = rotation_matrix(*old[self.orientation])
        turn = _turn(old[self.angular], velocity[ANGULAR], dt, rule)
        after = [unrotated(turn, row) for row in before]
        position = [
            place + dt * blended(dot(was, old[self.linear]), dot(now, velocity[LINEAR]), rule.blend)
            for place, was, now in zip(old[self.position], before, after, strict=True)
        ]
        return [*position, *euler_angles(after)]

    def velocity_between(self, before: Array, after: Array, elapsed: float | Array) -> Array:
        first = quaternion_of(before[..., self.orientation])
        second = quaternion_of(after[..., self.orientation])
        second = np.where(np.sum(first * second, axis=-1, keepdims=True) < 0, -second, second)
        halfway = (first + second) / np.linalg.norm(first + second, axis=-1, keepdims=True)
        axis, cosine = np.split(product(inverse(first), second), [3], axis=-1)
        half_turn = np.arctan2(np.linalg.norm(axis, axis=-1, keepdims=True), cosine)
        move = turned(after[..., self.position] - before[..., self.position], inverse(halfway))
        moves = np.concatenate([move, 2 * axis / np.sinc(half_turn / np.pi)], axis=-1)
        return np.asarray(moves / np.asarray(elapsed)[..., None])

    def place(self, rows: Array, frame: ArrayLike | None) -> Array:
        """Roll and pitch stay too, since they are measured from the horizontal in any frame.

        A goal in a frame whose z points down must not turn a drone over. Rows of x, y, z and
        yaw become level poses.
        """
        if rows.shape[-1] == len(self.goal_names):
            rows = np.insert(rows, [self.position.stop] * len(self.tilts), 0.0, axis=-1)
        if frame is None:
            return rows
        origin = in_space(frame)
        attitude = quaternion_of(origin[self.orientation])
        positions = turned(rows[..., self.position], attitude)
        moved = rows.copy()
        moved[..., self.position] = origin[self.position] + positions
        if rows.shape[-1] > YAW:
            yaws = rows[..., YAW]
            headings = turned(np.stack([np.cos(yaws), np.sin(yaws), 0 * yaws], axis=-1), attitude)
            moved[..., YAW] = np.arctan2(headings[..., 1], headings[..., 0])
        return in_range(moved)

    def spatial_pose(self, state: Sequence[float] | Array) -> list[float]:
        return list(state[self.pose])

    def shape(self, radius: float) -> Ball:
        return Ball(radius)

    def to_own_frame(self, vector: Sequence[Value], state: Sequence[Value]) -> list[Value]:
        return unrotated(rotation_matrix(*state[self.orientation]), vector)

    def axes(self, state: Sequence[Value]) -> list[Value]:
        return [entry for row in rotation_matrix(*state[self.orientation]) for entry in row]

    def vertical(self, state: Sequence[Value]) -> list[Value]:
        return list(rotation_matrix(*state[self.orientation])[-1])

    def exposed(self, state: Sequence[Value], ambient: Sequence[Value]) -> list[Value]:
        """Its `ambient` is the wind's push, in m/s^2, into which it leans as if gravity had tilted.

        That needs no drag in the model, and makes up for a tilted sensor too. The lean is small.
        """
        x, y, z, roll, pitch, yaw = state[self.pose]
        ahead, left = rotate(ambient[0] / GRAVITY, ambient[1] / GRAVITY, -yaw)

        def leaned(a: Value, b: Value, c: Value) -> list[Value]:
            return [a + ahead * c, b + left * c, c - ahead * a - left * b]

        velocities = *leaned(*state[self.linear]), *leaned(*state[self.angular])
        return [x, y, z, roll + left, pitch - ahead, yaw, *velocities, *state[self.extra]]

    def swept(self, ambient: Sequence[Value]) -> Sequence[Value]:
        return ()

    def strongest_ambient(self, speed: float) -> float:
        return GRAVITY / 2

    def rms_errors(self, states: Array, others: Array) -> dict[str, Array]:
        turns = angle_between(states[..., self.orientation], others[..., self.orientation])
        return super().rms_errors(states, others) | {"attitude": np.sqrt(np.mean(turns**2, axis=0))}


def fall(
    old: Sequence[Value], pushed: Sequence[Value], down: Sequence[Value], dt: float, rule: Value
) -> tuple[list[Value], list[Value]]:
    """A rigid body's linear velocity and its `down` a step later, both in its turned frame.

    Args:
        old: Its six velocities.
        pushed: Those after the step, had the frame not turned and gravity not acted. So the linear
            ones have changed by dt times the specific force, which is taken to act halfway.
        down: The direction of gravity in the body's frame.
        rule: Has the fields of an `Integration`.
    """
    half = _turn(old[ANGULAR], pushed[ANGULAR], dt / 2, rule)
    down = unrotated(half, unrotated(half, down))
    midway = zip(unrotated(half, old[LINEAR]), pushed[LINEAR], old[LINEAR], strict=True)
    velocity = unrotated(half, [carried + (new - was) for carried, new, was in midway])
    return [v + GRAVITY * dt * d for v, d in zip(velocity, down, strict=True)], down


def _turn(before: Sequence[Value], after: Sequence[Value], seconds: float, rule: Value) -> Matrix:
    """The rotation in so many seconds at a step's mean angular velocity."""
    ends = zip(before, after, strict=True)
    return cayley([seconds / 2 * blended(*pair, rule.spin) for pair in ends])
