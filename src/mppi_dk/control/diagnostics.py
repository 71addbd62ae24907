"""What a controller's diagnostics say."""

import math

from mppi_dk.control import Controller, Status
from mppi_dk.control.health import Health, Level
from mppi_dk.signals.pacing import SLOW, Pacer

_LEVELS = {Status.MOVING: Level.OK, Status.ARRIVED: Level.OK, Status.FAULT: Level.ERROR}


def diagnose(controller: Controller, pacer: Pacer, step_time: float) -> Health:
    """The message starts with the controller's status; warnings follow it."""
    task = controller.task
    last = controller.diagnostics
    model = controller.model_health
    values: dict[str, object] = {
        "step_time": step_time,
        "state_rate": 1 / pacer.interval,
        "effective_samples": last.effective_samples,
        "invalid_samples": last.invalid_samples,
        **{f"share.{name}": share for name, share in last.shares.items()},
    }
    if task.body.navigates or task.shape:
        navigation = controller.navigation
        values["path_remaining"] = navigation.remaining
        values["clearance"] = navigation.clearance if math.isfinite(navigation.clearance) else None
    for name, rate in zip(task.input_names, controller.rates.min(axis=0).tolist(), strict=True):
        values[f"rate.{name}"] = rate if math.isfinite(rate) else None
    values["novelty"] = model.novelty
    values |= model.disturbance
    if task.adaptation.enabled:
        values |= {"adapted": model.adapted, "error_ratio": model.error_ratio}
    warnings = {
        "outside the training data": model.outside_training_data,
        "the robot does not answer its commands": model.held,
        "some samples have no finite cost": last.invalid_samples > 0,
        f"states come slower than the control period of {task.dt:g} s": pacer.lateness > SLOW,
        "a step takes longer than the control period": step_time > task.dt,
    }
    known = {name: value for name, value in values.items() if value is not None}
    health = Health(_LEVELS.get(controller.status, Level.WARN), str(controller.status), known)
    for warning, applies in warnings.items():
        health = health.warned(warning) if applies else health
    return health
