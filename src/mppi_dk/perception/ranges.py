"""From a laser scan or a point cloud to what it shows, on the floor plan or in space."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array, Mask
from mppi_dk.errors import InputError
from mppi_dk.geometry.outline import SKIN
from mppi_dk.geometry.polygons import depths
from mppi_dk.geometry.transforms import moved
from mppi_dk.navigation.world.points import Scan
from mppi_dk.task import Task

BEARINGS = 1440
"""A sweep is thinned to one ray for each of so many directions."""
FARTHEST = 100.0
"""Metres. No range counts beyond it."""
MOST_POINTS = 60_000
"""Of a larger cloud, an even share of about this many points is read."""
_FLAT = 1e-6
_LEVEL = 0.05
_TILT = 0.1
"""Radians by which a scan may be tilted, and still be level."""


@dataclass(frozen=True)
class Source:
    """A sensor's topic, and what to believe of it."""

    topic: str
    kind: Literal["scan", "cloud"] = "scan"
    heights: tuple[float, float] = (0.05, 2.0)
    """Metres above the `floor_frame` between which a point is an obstacle."""
    ranges: tuple[float, float] = (0.0, FARTHEST)
    """Metres from the sensor between which a point is an obstacle."""
    timeout: float | None = 1.0
    required: bool = True
    """Whether the robot waits for the first message."""
    inf_is_valid: bool = False
    """Whether a scan's infinite range is free space."""
    sensor_frame: str = ""
    """Where the rays begin, if not in the message's frame."""
    floor_frame: str = ""
    """The frame that heights count in. Unset: the robot's `base_footprint`, or else its own."""


def sources_of(task: Task) -> list[Source]:
    ros = task.ros
    kinds: list[tuple[Literal["scan", "cloud"], str, tuple[str, ...] | None]] = [
        ("scan", "scan", ros.scans),
        ("cloud", "points", ros.clouds),
    ]
    return [
        Source(
            topic,
            kind,
            ros.heights,
            timeout=ros.timeouts.sensors,
            required=named is not None,
            inf_is_valid=ros.inf_is_valid,
            sensor_frame=ros.sensor_frames.get(topic, ""),
        )
        for kind, usual, named in kinds
        for topic in ((usual,) if named is None else named)
    ]


class Sweep(NamedTuple):
    """Rays in their message's frame."""

    ends: Array
    """(k, 3)."""
    hits: Mask
    """Whether each ended on something, and not at the sensor's reach."""
    answered: Mask
    """Whether each is known to be clear up to its end. The others have failed, or may have."""
    phases: Array | None = None
    """When each was measured, from 0 for the first ray to 1 for the last. A cloud has none."""

    @property
    def is_scan(self) -> bool:
        return self.phases is not None


class Placement(NamedTuple):
    """Where a sweep was made, in the frame of the states."""

    poses: Array
    """Those of its frame, (2, 4, 4), at the first ray and at the last."""
    bases: Array
    """The robot's, likewise."""
    sensor: Array | None
    """Where the rays began, (3,), if that is known."""
    floor: Array
    """The pose, (4, 4), of the frame that heights count in."""

    def heights(self, points: Array) -> Array:
        """Those of points, (..., 3)."""
        return np.asarray((points - self.floor[:3, 3]) @ self.floor[:3, 2])


def scan_sweep(
    ranges: Array, first: float, step: float, least: float, most: float, inf_is_valid: bool
) -> Sweep:
    """Reads ranges, (k,), from `least` to `most` metres, at angles from `first` on.

    Infinity, and `most` itself, is free space only if `inf_is_valid`. Minus infinity is something
    too near to measure, and is put at `least`. Zero, NaN and all else out of range has failed.
    """
    if not (math.isfinite(first + step + least) and most > max(least, 0)):
        raise InputError("its angles must be finite, and range_max above range_min")
    in_range = (ranges > 0) & (ranges >= least) & (ranges < most)
    echoes = in_range | (ranges == -math.inf)
    no_echo = (ranges == math.inf) | (ranges == most)
    answered = echoes | (no_echo & inf_is_valid)
    if not answered.any():
        remedy = " If it only has nothing in range, set `inf_is_valid`." if no_echo.any() else ""
        raise InputError(f"none of its ranges is valid. Is the sensor covered?{remedy}")
    reach = min(most, FARTHEST)
    rays = np.arange(len(ranges))
    angles = first + step * rays
    lengths = np.where(echoes, np.clip(ranges, least, reach), reach)
    ends = np.column_stack([lengths * np.cos(angles), lengths * np.sin(angles), 0 * lengths])
    return Sweep(ends, lengths < reach, answered, rays / max(len(ranges) - 1, 1))


def cloud_sweep(points: Array) -> Sweep:
    """Points, (k, 3). Drivers mark a missing return with NaN, infinity or zeros."""
    valid = (np.abs(points) < 1e9).all(axis=1) & points.any(axis=1)
    if len(points) and not valid.any():
        raise InputError("none of its points is valid. Is the sensor covered?")
    every = np.ones(np.count_nonzero(valid), dtype=bool)
    return Sweep(points[valid], every, every)


