"""Finding and following what moves in a range sensor's scans."""

from collections import deque
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array, Indices, Mask
from mppi_dk.navigation.world.beams import BEAM
from mppi_dk.navigation.world.clusters import Clusters, Profile, linked
from mppi_dk.navigation.world.points import Scan
from mppi_dk.navigation.world.tracking import SMOOTHING, obstacle_velocities

BASELINE = 0.19
"""The least seconds between two scans that are compared to find new movers."""
MOST_SCANS = 64
"""How many are kept for that."""
SLOWEST = 0.3
"""The m/s from which a cluster moves. A new point of view shifts a standing one by less."""
FEWEST, LARGEST = 3, 0.6
"""The fewest points of a new mover, and its largest radius in metres."""
EVIDENCE = 0.3
"""The share of its points that must have entered open space, or left it behind."""
GATE = 0.2
"""Metres outside its predicted circle within which a point belongs to a mover."""
HIDDEN, RESTING = 0.7, 5.0
"""Seconds for which a mover is kept without being seen, and without moving."""

TRACK = np.dtype(
    [
        ("circle", float, 3),  # x, y and radius, when it was last seen.
        ("half_width", float),  # Smoothed, like the velocity.
        ("velocity", float, 2),
        ("seen", float),
        ("hits", object),  # The points of it that were seen then.
        ("stay", float, 2),  # A place that it has not left by more than the gate,
        ("since", float),  # and the time when it got there.
    ]
)


class Sighting(NamedTuple):
    """What was no mover in a scan."""

    time: float
    profile: Profile
    clusters: Clusters
    circles: Array


class Movers:
    """One sensor's. A cluster becomes a mover only if beams show that it has changed its place, so
    that what is merely uncovered or hidden stays a standing obstacle."""

    def __init__(self) -> None:
        self._tracks = np.zeros(0, TRACK)
        self._past: deque[Sighting] = deque(maxlen=MOST_SCANS)
        self._trails: Array = np.zeros((0, 3))

    def circles(self, time: float) -> Array:
        """Rows of x, y, radius, vx and vy, (k, 5), at a time."""
        tracks = self._tracks[time - self._tracks["seen"] <= HIDDEN]
        circles = np.hstack([tracks["circle"], tracks["velocity"]])
        circles[:, :2] += (time - tracks["seen"])[:, None] * tracks["velocity"]
        return circles

    def see(self, scan: Scan, time: float) -> Array:
        """Take a scan from a known place, and give the points that stand.

        Those are its hits that lie on no mover, and the last ones of any that went out of sight
        while it paused.
        """
        tracks = self._tracks
        lost = time - tracks["seen"] > HIDDEN
        paused = np.hypot(*tracks["velocity"].T) < SLOWEST
        width = scan.hits.shape[1]
        left = [hits for hits in tracks["hits"][lost & paused] if hits.shape[1] == width]
        self._tracks = tracks[~lost & (time - tracks["since"] <= RESTING)]

        profile = Profile.of(scan)
        owners = self._owners(profile.points, time)
        self._follow(profile, owners, time)
        self._discover(profile, profile.points[owners < 0], time)
        owners = self._owners(scan.hits[:, :2], time)
        for index in np.flatnonzero(self._tracks["seen"] == time):
            self._tracks["hits"][index] = scan.hits[owners == index]
        return np.vstack([scan.hits[owners < 0], *left])

    def on_trails(self, points: Array) -> Mask:
        """Which points, (k, 2), lie where the last scan's new movers were taken to stand."""
        found = np.zeros(len(points), dtype=bool)
        for x, y, radius in self._trails.tolist():
            found |= np.hypot(points[:, 0] - x, points[:, 1] - y) < radius + 2 * BEAM
        return found

    def _owners(self, points: Array, time: float) -> Indices:
        """The mover that each point, (k, 2), belongs to, or -1."""
        owners = np.full(len(points), -1)
        nearest = np.full(len(points), GATE)
        for index, (x, y, radius, _, _) in enumerate(self.circles(time).tolist()):
            gaps = np.hypot(points[:, 0] - x, points[:, 1] - y) - radius
            owners[gaps < nearest] = index
            np.minimum(nearest, gaps, out=nearest)
        return owners

    def _follow(self, profile: Profile, owners: Indices, time: float) -> None:
        owned = owners >= 0
        seen, labels = np.unique(owners[owned], return_inverse=True)
        clusters = Clusters(profile.points[owned], labels)
        tracks = self._tracks[seen]
        elapsed = np.maximum(time - tracks["seen"], 1e-9)
        shares = -np.expm1(-elapsed / SMOOTHING)
        tracks["half_width"] += shares * (clusters.half_widths() - tracks["half_width"])
        circles = clusters.circles(profile.sensor, tracks["half_width"])
        rates = (circles - tracks["circle"])[:, :2] / elapsed[:, None]
        tracks["velocity"] += shares[:, None] * (rates - tracks["velocity"])
        tracks["circle"] = circles
        tracks["seen"] = time
        left = np.hypot(*(circles[:, :2] - tracks["stay"]).T) > GATE
        tracks["stay"][left] = circles[left, :2]
        tracks["since"][left] = time
        self._tracks[seen] = tracks
        self._tracks = self._tracks[self._tracks["circle"][:, 2] <= LARGEST]  # Or it met a wall.

    def _discover(self, profile: Profile, points: Array, time: float) -> None:
        clusters = Clusters(points, linked(points))
        half_widths = clusters.half_widths()
        now = Sighting(time, profile, clusters, clusters.circles(profile.sensor, half_widths))
        self._past.append(now)
        while len(self._past) > 1 and time - self._past[1].time >= BASELINE:
            self._past.popleft()
        before = self._past[0]
        moved, velocities = _changes(before, now)
        circles = now.circles[moved]
        born = np.zeros(len(circles), TRACK)
        born["circle"] = circles
        born["half_width"] = half_widths[moved]
        born["velocity"] = velocities[moved]
        born["seen"] = born["since"] = time
        born["stay"] = circles[:, :2]
        self._tracks = np.append(self._tracks, born)
        ways = np.pad((time - before.time) * born["velocity"], ((0, 0), (0, 1)))
        self._trails = np.vstack([circles - share * ways for share in (0, 0.5, 1)])


def _changes(before: Sighting, now: Sighting) -> tuple[Mask, Array]:
    """Which of the present clusters have moved, and the velocities that they seem to have."""
    elapsed = now.time - before.time
    velocities = obstacle_velocities(now.circles, before.circles, elapsed)
    moved = np.hypot(*velocities.T) * elapsed >= SLOWEST * max(elapsed, BASELINE)
    moved &= (np.bincount(now.clusters.labels) >= FEWEST) & (now.circles[:, 2] <= LARGEST)
    if moved.any():
        starts = now.circles[moved, :2] - elapsed * velocities[moved]
        earlier = np.linalg.norm(starts[:, None] - before.circles[:, :2], axis=-1).argmin(axis=1)
        entered = now.clusters.means(before.profile.is_open(now.clusters.points))
        left = before.clusters.means(now.profile.is_open(before.clusters.points))
        moved[moved] = np.maximum(entered[moved], left[earlier]) >= EVIDENCE
    return moved, velocities
