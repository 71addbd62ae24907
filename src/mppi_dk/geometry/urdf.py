"""Reading an arm from a URDF. It needs the extra `urdf`."""

import io
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree
from trimesh.geometry import align_vectors
from yourdfpy import URDF

from mppi_dk.arrays import Array
from mppi_dk.errors import TaskError, unknown
from mppi_dk.geometry.chain import Chain, Coordinate, Joint, Mount
from mppi_dk.geometry.covering import cover
from mppi_dk.geometry.surfaces import divided, surface
from mppi_dk.geometry.transforms import IDENTITY, inverse, moved, upright

MAX_BYTES = 16 * 2**20
MAX_LINKS = 1000
MOVABLE = "revolute", "continuous", "prismatic"
DETAIL = 0.02
"""The longest side of a surface's triangles, as a share of the arm's length."""
OPENINGS = 0.0, 0.25, 0.5, 0.75, 1.0
"""A joint that is not measured, such as a finger, may be at these shares of its range."""


def read_chain(
    path: Path, tip: str, states: Mapping[str, int], required: Collection[str], padding: float
) -> Chain:
    """Raises a `TaskError` that names the file.

    Args:
        states: The index of the state that each name of a joint would stand for.
        required: Those of the names that must be joints.
        padding: Metres to add to every sphere.
    """
    with _naming(path):
        return _Tree(_parse(path), path.parent, states).chain(tip, required, padding)


def joints_up_to(path: Path, tip: str) -> dict[str, str]:
    """The type of each joint that moves a link and mimics no other, by name, from the root on."""
    with _naming(path):
        joints = _Tree(_parse(path), path.parent, {}).carrying(tip)
    return {each.name: each.type for each in joints if not each.mimic}


def link_shapes(path: Path) -> Iterator[tuple[str, Array, Array]]:
    """Each link's name, its triangles, (k, 3, 3), and where the joints that it carries are, (j, 3).

    A link whose mesh cannot be read has no triangles, since a fixed base needs none.
    """
    with _naming(path):
        robot = _parse(path)
    for link in robot.links:
        origins = [each.origin for each in robot.joints if each.parent == link.name]
        joints = np.reshape([pose[:3, 3] for pose in origins if pose is not None], (-1, 3))
        try:
            yield link.name, surface(link, path.parent), joints
        except TaskError:
            yield link.name, np.zeros((0, 3, 3)), joints


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except TaskError as error:
        raise TaskError(f"{path}: {error}") from None


