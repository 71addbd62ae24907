"""Finding which positions follow from which velocities, and how."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy.optimize import least_squares

from mppi_dk.arrays import Array
from mppi_dk.kernel.arithmetic import Named
from mppi_dk.koopman.encoding import Pairs
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout
from mppi_dk.task.bodies import Integration
from mppi_dk.training.data.windows import Windows

SPAN = 10
"""Steps over which a rate is summed, so that the position's noise counts little."""
UNEXPLAINED = 0.15
"""The most of a state's change that the sum of its rate may leave."""


def find_rates(layout: Layout, episodes: Sequence[Episode]) -> dict[str, str]:
    """Each position outside a body's pose that has a rate, by the task's word or by the data."""
    names = layout.state_names
    free = names[layout.body.extra]
    rates = {
        state.rate_of: state.name
        for state, wraps in zip(layout.states, layout.angles, strict=True)
        if state.rate_of and state.rate_of in free and not wraps
        if state.name in names[layout.body.after_pose]
    }
    if len(free) < 2:
        return rates
    windows = Windows(episodes, 1, min(SPAN, max(map(len, episodes))))
    states = windows.take(windows.spread(2000))[0]
    moved = layout.difference(states[:, 1:], states[:, :-1]).sum(axis=1)
    summed = layout.dt * (states[:, 1:] + states[:, :-1]).sum(axis=1) / 2
    shares = [
        (np.abs(moved[:, position] - summed[:, rate]).mean() / motion, position, rate)
        for position, rate in permutations(map(names.index, free), 2)
        if not layout.angles[rate] and (motion := np.abs(moved[:, position]).mean()) > 1e-9
    ]
    for share, position, rate in sorted(shares):
        if share < UNEXPLAINED and not {names[position], names[rate]} & {*rates, *rates.values()}:
            rates[names[position]] = names[rate]
    return {name: rates[name] for name in names if name in rates}


def fit_integration(layout: Layout, episodes: Sequence[Episode], rates: Pairs = ()) -> Integration:
    """The rule that best takes each logged position to the next, by the logged velocities."""
    body = layout.body
    if not (body.has_pose or rates):
        return Integration()
    windows = Windows(episodes, history=1, horizon=1)
    old, new = windows.take(windows.spread(5000))[0].transpose(1, 0, 2)
    speeds = layout.difference(new, old) / layout.dt
    change = old - new
    blends = tuple(_share(change[:, rate], speeds[:, of] - new[:, rate]) for of, rate in rates)
    if not body.has_pose:
        return Integration(blends=blends)
    fields = "blend", body.rotation_share

    def coordinates(poses: Sequence[Array]) -> Array:
        return np.vstack([poses[body.position], *body.axes(poses)])

    def residuals(shares: Array) -> Array:
        rule = Named.of(fields, list(shares))
        reckoned = body.integrate(list(old.T), list(new.T[body.velocity]), layout.dt, rule)
        return np.ravel(coordinates(reckoned) - measured) / layout.dt

    measured = coordinates(list(new.T))
    shares = least_squares(residuals, [0.5, 0.5], bounds=(0, 1), loss="soft_l1", f_scale=0.05).x
    fitted = {field: round(share, 3) for field, share in zip(fields, shares, strict=True)}
    return Integration(blends=blends, **fitted)


def _share(change: Array, excess: Array) -> float:
    """The share of a rate's change that best explains a position's excess speed."""

    def residuals(share: Array) -> Array:
        return np.asarray(share * change - excess) / (np.abs(change).mean() or 1.0)

    return round(float(least_squares(residuals, 0.5, bounds=(-1, 1.5), loss="soft_l1").x[0]), 3)
