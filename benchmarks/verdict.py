"""Whether `train`'s verdict agrees with how each model does its job on the true robot.

    python benchmarks/verdict.py [FOLDER] [--part 0/2] [--seed N]

FOLDER keeps the logs, the models and the results, so parts can run side by side, and a last run
sums them up. A model works if every run of its robot's trial ends within the task's tolerance.
Exits with 1 if a good one fails, or if over a tenth of those that work are graded lower.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from cases import LOGS, ROBOTS, learn

SOUND = {
    "base": ["5 min", "2 min"] * 2,
    "heavy": ["5 min"] * 3,
    "ramped": ["5 min"] * 2,
    "late": ["5 min", "2 min"] * 2,
    "sticky": ["5 min", "2 min"],
    "jackal": ["5 min", "2 min"] * 2,
    "car": ["5 min"] * 3,
    "quadrotor": ["5 min", "2 min"],
    "reacher": ["5 min", "2 min", "noisy"],
    "cart-pole": ["5 min"] * 3,
}
SPOILED = {
    "base": ["20 s", "gentle", "keyboard", "tied", "skewed"],
    "sticky": ["keyboard", "gentle", "skewed"],
    "jackal": ["tied", "keyboard"],
    "heavy": ["20 s", "skewed"],
    "late": ["keyboard"],
    "car": ["20 s", "keyboard", "tied", "skewed"],
    "reacher": ["gentle"],
    "cart-pole": ["20 s", "gentle"],
}
"""By robot, the logs. One that is repeated gets the next seed."""
MOST_UNDERRATED = 0.1


def cases(first_seed):
    for kind, robots in {"sound": SOUND, "spoiled": SPOILED}.items():
        for robot, logs in robots.items():
            for index, log in enumerate(logs):
                yield kind, robot, log, first_seed + logs[:index].count(log)


def outcome(folder, robot, log, seed):
    grade, task, model = learn(folder, robot, log, seed)
    kept = folder / f"{robot} {log} {seed}.outcome"
    if not kept.exists():
        works = model is not None and ROBOTS[robot].works(task, model, LOGS[log])
        kept.write_text("works" if works else "fails")
    return grade, kept.read_text()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default="build/kinds")
    parser.add_argument("--part", default="0/1", help="every so many cases, from this one")
    parser.add_argument("--seed", type=int, default=0, help="of each log's first recording")
    arguments = parser.parse_args()
    first, stride = map(int, arguments.part.split("/"))
    counts = Counter()
    for kind, robot, log, seed in [*cases(arguments.seed)][first::stride]:
        grade, result = outcome(arguments.folder, robot, log, seed)
        counts[grade, result] += 1
        print(f"{kind:8} {robot:10} {log:9} {grade:8} {result}", flush=True)
    for grade in "good", "fair", "poor", "refused":
        print(f"{grade}: {counts[grade, 'works']} work, {counts[grade, 'fails']} fail")
    underrated = counts["fair", "works"] + counts["poor", "works"]
    working = underrated + counts["good", "works"]
    return counts["good", "fails"] > 0 or underrated > MOST_UNDERRATED * working


if __name__ == "__main__":
    sys.exit(main())
