"""The surfaces of a URDF's links, as triangles."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from mppi_dk.arrays import Array
from mppi_dk.errors import TaskError
from mppi_dk.geometry.transforms import IDENTITY, moved

SIDES = 24
"""Of the prism around a cylinder."""
MAX_MESH_BYTES = 128 * 2**20


def surface(link: Any, folder: Path) -> Array:
    """The triangles, (k, 3, 3), of a link's collision shapes, or without any, of its visuals."""
    parts: list[Array] = [np.zeros((0, 3, 3))]
    for each in link.collisions or link.visuals:
        try:
            triangles = _triangles(each.geometry, link.name, folder)
        except ValueError:
            raise TaskError(f"a size of the link {link.name!r} is malformed. Give three.") from None
        parts.append(moved(triangles, IDENTITY if each.origin is None else each.origin))
    triangles = np.concatenate(parts)
    if not np.isfinite(triangles).all():
        raise TaskError(f"the shape of the link {link.name!r} has NaN or infinity. Correct it.")
    return triangles


def divided(triangles: Array, side: float) -> Array:
    """The same surface, with each triangle halved until none has a longer side."""
    done = []
    while len(triangles):
        sides = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        large = sides.max(axis=1) > side
        done.append(triangles[~large])
        order = (sides[large].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[large], order[..., None], axis=1).swapaxes(0, 1)
        middle = (a + b) / 2
        triangles = np.concatenate([np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])
    return np.concatenate(done)


def find_mesh(name: str, folder: Path) -> Path | None:
    """The file that a URDF in a folder means by a path, a `file://` or a `package://`."""
    return next((path for path in _places(name, folder) if os.path.isfile(path)), None)


def _places(name: str, folder: Path) -> Iterator[Path]:
    """A package is looked for around the URDF, and then among those that ROS has sourced."""
    if not name.startswith("package://"):
        yield folder / name.removeprefix("file://")
        return
    package, _, within = name.removeprefix("package://").partition("/")
    for parent in folder, *folder.parents:
        yield parent / package / within
        yield parent / within
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        yield Path(prefix, "share", package, within)


def _triangles(geometry: Any, link: str, folder: Path) -> Array:
    if geometry.box:
        return np.asarray(trimesh.creation.box().triangles * geometry.box.size)
    if cylinder := geometry.cylinder:
        prism = trimesh.creation.cylinder(1 / math.cos(math.pi / SIDES), 1, SIDES)
        return np.asarray(prism.triangles * [cylinder.radius, cylinder.radius, cylinder.length])
    if geometry.sphere:
        ball = trimesh.creation.icosphere(2)
        inner = np.sum(ball.face_normals * ball.triangles_center, axis=1).min()
        return np.asarray(ball.triangles * geometry.sphere.radius / inner)
    scale = geometry.mesh.scale
    return np.asarray(
        _mesh(geometry.mesh.filename or "", link, folder) * (1 if scale is None else scale)
    )


def _mesh(name: str, link: str, folder: Path) -> Array:
    what = f"the mesh {name!r} of the link {link!r}"
    if not (path := find_mesh(name, folder)):
        raise TaskError(
            f"{what} is missing. Put its package in a folder above the URDF, source the workspace "
            "that has it, or correct the path."
        )
    if path.stat().st_size > MAX_MESH_BYTES:
        raise TaskError(f"{what} is over {MAX_MESH_BYTES // 2**20} MiB. Give a simpler one.")
    try:
        scene = trimesh.load_scene(path, skip_materials=True)
        if path.suffix.lower() == ".dae" and scene.units:
            scene = scene.convert_units("meters")
        triangles = np.asarray(scene.to_mesh().triangles)
    except Exception as error:  # Each format's reader fails in its own way.
        raise TaskError(f"{what} cannot be read ({error}). Export it as STL.") from None
    if not len(triangles):
        raise TaskError(f"{what} has no triangles. Export it again, as STL.")
    return triangles
