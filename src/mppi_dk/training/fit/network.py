"""The lifting network, and what both recipes need of torch."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from mppi_dk.arrays import Array
from mppi_dk.task.learning import ModelSettings


def make_network(inputs: int, settings: ModelSettings) -> nn.Sequential:
    """The paper's g: two ReLU layers and a tanh output."""
    width = settings.hidden
    hidden = nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
    return nn.Sequential(*hidden, nn.Linear(width, settings.lift_dim), nn.Tanh())


def layers_of(network: nn.Sequential) -> tuple[tuple[Array, Array], ...]:
    linear = [layer for layer in network if isinstance(layer, nn.Linear)]
    return tuple(
        (layer.weight.detach().numpy().T.copy(), layer.bias.detach().numpy().copy())
        for layer in linear
    )


def regress(inputs: Tensor, targets: Tensor, ridge: float) -> Tensor:
    """The matrix, (a, b), that best takes `inputs`, (k, a), to `targets`, (k, b), in float64."""
    x, y = inputs.detach().double(), targets.detach().double()
    gram = x.T @ x / len(x) + ridge * torch.eye(x.shape[1])
    solution: Tensor = torch.linalg.solve_ex(gram, x.T @ y / len(x)).result
    return solution


def array(tensor: Tensor) -> Array:
    return tensor.detach().double().numpy().copy()


@contextmanager
def reproducible(seed: int) -> Iterator[None]:
    """Seed torch and give it one thread, which is as fast at these sizes; then restore both."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
