"""Which stop a robot gets: the rest input, or a `Hold`."""

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.mppi.context import PlanningContext
from mppi_dk.navigation.planner import Planner
from mppi_dk.safety.equilibrium import Equilibrium, stops_by_itself
from mppi_dk.safety.hold import Hold
from mppi_dk.safety.stop_check import Brakes


class Stopper:
    """Its commands are (m,), within the limits.

    Attributes:
        by_itself: Whether the rest input stops this robot and keeps it still.
    """

    def __init__(self, optimiser: Planner, context: PlanningContext) -> None:
        self._optimiser = optimiser
        self._context = context
        self._task = optimiser.task
        self._hold: Hold | None = None
        self.by_itself = stops_by_itself(optimiser.task, optimiser.model)

    @property
    def blind(self) -> bool:
        """Whether it has been stopping the robot without measurements."""
        return self._hold is not None and self._hold.blind

    @property
    def under_way(self) -> bool:
        return self._hold is not None and not self._hold.settled

    def end(self) -> None:
        self._hold = None

    def first_command(self, state: Array) -> Array:
        """What plans start from: whatever holds the robot as it is. The paper starts from rest.

        So does a robot that is too weak to be held half way to its goal, since it has to swing.
        """
        task, rest = self._task, self._task.rest_at(state)
        if self.by_itself or task.model.method == "paper":
            return rest
        equilibrium = Equilibrium(task, self._optimiser.model)
        half_way = state + task.difference(self._context.goal, state) / 2
        steady = np.array([equilibrium.command(state), equilibrium.command(half_way)])
        possible = np.all((task.low <= steady) & (steady <= task.high))
        return np.asarray(steady[0]) if possible else rest

    def with_state(self, brakes: Brakes | None) -> Array:
        """The command for the context's last state. It passes the stop check, if one is given."""
        if self.by_itself:
            return self._rest()
        plan, ramp = self._optimiser.plan, self._optimiser.problem.ramp
        plan[:] = self._holding().keep(self._context)
        if brakes:
            brakes.shift()
            if not brakes.allow():
                brakes.apply()
        last = ramp.start(self._context).clip(self._task.low, self._task.high)
        return ramp.towards(last, plan[0])

    def without_state(self, age: float) -> Array:
        """The next command, where the last has been on for `age` seconds. It is not ramped.

        A planar robot cannot fall, so it is not driven blind.
        """
        if self.by_itself or self._task.planar:
            return self._rest()
        return self._holding().reckon(self._context, max(round(age / self._task.dt), 1))

    def _holding(self) -> Hold:
        self._hold = self._hold or Hold(self._optimiser, self._context)
        return self._hold

    def _rest(self) -> Array:
        self.end()
        self._optimiser.plan[:] = command = self._task.rest_at(self._context.state)
        return command
