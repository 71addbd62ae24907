"""Whether a model will control its robot, and if not, what to record or change."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.commissioning.doubts import (
    Doubt,
    of_amount,
    of_coverage,
    of_prediction,
    of_small_commands,
    of_tied_inputs,
)
from mppi_dk.commissioning.jobs import Jobs, jobs_of
from mppi_dk.commissioning.outcome import Outcome
from mppi_dk.commissioning.targets import NOISE_MARGIN, above_noise
from mppi_dk.control.rehearsal import follow, for_rehearsal, rehearse
from mppi_dk.errors import TrainingError
from mppi_dk.koopman import Model
from mppi_dk.koopman.description import FAR
from mppi_dk.mppi.scales import agility
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Task, with_overrides
from mppi_dk.training import Learned
from mppi_dk.training.data.disturbances import undisturbed
from mppi_dk.training.data.end_stops import free_motion
from mppi_dk.training.data.noise import measurement_noise
from mppi_dk.training.data.spins import without_spins
from mppi_dk.training.data.splits import split
from mppi_dk.training.forms import share_of_iterations, with_form
from mppi_dk.training.train import fit

TRIPS = 4
"""On each of the three models, and half as many motions."""
STAGES = 3
"""How many times `judge` reports its progress."""
TWIN_SHARE = 0.5
"""A model of half the log gets this share of the iterations."""

ADVICE = {
    "good": "It is fit to control with, within the speeds and commands of these logs.",
    "fair": "It may fail at its jobs. See to the doubts above, or try it only slowly.",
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
    """Rehearse the robot's jobs with what `learn` made of the episodes.

    The controller plans with the model. The robot is played by that model, and then by two twins
    that each saw half of the episodes: where the logs leave the truth open, these disagree. What
    else is amiss with the logs or the model is given as the cause of a failure, or else as a note.
    """
    model = learned.model
    episodes = without_spins(task, episodes)
    episodes = undisturbed(task, free_motion(task, episodes, model.description.end_stops))
    noise = _noise(model, episodes)
    asked = for_rehearsal(task, model)
    attainable = above_noise(task, asked.goal.tolerance, NOISE_MARGIN * noise)
    task = with_overrides(asked, {"goal": {"tolerance": attainable}})
    notes = [*_on_tolerances(asked, attainable), *notes_on(task, model)]
    doubts = [*of_amount(task, episodes)]
    causes = [*of_tied_inputs(task, episodes), *of_prediction(task, learned)]
    if not (task.costs.goal or any(task.costs.custom.values())):
        doubts.append(Doubt("The task has no goal to try it on. Set `automatic: true`."))
        return Verdict((*doubts, *causes), "It was not tried.", tuple(notes))
    if any(each.grave for each in causes):
        return Verdict((*doubts, *causes), "It predicts too badly to be tried.", tuple(notes))

    jobs = jobs_of(task, model, episodes, 3 * TRIPS, seed)
    stage = _Stage(task, jobs, noise, seed)
    outcome = own = stage.play_on_any(model, filter(None, [model, model.arx]), 0)
    on_progress()
    try:
        halves = () if own.fails_gravely else _twins(learned, episodes, seed)
        for number, twins in enumerate(halves, start=1):
            outcome += stage.play_on_any(model, twins, number)
            on_progress()
    except TrainingError:
        doubts.append(Doubt("Half of these logs gives no model to check by. Record twice as much."))
    causes += of_small_commands(task, model, episodes)
    causes += of_coverage(task, model, [*own.followed, *own.reached], episodes)
    if outcome.works:
        notes += [each.text for each in causes]
    else:
        doubts += [outcome.doubt(on_twins=own.works, explained=bool(causes)), *causes]
    notes += jobs.notes
    where = "on itself" if outcome is own else "on itself and on models of half the logs"
    return Verdict(tuple(doubts), f"Tried {where}, it {outcome.summary}.", tuple(notes))


@dataclass(frozen=True)
class _Stage:
    task: Task
    jobs: Jobs
    noise: Array
    seed: int

    def play(self, model: Model, robot: Model, number: int) -> Outcome:
        """The robot of this number gets its share of the jobs."""
        motions, trips, verb, _ = self.jobs
        motions = (motions * 3)[number::3][: TRIPS // 2]
        trips = trips[number * TRIPS :][:TRIPS]
        task = self.task
        followed = follow(task, model, robot, motions, self.seed, self.noise) if motions else []
        if verb == "holds":  # It may have to turn to keep its place.
            task = with_overrides(task, {"goal": {"tolerance": {"yaw": None}}})
        reached = rehearse(task, model, robot, trips, self.seed, self.noise) if trips else []
        return Outcome(self.task, verb, followed, reached)

    def play_on_any(self, model: Model, robots: Iterator[Model], number: int) -> Outcome:
        """On the first that is fit to stand in. One that runs away under its own control is not:
        a network can blow up on its own predictions, where no robot would.
        """
        for robot in robots:
            outcome = self.play(model, robot, number)
            if not outcome.ran_away:
                break
            if robot is not model and not self.play(robot, robot, number).ran_away:
                break
        return outcome


def _twins(learned: Learned, episodes: Sequence[Episode], seed: int) -> Iterator[Iterator[Model]]:
    """For each half of the episodes, a model of the chosen form, and then one by least squares."""
    assert learned.task is not None
    training = learned.task.training
    iterations = share_of_iterations(learned.task, TWIN_SHARE)
    task = with_form(learned.task, {"iterations": iterations})
    plain = with_form(task, {"method": "arx", "input_map": False, "input_lift": 0})
    span = task.model.history + training.horizon
    halves = split([each for each in episodes if len(each) >= span - 1], 0.5, 2 * span, seed + 1)
    if not all(halves):
        raise TrainingError("too little data")
    for index, (own, other) in enumerate((halves, halves[::-1])):
        yield map(partial(fit, fitted=own, held_out=other, seed=seed + 1 + index), (task, plain))


def _noise(model: Model, episodes: Sequence[Episode]) -> Array:
    """Each measurement's deviation, (n,): what is neither smooth nor foreseen a step ahead."""
    errors = [model.description.errors[name][0] for name in model.layout.state_names]
    return np.asarray(np.minimum(measurement_noise(model.layout, episodes), errors))


def _on_tolerances(task: Task, attainable: dict[str, float]) -> Iterator[str]:
    asked = task.goal.tolerance
    if raised := [f"{key}: {size:g}" for key, size in attainable.items() if size > asked[key]]:
        yield (
            f"The sensors are too noisy for `goal.tolerance`, so it was judged by "
            f"{', '.join(raised)}. Set that, or it may not report its arrival."
        )


def notes_on(task: Task, model: Model) -> Iterator[str]:
    """What limits a robot with this complete task, besides the model's quality."""
    for travel in model.description.end_stops:
        places = " and ".join(f"{stop:.3g}" for stop in travel.limits if abs(stop) < FAR)
        yield f"{travel.position} stops at {places}. Only the motion short of that was learned."
    if unmoved := model.description.exogenous:
        yield f"No input moves {', '.join(unmoved)}, so plans hold that as measured."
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
