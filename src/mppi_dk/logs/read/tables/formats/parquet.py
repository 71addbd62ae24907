"""Parquet files. Only the columns that are wanted are read."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from mppi_dk.logs.read.tables.sheet import BATCH, Batches, Raw, Sheet, check_size, raw
from mppi_dk.signals.findings import Findings

Place = tuple[str | int, ...]
"""A column's name, and then the fields and indices that lead to a value inside it."""


def sheets(path: Path) -> list[Sheet]:
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        about = file.metadata
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        check_size(sum(group.total_byte_size for group in groups))
        # Repeated values take no room in the file, so the values are counted too.
        counts = (g.column(index).num_values for g in groups for index in range(g.num_columns))
        check_size(8 * sum(counts))
        texts = [leaf.path for leaf in file.schema if leaf.physical_type == "BYTE_ARRAY"]
        starts = (file.iter_batches(20, [group]) for group in range(len(groups)))
        first = next(chain.from_iterable(starts), None)
        places = [
            place
            for field in file.schema_arrow
            for place in _places((field.name,), field.type, first and first[field.name])
        ]

    def batches(wanted: Sequence[int], findings: Findings) -> Batches:
        names = list({places[index][0] for index in wanted})
        with pq.ParquetFile(path, read_dictionary=texts) as again:
            for group in range(len(groups)):  # A nested dictionary cannot span two of them.
                for batch in again.iter_batches(BATCH, [group], names, use_threads=False):
                    yield [_cells(batch, places[index]) for index in wanted]

    titles = ["".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in p)[1:] for p in places]
    return [Sheet(path.stem, titles, batches)]


def _places(place: Place, kind: Any, sample: Any) -> Iterator[Place]:
    import pyarrow as pa

    if pa.types.is_struct(kind):
        for field in kind:
            inner = sample and sample.field(field.name)
            yield from _places((*place, field.name), field.type, inner)
    elif "list" in type(kind).__name__.lower():
        size = max((len(each) for each in sample or () if each.is_valid), default=0)
        yield from ((*place, index) for index in range(min(size, 64)))
    else:
        yield place


def _cells(batch: Any, place: Place) -> Raw:
    import pyarrow as pa
    import pyarrow.compute as pc

    column = batch[place[0]]
    for step in place[1:]:
        if isinstance(step, str):
            column = pc.struct_field(column, step)
        else:
            short = pc.less_equal(pc.list_value_length(column), step)
            column = pc.list_element(pc.if_else(short, None, column), step)
    if pa.types.is_dictionary(column.type):  # One long text may stand for every row's.
        labels = [str(label)[:100].strip() for label in column.dictionary.to_pylist()]
        return ["" if index is None else labels[index] for index in column.indices.to_pylist()]
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.float64())
    return raw(column.to_numpy(zero_copy_only=False))
