"""One step of one rollout: the formula that every back end runs."""

from collections.abc import Callable, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named, Table, Value, branch
from mppi_dk.mppi.costs import Reference, Step, Term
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
    hidden: Values
    input: Values
    costs: Values
    """The sum so far of each term."""


class Tables(NamedTuple):
    now: Named
    sampling: Named
    ramp: Named
    dynamics: Named
    terms: list[Named]


class Problem:
    """Joins sampling, ramp, dynamics and cost terms, and keeps all their tables in `numbers`.

    Attributes:
        active: Whether each term applies in this step.
        fresh: How many of the first numbers this step reads.
        store: The terms' `store`.
    """

    def __init__(
        self, task: Task, dynamics: Dynamics, terms: Mapping[str, Term], rate_limit: RateLimit
    ) -> None:
        self.task = task
        self.dynamics = dynamics
        self.ramp = Ramp(task, rate_limit)
        self.sampling = Sampling(task)
        self.terms: dict[str, Term] = {**dynamics.terms(), **terms}
        self.active = [True] * len(self.terms)
        self._moved = task.state_vector(
            dict.fromkeys("xy", float(task.body.has_pose and dynamics.movable))
        )
        parts = self.sampling, self.ramp, dynamics, *self.terms.values()
        now: dict[str, ArrayLike] = {
            "state": np.zeros(len(task.states)),
            "origin": np.zeros(len(task.states)),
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
        self._ends = np.cumsum([sum(map(np.size, group.values())) for group in groups]).tolist()
        stores = (term.store for term in self.terms.values() if term.store is not None)
        self.store = next(stores, np.zeros(1, dtype=np.float32))
        self.tables = self.bind(self._view, self.store)
        self._applying = list(zip(self.terms.values(), self.tables.terms, strict=True))
        formulas = tuple((type(part), part.structure) for part in parts)
        self.structure: object = task.state_names, task.input_names, task.dt, formulas, self._shapes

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
        for term, group in zip(self.terms.values(), groups[4:], strict=True):
            if term.store is not None:
                group.store = store
        return Tables(groups[0], groups[1], groups[2], groups[3], groups[4:])

    def start_from(self, estimate: Estimate, goal: Array) -> Named:
        """Write what rollouts start from. Gives the tables `origin`, `state` and `input`."""
        p = self.tables
        state = estimate.state
        np.multiply(state, self._moved, out=p.now.origin)
        np.subtract(state, p.now.origin, out=p.now.state)
        p.now.input[:] = estimate.last_command
        self.ramp.update(p.ramp, estimate.rate_limit)
        self.dynamics.update(p.dynamics, estimate, goal, p.now.origin)
        return p.now

    def aim_at(self, reference: Reference, state: Array) -> None:
        """Write the cost terms' tables, for the state, (n,), that rollouts start from."""
        p = self.tables
        terms = self.terms.values()
        active = [term.applies(reference) for term in terms]
        if active != self.active:
            p.now.active[:] = self.active = active
            self.fresh = max(compress(self._ends[4:], active), default=self._ends[3])
            self._applying = list(compress(zip(terms, p.terms, strict=True), active))
        for term, tables in self._applying:
            term.update(tables, reference, state, p.now.origin)

    def start(self, p: Tables) -> Rollout:
        state = list(p.now.state)
        hidden = list(p.dynamics.hidden)
        last = list(p.now.input)
        return Rollout(state, hidden, last, [0.0] * len(self.terms))

    def move(self, old: Rollout, u: Values, p: Tables) -> Rollout:
        """The rollout a step later, with its costs as they were."""
        u = self.ramp.follow(old.input, u, p.ramp)
        return Rollout(*self.dynamics.advance(old.state, old.hidden, u, p.dynamics), u, old.costs)

    def advance(self, old: Rollout, index: Value, u: Values, p: Tables) -> Rollout:
        """The rollout after the inputs `u` of step `index`."""
        new = self.move(old, u, p)
        states = self.task.state_names
        inputs = self.task.input_names
        world = list(new.state)
        if self.task.body.has_pose:
            world[:2] = world[0] + p.now.origin[0], world[1] + p.now.origin[1]
        step = Step(
            index=index,
            time=p.now.times[index],
            state=Named.of(states, world),
            local=Named.of(states, new.state),
            input=Named.of(inputs, new.input),
            previous_input=Named.of(inputs, old.input),
            plan=Named.of(inputs, list(p.sampling.plan[index])),
        )
        terms = zip(self.terms.values(), p.terms, p.now.active, old.costs, strict=True)
        return new._replace(costs=[_charge(step, *each) for each in terms])

    def _view(self, offset: int, shape: tuple[int, ...]) -> Table:
        return self.numbers[offset : offset + int(np.prod(shape))].reshape(shape)


def _charge(step: Step, term: Term, p: Named, active: Value, total: Value) -> Value:
    return branch(active, lambda: [total + term.cost(step, p)], lambda: [total])[0]
