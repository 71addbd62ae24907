"""The primitives of `mppi_dk.kernel.arithmetic` on torch tensors. None waits for the device."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from mppi_dk.arrays import Array
from mppi_dk.kernel import arithmetic
from mppi_dk.kernel.arithmetic import Value


@dataclass(frozen=True)
class Mirrored:
    """A table on both sides. Single entries come from the host, so branches need no wait."""

    host: Array
    device: Tensor

    def view(self, offset: int, shape: tuple[int, ...]) -> Any:
        part = slice(offset, offset + math.prod(shape))
        return Mirrored(self.host[part].reshape(shape), self.device[part].view(shape))[()]

    def __len__(self) -> int:
        return len(self.host)

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        part = self.host[key]
        return Mirrored(part, self.device[key]) if part.ndim else float(part)


def like(tensor: Tensor, value: Value) -> Tensor:
    """A number as a tensor of the same shape; a tensor as it is."""
    return value if isinstance(value, Tensor) else torch.full_like(tensor, float(value))


for primitive in (arithmetic.sin, arithmetic.cos, arithmetic.sqrt, arithmetic.exp, arithmetic.log):
    primitive.register(Tensor, getattr(torch, primitive.__name__))  # type: ignore[attr-defined]
arithmetic.rint.register(Tensor, torch.round)
arithmetic.where.register(Tensor, torch.where)
arithmetic.atan2.register(Tensor, lambda y, x: torch.atan2(y, like(y, x)))


@arithmetic.product.register
def _product(matrix: Mirrored, vector: Sequence[Value]) -> list[Value]:
    some = next(value for value in vector if isinstance(value, Tensor))
    return list(matrix.device.T @ torch.stack([like(some, value) for value in vector]))


@arithmetic.lookup.register
def _lookup(table: Mirrored, index: Tensor) -> Value:
    return table.device[index.nan_to_num().clamp(0, len(table) - 1).round().long()]


@arithmetic.least.register
def _least(rows: Mirrored, count: float, measure: Callable[[Tensor], Tensor]) -> Value:
    return measure(rows.device[: max(int(count), 1)].T[:, :, None]).amin(0)


@arithmetic.best.register
def _best(rows: Mirrored, count: float, measure: Callable[[Tensor], list[Tensor]]) -> list[Value]:
    used = rows.device[: max(int(count), 1)].T[:, :, None]
    measured = torch.stack(torch.broadcast_tensors(*measure(used)))
    return list(measured.take_along_dim(measured[:1].argmin(1, keepdim=True), 1)[:, 0])
