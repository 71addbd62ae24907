"""From a laser scan or a point cloud to what it shows on the floor plan."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mppi_dk.arrays import Array
from mppi_dk.errors import InputError
from mppi_dk.perception.geometry import moved
from mppi_dk.task import Task

BEARINGS = 1440
"""A sweep is thinned to one ray for each of so many directions."""
FARTHEST = 100.0
"""Metres. No range counts beyond it."""
MOST_POINTS = 60_000
"""Of a larger cloud, an even share of about this many points is read."""
_LEVEL = 0.05


@dataclass(frozen=True)
class Source:
    """A sensor's topic, and what to believe of it."""

    topic: str
    kind: Literal["scan", "cloud"] = "scan"
    heights: tuple[float, float] = (0.05, 2.0)
    """Metres above the robot's frame between which a point is an obstacle."""
    ranges: tuple[float, float] = (0.0, FARTHEST)
    """Metres from the sensor between which a point is an obstacle."""
    timeout: float | None = 1.0
    required: bool = True
    """Whether the robot waits for the first message."""


def sources_of(task: Task) -> list[Source]:
    ros = task.ros
    kinds: list[tuple[Literal["scan", "cloud"], str, tuple[str, ...] | None]] = [
        ("scan", "scan", ros.scans),
        ("cloud", "points", ros.clouds),
    ]
    return [
        Source(topic, kind, ros.heights, timeout=ros.timeouts.sensors, required=named is not None)
        for kind, usual, named in kinds
        for topic in ((usual,) if named is None else named)
    ]


class Sweep(NamedTuple):
    """Rays in the sensor's frame."""

    ends: Array
    """(k, 3)."""
    hits: NDArray[np.bool_]
    """Whether each ended on something, and not at the sensor's reach."""
    phases: Array | None = None
    """When each was measured, from 0 for the first ray to 1 for the last."""


class View(NamedTuple):
    """What a sweep shows from above, in the frame of the states."""

    sensor: Array
    points: Array
    """Obstacles, (k, 2)."""
    clear: Array | None
    """The ends, (k, 2), of rays that met no obstacle. A cloud has none: a ray of it that reaches
    the floor may have passed over one."""


def scan_sweep(ranges: Array, first: float, step: float, least: float, most: float) -> Sweep:
    """Reads ranges as REP 117 defines them.

    Infinity, and anything from `most` on, is free space. Minus infinity is something too near
    to measure, and is put at `least`. NaN, zero and anything else below `least` say nothing.
    """
    if not (math.isfinite(first + step + least) and most > max(least, 0)):
        raise InputError("its angles must be finite, and range_max above range_min")
    most, near = min(most, FARTHEST), ranges == -math.inf
    (rays,) = np.nonzero(near | ((ranges >= least) & (ranges > 0)))
    if not len(rays):
        raise InputError("none of its ranges is valid. Is the sensor covered?")
    angles, lengths = first + step * rays, np.clip(ranges[rays], least, most)
    ends = np.column_stack([lengths * np.cos(angles), lengths * np.sin(angles), 0 * lengths])
    return Sweep(ends, lengths < most * (1 - 1e-6), rays / max(len(ranges) - 1, 1))


def cloud_sweep(points: Array) -> Sweep:
    """Points, (k, 3). Drivers mark a missing return with NaN, infinity or zeros."""
    valid = (np.abs(points) < 1e9).all(axis=1) & points.any(axis=1)
    if len(points) and not valid.any():
        raise InputError("none of its points is valid. Is the sensor covered?")
    return Sweep(points[valid], np.ones(np.count_nonzero(valid), dtype=bool))


def view_of(sweep: Sweep, source: Source, poses: Array, bases: Array, outline: Array) -> View:
    """Transform in space, drop the robot, the floor and the ceiling, and only then project.

    Args:
        poses: The sensor's, (2, 4, 4), at the first ray and at the last.
        bases: The robot's, likewise.
        outline: The corners, (k, 2), of the robot in its own frame.
    """
    ends, sensor = _carried(sweep, *poses), (poses[0][:3, 3] + poses[1][:3, 3]) / 2
    on_robot = _carried(sweep, *np.linalg.solve(bases, poses))
    (low, high), heights = source.heights, ends[:, 2] - bases[0][2, 3]
    if len(ends) and np.ptp(sweep.ends[:, 2]) < 1e-6:  # A flat sweep counts at whatever height.
        level = moved(sweep.ends[:1] * [0, 0, 1], poses[0])[0, 2] - bases[0][2, 3]
        low, high = min(low, level - _LEVEL), max(high, level + _LEVEL)
    offsets = ends[:, :2] - sensor[:2]
    lengths = np.hypot(*offsets.T)
    usable = (heights <= high) & (lengths >= source.ranges[0]) & ~_inside(on_robot, outline)
    hits = sweep.hits & (heights >= low) & (lengths <= source.ranges[1])

    # Each direction keeps its nearest obstacle or, if it has none, its longest ray.
    turns = np.arctan2(offsets[:, 1], offsets[:, 0]) / math.tau
    bearings = np.round(turns * BEARINGS).astype(int) % BEARINGS
    ranks = np.where(usable, np.where(hits, lengths, 1e10 - lengths), math.inf)
    best = np.full(BEARINGS, math.inf)
    np.minimum.at(best, bearings, ranks)
    (rays,) = np.nonzero(usable & (ranks == best[bearings]))
    rays = rays[np.unique(bearings[rays], return_index=True)[1]]
    clear = None if sweep.phases is None else ends[rays[~hits[rays]], :2]
    return View(sensor[:2], ends[rays[hits[rays]], :2], clear)


def _carried(sweep: Sweep, first: Array, last: Array) -> Array:
    """The rays' ends, each by the pose of its own moment."""
    ends = moved(sweep.ends, first)
    if sweep.phases is not None:
        ends += sweep.phases[:, None] * (moved(sweep.ends, last) - ends)
    return ends


def _inside(points: Array, polygon: Array) -> NDArray[np.bool_]:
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
