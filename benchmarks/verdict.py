"""How often a model that `train` calls good fails on the true robot, with good logs and bad.

python benchmarks/verdict.py [FOLDER]    FOLDER keeps the logs and the models

A model works if every run of its robot's trial ends within the task's tolerance.
"""

import sys
from collections import Counter
from pathlib import Path

from cases import LOGS, ROBOTS, learn

CASES = {
    "base": ["2 min", "1 min", "20 s", "gentle", "keyboard", "tied", "forwards", "skewed"],
    "heavy": ["5 min", "2 min", "1 min", "keyboard"],
    "ramped": ["5 min", "2 min"],
    "jackal": ["5 min", "2 min", "1 min", "gentle"],
    "late": ["5 min", "2 min", "1 min"],
    "sticky": ["5 min", "1 min", "keyboard"],
    "car": ["5 min", "2 min", "1 min", "20 s", "tied", "forwards"],
    "quadrotor": ["5 min", "2 min", "1 min", "20 s", "gentle", "noisy"],
    "reacher": ["5 min", "2 min", "1 min", "20 s", "gentle", "noisy"],
    "cart-pole": ["5 min", "2 min", "1 min", "20 s", "gentle", "noisy"],
}
FURTHER_SEEDS = [("cart-pole", "5 min", seed) for seed in range(1, 5)]


def main(folder: Path) -> int:
    counts: Counter[tuple[str, bool]] = Counter()
    cases = [(robot, log, 0) for robot, logs in CASES.items() for log in logs] + FURTHER_SEEDS
    for robot, log, seed in cases:
        grade, task, model = learn(robot, log, seed, folder)
        works = model is not None and ROBOTS[robot].works(task, model, LOGS[log])
        counts[grade, works] += 1
        print(f"{robot:10} {log:9} {seed}  {grade:8} {'works' if works else 'fails'}", flush=True)
    for grade in "good", "fair", "poor", "refused":
        print(f"{grade}: {counts[grade, True]} work, {counts[grade, False]} fail")
    return int(counts["good", False] > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else "build/kinds")))
