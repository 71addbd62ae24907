"""The goal, path, map and obstacles that were sent, each kept in the frame that it came in."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from visualization_msgs.msg import Marker, MarkerArray

from mppi_dk import Controller
from mppi_dk.arrays import Array
from mppi_dk.errors import Error, InputError
from mppi_dk.navigation.frames import placed
from mppi_dk.ros import messages

Finder = Callable[[str, str], Array | None]
"""Gives the pose of one frame in another, or None."""

_SOLIDS = Marker.CUBE, Marker.SPHERE, Marker.CYLINDER
_LISTS = Marker.CUBE_LIST, Marker.SPHERE_LIST, Marker.POINTS


@dataclass
class _Item:
    topic: str
    frame: str
    give: Callable[[Controller, Array], None]
    """Hands it to a controller, given the pose of its frame."""
    place: Array | None = None
    """That pose, when it was last given."""
    error: str = ""


class NavigationInputs:
    """What is in `global_frame` follows the localisation. The rest is placed once, on arrival,
    since its frame may move with the robot.

    Attributes:
        pose: The robot's last finite one, where an empty path stops it.
    """

    def __init__(self, find: Finder, global_frame: str) -> None:
        self._find, self._global = find, global_frame.lstrip("/")
        self.pose: Array = np.zeros(3)
        self._items: dict[str, _Item] = {}
        self._markers: dict[str, dict[tuple[str, int], Array]] = {}
        self._circles: dict[str, Array] = {}

    @property
    def has_goal(self) -> bool:
        return "goal" in self._items

    def on_goal(self, message: PoseStamped) -> None:
        goal = messages.read_pose(message.pose)
        self._items["goal"] = _Item(
            "goal_pose", message.header.frame_id, lambda to, frame: to.set_goal(goal, frame)
        )

    def on_state_goal(self, goal: Array) -> None:
        self._items["goal"] = _Item("goal.state", "", lambda to, frame: to.set_goal(goal))

    def on_plan(self, message: Path) -> None:
        if not (poses := [each.pose for each in message.poses]):
            self._items["goal"] = _Item("plan", "", lambda to, frame: to.set_goal(self.pose))
            return
        rows = np.array([(pose.position.x, pose.position.y) for pose in poses])
        if math.isfinite(yaw := messages.read_pose(poses[-1])[2]):
            rows = np.column_stack([rows, np.full(len(rows), yaw)])
        name = message.header.frame_id or message.poses[0].header.frame_id
        self._items["goal"] = _Item("plan", name, lambda to, frame: to.set_path(rows, frame))

    def on_map(self, message: OccupancyGrid) -> None:
        info, cells = message.info, np.frombuffer(message.data, dtype=np.int8)
        origin = messages.read_pose(info.origin)
        origin[2] = np.nan_to_num(origin[2])
        cells.flags.writeable = False  # Then the controller neither copies nor compares it.
        if len(cells) == info.height * info.width:
            cells = cells.reshape(info.height, info.width)

        def give(to: Controller, frame: Array) -> None:
            if cells.ndim == 1:
                raise InputError(f"{info.width} by {info.height} cells, but {len(cells)} values")
            to.set_grid(cells if cells.size else None, info.resolution, origin, frame)

        self._items["map"] = _Item("map", message.header.frame_id, give)

    def on_obstacles(self, message: MarkerArray) -> None:
        """Markers add, change and delete obstacles by namespace and id. They never expire."""
        changed = set()
        for marker in message.markers:
            key = marker.ns, marker.id
            for name, known in self._markers.items():
                for old in _replaced_by(marker, known):
                    changed.add(name)
                    del known[old]
            if marker.action == Marker.ADD and marker.type in _SOLIDS + _LISTS:
                changed.add(marker.header.frame_id)
                self._markers.setdefault(marker.header.frame_id, {})[key] = _circles_of(marker)
        for name in changed:
            self._replace_circles(
                name, np.vstack([np.zeros((0, 3)), *self._markers[name].values()])
            )

    def _replace_circles(self, name: str, rows: Array) -> None:
        def give(to: Controller, frame: Array) -> None:
            circles = self._circles | {name: placed(rows, frame)}
            to.set_obstacles(np.vstack([*to.task.scenario.obstacles, *circles.values()]))
            self._circles = circles

        self._items[f"obstacles {name}"] = _Item("obstacles", name if len(rows) else "", give)

    def update(self, controller: Controller, within: str) -> str:
        """Give it what is new or has moved. Says what is refused, if anything is."""
        refusal = ""
        for item in self._items.values():
            if item.place is None or item.frame.lstrip("/") == self._global:
                if (place := self._find(item.frame, within)) is None:
                    refusal = (
                        f"{item.topic} is in the frame {item.frame!r} and the states in "
                        f"{within!r}, with no transform between them. Publish one, or amcl_pose."
                    )
                elif item.place is None or not np.array_equal(place, item.place, equal_nan=True):
                    item.place, item.error = place, ""
                    try:
                        item.give(controller, place)
                    except Error as error:
                        item.error = f"{item.topic}: {error}"
            refusal = item.error or refusal
        return refusal


def _replaced_by(marker: Any, known: dict[tuple[str, int], Array]) -> list[tuple[str, int]]:
    if marker.action == Marker.DELETEALL:
        return [key for key in known if marker.ns in ("", key[0])]
    return [key] if (key := (marker.ns, marker.id)) in known else []


def _circles_of(marker: Any) -> Array:
    """Rows of x, y and a radius that covers the shape."""
    sides = abs(marker.scale.x), abs(marker.scale.y)
    rounded = marker.type in (Marker.SPHERE, Marker.CYLINDER, Marker.SPHERE_LIST)
    radius = (max(sides) if rounded else math.hypot(*sides)) / 2
    x, y, yaw = messages.read_pose(marker.pose)
    points = np.array([complex(p.x, p.y) for p in marker.points] if marker.type in _LISTS else [0j])
    centres = complex(x, y) + points * np.exp(1j * np.nan_to_num(yaw))
    return np.column_stack([centres.real, centres.imag, np.full(len(centres), radius)])
