"""A model's errors beside those of the baselines, and what they say of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mppi_dk.koopman import Model
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout
from mppi_dk.training.data.end_stops import free_motion
from mppi_dk.training.data.windows import count_windows
from mppi_dk.training.score import baselines
from mppi_dk.training.score.scoring import Errors, Scorer, measures, share_missed

TITLES = {
    "model": "the model",
    "as_commanded": "moves as commanded",
    "constant_velocity": "constant velocity",
    "arx": "ARX",
}
GOOD, POOR = 0.25, 0.5
"""The shares of the motion that a good model misses at most, and a poor one at least."""
MARGIN = 1.1
"""Errors within this factor of each other count as alike."""
CLOSE = 0.02
"""A model that misses less than this share is good, whatever the baselines do."""


@dataclass(frozen=True)
class Evaluation:
    layout: Layout
    errors: dict[str, Errors]
    """By the keys of `TITLES`. `as_commanded` is there only if the inputs are velocities."""
    missed: dict[str, float]
    """Each predictor's error as a share of how far the states moved."""
    windows: int
    motion: Errors = field(default_factory=dict)
    """How far the states moved."""

    @property
    def steps(self) -> int:
        return len(self.errors["model"][self.layout.state_names[0]])

    @property
    def best_baseline(self) -> str:
        """The best of the predictors that learn nothing."""
        return min(set(self.missed) - {"model", "arx"}, key=lambda name: (self.missed[name], name))

    @property
    def grade(self) -> Literal["good", "fair", "poor"]:
        ours = self.missed["model"]
        theirs = self.missed[self.best_baseline]
        if ours > POOR or ours > max(MARGIN * theirs, CLOSE):
            return "poor"
        beats = min(theirs / MARGIN, MARGIN * self.missed.get("arx", np.inf))
        shares = (
            self.errors["model"][name].mean() / self.motion[name].mean()
            for name in measures(self.layout)
            if name in self.motion and self.motion[name].mean() > 1e-6
        )
        return "good" if ours < max(beats, CLOSE) and max([ours, *shares]) < GOOD else "fair"

    @property
    def verdict(self) -> str:
        """On prediction alone. `control.verdict` says whether the model will control."""
        advice = {
            "good": "That is for prediction alone: `mppi-dk train` also tries it in closed loop.",
            "fair": "Try it slowly, and record more, with every input varied over its range.",
            "poor": "Do not control with it. Check the logs with `mppi-dk inspect`, and record "
            "more, with every input varied over its range.",
        }
        best = min(set(self.missed) - {"model"}, key=lambda name: (self.missed[name], name))
        return (
            f"Verdict: {self.grade}. Over {self.steps * self.layout.dt:g} s the model misses "
            f'{self.missed["model"]:.1%} of the motion, and "{TITLES[best]}" misses '
            f"{self.missed[best]:.1%}. {advice[self.grade]}"
        )

    def unit(self, measure: str) -> str:
        units = {state.name: state.unit for state in self.layout.states}
        return units.get(measure, "rad" if measure == "attitude" else "m")

    def table(self) -> tuple[list[str], list[list[str]]]:
        """A header and rows: the `measures` at a quarter, a half and the whole of the horizon."""
        steps = sorted({max(self.steps // parts, 1) for parts in (4, 2, 1)})
        rows = [
            [
                f"{measure} ({unit})" if (unit := self.unit(measure)) else measure,
                f"{step * self.layout.dt:g} s",
                *(f"{errors[measure][step - 1]:.4f}" for errors in self.errors.values()),
            ]
            for measure in measures(self.layout)
            for step in steps
        ]
        return ["RMS error", "after", *(TITLES[name] for name in self.errors)], rows

    def as_json(self) -> dict[str, Any]:
        """A prediction that diverged is null."""
        return {
            "horizon": round(self.steps * self.layout.dt, 9),
            "times": np.round(self.layout.dt * np.arange(1, self.steps + 1), 9).tolist(),
            "windows": self.windows,
            "errors": {
                name: {measure: [*map(_finite, curve)] for measure, curve in errors.items()}
                for name, errors in self.errors.items()
            },
            "missed": {name: _finite(share) for name, share in self.missed.items()},
            "grade": self.grade,
            "verdict": self.verdict,
        }


def evaluate(
    model: Model, episodes: Sequence[Episode], steps: int, fitted: Sequence[Episode] | None = None
) -> Evaluation:
    """Score all on the same windows, short of any end stops that the model knows.

    ARX is the one that the model was trained with. A model from before format version 2 has none;
    then it learns from `fitted`, or else from those very episodes, which flatters it.
    """
    layout = model.layout
    episodes = free_motion(layout, episodes, model.description.end_stops)
    arx = model.arx or baselines.arx(layout, fitted or episodes, model.history)
    predictors: dict[str, Model | baselines.Baseline] = {"model": model}
    if baselines.takes_velocities(layout):
        predictors["as_commanded"] = baselines.as_commanded(layout)
    predictors |= {"constant_velocity": baselines.constant_velocity(layout), "arx": arx}
    history = max(model.history, arx.history)
    scorer = Scorer(layout, episodes, steps, history)
    errors = {name: scorer.errors(each) for name, each in predictors.items()}
    motion = scorer.errors(baselines.unchanged(layout))
    missed = {name: share_missed(each, motion, layout) for name, each in errors.items()}
    return Evaluation(layout, errors, missed, count_windows(episodes, history, steps), motion)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
