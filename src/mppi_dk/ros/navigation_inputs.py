"""The goal, path, trajectory, map, obstacles and speed limit, each kept in its own frame."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from mppi_dk import Controller
from mppi_dk.arrays import Array
from mppi_dk.control.playback import Playback
from mppi_dk.errors import Error, InputError
from mppi_dk.geometry.poses import placed
from mppi_dk.geometry.quaternions import product, quaternion_of
from mppi_dk.geometry.transforms import (
    IDENTITY,
    flat_poses,
    moved,
    projected,
    spatial,
    tilt_of,
    upright,
)
from mppi_dk.navigation.reference.motion import LASTS
from mppi_dk.navigation.reference.stream import GoalStream
from mppi_dk.perception.frames import FrameGraph
from mppi_dk.perception.freshness import Doubt, Lease
from mppi_dk.perception.markers import Markers
from mppi_dk.ros import messages
from mppi_dk.ros.sensors import marker_changes
from mppi_dk.ros.trajectories import read_trajectory
from mppi_dk.task import Task
from mppi_dk.task.ros import Timeouts

WOBBLE = 0.02
"""Radians by which a frame's tilt may change before what is in it is projected anew."""
STEEPEST = 0.35
"""Radians that a map may be tilted from the horizontal."""
STILL = np.zeros(4)

Give = Callable[[Controller, Array, Array], None]
"""Hands something to a controller, given its frame's x, y and yaw, and the rest of its pose."""


@dataclass
class _Item:
    topic: str
    give: Give
    frame: str = ""
    stamp: float | None = None
    place: Array | None = None
    """The pose of its frame, when it was last given."""
    tilt: Array | None = None
    error: Doubt | None = None
    named: Mapping[str, float] | None = None
    """This and `under_way` are the arguments of a goal for some states."""
    under_way: bool = False
    playback: Playback | None = None
    outdated: Callable[[], bool] = lambda: False
    """Whether it must be given again, though its frame has not moved."""


