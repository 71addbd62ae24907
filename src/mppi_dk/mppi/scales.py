"""How fast a robot moves and settles, found by trying commands on its model."""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.koopman import Model
from mppi_dk.koopman.cornering import ICE
from mppi_dk.koopman.encoding import PLAIN
from mppi_dk.mppi.rate_limit import RateLimit
from mppi_dk.plants import Plant, Simulation
from mppi_dk.task import Task

TOLERANCE = 0.05
"""Stands in for those of a task that has none."""
JOURNEY = 50
"""A plan should be able to move a state by this many tolerances, or an angle by `HALF_TURN`."""
HALF_TURN = 2.5
STEPS = 120
"""How long a planar robot's command is held, and how long it then has to stop."""
EXTRAPOLATION = 1.25
"""A model is trusted to this many times as far from rest as its logs went."""
EASED = np.linspace(0.1, 0.95, 18)
"""The shares of an input that are tried, where all of it is too much."""
STOPPED = 0.1
"""The share of its speed at which a robot counts as stopped."""
SLIGHT = 0.2
"""A speed below this share of the highest counts as none."""
CENTRED = 0.02
"""A pivot within these metres of the origin is taken to be on it."""


def tolerances(task: Task) -> dict[str, float]:
    """The tolerance of each state that has one."""
    given = task.goal.tolerance
    if not given:
        plain = [state.name for state in task.states if not state.rate_of]
        return dict.fromkeys(task.body.goal_names or plain, TOLERANCE)
    groups = task.body.tolerance_groups
    grouped = {name: given[key] for key in groups if key in given for name in groups[key]}
    return grouped | {name: given[name] for name in task.state_names if name in given}


def journeys(task: Task) -> Array:
    """A long way for each state, (n,). It is 0 for those without a tolerance."""
    ways = JOURNEY * task.state_vector(tolerances(task))
    return np.where(task.angles, np.minimum(ways, HALF_TURN), ways)


def rates(task: Task, model: Model | Plant) -> set[str]:
    """The states that are zero at a standstill."""
    found = model.description.rates.values() if isinstance(model, Model) else ()
    declared = (state.name for state in task.states if state.rate_of)
    return {*found, *declared, *task.body.velocity_names}


def home(task: Task, model: Model | Plant) -> Array:
    """The goal, (n,). A state that it leaves open, such as a voltage, is at its logs' mean."""
    state = task.state_vector(task.goal.state)
    if isinstance(model, Model):
        given = {*task.goal.state, *tolerances(task), *rates(task, model), *task.body.pose_names}
        features = zip(model.description.encoding.features, model.feature_mean, strict=True)
        for (column, form, _), mean in features:
            if form == PLAIN and task.state_names[column] not in given:
                state[column] = mean
    return state


def respond(task: Task, model: Model | Plant, starts: Array, commands: Array) -> Array:
    """How far the states move, (k, steps, n), under commands, (k, steps, m). Angles may pass pi.

    The robot has been at `starts`, (n,) or (k, n), under the rest input.
    """
    starts = np.broadcast_to(starts, (len(commands), len(task.states)))
    if (limit := RateLimit.declared(task, model)).finite:
        ramped = accumulate(commands.swapaxes(0, 1), limit.towards, initial=task.rest)
        commands = np.stack([*ramped][1:], axis=1)
    with np.errstate(all="ignore"):
        if isinstance(model, Plant):
            simulation = Simulation(model, starts)
            states = np.stack([*map(simulation.step, commands.swapaxes(0, 1))], axis=1)
        else:
            before = np.tile(task.rest, (len(commands), model.history - 1, 1))
            past = np.repeat(starts[:, None], model.history, axis=1)
            states = model.forecast(past, np.concatenate([before, commands], axis=1))
        steps = task.difference(states, np.concatenate([starts[:, None], states[:, :-1]], 1))
        return np.asarray(np.nan_to_num(steps.cumsum(axis=1).clip(-1e12, 1e12)))


def held(commands: Array, steps: int) -> Array:
    """Commands, (k, m), each repeated: (k, steps, m)."""
    return np.repeat(commands[:, None], steps, axis=1)


def reach(
    task: Task, model: Model | Plant, sizes: Array, steps: int, cruise: Array | None = None
) -> Array:
    """The farthest from the goal that each input has moved each state, (m, steps, n).

    It is held `sizes`, (m,), above rest and then below. Given a command, (m,), under which to
    `cruise`, the robot first gets up to speed, and all counts from that command and its course.
    """
    usual = task.rest if cruise is None else cruise
    pushes = usual + np.vstack([np.zeros_like(sizes), np.diag(sizes), -np.diag(sizes)])
    run_up = held(np.broadcast_to(usual, pushes.shape), 0 if cruise is None else STEPS)
    commands = np.concatenate([run_up, held(pushes.clip(task.low, task.high), steps)], axis=1)
    start = home(task, model) if cruise is None else _along_x(task, model)
    moved = respond(task, model, start, commands)[:, -steps:]
    away = np.abs(moved[1:] - moved[0]).reshape(2, len(sizes), steps, -1).max(axis=0)
    return np.maximum.accumulate(away, axis=1)


def straight_ahead(task: Task, model: Model | Plant, share: float) -> Array:
    """Of a share of each of the task's `extremes`, the one, (m,), that goes most straight on."""
    commands = task.rest + share * (task.extremes - task.rest)
    ends = respond(task, model, _along_x(task, model), held(commands, STEPS))[:, -1]
    return np.asarray(commands[(ends[:, 0] - abs(ends[:, 1]) / 2).argmax()])


