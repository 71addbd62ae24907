import dataclasses
import os

import numpy as np
import pytest
import safetensors.numpy
from hypothesis import given
from hypothesis import strategies as st

import mppi_dk
from mppi_dk.koopman import from_bytes, to_bytes


@pytest.fixture(scope="module")
def model(rough):
    return rough("go1", method="bilinear", input_map=True, input_lift=4)


def test_a_saved_model_is_the_same_model(model, tmp_path):
    mppi_dk.save_model(model, tmp_path / "new" / "go1.safetensors")
    loaded = mppi_dk.load_model(tmp_path / "new" / "go1.safetensors")
    states, inputs = np.ones((3, 6)), np.full((20, 3), 0.3)
    np.testing.assert_array_equal(loaded.predict(states, inputs), model.predict(states, inputs))
    assert loaded.layout == mppi_dk.load_task("go1").layout
    assert (
        safetensors.safe_open(tmp_path / "new" / "go1.safetensors", "np").metadata()[
            "format_version"
        ]
        == "3"
    )


def test_a_failed_write_keeps_the_old_file(model, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(mppi_dk.Error, match="No space left"):
        mppi_dk.save_model(model, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_damage_anywhere_is_noticed(model, place, cut):
    data = bytearray(to_bytes(model))
    index = int(place**4 * len(data))
    data[index] ^= 0x01
    with pytest.raises(mppi_dk.Error, match=r"damaged|format version"):
        from_bytes(bytes(data[:index] if cut else data))


@pytest.mark.parametrize(
    "content", [b"", b"dt: 0.05\n", b"\x80\x04N.", safetensors.numpy.save({"weight": np.ones(3)})]
)
def test_a_foreign_file_is_named(content, tmp_path):
    (tmp_path / "other.bin").write_bytes(content)
    with pytest.raises(mppi_dk.Error, match=r"other\.bin: not an MPPI-DK model"):
        mppi_dk.load_model(tmp_path / "other.bin")


def test_a_later_format_asks_for_an_upgrade(model):
    later = to_bytes(model).replace(b'"format_version":"3"', b'"format_version":"9"')
    with pytest.raises(mppi_dk.Error, match=r"format version 9.*Upgrade"):
        from_bytes(later)


@pytest.mark.parametrize("readout", [np.full((14, 3), np.nan), np.ones((2, 2))])
def test_weights_that_cannot_work_are_refused(model, readout):
    with pytest.raises(mppi_dk.Error, match="damaged"):
        from_bytes(to_bytes(dataclasses.replace(model, readout=readout)))


def test_a_missing_file_says_how_to_make_one(tmp_path):
    with pytest.raises(mppi_dk.Error, match="mppi-dk train"):
        mppi_dk.load_model(tmp_path / "absent")