class NavigationInputs:
    """What is in `global_frame` follows the localisation. The rest is placed once, at its stamp,
    since its frame may move with the robot.

    Attributes:
        leases: Those of `map` and `obstacles`, which a latched publisher must `latch`.
        state: The robot's last one, (n,). It must be set before `update`.
        stamp: That state's.
        cancelled: Whether a goal was ever ended, after which the task's own does not serve.
        rejection: Why the last trajectory was not taken, until another goal is.
    """

    def __init__(self, frames: FrameGraph, global_frame: str, timeouts: Timeouts) -> None:
        self._frames = frames
        self._global = global_frame.lstrip("/")
        self.leases = {
            topic: Lease(topic, topic, getattr(timeouts, topic), frames.clock)
            for topic in ("map", "obstacles")
        }
        self._items: dict[str, _Item] = {}
        self.state: Array | None = None
        self.stamp = 0.0
        self.cancelled = False
        self.rejection = ""
        self._stream = GoalStream()
        axes = 3 if frames.in_space else 2
        self._markers = Markers(frames, self._global, self.leases["obstacles"], axes)

    @property
    def has_goal(self) -> bool:
        return "goal" in self._items

    @property
    def goal_source(self) -> object:
        """What stands for the last goal or path that was sent. Each message makes a new one."""
        return self._items.get("goal")

    @property
    def playback(self) -> Playback | None:
        """That of the goal, if it is a trajectory."""
        return self._items["goal"].playback if self.has_goal else None

    def on_goal(self, message: PoseStamped) -> None:
        """A goal that keeps coming is followed with its velocity, and kept when it ceases."""
        stream = self._stream
        clock = self._frames.clock
        received = clock()
        stamp = messages.seconds(message.header.stamp) or received
        values = np.array([messages.pose_values(message.pose)])
        new = True
        moving = False

        def give(to: Controller, frame: Array, tilt: Array) -> None:
            nonlocal new, moving
            if new:
                stream.add(stamp, _goal_in(values, upright(frame) @ tilt), received)
            velocity = stream.velocity(clock())
            new = False
            moving = bool(velocity.any())
            age = self._frames.stamp - stamp
            _give_goal(values, to, frame, tilt, velocity, age if abs(age) < LASTS else 0.0)

        item = self._keep("goal", "goal_pose", give, message.header)
        item.outdated = lambda: moving and not stream.velocity(clock()).any()

    def on_fixed_goal(self, message: PoseStamped, topic: str) -> None:
        """A goal that stays where it is, whatever came before it."""
        values = np.array([messages.pose_values(message.pose)])
        if not np.isfinite(_goal_in(values, IDENTITY)).all():
            raise InputError("the pose is not finite, or its orientation is all zeros")
        self._keep("goal", topic, partial(_give_goal, values), message.header)

    def on_tip_goal(self, message: PoseStamped) -> None:
        """An orientation of all zeros stands for any."""
        position, turn = np.split(np.array(messages.pose_values(message.pose)), [3])

        def give(to: Controller, frame: Array, tilt: Array) -> None:
            place = upright(frame) @ tilt
            orientation = product(quaternion_of(spatial(place)[3:]), turn) if turn.any() else None
            to.set_tip_goal(moved(position, place), orientation)

        self._keep("goal", "goal_pose", give, message.header)

    def on_trajectory(self, task: Task, message: Any) -> None:
        """An empty one stops the robot. One that is not valid leaves it to what it was doing."""
        if not message.points:
            self.cancel_goal()
            return
        try:
            self.follow(task, message)
        except Error as error:
            self.rejection = f"rejected a trajectory: {error}"

    def follow(self, task: Task, message: Any) -> Playback:
        """Make a trajectory the goal, or raise an `Error` and keep the old one."""
        waypoints_in = read_trajectory(message, task, self._frames.clock())
        start = messages.seconds(message.header.stamp) or None
        playback = Playback(self._frames.clock, start, self.playback)

        def give(to: Controller, frame: Array, tilt: Array) -> None:
            assert self.state is not None
            place = upright(frame) @ tilt
            if playback.begun:
                playback.move(to, place)
            else:
                playback.begin(to, waypoints_in(place), self.stamp, self.state, place)

        header = message.header if task.body.has_pose else Header()  # Joints have no frame.
        self._keep("goal", "trajectory", give, header).playback = playback
        return playback

    def on_state_goal(self, named: Mapping[str, float], under_way: bool = False) -> None:
        """A goal for some states. The others keep their goal, or without one their place.

        `under_way` says that the controller pursues a goal that did not come from here.
        """
        old = self._items.get("goal")
        if old and old.place is None and old.named:  # It has yet to be given.
            named = {**old.named, **named}
            under_way = old.under_way
        else:
            under_way = under_way or bool(old and old.place is not None and not old.error)

        def give(to: Controller, *_: Array) -> None:
            assert self.state is not None
            others = to.goal if under_way else to.standstill(self.state)
            states = dict(zip(to.task.state_names, others.tolist(), strict=True))
            to.set_goal(to.task.state_vector({**states, **named}))

        self._put("goal", _Item("goal.state", give, named=named, under_way=under_way))

    def cancel_goal(self) -> None:
        self._items.pop("goal", None)
        self.cancelled = True

    def on_plan(self, message: Path) -> None:
        if not message.poses:
            self._put("goal", _Item("plan", self._give_halt))
            return
        values = np.array([messages.pose_values(each.pose) for each in message.poses])

        def give(to: Controller, frame: Array, tilt: Array) -> None:
            if self._frames.in_space:
                yaws = _with_headings(flat_poses(values, IDENTITY))[:, 2:]
                to.set_path(np.hstack([values[:, :3], yaws]), spatial(upright(frame) @ tilt))
            else:
                to.set_path(_with_headings(flat_poses(values, tilt)), frame)

        header = message.header if message.header.frame_id else message.poses[0].header
        self._keep("goal", "plan", give, header)

    def _give_halt(self, to: Controller, *_: Array) -> None:
        if self._frames.in_space:
            to.set_path([])
        else:
            to.set_goal(self._frames.pose)

    def on_map(self, message: OccupancyGrid) -> None:
        info = message.info
        cells = np.frombuffer(message.data, dtype=np.int8)
        origin = messages.read_transform(info.origin)
        cells.flags.writeable = False  # Then the controller neither copies nor compares it.
        if len(cells) == info.height * info.width:
            cells = cells.reshape(info.height, info.width)
        mirrored = cells[::-1]

        def give(to: Controller, frame: Array, tilt: Array) -> None:
            if cells.ndim == 1:
                raise InputError(f"{info.width} by {info.height} cells, but {len(cells)} values")
            corner = tilt @ origin
            rows = cells
            if abs(corner[2, 2]) < math.cos(STEEPEST):
                raise InputError("it does not lie flat. Check its frame and its origin.")
            if corner[2, 2] < 0:  # It is seen from below, as where z points down.
                corner[:, 3] += info.height * info.resolution * corner[:, 1]
                rows = mirrored
            to.set_grid(rows if rows.size else None, info.resolution, projected(corner), frame)

        if len(message.data) or info.height * info.width:
            self.leases["map"].renew()
            self._keep("map", "map", give, message.header)
        else:
            self.leases["map"].cancel()
            self._items["map"] = _Item("map", lambda to, *_: to.set_grid(None))

    def on_obstacles(self, message: MarkerArray) -> None:
        self._markers.receive(marker_changes(message))

    def on_speed_limit(self, message: Any) -> None:
        """Nav2's SpeedLimit, or a plain number of metres a second. Zero lifts it, as in Nav2."""
        limit = message.speed_limit if hasattr(message, "speed_limit") else message.data

        def give(to: Controller, *_: Array) -> None:
            unit = to.task.path.speed / 100 if getattr(message, "percentage", False) else 1.0
            to.set_speed_limit(limit * unit or None)

        self._items["speed"] = _Item("speed_limit", give)

    def update(self, controller: Controller, within: str) -> Doubt | None:
        """Give it what is new or has moved. Says what is refused or stale, if anything is."""
        doubts: list[Doubt | None] = []
        try:
            self._markers.place(within)
            if self._frames.in_space:
                if solids := self._markers.solids(within):
                    self._items["obstacles"] = _Item("obstacles", partial(_give_solids, *solids))
            elif (rows := self._markers.circles(within)) is not None:
                self._items["obstacles"] = _Item("obstacles", partial(_give_circles, rows))
        except Error as error:
            doubts.append(Doubt.about("obstacles", error))
        doubts += [self._give(item, controller, within) for item in self._items.values()]
        return next(filter(None, [*doubts, *(each.doubt for each in self.leases.values())]), None)

    def _keep(self, key: str, topic: str, give: Give, header: Any) -> _Item:
        frame = header.frame_id.lstrip("/")
        stamp = None if frame == self._global else messages.seconds(header.stamp) or None
        return self._put(key, _Item(topic, give, frame, stamp))

    def _put(self, key: str, item: _Item) -> _Item:
        self._items[key] = item
        if key == "goal":
            self.rejection = ""
        return item

    def _give(self, item: _Item, controller: Controller, within: str) -> Doubt | None:
        place = item.place
        try:
            if place is None or item.frame == self._global:
                place = self._frames.lookup(item.frame, within, item.stamp)
        except Error as error:
            return Doubt.about(item.topic, error)
        if item.place is None or item.outdated() or not np.array_equal(place, item.place):
            # A path that only moves with its frame keeps the robot's progress along it.
            tilt = tilt_of(place)
            wobble = 0 if self._frames.in_space else WOBBLE
            if item.tilt is None or np.abs(tilt - item.tilt)[:3, :3].max() >= wobble:
                item.tilt = tilt
            item.place = place
            item.error = None
            try:
                item.give(controller, projected(place), item.tilt)
            except Error as error:
                item.error = Doubt.about(item.topic, error)
        return item.error


