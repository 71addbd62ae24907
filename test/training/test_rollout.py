"""The training rollout is the model's own, and its gradient is right."""

import numpy as np
import pytest
import torch

import mppi_dk
from mppi_dk.training import collect
from mppi_dk.training.data.windows import Windows, standardisation
from mppi_dk.training.fit.batches import Batches
from mppi_dk.training.fit.lifted import Lifted
from mppi_dk.training.fit.network import reproducible
from mppi_dk.training.fit.rollout import Tangent, roll_out
from mppi_dk.training.train import describe


@pytest.mark.parametrize("units", [0, 3])
@pytest.mark.parametrize("bilinear", [False, True])
@pytest.mark.parametrize("settled", [False, True])
def test_the_gradient_is_that_of_finite_differences(units, bilinear, settled):
    random, size, inputs, steps, batch = np.random.default_rng(0), 4, 2, 3, 2
    linear = size + inputs + 1
    rows = linear + bilinear * inputs * size + units
    shapes = (size, batch), (steps, inputs, batch), (rows, size), (linear, units)
    tensors = [torch.tensor(random.normal(0, 0.6, each)) for each in shapes]
    tensors = [each.requires_grad_(each.numel() > 0) for each in tensors]
    places = np.array([0, 2]), np.array([0, 1, 3, 4, 2]), np.array([0, 0, 0, 1, 1])
    tangent = Tangent(*places, *(random.normal(size=(k, steps, batch)) for k in (5, 2)))
    assert torch.autograd.gradcheck(
        lambda *given: roll_out(*given, 3, tangent if settled else None), tensors
    )


@pytest.mark.parametrize(
    ("name", "unseen"), [("diff_drive", None), ("arm", ["shoulder"]), ("drone", None)]
)
def test_what_is_trained_is_what_is_exported(name, unseen):
    form = {"method": "bilinear", "input_lift": 4, "input_map": True, "unseen": unseen}
    collection = {"episodes": 30, "steps": 20}
    task = mppi_dk.load_task(name, {"model": form, "simulator": {"collection": collection}})
    episodes = collect(task)
    description, windows = describe(task, episodes), Windows(episodes, task.model.history, 4)
    mean, scale = standardisation(description, windows)
    data, rows = Batches(description, windows, mean, scale), windows.spread(400)
    with reproducible(0), torch.no_grad():
        module, batch = Lifted(task.model, description), data.take(rows)
        module.start_from(batch.y, batch.u, data.changes(rows))
        for parameter in module.change, module.slopes:
            parameter += 0.01 * torch.randn_like(parameter)
        trained = module(batch).permute(2, 0, 1).numpy()
    states, inputs = windows.take(rows)
    future = module.export(mean, scale).forecast(states[:, : task.model.history], inputs)
    exported = (description.encoding.encode(future, None) - mean) / scale
    np.testing.assert_allclose(trained, exported, atol=5e-3)
