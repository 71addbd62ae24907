import math

import numpy as np
import pytest

import mppi_dk
from mppi_dk.mppi.backends import simd
from mppi_dk.plants import Simulation, make_plant, make_simulation

WEAK_LEFT = {"thrust": (16.8, 33.6)}
CURRENT = {"current": (0.2, 0.3)}


def make_task(name="boat", enabled=True, **mppi):
    settings = {"adaptation": {"enabled": enabled}, "mppi": {"samples": 64, "horizon": 30} | mppi}
    return mppi_dk.load_task(name, settings)


class Robot:
    """Driven at random, while a controller watches."""

    def __init__(self, model, name="boat", **changes):
        self.task, self.random = make_task(name), np.random.default_rng(0)
        self.controller = mppi_dk.Controller(self.task, model)
        self.simulation = make_simulation(self.task)
        self.change(**changes)
        self.controller.step(self.simulation.state)

    def change(self, **changes):
        self.simulation.plant = make_plant(self.task).model_copy(update=changes)

    def drive(self, seconds, effort=0.7, noise=0.0):
        for _ in range(seconds):
            command = effort * self.random.uniform(0.5 * self.task.low, self.task.high)
            for _ in range(round(1 / self.task.dt)):
                state = self.random.normal(self.simulation.step(command), noise)
                self.controller.step(state, applied=command)
        return self.controller.model_health

    def error(self, model):
        """The RMS error of a model's last state in 1 s of random inputs from rest."""
        shape = 50, round(1 / self.task.dt), len(self.task.inputs)
        inputs = 0.7 * np.random.default_rng(1).uniform(self.task.low, self.task.high, shape[::2])
        simulation = Simulation(self.simulation.plant, np.zeros((50, len(self.task.states))))
        *_, ends = (simulation.step(inputs) for _ in range(shape[1]))
        guesses = [model.predict([0 * ends[0]], [each] * shape[1])[-1] for each in inputs]
        return math.sqrt(np.mean(self.task.difference(np.array(guesses), ends) ** 2))


def test_adaptation_alone_halves_the_cross_track_error_after_a_fault(trained):
    angles, errors = np.linspace(0, 1.9 * math.pi, 200), []
    for enabled in (False, True):
        settings = {"adaptation": {"enabled": enabled}, "observer": {"enabled": False}}
        task = mppi_dk.load_task("boat", settings | {"path": {"speed": 1}})
        controller = mppi_dk.Controller(task, trained("boat"))
        controller.set_path(8 * np.column_stack([np.cos(angles), np.sin(angles)]))
        boat = Simulation(
            make_plant(task).model_copy(update=WEAK_LEFT), [8, 0, math.pi / 2, 0, 0, 0]
        )
        states = np.array([boat.step(controller.step(boat.state)) for _ in range(400)])
        errors.append(np.linalg.norm(np.hypot(*states[150:, :2].T) - 8))
    assert errors[1] < 0.5 * errors[0]


@pytest.mark.parametrize(
    ("name", "change"), [("boat", WEAK_LEFT), ("go1", {"gain": (0.5, 0.4, 0.6), "drift": 0.2})]
)
def test_the_saved_model_knows_the_changed_robot_even_after_a_rest(trained, tmp_path, name, change):
    model = trained(name)
    robot, before = Robot(model, name, **change), model.transition.copy()
    assert robot.drive(30).adapted
    robot.drive(30, effort=0)
    mppi_dk.save_model(robot.controller.adapted_model(), tmp_path / "adapted.safetensors")
    saved = mppi_dk.load_model(tmp_path / "adapted.safetensors")
    assert robot.error(saved) < 0.6 * robot.error(model)
    assert np.array_equal(model.transition, before)


def test_an_unchanged_robot_keeps_the_trained_model_through_noise_and_rest(trained):
    robot = Robot(trained("boat"))
    for effort in (0.7, 0, 0, 0, 0.7):
        assert not robot.drive(30, effort, noise=0.02).adapted
    assert np.array_equal(robot.controller.adapted_model().transition, trained("boat").transition)


def test_it_falls_back_to_the_trained_model_when_the_fault_goes_away(trained):
    robot = Robot(trained("boat"), **WEAK_LEFT)
    assert robot.drive(20).adapted
    robot.change()
    health = robot.drive(5)
    assert not health.adapted
    assert health.error_ratio > 1


