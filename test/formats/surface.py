"""List what programs may rely on, a line each: `python test/formats/surface.py surface.txt`.

It makes each node to see its parameters and topics, so run it under `.ci/offline`.
"""

import importlib
import inspect
import pkgutil
import socket
import sys
import typing
from enum import EnumMeta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch
from xml.etree import ElementTree

import typer.main
from pydantic import BaseModel

import mppi_dk
from mppi_dk.cli import make_app
from mppi_dk.files import shipped
from mppi_dk.plants import PLANTS

DOCUMENTED = [
    "mppi_dk.cli:main",
    "mppi_dk.experiments.measures:measure",
    "mppi_dk.experiments.reproduce:reproduce",
    "mppi_dk.go1.robot:RobotSimulation",
    "mppi_dk.mppi.closed_loop:run_closed_loop",
    "mppi_dk.plants:PLANTS",
    "mppi_dk.task:with_overrides",
]
"""What the manual and the examples use besides the packages' `__all__`."""


def arguments(value):
    """As in `(state, applied=, *, resume=)`, where `=` marks a default. Nothing if not callable."""
    if isinstance(value, EnumMeta):
        return ""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return ""
    words = []
    for each in parameters:
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + each.name + "=" * (each.default is not each.empty))
    return f"({', '.join(words)})"


def names():
    packages = pkgutil.walk_packages(mppi_dk.__path__, "mppi_dk.")
    paths = DOCUMENTED + [
        f"{package}:{name}"
        for package in ["mppi_dk", *(each.name for each in packages if each.ispkg)]
        for name in getattr(importlib.import_module(package), "__all__", ())
    ]
    arithmetic = importlib.import_module("mppi_dk.arithmetic")
    for name, value in inspect.getmembers(arithmetic, callable):
        if name[0] != "_" and value.__module__ == arithmetic.__name__:
            paths.append(f"mppi_dk.arithmetic:{name}")
    seen = set()
    for path in paths:
        value = pkgutil.resolve_name(path)
        yield f"name {path}{arguments(value)}"
        if inspect.isclass(value) and value not in seen:
            seen.add(value)
            ours = [each for each in value.__mro__ if each.__module__.startswith("mppi_dk")]
            for name in {name for each in ours for name in vars(each) if name[0] != "_"}:
                if hasattr(value, name) and not hasattr(BaseModel, name):
                    yield f"name {path}.{name}{arguments(getattr(value, name))}"


def commands():
    for name, command in typer.main.get_command(make_app()).commands.items():
        for parameter in command.params:
            for flag in parameter.opts + parameter.secondary_opts:
                yield f"command {name} {flag}"


def keys(annotation, prefix):
    if typing.get_args(annotation):
        for inner in typing.get_args(annotation):
            yield from keys(inner, prefix)
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"key {prefix}{name}"
            yield from keys(field.annotation, f"{prefix}{name}.")


def tasks():
    yield from (f"task {path.stem}" for path in shipped("config").glob("*.yaml"))
    yield from keys(mppi_dk.Task, "")
    for name, plant in PLANTS.items():
        yield from keys(plant, f"simulator.parameters[{name}].")


def launch_arguments():
    for path in shipped("launch").glob("*.launch.xml"):
        for argument in ElementTree.parse(path).findall("arg"):
            yield f"launch {path.name} {argument.get('name')}"


def interface(name, **parameters):
    """A node's parameters, topics and services, once it is made with these parameters."""
    import rclpy

    module = importlib.import_module(f"mppi_dk.ros.nodes.{name}")
    rules = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
    rclpy.init(args=["--ros-args", *rules])
    with patch.object(module, "spin") as spin:
        module.main()
    node = spin.call_args.args[0]()
    lines = [f"parameter {name} {key}" for key in node.get_parameters_by_prefix("")]
    for verb, ends in ("publishes", node.publishers), ("reads", node.subscriptions):
        lines += [f"topic {name} {verb} {end.topic_name} {end.msg_type.__name__}" for end in ends]
    for end in node.services:
        if not end.srv_type.__module__.startswith(("rcl_interfaces", "type_description")):
            lines.append(f"service {name} {end.srv_name} {end.srv_type.__name__}")
    node.close()
    node.destroy_node()
    rclpy.shutdown()
    return lines


def nodes():
    from mppi_dk.ros import nodes

    for found in pkgutil.iter_modules(nodes.__path__):
        module = importlib.import_module(f"{nodes.__name__}.{found.name}")
        yield f"name {module.__name__}:main{arguments(module.main)}"
        for key in getattr(getattr(module, "Parameters", None), "model_fields", ()):
            yield f"parameter {found.name} {key}"
    for task in "go1", "go1-paper", "pendulum":
        for name in "state_estimator", "controller", "explorer", "trainer", "simulator":
            yield from interface(name, task=task)
    yield from interface("gazebo_harmonic", task="pendulum", world="pendulum")
    with TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as robot:
        yield from interface("recorder", task="go1", out=f"{folder}/bag")
        robot.bind(("127.0.0.1", 0))
        port = robot.getsockname()[1]
        yield from interface("go1_bridge", robot_ip="127.0.0.1", robot_port=port)
    yield from interface("go1_emulator", port=port, clock=True)


if __name__ == "__main__":
    parts = names, commands, tasks, launch_arguments, nodes
    lines = [line for part in parts for line in sorted(set(part()))]
    Path(sys.argv[1]).write_text("".join(f"{line}\n" for line in lines))
