"""An arm's kinematics: one formula from its joints to the frame of each link."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.geometry.rotations import Vector, dot
from mppi_dk.geometry.shape import Shape
from mppi_dk.kernel.arithmetic import Value, cos, minimum, sin

POSTURES = 64
SHORTEST_LEVER = 0.3
"""As a share of the longest. A wrist moves little, and yet cannot turn at any speed."""
CORE = 0.7
"""Spheres stand out from their links, so the arm touches itself only where such shares meet."""

Frame = Sequence[Vector]
"""Its x, y and z axes and its origin, in the root link's frame."""

ROOT: Frame = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0)


class Mount(NamedTuple):
    """A fixed place on the arm."""

    frame: int
    """0 for the root's, or 1 more than the number of the last joint that moves it."""
    pose: Array
    """In that frame, (4, 4)."""


class Joint(NamedTuple):
    """It turns about the z axis of its mount, or slides along it."""

    mount: Mount
    slides: bool
    coordinate: int
    gain: float = 1.0
    """This and `offset` take the coordinate to the position of a joint that mimics another."""
    offset: float = 0.0


class Coordinate(NamedTuple):
    """A joint that is measured."""

    name: str
    """Its name in the URDF."""
    state: int
    low: float
    high: float
    speed: float
    """Its limit, or infinity."""


class Chain(Shape):
    """Positions are in the frame of the URDF's root link.

    Args:
        joints: Each comes after those that carry it.
        links: Where each link is, by name, from the root on.
        tip: The name of one.
        spheres: For each joint, rows of x, y, z and radius, (k, 4), in the frame that it moves.

    Attributes:
        root: The name of the link that all others are mounted on.
        size: The most metres that the arm reaches from its first joint, in any of its postures.
    """

    def __init__(
        self,
        coordinates: Sequence[Coordinate],
        joints: Sequence[Joint],
        links: Mapping[str, Mount],
        tip: str,
        spheres: Sequence[Array],
    ) -> None:
        self.coordinates = coordinates
        self.root = next(iter(links))
        self.tip = tip
        self._joints = joints
        self._links = links
        self._spheres = spheres
        self.states = [each.state for each in coordinates]
        self.radii = np.vstack(spheres)[:, 3]
        ends = np.cumsum([len(rows) for rows in spheres]).tolist()
        self.parts = [range(end - len(rows), end) for rows, end in zip(spheres, ends, strict=True)]
        self.limits = np.array([[each.low, each.high] for each in coordinates]).T
        low, high = np.nan_to_num(self.limits, neginf=-math.pi, posinf=math.pi)
        self.postures = np.random.default_rng(0).uniform(low, high, (POSTURES, len(low)))
        self.levers, self.size = self._measure(self.postures)
        self._pairs = self._may_meet(self.postures)
        self.structure = repr([joints, links[tip], self._pairs, np.vstack(spheres).tolist()])

    def centres(self, coordinates: Sequence[Value]) -> list[Vector]:
        frames = self._frames(coordinates)[1:]
        return [
            _combined(frame, [*row[:3], 1.0])
            for frame, rows in zip(frames, self._spheres, strict=True)
            for row in rows.tolist()
        ]

    def tip_frame(self, coordinates: Sequence[Value]) -> Frame:
        """It runs in the kernel too."""
        return _mounted(self._frames(coordinates), self._links[self.tip])

    def own_gap(self, coordinates: Sequence[Value]) -> Value:
        """In square metres, and negative where two moving parts meet. It runs in the kernel too."""
        centres = self.centres(coordinates)

        def between(first: int, second: int) -> Value:
            offset = [a - b for a, b in zip(centres[first], centres[second], strict=True)]
            return dot(offset, offset) - float(CORE * (self.radii[first] + self.radii[second])) ** 2

        return reduce(minimum, (between(*pair) for pair in self._pairs), self.size**2)

    def link_poses(self, state: ArrayLike) -> dict[str, Array]:
        """The pose, (4, 4), of each link in a state, (n,)."""
        frames = self._frames(np.asarray(state, dtype=float)[self.states].tolist())
        return {
            name: np.vstack([np.transpose(_mounted(frames, mount)), [0, 0, 0, 1]])
            for name, mount in self._links.items()
        }

    def _frames(self, coordinates: Sequence[Value]) -> list[Frame]:
        frames = [ROOT]
        for joint in self._joints:
            x, y, z, origin = _mounted(frames, joint.mount)
            position = _sum([coordinates[joint.coordinate], 1.0], [joint.gain, joint.offset])
            if joint.slides:
                origin = _combined([origin, z], [1.0, position])
            else:
                cosine = cos(position)
                sine = sin(position)
                x, y = _combined([x, y], [cosine, sine]), _combined([x, y], [-sine, cosine])
            frames.append((x, y, z, origin))
        return frames

    def _measure(self, postures: Array) -> tuple[Array, float]:
        """The levers and the size."""
        nudge = 1e-4
        count = postures.shape[1]
        centres = self.spheres_at(postures + nudge * np.eye(1 + count, count, -1)[:, None])[..., :3]
        speeds = np.linalg.norm(centres[1:] - centres[0], axis=-1) / nudge
        levers = speeds.max(axis=2).mean(axis=1)
        reaches = np.linalg.norm(centres[0] - self._joints[0].mount.pose[:3, 3], axis=-1)
        size = float(np.max(reaches + self.radii))
        return np.maximum(levers, SHORTEST_LEVER * (levers.max() or size)), size

    def _may_meet(self, postures: Array) -> list[tuple[int, int]]:
        """The pairs of spheres that come near in some postures, on parts that mostly keep apart."""
        centres = self.spheres_at(postures)[..., :3]
        apart = np.linalg.norm(centres[:, :, None] - centres[:, None], axis=-1)
        gaps = apart - (self.radii[:, None] + self.radii)
        pairs = []
        for (number, first), (later, second) in combinations(enumerate(self.parts), 2):
            between = gaps[:, first][:, :, second]
            joined = self._joints[later].mount.frame == 1 + number
            if not joined and np.mean(between.min(axis=(1, 2)) < 0) < 0.5:
                near = np.argwhere(between.min(axis=0) < 0.1 * self.size)
                pairs += [(first[a], second[b]) for a, b in near]
        return pairs


def _mounted(frames: Sequence[Frame], mount: Mount) -> Frame:
    return [_combined(frames[mount.frame], column) for column in mount.pose.T.round(9).tolist()]


def _combined(vectors: Sequence[Vector], weights: Sequence[Value]) -> Vector:
    return [_sum(values, weights) for values in zip(*vectors, strict=True)]


def _sum(values: Sequence[Value], weights: Sequence[Value]) -> Value:
    """Of their products. Most of an arm's constants are 0 or 1, and those cost nothing."""
    terms = [
        weight if _is(value, 1) else value if _is(weight, 1) else value * weight
        for value, weight in zip(values, weights, strict=True)
        if not (_is(value, 0) or _is(weight, 0))
    ]
    return sum(terms[1:], terms[0]) if terms else 0.0


def _is(value: Value, number: int) -> bool:
    return isinstance(value, float) and value == number
