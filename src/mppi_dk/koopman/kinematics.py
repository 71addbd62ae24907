"""What needs no learning: how a body's pose follows from its velocities."""

from collections.abc import Sequence

from mppi_dk.kernel.arithmetic import Value, atan2, cos, rotate, sin, sqrt
from mppi_dk.task.settings import Settings

GRAVITY = 9.81

Vector = Sequence[Value]
Matrix = Sequence[Vector]


class Integration(Settings):
    """How a robot's poses follow from its velocities, which depends on how it measures them.

    Velocities that are sampled at an instant need 0.5 for each; differences of poses need less.
    """

    blend: float = 0.0
    """The share of the old velocity in a step's mean velocity."""
    turn: float = 0.0
    """In the plane, the share of a step's turn that applies to its displacement."""
    spin: float = 0.0
    """In space, the share of the old angular velocity in a step's mean."""
    blends: tuple[float, ...] = ()
    """The `blend` of each of the model's `rates`."""


def mean(before: Value, after: Value, blend: Value) -> Value:
    return after + blend * (before - after)


def integrate(old: Vector, velocity: Vector, dt: float, by: Value) -> list[Value]:
    """The pose after the planar state `old`, given the body velocities at the step's end.

    `by` has the fields of an `Integration`.
    """
    x, y, yaw = old[:3]
    vx, vy, wz = (mean(*pair, by.blend) for pair in zip(old[3:6], velocity, strict=True))
    east, north = rotate(vx, vy, yaw + by.turn * dt * wz)
    return [x + east * dt, y + north * dt, yaw + wz * dt]


def integrate_in_space(old: Vector, velocity: Vector, dt: float, by: Value) -> list[Value]:
    """`integrate` for a rigid body: six coordinates of the pose, from six velocities."""
    before, turn = attitude(*old[3:6]), _turn(old[9:12], velocity[3:], dt, by)
    after = [_into(turn, row) for row in before]
    ends = zip(old[:3], before, after, strict=True)
    position = [
        place + dt * mean(_dot(was, old[6:9]), _dot(now, velocity[:3]), by.blend)
        for place, was, now in ends
    ]
    return [*position, *euler_angles(after)]


def fall(
    old: Vector, pushed: Vector, down: Vector, dt: float, by: Value
) -> tuple[list[Value], list[Value]]:
    """A rigid body's linear velocity and its `down` a step later, both in its turned frame.

    Args:
        old: Its six velocities.
        pushed: Those after the step, had the frame not turned and gravity not acted. So the linear
            ones have changed by dt times the specific force, which is taken to act halfway.
        down: The direction of gravity in the body's frame.
    """
    half = _turn(old[3:], pushed[3:], dt / 2, by)
    down = _into(half, _into(half, down))
    midway = zip(_into(half, old[:3]), pushed[:3], old[:3], strict=True)
    velocity = _into(half, [turned + (new - was) for turned, new, was in midway])
    return [v + GRAVITY * dt * d for v, d in zip(velocity, down, strict=True)], down


def attitude(roll: Value, pitch: Value, yaw: Value) -> Matrix:
    """The rotation from the body's frame to the world's, by rows."""
    cr, sr, cp, sp, cy, sy = (f(angle) for angle in (roll, pitch, yaw) for f in (cos, sin))
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )


def euler_angles(rows: Matrix) -> list[Value]:
    """The inverse of `attitude`.

    At 90 degrees of pitch any roll will do. The yaw is found from the roll that rounding picked, so
    together they are right even there.
    """
    first, second, third = rows
    roll = atan2(third[1], third[2])
    pitch = atan2(-third[0], sqrt(third[1] * third[1] + third[2] * third[2]))
    cosine, sine = cos(roll), sin(roll)
    yaw = atan2(sine * first[2] - cosine * first[1], cosine * second[1] - sine * second[2])
    return [roll, pitch, yaw]


def _turn(before: Vector, after: Vector, seconds: float, by: Value) -> Matrix:
    """The rotation at a step's mean angular velocity, by Cayley's formula: it needs no sine."""
    half = [seconds / 2 * mean(*pair, by.spin) for pair in zip(before, after, strict=True)]
    tangent = 1.0 + _dot(half, half) / 3  # tan(a) / a
    x, y, z = axis = [tangent * each for each in half]
    k = 2.0 / (1.0 + _dot(axis, axis))
    return (
        (1.0 - k * (y * y + z * z), k * (x * y - z), k * (x * z + y)),
        (k * (x * y + z), 1.0 - k * (x * x + z * z), k * (y * z - x)),
        (k * (x * z - y), k * (y * z + x), 1.0 - k * (x * x + y * y)),
    )


def _into(rotation: Matrix, vector: Vector) -> list[Value]:
    """The vector as the rotated frame sees it."""
    return [_dot(column, vector) for column in zip(*rotation, strict=True)]


def _dot(a: Vector, b: Vector) -> Value:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
