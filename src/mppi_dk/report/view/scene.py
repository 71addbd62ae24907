"""Where states are drawn, and the shapes that stand for them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import viser

from mppi_dk.arrays import Array
from mppi_dk.control import Controller
from mppi_dk.geometry.quaternions import quaternion_of, turned, yaw_quaternion
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.report.figures import label
from mppi_dk.task import Task

Colour = tuple[int, int, int]
BLUE, ORANGE, GREEN, GREY = (31, 119, 180), (255, 127, 14), (44, 160, 44), (130, 130, 130)

MOST_PIXELS = 2048
"""A wider map is drawn coarser."""


class Scene:
    """A body is drawn where it is. Any other robot is a point over its first two states.

    Args:
        states: What the camera should see, (k, n).

    Attributes:
        axes: The states along the scene's x, y and perhaps z.
        size: The radius of a marker.
    """

    def __init__(self, server: viser.ViserServer, task: Task, states: Array) -> None:
        self.nodes = server.scene
        self._task = task
        self.axes = np.arange(len(task.body.position_names or task.states[:2]))
        self._wraps = np.array(task.angles)[self.axes]
        low, high = states[:, self.axes].min(axis=0), states[:, self.axes].max(axis=0)
        low, high = np.where(self._wraps, -math.pi, low), np.where(self._wraps, math.pi, high)
        # Far from zero, the browser's float32 would shake.
        self._middle = np.round((low + high) / 2)
        self._scale = np.ones(len(self.axes))
        if not task.body.has_pose:
            self._middle = (low + high) / 2
            self._scale = 5 / np.maximum(high - low, 1e-3)
        span = max(((high - low) * self._scale).max(), 3.0) + 2
        self.size = span / 60
        camera = server.initial_camera
        if len(self.axes) == 3:
            camera.position = 0, -0.9 * span, 0.7 * span
            floor = -self._middle[2]
        else:
            camera.position = 0, -0.01 * span, span
            floor = 0.0
        camera.look_at = (0, 0, 0)
        camera.fov = 1.0
        self.nodes.add_grid(
            "/floor",
            infinite_grid=True,
            cell_color=(232, 232, 232),
            section_color=(210, 210, 210),
            fade_distance=4 * span,
            shadow_opacity=0,
            position=(0, 0, floor - 0.02),
        )
        if not task.body.has_pose:
            for axis, place in zip(self.axes, [(0, -2.7, 0), (-3.3, 0, 0)], strict=False):
                name = label(task.states[axis].name, task.states[axis].unit)
                text = f"{'→↑'[axis]} {name}, {low[axis]:.2g} to {high[axis]:.2g}"
                self.nodes.add_label(f"/axis{axis}", text, position=place, anchor="center-center")
        self._lines: dict[str, viser.LineSegmentsHandle] = {}

    def points(self, states: Array) -> Array:
        """Places, (..., 3), of states or of their first columns."""
        places = np.zeros((*states.shape[:-1], 3))
        shown = states[..., : len(self.axes)]
        places[..., : shown.shape[-1]] = (shown - self._middle) * self._scale
        return np.asarray(np.nan_to_num(places).clip(-1e6, 1e6))

    def values(self, place: Array) -> Array:
        """The `axes` of the state at a place."""
        return np.asarray(place[: len(self.axes)] / self._scale + self._middle)

    def lines(self, name: str, tracks: Array, colours: Any, width: float, height: float) -> None:
        """Draw tracks, (k, steps, n), in one colour or one for each, in place of the last ones."""
        points = self.points(tracks) + np.array([0, 0, height * self.size])
        segments = np.stack([points[:, :-1], points[:, 1:]], axis=2)
        light = 255 * (np.reshape(colours, (-1, 1, 1, 3)) / 255) ** 2.2  # Vertices are not in sRGB.
        paints = np.broadcast_to(light.astype(np.uint8), segments.shape)
        jumps = np.abs(np.diff(tracks[..., self.axes[self._wraps]], axis=1)) > math.pi
        kept = ~jumps.any(axis=-1)
        segments = segments[kept].astype(np.float32)
        paints = paints[kept]
        if name not in self._lines:
            self._lines[name] = self.nodes.add_line_segments(
                f"/{name}", segments, paints, thickness=width, thickness_units="screen"
            )
        self._lines[name].points = segments
        self._lines[name].colors = paints

    def populate(self, controller: Controller) -> viser.FrameHandle:
        """Draw the map and the robot. Gives the robot's frame."""
        if controller.grid:
            self._map(controller.grid)
        frame = self.nodes.add_frame("/robot", show_axes=False)
        self.ball("robot/ball", BLUE, 0.6)
        self.outline("robot", BLUE, controller.outline)
        return frame

    def outline(self, name: str, colour: Colour, outline: Array) -> None:
        """Give a body's frame an outline, (k, 2), and a line along its heading."""
        if self._task.body.has_pose:
            nose = np.array([[0, 0], [max(outline[:, 0].max(), 3 * self.size), 0]])
            edges = np.vstack([np.stack([outline, np.roll(outline, 1, axis=0)], axis=1), [nose]])
            edges = np.pad(edges, [(0, 0), (0, 0), (0, 1)], constant_values=self.size / 2)
            self.nodes.add_line_segments(
                f"/{name}/outline", edges, colour, thickness=3, thickness_units="screen"
            )

    def ball(self, name: str, colour: Colour, size: float = 1.0, x: float = 0.0) -> Any:
        return self.nodes.add_icosphere(
            f"/{name}", size * self.size, colour, cast_shadow=False, position=(x, 0, 0)
        )

    def place(self, frame: viser.FrameHandle, state: Array) -> None:
        """Move a frame to the pose of a state, (n,)."""
        _, _, _, *angles = self._task.body.spatial_pose(state)
        frame.position = self.points(state)
        frame.wxyz = np.roll(quaternion_of(np.nan_to_num(angles)), 1)

    def _map(self, grid: Grid) -> None:
        solid = grid.obstructs(grid.cells, self._task.safety)
        sides = np.array(solid.shape[::-1]) * grid.resolution
        yaw = grid.origin[2]
        stride = math.ceil(max(solid.shape) / MOST_PIXELS)
        for axis in 0, 1:
            solid = np.logical_or.reduceat(solid, np.arange(0, solid.shape[axis], stride), axis)
        sharp = max(MOST_PIXELS // 2 // max(solid.shape), 1)
        pixels = solid[..., None] * np.array([70, 70, 70, 255], dtype=np.uint8)
        turn = np.array(yaw_quaternion(yaw))
        self.nodes.add_image(
            "/map",
            pixels.repeat(sharp, axis=0).repeat(sharp, axis=1),
            *sides,
            format="png",
            cast_shadow=False,
            position=self.points(grid.origin) + turned(np.array([*sides / 2, -0.01]), turn),
            wxyz=np.roll(turn, 1),
        )

    def draggable(
        self, node: Any, move: Callable[[Array], None], modifier: str | None = None
    ) -> None:
        """Give `move` the `values` under the pointer, at the height where it took hold."""

        async def follow(event: viser.SceneNodeDragEvent[Any]) -> None:
            eye = event.client.camera.position
            pointer = np.array(event.end_position)
            if (drop := eye[2] - pointer[2]) and (
                way := (eye[2] - event.start_position[2]) / drop
            ) > 0:
                move(self.values(eye + way * (pointer - eye)))

        node.on_drag("left", modifier=modifier)(follow)
