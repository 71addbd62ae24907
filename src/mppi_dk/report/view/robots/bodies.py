"""Robots that move through the world, drawn where they are."""

import math

import numpy as np
import viser

from mppi_dk.arrays import Array
from mppi_dk.geometry.quaternions import quaternion_of
from mppi_dk.report.view.goal import Goal
from mppi_dk.report.view.robots.base import Drawing
from mppi_dk.report.view.robots.handles import add_mast
from mppi_dk.report.view.scene import BLUE, GREEN, GREY, Colour, Scene
from mppi_dk.task import Task

LEAST_WIDTH = 5.0
"""The metres that the picture shows."""

NOSE = 3.0
"""The length of the line that shows a heading, in markers."""


class Vehicle(Drawing):
    """An outline in the plane, seen from above."""

    axes = 2
    hint = "Drag the large green ball to move the goal, and the small one to turn it."

    def __init__(self, server: viser.ViserServer, task: Task, states: Array) -> None:
        self._body = task.body
        self._yaw = task.state_names.index("yaw")
        self.scene = Scene(server, self.places(states, 0), LEAST_WIDTH, self._floor(task))
        self.scene.add_floor()
        self._robot = self.scene.frame("robot")
        self.scene.ball("robot/ball", BLUE, 0.6)
        self.reshape(task)

    def places(self, states: Array, first: int) -> Array:
        places = np.zeros((*states.shape[:-1], 3))
        places[..., self._body.position] = states[..., self._body.position]
        return places

    def reshape(self, task: Task) -> None:
        corners = task.outline.polygon()
        edges = np.stack([corners, np.roll(corners, 1, axis=0)], axis=1)
        flat = np.pad(edges, [(0, 0), (0, 0), (0, 1)], constant_values=self.scene.size / 2)
        self.scene.stroke("robot/outline", flat, BLUE, 3)
        self._add_nose("robot", BLUE, corners[:, 0].max())

    def show(self, state: Array) -> None:
        self._place(self._robot, state)

    def add_goal(self, goal: Goal) -> None:
        scene = self.scene
        self._flag = scene.frame("goal")
        self._add_nose("goal", GREEN, 0.0)

        def move(place: Array) -> None:
            for axis in 0, 1:
                goal.set(axis, place[axis])

        def turn(place: Array) -> None:
            east, north = place[:2] - goal.state[:2]
            goal.set(self._yaw, math.atan2(north, east))

        scene.draggable(scene.ball("goal/ball", GREEN), move)
        scene.draggable(scene.ball("goal/tip", GREEN, 0.6, (NOSE, 0, 0)), turn)

    def show_goal(self, goal: Goal) -> None:
        self._place(self._flag, goal.state)

    def _floor(self, task: Task) -> float | None:
        return None

    def _add_nose(self, parent: str, colour: Colour, length: float) -> None:
        size = self.scene.size
        line = [[0, 0, size / 2], [max(length, NOSE * size), 0, size / 2]]
        self.scene.stroke(f"{parent}/nose", np.array([line]), colour, 3)

    def _place(self, frame: viser.FrameHandle, state: Array) -> None:
        x, y, z, *angles = self._body.spatial_pose(state)
        frame.position = self.scene.shifted([x, y, z])
        frame.wxyz = np.roll(quaternion_of(np.nan_to_num(angles)), 1)


class Drone(Vehicle):
    """Four rotors that fill its `radius`. It and its goal have a line down to the floor."""

    axes = 3
    hint = (
        "Drag the large green ball to move the goal, the one above to raise it, and the one beside "
        "to turn it."
    )

    def reshape(self, task: Task) -> None:
        scene = self.scene
        radius = max(task.radius, NOSE * scene.size)
        hubs = 0.65 * radius * np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]) / 2**0.5
        scene.stroke("robot/arms", np.stack([0 * hubs, hubs], axis=1), BLUE, 4)
        for number, hub in enumerate(hubs):
            name = f"/robot/rotor{number}"
            scene.nodes.add_cylinder(
                name, 0.35 * radius, 0.04 * radius, BLUE, cast_shadow=False, position=hub
            )
        self._add_nose("robot", BLUE, radius)

    def show(self, state: Array) -> None:
        super().show(state)
        self._plumb("robot_plumb", state)

    def add_goal(self, goal: Goal) -> None:
        super().add_goal(goal)
        add_mast(self.scene, "goal", lambda height: goal.set(2, height))

    def show_goal(self, goal: Goal) -> None:
        super().show_goal(goal)
        self._plumb("goal_plumb", goal.state)

    def _floor(self, task: Task) -> float:
        return task.safety.floor or 0.0

    def _plumb(self, name: str, state: Array) -> None:
        """A line down from the state's place, to a cross on the floor."""
        foot = np.array([state[0], state[1], self.scene.floor])
        cross = [[foot - arm, foot + arm] for arm in self.scene.size * np.eye(3)[:2]]
        self.scene.lines(name, np.array([[state[:3], foot], *cross]), GREY, 1.5)
