"""Reads a map as Nav2's map saver writes it: a YAML file that names an image."""

from pathlib import Path

import numpy as np
from PIL import Image
from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from mppi_dk.errors import InputError
from mppi_dk.files import decode
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.task.settings import explain

MAX_BYTES, MAX_PIXELS = 2**16, 2**26


class MapFile(BaseModel):
    image: Path
    resolution: float
    origin: tuple[float, float, float]
    negate: bool = False
    occupied_thresh: float = 0.65
    free_thresh: float = 0.196
    mode: str = "trinary"


def read_map(path: Path) -> Grid:
    try:
        with path.open("rb") as file:
            text = decode(file.read(MAX_BYTES))
        described = MapFile.model_validate(YAML(typ="safe", pure=True).load(text))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except (YAMLError, ValueError, RecursionError) as error:
        cause = explain(error) if isinstance(error, ValidationError) else "it is not YAML"
        raise InputError(f"{path}: {cause}. Give the YAML file that the map saver wrote.") from None
    try:
        with Image.open(path.parent / described.image) as image:
            if image.width * image.height > MAX_PIXELS:
                raise InputError(f"{path}: a map has at most {MAX_PIXELS:,} cells. Crop it.")
            shades = np.asarray(image.convert("L"))[::-1]
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"{path}: its image cannot be read ({error}).") from None
    levels = np.arange(256)
    darkness = levels / 255 if described.negate else 1 - levels / 255
    known = [darkness > described.occupied_thresh, darkness < described.free_thresh]
    values = np.select(known, [100, 0], 0 if described.mode == "scale" else -1)
    if described.mode == "raw":
        values = np.where(levels <= 100, levels, -1)
    return Grid.checked(
        values.astype(np.int8)[shades], described.resolution, described.origin, None
    )
