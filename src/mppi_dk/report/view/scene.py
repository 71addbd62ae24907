"""The page's picture: its camera, and the lines, balls and handles that all robots are made of."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import viser
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.geometry.quaternions import turned, yaw_quaternion
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.task.navigation import SafetySettings

Colour = tuple[int, int, int]
BLUE, ORANGE, GREEN, GREY = (31, 119, 180), (255, 127, 14), (44, 160, 44), (130, 130, 130)
PALE = (200, 200, 200)

MOST_PIXELS = 2048
"""A wider map is drawn coarser."""

Move = Callable[[Array], None]
"""Takes the x, y and z that a handle was dragged to."""


class Scene:
    """Its methods take places in the world, (..., 3).

    Args:
        seen: The places that the camera should see, (k, 3).
        least: The least width of the picture.
        floor: The height of the grid, for a picture in space. Without one it is seen from above.

    Attributes:
        size: The radius of a marker.
    """

    def __init__(
        self, server: viser.ViserServer, seen: Array, least: float, floor: float | None = None
    ) -> None:
        self.nodes = server.scene
        self.floor = floor or 0.0
        low = seen.min(axis=0)
        high = seen.max(axis=0)
        low[2] = min(low[2], self.floor)
        middle = (low + high) / 2
        self._origin = np.round(middle)  # Far from zero, the browser's float32 would shake.
        span = max((high - low).max() + 0.4 * least, least)
        self.size = span / 60
        eye = (0, -0.01, 1) if floor is None else (0.3, -1.1, 0.55)
        camera = server.initial_camera
        camera.position = self.shifted(middle + span * np.array(eye))
        camera.look_at = self.shifted(middle)
        camera.fov = 1.0
        if floor is not None:  # The default light comes from above, and leaves sides black.
            self.nodes.add_light_ambient("/light", intensity=1.5)
        self._lines: dict[str, viser.LineSegmentsHandle] = {}

    def shifted(self, places: ArrayLike) -> Array:
        """Places as the browser has them."""
        return np.asarray(np.nan_to_num(places - self._origin).clip(-1e6, 1e6))

    def add_floor(self) -> None:
        self.nodes.add_grid(
            "/floor",
            infinite_grid=True,
            cell_color=(232, 232, 232),
            section_color=(210, 210, 210),
            fade_distance=240 * self.size,
            shadow_opacity=0,
            position=(0, 0, self.floor - self._origin[2] - self.size / 4),
        )

    def lines(self, name: str, tracks: Array, colours: Any, width: float) -> None:
        """Draw tracks, (k, ..., steps, 3), in one colour or in k, in place of the last ones.

        They have gaps where they are NaN.
        """
        segments = np.stack([tracks[..., :-1, :], tracks[..., 1:, :]], axis=-2)
        light = 255 * (np.array(colours) / 255) ** 2.2  # Vertices are not in sRGB.
        light = light.reshape(-1, *[1] * (segments.ndim - 2), 3)
        kept = np.isfinite(segments).all(axis=(-2, -1))
        paints = np.broadcast_to(light.astype(np.uint8), segments.shape)[kept]
        points = self.shifted(segments[kept]).astype(np.float32)
        if name not in self._lines:
            self._lines[name] = self.stroke(name, points, paints, width)
        self._lines[name].points = points
        self._lines[name].colors = paints

    def stroke(self, name: str, segments: Array, colours: Any, width: float) -> Any:
        """Fixed segments, (k, 2, 3), in the frame of the name's parent."""
        return self.nodes.add_line_segments(
            f"/{name}", segments, colours, thickness=width, thickness_units="screen"
        )

    def frame(self, name: str) -> viser.FrameHandle:
        return self.nodes.add_frame(f"/{name}", show_axes=False)

    def ball(self, name: str, colour: Colour, size: float = 1.0, at: Any = (0, 0, 0)) -> Any:
        """`size` and `at`, its place in the frame of the name's parent, are in markers."""
        position = self.size * np.array(at)
        return self.nodes.add_icosphere(
            f"/{name}", size * self.size, colour, cast_shadow=False, position=position
        )

    def label(self, name: str, text: str, place: ArrayLike, anchor: Any = "center-center") -> Any:
        return self.nodes.add_label(f"/{name}", text, position=self.shifted(place), anchor=anchor)

    def add_map(self, grid: Grid, safety: SafetySettings) -> None:
        solid = grid.obstructs(grid.cells, safety)
        sides = np.array(solid.shape[::-1]) * grid.resolution
        x, y, yaw = grid.origin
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
            position=self.shifted([x, y, 0]) + turned(np.array([*sides / 2, -0.01]), turn),
            wxyz=np.roll(turn, 1),
        )

    def draggable(self, node: Any, move: Move, modifier: str | None = None) -> None:
        """Give `move` the place under the pointer, at the height where it took hold."""
        self._on_drag(node, move, modifier, lambda sight: np.array([0.0, 0.0, 1.0]))

    def liftable(self, node: Any, move: Move, modifier: str | None = None) -> None:
        """The same in the upright plane that faces the camera."""
        self._on_drag(node, move, modifier, lambda sight: sight * [1, 1, 0])

    def _on_drag(
        self, node: Any, move: Move, modifier: str | None, normal_of: Callable[[Array], Array]
    ) -> None:
        async def follow(event: viser.SceneNodeDragEvent[Any]) -> None:
            eye = event.client.camera.position
            held = event.start_position - eye
            ray = event.end_position - eye
            normal = normal_of(held)
            if (held @ normal) * (ray @ normal) > 0:
                move(self._origin + eye + ray * (held @ normal) / (ray @ normal))

        node.on_drag("left", modifier=modifier)(follow)
