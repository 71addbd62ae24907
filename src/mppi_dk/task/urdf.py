"""The URDF that describes an arm, and how its joints are matched to states."""

import os
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from mppi_dk.errors import needs_extra
from mppi_dk.geometry.chain import Chain
from mppi_dk.task.settings import Settings

if TYPE_CHECKING:
    from mppi_dk.task.task import Task


class UrdfSettings(Settings):
    """An arm's kinematics, limits and shape. It needs the extra `urdf`."""

    file: str = Field(min_length=1)
    """Its path, from the task file's folder. A joint has its state's name, or the one that
    `ros.joints` gives."""
    tip: str = Field(min_length=1)
    """The link that `set_tip_goal` moves."""


def chain_of(task: "Task", urdf: UrdfSettings) -> Chain:
    """The file is read again only once it has changed."""
    names = tuple(
        task.ros.joints.get(name, name).removesuffix("_position") for name in task.state_names
    )
    rated = {state.rate_of for state in task.states}
    required = tuple(n for n, state in zip(names, task.states, strict=True) if state.name in rated)
    path = Path(os.path.expanduser(urdf.file)).absolute()
    changed = path.stat().st_mtime_ns if os.path.isfile(path) else 0
    return _read(path, changed, urdf.tip, names, required, task.radius)


@lru_cache(maxsize=8)
def _read(
    path: Path,
    changed: int,
    tip: str,
    names: tuple[str, ...],
    required: tuple[str, ...],
    padding: float,
) -> Chain:
    with needs_extra("urdf"):
        from mppi_dk.geometry.urdf import read_chain
    states = {name: index for index, name in enumerate(names)}
    return read_chain(path, tip, states, required, padding)
