"""The columns of `ros2 topic echo --csv`, which writes no header."""

import re
from collections.abc import Sequence

from mppi_dk.signals.messages import DRIVE


def _fields(name: str, parts: str = "xyz") -> list[str]:
    return [f"{name}.{part}" for part in parts]


def _array(name: str, size: int) -> list[str]:
    return [f"{name}[{index}]" for index in range(size)]


_HEADER = ["header.stamp.sec", "header.stamp.nanosec", "header.frame_id"]
_POSE = _fields("position") + _fields("orientation", "xyzw")
_TWIST = _fields("linear") + _fields("angular")
_COVARIANCE = _array("covariance", 36)
_MESSAGES = {
    "Odometry": ["child_frame_id", *_POSE, *_COVARIANCE, *_TWIST, *_array("twist.covariance", 36)],
    "PoseStamped": _POSE,
    "PoseWithCovarianceStamped": _POSE + _COVARIANCE,
    "TransformStamped": ["child_frame_id", *_POSE],
    "TwistStamped": _TWIST,
    "AckermannDriveStamped": [f"drive.{field}" for field in DRIVE],
}


def echoed_titles(row: Sequence[str]) -> list[str] | None:
    """Those of the stamped message with this many fields, if the row starts as one does."""
    if not re.fullmatch(r"\d+,\d{1,9},(/?[A-Za-z_][^,]*)?", ",".join(row[:3])):
        return None
    return next((_HEADER + each for each in _MESSAGES.values() if len(each) + 3 == len(row)), None)
