"""What the router sees of a way: how far it is free, and how much room it leaves."""

import math
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.navigation.columns import YAW
from mppi_dk.navigation.reference.path import Path
from mppi_dk.navigation.routing.detour import room_for
from mppi_dk.navigation.vehicle import Vehicle
from mppi_dk.navigation.world.obstacles import Layer, clearances

OVERLAP = 0.05
"""Metres by which the comfort zone may overlap the way ahead. More would close a narrow gap."""

LOOKS = 64
"""The stretches that a way is judged in."""


class View(NamedTuple):
    free: float = math.inf
    """The metres to where the way is obstructed."""
    room: float = math.inf
    """The metres of comfort that it leaves room for. None where it sets off along the margin."""

    @property
    def is_clear(self) -> bool:
        return self.free == math.inf


class Lookout(NamedTuple):
    """One moment's."""

    vehicle: Vehicle
    layers: list[Layer]
    """The obstacles that are worth a detour."""
    pose: Array
    goal: Array

    def along(self, way: Path, wanted: float, sight: float) -> View:
        """For `sight` metres, where the robot keeps the `wanted` clearance or what it has now."""
        if not any(len(layer.boxes) for layer in self.layers):
            return View()
        far = min(way.remaining, sight)
        ahead = np.minimum(np.arange(-1, LOOKS + 2) * (far / LOOKS), far).clip(0)
        track = way.track(way.progress + ahead)
        track[0, :3] = self.pose
        if far == way.remaining and self.ends_at_goal(way):
            track[-1, YAW] = self.goal[YAW]
        vehicle = self.vehicle
        needed = room_for(vehicle)
        found = clearances(vehicle.outline, self.layers, track, needed + vehicle.comfort)
        tight = found < min(wanted, found[0] - 1e-4)
        cramped = found[ahead <= 2 * needed].max() < needed + vehicle.outline.spacing
        room = (
            0.0 if cramped and not tight.any() else max(float(found.min()) - needed, 0.0) + OVERLAP
        )
        return View(float(ahead[tight.argmax()]) if tight.any() else math.inf, room)

    def ends_at_goal(self, way: Path) -> bool:
        return math.dist(way.points[-1], self.goal[:2]) < 1e-3

    def clearance_at_goal(self) -> float:
        vehicle = self.vehicle
        track = np.array([[*self.goal[:3], 0.0]])
        limit = 2 * room_for(vehicle) + vehicle.comfort
        return float(clearances(vehicle.outline, self.layers, track, limit)[0])
