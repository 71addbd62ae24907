"""Write settings.md from the settings classes: `python docs/make_settings.py`."""

import importlib
import inspect
import json
import typing
from pathlib import Path

from pydantic import BaseModel, TypeAdapter

from mppi_dk import Task
from mppi_dk.plants import PLANTS

INTRODUCTION = """# Settings

Every key of a [task file](tasks.md), with the default that holds where no file sets it. The shipped
tasks in [config/](../config) set their own. The [nodes' parameters](#the-node-controller) follow.
`docs/make_settings.py` writes this page from the code.
"""
NODES = ["controller", "explorer", "recorder", "trainer", "simulator", "gazebo"]
NODES += ["go1_bridge", "go1_emulator"]
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
KINDS = {"boolean": "true or false", "string": "text", "integer": "whole number"}


def group_in(annotation):
    """The settings class inside a type, and how its keys are written."""
    if inspect.isclass(annotation) and not typing.get_args(annotation):
        return (annotation, "") if issubclass(annotation, BaseModel) else None
    mark = {tuple: "[]", dict: ".NAME"}.get(typing.get_origin(annotation), "")
    found = next(filter(None, map(group_in, typing.get_args(annotation))), None)
    return found and (found[0], mark + found[1])


def describe(schema):
    if "anyOf" in schema:
        return " or ".join(dict.fromkeys(map(describe, schema["anyOf"])))
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    if "prefixItems" in schema:
        return f"{len(schema['prefixItems'])} numbers"
    if "items" in schema:
        return f"list of {describe(schema['items'])}"
    if "additionalProperties" in schema:
        return f"by name: {describe(schema['additionalProperties'])}"
    bounds = [f"{sign} {schema[key]:.15g}" for key, sign in BOUNDS.items() if key in schema]
    return " ".join([KINDS.get(schema["type"], schema["type"]), ", ".join(bounds)]).strip()


def section(title, group, prefix, skip=()):
    """A group's table, and then those of the groups inside it."""
    rows, inner = [], []
    for name, field in group.model_fields.items():
        if found := group_in(field.annotation):
            key = f"{prefix}{name}{found[1]}"
            off = " Unset, it is off." if field.default is None else ""
            about = f"{field.description or inspect.getdoc(found[0])}{off}"
            inner += section(f"`{key}`\n\n{about}", found[0], f"{key}.")
        elif name not in skip:
            kind = typing.Annotated[(field.annotation, *field.metadata, None)]
            default = "required" if field.is_required() else f"`{json.dumps(field.default)}`"
            text = " ".join((field.description or "").split()).replace("|", r"\|")
            rows.append(
                f"| `{name}` | {describe(TypeAdapter(kind).json_schema())} | {default} | {text} |"
            )
    table = ["| Key | Type | Default | Effect |", "|---|---|---|---|", *rows, ""] if rows else []
    return [f"## {title}\n", *table, *inner]


def page():
    lines = [INTRODUCTION, *section("Top level", Task, "")]
    for name, plant in PLANTS.items():
        title = f"`simulator.parameters` of `{name}`\n\n{inspect.getdoc(plant)}"
        lines += section(title, plant, "", skip=["dt"])
    for name in NODES:
        node = importlib.import_module(f"mppi_dk.ros.nodes.{name}")
        lines += section(f"The node `{name}`", node.Parameters, "")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("settings.md").write_text(page(), encoding="utf-8")
