"""Reading SDF files, and the models that they include."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

from mppi_dk.errors import TaskError
from mppi_dk.files import decode

MAX_BYTES = 16 * 2**20
MAX_INCLUDES = 1000
"""For each model of a world. Files that include each other would never end."""


def parse(path: Path) -> Element:
    """A prefix, as in `gz:expressed_in`, stays part of its name.

    Gazebo knows such names only as they are spelt, and its own files do not declare the prefixes.
    """
    parser, builder = expat.ParserCreate(), TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        if path.stat().st_size > MAX_BYTES:
            raise TaskError(f"{path}: a world has at most {MAX_BYTES >> 20} MiB. Is it one?")
        parser.Parse(decode(path.read_bytes()).strip(), True)
    except (OSError, expat.ExpatError, LookupError, ValueError) as error:
        raise TaskError(f"{path}: cannot be read as SDF ({error}). Correct it.") from None
    return builder.close()


def search_path(world: Path) -> list[Path]:
    """The folders in which the files that a world names are looked for."""
    listed = os.environ.get("GZ_SIM_RESOURCE_PATH", "").split(os.pathsep)
    return [folder.absolute() for folder in (world.parent, *map(Path, filter(None, listed)))]


def models(root: Element, path: Path) -> Iterator[Element]:
    """A world's models, each with the content of the local files that it includes."""
    for model in root.iterfind("world/*"):
        if model.tag not in ("model", "include"):
            continue
        pending = [(each, path.parent) for each in model.iter("include")]
        for include, folder in pending:
            if len(pending) > MAX_INCLUDES:
                raise TaskError(f"{path}: a model includes itself, or over {MAX_INCLUDES} files.")
            name = text(include, "name")
            if file := _locate(text(include, "uri"), [folder, *search_path(path)]):
                content = parse(file)
                content = next(content.iter("model"), content)  # A URDF file has a <robot>.
                pending += [(each, file.parent) for each in content.iter("include")]
                include.extend(content)
                name = name or content.get("name", "")
            include.set("name", name)
        yield model


def _locate(uri: str, folders: list[Path]) -> Path | None:
    for folder in folders:
        place = folder / uri.split("://")[-1]
        if os.path.isfile(config := place / "model.config"):
            place /= _newest(config)
        for file in place, place / "model.sdf":
            if os.path.isfile(file):
                return file
    return None


def _newest(config: Path) -> str:
    """A model may come in several versions of SDF, and Gazebo loads the newest."""
    files = {
        tuple(map(int, re.findall(r"\d{1,9}", each.get("version", "")))): (each.text or "").strip()
        for each in parse(config).iterfind("sdf")
    }
    return files[max(files)] if files else ""


def system_of(plugin: Element) -> str:
    """As in `DiffDrive`, under Gazebo's present name or its former one. Empty if not stock."""
    family, _, name = plugin.get("name", "").rpartition("::")
    return name if family in ("gz::sim::systems", "ignition::gazebo::systems") else ""


def systems(model: Element, *names: str) -> list[Element]:
    return [plugin for plugin in model.iter("plugin") if system_of(plugin) in names]


def child(parent: Element, name: str, **attributes: str) -> Element:
    """The first of that name. If there is none, one with these attributes is added."""
    found = parent.find(name)
    return SubElement(parent, name, attributes) if found is None else found


def text(parent: Element, name: str) -> str:
    """That of the first element on a path of names. A name matches under any prefix."""
    found = [parent]
    for part in name.split("/"):
        found = [each for one in found for each in one if each.tag.rpartition(":")[2] == part]
    return (found[0].text or "").strip() if found else ""


def texts(parent: Element, *names: str) -> list[str]:
    return [(each.text or "").strip() for name in names for each in parent.iterfind(name)]


def number(parent: Element, name: str, default: float, path: Path) -> float:
    written = text(parent, name)
    try:
        value = float(written or default)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise TaskError(f"{path}: <{name}> holds {written!r}. Make it a number.")
    return value
