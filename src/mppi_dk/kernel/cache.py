"""The compile cache. An entry is used only if it is whole, and was made from the present code.

Numba's own trusts its files, and sees changes to the compiled function's file alone.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_COMPILER = f"{numba.__version__} {np.__version__} {sys.version}".encode()
_COMPILER += Path(__file__).with_name("jit.py").read_bytes()
_DIGEST_SIZE = hashlib.sha256().digest_size


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """Numba's choice of folder and its serialisation, with our files."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Entries(Path(self.cache_path), function)


class _Entries:
    """A file for each signature: a digest of the code and the result, and then the result.

    A write that fails, or that races with another, leaves a wrong digest, which counts as no entry.
    """

    def __init__(self, folder: Path, function: FunctionType) -> None:
        self._folder = folder
        self._function = function

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        digest = stored[:_DIGEST_SIZE]
        result = stored[_DIGEST_SIZE:]
        return pickle.loads(result) if digest == self._digest(key, result) else None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        result = dumps(data)
        with suppress(OSError):
            self._path(key).write_bytes(self._digest(key, result) + result)

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature = hashlib.sha256(repr(key[0]).encode()).hexdigest()[:8]
        name = f"{self._function.__qualname__}-{signature}.{sys.implementation.cache_tag}.nbc"
        return self._folder / name

    def _digest(self, key: tuple[Any, ...], result: bytes) -> bytes:
        code = repr([key, *_compiled_in(self._function, set())]).encode()
        return hashlib.sha256(_COMPILER + code + result).digest()


def _compiled_in(function: FunctionType, seen: set[FunctionType]) -> Iterator[object]:
    """The function's code, and the constants and functions of its package that it names."""
    seen.add(function)
    codes = list(_nested(function.__code__))
    for code in codes:
        constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
        yield code.co_code, code.co_names, code.co_varnames, constants
    yield function.__defaults__, function.__kwdefaults__
    package = _package(function.__module__)
    names = [name for code in codes for name in code.co_names]
    for value in _named(function.__globals__, names, package):
        value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType):
            if _package(value.__module__) == package and value not in seen:
                yield from _compiled_in(value, seen)
        elif isinstance(value, type):
            yield getattr(value, "_fields", ()), getattr(value, "__members__", ())
        elif isinstance(value, np.ndarray):
            yield value.dtype, value.tolist()
        elif not callable(value):
            yield value


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _named(scope: dict[str, Any], names: list[str], package: str) -> Iterator[Any]:
    """The values of these names, and of these attributes of the package's modules among them."""
    for name in filter(scope.__contains__, names):
        if not isinstance(value := scope[name], ModuleType):
            yield value
        elif _package(value.__name__) == package:
            yield from _named(vars(value), [each for each in names if each != name], package)


def _package(module: str) -> str:
    return module.partition(".")[0]
