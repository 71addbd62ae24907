"""Reading XML launch files as `ros2 launch` does, for the tags and substitutions that ours use."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from mppi_dk.errors import Error, unknown
from mppi_dk.files import shipped

MAX_DEPTH = 16
_PROCESS = {"name", "output", "on_exit", "args"}
_ATTRIBUTES = {
    "arg": {"name", "default", "description", "value"},
    "let": {"name", "value"},
    "group": set(),
    "include": {"file"},
    "push_ros_namespace": {"namespace"},
    "set_parameter": {"name", "value"},
    "set_env": {"name", "value"},
    "node": {"pkg", "exec", "namespace", *_PROCESS},
    "executable": {"cmd", *_PROCESS},
    "param": {"name", "value", "type"},
    "remap": {"from", "to"},
    "env": {"name", "value"},
}
_BUILT_IN = "on_exit.include.py"
"""It tells ROS's launch of `ON_EXIT`, which this one knows by itself."""
_REMEDY = "Without ROS's own launch, only what the shipped files use is understood."


class LaunchError(Error):
    """A launch file or one of its arguments is wrong."""


@dataclass(frozen=True)
class Process:
    """One thing to start. A node has `parameters`; with `required`, its exit ends the launch."""

    name: str
    command: list[str]
    parameters: dict[str, Any] | None = None
    required: bool = False
    environment: dict[str, str] = field(default_factory=dict)


def node_process(executable: str, parameters: Mapping[str, Any], *remaps: str) -> Process:
    """One of this package's nodes. `remaps` are rules such as `__ns:=/left`."""
    module = f"mppi_dk.ros.nodes.{executable}"
    if not executable.isidentifier() or find_spec(module) is None:
        raise LaunchError(f"mppi_dk has no executable {executable!r}")
    rules = [word for rule in remaps for word in ("-r", rule)]
    return Process(executable, [sys.executable, "-m", module, "--ros-args", *rules], {**parameters})


def find_launch_file(name: str) -> Path:
    """A path, or a shipped file's name with or without its ending."""
    if os.path.isfile(name):
        return Path(name).resolve()
    files = {path.name: path for path in sorted(shipped("launch").glob("*.launch.xml"))}
    if path := files.get(name) or files.get(f"{name}.launch.xml"):
        return path
    raise LaunchError(f"{unknown('launch file', name, files)}, or a path")


def declared_arguments(path: Path) -> list[dict[str, str]]:
    """The `name`, `description` and any `default` of a file's own arguments."""
    return [dict(element.attrib) for element in _parse(path).findall("arg")]


def describe(path: Path, arguments: Mapping[str, str]) -> list[Process]:
    """The processes that a file starts."""
    scope = _Scope(path, dict(arguments), set())
    processes = list(scope.visit(_parse(path)))
    for name in arguments.keys() - scope.declared:
        raise LaunchError(f"{path.name}: {unknown('argument', name, sorted(scope.declared))}")
    return processes


