"""Gradient-based MPC with IPOPT: the boat's baseline MPC-DK, and the pendulum's expert."""

import casadi
import numpy as np
from casadi import SX

from mppi_dk import Status
from mppi_dk.arrays import Array
from mppi_dk.kernel import arithmetic
from mppi_dk.kernel.arithmetic import Named, Value, wrap
from mppi_dk.koopman import Model
from mppi_dk.koopman.model import regressors
from mppi_dk.plants import Plant
from mppi_dk.task import Task

arithmetic.sin.register(SX, casadi.sin)
arithmetic.cos.register(SX, casadi.cos)
arithmetic.atan2.register(SX, casadi.atan2)
arithmetic.where.register(SX, casadi.if_else)
arithmetic.rint.register(SX, lambda x: casadi.floor(x + 0.5))

MAX_ITERATIONS = 100
"""A solve that takes more has failed."""


class Mpc:
    """Minimises the task's running cost on the goal over `mppi.horizon` inputs, by single shooting.

    It takes models without a history or an input map, and plants without a delay.

    Attributes:
        plan: The last solution, (horizon, m), from which the next solve starts.
        status: `FAULT` if the last solve did not converge. Its last iterate is used all the same.
    """

    def __init__(self, task: Task, model: Model | Plant) -> None:
        self.task = task
        self.model = model
        self.goal = task.state_vector(task.goal.state)
        self.plan = np.tile(task.rest, (task.mppi.horizon, 1))
        self.status = Status.MOVING
        inputs = SX.sym("u", len(task.inputs), task.mppi.horizon)
        given = SX.sym("given", len(self._given(self.goal)))
        values = casadi.vertsplit(given)
        count = len(task.states)
        state = values[:count]
        z = values[count:]
        cost = SX(0)
        for u in casadi.horzsplit(inputs):
            state, z = self._advance(state, z, u)
            cost += self._cost(state)
        ipopt: Value = {"print_level": 0, "sb": "yes", "max_iter": MAX_ITERATIONS, "tol": 1e-6}
        self._solver = casadi.nlpsol(
            "mpc",
            "ipopt",
            {"x": casadi.vec(inputs), "p": given, "f": cost},
            {"ipopt": ipopt, "print_time": False},
        )

    def step(self, state: Array) -> Array:
        """The command, (m,), for a state, (n,)."""
        return self.solve(state, steps=1)[0]  # type: ignore[no-any-return]

    def solve(self, state: Array, steps: int) -> Array:
        """The next `steps` commands, (steps, m), if as many were applied since the last solve."""
        task = self.task
        horizon = len(self.plan)
        solution = self._solver(
            x0=self.plan.take(range(steps, steps + horizon), axis=0, mode="clip").ravel(),
            p=self._given(state),
            lbx=np.tile(task.low, horizon),
            ubx=np.tile(task.high, horizon),
        )
        self.status = Status.MOVING if self._solver.stats()["success"] else Status.FAULT
        self.plan = np.clip(solution["x"].full().reshape(horizon, -1), task.low, task.high)
        return np.array(self.plan[:steps])

    def _given(self, state: Array) -> Array:
        """The state, and then its lift."""
        if isinstance(self.model, Plant):
            return state
        return np.concatenate([state, self.model.lift(state[None], self.plan[:0], self.goal)])

    def _advance(self, state: list[SX], z: list[SX], u: SX) -> tuple[list[SX], list[SX]]:
        model = self.model
        if isinstance(model, Plant):
            return model.advance(state, [casadi.vertsplit(u)]), z
        rest, reach = model.input_scaling
        scaled = casadi.vertsplit((u - rest) / reach)
        known = Named(**model.constants | {"goal": self.goal})
        made = _product(model.transition, regressors(z, scaled, model.method == "bilinear"))
        z = model.settle(z, made, known)
        features = _product(model.readout, [*z, 1.0])
        return model.description.encoding.decode(features, state, known), z

    def _cost(self, state: list[SX]) -> Value:
        task = self.task
        weights = task.state_vector(task.costs.goal.weights if task.costs.goal else {})
        errors = casadi.vertsplit(casadi.vertcat(*state) - self.goal)
        terms = zip(weights.tolist(), errors, task.angles, strict=True)
        return sum(
            weight * (wrap(error) if angle else error) ** 2 for weight, error, angle in terms
        )


def _product(matrix: Array, vector: list[Value]) -> list[Value]:
    return list(casadi.vertsplit(casadi.mtimes(matrix.T, casadi.vertcat(*vector))))
