"""The controller server on four robots that it was not built on, in a stand-in for Nav2.

Each has its own `init` and `train`, and gets a new plan each second along a course with two
corners. Three posts beside the path are known only to the lidar. It needs what `make test-nav2`
builds:

    . .venv/interfaces/setup.sh && .venv/bin/python benchmarks/nav2_server.py
"""

import argparse
import math
import re
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from nav2_stack import Stack
from nav_msgs.msg import Path as PathMessage
from rclpy.serialization import deserialize_message, serialize_message
from robots import DESIGNS, DT, Robot, learn

from mppi_dk.navigation.reference.path import Path as Course
from mppi_dk.ros.graph import own_graph
from mppi_dk.ros.launching.description import node_process
from mppi_dk.ros.launching.launcher import Launch

SAMPLE = Path(__file__).parents[1] / "test" / "nav2" / "nav2_params.yaml"
SPEEDS = {"base": 0.5, "heavy": 0.8, "jackal": 1.5, "offset": 0.8}
CORNERS, GOAL = np.array([[0.0, 0], [5, 0], [5, 3], [9, 3]]), (9, 3, -1.5)
POSTS = np.array([[2.5, 0.25, 0.15], [4.7, 1.6, 0.15], [7, 2.8, 0.15]])
OUTLINE = (-0.2, -0.15), (0.25, 0.15)
RETRIES, RECOVERABLE = 6, (100, 104, 105, 106)


def drive(stack: Stack) -> str:
    """The tree's first recovery is to clear the costmap and send the goal again."""
    course, sent, start, failures = Course(CORNERS), [], stack.time, 0

    def plan() -> PathMessage:
        for state in stack.track[sent[-1] if sent else 0 :]:
            course.follow(state[:2])
        sent.append(len(stack.track))
        return stack.path(*CORNERS[:-1][course.places[:-1] > course.progress + 0.5], GOAL)

    while True:
        last = stack.follow(plan)[-1].ending
        code = last.result().result.error_code if last.done() else None
        if code not in RECOVERABLE or (failures := failures + 1) > RETRIES:
            break
        stack.clear()
    seconds = stack.time - start
    stack.run(3)
    track, (x, y, yaw) = np.array(stack.track), stack.robot.truth[:3]
    changes = np.abs(track[2:, 3] - track[:-2, 3]) / (2 * DT)
    after = np.isin(np.arange(len(changes)), np.add.outer(sent[1:], np.arange(2, 6)))
    moving = np.arange(len(changes)) < sent[-1]
    return (
        f"{code} | {failures} | {seconds:.1f} | {stack.gap(OUTLINE):.2f} | "
        f"{math.dist((x, y), GOAL[:2]):.2f}, {abs(math.remainder(yaw - GOAL[2], math.tau)):.2f} | "
        f"{changes[after & moving].mean():.2f}, {changes[~after & moving].mean():.2f}"
    )


def unpacking(stack: Stack) -> float:
    """CPU milliseconds that rclpy takes to unpack a path of 1000 poses."""
    path, times = stack.path([60, 3, 0]), []
    data = serialize_message(PathMessage(poses=path.poses[:1000]))
    for _ in range(5):
        started = time.thread_time()
        deserialize_message(data, PathMessage)
        times.append(time.thread_time() - started)
    return 1e3 * min(times)


def trial(name: str, seed: int, models: Path, folder: Path) -> str:
    learn(DESIGNS[name], models)
    text = SAMPLE.read_text().replace("vx_max: 0.4", f"vx_max: {SPEEDS[name]}")
    (params := folder / SAMPLE.name).write_text(re.sub(r"\[0\.5, 0\.0", "[2.0, 0.0", text))
    files = {"task": models / f"{name}-0.yaml", "model": models / f"{name}-0.safetensors"}
    given = {key: str(path) for key, path in (files | {"params_file": params}).items()}
    with (
        own_graph("stack", folder) as (node, executor),
        (folder / "output.txt").open("wb") as log,
        Launch(output=log) as launch,
    ):
        launch.start(
            node_process("controller_server", given | {"use_sim_time": True, "seed": seed})
        )

        def until(condition: object) -> None:
            deadline = time.monotonic() + 120
            while not condition():
                if launch.failures or time.monotonic() > deadline:
                    raise SystemExit((folder / "output.txt").read_text())
                executor.spin_once(timeout_sec=0.02)

        stack = Stack(node, until, Robot(DESIGNS[name], seed=seed), "wheel/odom")
        stack.posts, stack.slip = POSTS, 0.02
        stack.start()
        return f"{drive(stack)} | {unpacking(stack):.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robots", nargs="*", default=list(SPEEDS))
    parser.add_argument("--models", type=Path, default=Path("out/robots"))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print(
        "| Robot | Seed | Code | Recoveries | Time, s | Least gap, m | At rest, m and rad | "
        "Acceleration just after a new plan, and otherwise, m/s2 | Unpacking 1000 poses, ms |"
    )
    for name in arguments.robots:
        for seed in range(arguments.seeds):
            with TemporaryDirectory() as folder:
                row = trial(name, seed, arguments.models, Path(folder))
            print(f"| {name} | {seed} | {row} |", flush=True)


if __name__ == "__main__":
    main()
