"""Which column of a log's sheets holds each quantity, and in what unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from mppi_dk.errors import LogError, TaskError
from mppi_dk.geometry.quaternions import ANGLES
from mppi_dk.logs.read.tables.sheet import Sheet
from mppi_dk.logs.read.tables.stamps import same_times, split_stamps
from mppi_dk.signals.messages import command_axes
from mppi_dk.signals.names import (
    MEASURED,
    TIME_UNITS,
    UNITS,
    is_garbled,
    meaning_of,
    read_title,
    words_of,
)
from mppi_dk.signals.repairs.responses import VELOCITY_OF
from mppi_dk.signals.velocity import derivable, rate_pairs
from mppi_dk.task import Task
from mppi_dk.task.logs import NOWHERE, QUATERNION, Signal

NUMBERED = ("q0", "q1", "q2", "q3", "q4")
"""The parts of a quaternion whose titles do not say which is the scalar."""

_USUAL = {
    "t": "time, timestamp, time stamp, stamp, datetime, date time, elapsed, elapsed time, sec",
    "stamp": "stamp sec",
    "episode": "episode id, trial, trial id, run, run id, trajectory",
    "x": "pos 0, east, easting, lon",
    "y": "pos 1, north, northing, lat",
    "z": "pos 2, up, alt",
    "roll": "quat roll, angle x, angle 0, phi",
    "pitch": "quat pitch, angle y, angle 1, theta",
    "yaw": "quat yaw, angle z, angle 2, psi, heading, theta, compass, bearing, azimuth, "
    "th, angle, quat",
    "vx": "vel 0, vel, surge",
    "vy": "vel 1, sway",
    "vz": "vel 2, heave",
    "wx": "ang x, ang vel x, ang 0, ang vel 0, roll vel",
    "wy": "ang y, ang vel y, ang 1, ang vel 1, pitch vel",
    "wz": "ang z, ang vel z, ang 2, ang vel 2, yaw vel, psi vel, ang, ang vel, w",
    "angle": "theta, pos, quat",
    "rate": "ang, theta vel, ang vel, qd, dq",
    "torque": "tau, effort, cmd",
    "steering_angle": "steer",
    "steering": "steer angle",
}
_VAGUE = [{word} for word in ("pos", "quat", "ang", "cmd", "up", "th", "angle", "t", "sec")]
"""Spellings that mean something else beside an unknown word, as in `motor_cmd`."""


@dataclass(frozen=True)
class Column:
    sheet: int
    index: int
    title: str
    """After its sheet's name, if there are several."""
    rank: tuple[int, ...] = ()
    """Lower for a surer guess. Empty if the column was named."""
    qualifiers: frozenset[str] = frozenset()
    scale: float | None = None
    """None if neither the settings nor the column's title give one."""
    offset: float = 0.0


def columns_of(sheets: Sequence[Sheet]) -> list[Column]:
    return [
        Column(number, index, f"{sheet.name}/{title}" if sheet.name and sheets[1:] else title)
        for number, sheet in enumerate(sheets)
        for index, title in enumerate(sheet.titles)
    ]


