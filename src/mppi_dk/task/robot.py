"""A plain description of a robot, from which `mppi-dk init` writes a task file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from mppi_dk.errors import InputError, unknown
from mppi_dk.task.bodies import Planar, Rigid
from mppi_dk.task.bodies.planar import PLANAR
from mppi_dk.task.layout import Input, Layout, State

Kind = Literal["base", "omni", "car", "boat", "drone", "arm"]
KINDS: tuple[Kind, ...] = get_args(Kind)

PLANAR_KINDS = "base", "omni", "car", "boat"
_BODIES = {**dict.fromkeys(PLANAR_KINDS, Planar()), "drone": Rigid()}
_PERIODS = {"boat": 0.1, "drone": 0.02, "arm": 0.02}
_TWO_LINKS = "shoulder", "elbow", "shoulder_rate", "elbow_rate"


def _either_way(**reaches: float) -> tuple[Input, ...]:
    return tuple(Input(name=name, limits=(-reach, reach)) for name, reach in reaches.items())


_INPUTS = {
    "base": _either_way(cmd_vx=0.5, cmd_wz=1.5),
    "omni": _either_way(cmd_vx=0.5, cmd_vy=0.5, cmd_wz=1.5),
    "car": _either_way(speed=1, steering_angle=0.5),
    "boat": _either_way(left=1, right=1),
    "drone": (
        Input(name="thrust", limits=(0, 20), rest=9.81),
        *_either_way(cmd_wx=3, cmd_wy=3, cmd_wz=3),
    ),
}


@dataclass(frozen=True)
class Robot:
    kind: Kind | None
    """None for a robot that is only a list of states."""
    states: tuple[State, ...]
    inputs: tuple[Input, ...]
    dt: float
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Further task keys as plain data, such as `logs` and `ros`. They win over the kind's."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """Comments, by `kind`, `dt`, `states`, `inputs.NAME`, or a dotted key of the settings."""

    @property
    def layout(self) -> Layout:
        kinematics = "rigid_body" if self.kind == "drone" else None
        return Layout(dt=self.dt, states=self.states, inputs=self.inputs, kinematics=kinematics)


def describe(
    kind: str | None = None,
    states: Sequence[str] = (),
    angles: Sequence[str] = (),
    inputs: Sequence[Input] = (),
    dt: float | None = None,
) -> Robot:
    """The robot, with what is usual for its kind in place of what is not given.

    `states` are added to a kind's own. An arm's are its angles, and then their rates.

    >>> [state.name for state in describe("car", ["steering"]).states]
    ['x', 'y', 'yaw', 'vx', 'vy', 'wz', 'steering']
    """
    if kind is not None and kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    names = [item.name for item in inputs]
    if len(set(states)) < len(states) or len(set(names)) < len(names):
        raise InputError("a state or an input is named twice. Give each once.")
    chosen = next((each for each in KINDS if each == kind), None) or _likely_kind(states, names)
    if chosen == "arm":
        described = _joints(states or _TWO_LINKS, angles)
        joints = described[: len(described) // 2]
        usual = _either_way(**{f"{joint.name}_torque": 1 for joint in joints})
    else:
        own = _BODIES[chosen].units if chosen else {}
        units = own | {name: "" for name in states if name not in own}
        described = tuple(State(name=n, unit=u, angle=n in angles) for n, u in units.items())
        usual = _INPUTS.get(chosen or "", _either_way(u=1))
    known = [state.name for state in described]
    if strays := [each for each in angles if each not in known]:
        raise InputError(f"--angle: {unknown('state', strays[0], known)}")
    period = _PERIODS.get(chosen or "", 0.05) if dt is None else dt
    return Robot(chosen, described, tuple(inputs) or usual, period)


def _likely_kind(states: Sequence[str], inputs: Sequence[str]) -> Kind | None:
    if states and tuple(states[: len(PLANAR)]) != PLANAR:
        return None
    if any("steer" in name.lower() for name in inputs):
        return "car"
    return "omni" if len(inputs) > 2 else "base"


def _joints(names: Sequence[str], wrapping: Sequence[str]) -> tuple[State, ...]:
    count, odd = divmod(len(names), 2)
    if odd:
        raise InputError(
            f"an arm's states are its angles and then their rates, so there cannot be "
            f"{len(names)}. Give them as in: --state q1 --state q2 --state dq1 --state dq2"
        )
    return (
        *(State(name=n, unit="rad", angle=n in wrapping) for n in names[:count]),
        *(State(name=n, unit="rad/s", rate_of=names[i]) for i, n in enumerate(names[count:])),
    )
