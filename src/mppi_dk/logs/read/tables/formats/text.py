"""The sheet in a CSV file, whatever program saved it, or in any other rows of text."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mppi_dk.errors import LogError
from mppi_dk.files import decode
from mppi_dk.logs.read.discovery import LFS_POINTER
from mppi_dk.logs.read.tables.formats.echo import echoed_titles
from mppi_dk.logs.read.tables.sheet import (
    BATCH,
    MAX_COLUMNS,
    Batches,
    Raw,
    Sheet,
    check_size,
    is_time,
)
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.names import TIME_UNITS, UNITS, read_title

HEADER_WITHIN = 50
"""Rows that are searched for the header."""

Rows = Callable[[], Iterator[list[str]]]

_NUMBER = re.compile(r"[-+\u2212(]?[\d.,:_'/ TZ+-]*\d[.Z]?([eE][-+]?\d+)?[)-]?|nan|-?inf", re.I)
_ARRAY = re.compile(r"(?:array)?[(\[]+(?:'\w', \[)?([^\[\]()]*)[)\]]+")
_COMMENT = re.compile(r"#(?![A-Z/]{3})")
"""Not a spreadsheet's #N/A or #REF!."""
_BETWEEN_TITLES = r"\s*[,;\t|]\s*", r"\s{2,}|\t", r"\s+(?![\s(\[])"
_OTHER_TEXTS = {
    r"version https://git-lfs": LFS_POINTER,
    r"(?m)^ *\w+:( .*)?\n(.*\n){0,2000}?---$": "is the YAML that `ros2 topic echo` or `rostopic "
    "echo` prints, and not a table. Record a bag, or echo each topic with --csv (-p in ROS 1).",
    r"(?i)\s*<(!doctype html|html)": "is a web page. Download the raw file instead.",
    r"""\s*(\[\s*)?\{\s*["']""": "is JSON, and not a table. Save it as CSV or Parquet.",
}


def sheets(path: Path) -> list[Sheet]:
    start = [line for line in itertools.islice(_lines(path), 2 * HEADER_WITHIN) if line.strip()]
    if not start:
        raise LogError("is empty. Check the path, and that the recording ran.")
    delimiter = max(",;\t| ", key=lambda each: _fit(start, each))
    if _fit(start, delimiter)[0] < 2:
        head = "".join(itertools.islice(_lines(path), 2000))[:100_000]
        for pattern, cause in _OTHER_TEXTS.items():
            if (re.search if "(?m)" in pattern else re.match)(pattern, head):
                raise LogError(cause)
    header, skipped = _commented_header(start, delimiter)

    def rows() -> Iterator[list[str]]:
        lines = _lines(path)
        for _ in itertools.islice(filter(str.strip, lines), skipped):
            pass
        return itertools.chain(header, _split(lines, delimiter))

    return [sheet_in(path.stem, rows)]


def _commented_header(lines: list[str], delimiter: str) -> tuple[list[list[str]], int]:
    """The titles, and any units, in the comments right above the data; and how many those are.

    People write such a line by hand, so it need not have the delimiter of the rows.
    """
    comments = list(itertools.takewhile(lambda line: line.startswith(("#", "% ")), lines))
    first = next(_split(iter(lines[len(comments) :]), delimiter), [])
    if _merit(first) or _are_units(first):
        return [], 0
    units: list[list[str]] = []
    for comment in reversed(comments):
        splits = (re.split(each, comment.lstrip("#% ").strip()) for each in _BETWEEN_TITLES)
        row = next((each for each in splits if len(each) == len(first)), [])
        if _are_units(row):
            units = [row]
        elif _merit(row) and any(map(is_time, row)):
            return [row, *units], len(comments)
    return [], 0


def _lines(path: Path) -> Iterator[str]:
    check_size(path.stat().st_size)
    text = decode(path.read_bytes()).rstrip("\0\x1a")
    if text[:4096].count("\0") > 20:
        raise LogError("is no bag, table or text that is known. Save it as CSV.")
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text.replace("\0", "")))


