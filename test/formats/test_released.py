"""What users stored with each format version must open whole in every later release."""

import json
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

import mppi_dk
from mppi_dk.logs import read_logs
from mppi_dk.task import with_overrides

FIRST, SECOND, THIRD = (Path(__file__).parent / version for version in "123")


@pytest.mark.parametrize("method", ["paper", "linear", "bilinear"])
def test_a_first_model_predicts_what_it_did(method):
    model = mppi_dk.load_model(FIRST / f"{method}.safetensors")
    states, inputs = len(model.layout.states), len(model.layout.inputs)
    future = model.predict(np.full((3, states), 0.2), np.full((7, inputs), 0.3))
    expected = json.loads((FIRST / "predictions.json").read_text())[method]
    np.testing.assert_allclose(future[-1], expected, atol=1e-3)


@pytest.mark.parametrize("name", ["drone", "arm"])
def test_a_second_model_and_its_arx_predict_what_they_did(name):
    model = mppi_dk.load_model(SECOND / f"{name}.safetensors")
    states, inputs = len(model.layout.states), len(model.layout.inputs)
    expected = json.loads((SECOND / "predictions.json").read_text())[name]
    for each, last in zip((model, model.arx), expected, strict=True):
        future = each.predict(np.full((3, states), 0.2), np.full((7, inputs), 0.3))
        np.testing.assert_allclose(future[-1], last, atol=1e-4)


def test_a_third_model_keeps_its_setpoint_and_predicts_what_it_did():
    model = mppi_dk.load_model(THIRD / "servo.safetensors")
    assert model.layout.inputs[0].setpoint == "angle"
    future = model.predict(np.full((3, 2), 0.2), np.full((7, 1), 0.3))
    expected = json.loads((THIRD / "predictions.json").read_text())["servo"]
    np.testing.assert_allclose(future[-1], expected, atol=1e-4)


@pytest.mark.parametrize(
    "path",
    [*FIRST.glob("*.safetensors"), *SECOND.glob("*.safetensors")],
    ids=lambda path: path.stem,
)
def test_an_earlier_model_keeps_its_tasks_limits_and_refuses_to_go_far_beyond(path):
    model = mppi_dk.load_model(path)
    task = mppi_dk.load_task(model.description.task, {"mppi": {"backend": "numpy"}})
    assert mppi_dk.Controller(task, model).task.inputs == task.inputs
    wider = [dict(item) | {"limits": 3 * np.array(item.limits)} for item in task.inputs]
    used = mppi_dk.Controller(with_overrides(task, {"inputs": wider}), model).task
    assert np.all(used.high <= 1.25 * task.high) and np.all(used.high > task.high)


def test_a_first_task_file_keeps_every_value():
    def assert_kept(stored, loaded):
        if isinstance(stored, dict):
            for key, value in stored.items():
                assert_kept(value, loaded[key])
        elif isinstance(stored, list):
            for pair in zip(stored, loaded, strict=True):
                assert_kept(*pair)
        else:
            assert loaded == stored

    loaded = mppi_dk.load_task(FIRST / "task.yaml").model_dump(mode="json")
    stored = YAML(typ="safe").load(FIRST / "task.yaml")
    assert stored["goal"].pop("nudge")  # The observer has taken its place.
    assert_kept(stored, loaded)


def test_a_first_bag_gives_the_motion_that_it_did():
    (episode,) = read_logs([FIRST / "bag"], mppi_dk.load_task("diff_drive")).episodes
    assert len(episode) == 46
    np.testing.assert_allclose(episode.states[-1, :3], [-0.7003, 0.2719, 0.1832], atol=1e-3)
    np.testing.assert_allclose(episode.inputs.sum(axis=0), [-4.893, -2.104], atol=1e-2)
