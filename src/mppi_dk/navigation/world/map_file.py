"""Reads a map as Nav2's map saver writes it: a YAML file that names an image."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from mppi_dk.arrays import Array, Mask
from mppi_dk.errors import InputError
from mppi_dk.files import decode
from mppi_dk.navigation.world.grid import Grid
from mppi_dk.task.settings import explain

MAX_BYTES, MAX_PIXELS = 2**16, 2**26
UNKNOWN = -1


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
            shades, opaque = _pixels(image)
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"{path}: its image cannot be read ({error}).") from None
    cells = _occupancies(described).astype(np.int8)[shades]
    if described.mode != "raw":
        cells[~opaque] = UNKNOWN
    return Grid.checked(cells[::-1], described.resolution, described.origin, None)


def _pixels(image: Image.Image) -> tuple[NDArray[np.uint8], Mask]:
    """Each one's shade of grey, from 0 to 255, and whether it is opaque."""
    if image.mode.startswith("I"):  # Pillow would clip 16 bits, and not scale them.
        deep = np.asarray(image)
        shades = np.round(deep.clip(0, 65535) / 257).astype(np.uint8)
        return shades, deep != image.info.get("transparency", -1)
    coloured = image.convert("RGBA")
    return np.asarray(coloured.convert("L")), np.asarray(coloured.getchannel("A")) == 255


def _occupancies(described: MapFile) -> Array:
    """The cell's value, (256,), for each shade."""
    shades = np.arange(256)
    if described.mode == "raw":
        return np.where(shades <= 100, shades, UNKNOWN)
    darkness = shades / 255 if described.negate else 1 - shades / 255
    thresholds = described.free_thresh, described.occupied_thresh
    scaled = np.interp(darkness, thresholds, (0, 100)).round()
    between = scaled if described.mode == "scale" else UNKNOWN
    return np.select([darkness <= thresholds[0], darkness >= thresholds[1]], [0, 100], between)
