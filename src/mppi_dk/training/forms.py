"""The forms that a model may take, and the search among them."""

from collections.abc import Callable, Sequence
from typing import Any

from mppi_dk.logs import Episode
from mppi_dk.task import Task, with_overrides
from mppi_dk.task.learning import ModelSettings
from mppi_dk.training.integration import find_rates
from mppi_dk.training.train import TILT
from mppi_dk.training.windows import count_windows

HISTORIES = (1, 3, 6, 12)
USUAL_HISTORY = 6
NARROWEST, WIDEST = 4, 24
UNITS = 16

GAIN = 0.98
"""A change is kept if it leaves less than this share of the error."""
THRIFT = 1.05
"""A change that simplifies the model, or speeds it up, may multiply the error by this."""
NEGLIGIBLE = 0.005
"""A share of the motion that is added to both errors first, so that tiny ones count as alike."""

Form = dict[str, Any]
"""Values of the settings that are chosen."""


def options_of(task: Task, episodes: Sequence[Episode]) -> dict[str, list[Any]]:
    """For each setting that may be chosen, its values, starting with the likeliest."""
    model, training = task.model, task.training
    if model.method == "paper" or not episodes:
        return {}
    enough = max(0.7 * count_windows(episodes, model.history, training.horizon), 500)
    histories = [
        history
        for history in HISTORIES
        if history < model.history or count_windows(episodes, history, training.horizon) > enough
    ]
    usual = max([model.history, *(each for each in histories if each <= USUAL_HISTORY)])
    width = model.lift_dim
    candidates: dict[str, list[Any]] = {
        "history": [usual, *histories],
        "unseen": _unseen(task, episodes) if training.choose.unseen else [],
        "method": [model.method, "linear", "bilinear"],
        "lift_dim": [width, min(width, NARROWEST), max(width, min(2 * width, WIDEST))],
        "input_lift": [model.input_lift or UNITS, 0],
        "input_map": [model.input_map, not model.input_map],
        # Its gain shows only late in a fit, so it stays unless a trial shows harm.
        "regularisation": [training.regularisation or 1.0, 0.0],
    }
    if model.method == "arx":
        candidates = {key: candidates[key] for key in ("history", "unseen")}
    options = {key: list(dict.fromkeys(values)) for key, values in candidates.items()}
    return {
        key: each for key, each in options.items() if each[1:] and getattr(training.choose, key)
    }


def _unseen(task: Task, episodes: Sequence[Episode]) -> list[tuple[str, ...]]:
    """Nothing, and then each group of integrated states that the search may add to `unseen`."""
    if task.model.features != "dynamic":
        return []
    groups = [(name,) for name in find_rates(task, episodes)] + [TILT] * task.rigid
    return [(), *groups]


def search(
    options: dict[str, list[Any]], missed: Callable[[Form], float]
) -> tuple[Form, list[tuple[Form, float]]]:
    """From the first values, change one setting at a time, and keep what clearly helps."""
    form = {key: values[0] for key, values in options.items()}
    if not form:
        return form, []
    trials = [(form, least := missed(form))]
    for key, values in options.items():
        for value in values[1:]:
            changed = form | {key: form[key] + value if key == "unseen" else value}
            trials.append((changed, missed(changed)))
            allowed = THRIFT if _simplifies(key, form[key], value) else GAIN
            if trials[-1][1] + NEGLIGIBLE < allowed * (least + NEGLIGIBLE):
                form, least = trials[-1]
    return form, trials


def _simplifies(key: str, old: Any, new: Any) -> bool:
    if key in ("lift_dim", "input_lift", "input_map"):
        return bool(new < old)
    return key == "unseen" or new == "linear"


def with_form(task: Task, form: Form) -> Task:
    model = {key: value for key, value in form.items() if key in ModelSettings.model_fields}
    training = {key: value for key, value in form.items() if key not in model}
    return with_overrides(task, {"model": model, "training": training})