@dataclass
class _Scope:
    """A group has its own variables, namespace and parameters; an included file shares them."""

    path: Path
    variables: dict[str, str]
    declared: set[str]
    namespace: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    environment: dict[str, str] = field(default_factory=dict)
    depth: int = 0

    def visit(self, parent: Element) -> Iterator[Process]:
        for element in self._children(parent, set(_ATTRIBUTES) - {"param", "remap", "env"}):
            tag = element.tag
            if tag == "arg":
                self._declare(element)
            elif tag == "let":
                self.variables[self._get(element, "name")] = self._get(element, "value")
            elif tag == "set_parameter":
                self.parameters = self.parameters | self._parameter(element)
            elif tag == "set_env":
                name = self._get(element, "name")
                value = self._get(element, "value")
                self.environment = self.environment | {name: value}
            elif tag == "push_ros_namespace":
                self.namespace = _joined(self.namespace, self._get(element, "namespace"))
            elif tag == "group":
                yield from replace(self, variables=dict(self.variables)).visit(element)
            elif tag == "include":
                yield from self._include(element)
            else:
                yield self._process(element)

    def _children(self, parent: Element, tags: set[str]) -> Iterator[Element]:
        """Those whose conditions hold."""
        for element in parent:
            if element.tag not in tags:
                raise self._error(f"<{element.tag}> in <{parent.tag}> is not supported. {_REMEDY}")
            for name in element.attrib.keys() - _ATTRIBUTES[element.tag] - {"if", "unless"}:
                raise self._error(f"{name} in <{element.tag}> is not supported. {_REMEDY}")
            wanted = self._truth(self._get(element, "if", "true"))
            if wanted and not self._truth(self._get(element, "unless", "false")):
                yield element

    def _declare(self, element: Element) -> None:
        self.declared.add(name := self._get(element, "name"))
        if name not in self.variables:
            if "default" not in element.attrib:
                raise self._error(f"needs {name}:=VALUE. {element.get('description', '')}")
            self.variables[name] = self._get(element, "default")

    def _include(self, element: Element) -> Iterator[Process]:
        if self.depth == MAX_DEPTH:
            raise self._error(f"includes nest more than {MAX_DEPTH} deep. Does it include itself?")
        parent = self.path
        path = Path(self._get(element, "file"))
        if path.name == _BUILT_IN:
            return
        for argument in self._children(element, {"arg"}):
            self.variables[self._get(argument, "name")] = self._get(argument, "value")
        self.path = path
        self.depth = self.depth + 1
        yield from self.visit(_parse(path))
        self.path = parent
        self.depth = self.depth - 1

    def _process(self, element: Element) -> Process:
        extra = shlex.split(self._get(element, "args", ""))
        name = self._get(element, "name", "")
        tags = {"env", "param", "remap"} if element.tag == "node" else {"env"}
        children = list(self._children(element, tags))
        own = {self._get(e, "name"): self._get(e, "value") for e in children if e.tag == "env"}
        if element.tag == "executable":
            words = shlex.split(self._get(element, "cmd"))
            process = Process(Path(words[0]).name, [*words, *extra])
        elif (package := self._get(element, "pkg")) != "mppi_dk":
            raise self._error(f"the package {package} needs a ROS install. Source one first.")
        else:
            namespace = _joined(self.namespace, self._get(element, "namespace", ""))
            remaps = [f"__ns:={namespace}"] * bool(namespace) + [f"__node:={name}"] * bool(name)
            parameters = dict(self.parameters)
            for child in children:
                if child.tag == "param":
                    parameters |= self._parameter(child)
                elif child.tag == "remap":
                    remaps.append(f"{self._get(child, 'from')}:={self._get(child, 'to')}")
            process = node_process(self._get(element, "exec"), parameters, *remaps)
            process.command[3:3] = extra
        required = self._get(element, "on_exit", own.get("ON_EXIT", "")) == "shutdown"
        return replace(
            process,
            name=name or process.name,
            required=required,
            environment=self.environment | own,
        )

    def _parameter(self, element: Element) -> dict[str, Any]:
        """Its value is YAML, unless its type is `str`."""
        name = self._get(element, "name")
        text = self._get(element, "value")
        if element.get("type") == "str" or not text:
            return {name: text}
        try:
            value = YAML(typ="safe", pure=True).load(text)
        except YAMLError:
            raise self._error(f"the parameter {name} is not valid YAML: {text!r}") from None
        if isinstance(value, list) and len(set(map(type, value))) > 1:
            raise self._error(
                f"the parameter {name} mixes types in {text}, which ROS's launch refuses. "
                "If one number has a decimal point, give all of them one."
            )
        return {name: value}

    def _get(self, element: Element, name: str, default: str | None = None) -> str:
        if (text := element.get(name, default)) is None:
            raise self._error(f"<{element.tag}> needs the attribute {name}")
        # Innermost substitutions first. Results wait behind marks, so they are never parsed.
        results: list[str] = []

        def filled(words: str) -> str:
            return re.sub(r"\0(\d+)\0", lambda mark: results[int(mark[1])], words)

        while found := re.search(r"\$\(([^()]*)\)", text):
            try:
                words = shlex.split(found[1]) or [""]
            except ValueError:
                break
            results.append(self._substitute(*map(filled, words)))
            text = f"{text[: found.start()]}\0{len(results) - 1}\0{text[found.end() :]}"
        if "$(" in text:
            raise self._error(f"cannot read the substitution in {element.get(name)!r}. {_REMEDY}")
        return filled(text)

    def _substitute(self, kind: str, *words: str) -> str:
        known: dict[str, Callable[..., object]] = {
            "var": lambda name, *default: (
                self.variables.get(name, *default) if default else self.variables[name]
            ),
            "env": lambda name, *default: (
                os.environ.get(name, *default) if default else os.environ[name]
            ),
            "dirname": lambda: self.path.resolve().parent,
            "find-pkg-share": lambda package: {"mppi_dk": shipped("launch").parent}[package],
            "equals": lambda left, right: left == right,
            "not": lambda value: not self._truth(value),
            "and": lambda left, right: self._truth(left) and self._truth(right),
            "or": lambda left, right: self._truth(left) or self._truth(right),
        }
        try:
            value = known[kind](*words)
        except (KeyError, TypeError):
            cause = "has no value" if kind in known else f"is not supported. {_REMEDY}"
            raise self._error(f"$({' '.join([kind, *words])}) {cause}") from None
        return str(value).lower() if isinstance(value, bool) else str(value)

    def _truth(self, text: str) -> bool:
        if text.lower() not in ("true", "1", "false", "0"):
            raise self._error(f"expected true or false, got {text!r}")
        return text.lower() in ("true", "1")

    def _error(self, message: str) -> LaunchError:
        return LaunchError(f"{self.path.name}: {message}")


def _joined(outer: str, inner: str) -> str:
    joined = (inner if inner.startswith("/") else f"{outer}/{inner}").rstrip("/")
    if not re.fullmatch(r"(/[A-Za-z_]\w*)*", joined, re.ASCII):
        raise LaunchError(f"{inner!r} is not a valid namespace. Use letters, digits and _.")
    return joined


def _parse(path: Path) -> Element:
    try:
        root = ElementTree.parse(path).getroot()
    except OSError as error:
        raise LaunchError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except ElementTree.ParseError as error:
        raise LaunchError(f"{path}: not an XML launch file ({error}). {_REMEDY}") from None
    if root.tag != "launch":
        raise LaunchError(f"{path}: a launch file starts with <launch>, not <{root.tag}>.")
    return root
