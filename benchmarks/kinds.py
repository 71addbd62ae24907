"""Five jobs for robots that share no code with the product, after `init` and `train` alone.

python benchmarks/kinds.py [FOLDER]    FOLDER keeps the logs and the models
"""

import sys
from pathlib import Path

import numpy as np
import trials
from cases import ROBOTS, learn


def main(folder: Path) -> None:
    def trained(robot: str, seed: int = 0) -> tuple:
        grade, task, model = learn(folder, robot, "5 min", seed=seed)
        print(f"{robot}, graded {grade}: ", end="", flush=True)
        return task, model

    overshoot, end = np.max([*trials.straight(*trained("heavy"), ROBOTS["heavy"].make)], axis=0)
    print(f"overshoots by at most {overshoot:.3f} m, and ends within {end:.3f} m")

    ends = np.array([*trials.parks(*trained("car"), ROBOTS["car"].make)])
    parked, worst = np.sum(ends.max(axis=1) <= 0.1), ends.max(axis=0)
    print(f"parks {parked} of {len(ends)} times; at worst {worst[0]:.3f} m and {worst[1]:.3f} rad")

    print(f"hovers within {max(trials.hovers(*trained('quadrotor'))):.3f} m")
    print(f"holds within {max(trials.reaches(*trained('reacher'))):.3f} rad")

    for seed in range(5):
        lean, drift = np.max([*trials.balances(*trained("cart-pole", seed))], axis=0)
        print(f"leans by at most {lean:.2f} rad, and ends {drift:.3f} m from the middle")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "build/kinds"))
