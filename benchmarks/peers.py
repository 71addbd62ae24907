"""Other MPPI implementations, behind the `step` and `reset` of our controller."""

import jax
import jax.numpy as jnp
import numpy as np
import torch
from pytorch_mppi import MPPI
from workloads import Past

from mppi_dk.kernel.noise import NoisePool

jax.config.update("jax_cpu_enable_async_dispatch", False)  # Handing over takes longer than a step.


class Peer:
    """It has the task's samples, horizon, noise and limits, and a fixed temperature."""

    temperature, seed = 1.0, 0

    def __init__(self, workload):
        self.workload, self.task = workload, workload.task

    def reset(self):
        self.past, self.command = Past(self.task), self.task.rest

    def step(self, state):
        self.past.observe(state, self.command)
        start = self.workload.start(self.past).astype(np.float32)
        self.command = self.optimise(start, self.workload.target(self.past))
        return self.command


class PytorchMppi(Peer):
    def __init__(self, workload, compiled=False):
        super().__init__(workload)
        task, array = self.task, workload.array
        self.target, self.weights = torch.zeros(workload.count, 1), list(workload.weights)

        def advance(vector, u):
            return workload.advance(vector.T, u.T).T

        def cost(vector, weights):
            return workload.cost(vector.T, self.target, weights)

        if compiled:
            advance, cost = (torch.compile(each, dynamic=False) for each in (advance, cost))
        self.mppi = MPPI(
            lambda vector, u, step: advance(vector, u),
            lambda vector, u, step: cost(vector, self.weights[step]),
            nx=len(workload.start(Past(task))),
            noise_sigma=torch.diag(array(task.noise_std**2)),
            num_samples=task.mppi.samples,
            horizon=task.mppi.horizon,
            u_min=array(task.low),
            u_max=array(task.high),
            step_dependent_dynamics=True,
        )
        self.reset()

    def reset(self):
        super().reset()
        torch.manual_seed(self.seed)
        self.mppi.U = torch.zeros(self.mppi.U.shape)

    def optimise(self, start, target):
        self.mppi.lambda_ = self.temperature
        with torch.inference_mode():
            self.target.copy_(torch.from_numpy(target))
            return self.mppi.command(torch.from_numpy(start)).numpy().astype(float)


class JaxMppi(Peer):
    """One `jit` for the whole update, `scan` over time, and antithetic noise where ours has it.

    If `pooled`, it reads its noise from a pool as our kernel does, and draws only where.
    """

    def __init__(self, workload, generator="threefry2x32", unroll=1, pooled=False):
        super().__init__(workload)
        self.generator, task = generator, self.task
        samples, horizon = task.mppi.samples, task.mppi.horizon
        std, low, high = (
            workload.array(each[:, None]) for each in (task.noise_std, task.low, task.high)
        )

        drawn = samples // 2 if task.mppi.antithetic else samples
        pool = NoisePool(horizon * len(std), drawn)
        values = workload.array(pool.values)

        def normal(key):
            if not pooled:
                return jax.random.normal(key, (horizon * len(std), drawn))
            starts = jax.random.randint(key, (horizon * len(std), 1), 0, pool.period)
            return jax.vmap(lambda start: jax.lax.dynamic_slice(values, start, (drawn,)))(starts)

        def update(plan, key, start, target, temperature):
            key, draw = jax.random.split(key)
            noise = std * normal(draw).reshape(horizon, len(std), drawn)
            noise = jnp.concatenate([noise, -noise], -1) if task.mppi.antithetic else noise
            inputs = jnp.clip(plan[..., None] + noise, low, high)

            def step(carry, given):
                vector = workload.advance(carry[0], given[0])
                return (vector, carry[1] + workload.cost(vector, target, given[1])), None

            first = jnp.broadcast_to(start[:, None], (len(start), samples)), jnp.zeros(samples)
            (_, costs), _ = jax.lax.scan(step, first, (inputs, workload.weights), unroll=unroll)
            plan = inputs @ jax.nn.softmax(-costs / temperature)
            return plan[0], jnp.concatenate([plan[1:], jnp.zeros_like(plan[:1])]), key

        self.update = jax.jit(update)
        self.reset()

    def reset(self):
        super().reset()
        self.plan = jnp.zeros((self.task.mppi.horizon, len(self.task.inputs)))
        self.key = jax.random.key(self.seed, impl=self.generator)

    def optimise(self, start, target):
        command, self.plan, self.key = self.update(
            self.plan, self.key, start, target, self.temperature
        )
        return np.asarray(command, dtype=float)
