"""Commands that are a vector in the world's frame."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.logs import read_logs
from mppi_dk.plants import Simulation, make_plant
from mppi_dk.task import with_overrides
from mppi_dk.training import train

OMNI = mppi_dk.load_task("omni")


class Compass(Simulation):
    """A base whose driver takes velocities to the east and the north."""

    def step(self, command):
        return super().step([*rotate(command[0], command[1], -self.state[2]), command[2]])


def initialised(cli, folder, kind):
    random = np.random.default_rng(0)
    commands = random.uniform(OMNI.low, OMNI.high, (200, 3)).repeat(15, axis=0) * [0.7, 0.7, 1]
    robot = kind(make_plant(OMNI), np.zeros(6))
    states = [robot.state, *map(robot.step, commands[:-1])]
    log = folder / "log.csv"
    table = np.c_[0.05 * np.arange(len(states)), states, commands]
    np.savetxt(
        log, table, "%.6f", ",", header="t,x,y,yaw,vx,vy,wz,cmd_vx,cmd_vy,cmd_wz", comments=""
    )
    assert cli("init", folder / "robot", "--from", log).returncode == 0
    return mppi_dk.load_task(folder / "robot.yaml"), log


def test_commands_of_the_body_stay_so(cli, tmp_path):
    assert initialised(cli, tmp_path, Simulation)[0].world_inputs == ()


@pytest.mark.parametrize(
    ("method", "backend"), [("arx", "numba"), ("linear", "numba"), ("arx", "numpy")]
)
def test_they_are_found_learned_and_used_on_any_heading(cli, tmp_path, method, backend):
    task, log = initialised(cli, tmp_path, Compass)
    assert [item.frame for item in task.inputs] == ["world", "world", "body"]
    form = {"method": method, "history": 3, "lift_dim": 4}
    mppi = {"backend": backend, "samples": 32, "horizon": 20}
    task = with_overrides(task, {"model": form, "training": {"iterations": 100}, "mppi": mppi})
    model = train(task, read_logs([log], task).episodes)
    start = np.array([0, 0, 2.5, 0, 0, 0])
    east = model.predict([start], np.tile([0.3, 0, 0], (20, 1)))[-1]
    assert east[:2] == pytest.approx([0.25, 0], abs=0.04)
    controller, robot = mppi_dk.Controller(task, model), Compass(make_plant(OMNI), start)
    controller.set_goal([0.5, 0.3, -2.0])
    for _ in range(90):
        robot.step(controller.step(robot.state))
    assert controller.status == "arrived"

    inputs = [dict(item) | {"frame": "body"} for item in task.inputs]
    with pytest.raises(
        mppi_dk.Error, match="cmd_vx is in the body's frame, but was in the world's"
    ):
        mppi_dk.Controller(with_overrides(task, {"inputs": inputs}), model)


@pytest.mark.parametrize(
    ("name", "count", "cause"),
    [("omni", 1, "1 of the inputs"), ("omni", 3, "3 of the inputs"), ("arm", 2, "have a pose")],
)
def test_what_is_no_such_vector_is_refused(name, count, cause):
    inputs = [*map(dict, mppi_dk.load_task(name).inputs)]
    for item in inputs[:count]:
        item["frame"] = "world"
    with pytest.raises(mppi_dk.Error, match=cause):
        mppi_dk.load_task(name, {"inputs": inputs})
