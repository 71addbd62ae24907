"""From a laser scan or a point cloud to what it shows on the floor plan."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array, Mask
from mppi_dk.errors import InputError
from mppi_dk.navigation.points import Scan
from mppi_dk.perception.geometry import moved
from mppi_dk.task import Task

BEARINGS = 1440
"""A sweep is thinned to one ray for each of so many directions."""
FARTHEST = 100.0
"""Metres. No range counts beyond it."""
MOST_POINTS = 60_000
"""Of a larger cloud, an even share of about this many points is read."""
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
    """Whether each is known to be clear up to its end. The others gave no echo."""
    phases: Array | None = None
    """When each was measured, from 0 for the first ray to 1 for the last. A cloud has none."""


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


def scan_sweep(
    ranges: Array, first: float, step: float, least: float, most: float, inf_is_valid: bool
) -> Sweep:
    """Reads ranges, (k,), from `least` to `most` metres, at angles from `first` on.

    Infinity, and `most` itself, is free space only if `inf_is_valid`. Otherwise it is no echo, as
    is any finite range past `most`. Minus infinity is something too near to measure, and is put at
    `least`. NaN, zero and anything else below `least` say nothing.
    """
    if not (math.isfinite(first + step + least) and most > max(least, 0)):
        raise InputError("its angles must be finite, and range_max above range_min")
    (rays,) = np.nonzero((ranges == -math.inf) | ((ranges >= least) & (ranges > 0)))
    given = ranges[rays]
    free = (given == math.inf) | (given == most)
    answered = (given < most) | (free & inf_is_valid)
    if not answered.any():
        remedy = " If it only has nothing in range, set `inf_is_valid`." * bool(free.any())
        raise InputError(f"none of its ranges is valid. Is the sensor covered?{remedy}")
    reach = min(most, FARTHEST)
    angles, lengths = first + step * rays, np.clip(given, least, reach)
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
    poses, bases, origin, floor = placement
    sensor = bases[0][:3, 3] if origin is None else origin
    ends = _carried(sweep, *poses)
    on_robot = _inside(_carried(sweep, *np.linalg.solve(bases, poses)), outline)
    is_scan = sweep.phases is not None
    if is_scan and on_robot[sweep.answered].all():
        raise InputError("it sees only the robot itself. Is the sensor covered?")
    low, high = source.heights
    heights = (ends - floor[:3, 3]) @ floor[:3, 2]
    flat = len(ends) > 0 and np.ptp(sweep.ends[:, 2]) < 1e-6
    if flat:  # It counts at whatever height.
        plane = (moved(sweep.ends[0] * [0, 0, 1], poses[0]) - floor[:3, 3]) @ floor[:3, 2]
        low, high = min(low, plane - _LEVEL), max(high, plane + _LEVEL)
    offsets = ends[:, :2] - sensor[:2]
    lengths = np.hypot(*offsets.T)
    usable = (heights <= high) & (lengths >= source.ranges[0]) & ~on_robot
    hits = usable & sweep.hits & (heights >= low) & (lengths <= source.ranges[1])

    level = flat and abs(sweep.ends[0, 2]) < 1e-6 and abs(poses[0][2, 2]) > math.cos(_TILT)
    if not level or origin is None:
        points = ends[hits][_best_of_each_bearing(offsets[hits], lengths[hits])]
        return Scan(sensor, points, None if origin is None else ends[sweep.answered], ends[:0])
    # Each direction keeps its nearest obstacle or, if it has none, its longest ray.
    ranks = np.where(hits, lengths, 1e10 - lengths)
    rays = np.flatnonzero(usable)[_best_of_each_bearing(offsets[usable], ranks[usable])]
    ends, hits, answered = ends[rays, :2], hits[rays], sweep.answered[rays]
    return Scan(
        sensor[:2], ends[hits], ends[answered & ~hits] if is_scan else None, ends[~answered]
    )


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


def _inside(points: Array, polygon: Array) -> Mask:
    """By the even-odd rule, or within a centimetre of an edge, as returns from a bumper are."""
    inside = np.zeros(len(points), dtype=bool)
    (near,) = np.nonzero(np.hypot(points[:, 0], points[:, 1]) <= np.hypot(*polygon.T).max() + 0.01)
    offsets, edges = points[near, None, :2] - polygon, np.roll(polygon, -1, axis=0) - polygon
    spans = (offsets[..., 1] >= 0) != (offsets[..., 1] >= edges[:, 1])
    left = (edges[:, 0] * offsets[..., 1] > edges[:, 1] * offsets[..., 0]) == (edges[:, 1] > 0)
    shares = np.sum(offsets * edges, axis=-1) / np.maximum(np.sum(edges**2, axis=-1), 1e-12)
    gaps = np.linalg.norm(offsets - np.clip(shares, 0, 1)[..., None] * edges, axis=-1)
    inside[near] = (np.sum(spans & left, axis=1) % 2 == 1) | (gaps < 0.01).any(axis=1)
    return inside
