"""Memory, loops and branches for the code that `Lanes` write."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir

from mppi_dk.kernel.arithmetic import Value
from mppi_dk.kernel.lanes import FLOAT, FLOATS, INDEX, Index, Lanes, lanes, splat


class Memory:
    """A row-major table. An entry is one float that all lanes share, or if `wide`, lanes.

    A first axis whose length is known only at run time is given as 0.
    """

    def __init__(self, pointer: ir.Value, start: Index, shape: Sequence[int], wide: bool) -> None:
        self.builder = start.builder
        self._pointer = pointer
        self._start = start
        self.shape = tuple(shape)
        self._wide = wide

    def view(self, offset: Index | int, shape: Sequence[int]) -> Any:
        """The table that starts `offset` entries in, or for an empty shape that entry."""
        part = Memory(self._pointer, self._start + offset, shape, self._wide)
        return part if shape else part._load()

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        indices = key if isinstance(key, tuple) else (key,)
        return self.view(self._offset(indices), self.shape[len(indices) :])

    def __setitem__(self, key: Any, value: Value) -> None:
        offset = self._offset(key if isinstance(key, tuple) else (key,))
        value = lanes(self.builder, value)
        self.builder.store(value.value if self._wide else value.shared(), self.address(offset), 4)

    def run(self, offset: Index) -> Lanes:
        """Of a flat table that is not `wide`, the entries from `offset` on, one in each lane."""
        pointer = self.builder.bitcast(self.address(offset), FLOATS.as_pointer())
        return Lanes(self.builder, self.builder.load(pointer, align=4))

    def address(self, offset: Index | int) -> ir.Value:
        kind = FLOATS if self._wide else FLOAT
        pointer = self.builder.bitcast(self._pointer, kind.as_pointer())
        return self.builder.gep(pointer, [(self._start + offset).value], inbounds=True)

    def _load(self) -> Lanes:
        value = self.builder.load(self.address(0), align=4)
        return Lanes(self.builder, value if self._wide else splat(self.builder, value))

    def _offset(self, indices: tuple[Any, ...]) -> Any:
        offset = 0
        for axis, index in enumerate(indices):
            if self.shape[axis] and not isinstance(index, Index):
                index = range(self.shape[axis])[index]
            offset = offset + index * math.prod(self.shape[axis + 1 :])
        return offset


def constant(builder: ir.IRBuilder, number: int) -> Index:
    return Index(builder, ir.Constant(INDEX, number))


def scratch(builder: ir.IRBuilder, length: int) -> Memory:
    """A table of lanes on the stack."""
    with builder.goto_block(builder.function.entry_basic_block):
        pointer = builder.alloca(FLOATS, length)
    return Memory(pointer, constant(builder, 0), [length], wide=True)


def loop(
    builder: ir.IRBuilder,
    count: Index | int,
    body: Callable[[Index, list[Lanes]], Sequence[Value] | None],
    carried: Sequence[Value] = (),
) -> list[Lanes]:
    """Write `for index in range(count): carried = body(index, carried)`."""
    zero = constant(builder, 0)
    firsts = [zero, *(lanes(builder, value) for value in carried)]
    before = builder.block
    test, inside, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    index, *values = phis = [first.new(builder.phi(first.value.type)) for first in firsts]
    builder.cbranch(builder.icmp_unsigned("<", index.value, zero.like(count).value), inside, after)
    builder.position_at_end(inside)
    nexts = [*(lanes(builder, value) for value in body(index, values) or ())]
    for phi, first, following in zip(phis, firsts, [index + 1, *nexts], strict=True):
        phi.value.add_incoming(first.value, before)
        phi.value.add_incoming(following.value, builder.block)
    builder.branch(test)
    builder.position_at_end(after)
    return values


def either(
    builder: ir.IRBuilder, condition: ir.Value, *options: Callable[[], Sequence[Value]]
) -> list[Lanes]:
    """Write `options[0]() if condition else options[1]()`."""
    ends = []
    with builder.if_else(condition) as arms:
        for arm, option in zip(arms, options, strict=True):
            with arm:
                ends.append([(lanes(builder, value).value, builder.block) for value in option()])
    merged = [builder.phi(FLOATS) for _ in ends[0]]
    for end in ends:
        for phi, incoming in zip(merged, end, strict=True):
            phi.add_incoming(*incoming)
    return [Lanes(builder, phi) for phi in merged]
