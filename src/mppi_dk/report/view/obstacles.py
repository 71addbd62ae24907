"""Obstacles that the user drags about: circles in the plane, or spheres and boxes in space."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.control import Controller
from mppi_dk.geometry.quaternions import yaw_quaternion
from mppi_dk.report.view.scene import GREY, Scene

OPACITY = 0.6
"""In space, where one may stand in front of the robot."""

NEW = 3.5
"""The radius of a new one, in markers."""


@dataclass
class Solid:
    """Its row is as the controller takes it: a centre, and then a radius, or sides and a yaw."""

    row: Array
    node: Any


class Obstacles:
    """They start as the controller's own, and have so many `axes`."""

    def __init__(self, scene: Scene, controller: Controller, axes: int) -> None:
        self._scene = scene
        self._controller = controller
        self._axes = axes
        self._round: list[Solid] = []
        self._boxes: list[Solid] = []
        for row in controller.obstacles:
            self._add_round(row)
        for row in controller.boxes:
            self._add_box(row)

    @property
    def hint(self) -> str:
        raising = ", or with Ctrl to raise it" if self._axes == 3 else ""
        return f"Drag an obstacle to move it, with Shift to resize it{raising}."

    @property
    def rounds(self) -> list[list[float]]:
        """The circles or the spheres."""
        return [each.row.tolist() for each in self._round]

    def add_round(self, centre: Array) -> None:
        """At a place, (3,), as is the next."""
        self._add_round(np.append(centre[: self._axes], NEW * self._scene.size))

    def add_box(self, centre: Array) -> None:
        self._add_box(np.array([*centre, *[2 * NEW * self._scene.size] * 3, 0.0]))

    def clear(self) -> None:
        for solids in self._round, self._boxes:
            while solids:
                solids.pop().node.remove()

    def give(self) -> None:
        """Pass any change on to the controller."""
        controller = self._controller
        if (rounds := self.rounds) != controller.obstacles.tolist():
            controller.set_obstacles(rounds)
        if (boxes := [each.row.tolist() for each in self._boxes]) != controller.boxes.tolist():
            controller.set_boxes(boxes)

    def show(self) -> None:
        axes = self._axes
        for solid in *self._round, *self._boxes:
            solid.node.position = self._scene.shifted(np.pad(solid.row[:axes], (0, 3 - axes)))
        for solid in self._round:
            radius = solid.row.item(axes)
            solid.node.scale = radius, radius, radius if axes == 3 else 1.0
        for solid in self._boxes:
            solid.node.scale = tuple(solid.row[3:6].tolist())

    def _add_round(self, row: Array) -> None:
        scene = self._scene
        name = f"/obstacle{len(self._round)}"
        node: Any
        if self._axes == 3:
            node = scene.nodes.add_icosphere(name, 1.0, GREY, opacity=OPACITY, cast_shadow=False)
        else:
            node = scene.nodes.add_cylinder(name, 1.0, scene.size, GREY, cast_shadow=False)
        self._round.append(self._handled(Solid(row, node), slice(self._axes, None)))

    def _add_box(self, row: Array) -> None:
        turn = np.roll(yaw_quaternion(row[-1]), 1)
        name = f"/box{len(self._boxes)}"
        node = self._scene.nodes.add_box(name, GREY, opacity=OPACITY, cast_shadow=False, wxyz=turn)
        self._boxes.append(self._handled(Solid(row, node), slice(3, 6)))

    def _handled(self, solid: Solid, sizes: slice) -> Solid:
        scene = self._scene
        row = solid.row

        def move(place: Array) -> None:
            row[:2] = place[:2]

        def lift(place: Array) -> None:
            row[2] = place[2]

        def resize(place: Array) -> None:
            sides = np.maximum(row[sizes], 1e-3)
            reach = sides.max() / (2 if len(sides) > 1 else 1)
            row[sizes] = sides * math.dist(place[:2], row[:2]) / reach

        scene.draggable(solid.node, move)
        scene.draggable(solid.node, resize, "shift")
        if self._axes == 3:
            scene.liftable(solid.node, lift, "cmd/ctrl")
        return solid
