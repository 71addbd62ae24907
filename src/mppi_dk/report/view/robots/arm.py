"""An arm, drawn from its URDF."""

from pathlib import Path

import numpy as np
import viser
from scipy.spatial.transform import Rotation

from mppi_dk.arrays import Array, by_columns
from mppi_dk.report.view.goal import Goal
from mppi_dk.report.view.robots.base import Drawing
from mppi_dk.report.view.robots.handles import add_mast
from mppi_dk.report.view.scene import BLUE, GREEN, Colour, Scene
from mppi_dk.task import Task

POSTURES = 200
"""The most that the camera is aimed by."""

OPACITY, GHOST = 0.7, 0.2
"""That of the arm, through which the goal's handles show, and of the arm at its goal."""


class Arm(Drawing):
    """The shapes are those that are kept clear. Tracks are the tip's."""

    axes = 3
    hint = "Drag the large green ball to move the tip's goal, and the one above to raise it."

    def __init__(self, server: viser.ViserServer, task: Task, states: Array) -> None:
        from mppi_dk.geometry.urdf import link_shapes  # It needs the extra `urdf`.

        assert task.chain and task.urdf
        self._chain = task.chain
        self._shapes = list(link_shapes(Path(task.urdf.file).expanduser()))
        states = states[:: len(states) // POSTURES + 1]
        seen = np.vstack([np.zeros(3), *self._chain.spheres(states)[..., :3]])
        self.scene = Scene(server, seen, 1.5 * self._chain.size, task.safety.floor or 0.0)
        self.scene.add_floor()
        self._links = self._add_links("robot", BLUE, OPACITY)

    def places(self, states: Array, first: int) -> Array:
        chain = self._chain
        return by_columns(lambda joints: chain.tip_frame(joints)[-1], states[..., chain.states])

    def show(self, state: Array) -> None:
        self._pose(self._links, state)

    def add_goal(self, goal: Goal) -> None:
        scene = self.scene
        self._ghost = self._add_links("ghost", GREEN, GHOST)
        self._flag = scene.frame("goal")
        self._tip = self.places(goal.state, 0)
        ball = scene.ball("goal/ball", GREEN, 2)
        scene.draggable(ball, lambda place: goal.set_tip(np.append(place[:2], self._tip[2])))
        add_mast(scene, "goal", lambda height: goal.set_tip(np.append(self._tip[:2], height)))

    def show_goal(self, goal: Goal) -> None:
        self._tip = self.places(goal.state, 0) if goal.tip is None else goal.tip
        self._flag.position = self.scene.shifted(self._tip)
        self._pose(self._ghost, goal.state)

    def _add_links(
        self, parent: str, colour: Colour, opacity: float
    ) -> dict[str, viser.FrameHandle]:
        """A link that has no shape is a rod to each joint that it carries."""
        scene = self.scene
        frames = {}
        for number, (link, triangles, joints) in enumerate(self._shapes):
            name = f"{parent}{number}"
            frames[link] = scene.frame(name)
            if len(triangles):
                vertices, corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
                scene.nodes.add_mesh_simple(
                    f"/{name}/surface",
                    vertices,
                    corners.reshape(-1, 3),
                    color=colour,
                    opacity=opacity,
                    flat_shading=True,
                    side="double",
                    cast_shadow=False,
                )
            elif len(joints):
                rods = np.stack([0 * joints, joints], axis=1)
                scene.stroke(f"{name}/rods", rods, colour, 8 * opacity)
        return frames

    def _pose(self, frames: dict[str, viser.FrameHandle], state: Array) -> None:
        for link, pose in self._chain.link_poses(np.nan_to_num(state)).items():
            frames[link].position = self.scene.shifted(pose[:3, 3])
            frames[link].wxyz = np.roll(Rotation.from_matrix(pose[:3, :3]).as_quat(), 1)
