"""The model file: safetensors, with the description as JSON in its metadata."""

import dataclasses
import hashlib
import json
import os
from pathlib import Path

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

from mppi_dk.arrays import Array
from mppi_dk.errors import ModelError
from mppi_dk.files import write_file
from mppi_dk.koopman.description import Description
from mppi_dk.koopman.model import Model

FORMAT = "mppi-dk"
FORMAT_VERSION = 3
"""Each version only adds to the one before, so one reader takes all."""
MAX_BYTES = 128 * 2**20


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the model. A file there that this process did not write is kept as `NAME.~1~`."""
    if not (isinstance(model, Model) and isinstance(path, str | os.PathLike)):
        given = " and ".join(type(each).__name__ for each in (model, path))
        raise ModelError(f"expected a model and then a path, got {given}")
    write_file(Path(path), to_bytes(model))


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a file that `mppi-dk train` or `save_model` wrote."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"expected the path of a model file, got {type(path).__name__}")
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise ModelError(f"{path}: a model has at most {MAX_BYTES >> 20} MiB. Is it one?")
            data = file.read(MAX_BYTES)
    except OSError as error:
        raise ModelError(
            f"{path}: cannot be read ({error.strerror}). Check the path, or run `mppi-dk train`."
        ) from None
    return from_bytes(data, str(path))


def to_bytes(model: Model) -> bytes:
    tensors = _tensors(model)
    texts = {"description": model.description.model_dump_json()}
    if model.arx:
        tensors |= {f"arx.{name}": tensor for name, tensor in _tensors(model.arx).items()}
        texts["arx"] = model.arx.description.model_dump_json()
    metadata = {"format": FORMAT, "format_version": str(FORMAT_VERSION), **texts}
    return safetensors.numpy.save(tensors, metadata | {"sha256": _checksum(texts, tensors)})


def _tensors(model: Model) -> dict[str, Array]:
    fields = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    for index, (weights, biases) in enumerate(model.layers):
        fields |= {f"layers.{index}.weights": weights, f"layers.{index}.biases": biases}
    return {
        name: np.ascontiguousarray(value)
        for name, value in fields.items()
        if isinstance(value, np.ndarray)
    }


def from_bytes(data: bytes, source: str = "the model") -> Model:
    """The model in a file's bytes. `source` names them in errors."""
    metadata = _metadata(data)
    if metadata.get("format") != FORMAT:
        raise ModelError(
            f"{source}: not an MPPI-DK model, or damaged at its start. "
            "Make one with `mppi-dk train`."
        )
    readable = [str(each + 1) for each in range(FORMAT_VERSION)]
    if (version := metadata.get("format_version")) not in readable:
        raise ModelError(
            f"{source}: has format version {version}, and this MPPI-DK reads up to "
            f"{FORMAT_VERSION}. Upgrade MPPI-DK."
        )
    try:
        tensors = safetensors.numpy.load(data)
        if _checksum(metadata, tensors) != metadata["sha256"]:
            raise ValueError("its checksum does not match")
        nested = [name for name in tensors if name.startswith("arx.")]
        of_arx = {name.removeprefix("arx."): tensors.pop(name) for name in nested}
        arx = _assemble(metadata["arx"], of_arx) if nested else None
        return _assemble(metadata["description"], tensors, arx)
    except (SafetensorError, LookupError, TypeError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise ModelError(f"{source}: damaged ({cause}). Copy it again, or train again.") from None


def _assemble(text: str, tensors: dict[str, Array], arx: Model | None = None) -> Model:
    description = Description.model_validate_json(text)
    if not all(np.isfinite(tensor).all() for tensor in tensors.values()):
        raise ValueError("it holds NaN or infinity")
    count = sum(name.endswith(".weights") for name in tensors)
    layers = tuple(
        (tensors.pop(f"layers.{index}.weights"), tensors.pop(f"layers.{index}.biases"))
        for index in range(count)
    )
    model = Model(description, layers=layers, arx=arx, **tensors)
    model.predict([description.goal], [model.layout.rest])  # Fails if the shapes disagree.
    return model


def _metadata(data: bytes) -> dict[str, str]:
    """safetensors gives metadata only for a path. The format: a length, then that much JSON."""
    try:
        return dict(json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])["__metadata__"])
    except (KeyError, TypeError, ValueError, RecursionError):
        return {}


def _checksum(texts: dict[str, str], tensors: dict[str, Array]) -> str:
    digest = hashlib.sha256((texts["description"] + texts.get("arx", "")).encode())
    for name, tensor in sorted(tensors.items()):
        digest.update(f"{name}{tensor.dtype}{tensor.shape}".encode() + tensor.tobytes())
    return digest.hexdigest()