class Finder:
    """Gives each column to one quantity: by the settings, by its own name, then by a usual one."""

    def __init__(self, sheets: Sequence[Sheet], task: Task, strict: bool = True) -> None:
        """Unless it is `strict`, a signal that several columns fit is left among the `doubts`."""
        self.doubts = dict[str, LogError]()
        self._strict = strict
        self._sheets = sheets
        self._task = task
        self._free = columns_of(sheets)
        self._optional = {*derivable(task), "episode", "stamp", "nanosec"}
        self._anchor = frozenset[str]()
        """The qualifiers of the first state: `vicon x` goes with `vicon time`."""

    def signals(self) -> dict[str, Column]:
        """Those of the states and inputs that are there, and of a quaternion if one is needed."""
        task = self._task
        found = dict[str, Column]()
        states = sorted(task.state_names, key=lambda name: name in ("roll", "pitch"))
        for search in self._named, self._guessed:
            for name in *states, *task.input_names:
                if name not in found and (column := search(name, self._free)):
                    found[name] = self._take(name, column)
                    if name == states[0]:
                        self._anchor = read_title(column.title).qualifiers - meaning_of(name)
        angles = [name for name in ANGLES if name in states and not self._signal(name).source]
        ranks = [found[name].rank if name in found else (9,) for name in angles]
        parts = self._quaternion() if any(ranks) else {}
        if parts and max(part.rank for part in parts.values()) < max(ranks):
            return {name: each for name, each in found.items() if name not in angles} | parts
        return found

    def within(self, sheet: int, name: str) -> Column | None:
        """A sheet's own `t`, `stamp`, `nanosec` or `episode`."""
        titles = self._sheets[sheet].titles
        own = [replace(c, title=titles[c.index]) for c in self._free if c.sheet == sheet]
        split = split_stamps(titles)
        whole = [c for c in own if c.index not in split.values()]
        column = self._named(name, own) or self._guessed(name, whole, len(self._sheets) > 1)
        if not (column or self._signal(name).source) and self._task.logs.guess.names:
            free = {c.index: c for c in own}
            if name == "t":
                column = next((c for c in own if c.index in split and c.title.lower() == "s"), None)
            elif name == "nanosec":
                column = next((free.get(ns) for s, ns in split.items() if s not in free), None)
        return column and self._take(name, column)

    def _quaternion(self) -> dict[str, Column]:
        for names in QUATERNION, NUMBERED:
            found = {
                name: column
                for name in names
                if (column := self._named(name, self._free) or self._guessed(name, self._free))
            }
            if len(found) == 4 or list(found) == ["qz", "qw"]:
                return {name: self._take(name, column) for name, column in found.items()}
        return {}

    def _signal(self, name: str) -> Signal:
        return self._task.logs.signals.get(name, Signal())

    def _take(self, name: str, column: Column) -> Column:
        self._free = [c for c in self._free if (c.sheet, c.index) != (column.sheet, column.index)]
        signal = self._signal(name)
        unit = None
        if words_of(column.title) != words_of(name):
            unit = (TIME_UNITS if name in ("t", "stamp") else UNITS).get(
                read_title(column.title).unit
            )
        elif signal.source and words_of(signal.source) != words_of(name):
            return column  # The table is a tidy one.
        if signal.scale is None and is_garbled(read_title(column.title).unit):
            raise LogError(
                f"the unit of its column {column.title} is not known. If the title looks garbled, "
                f"the file mixes encodings: save it as UTF-8. Or give --scale {name}=FACTOR."
            )
        scale = unit if signal.scale is None else signal.scale
        return replace(column, scale=scale, offset=signal.offset)

    def _named(self, name: str, columns: list[Column]) -> Column | None:
        source = self._signal(name).source
        if source == NOWHERE:
            return None
        for wanted in filter(None, (source, name)):
            words = words_of(wanted)
            fitting = [each for each in columns if each.title == wanted.strip()]
            fitting = fitting or [each for each in columns if words_of(each.title) == words != ()]
            if wanted == source and not fitting:
                titles = ((c, self._sheets[c.sheet].titles[c.index]) for c in columns)
                fitting = [each for each, title in titles if words_of(title) == words != ()]
            if fitting:
                return self._only(name, fitting)
        return None

    def _guessed(self, name: str, columns: list[Column], joined: bool = False) -> Column | None:
        if self._signal(name).source and not joined:
            return None
        spellings = self._spellings(name)
        fitting = [each for column in columns for each in self._readings(name, spellings, column)]
        best = min((each.rank for each in fitting), default=())
        fitting = list({(c.sheet, c.index): c for c in fitting if c.rank == best}.values())
        if not fitting or (fitting[1:] and name in self._optional):
            return None
        return self._only(name, fitting)

    def _only(self, name: str, fitting: list[Column]) -> Column | None:
        if fitting[1:] and not (name == "t" and self._one_clock(fitting)):
            titles = ", ".join(each.title for each in fitting[:20])
            self.doubts[name] = LogError(
                f"{name} could be any of the columns {titles}. "
                f"Rename one, or choose with --source {name}=COLUMN."
            )
            if self._strict:
                raise self.doubts[name]
            return None
        return fitting[0]

    def _one_clock(self, columns: list[Column]) -> bool:
        sheet = self._sheets[columns[0].sheet]
        indices = [each.index for each in columns]
        return same_times(sheet, indices, self._task.logs, joined=len(self._sheets) > 1)

    def _readings(
        self, name: str, spellings: list[frozenset[str]], column: Column
    ) -> Iterator[Column]:
        """The column with its rank, for each spelling of the quantity that its title fits."""
        title = read_title(column.title)
        commanded = name in self._task.input_names
        if not self._task.logs.guess.names and title.words != words_of(name):
            return
        for order, spelling in enumerate(spellings):
            if (rest := title.besides(spelling)) is None or (rest and name == "episode"):
                continue
            # `velocity` is no synonym of the command `speed`, nor is `measured_speed` that command.
            synonym = "vel" in spelling and not {*words_of(name)} <= {*title.words}
            if commanded and not title.meaning & {"cmd", "goal"} and (synonym or rest & MEASURED):
                continue
            strange = rest - MEASURED - self._anchor
            if strange and (name in self._optional or spelling in _VAGUE):
                continue
            rank = bool(rest), len(strange), len(rest ^ self._anchor), order
            yield replace(column, rank=rank, qualifiers=rest)

    def _spellings(self, name: str) -> list[frozenset[str]]:
        task = self._task
        usual = _usual(name)
        for of, rate in rate_pairs(task):
            if task.state_names[rate] == name:
                usual += [
                    each - {"pos", "angle"} | {"vel"} for each in _usual(task.state_names[of])
                ]
        if name in ANGLES:
            return usual + [each | {"angle"} for each in usual]
        if name in ("t", "nanosec"):
            return usual + [each | {extra} for extra in ("cmd", "stamp", "time") for each in usual]
        if name not in task.input_names:
            return usual
        axis = _usual(velocity) if (velocity := self._velocity(name)) else []
        ordered = [each | {"cmd"} for each in usual + axis]
        wished = [each - {"cmd"} | {"goal"} for each in usual + axis]
        return usual + ordered + [each | {"vel"} for each in ordered] + wished

    def _velocity(self, name: str) -> str | None:
        """The state that an input commands, if the inputs are a Twist."""
        task = self._task
        try:
            axis = command_axes(task.input_names)[task.input_names.index(name)]
        except TaskError:
            return None
        return VELOCITY_OF[axis] if task.body.navigates and task.ros.command == "cmd_vel" else None


def _usual(name: str) -> list[frozenset[str]]:
    spellings = [name, *_USUAL.get(name, "").split(",")]
    return [meaning for each in spellings if (meaning := meaning_of(each))]
