"""A planar task's dynamics and goal cost as whole-array code for the peers, in torch or JAX.

Arrays have samples on the last axis, which is the faster layout in both. Peers are spared the
effort, input-rate and navigation terms.
"""

import math

import numpy as np
import torch

from mppi_dk.koopman.model import KINKS
from mppi_dk.mppi.estimate import History
from mppi_dk.training import collect
from mppi_dk.training.data.windows import Windows


class Past:
    """What a peer's step starts from: the measurements so far, and the task's goal."""

    def __init__(self, task):
        self._history = History(task)
        self.goal = task.state_vector(task.goal.state)
        self.observe(np.zeros(len(task.states)), task.rest)
        self._history.restart()

    def observe(self, state, applied):
        self._history.add(state, applied)
        self.states, self.inputs = self._history.states, self._history.inputs
        self.state = self.states[-1]


class Workload:
    """`start` gives a vector from the past, `advance` steps it, and `errors` are its goal's."""

    def __init__(self, task, xp):
        self.task, self.xp, goal = task, xp, task.costs.goal
        weights = np.tile(task.state_vector(goal.weights), (task.mppi.horizon, 1))
        weights[-1] += task.state_vector(goal.terminal)
        self.count = int(np.flatnonzero(weights.any(axis=0))[-1]) + 1
        self.weights = self.array(weights[:, : self.count])
        self.turns = self.array(math.tau * np.array(task.angles[: self.count])[:, None])

    def array(self, values):
        return self.xp.asarray(np.array(values, dtype=np.float32))

    def target(self, past):
        target, lookahead = past.goal.copy(), self.task.costs.goal.lookahead
        if lookahead and (distance := math.dist(target[:2], past.state[:2])) > lookahead:
            target[:2] += (past.state[:2] - target[:2]) * (1 - lookahead / distance)
        return target[: self.count, None].astype(np.float32)

    def errors(self, vector, target):
        errors = vector[: self.count] - target
        return errors - self.turns * self.xp.round(errors / math.tau)

    def cost(self, vector, target, weights):
        return weights @ self.errors(vector, target) ** 2

    def state_from(self, features, old):
        """The state with these features, for the `dynamic` encoding."""
        xp, dt = self.xp, self.task.dt
        (vx, vy, wz), cosine, sine = features, xp.cos(old[2]), xp.sin(old[2])
        rates = xp.stack([cosine * vx - sine * vy, sine * vx + cosine * vy, wz])
        return xp.concatenate([old[:3] + dt * rates, features])


class Koopman(Workload):
    """The vector is z alone where the cost is linear in it, and otherwise the state and then z."""

    def __init__(self, task, xp, model):
        super().__init__(task, xp)
        self.model, size, width = model, model.size, len(task.inputs)
        self.direct = model.description.features != "dynamic"
        self.reach = self.array(model.input_scaling[1][:, None])
        units = 0 if model.units is None else model.units.shape[1]
        cuts = [size, size + width, size + width + 1, len(model.transition) - units]
        parts = np.split(model.transition.T, cuts, axis=1)
        self.units = []
        if units:
            self.units = [*map(self.array, np.split(model.units.T, cuts[:2], axis=1))]
        if model.input_map is None:
            self.scaled = not np.all(model.input_scaling[1] == 1)
        else:
            self.kinks = self.array(np.reshape(KINKS, (-1, 1, 1)))
            self.slopes, self.scaled = self.array(model.input_map.T[..., None]), True
            self.at_rest = self.array((model.input_map @ np.maximum(KINKS, 0))[:, None])
        self.free, self.forced, self.constant, self.coupled, self.lifted = map(self.array, parts)
        readout = model.readout.T[: self.count] if self.direct else model.readout.T
        self.readout, self.offset = self.array(readout[:, :-1]), self.array(readout[:, -1:])

    def start(self, past):
        first = len(past.states) - self.model.history
        z = self.model.lift(past.states[first:], past.inputs[first + 1 :], past.goal)
        return z if self.direct else np.concatenate([past.state, z])

    def advance(self, vector, u):
        z = vector if self.direct else vector[len(self.task.states) :]
        u = u / self.reach if self.scaled else u
        if self.model.input_map is not None:
            u = u + (self.slopes * self.xp.maximum(u, self.kinks)).sum(0) - self.at_rest
        new = self.affine(self.affine(self.constant, self.free, z), self.forced, u)
        if self.model.method == "bilinear":
            new = self.affine(new, self.coupled, (u[:, None] * z).reshape(-1, z.shape[1]))
        if self.units:
            of_state, of_input, bias = self.units
            units = self.affine(self.affine(bias, of_state, z), of_input, u)
            new = self.affine(new, self.lifted, self.xp.clip(units, -1, 1))
        if self.direct:
            return new
        state = self.state_from(self.affine(self.offset, self.readout, new), vector)
        return self.xp.concatenate([state, new])

    def errors(self, vector, target):
        if not self.direct:
            return super().errors(vector, target)
        return self.affine(self.offset, self.readout, vector)

    def mismatch(self, past, inputs):
        """How far its goal errors are from those of the model's own prediction, at the most."""
        vector, target = self.array(self.start(past)[:, None]), self.array(self.target(past))
        for u in inputs:
            vector = self.advance(vector, self.array(u[:, None]))
        known = past.states, np.vstack([past.inputs[1:], inputs])
        errors = self.task.difference(self.model.predict(*known)[-1], past.goal)[: self.count]
        shift = (past.goal[: self.count, None] - self.target(past))[:, 0]
        return np.abs(np.asarray(self.errors(vector, target))[:, 0] - errors - shift).max()

    def affine(self, constant, matrix, values):
        return constant.addmm(matrix, values) if self.xp is torch else constant + matrix @ values


class Neural(Workload):
    """A (256, 256) network for the change in what the plant's equations give, on the same data.

    The vector is the state, and then the commands that are still under way, newest first.
    """

    def __init__(self, task, plant, iterations=1500):
        super().__init__(task, torch)
        self.plant = plant
        windows = Windows(collect(task), plant.memory + 1, 1)
        states, inputs = map(self.array, windows.take(windows.spread(50_000)))
        before, after = (self.features(states[:, row].T).T for row in (-2, -1))
        x, change = torch.cat([before, inputs.flip(1).flatten(1)], 1), after - before
        self.scale, layer = change.std(0) + 1e-6, torch.nn.Linear
        hidden = layer(x.shape[1], 256), torch.nn.ReLU(), layer(256, 256), torch.nn.ReLU()
        self.network = torch.nn.Sequential(*hidden, layer(256, change.shape[1]))
        optimiser = torch.optim.Adam(self.network.parameters(), fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.005, total_steps=iterations)
        for rows in torch.randint(len(x), (iterations, 256)):
            optimiser.zero_grad()
            (self.network(x[rows]) - change[rows] / self.scale).abs().mean().backward()
            optimiser.step()
            schedule.step()

    def start(self, past):
        return np.concatenate([past.state, past.inputs[: -self.plant.memory - 1 : -1].ravel()])

    def advance(self, vector, u):
        state, queue = vector[: len(self.task.states)], vector[len(self.task.states) :]
        if not self.plant.memory:
            return self.following(state, u)
        queue = torch.cat([u, queue])
        return torch.cat([self.following(state, queue), queue[: -len(u)]])

    def features(self, state):
        return state[3:]

    def following(self, state, queue):
        features = self.features(state)
        change = self.network(torch.cat([features, queue]).T) * self.scale
        return self.state_from(features + change.T, state)
