"""Reading task files, with what they extend and the caller's overrides."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from mppi_dk.errors import TaskError, unknown
from mppi_dk.files import decode, shipped
from mppi_dk.task.learning import Choices
from mppi_dk.task.settings import explain
from mppi_dk.task.task import Task

MAX_BYTES = 256 * 1024
MAX_VALUES = 200_000
"""YAML's aliases let a short file stand for a huge or endless one."""


def shipped_tasks() -> list[str]:
    return sorted(path.stem for path in shipped("config").glob("*.yaml"))


def load_task(source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Task:
    """The task of a shipped name or a YAML path, with `overrides` merged in.

    Mappings merge key by key. Anything else, a list too, replaces what was there.

    >>> load_task("go1", {"mppi": {"samples": 2000}}).mppi.samples
    2000
    """
    if not isinstance(source, str | os.PathLike):
        raise TaskError(f"expected a task's name or a YAML path, got {type(source).__name__}")
    path = _find(os.fspath(source), Path())
    return _validate(merge(_read(path, ()), _pinned(overrides or {})), str(source))


def with_overrides(task: Task, overrides: Mapping[str, Any]) -> Task:
    """A checked copy of `task` with `overrides` merged in."""
    return _validate(merge(task.model_dump(exclude_unset=True), _pinned(overrides)), task.name)


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Overrides from dotted keys and YAML values.

    >>> parse_overrides(["mppi.samples=2000", "mppi.noise_std=[0.5, 1]"])
    {'mppi': {'samples': 2000, 'noise_std': [0.5, 1]}}
    """
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        try:
            key, text = assignment.split("=", 1)
            value = YAML(typ="safe", pure=True).load(text)
        except (YAMLError, ValueError):
            raise TaskError(
                f"{assignment!r}: expected KEY=VALUE, as in mppi.samples=2000"
            ) from None
        for part in reversed(key.strip().split(".")):
            value = {part: value}
        overrides = merge(overrides, value)
    return overrides


def _validate(data: Any, source: str) -> Task:
    try:
        return Task.model_validate(data)
    except ValidationError as error:
        raise TaskError(f"{source}: {explain(error)}") from None


def _find(source: str, folder: Path) -> Path:
    if source in shipped_tasks():
        return shipped("config") / f"{source}.yaml"
    path = folder / os.path.expanduser(source)
    if os.path.isfile(path):
        return path
    if path.suffix or os.sep in source:
        raise TaskError(f"{path}: no such task file. Check the path.")
    raise TaskError(f"{unknown('task', source, shipped_tasks())}, or the path of a YAML file")


def _read(path: Path, children: tuple[Path, ...]) -> Any:
    """The settings of a file, over those of the files that it extends."""
    if path.resolve() in children:
        raise TaskError(f"{path}: extends itself. Remove one `extends` of the circle.")
    data = {"name": path.stem} | _parse(path)
    _anchor(data, path.parent)
    if path.parent != shipped("config"):
        data = _pinned(data)
    if (parent := data.pop("extends", None)) is None:
        return data
    return merge(_read(_find(str(parent), path.parent), (*children, path.resolve())), data)


def _parse(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise TaskError(f"{path}: a task file has at most {MAX_BYTES // 1024} KiB. Is it one?")
        data = YAML(typ="safe", pure=True).load(_plain_spaces(decode(path.read_bytes())))
    except OSError as error:
        raise TaskError(f"{path}: cannot be read ({error.strerror}).") from None
    except (YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        raise TaskError(f"{path}{line}: not valid YAML ({problem}). Correct it.") from None
    if isinstance(data, str) and data.startswith("version https://git-lfs"):
        raise TaskError(f"{path}: is a Git LFS pointer, and not the file. Run `git lfs pull`.")
    if not isinstance(data, dict):
        raise TaskError(f"{path}: holds no `key: value` settings. Start one with `mppi-dk init`.")
    values: list[Any] = [data]
    for value in values:
        if isinstance(value, dict | list):
            values += value.values() if isinstance(value, dict) else value
        if len(values) > MAX_VALUES:
            raise TaskError(f"{path}: its aliases repeat too many values. Write them out.")
    return data


def _plain_spaces(text: str) -> str:
    """Text copied from a web page has spaces that look plain, and that YAML takes for letters."""
    return re.sub(
        "[\u00a0\u2000-\u200a\u202f\u3000]", " ", re.sub("[\u200b\u2060\ufeff]", "", text)
    )


def _pinned(data: Mapping[str, Any]) -> Any:
    """A user's settings, with training told not to choose the keys that they set."""
    if not isinstance(data, Mapping):
        raise TaskError(f"overrides must be a mapping of task keys, not {type(data).__name__}")
    groups = [data[name] for name in ("model", "training") if isinstance(data.get(name), Mapping)]
    keys = [key for key in Choices.model_fields if any(key in group for group in groups)]
    return merge({"training": {"choose": dict.fromkeys(keys, False)}} if keys else {}, data)


def _anchor(data: dict[str, Any], folder: Path) -> None:
    """Make the user's cost terms, URDF and world independent of the working directory."""
    with suppress(KeyError, TypeError):
        if (world := data["simulator"]["world"]) and Path(world).suffix:
            data["simulator"]["world"] = str(folder.resolve() / os.path.expanduser(world))
    with suppress(KeyError, TypeError):
        if file := data["urdf"]["file"]:
            data["urdf"]["file"] = str(folder.resolve() / os.path.expanduser(file))
    with suppress(AttributeError, KeyError, TypeError):  # Validation names what is malformed.
        for term in filter(None, data["costs"]["custom"].values()):
            file, _, name = term.get("function", "").rpartition(":")
            if file.endswith(".py"):
                term["function"] = f"{folder.resolve() / os.path.expanduser(file)}:{name}"


def merge(base: Any, changes: Any) -> Any:
    """Mappings merge key by key. Anything else replaces what was there."""
    if not isinstance(changes, Mapping):
        return changes
    kept = base if isinstance(base, dict) else {}
    return kept | {key: merge(kept.get(key), value) for key, value in changes.items()}
