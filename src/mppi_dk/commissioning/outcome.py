"""How rehearsed jobs went, in the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mppi_dk.commissioning.doubts import RECORD, Doubt
from mppi_dk.control.rehearsal import Attempt, Following
from mppi_dk.task import Task

FOLLOWED = 2.0
"""The usual RMS error along a motion may be so many tolerances."""
NEAR = 1.5
"""A trip that ends within so many has not missed. A stand-in is rougher than its robot."""
MOST_MISSES = 0.1
"""The share of the trips that may miss."""
FAR = 2.0
"""A job fails gravely if its usual error is so many times what is allowed."""


@dataclass(frozen=True)
class Outcome:
    task: Task
    verb: str
    """What the robot does at the end of a trip."""
    followed: list[Following]
    reached: list[Attempt]

    def __add__(self, other: "Outcome") -> "Outcome":
        followed = self.followed + other.followed
        return replace(self, followed=followed, reached=self.reached + other.reached)

    @property
    def ran_away(self) -> bool:
        return any(each.ran_away for each in self._tries)

    @property
    def works(self) -> bool:
        keeps_up = _usual(self.followed) <= FOLLOWED
        arrives = self._misses <= MOST_MISSES * len(self.reached)
        return bool(self._tries) and keeps_up and arrives and not self.ran_away

    @property
    def fails_gravely(self) -> bool:
        return _usual(self.followed) > FAR * FOLLOWED or _usual(self.reached) > FAR * NEAR

    @property
    def summary(self) -> str:
        jobs: dict[str, Sequence[Attempt | Following]] = {
            "follows motions like those of its logs": self.followed,
            self.verb: self.reached,
        }
        done = [f"{job} {self._within(tries)}" for job, tries in jobs.items() if tries]
        return "; it ".join(done) or "had no job that these logs show it can do"

    def doubt(self, on_twins: bool, explained: bool) -> Doubt:
        """Why it does not work. If that is `explained`, the cause and its remedy follow."""
        if not self._tries:
            return Doubt("The logs hold no run that is long enough to follow. Record longer ones.")
        what = f"misses {self._misses} of {len(self.reached)} goals"
        if self._misses <= MOST_MISSES * len(self.reached):
            what = "runs away" if self.ran_away else "strays from the motions that it should follow"
        grave = self.fails_gravely
        if on_twins:
            cause = f"So the logs leave open how the robot moves. {RECORD}, and slow motion too."
            return Doubt(f"On models of half the logs it {what}. {cause}", grave)
        remedy = "Check that each input's `rest` holds the robot still, and run `mppi-dk tune`."
        failure = f"It {what}, and fails even on its own model."
        return Doubt(failure if explained else f"{failure} {remedy}", grave)

    @property
    def _tries(self) -> list[Attempt | Following]:
        return [*self.followed, *self.reached]

    @property
    def _misses(self) -> int:
        return sum(each.distance > NEAR for each in self.reached)

    def _within(self, tries: Sequence[Attempt | Following]) -> str:
        """The median and the largest error, of the state that is worst in each unit."""
        units = {state.name: state.unit for state in self.task.states} | self.task.body.units
        errors: dict[str, list[list[float]]] = {}
        for key in tries[0].errors:
            unit = units.get(key, "m") or f"in {key}"
            errors.setdefault(unit, []).append([each.errors[key] for each in tries])
        worst = {unit: np.max(rows, axis=0) for unit, rows in errors.items()}
        usual = " and ".join(_length(np.median(sizes), unit) for unit, sizes in worst.items())
        most = " and ".join(_length(sizes.max(), unit) for unit, sizes in worst.items())
        lost = any(each.ran_away for each in tries)
        return f"within {usual}, {'or runs away' if lost else f'at worst {most}'}"


def _usual(tries: Sequence[Attempt | Following]) -> float:
    return float(np.median([each.distance for each in tries] or [0]))


def _length(size: float, unit: str) -> str:
    """
    >>> _length(0.0234, "m"), _length(0.0234, "rad"), _length(1e-9, "in level")
    ('2.3 cm', '0.023 rad', '0.0001 in level')
    """
    if unit == "m" and size < 1:
        return f"{max(100 * size, 0.01):.2g} cm"
    return f"{max(size, 1e-4):.2g} {unit}"
