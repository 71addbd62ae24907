"""Reading a ROS parameter file, and keeping track of which parameters were used."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import AfterValidator, ConfigDict, TypeAdapter, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, SequenceNode

from mppi_dk.errors import Error
from mppi_dk.files import decode
from mppi_dk.task.settings import Settings, explain

MAX_BYTES = 256 * 1024
MAX_VALUES = 50_000
"""YAML's aliases let a short file stand for a huge or endless one."""

S = TypeVar("S", bound=Settings)


class ParameterError(Error):
    """Nav2's parameter file is wrong, or does not fit the task."""


def _topic(name: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise ValueError(f"{name!r} is not a topic's name, and substitutions are not filled in")
    return name


Topic = Annotated[str, AfterValidator(_topic)]


class _Value(NamedTuple):
    text: str | list[Any]
    line: int


@dataclass(frozen=True)
class Section:
    """One node's parameters, or those under one of its prefixes."""

    path: Path
    node: str
    values: dict[str, _Value]
    used: set[str] = field(default_factory=set)
    prefix: str = ""

    def under(self, name: str) -> "Section":
        return replace(self, prefix=f"{self.prefix}{name}.")

    def __contains__(self, key: str) -> bool:
        return self.prefix + key in self.values

    def get(self, key: str, kind: Any, default: Any) -> Any:
        """A parameter as a type that pydantic knows."""
        if key not in self:
            return default
        self.used.add(self.prefix + key)
        adapter = TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False))
        try:
            return adapter.validate_python(self.values[self.prefix + key].text)
        except ValidationError as error:
            raise self.error(key, f"{explain(error)}. Correct it.") from None

    def read(self, kind: type[S], **defaults: Any) -> S:
        """The parameters that are named as the fields of a settings class."""
        fields = {name: info for name, info in kind.model_fields.items() if name in self}
        given = {
            name: self.get(name, info.rebuild_annotation(), None) for name, info in fields.items()
        }
        return kind(**defaults | given)

    def error(self, key: str, problem: str) -> ParameterError:
        line = f", line {self.values[self.prefix + key].line}" if key in self else ""
        return ParameterError(f"{self.path}{line}: {self.node}.{self.prefix}{key}: {problem}")

    @property
    def unused(self) -> list[str]:
        return [key for key in self.values if key not in self.used]


class ParameterFile:
    """As in ROS, a name may hold dots or be nested, and of two equal names the last counts."""

    def __init__(self, path: Path, namespace: str = "") -> None:
        self.path = path
        self._namespace = f"/{namespace.strip('/')}".rstrip("/")
        try:
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise ParameterError(f"{path}: cannot be read ({error.strerror}).") from None
        if len(data) > MAX_BYTES:
            raise ParameterError(f"{path}: a parameter file has at most {MAX_BYTES // 1024} KiB.")
        self.text = decode(data).replace("<robot_namespace>", self._namespace)  # As Nav2's bringup.
        self._count = count()
        try:
            documents = YAML(typ="safe", pure=True).compose_all(self.text)
            self._values = [each for root in documents for each in self._walk(root, ())]
        except (YAMLError, RecursionError, ValueError) as error:
            mark = getattr(error, "problem_mark", None)
            line = f", line {mark.line + 1}" if mark else ""
            problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
            raise ParameterError(f"{path}{line}: not valid YAML ({problem}). Correct it.") from None

    def section(self, node: str, required: bool = False) -> Section:
        """A node's parameters. The file may name it with the namespace, without, or by `*`."""
        values = {}
        found = False
        for keys, value in self._values:
            if "ros__parameters" in keys[:-1]:
                split = keys.index("ros__parameters")
                parts = [part for key in keys[:split] for part in key.split("/") if part]
                wild = {"*": r"/\w+", "**": r"(/\w+)*"}
                pattern = "".join(wild.get(part, f"/{re.escape(part)}") for part in parts)
                if any(re.fullmatch(pattern, f"{ns}/{node}") for ns in ("", self._namespace)):
                    values[".".join(keys[split + 1 :])] = value
                    found |= parts[-1] not in wild
        if required and not found:
            raise ParameterError(
                f"{self.path}: has no parameters for {self._namespace}/{node}. Give the file that "
                "Nav2 runs with, and the namespace if the file names one."
            )
        return Section(self.path, node.rpartition("/")[2], values)

    def _walk(self, node: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], _Value]]:
        if not isinstance(node, MappingNode):
            yield keys, _Value(self._plain(node), node.start_mark.line + 1)
            return
        for key, child in sorted(node.value, key=lambda pair: pair[0].value != "<<"):
            if (name := str(self._plain(key)).strip()) != "<<":
                yield from self._walk(child, (*keys, name))
            else:
                for merged in child.value[::-1] if isinstance(child, SequenceNode) else [child]:
                    yield from self._walk(merged, keys)

    def _plain(self, node: Any) -> str | list[Any]:
        if next(self._count) > MAX_VALUES:
            raise ParameterError(f"{self.path}: its aliases repeat too many values.")
        if isinstance(node, SequenceNode):
            return [self._plain(each) for each in node.value]
        return [] if isinstance(node, MappingNode) else str(node.value)
