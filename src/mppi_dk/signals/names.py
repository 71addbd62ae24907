"""What the title of a column says: its quantity, whose measurement it is, and its unit.

A title is read as a set of words with their synonyms merged, so `zAngVel`, `angular_velocity.z`
and `omega z` are spelled with the same few.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_TIMES = {
    "s sec secs seconds": 1.0,
    "ms msec millis milliseconds": 1e-3,
    "us μs usec micros microseconds": 1e-6,
    "ns nanos nanoseconds": 1e-9,
}
_OTHERS = {
    "m meters metres m_s mps rad radians rad_s radps nm": 1.0,
    "mm mm_s mmps": 1e-3,
    "cm cm_s cmps": 1e-2,
    "deg degrees deg_s degps dps": math.pi / 180,
    "km_h kmh kph": 1 / 3.6,
    "mph": 0.44704,
    "kn knots": 1852 / 3600,
    "rpm": math.pi / 30,
    "ft feet ft_s": 0.3048,
    "inch inches": 0.0254,
}
TIME_UNITS = {unit: factor for units, factor in _TIMES.items() for unit in units.split()}
UNITS = {unit: factor for units, factor in _OTHERS.items() for unit in units.split()}

_SYNONYMS = {
    "pos": "p position positions pose translation trans location loc",
    "vel": "v velocity velocities speed rate dot d linear lin linvel twist",
    "ang": "angular angvel omega gyro gyr gyroscope",
    "quat": "q quaternion orientation ori rotation rot",
    "acc": "a accel acceleration accelerometer",
    "cmd": "cmdvel command commands commanded ctrl control input inputs u action teleop drive",
    "goal": "target desired des ref reference setpoint sp ctrltarget waypoint",
    "error": "err cov covariance std var variance sigma bias offset",
    "force": "wrench mag magnetic magnetometer",
    "steer": "steering",
    "lat": "latitude",
    "lon": "long lng longitude",
    "alt": "altitude height",
    "nanosec": "nsec nsecs",
    "sec": "secs seconds",
    "heading": "hdg",
    "angle": "angles euler rpy",
}
_MERGED = {word: key for key, words in _SYNONYMS.items() for word in [key, *words.split()]}
_AXES = "x|y|z|w|roll|pitch|yaw|theta|psi|phi"
_GLUED = re.compile(
    rf"({'|'.join(_MERGED)}|w|t)({_AXES}|\d)|({_AXES})({'|'.join(w for w in _MERGED if w[1:])})"
)
_MEANINGFUL = {*_SYNONYMS, *_AXES.split("|"), "time", "north", "east"} - {"pos", "sec"}
"""A title with one of these to spare is of another quantity."""
_EMPTY = {"pos", "field", "header", "data", "msg", "value"}
_WHOSE = """odom odometry state states base robot body world global local map enu filtered est
estimate estimated ekf measured meas actual feedback vicon mocap optitrack qualisys gt ground truth
true imu gps gnss fix compass slam vehicle car boat drone joint"""
MEASURED = frozenset(_WHOSE.split())
"""Words that only say who measured it."""


@dataclass(frozen=True)
class Title:
    words: tuple[str, ...]
    """As written, less the unit."""
    unit: str
    meaning: frozenset[str]

    @property
    def qualifiers(self) -> frozenset[str]:
        return self.meaning - _MEANINGFUL - _EMPTY

    def besides(self, spelling: frozenset[str]) -> frozenset[str] | None:
        """The words that qualify a quantity so spelled. None if this is another quantity."""
        rest = self.meaning - spelling
        return rest - _EMPTY if spelling <= self.meaning and not rest & _MEANINGFUL else None


def is_garbled(unit: str) -> bool:
    """Whether a unit that needs converting stands beside letters that make it unknown.

    >>> [is_garbled(read_title(title).unit) for title in ("yaw (Â°)", "yaw (°/s)", "x (läng)")]
    [True, False, False]
    """
    return not unit.isascii() and any(UNITS.get(word, 1) != 1 for word in unit.split("_"))


def words_of(text: str) -> tuple[str, ...]:
    """
    >>> words_of("/odom/zAngVel (°/s)")
    ('odom', 'z', 'ang', 'vel', 'deg', 's')
    """
    text = unicodedata.normalize("NFKC", text).replace("°", " deg ")
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def meaning_of(text: str) -> frozenset[str]:
    """
    >>> sorted(meaning_of("cmd_vx")), sorted(meaning_of("xpos"))
    (['cmd', 'vel', 'x'], ['pos', 'x'])
    """
    parts: list[str] = []
    for word in words_of(re.sub(r"\b(dq|qd|qdot|qvel)(?=[\d_ ]|$)", "q vel ", text)):
        glued = word not in _MERGED and _GLUED.fullmatch(word)
        parts += [{"t": "pos"}.get(p, p) for p in glued.groups() if p] if glued else [word]
    return frozenset(_MERGED.get(part, part) for part in parts)


@lru_cache(maxsize=2**14)
def read_title(text: str) -> Title:
    words = words_of(text)
    unit = ""
    remark = frozenset[str]()
    if bracket := re.fullmatch(r"(.+?)[(\[]([^(\[]*[^\d(\[][^(\[]*)[)\]]", text.strip()[-200:]):
        words = words_of(bracket[1])
        unit = "_".join(words_of(bracket[2]))
        unit = {"in": "inch"}.get(unit, unit.replace("_sec", "_s"))
        remark = meaning_of(unit) & (MEASURED | {"cmd", "goal"})
    else:
        endings = ("_".join(words[-size:]) for size in (2, 1) if len(words) > size)
        unit = next((each for each in endings if each in UNITS or each in TIME_UNITS), "")
        words = words[: len(words) - len(words_of(unit))]
    # In `diff_drive_controller/odom`, no word of the node's name tells of the quantity.
    node = re.match(r".* (controller|cont)\b|.*drive(?= odom)", said := " ".join(words))
    said = node[0].replace(" ", "") + said[node.end() :] if node else said
    return Title(words, unit, meaning_of(said) | remark)
