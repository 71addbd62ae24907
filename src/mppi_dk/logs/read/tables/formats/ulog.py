"""PX4's ULog files."""

import io
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

from mppi_dk.errors import LogError
from mppi_dk.logs.read.tables.sheet import Sheet, sheet_of

MAX_FIELDS = 2**16
"""No message is longer in bytes, but formats that nest can describe one."""


def sheets(path: Path) -> list[Sheet]:
    """One for each topic."""
    from pyulog import ULog

    with redirect_stdout(io.StringIO()):  # It prints what is damaged.
        _check_formats(ULog(str(path), parse_header_only=True).message_formats)
        log = ULog(str(path))
    found = []
    for topic in log.data_list:
        data = {"timestamp_us" if k == "timestamp" else k: v for k, v in topic.data.items()}
        found.append(sheet_of(topic.name + f"_{topic.multi_id}" * bool(topic.multi_id), data))
    if not found:
        raise LogError("holds no messages. Check that the recording ran.")
    return found


def _check_formats(formats: Mapping[str, Any]) -> None:
    @cache
    def fields(name: str) -> int:
        parts = formats[name].fields if name in formats else ()
        return sum(max(count, 1) * fields(kind) for kind, count, _ in parts) or 1

    if max(map(fields, formats), default=0) > MAX_FIELDS:
        raise LogError(f"describes a message of over {MAX_FIELDS:,} fields, so it is damaged.")