def view_of(sweep: Sweep, source: Source, placement: Placement, outline: Array) -> Scan:
    """What a sweep shows in the frame of the states, less the robot, the floor and the ceiling.

    A level sweep is projected. Any other keeps its heights, since its rays pass over obstacles.

    Args:
        outline: The corners, (k, 2), of the robot in its own frame.
    """
    poses, bases, origin, _ = placement
    sensor = bases[0][:3, 3] if origin is None else origin
    mounts = np.linalg.solve(bases, poses)
    on_robot = _on_robot(_carried(sweep, *mounts), outline)
    if sweep.is_scan and on_robot[sweep.answered].all():
        raise InputError("it sees only the robot itself. Is the sensor covered?")
    ends = _carried(sweep, *poses)
    offsets = ends[:, :2] - sensor[:2]
    lengths = np.hypot(*offsets.T)
    heights = placement.heights(ends)
    low, high = _obstacle_heights(sweep, source, placement)
    nearest, farthest = source.ranges
    usable = (heights <= high) & (lengths >= nearest) & ~on_robot
    hits = usable & sweep.hits & (heights >= low) & (lengths <= farthest)

    if origin is None or not _is_level(sweep, mounts[0]):
        points = ends[hits][_best_of_each_bearing(offsets[hits], lengths[hits])]
        clear = None if origin is None else ends[sweep.answered]
        return Scan(sensor, points, clear, ends[~sweep.answered])
    # Each direction keeps its nearest obstacle, or else a failed ray, or else its longest ray.
    ranks = np.select([hits, ~sweep.answered], [lengths, 1e9], 1e10 - lengths)
    rays = np.flatnonzero(usable)[_best_of_each_bearing(offsets[usable], ranks[usable])]
    ends = ends[rays, :2]
    hits = hits[rays]
    answered = sweep.answered[rays]
    clear = ends[answered & ~hits] if sweep.is_scan else None
    return Scan(sensor[:2], ends[hits], clear, ends[~answered])


def view_in_space(sweep: Sweep, source: Source, placement: Placement) -> Scan:
    """The same for a drone or an arm, to which the floor and the ceiling are obstacles too."""
    ends = _carried(sweep, *placement.poses)
    sensor = placement.bases[0][:3, 3] if placement.sensor is None else placement.sensor
    lengths = np.linalg.norm(ends - sensor, axis=1)
    nearest, farthest = source.ranges
    hits = sweep.hits & (lengths >= nearest) & (lengths <= farthest)
    return Scan(placement.sensor, ends[hits], ends[sweep.answered & ~hits], ends[~sweep.answered])


def _obstacle_heights(sweep: Sweep, source: Source, placement: Placement) -> tuple[float, float]:
    """The source's. A flat sweep also counts at its own height, if its sensor may be there."""
    low, high = source.heights
    if not len(sweep.ends) or np.ptp(sweep.ends[:, 2]) > _FLAT:
        return low, high
    (plane,) = placement.heights(moved(sweep.ends[:1] * [0, 0, 1], placement.poses[0]))
    if placement.sensor is not None and abs(placement.heights(placement.sensor) - plane) > _LEVEL:
        return low, high
    return min(low, plane - _LEVEL), max(high, plane + _LEVEL)


def _is_level(sweep: Sweep, mount: Array) -> bool:
    """By its frame's pose on the robot, (4, 4), so that the answer stays when the robot sways."""
    flat = len(sweep.ends) > 0 and np.abs(sweep.ends[:, 2]).max() <= _FLAT
    return bool(flat and abs(mount[2, 2]) > math.cos(_TILT))


def _best_of_each_bearing(offsets: Array, ranks: Array) -> NDArray[np.intp]:
    """The index of the ray of least rank in each direction, from their ends' offsets, (k, 2)."""
    turns = np.arctan2(offsets[:, 1], offsets[:, 0]) / math.tau
    bearings = np.round(turns * BEARINGS).astype(int) % BEARINGS
    best = np.full(BEARINGS, math.inf)
    np.minimum.at(best, bearings, ranks)
    (rays,) = np.nonzero(ranks == best[bearings])
    return np.asarray(rays[np.unique(bearings[rays], return_index=True)[1]])


def _carried(sweep: Sweep, first: Array, last: Array) -> Array:
    """The rays' ends, each by the pose of its own moment."""
    ends = moved(sweep.ends, first)
    if sweep.phases is not None:
        ends += sweep.phases[:, None] * (moved(sweep.ends, last) - ends)
    return ends


def _on_robot(points: Array, outline: Array) -> Mask:
    """Whether each point, (k, 3), is within an outline, or as near as returns from a bumper are."""
    reach = np.hypot(*outline.T).max() + SKIN
    near = np.hypot(points[:, 0], points[:, 1]) <= reach
    corners = np.array(outline, dtype=float, order="C")
    near[near] = depths(corners, np.ascontiguousarray(points[near, :2])) > -SKIN
    return np.asarray(near)
