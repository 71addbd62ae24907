"""Reading and writing JointTrajectory and MultiDOFJointTrajectory."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Transform
from rclpy.duration import Duration
from trajectory_msgs.msg import (
    JointTrajectory,
    JointTrajectoryPoint,
    MultiDOFJointTrajectory,
    MultiDOFJointTrajectoryPoint,
)

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.geometry.poses import SPATIAL_POSE
from mppi_dk.geometry.transforms import IDENTITY, flat_poses, moved
from mppi_dk.navigation.reference.waypoints import Waypoints, coordinates
from mppi_dk.ros.messages import pose_values, seconds, stamp_at, write_pose
from mppi_dk.task import Task

Placer = Callable[[Array], Waypoints]
"""Gives the waypoints in the frame of the states, from the pose, (4, 4), of their own in it."""


class JointsError(InputError):
    """The joints that are named are not the robot's."""


class ExpiredError(InputError):
    """The trajectory's last point is in the past."""


def kinds(task: Task) -> list[Any]:
    """The message type for this robot, and then the other."""
    both = [MultiDOFJointTrajectory, JointTrajectory]
    return both if task.body.has_pose else both[::-1]


def joint_names(task: Task) -> list[str]:
    """What the driver calls the task's `coordinates`."""
    states = (task.state_names[index] for index in coordinates(task))
    return [task.ros.joints.get(name, name).removesuffix("_position") for name in states]


def write_trajectory(task: Task, times: Array, positions: Array, start: float = 0.0) -> Any:
    """Poses in the states' frame, or joints, (k, c), at so many seconds, (k,), after `start`."""
    message = kinds(task)[0]()
    message.header.stamp = stamp_at(start)
    message.joint_names = [task.ros.base_frame] if task.body.has_pose else joint_names(task)
    for time, row in zip(times.tolist(), positions.astype(float).tolist(), strict=True):
        if task.body.has_pose:
            point = MultiDOFJointTrajectoryPoint(transforms=[Transform()])
            write_pose(point.transforms[0], row)
        else:
            point = JointTrajectoryPoint(positions=row)
        point.time_from_start = Duration(seconds=time).to_msg()
        message.points.append(point)
    return message


def read_trajectory(message: Any, task: Task, now: float) -> Placer:
    """Raises an `InputError` for a message that cannot be followed from `now` on."""
    if not isinstance(message, kind := kinds(task)[0]):
        raise InputError(f"this robot takes a {kind.__name__}, not a {type(message).__name__}")
    if not message.points:
        raise InputError("it has no points")
    times = np.array([seconds(point.time_from_start) for point in message.points])
    place = (_read_poses if task.body.has_pose else _read_joints)(message, times, task)
    place(IDENTITY)
    if (start := seconds(message.header.stamp)) and start + times[-1] < now:
        raise ExpiredError(
            f"by its stamp it ended {now - start - times[-1]:.3g} s ago. Stamp it by the "
            "controller's clock, or with zero to start at once."
        )
    return place


def _read_joints(message: Any, times: Array, task: Task) -> Placer:
    ours = joint_names(task)
    names = list(message.joint_names)
    if sorted(names) != sorted(ours):
        raise JointsError(
            f"expected the joints {', '.join(ours)}, got {', '.join(names) or 'none'}"
        )
    fields = _given(message.points, ("positions", "velocities", "accelerations"), len(names))
    values = np.array([[getattr(point, field) for field in fields] for point in message.points])
    values = values[..., [names.index(name) for name in ours]]
    return lambda _: Waypoints(times, values)


def _read_poses(message: Any, times: Array, task: Task) -> Placer:
    """Velocities and accelerations are along the axes of the header's frame."""
    points = message.points
    _, *fields = _given(points, ("transforms", "velocities", "accelerations"), 1)
    poses = np.array([pose_values(point.transforms[0]) for point in points])
    twists = np.array([[_twist(getattr(point, field)[0]) for field in fields] for point in points])
    twists = twists.reshape(len(points), len(fields), 2, 3)
    if (unset := ~poses[:, 3:].any(axis=1)).any():
        raise InputError(f"the rotation of point {unset.argmax()} is all zeros")
    chosen = [SPATIAL_POSE.index(name) for name in task.body.goal_names]

    def place(frame: Array) -> Waypoints:
        yaws = np.unwrap(flat_poses(poses, frame)[:, 2])
        positions = np.c_[moved(poses[:, :3], frame), np.zeros((len(poses), 2)), yaws]
        rates = (twists @ frame[:3, :3].T).reshape(len(poses), len(fields), 6)
        return Waypoints(times, np.concatenate([positions[:, None], rates], axis=1)[..., chosen])

    return place


def _given(points: Sequence[Any], fields: Sequence[str], count: int) -> Sequence[str]:
    """The first of these fields, and those after it that every point fills."""
    sizes = np.array([[len(getattr(point, field)) for field in fields] for point in points])
    wrong = sizes != count
    wrong[:, 1:] &= sizes[:, 1:] > 0
    if wrong.any():
        point, field = np.argwhere(wrong)[0]
        raise InputError(f"point {point} has {sizes[point, field]} {fields[field]}, not {count}")
    return fields[: int(np.cumprod(sizes.all(axis=0)).sum())]


def _twist(twist: Any) -> list[list[float]]:
    return [[each.x, each.y, each.z] for each in (twist.linear, twist.angular)]
