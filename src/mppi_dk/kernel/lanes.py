"""Values that stand for a block of samples. Arithmetic on them writes LLVM vector instructions.

The IR names no processor: LLVM lowers a `<16 x float>` to AVX-512, AVX2, SSE or NEON.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from llvmlite import ir

from mppi_dk.kernel import BLOCK

FLOAT, WORD, INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(64)
FLOATS, WORDS = ir.VectorType(FLOAT, BLOCK), ir.VectorType(WORD, BLOCK)

Operator = Callable[[Any, Any], Any]


def _operator(instruction: str, reflected: bool = False, **options: Any) -> Operator:
    def apply(self: "Symbol", other: Any) -> Any:
        operands = self.value, self.like(other).value
        emit = getattr(self.builder, instruction)
        return self.new(emit(*(operands[::-1] if reflected else operands), **options))

    return apply


def _fused(instruction: str, reflected: bool = False) -> Operator:
    """Only fusing multiply and add is allowed, so NaN and infinity keep their meaning."""
    return _operator(instruction, reflected, flags=["contract"])


def _comparison(relation: str) -> Operator:
    def apply(self: "Lanes", other: Any) -> "Mask":
        compare = self.builder.fcmp_unordered if relation == "!=" else self.builder.fcmp_ordered
        return Mask(self.builder, compare(relation, self.value, self.like(other).value))

    return apply


class Symbol:
    """A value in the function that a builder is writing."""

    __array_ufunc__ = None  # NumPy's scalars then defer to our operators.

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self.value = value

    def __bool__(self) -> bool:
        raise TypeError("a value stands for many samples: use `where` in place of `if`")

    def new(self, value: ir.Value) -> Any:
        return type(self)(self.builder, value)

    def like(self, other: Any) -> Any:
        """A number or a symbol as a symbol of this kind."""
        return other if isinstance(other, Symbol) else self.new(ir.Constant(self.value.type, other))

    def shared(self) -> ir.Value:
        """The first lane, where all hold the same."""
        return self.builder.extract_element(self.value, ir.Constant(WORD, 0))

    def call(self, intrinsic: str) -> Any:
        kind = self.value.type
        name = f"llvm.{intrinsic}.v{BLOCK}f32"
        function = self.builder.module.globals.get(name) or ir.Function(
            self.builder.module, ir.FunctionType(kind, [kind]), name
        )
        return self.new(self.builder.call(function, [self.value]))


class Index(Symbol):
    """An unsigned integer that all lanes share."""

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("mul")
    __floordiv__ = _operator("udiv")
    __mod__ = _operator("urem")

    def words(self) -> "Words":
        return Words(self.builder, splat(self.builder, self.builder.trunc(self.value, WORD)))


class Words(Symbol):
    """Unsigned 32-bit integers that wrap."""

    __add__ = _operator("add")
    __sub__ = _operator("sub")
    __and__ = _operator("and_")
    __rshift__ = _operator("lshr")
    __lshift__ = _operator("shl")

    def like(self, other: Any) -> Any:
        return super().like(other if isinstance(other, Symbol) else [other] * BLOCK)

    def real(self) -> "Lanes":
        return Lanes(self.builder, self.builder.sitofp(self.value, FLOATS))

    def as_floats(self) -> "Lanes":
        return Lanes(self.builder, self.builder.bitcast(self.value, FLOATS))


class Lanes(Symbol):
    """One float32 for each sample of a block."""

    __radd__ = _fused("fadd", reflected=True)
    __sub__ = _fused("fsub")
    __rsub__ = _fused("fsub", reflected=True)
    __add__ = _fused("fadd")
    __mul__ = __rmul__ = _fused("fmul")
    __rtruediv__ = _fused("fdiv", reflected=True)
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    __eq__ = _comparison("==")
    __ne__ = _comparison("!=")

    def like(self, other: Any) -> Any:
        return lanes(self.builder, other)

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other) if isinstance(other, Real) else _fused("fdiv")(self, other)

    def __neg__(self) -> Any:
        return self.new(self.builder.fneg(self.value))

    def __pos__(self) -> "Lanes":
        return self

    def __abs__(self) -> Any:
        return self.call("fabs")

    def __pow__(self, exponent: float) -> Any:
        if not isinstance(exponent, Real) or exponent * 2 != int(exponent * 2):
            raise TypeError("only whole and half powers compile: use `exp` and `log` for others")
        if exponent < 0:
            return 1.0 / self**-exponent
        result = self.call("sqrt") if exponent % 1 else self.like(1.0)
        for _ in range(int(exponent)):
            result = result * self
        return result

    def as_words(self) -> Words:
        return Words(self.builder, self.builder.bitcast(self.value, WORDS))

    def across(self, join: Operator) -> "Lanes":
        """All lanes joined, as by a sum or a minimum, in every lane."""
        result = self
        for level in range(BLOCK.bit_length() - 1):
            partners = ir.Constant(WORDS, [lane ^ (1 << level) for lane in range(BLOCK)])
            swapped = self.builder.shuffle_vector(result.value, result.value, partners)
            result = join(result, self.new(swapped))
        return result


class Mask(Symbol):
    """One truth for each sample. In arithmetic it counts as 0 or 1."""

    __and__ = _operator("and_")
    __or__ = _operator("or_")

    def __invert__(self) -> Any:
        return self.new(self.builder.not_(self.value))

    def __mul__(self, other: Any) -> Any:
        return lanes(self.builder, self) * other

    def __add__(self, other: Any) -> Any:
        return lanes(self.builder, self) + other

    __rmul__ = __mul__
    __radd__ = __add__

    def select(self, chosen: Any, otherwise: Any) -> Lanes:
        options = (lanes(self.builder, each).value for each in (chosen, otherwise))
        return Lanes(self.builder, self.builder.select(self.value, *options))


def lanes(builder: ir.IRBuilder, value: Any) -> Lanes:
    """A number or a mask as lanes."""
    if isinstance(value, Lanes):
        return value
    if isinstance(value, Mask):
        return value.select(1.0, 0.0)
    return Lanes(builder, splat(builder, ir.Constant(FLOAT, float(np.float32(value)))))


def lane_numbers(builder: ir.IRBuilder) -> Words:
    return Words(builder, ir.Constant(WORDS, list(range(BLOCK))))


def splat(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    """The scalar in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, BLOCK), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.Constant(WORD, 0))
    return builder.shuffle_vector(first, empty, ir.Constant(WORDS, None))
