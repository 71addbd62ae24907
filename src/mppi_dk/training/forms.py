"""The forms that a model may take, and the search among them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from mppi_dk.koopman import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.excitation import excitations
from mppi_dk.task import Task, with_overrides
from mppi_dk.task.learning import ModelSettings
from mppi_dk.training.data.integration import find_rates
from mppi_dk.training.data.windows import count_windows
from mppi_dk.training.score.scoring import EXACT, NEGLIGIBLE, clearly_less

HISTORIES = (1, 3, 6, 12)
USUAL_HISTORY = 6
AFTER_DEAD_TIME = 3
FEWEST_UNITS = 8
MEMBER_UNITS = 48

COMPLEXITY_EXPONENT = 0.07
"""Errors are weighed by this power of a step's products: twice the work must gain 5%."""
OTHER_PRODUCTS = 200
"""About what the noise and the costs add to a step's work."""
POSITION_PENALTY = 1.15
"""Errors are weighed by this if a model sees every position. In a piloted log the place foretells
the pilot's next move, which is no part of the robot. Each position bears a share of it, as its
joint has only a share in the errors."""
FORGETTING = 0.25
"""A trial with less history than usual is charged this share of its error beyond `EXACT`. Brief
fits to a noisy log scatter by about a tenth, and no averaging brings a lost history back."""

Form = dict[str, Any]
"""Values of the settings that are chosen."""
Options = dict[str, list[Any]]
"""For each of those, the values that it may take."""


def options_of(task: Task, episodes: Sequence[Episode]) -> Options:
    """The first values make a small model."""
    model = task.model
    training = task.training
    if model.method == "paper" or not episodes:
        return {}
    enough = max(0.7 * count_windows(episodes, model.history, training.horizon), 500)
    histories = [
        history
        for history in (*HISTORIES, *_past_dead_time(task, episodes))
        if history < model.history or count_windows(episodes, history, training.horizon) > enough
    ]
    usual = max([model.history, *(each for each in histories if each <= USUAL_HISTORY)])
    usual = histories[-1] if histories and histories[-1] > HISTORIES[-1] else usual
    rates = find_rates(task, episodes)
    body = task.body
    integrated = [(name,) for name in rates] + ([body.tilts] if body.tilts else [])
    narrow = min(len(task.inputs) + 2, model.lift_dim)
    learned = len(task.states) - len(body.pose_names) - len(rates)
    units = model.input_lift or min(max(2 * learned, FEWEST_UNITS), 32)
    candidates: Options = {
        "method": ["linear", "bilinear"],
        "unseen": [(), *integrated] if model.features == "dynamic" else [],
        "input_map": [model.input_map, not model.input_map],
        "lift_dim": [narrow, max(model.lift_dim, 2 * narrow)],
        # A few units cost little, and a trial is too short to show all that they gain. But what
        # is left of a rigid body after its kinematics may well be linear.
        "input_lift": [0, units] if body.flies else [units, min(2 * units, 256)],
        "history": [usual, *histories],
        # Its gain shows only late in a fit, so it stays unless a trial shows harm.
        "regularisation": [training.regularisation or 1.0, 0.0],
    }
    if model.method == "arx":
        candidates = {key: candidates[key] for key in ("unseen", "history")}
    options = {key: list(dict.fromkeys(values)) for key, values in candidates.items()}
    return {
        key: each for key, each in options.items() if each[1:] and getattr(training.choose, key)
    }


def _past_dead_time(task: Task, episodes: Sequence[Episode]) -> list[int]:
    """A history that outlasts the robot's dead time, if none of the usual ones does."""
    delays = [each.delay or 0.0 for each in excitations(episodes, task).values()]
    history = round(max(delays) / task.dt) + AFTER_DEAD_TIME
    return [history] if history > HISTORIES[-1] else []


def search(
    options: Options, trial: Callable[[Form], tuple[Model | None, float]]
) -> tuple[Form, list[tuple[Form, float]]]:
    """From the first values, change one setting at a time, and keep what is worth its price.

    `trial` gives a form's model, if one could be fitted, and the share of the motion that it
    missed. Values of `unseen` add up.
    """
    trials: list[tuple[Form, float]] = []

    def weighed(form: Form) -> float:
        model, missed = trial(form)
        trials.append((form, missed))
        if "history" in form and form["history"] < options["history"][0]:
            missed += FORGETTING * max(missed - EXACT, 0.0)
        return (missed + NEGLIGIBLE) * _penalty(model) - NEGLIGIBLE if model else math.inf

    form = {key: values[0] for key, values in options.items()}
    least = weighed(form) if form else 0.0
    for key, values in options.items():
        for value in values[1:]:
            changed = form | {key: form[key] + value if key == "unseen" else value}
            if clearly_less(error := weighed(changed), least):
                form = changed
                least = error
    return form, trials


def member_forms(task: Task, options: Options) -> list[Form]:
    """How the members of an ensemble differ from the task's form, as far as the options allow.

    Their steps cost the controller nothing, and their mean loses the scatter that counts against a
    large model in a trial. So they are large, but for a rigid body, which gains nothing by that.
    """
    large = {
        "input_map": True,
        "lift_dim": max(options.get("lift_dim", [0])),
        "input_lift": max(MEMBER_UNITS, task.model.input_lift),
    }
    shapes = [large | {"method": "linear"}, large | {"method": "bilinear"}]
    if task.body.flies:
        shapes = [{"method": "linear", "input_map": False, "input_lift": 0}, {"method": "linear"}]
    usual = [task.training.regularisation] * 2
    forms = [
        shape | {"regularisation": regularisation}
        for shape in shapes
        for regularisation in options.get("regularisation", usual)
    ]
    return [{key: form[key] for key in form if key in options} for form in forms]


def _penalty(model: Model) -> float:
    description = model.description
    products = model.transition.size + (0 if model.units is None else model.units.size)
    positions = {*description.rates, *model.layout.body.tilts}
    seen = len(positions - {*description.unseen}) / max(len(positions), 1)
    return float((products + OTHER_PRODUCTS) ** COMPLEXITY_EXPONENT * POSITION_PENALTY**seen)


def share_of_iterations(task: Task, share: float) -> int:
    return max(round(share * task.training.iterations), 1)


def with_form(task: Task, form: Form) -> Task:
    model = {key: value for key, value in form.items() if key in ModelSettings.model_fields}
    training = {key: value for key, value in form.items() if key not in model}
    return with_overrides(task, {"model": model, "training": training})
