"""Open-loop error on real robots' logs, beside least-squares ARX and pykoop's EDMD.

    python benchmarks/real_data.py [go2] [dart] [crazyflie] [pendulum] [--data FOLDER] [--seeds N]

FOLDER holds a folder for each; docs/results.md says where they are from. The model is what
`mppi-dk train` gives with no setting but where the signals are. Every predictor is scored on every
window of runs that it was not fitted to. ARX has six steps of history. Exits with 1 if a bar
is missed.
"""

import argparse
import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from robots import run

import mppi_dk
from mppi_dk.logs import Episode, read_logs
from mppi_dk.training import learn, open_loop_errors
from mppi_dk.training.data.windows import count_windows
from mppi_dk.training.score import baselines

STEPS = 20
KNOWN = 6
"""Each prediction starts from this many states, unless a model reads more."""
AIRBORNE = 0.2
WITH_EDMD = "go2", "pendulum"


@dataclass
class Contest:
    task: mppi_dk.Task
    folds: list[tuple[list[Episode], list[Episode]]]
    """Episodes to train on, and to score on."""
    measure: str = "position"
    bar: Callable[[float], float] | None = None
    """From ARX's error, the one to stay below. None: the least of all peers, EDMD included."""
    judged: Callable = np.mean
    """What is taken of the seeds' errors."""


def initialised(flags, signals):
    with TemporaryDirectory() as folder:
        run("init", path := Path(folder, "robot.yaml"), *flags.split())
        return mppi_dk.load_task(path, {"logs": {"signals": signals}})


def divided(task, paths, scored):
    """The episodes of the other logs, and of those whose name holds `scored`."""
    groups = ([path for path in sorted(paths) if (scored in path.name) == is_] for is_ in (0, 1))
    return tuple(read_logs(group, task).episodes for group in groups)


def go2(folder):
    task = mppi_dk.load_task("go1")
    folds = [divided(task, list(folder.glob("run-?")), "run-2")]
    return Contest(task, folds, bar=lambda arx: 0.025, judged=np.max)


def dart(folder):
    signals = {name: {"source": f"vicon {name}"} for name in ("x", "y", "yaw")}
    flags = "--kind car --input throttle=0:0.5 --input steering=-1:1"
    task = initialised(flags, signals | {"t": {"source": "vicon time"}})
    folds = [divided(task, list(folder.glob("*.csv")), "run-2")]
    return Contest(task, folds, bar=lambda arx: arx / 3)


def crazyflie(folder):
    motors = {f"m{n}": {"source": f"motor_motor_m{n}", "scale": 1 / 65535} for n in (1, 2, 3, 4)}
    gyro = {f"w{axis}": {"source": f"imu_gyro_{axis}"} for axis in "xyz"}
    flags = " ".join(f"--input {name}=0:1 --rest {name}=0.85" for name in motors)
    task = initialised(f"--kind drone {flags}", motors | gyro)
    flights = divided(task, list(folder.glob("*.csv")), "figure8")
    return Contest(task, [tuple(map(airborne, flights))], bar=lambda arx: arx, judged=np.max)


def airborne(episodes):
    return [
        episode.part(start, stop - 1)
        for episode in episodes
        for edges in [np.diff(episode.states[:, 2] > AIRBORNE, prepend=False, append=False)]
        for start, stop in np.flatnonzero(edges).reshape(-1, 2)
        if stop - start > STEPS
    ]


def pendulum(folder):
    task = mppi_dk.load_task("pendulum", {"logs": {"signals": {"angle": {"offset": math.pi}}}})
    paths = sorted(folder.glob("*.csv"))
    return Contest(task, [divided(task, paths, path.name) for path in paths], "angle")


def errors_of(contest, seeds, with_edmd):
    """By name, each predictor's RMS error over the windows of all folds, after each step."""
    task, squares, windows = contest.task, {}, 0
    for training, test in contest.folds:
        entrants = {f"seed {seed}": trained(task, training, seed) for seed in range(seeds)}
        known = max(KNOWN, *(model.history for model in entrants.values()))
        entrants["ARX"] = baselines.arx(task, training, KNOWN)
        if baselines.takes_velocities(task):
            entrants["moves as commanded"] = baselines.as_commanded(task)
        if with_edmd:
            from edmd import best_edmd

            entrants |= best_edmd(task, training, contest.measure, known, STEPS, seed=0)
        windows += (count := count_windows(test, known, STEPS))
        for name, predictor in entrants.items():
            errors = open_loop_errors(predictor, test, STEPS, known)[contest.measure]
            squares[name] = squares.get(name, 0.0) + count * errors**2
    times = ", ".join(f"{task.dt * STEPS / parts:g}" for parts in (4, 2, 1))
    print(f"  {contest.measure} after {times} s, over {windows} windows:")
    return {name: np.sqrt(total / windows) for name, total in squares.items()}


def trained(task, episodes, seed):
    started = time.process_time()
    learned = learn(task, episodes, seed)
    form = learned.task.model.model_dump(exclude={"hidden", "features"})
    print(f"  seed {seed}, {time.process_time() - started:.0f} s of CPU: {form}", flush=True)
    return learned.model


def main():
    robots = {robot.__name__: robot for robot in (go2, dart, crazyflie, pendulum)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robots", nargs="*", default=list(robots))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-edmd", action="store_true", help="leave out the slowest peers")
    options, missed = parser.parse_args(), False
    warnings.simplefilter("ignore")
    for name in options.robots:
        print(name, flush=True)
        try:
            contest = robots[name](options.data / name)
            errors = errors_of(contest, options.seeds, name in WITH_EDMD and not options.no_edmd)
        except mppi_dk.Error as error:
            sys.exit(f"error: {error}")
        for who, curve in errors.items():
            print(f"  {who:24}", *(f"{curve[STEPS // parts - 1]:8.4f}" for parts in (4, 2, 1)))
        ours = contest.judged([errors.pop(f"seed {seed}")[-1] for seed in range(options.seeds)])
        least = min(curve[-1] for curve in errors.values())
        bar = contest.bar(errors["ARX"][-1]) if contest.bar else least
        result = "met" if ours < bar else "MISSED"
        print(f"  {contest.judged.__name__} {ours:.4f}, bar {bar:.4f}: {result}", flush=True)
        if options.no_edmd and not contest.bar:
            print("  That bar is without EDMD, which is usually the best peer.")
        missed |= ours >= bar
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
