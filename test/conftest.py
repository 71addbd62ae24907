"""Fixtures that all tests share."""

import fcntl
import hashlib
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import mppi_dk
from mppi_dk.plants import Plant
from mppi_dk.task import Task
from mppi_dk.training import collect, train

PACKAGE = Path(mppi_dk.__file__).parent
TRAINING_LAYERS = "training", "koopman", "signals", "plants", "task", "geometry", "kernel"
TRAINING_SOURCE = ["arrays.py", *(f"{layer}/**/*.py" for layer in TRAINING_LAYERS)]
"""Training, and all below it that collects the runs, fits the model or writes its file."""

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def model_file(request):
    """`model_file(task, overrides)`: the path of a model trained on the task's simulator.

    Workers share it, and it is kept until the settings or the training code change.
    """
    folder = request.config.cache.mkdir("models")
    sources = sorted(path for pattern in TRAINING_SOURCE for path in PACKAGE.glob(pattern))
    code = b"".join(path.read_bytes() for path in sources)
    # Not the installed versions: `make test-colcon` has no torch, and reuses these models.
    libraries = (Path(__file__).parents[1] / "requirements.lock").read_text()

    def find(name, overrides=None):
        task = mppi_dk.load_task(name, overrides)
        robot = task.layout, task.name, task.goal.state, task.logs.rescaled, task.simulator
        recipe = robot, task.model, task.training, libraries
        path = folder / f"{hashlib.sha256(code + repr(recipe).encode()).hexdigest()}.safetensors"
        with path.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                mppi_dk.save_model(train(task, collect(task)), path)
        return path

    return find


@pytest.fixture(scope="session")
def trained(model_file):
    """`trained(task, overrides)`: that model, loaded."""
    return lambda name, overrides=None: mppi_dk.load_model(model_file(name, overrides))


@pytest.fixture(scope="session")
def rough(trained):
    """`rough(task, **model_settings)`: a model of a second's training, for tests of mechanics."""

    def make(name, **model):
        collection = {"episodes": 60, "steps": 50}
        brief = {"training": {"iterations": 30}, "simulator": {"collection": collection}}
        return trained(name, brief | {"model": model})

    return make


JOINTS = "pan", "lift", "elbow", "wrist"


class VelocityArm(Plant):
    """The arm of arm.urdf. Its joints follow velocities with a lag, a step late."""

    states = (*JOINTS, *(f"{name}_rate" for name in JOINTS))
    inputs = JOINTS
    delays = property(lambda self: (self.dt,) * len(JOINTS))

    def step(self, x, u):
        rates = [self.lagged(x[f"{name}_rate"], u[name], 0.08) for name in JOINTS]
        return [
            *(x[name] + self.dt * rate for name, rate in zip(JOINTS, rates, strict=True)),
            *rates,
        ]


@pytest.fixture(scope="session")
def urdf_arm():
    """The task of that arm, and its plant."""
    pytest.importorskip("yourdfpy")
    rates = [{"name": f"{name}_rate", "rate_of": name} for name in JOINTS]
    task = Task(
        dt=0.02,
        states=[*({"name": name, "angle": name == "pan"} for name in JOINTS), *rates],
        inputs=[{"name": f"{name}_command", "limits": (-2, 2)} for name in JOINTS],
        goal={"tolerance": dict.fromkeys(JOINTS, 0.03)},
        urdf={"file": str(Path(__file__).with_name("arm.urdf")), "tip": "tool"},
        ros={"source": "joint_states", "command": "cmd_array"},
    )
    return task, VelocityArm(dt=task.dt)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real robots' logs."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real robots' logs are not in ../shared/data")
    return folder


@pytest.fixture
def cli(capsys):
    """`cli(*arguments)`: runs `mppi-dk` in this process, and gives what a subprocess would."""
    from mppi_dk.cli import main

    def run(*arguments):
        words = [str(argument) for argument in arguments]
        with pytest.raises(SystemExit) as stop:
            main(words)
        return subprocess.CompletedProcess(
            [sys.argv[0], *words], stop.value.code, *capsys.readouterr()
        )

    return run
