"""Compiling emitted functions with Numba, and caching them on disk."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, sigutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, register_jitable

from mppi_dk.kernel.cache import CheckedCache
from mppi_dk.kernel.emitting import Memory, constant
from mppi_dk.kernel.lanes import FLOAT, INDEX, Index

T = TypeVar("T")

_sources: dict[str, str] = {}
"""The IR of each function, by its symbol."""

_natives: dict[Any, tuple[Any, ...]] = {}
"""The signature of each `native` function that is still to be compiled."""
_compiling = threading.Lock()


class Function:
    """A function being written. It takes float32 arrays, and then integers."""

    def __init__(self, arrays: int, integers: int) -> None:
        kinds = [FLOAT.as_pointer()] * arrays + [INDEX] * integers
        self._module = ir.Module()
        function = ir.Function(self._module, ir.FunctionType(ir.VoidType(), kinds), "emitted")
        entry = function.append_basic_block()
        body = function.append_basic_block()
        ir.IRBuilder(entry).branch(body)
        self.builder = ir.IRBuilder(body)
        self._arrays = function.args[:arrays]
        self.integers = [Index(self.builder, value) for value in function.args[arrays:]]

    def array(self, number: int, *shape: int, wide: bool = True) -> Memory:
        return Memory(self._arrays[number], constant(self.builder, 0), shape, wide)

    def finish(self) -> str:
        """End the function, and give its IR."""
        self.builder.ret_void()
        return str(self._module)


def target() -> tuple[str, str, str]:
    """The triple, processor and features that Numba compiles for."""
    return tuple(cpu_target.target_context.codegen().magic_tuple())


def has_wide_registers() -> bool:
    return "+avx512f" in target()[2]


def compiled(source: str) -> Callable[..., None]:
    """The function with this IR. It releases the GIL, and compiles when it is first called."""
    symbol = _symbol(source)
    _sources[symbol] = source.replace('@"emitted"', f'@"{symbol}"')

    def run(*arguments: Any) -> None:
        _call(symbol, arguments)

    return cached(run, source)


def cached(function: Callable[..., T], identity: str, reorder: bool = False) -> Callable[..., T]:
    """A function under Numba, which must always be called with the same types.

    Each `identity` has an entry of its own in the cache, for each processor. If it may `reorder`
    its sums, they run on SIMD lanes.
    """
    function.__qualname__ = _symbol(identity)
    freedoms = {"reassoc", "contract"} if reorder else False
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", fastmath=freedoms)
    with suppress(RuntimeError):  # No folder for the cache can be written.
        dispatcher._cache = CheckedCache(function)
    return dispatcher  # type: ignore[no-any-return]


def native(
    arguments: str, *records: np.dtype[Any]
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """A decorator: `cached`, for arguments of these types alone, in Numba's notation.

    `f8[:]` stands for a contiguous array. A structured array of each of the `records` follows.
    `compile_natives` compiles it ahead of its first call.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        result = cached(function, f"{function.__module__}.{function.__qualname__}")
        plain, _ = sigutils.normalize_signature(f"({arguments.replace(':]', '::1]')},)")
        _natives[result] = (*plain, *(numba.from_dtype(record)[::1] for record in records))
        return result

    return decorate


def helper(function: Callable[..., T]) -> Callable[..., T]:
    """A decorator for a plain function that `native` ones call too."""
    return register_jitable(error_model="numpy")(function)  # type: ignore[no-any-return]


def compile_natives() -> None:
    with _compiling:
        while _natives:
            function, signature = _natives.popitem()
            function.compile(signature)
            function.disable_compile()


def _symbol(identity: str) -> str:
    return "kernel_" + hashlib.sha256(f"{target()}{identity}".encode()).hexdigest()[:32]


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _call(typing: Any, symbol: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        module = binding.parse_assembly(_sources[symbol.literal_value])
        module.triple = builder.module.triple
        module.data_layout = builder.module.data_layout
        context.active_code_library.add_llvm_module(module)
        passed = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(ir.Function(builder.module, kind, symbol.literal_value), passed)

    return types.void(symbol, arguments), generate
