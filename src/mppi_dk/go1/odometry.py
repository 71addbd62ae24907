"""What the robot's own odometry lacks: a zero that can be set, and a smooth velocity."""

import cmath
import dataclasses
import math

import numpy as np

from mppi_dk.go1.wire import State, Velocity


class Origin:
    """A frame on the floor, at the pose that the robot had in `state`."""

    def __init__(self, state: State) -> None:
        self._place = complex(*state.position[:2])
        self._yaw = state.rpy[2]

    def __call__(self, state: State) -> State:
        """The same state with its position and orientation in this frame."""
        if state.blank:
            return state
        place = (complex(*state.position[:2]) - self._place) * cmath.rect(1, -self._yaw)
        w, x, y, z = state.quaternion
        half_turn = cmath.rect(1, -self._yaw / 2)
        upright = complex(w, z) * half_turn
        level = complex(x, y) * half_turn
        return dataclasses.replace(
            state,
            position=(place.real, place.imag, state.position[2]),
            quaternion=(upright.real, level.real, level.imag, upright.imag),
            rpy=(*state.rpy[:2], math.remainder(state.rpy[2] - self._yaw, math.tau)),
        )


class VelocityFilter:
    """A complementary filter: fast changes come from the command, slow ones from the robot.

    The trunk's velocity sways with each step by more than an acceleration changes it in a control
    period. A model fitted to single steps of it can get even the sign of an input wrong.
    """

    def __init__(self, time_constant: float) -> None:
        self._time_constant = time_constant
        self._time = math.inf
        self._error = np.zeros(3)

    def __call__(self, state: State, commanded: Velocity, now: float) -> State:
        share = -math.expm1(-max(now - self._time, 0.0) / self._time_constant)
        self._error += share * (np.subtract(state.velocity, commanded) - self._error)
        self._time = now
        vx, vy, wz = (self._error + commanded).tolist()
        return dataclasses.replace(state, velocity=(vx, vy, wz))
