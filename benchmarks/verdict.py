"""How often a model that `train` calls good fails on the true robot, with good logs and bad.

python benchmarks/verdict.py [FOLDER]    FOLDER keeps the logs and the models

A model works if every run of its robot's trial ends within the task's tolerance.
"""

import sys
from collections import Counter
from pathlib import Path

from cases import LOGS, ROBOTS, learn

CASES = {
    "default": {
        "heavy": ["5 min"],
        "car": ["5 min"],
        "quadrotor": ["5 min"],
        "reacher": ["5 min"],
        "cart-pole": ["5 min"] * 5,
    },
    "arx": {
        "base": ["2 min", "1 min", "20 s", "gentle", "keyboard", "tied", "forwards", "skewed"],
        "late": ["5 min", "2 min"],
        "ramped": ["5 min"],
        "sticky": ["2 min", "keyboard"],
        "jackal": ["2 min"],
        "car": ["2 min"],
        "reacher": ["2 min", "1 min", "20 s", "gentle", "noisy"],
        "cart-pole": ["1 min"],
    },
}
"""By recipe and robot, the logs. One that is repeated gets the next seed."""


def main(folder: Path) -> int:
    counts: Counter[tuple[str, bool]] = Counter()
    for recipe, robots in CASES.items():
        for robot, logs in robots.items():
            for index, log in enumerate(logs):
                grade, task, model = learn(folder, robot, log, recipe, logs[:index].count(log))
                works = model is not None and ROBOTS[robot].works(task, model, LOGS[log])
                counts[grade, works] += 1
                outcome = "works" if works else "fails"
                print(f"{recipe:8} {robot:10} {log:9} {grade:8} {outcome}", flush=True)
    for grade in "good", "fair", "poor", "refused":
        print(f"{grade}: {counts[grade, True]} work, {counts[grade, False]} fail")
    return int(counts["good", False] > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else "build/kinds")))
