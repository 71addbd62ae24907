"""A controller's present problem (model, path, grid, effort and input rate) in pytorch-mppi.

It is given what suits it best: float32, no autograd, one matrix product a step, and the costs of a
whole horizon in one batch. It does no lifting, adaptation, distance field, detour or safety check.
"""

import numpy as np
import torch
from pytorch_mppi import MPPI
from torch.nn.functional import grid_sample

from mppi_dk.navigation.grid import NODES


def tensor(values):
    return torch.tensor(np.array(values), dtype=torch.float32)


class Peer:
    def __init__(self, controller):
        torch.set_num_threads(1)
        self.task, self.model = controller.task, controller.model
        self.optimiser = controller._optimiser
        self.mppi = MPPI(
            self.dynamics,
            lambda state, u: state.new_zeros(len(state)),
            nx=3 + self.model.size,
            noise_sigma=torch.diag(tensor(self.task.noise_std**2)),
            num_samples=self.task.mppi.samples,
            horizon=self.task.mppi.horizon,
            terminal_state_cost=lambda states, inputs: self.costs(states[0], inputs[0]),
            u_min=tensor(self.task.low),
            u_max=tensor(self.task.high),
        )

    def check(self):
        """Take over the tables of the controller's last step, and see that both find the same."""
        problem, backend = self.optimiser.problem, self.optimiser.backend
        p, terms = problem.tables, dict(zip(problem.terms, problem.tables.terms, strict=True))
        self.path, self.grid = terms["path"], terms["grid"]
        self.effort, self.rate = (tensor(terms[key].weights) for key in ("effort", "input_rate"))
        self.last, self.field = tensor(p.now.input), tensor(self.grid.field).view(1, 1, NODES, -1)
        self.gain, self.transition = tensor(p.dynamics.gain), tensor(p.dynamics.transition)
        self.readout = tensor(p.dynamics.readout)
        self.start = tensor([*p.now.state[:3], *p.dynamics.hidden])

        inputs = tensor(backend.inputs(np.arange(64)))
        states = [self.start.expand(len(inputs), -1)]
        for u in inputs.unbind(1):
            states.append(self.dynamics(states[-1], u))
        found = self.costs(torch.stack(states[1:], dim=1), inputs).numpy()
        assert np.median(abs(found / backend.term_costs().sum(axis=0)[:64] - 1)) < 0.01

    @torch.inference_mode()
    def step(self):
        return self.mppi.command(self.start)

    def velocity(self, z):
        return z @ self.readout[:-1] + self.readout[-1]

    def dynamics(self, state, u):
        x, y, yaw = state[:, :3].unbind(1)
        z, u, dt = state[:, 3:], u * self.gain, self.task.dt
        regressors = [z, u, torch.ones(len(z), 1)]
        if self.model.method == "bilinear":
            regressors.append((u[:, :, None] * z[:, None]).flatten(1))
        z = torch.cat(regressors, dim=1) @ self.transition
        vx, vy, wz = self.velocity(z).unbind(1)
        cosine, sine = torch.cos(yaw), torch.sin(yaw)
        pose = x + dt * (cosine * vx - sine * vy), y + dt * (sine * vx + cosine * vy), yaw + dt * wz
        return torch.cat([torch.stack(pose, dim=1), z], dim=1)

    def costs(self, states, inputs):
        x, y, yaw = (each.contiguous() for each in states[..., :3].unbind(-1))
        before = torch.cat([self.last.expand(len(inputs), 1, -1), inputs[:, :-1]], dim=1)
        smooth = inputs.square() @ self.effort + (inputs - before).square() @ self.rate
        speed = self.velocity(states[..., 3:])[..., :2].square().sum(-1).sqrt()
        return (smooth + self.follow(x, y, yaw, speed) + self.avoid(x, y)).sum(dim=1)

    def follow(self, x, y, yaw, speed):
        distance, heading, progress, speeding = self.path.weights.tolist()
        due = tensor(self.path.due)
        cosine, sine, least = torch.cos(yaw), torch.sin(yaw), torch.full_like(x, torch.inf)
        for left, bottom, east, north, length, place in self.path.segments.tolist():
            dx, dy = x - left, y - bottom
            along = (dx * east).add_(dy, alpha=north).clamp_(0, length)
            cost = dx.sub_(along, alpha=east).square_().mul_(distance)
            cost.add_(dy.sub_(along, alpha=north).square_(), alpha=distance)
            cost.add_(along.sub_(due - place).square_(), alpha=progress)
            cost.sub_(cosine, alpha=2 * heading * east).sub_(sine, alpha=2 * heading * north)
            torch.minimum(least, cost, out=least)
        return least + 2 * heading + speeding * (speed - float(self.path.fastest)).relu().square()

    def avoid(self, x, y):
        east, north, cosine, sine = (self.grid.chart * 2 / (NODES - 1)).tolist()
        places = torch.stack([east + cosine * x + sine * y, north - sine * x + cosine * y], -1) - 1
        gap = grid_sample(self.field, places[None], padding_mode="border", align_corners=True)[0, 0]
        (weight, collision), (margin, edge, scale) = self.grid.weights, self.grid.zone
        near, inside = (edge - gap).relu() * scale, (margin - gap).relu()
        return weight * near.square() + collision * torch.where(gap <= 0, 1 + inside, inside / 100)
