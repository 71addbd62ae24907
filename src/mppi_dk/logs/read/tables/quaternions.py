"""Roll, pitch and yaw from the columns of a quaternion."""

from collections.abc import Mapping

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.geometry.quaternions import angles_of
from mppi_dk.signals.findings import Findings
from mppi_dk.task.logs import QUATERNION, LogSettings


def angles_in(parts: Mapping[str, Array], settings: LogSettings, findings: Findings) -> Array:
    """(k, 3), from parts that are named, of which x and y may be absent, or that are numbered."""
    if "qw" in parts:
        zeros = np.zeros_like(parts["qw"])
        return angles_of(np.column_stack([parts.get(name, zeros) for name in QUATERNION]))
    logged = np.column_stack(list(parts.values()))
    orders = {"xyzw": angles_of(logged), "wxyz": angles_of(np.roll(logged, -1, axis=1))}
    if settings.quaternion:
        return orders[settings.quaternion]
    upright = [order for order, angles in orders.items() if _upright(angles, 0.5) > 0.95]
    overturned = [order for order, angles in orders.items() if _upright(angles, 0.0) < 0.75]
    lengths = np.linalg.norm(logged[np.isfinite(orders["xyzw"][:, 0])], axis=1)
    if not (upright and overturned and settings.guess.angles and abs(np.median(lengths) - 1) < 0.1):
        raise LogError(
            "its quaternion's scalar could be the first part or the last. "
            "Say which: --set logs.quaternion=wxyz, or xyzw."
        )
    findings.warn(
        f"the quaternion was read as {upright[0]}, since the other order overturns the robot. "
        f"To confirm that, give --set logs.quaternion={upright[0]}."
    )
    return orders[upright[0]]


def _upright(angles: Array, cosine: float) -> float:
    """The share of the time in which the body's z is within some angle of the world's."""
    heights = np.cos(angles[:, 0]) * np.cos(angles[:, 1])
    return int(np.sum(heights > cosine)) / max(int(np.isfinite(heights).sum()), 1)
