import numpy as np
import pytest
from PIL import Image

from mppi_dk.navigation.world.map_file import read_map


@pytest.mark.parametrize(
    ("pixels", "mode", "cells"),
    [
        (np.uint8([[0, 255], [255, 255], [0, 0], [255, 254]]), "trinary", [100, 0, -1, -1]),
        (np.uint8([[0, 0, 0, 255], [255] * 4, [255, 255, 255, 0]]), "scale", [100, 0, -1]),
        (np.uint16([0, 65535, 2000, 32768]), "trinary", [100, 0, 100, -1]),
        (np.uint8([0, 255, 153]), "scale", [100, 0, 50]),
        (np.uint8([0, 40, 100, 101]), "raw", [0, 40, 100, -1]),
    ],
    ids=["grey with alpha", "colour with alpha", "16 bits", "scaled", "raw"],
)
def test_a_map_s_pixels_mean_what_they_do_to_nav2(tmp_path, pixels, mode, cells):
    Image.fromarray(pixels[None]).save(tmp_path / "map.png")
    (path := tmp_path / "map.yaml").write_text(
        "{image: map.png, resolution: 0.1, origin: [0, 0, 0], "
        f"free_thresh: 0.2, occupied_thresh: 0.6, mode: {mode}}}"
    )
    assert read_map(path).cells.tolist() == [cells]
