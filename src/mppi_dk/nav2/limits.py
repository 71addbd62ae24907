"""The speeds and accelerations that Nav2's controllers and its velocity smoother allow."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.nav2.parameters import Section

AXES: tuple[str, ...] = "linear.x", "linear.y", "angular.z"
FREE = math.inf


class Limits(NamedTuple):
    """Each array holds a size, (3,), for the `AXES`. `follow_yaw` is the task's key."""

    forward: Array
    backward: Array
    speeding: Array
    slowing: Array
    follow_yaw: bool = False

    def within(self, other: "Limits") -> "Limits":
        forward, backward, speeding, slowing = np.minimum(self[:4], other[:4])
        return Limits(forward, backward, speeding, slowing, self.follow_yaw or other.follow_yaw)


def _limits(*sizes: list[float], follow_yaw: bool = False) -> Limits:
    """Accelerations that are left out, or zero, are no limit."""
    rows = [*sizes, [FREE] * 3, [FREE] * 3][:4]
    forward, backward, speeding, slowing = np.abs(np.array(rows, dtype=float))
    speeding[speeding == 0] = FREE
    slowing[slowing == 0] = FREE
    return Limits(forward, backward, speeding, slowing, follow_yaw)


NONE = _limits([FREE] * 3, [FREE] * 3)


def _numbers(section: Section, **defaults: float) -> list[float]:
    return [section.get(key, float, default) for key, default in defaults.items()]


def _mppi(section: Section) -> Limits:
    ahead, back, aside, turn = _numbers(section, vx_max=0.5, vx_min=-0.35, vy_max=0.5, wz_max=1.9)
    motion = section.get("motion_model", str, "DiffDrive")
    motion = section.under(motion).get("plugin", str, motion)  # After Kilted, a plugin's name.
    aside *= "omni" in motion.lower()
    keys = "enforce_path_inversion", "PathAlignCritic.use_path_orientations"
    headings = [section.get(key, bool, False) for key in keys]
    return _limits(
        [ahead, aside, turn],
        [min(back, 0), aside, turn],
        _numbers(section, ax_max=3.0, ay_max=3.0, az_max=3.5),
        _numbers(section, ax_min=3.0, ay_min=3.0, az_max=3.5),
        follow_yaw=any(headings),
    )


def _dwb(section: Section) -> Limits:
    *back, turn = _numbers(section, min_vel_x=0, min_vel_y=0, max_vel_theta=0)
    return _limits(
        [*_numbers(section, max_vel_x=0, max_vel_y=0), turn],
        [min(back[0], 0), min(back[1], 0), turn],
        _numbers(section, acc_lim_x=0, acc_lim_y=0, acc_lim_theta=0),
        _numbers(section, decel_lim_x=0, decel_lim_y=0, decel_lim_theta=0),
    )


def _pure_pursuit(section: Section) -> Limits:
    """After Kilted its speed has a new name, and it has further limits, which count if given."""
    ahead = section.get("desired_linear_vel", float, section.get("max_linear_vel", float, 0.5))
    turn = section.get("rotate_to_heading_angular_vel", float, 1.8)
    reverses = section.get("allow_reversing", bool, False)
    usual = _limits([ahead, 0, turn], [ahead * reverses, 0, turn], follow_yaw=reverses)
    back, left = _numbers(section, min_linear_vel=-FREE, max_angular_vel=FREE)
    right = section.get("min_angular_vel", float, left)
    sizes = [[FREE, 0, left], [min(back, 0), 0, right]]
    if section.get("use_dynamic_window", bool, False):
        speeding = _numbers(section, max_linear_accel=2.5, max_angular_accel=3.2)
        slowing = _numbers(section, max_linear_decel=2.5, max_angular_decel=3.2)
        sizes += [[linear, 0, angular] for linear, angular in (speeding, slowing)]
    return usual.within(_limits(*sizes))


def _graceful(section: Section) -> Limits:
    ahead, turn = _numbers(section, v_linear_max=0.5, v_angular_max=1.0)
    reverses = section.get("allow_backward", bool, False)
    return _limits([ahead, 0, turn], [ahead * reverses, 0, turn])


_READERS: dict[str, Callable[[Section], Limits]] = {
    "MPPIController": _mppi,
    "DWBLocalPlanner": _dwb,
    "RegulatedPurePursuitController": _pure_pursuit,
    "GracefulController": _graceful,
}


def controller_limits(section: Section) -> Limits | None:
    """A controller plugin's, with Nav2's defaults for it. None if the plugin is not known."""
    plugin = section.get("plugin", str, "DWBLocalPlanner")
    if plugin.endswith("RotationShimController"):
        if "primary_controller.plugin" in section:
            return controller_limits(section.under("primary_controller"))
        plugin = section.get("primary_controller", str, "")
    return next((read(section) for name, read in _READERS.items() if plugin.endswith(name)), None)


def smoother_limits(section: Section) -> Limits:
    """What the velocity smoother lets through."""
    defaults = {
        "max_velocity": [0.5, 0, 2.5],
        "min_velocity": [-0.5, 0, -2.5],
        "max_accel": [2.5, 0, 3.2],
        "max_decel": [-2.5, 0, -3.2],
    }
    if not any(key in section for key in defaults):
        return NONE
    return _limits(*(_by_axis(section, key, default) for key, default in defaults.items()))


def smoother_dead_band(section: Section) -> Array:
    """The sizes, (3,), below which the velocity smoother sends zero."""
    return np.abs(_by_axis(section, "deadband_velocity", [0.0, 0.0, 0.0]))


def _by_axis(section: Section, key: str, default: list[float]) -> list[float]:
    """One value for each of the `AXES`. Newer versions take six."""
    if len(values := section.get(key, list[float], default)) not in (3, 6):
        raise section.error(key, f"expected x, y and theta, not {len(values)} numbers.")
    return [values[0], values[1], values[-1]]