@pytest.mark.parametrize(("index", "value"), [(5, -143.6), (3, 1e30), (0, 50.0)])
@pytest.mark.parametrize("steps", [1, 20])
def test_a_sensor_glitch_teaches_nothing(trained, index, value, steps):
    robot = Robot(trained("boat"), **WEAK_LEFT)
    robot.drive(20)
    before = robot.error(robot.controller.adapted_model())
    for _ in range(steps):
        state = robot.simulation.step([0.3, 0.3]) + value * np.eye(6)[index]
        robot.controller.step(state, applied=[0.3, 0.3])
    health = robot.drive(1)
    assert health.glitches > 0 or index == 0  # It does not learn from the pose at all.
    assert health.adapted
    assert robot.error(robot.controller.adapted_model()) < 1.2 * before


def test_what_is_learned_outlasts_a_reset_and_new_settings_but_not_a_new_model(trained):
    robot = Robot(trained("boat"), **WEAK_LEFT)
    controller, compiled = robot.controller, len(simd._functions)
    robot.drive(15)
    learned = controller.adapted_model().transition
    controller.configure(make_task(temperature=0.3))
    controller.reset()
    controller.step([5, 5, 1, 0.2, 0, 0])
    assert np.array_equal(controller.adapted_model().transition, learned)
    controller.configure(model=controller.adapted_model())
    assert not controller.model_health.adapted
    assert len(simd._functions) == compiled


@pytest.mark.parametrize(
    ("name", "method", "change"),
    [
        ("boat", "bilinear", CURRENT | WEAK_LEFT),
        ("boat", "paper", CURRENT | WEAK_LEFT),
        ("diff_drive", "linear", {"gain": (0.5, 0.5)}),
        ("pendulum", "bilinear", {"gain": 1.5}),
    ],
)
def test_every_back_end_plans_with_the_same_correction(trained, name, method, change):
    brief = {"model": {"method": method}, "training": {"iterations": 200, "horizon": 10}}
    model = trained(name, None if method == "bilinear" else brief)
    robot = Robot(model, name, **change)
    assert any(robot.drive(5).adapted for _ in range(12))
    controller = robot.controller
    expected = controller.predicted_states()
    for backend in ("numpy", "torch"):
        controller.configure(make_task(name, backend=backend))
        assert controller.predicted_states() == pytest.approx(expected, abs=2e-3)
    controller.configure(make_task(name, enabled=False, backend="numpy"))
    assert controller.predicted_states() != pytest.approx(expected, abs=0.05)


def test_a_quadrotor_learns_that_it_has_become_heavier(rough):
    model = rough("drone", input_lift=4)
    task = make_task("drone", backend="numpy", samples=16, horizon=2)
    controller, heavy = (
        mppi_dk.Controller(task, model),
        make_plant(task).model_copy(update={"gain": 0.8}),
    )
    drone, random = Simulation(heavy, np.zeros(12)), np.random.default_rng(0)
    commands = np.repeat(random.normal([12, 0, 0, 0], [2, 0.1, 0.1, 0.1], (80, 4)), 5, axis=0)
    states = np.array([drone.step(command) for command in commands])
    for state, command in zip(states[:-30], commands, strict=False):
        controller.step(state, applied=command)
    before, after = (
        abs(each.predict(states[-30:-20], commands[-29:])[-1, 2] - states[-1, 2])
        for each in (model, controller.adapted_model())
    )
    assert after < 0.3 * before


def test_a_controller_on_true_dynamics_has_no_model_to_save():
    task = make_task(backend="numpy")
    with pytest.raises(mppi_dk.Error, match="true dynamics"):
        mppi_dk.Controller(task, make_plant(task)).adapted_model()


@pytest.mark.parametrize("free", [[], [2, 5]], ids=["held fast", "free to turn"])
@pytest.mark.parametrize("under_way", [0, 40])
def test_being_held_does_not_teach_it_to_break_a_speed_limit(trained, free, under_way):
    task = mppi_dk.load_task("diff_drive", {"adaptation": {"enabled": True}})
    controller = mppi_dk.Controller(task, trained("diff_drive"))
    robot, random = make_simulation(task), np.random.default_rng(0)
    robot.state = np.zeros(6)

    def step():
        return robot.step(controller.step(random.normal(robot.state, 0.005)))

    controller.set_speed_limit(0.15)
    controller.set_goal([5, 1, 0])
    for _ in range(under_way):
        step()
    held = robot.state * [1, 1, 1, 0, 0, 0]
    for _ in range(400):
        held[free] = step()[free]
        robot.state = held.copy()
    assert 0.1 < max(abs(step()[3]) for _ in range(100)) < 0.2
