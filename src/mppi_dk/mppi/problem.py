"""One step of one rollout: the formula that every back end runs."""

from collections.abc import Callable, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Table, Value, branch
from mppi_dk.mppi.costs import Reference, Step, Term
from mppi_dk.mppi.disturbance import Disturbance
from mppi_dk.mppi.dynamics import Dynamics, Values
from mppi_dk.mppi.estimate import Estimate
from mppi_dk.mppi.ramp import Ramp
from mppi_dk.mppi.rate_limit import RateLimit
from mppi_dk.mppi.sampling import Sampling
from mppi_dk.task import Task

View = Callable[[int, tuple[int, ...]], Table]
"""Gives the table of a shape that starts at an offset in a back end's copy of the numbers."""


class Rollout(NamedTuple):
    """What a sample carries from step to step."""

    state: Values
    """Less the origin, and `sheltered` from the air or the water."""
    hidden: Values
    disturbance: Values
    input: Values
    costs: Values
    """The sum so far of each term."""


class Tables(NamedTuple):
    now: Named
    sampling: Named
    ramp: Named
    disturbance: Named
    dynamics: Named
    terms: list[Named]


PARTS = len(Tables._fields) - 1
"""How many groups of tables come before those of the terms."""


class Problem:
    """Joins sampling, ramp, disturbance, dynamics and costs, and keeps their tables in `numbers`.

    Attributes:
        active: Whether each term applies in this step.
        fresh: How many of the first numbers this step reads.
        store: The terms' `store`.
        start_size: How many of the first numbers are the start: state, hidden values, disturbance.
        residual_counts: How many residuals each term has at a step.
    """

    def __init__(
        self,
        task: Task,
        dynamics: Dynamics,
        disturbance: Disturbance,
        terms: Mapping[str, Term],
        rate_limit: RateLimit,
    ) -> None:
        self.task = task
        self.dynamics = dynamics
        self.disturbance = disturbance
        self.ramp = Ramp(task, rate_limit)
        self.sampling = Sampling(task)
        self.terms: dict[str, Term] = {**dynamics.terms(), **terms}
        self.active = [True] * len(self.terms)
        self._goal = task.state_vector(task.goal.state)
        self._moved = task.state_vector(
            dict.fromkeys("xy", float(task.body.has_pose and dynamics.movable))
        )
        parts = self.sampling, self.ramp, disturbance, dynamics, *self.terms.values()
        now: dict[str, ArrayLike] = {
            "state": np.zeros(len(task.states)),
            "hidden": np.zeros(dynamics.size),
            "disturbance": np.zeros(disturbance.size),
            "origin": np.zeros(len(task.states)),
            "holding": task.rest,
            "input": task.rest,
            "times": task.dt * np.arange(1, task.mppi.horizon + 1),
            "active": np.ones(len(self.terms)),
        }
        groups = [now, *(part.tables() for part in parts)]
        self._shapes = tuple(
            tuple((name, np.shape(table)) for name, table in group.items()) for group in groups
        )
        self.numbers = np.concatenate(
            [np.ravel(table) for group in groups for table in group.values()], dtype=np.float64
        )
        self.fresh = len(self.numbers)
        self.start_size = len(task.states) + dynamics.size + disturbance.size
        self._ends = np.cumsum([sum(map(np.size, group.values())) for group in groups]).tolist()
        stores = (term.store for term in self.terms.values() if term.store is not None)
        self.store = next(stores, np.zeros(1, dtype=np.float32))
        self.tables = self.bind(self._view, self.store)
        self._applying = list(zip(self.terms.values(), self.tables.terms, strict=True))
        self.residual_counts = self._count_residuals() if task.mppi.refine else ()
        formulas = tuple((type(part), part.structure) for part in parts)
        names = task.state_names, task.input_names
        self.structure: object = names, task.dt, task.mppi.refine, formulas, self._shapes

    def bind(self, view: View, store: Table = None) -> Tables:
        """The tables as a back end sees them."""
        offset = 0
        groups = []
        for shapes in self._shapes:
            tables = {}
            for name, shape in shapes:
                tables[name] = view(offset, shape)
                offset += int(np.prod(shape))
            groups.append(Named(**tables))
        for term, group in zip(self.terms.values(), groups[PARTS:], strict=True):
            if term.store is not None:
                group.store = store
        return Tables._make([*groups[:PARTS], groups[PARTS:]])

    def move_origin(self, state: Array) -> Array:
        """Let rollouts be relative to a state's position. Gives that origin, (n,)."""
        p = self.tables
        np.multiply(state, self._moved, out=p.now.origin)
        self.dynamics.move_origin(p.dynamics, self._goal, p.now.origin)
        return np.asarray(p.now.origin)

    def hidden(self, states: Array, inputs: Array, disturbances: Array) -> Array:
        """The hidden values, (k, size), of a past under each of k disturbances, (k, d).

        Args:
            states: Measurements, oldest first, (j, n).
            inputs: The input that led to each, (j, m) or (k, j, m).
        """
        first = len(states) - self.dynamics.memory
        sheltered = self.disturbance.past_states(states[first:], disturbances)
        felt = self.disturbance.past_inputs(inputs[..., first + 1 :, :], disturbances)
        return self.dynamics.hidden(sheltered, felt, self._goal)

    def start_from(self, estimate: Estimate, goal: Array) -> Named:
        """Write what rollouts start from. Gives the tables `origin`, `state` and `input`."""
        p = self.tables
        d = estimate.disturbance[None]
        self._goal = goal

        def calm() -> Array:
            last = estimate.states[-self.dynamics.memory :]
            return np.asarray(self.disturbance.past_states(last, d)[0])

        np.subtract(estimate.state, self.move_origin(estimate.state), out=p.now.state)
        p.now.hidden[:] = self.hidden(estimate.states, estimate.inputs, d)
        p.now.disturbance[:] = d
        p.now.input[:] = estimate.last_command
        self.ramp.update(p.ramp, estimate.rate_limit)
        self.dynamics.learn(p.dynamics, estimate, calm)
        return p.now

    def aim_at(self, reference: Reference, state: Array) -> None:
        """Write the cost terms' tables, for the state, (n,), that rollouts start from."""
        p = self.tables
        terms = self.terms.values()
        active = [term.applies(reference) for term in terms]
        if active != self.active:
            p.now.active[:] = self.active = active
            self.fresh = max(compress(self._ends[PARTS:], active), default=self._ends[PARTS - 1])
            self._applying = list(compress(zip(terms, p.terms, strict=True), active))
        for term, tables in self._applying:
            term.update(tables, reference, state, p.now.origin)

    def start(self, p: Tables, values: Values | None = None) -> Rollout:
        """From this step's start, or from other `start_size` values."""
        values = values or [*p.now.state, *p.now.hidden, *p.now.disturbance]
        count = len(self.task.states)
        last = count + self.dynamics.size
        d = values[last:]
        state = self.disturbance.sheltered(values[:count], d)
        return Rollout(state, values[count:last], d, list(p.now.input), [0.0] * len(self.terms))

    def move(self, old: Rollout, u: Values, p: Tables, ramps: Value = 1.0) -> Rollout:
        """The rollout a step later, with its costs as they were. If `ramps` is 0, u may jump."""
        u = self.ramp.follow(old.input, u, ramps, p.ramp)
        d = old.disturbance
        state, z = self.disturbance.advance(old.state, old.hidden, u, d, p.disturbance, p.dynamics)
        return Rollout(state, z, d, u, old.costs)

    def measured(self, rollout: Rollout) -> Values:
        """Its state as the robot would measure it, less the origin."""
        return self.disturbance.exposed(rollout.state, rollout.disturbance)

    def advance(self, old: Rollout, index: Value, u: Values, p: Tables) -> tuple[Rollout, Step]:
        """The rollout after the inputs `u` of step `index`, and that step."""
        new = self.move(old, u, p)
        step = self._step(old, new, index, p)
        terms = zip(self.terms.values(), p.terms, p.now.active, old.costs, strict=True)
        return new._replace(costs=[_charge(step, *each) for each in terms]), step

    def residuals(self, step: Step, p: Tables) -> Values:
        """Those of all terms in turn. A term that does not apply has zeros."""
        terms = zip(self.terms.values(), p.terms, p.now.active, self.residual_counts, strict=True)
        return [value for each in terms for value in _residuals(step, *each)]

    def _step(self, old: Rollout, new: Rollout, index: Value, p: Tables) -> Step:
        states = self.task.state_names
        inputs = self.task.input_names
        local = self.disturbance.over_ground(new.state, new.disturbance)
        world = list(local)
        if self.task.body.has_pose:
            world[:2] = world[0] + p.now.origin[0], world[1] + p.now.origin[1]
        return Step(
            index=index,
            time=p.now.times[index],
            state=Named.of(states, world),
            local=Named.of(states, local),
            input=Named.of(inputs, new.input),
            previous_input=Named.of(inputs, old.input),
            plan=Named.of(inputs, list(p.sampling.plan[index])),
            holding=Named.of(inputs, list(p.now.holding)),
            novelty=lambda: self.dynamics.novelty(new.state, new.input, p.dynamics),
        )

    def _count_residuals(self) -> tuple[int, ...]:
        p = self.tables
        start = self.start(p, [np.zeros(1)] * self.start_size)
        with np.errstate(all="ignore"):
            step = self._step(start, start, 0, p)
            return tuple(len(term.residuals(step, tables)) for term, tables in self._applying)

    def _view(self, offset: int, shape: tuple[int, ...]) -> Table:
        return self.numbers[offset : offset + int(np.prod(shape))].reshape(shape)


def _charge(step: Step, term: Term, p: Named, active: Value, total: Value) -> Value:
    return branch(active, lambda: [total + term.cost(step, p)], lambda: [total])[0]


def _residuals(step: Step, term: Term, p: Named, active: Value, count: int) -> Values:
    return branch(active, lambda: term.residuals(step, p), lambda: [0.0] * count) if count else []