def _along_x(task: Task, model: Model | Plant) -> Array:
    state = home(task, model)
    state[task.body.orientation] = 0.0
    return state


def instability(task: Task, model: Model | Plant) -> float:
    """How fast an error from the goal grows under the rest input, in 1/s."""
    state = home(task, model)
    steps = 10
    count = len(task.states)
    nudges = task.state_vector(dict.fromkeys(task.state_names, TOLERANCE) | tolerances(task)) / 2
    starts = state + np.vstack([np.diag(nudges), -np.diag(nudges)])
    moved = respond(task, model, starts, held(np.tile(task.rest, (2 * count, 1)), steps))[:, -1]
    jacobian = np.eye(count) + (moved[:count] - moved[count:]) / (2 * nudges[:, None])
    return math.log(max(np.abs(np.linalg.eigvals(jacobian)).max(), 1e-9)) / (steps * task.dt)


@dataclass(frozen=True)
class Agility:
    """What a planar robot can do."""

    speed: float
    """Its highest, in m/s."""
    turn_rate: float
    """Its highest, in rad/s."""
    settling: float
    """Seconds to stop from that speed or that turn, whichever takes longer."""
    turning_radius: float
    """That of its tightest turn, in metres, at the `pivot`. 0 if it turns on the spot."""
    sideways: bool
    """Whether it can move sideways without turning."""
    speeds: tuple[float, ...] = ()
    """Its highest forwards, backwards, to the left and to the right."""
    pivot: float = 0.0
    """How far ahead of its origin it has an axle that never moves sideways, in metres."""


def agility(task: Task, model: Model | Plant) -> Agility:
    """From holding the strongest commands that its model can answer for, and letting go."""
    cornering = model.description.cornering if isinstance(model, Model) else None
    hardest = EXTRAPOLATION**2 * max(cornering.shown, ICE) if cornering else math.inf
    velocities = _manoeuvres(task, model, hardest)
    _, lateral, yaw_rates = velocities
    vx, vy, wz = np.abs(velocities)
    speeds = np.hypot(vx, vy)
    end = STEPS - 1
    speed, turn_rate = (max(float(each[end].max()), 1e-6) for each in (speeds, wz))
    stops = (each[end:, each[end].argmax()] for each in (speeds, wz))
    steps = max(np.cumprod(stop > STOPPED * stop[0]).sum() for stop in stops)
    turning = wz[end] > turn_rate / 3
    straight = wz[end] < SLIGHT * turn_rate
    pivot = _pivot(lateral, yaw_rates, task.dt)
    rolling = np.hypot(vx[end], lateral[end] + pivot * yaw_rates[end])
    radius = np.min(rolling[turning] / wz[end, turning], initial=np.inf)
    on_the_spot = 2 * SLIGHT * min(speed, hardest / turn_rate) / turn_rate
    return Agility(
        speed=speed,
        turn_rate=turn_rate,
        settling=task.dt * int(steps),
        turning_radius=float(radius) if on_the_spot < radius < np.inf else 0.0,
        sideways=bool(np.any(straight & (vy[end] > np.maximum(vx[end], SLIGHT * speed)))),
        speeds=tuple(float(max(way * each[end])) for each in velocities[:2] for way in (1, -1)),
        pivot=pivot,
    )


def _manoeuvres(task: Task, model: Model | Plant, hardest: float) -> Array:
    """The velocities, (3, 2 STEPS, k), under each of the task's `extremes` and then at rest.

    A fast car is never logged at full speed and full lock at once, so its model only guesses at
    that. Where an extreme corners at over `hardest` m/s^2, each input in turn is eased instead.
    """
    commands = task.extremes
    velocities = _held_and_let_go(task, model, commands)
    guessed = _sideways_acceleration(velocities) > hardest
    if not guessed.any():
        return velocities
    shares = [np.where(one, share, 1) for one in np.eye(len(task.inputs)) for share in EASED]
    eased = np.vstack([task.rest + share * (commands[guessed] - task.rest) for share in shares])
    velocities = np.dstack([velocities, _held_and_let_go(task, model, eased)])
    sideways = _sideways_acceleration(velocities)
    return velocities[..., sideways <= max(hardest, sideways.min())]


def _held_and_let_go(task: Task, model: Model | Plant, commands: Array) -> Array:
    rest = np.broadcast_to(task.rest, commands.shape)
    inputs = np.concatenate([held(commands, STEPS), held(rest, STEPS)], axis=1)
    return respond(task, model, home(task, model), inputs).T[task.body.velocity]


def _sideways_acceleration(velocities: Array) -> Array:
    """The highest m/s^2, (k,), in each of some manoeuvres, (3, steps, k)."""
    vx, vy, wz = velocities
    return np.asarray(np.max(np.hypot(vx, vy) * np.abs(wz), axis=0))


def _pivot(vy: Array, wz: Array, dt: float) -> float:
    """The lever by which turning explains most sideways motion, (steps, k), or 0 if none does.

    It must do so in the first second too, which a boat's drift does not.
    """
    lever = float(-np.sum(vy * wz) / (np.sum(wz**2) + 1e-12))
    slip = vy + lever * wz
    spans = (math.ceil(1 / dt), len(vy))
    explained = all(2 * np.linalg.norm(slip[:k]) < np.linalg.norm(vy[:k]) for k in spans)
    return lever if explained and abs(lever) > CENTRED else 0.0
