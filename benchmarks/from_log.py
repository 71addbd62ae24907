"""A task from `init --from`, with only the commands named, beside one that is written by hand.

    python benchmarks/from_log.py FOLDER

FOLDER holds dart (Lorenzo Lyons, MIT) and crazyflie (NanoBench, BSD 3-Clause). Each task trains
with the defaults, and is scored on a run that it has not seen. Exits with 1 if a guessed task is
more than 10% worse.
"""

import shlex
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import mppi_dk
from mppi_dk.logs import read_logs
from mppi_dk.training import open_loop_errors

MOTORS = [f"motor_motor_m{number}" for number in range(1, 5)]
CAR = """--kind car --input throttle=0:1 --input steering=-1:1 --source 't=vicon time'
--source 'x=vicon x' --source 'y=vicon y' --source 'yaw=vicon yaw' --source wz=none"""
DRONE = " ".join(
    ["--kind drone --set logs.frame=world"]
    + [f"--source {axis}=p{axis} --source w{axis}=imu_gyro_{axis}" for axis in "xyz"]
    + [
        f"--input m{n}=0:1 --rest m{n}=0.85 --source m{n}={column} --scale m{n}={1 / 65535}"
        for n, column in enumerate(MOTORS, 1)
    ]
)
CASES = {
    "dart": ("run-2.csv", 1.0, ["throttle", "steering"], CAR),
    "crazyflie": ("B3_figure8_fast_rep1.csv", 0.4, MOTORS, DRONE),
}
AIRBORNE, CONTEXT = 0.2, 32


def run(*words):
    subprocess.run(
        [sys.executable, "-m", "mppi_dk", *map(str, words)], check=True, stdout=sys.stderr
    )


def error(options, training, test, horizon):
    """The RMS error of position, in metres, after `horizon` seconds."""
    with TemporaryDirectory() as folder:
        path, model = Path(folder, "robot.yaml"), Path(folder, "robot.safetensors")
        run("init", path, *options)
        run("train", *training, "--task", path, "--out", model)
        task, model = mppi_dk.load_task(path), mppi_dk.load_model(model)
    episodes = read_logs(test, task).episodes
    if task.body.flies:
        (flight,) = episodes
        high = np.flatnonzero(flight.states[:, 2] > AIRBORNE)
        high = max(np.split(high, np.flatnonzero(np.diff(high) > 1) + 1), key=len)
        episodes = [flight.part(high[0], high[-1])]
    return open_loop_errors(model, episodes, round(horizon / task.dt), CONTEXT)["position"][-1]


def main():
    ratios = []
    for name, (unseen, horizon, commands, by_hand) in CASES.items():
        test = Path(sys.argv[1], name, unseen)
        training = sorted(set(test.parent.glob("*.csv")) - {test})
        options = [f"--from={log}" for log in training] + [f"--input={c}" for c in commands]
        guessed, written = (
            error(each, training, test, horizon) for each in (options, shlex.split(by_hand))
        )
        ratios.append(guessed / written)
        print(f"{name}: guessed {guessed:.4f} m, by hand {written:.4f} m, {ratios[-1]:.2f} times")
    return int(max(ratios) > 1.1)


if __name__ == "__main__":
    sys.exit(main())