def _goal_in(values: Array, place: Array) -> Array:
    """The x, y, z and yaw of a position and a quaternion, (1, 7), in a frame of this pose."""
    return np.append(moved(values[:, :3], place), flat_poses(values, place)[0, 2])


def _give_goal(
    values: Array,
    to: Controller,
    frame: Array,
    tilt: Array,
    velocity: Array = STILL,
    age: float = 0.0,
) -> None:
    """`velocity`, (4,), is in the frame of the states, and has moved it for `age` seconds."""
    if to.task.body.navigates:
        rates = placed(velocity[[0, 1, 3]], [0, 0, -frame[2]])
        to.set_goal(flat_poses(values, tilt)[0] + age * rates, frame, velocity=rates)
        return
    goal = _goal_in(values, upright(frame) @ tilt) + age * velocity
    names = to.task.body.goal_names
    goal, rates = (
        to.task.state_vector(dict(zip(names, each, strict=True))) for each in (goal, velocity)
    )
    to.set_goal(goal, velocity=rates)


def _give_circles(rows: Array, to: Controller, *_: Array) -> None:
    to.set_obstacles(np.vstack([*((*row, 0, 0) for row in to.task.scenario.obstacles), rows]))


def _give_solids(spheres: Array, boxes: Array, to: Controller, *_: Array) -> None:
    to.set_obstacles(spheres)
    to.set_boxes(boxes)


def _with_headings(rows: Array) -> Array:
    """Rows of x, y and yaw. A pose without an orientation faces along the path."""
    unset = np.isnan(rows[:, 2])
    if unset[-1]:
        return rows[:, :2]
    steps = np.diff(rows[:, :2], axis=0)[unset[:-1]]
    rows[unset, 2] = np.arctan2(steps[:, 1], steps[:, 0])
    return rows
