"""Whether a model will control its robot, and if not, what to record or change."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.commissioning.doubts import (
    Doubt,
    of_coverage,
    of_prediction,
    of_small_commands,
    of_trips,
)
from mppi_dk.control.rehearsal import for_rehearsal, is_unstable, plan_trips, rehearse
from mppi_dk.errors import TrainingError
from mppi_dk.koopman import Model
from mppi_dk.koopman.description import FAR
from mppi_dk.mppi.scales import agility
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task
from mppi_dk.training import Learned
from mppi_dk.training.data.disturbances import undisturbed
from mppi_dk.training.data.end_stops import free_motion
from mppi_dk.training.data.windows import split
from mppi_dk.training.forms import with_form
from mppi_dk.training.train import fit

TRIPS = 4
"""On each of the three models."""
STAGES = 3
"""How many times `judge` reports its progress."""
TWIN_SHARE = 0.5
"""A model of half the log gets this share of the iterations."""

ADVICE = {
    "good": "It is fit to control with, within the speeds and commands of these logs.",
    "fair": "It may miss its goals. See to the doubts above, or try it only slowly.",
    "poor": "Do not control with it until the faults above are mended.",
}


@dataclass(frozen=True)
class Verdict:
    doubts: tuple[Doubt, ...]
    """Each reason why it is not good."""
    evidence: str
    """What was tried."""
    notes: tuple[str, ...] = ()
    """Limits of the robot or of the logs that do not lower the grade."""

    @property
    def grade(self) -> Literal["good", "fair", "poor"]:
        if any(each.grave for each in self.doubts):
            return "poor"
        return "fair" if self.doubts else "good"

    @property
    def lines(self) -> list[str]:
        return [
            *(f"Note: {note}" for note in self.notes),
            *(f"{'Fault' if each.grave else 'Doubt'}: {each.text}" for each in self.doubts),
            f"Verdict: {self.grade}. {self.evidence} {ADVICE[self.grade]}",
        ]


def judge(
    task: Task,
    learned: Learned,
    episodes: Sequence[Episode],
    seed: int = 0,
    on_progress: Callable[[], None] = lambda: None,
) -> Verdict:
    """Score what `learn` made of the episodes over the control horizon, and rehearse with it.

    The controller plans with the model. The robot is played by that model, and then by two twins
    that each saw half of the episodes: where the logs leave the truth open, these disagree.
    """
    model = learned.model
    task = for_rehearsal(task, model)
    episodes = undisturbed(task, free_motion(task, episodes, model.description.end_stops))
    doubts = [*of_prediction(task, learned, episodes)]
    notes = (*notes_on(task, model),)
    doubts += of_small_commands(task, model, episodes)
    seconds = task.mppi.horizon * task.dt
    evidence = f"Its predictions were judged over the {seconds:.2g} s that a plan lasts"
    if not (task.costs.goal or any(task.costs.custom.values())):
        doubts.append(Doubt("The task has no goal to try it on. Set `automatic: true`."))
        return Verdict(tuple(doubts), f"{evidence}.", notes)
    if any(each.grave for each in doubts):
        return Verdict(tuple(doubts), f"{evidence}.", notes)
    noise = _noise(model, episodes)
    trips = plan_trips(task, model, 3 * TRIPS, seed)
    own = rehearse(task, model, model, trips[:TRIPS], seed, noise)
    others = []
    on_progress()
    twins = _twins(learned, episodes, seed) if all(each.reached for each in own) else ()
    try:
        for number, twin in enumerate(twins, start=1):
            others += rehearse(task, model, twin, trips[number * TRIPS :][:TRIPS], seed, noise)
            on_progress()
    except TrainingError:
        doubts.append(Doubt("Half of these logs gives no model to check by. Record twice as much."))
    doubts += [*of_trips(task, own, others, noise), *of_coverage(task, model, own, episodes)]
    reached = f"{sum(each.reached for each in own + others)} of {len(own + others)} goals"
    where = "on itself and on models of half the logs" if others else "on itself"
    return Verdict(tuple(doubts), f"{evidence}, and it reached {reached} {where}.", notes)


def _twins(learned: Learned, episodes: Sequence[Episode], seed: int) -> Iterator[Model]:
    assert learned.task is not None
    training = learned.task.training
    iterations = max(round(TWIN_SHARE * training.iterations), 1)
    task = with_form(learned.task, {"iterations": iterations})
    span = task.model.history + training.horizon
    halves = split([each for each in episodes if len(each) >= span - 1], 0.5, 2 * span, seed + 1)
    if not all(halves):
        raise TrainingError("too little data")
    for index, (own, other) in enumerate((halves, halves[::-1])):
        yield fit(task, own, other, seed + 1 + index)


def _noise(model: Model, episodes: Sequence[Episode]) -> Array:
    """Each measurement's deviation, (n,): what is neither smooth nor foreseen a step ahead."""
    layout = model.layout
    errors = model.description.errors
    steps = (layout.difference(each.states[1:], each.states[:-1]) for each in episodes)
    third = np.concatenate([np.diff(each, 2, axis=0) for each in steps])
    # Of white noise, a quarter of these lie within 1.425 deviations. Commands spoil the rest.
    rough = np.quantile(np.abs(third), 0.25, axis=0) / 1.425
    return np.asarray(np.minimum(rough, [errors[name][0] for name in layout.state_names]))


def notes_on(task: Task, model: Model) -> Iterator[str]:
    """What limits a robot with this complete task, besides the model's quality."""
    if is_unstable(task, model):
        yield "The goal is unstable, so it was tried only from close by and from `simulator.start`."
    for travel in model.description.end_stops:
        places = " and ".join(f"{stop:.3g}" for stop in travel.limits if abs(stop) < FAR)
        yield f"{travel.position} stops at {places}. Only the motion short of that was learned."
    if not task.body.navigates:
        return
    able = agility(task, model)
    braking = model.description.braking
    if able.turning_radius:
        yield (
            f"It cannot turn on the spot. Its tightest turn has a radius of "
            f"{able.turning_radius:.2g} m, and it needs about that much room to shunt into a goal."
        )
    if braking and (shortfall := braking.shortfall(able.speed)):
        yield shortfall