def _parse(path: Path) -> Any:
    """The XML is checked first, since yourdfpy would go on with the first half of a broken file."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise TaskError(f"a URDF has at most {MAX_BYTES // 2**20} MiB. Is it one?")
        parser = etree.XMLParser(resolve_entities=False, remove_comments=True, recover=True)
        root = etree.fromstring(path.read_bytes(), parser)
        for fault in parser.error_log.filter_from_fatals():
            raise TaskError(f"not valid XML (line {fault.line}: {fault.message}). Correct it.")
    except OSError as error:
        raise TaskError(f"cannot be read ({error.strerror}). Check `urdf.file`.") from None
    except etree.XMLSyntaxError as error:
        raise TaskError(f"not valid XML ({error}). Correct it.") from None
    if root is None or root.tag != "robot":
        raise TaskError("it has no <robot>. Is it a URDF?")
    if any("xacro" in str(each.tag) for each in root):
        raise TaskError("it has xacro's macros. Expand them first: xacro FILE > robot.urdf")
    if len(root.findall("link")) > MAX_LINKS:
        raise TaskError(f"a URDF has at most {MAX_LINKS:,} links.")
    kept = etree.Element("robot", name="")
    kept.extend([*root.findall("link"), *root.findall("joint")])
    try:
        text = io.BytesIO(etree.tostring(kept))
        return URDF.load(text, build_scene_graph=False, load_meshes=False).robot
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise TaskError(f"a link or a joint is malformed ({error!r}). Run check_urdf.") from None


class _Tree:
    """The links, each mounted on the last measured joint that carries it."""

    def __init__(self, robot: Any, folder: Path, states: Mapping[str, int]) -> None:
        self._folder = folder
        self._links = {link.name: link for link in robot.links}
        self._ordered = list(_from_the_root(robot))
        self._movable = [each.name for each in self._ordered if each.type in MOVABLE]
        self._coordinates = [
            Coordinate(each.name, states[each.name], *_limits(each), _speed(each))
            for each in self._ordered
            if each.type in MOVABLE and each.name in states
        ]
        self._numbers = {each.name: number for number, each in enumerate(self._coordinates)}

    def carrying(self, tip: str) -> list[Any]:
        """The joints that move a link, from the root on."""
        if tip not in self._links:
            raise TaskError(f"urdf.tip: {unknown('link', tip, self._links)}")
        carriers = {each.child: each for each in self._ordered}
        joints = []
        link = tip
        while joint := carriers.get(link):
            joints += [joint] if joint.type != "fixed" else []
            link = joint.parent
        if not joints:
            raise TaskError(f"urdf.tip: no joint moves the link {tip!r}. Name the last one.")
        return joints[::-1]

    def chain(self, tip: str, required: Collection[str], padding: float) -> Chain:
        remedy = "Name each state as its joint, or give the joint's name under `ros.joints`."
        for name in required:
            if name not in self._numbers:
                raise TaskError(f"{unknown('joint', name, self._movable)}. {remedy}")
        for joint in self.carrying(tip):
            if not self._drive(joint):
                raise TaskError(
                    f"the {joint.type} joint {joint.name!r} moves the tip, and no state measures "
                    f"it. {remedy}"
                )
        joints, links = self._mounts(None)
        spheres = [rows + np.array([0, 0, 0, padding]) for rows in self._spheres(joints, links)]
        return Chain(self._coordinates, joints, links, tip, spheres)

    def _drive(self, joint: Any) -> tuple[int, float, float] | None:
        """The coordinate that moves a joint, with its gain and its offset."""
        if joint.name in self._numbers:
            return self._numbers[joint.name], 1.0, 0.0
        if joint.type in MOVABLE and joint.mimic and joint.mimic.joint in self._numbers:
            return self._numbers[joint.mimic.joint], joint.mimic.multiplier, joint.mimic.offset
        return None

    def _mounts(self, opening: float | None) -> tuple[list[Joint], dict[str, Mount]]:
        """Joints that nothing drives are at a share of their range, or with None, nearest to 0."""
        joints: list[Joint] = []
        links = {self._ordered[0].parent: Mount(0, IDENTITY)}
        for each in self._ordered:
            frame, pose = links[each.parent]
            pose = pose if each.origin is None else pose @ each.origin
            if not np.isfinite(pose).all():
                raise TaskError(f"the origin of the joint {each.name!r} has NaN or infinity.")
            if each.type not in MOVABLE:
                links[each.child] = Mount(frame, pose)
                continue
            to_axis = _to_axis(each)
            slides = each.type == "prismatic"
            if drive := self._drive(each):
                joints.append(Joint(Mount(frame, pose @ to_axis), slides, *drive))
                links[each.child] = Mount(len(joints), inverse(to_axis))
                continue
            low, high = np.nan_to_num(_limits(each), neginf=-math.pi / 2, posinf=math.pi / 2)
            at = np.clip(0, low, high) if opening is None else low + opening * (high - low)
            motion = upright((0, 0, 0), at) if slides else upright((0, 0, at))
            links[each.child] = Mount(frame, pose @ to_axis @ motion @ inverse(to_axis))
        return joints, links

    def _spheres(self, joints: list[Joint], links: dict[str, Mount]) -> list[Array]:
        """What no joint moves has none. A part that has no shape is a rod to what it carries."""
        opened = [links, *(self._mounts(opening)[1] for opening in OPENINGS)]
        parts: list[list[Array]] = [[] for _ in range(1 + len(joints))]
        for name, mount in links.items():
            if mount.frame and len(triangles := surface(self._links[name], self._folder)):
                poses = np.unique([each[name].pose for each in opened], axis=0)
                parts[mount.frame] += [moved(triangles, pose) for pose in poses]
        bare = [not part for part in parts]
        for frame, pose in [*(joint.mount for joint in joints), *links.values()]:
            if bare[frame]:
                parts[frame].append(np.outer([0, 1, 1], pose[:3, 3])[None])
        surfaces = [np.concatenate(part) for part in parts[1:]]
        length = sum(float(np.linalg.norm(np.ptp(each, axis=(0, 1)))) for each in surfaces)
        if not length:
            raise TaskError("its moving links have neither shapes nor lengths.")
        return cover([divided(each, DETAIL * length) for each in surfaces], length)


def _from_the_root(robot: Any) -> Iterator[Any]:
    """The joints, each after those that carry it."""
    names = [link.name for link in robot.links]
    for joint in robot.joints:
        for name in {joint.parent, joint.child}.difference(names):
            raise TaskError(f"the joint {joint.name!r} has an {unknown('link', name, names)}")
    children = [joint.child for joint in robot.joints]
    reached = [name for name in names if name not in children][:1]
    if len(set(children)) == len(children):
        for link in reached:
            for joint in robot.joints:
                if joint.parent == link:
                    reached.append(joint.child)
                    yield joint
    if len(reached) < len(names):
        raise TaskError("its links do not form one tree. Run check_urdf.")


def _to_axis(joint: Any) -> Array:
    """The turn, (4, 4), that takes z to its axis."""
    if np.shape(joint.axis) != (3,) or not 0 < np.linalg.norm(joint.axis) < math.inf:
        raise TaskError(f"the axis of the joint {joint.name!r} is no direction. Correct it.")
    return np.asarray(align_vectors([0, 0, 1], joint.axis / np.linalg.norm(joint.axis)))


def _limits(joint: Any) -> tuple[float, float]:
    if joint.type == "continuous":
        return -math.inf, math.inf
    low, high = (joint.limit.lower or 0.0, joint.limit.upper or 0.0) if joint.limit else (1, 0)
    if not -math.inf < low <= high < math.inf:
        raise TaskError(f"the joint {joint.name!r} needs a lower limit, and an upper one above it.")
    return low, high


def _speed(joint: Any) -> float:
    """Exporters write 0 for a limit that they do not know."""
    speed = joint.limit and joint.limit.velocity
    return float(speed) if speed and speed > 0 else math.inf
