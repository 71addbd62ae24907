"""Finding the logs at a path."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mppi_dk.errors import LogError

LFS_POINTER = "is a Git LFS pointer, and not the file itself. Run `git lfs pull`."
_BAG = re.compile(r"(.*?)(_\d+)?\.(mcap|db3|bag)(\.zstd?|\.active)?", re.IGNORECASE)
_NUMBERED_FIRST = re.compile(r"(\d+)_(.*)_(\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d)")
"""The counter, the prefix and the time in the name of a bag's part, since Lyrical."""
_TEXTS = ".csv", ".tsv", ".dat"
_TABLES = *_TEXTS, ".parquet", ".npz", ".npy", ".mat", ".h5", ".hdf5", ".xlsx", ".ulg"
_BAG_STARTS = b"\x89MCAP", b"SQLite format 3", b"#ROSBAG", b"\x28\xb5\x2f\xfd"


@dataclass(frozen=True)
class Log:
    """A file of tables, several that are joined on time, or a bag's files in their order."""

    path: Path
    files: list[Path]
    is_bag: bool


def find_logs(path: Path) -> list[Log]:
    path = Path(os.path.expanduser(path))
    try:
        if path.name == "metadata.yaml" and path.is_file():
            path = path.parent
        if path.is_file():
            with path.open("rb") as file:
                is_bag = file.read(16).startswith(_BAG_STARTS) or _BAG.fullmatch(path.name)
            return [Log(path, [path], bool(is_bag))]
        if not path.is_dir():
            raise LogError(f"{path}: no such file or folder. Check the path.")
    except OSError as error:
        raise LogError(f"{path}: cannot be read ({error.strerror}).") from None
    logs = []
    for folder, folders, names in os.walk(path):
        folders[:] = _in_order(folders)
        logs += _logs_in(Path(folder), _in_order(names))
    if not logs:
        raise LogError(
            f"{path}: holds no .mcap, .db3, .bag, {', '.join(_TABLES)} file. Check the path."
        )
    return logs


def _logs_in(folder: Path, names: list[str]) -> list[Log]:
    bags = defaultdict[tuple[object, ...], list[Path]](list)
    starts = _bag_starts(names)
    tables = []
    for name in names:
        if not (folder / name).is_file():
            continue
        if match := _BAG.fullmatch(name):
            if not (match[4] and name.removesuffix(match[4]) in names):
                bags[_bag_name(match, starts), match[3]].append(folder / name)
        elif name.lower().endswith(_TABLES):
            tables.append(Log(folder / name, [folder / name], is_bag=False))
    return [Log(folder if len(bags) == 1 else f[0], f, is_bag=True) for f in bags.values()] + tables


def _bag_starts(names: list[str]) -> list[tuple[str, str]]:
    """The prefix and the time of each first part that is named as since Lyrical."""
    parts = (_NUMBERED_FIRST.match(name) for name in names if _BAG.fullmatch(name))
    return [(part[2], part[3]) for part in parts if part and part[1] == "0"]


def _bag_name(name: re.Match[str], starts: list[tuple[str, str]]) -> tuple[str, str]:
    """What the parts of one bag share: a prefix, and when the latest bag with it began."""
    if not (part := _NUMBERED_FIRST.fullmatch(name[1] + (name[2] or ""))):
        return name[1], ""
    times = [time for prefix, time in starts if prefix == part[2] and time <= part[3]]
    return part[2], max(times, default="")


def joined_logs(files: Sequence[Path]) -> list[Log]:
    """The runs among tables that each hold some of the signals, one a topic.

    The files of a run share a folder. Where the same topics come again under other names, as in
    `a_odom`, `a_cmd`, `b_odom` and `b_cmd`, they also share the start or the end of their names.
    """
    folders = defaultdict(list)
    for file in files:
        folders[file.parent].append(file)
    runs = [run for listed in folders.values() for run in _runs(listed) if run[1:]]
    return [Log(run[0].parent if run in folders.values() else run[0], run, False) for run in runs]


def _runs(files: list[Path]) -> list[list[Path]]:
    for way in 1, -1:
        names = [tuple(re.findall(r"[^\W\d_]+|\d+", file.stem))[::way] for file in files]
        for size in range(1, min(map(len, names))):
            runs = defaultdict[tuple[str, ...], dict[tuple[str, ...], Path]](dict)
            for name, file in zip(names, files, strict=True):
                runs[name[:size]][name[size:]] = file
            if len(runs) > 1 and len(set.intersection(*map(set, runs.values()))) > 1:
                return [list(run.values()) for run in runs.values()]
    return [files]


def _in_order(names: list[str]) -> list[str]:
    """Without hidden files and spreadsheets' locks, and with run_10 after run_9."""
    shown = (name for name in names if not name.startswith((".", "~$")))
    return sorted(shown, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(20), name))