def _split(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    try:
        if delimiter == " ":
            yield from (re.sub(r"^([#%]) +", r"\1", line).split() for line in lines)
        else:
            yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    except csv.Error as error:
        raise LogError(f"is not valid CSV ({error}). Look for an unclosed quote.") from None


def _fit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many numbers a delimiter finds in one of the last lines, and how many cells."""
    text = "".join(line[:50_000] for line in lines[-5:])
    if delimiter == " " and re.search(r"[;\t|]|,(?!\d)|,\S*,", text):
        return 0, 0
    if delimiter == "," and min(len(re.findall(r"[;\t|]", line)) for line in lines[-5:]) > 2:
        return 0, 0  # Those are decimal commas.
    rows = list(_split(io.StringIO(text), delimiter))
    return max(sum(map(_is_number, row)) for row in rows), max(map(len, rows))


def _is_number(cell: str) -> bool:
    return len(cell) < 50 and bool(_NUMBER.fullmatch(cell.strip()))


def sheet_in(name: str, rows: Rows) -> Sheet:
    """Finds the header below any title, a row of units below that, and arrays in cells."""
    head = [[cell.strip() for cell in row] for row in itertools.islice(rows(), 2 * HEADER_WITHIN)]
    if not 1 < max(map(len, head), default=0) <= MAX_COLUMNS:
        raise LogError(f"is neither a bag nor a table of 2 to {MAX_COLUMNS:,} columns.")
    start = max(range(min(len(head), HEADER_WITHIN)), key=lambda row: _merit(head[row]))
    if _merit(head[start]):
        titles = [title.removeprefix("'").lstrip("# ") for title in head[start]]
        start += 1
        if start < len(head) and _are_units(units := head[start]):
            pairs = itertools.zip_longest(titles, units[: len(titles)], fillvalue="")
            titles = [f"{a} ({b.strip('()[]')})" if b else a for a, b in pairs]
            start += 1
    else:
        widest = max(head, key=len)
        titles = echoed_titles(widest) or [str(index + 1) for index in range(len(widest))]
        numbered = [cell for cell in head[0] if cell]  # As pandas heads columns without names.
        start = int(numbered == [str(index) for index in range(len(numbered))])
    columns = _columns(titles, head[start:])

    def batches(wanted: Sequence[int], findings: Findings) -> Batches:
        data = _data(itertools.islice(rows(), start, None), titles, findings)
        found = False
        while batch := list(itertools.islice(data, min(BATCH, 20 * BATCH // len(titles)))):
            found = True
            yield [_cells(batch, *columns[index][1:]) for index in wanted]
        if not found and findings.dropped["row of another width"]:
            raise LogError(
                "has no row as wide as its header. If its decimal mark is a comma, save it with "
                "semicolons between the cells."
            )

    return Sheet(name, [title for title, _, _ in columns], batches)


def _merit(row: list[str]) -> int:
    """How many names it has, if it is mostly names."""
    names = {cell for cell in row if cell and not _is_number(cell) and not _entries(cell)}
    return len(names) if len(names) > max(sum(map(_is_number, row)), 1) else 0


def _are_units(row: list[str]) -> bool:
    units = [read_title(f"a ({cell.strip('()[]')})").unit for cell in row if cell]
    known = sum(unit in UNITS or unit in TIME_UNITS for unit in units)
    titled = any(re.match(r"\w+ +[(\[]", cell) for cell in row)
    return 2 * known >= len(units) > 0 and not (titled or any(map(_is_number, row)))


def _columns(titles: list[str], rows: list[list[str]]) -> list[tuple[str, int, int | None]]:
    """Each one's title, its cell in a row, and its place in the array in that cell."""
    columns: list[tuple[str, int, int | None]] = []
    for index, title in enumerate(titles):
        size = max((len(_entries(row[index])) for row in rows if index < len(row)), default=0)
        parts = [(f"{title}[{part}]", index, part) for part in range(min(size, 64))]
        columns += parts or [(title, index, None)]
    return columns


def _entries(cell: str) -> list[str]:
    """Those of `[1, 2]`, `(1, 2)` or `[1. 2.]`. A spreadsheet's `(1,5)` is one negative number."""
    array = _ARRAY.fullmatch(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell.strip()))
    if not array or (cell.lstrip().startswith("(") and " " not in array[1] and cell.count(",") < 2):
        return []
    return re.findall(r"[^\s,;]+", array[1])


def _cells(rows: list[list[str]], index: int, part: int | None) -> Raw:
    if part is None:
        return [row[index].strip() for row in rows]
    return ["".join(_entries(row[index])[part : part + 1]) for row in rows]


def _data(rows: Iterator[list[str]], titles: list[str], findings: Findings) -> Iterator[list[str]]:
    """The rows that hold data, each at least as wide as the header."""
    width = len(titles)
    for row in rows:
        if row == titles or not any(map(str.strip, row)) or _COMMENT.match(row[0]):
            continue
        if "".join(row[width:]).strip() or len(row) < width / 2:
            findings.drop("row of another width", 1)
        else:
            yield row + [""] * (width - len(row))
