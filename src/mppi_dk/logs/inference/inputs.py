"""The limits, rest, setpoint, frame and rate of each input, going by how it was used."""

from collections.abc import Sequence

import numpy as np

from mppi_dk.arrays import Array
from mppi_dk.errors import LogError
from mppi_dk.logs.inference.frames import find_world_inputs
from mppi_dk.logs.inference.setpoints import find_setpoints
from mppi_dk.logs.reading import Logs
from mppi_dk.signals.episode import Episode
from mppi_dk.signals.ramps import ramp_rates
from mppi_dk.signals.velocity import derivable, rate_pairs
from mppi_dk.task import Input, Layout

AIRBORNE = 0.15
"""Metres above the lowest point of a flight."""
LOADED = 0.5
"""An input whose mean is this many of its deviations from zero bears a load."""


def measured_inputs(logs: Logs, layout: Layout) -> list[tuple[Input, str]]:
    """Each with a note on what was guessed. Inputs whose two limits differ keep them."""
    episodes = logs.episodes
    commands = np.concatenate([episode.inputs for episode in episodes])
    holding = _holding(episodes, layout)
    setpoints = find_setpoints(episodes, layout)
    of_world = find_world_inputs(episodes, layout)
    stays = _stays_in_place(episodes, layout)
    flies = layout.body.flies
    items = []
    notes = []
    for item, values in zip(layout.inputs, commands.T, strict=True):
        (low, high) = item.limits
        note = []
        if low == high:
            low, high = _range(logs, item.name)
            note.append("its limits are the range in the log")
        rest = 0.0
        setpoint = setpoints.get(item.name)
        if setpoint:
            rest = _rounded(np.median(values))
            note.append(f"it is a position, since {setpoint} follows it; `rest` is its median")
        elif stays and abs(values.mean()) > LOADED * values.std():
            rest = _rounded(values.mean())
            note.append("`rest` is its mean, which bears the joints' load")
        # Zero stops a motor, but drops a drone, and is no pulse that a servo knows.
        elif (flies and (low >= 0 or high <= 0)) or max(low, -high) > high - low:
            rest = _rounded(np.median(values[holding]) if holding.any() else (low + high) / 2)
            note.append(f"`rest` is its median {'in flight' if flies else 'at a standstill'}")
        elif item.limits[0] == item.limits[1]:
            low, high = min(low, 0.0), max(high, 0.0)
        rest = min(max(rest, low), high)
        found = Input(name=item.name, limits=(low, high), rest=rest, setpoint=setpoint)
        if item.name in of_world:
            found = found.model_copy(update={"frame": "world"})
            note.append("it is in the world's frame, since its effect does not turn with the robot")
        items.append(found)
        notes.append(note)

    kinematics = layout.kinematics
    bounded = Layout(dt=layout.dt, states=layout.states, inputs=tuple(items), kinematics=kinematics)
    for index, (up, down) in enumerate(ramp_rates([e.inputs for e in episodes], bounded).T):
        if np.isfinite([up, down]).all():
            same = abs(up / down - 1) < 0.03
            rate = _rounded(max(up, down)) if same else (_rounded(up), _rounded(down))
            items[index] = items[index].model_copy(update={"rate": rate})
            notes[index].append("`rate` is the ramp that it follows")
    texts = (f"Guessed: {'; '.join(note)}." if note else "" for note in notes)
    return list(zip(items, texts, strict=True))


def _range(logs: Logs, name: str) -> tuple[float, float]:
    values = np.ravel([each.ranges[name] for each in logs.findings if name in each.ranges])
    if not np.ptp(values):
        raise LogError(
            f"{name} is always {values[0]:g}, so its effect cannot be learned. Leave it out, or "
            "record a log in which it varies."
        )
    return _rounded(values.min()), _rounded(values.max())


def _stays_in_place(episodes: Sequence[Episode], layout: Layout) -> bool:
    """Whether the robot is joints that on average go nowhere, so that its mean command holds it."""
    columns = [rate for _, rate in rate_pairs(layout)]
    if layout.body.has_pose or not columns:
        return False
    rates = np.concatenate([episode.states[:, columns] for episode in episodes])
    return bool(np.all(np.abs(rates.mean(axis=0)) <= 0.1 * rates.std(axis=0)))


def _holding(episodes: Sequence[Episode], layout: Layout) -> Array:
    """The transitions in which a drone flies, or in which any other robot is stillest."""
    states = np.concatenate([episode.states[1:] for episode in episodes])
    if layout.body.flies:
        efforts = np.abs(np.concatenate([episode.inputs for episode in episodes])).sum(axis=1)
        running = efforts > 0.2 * np.quantile(efforts, 0.95)
        heights = states[:, layout.state_names.index("z")]
        return np.asarray(running & (heights > heights.min() + AIRBORNE))
    rates = states[:, [layout.state_names.index(name) for name in derivable(layout)]]
    speeds = np.linalg.norm(rates / np.maximum(rates.std(axis=0), 1e-9), axis=1)
    return np.asarray(speeds < min(np.quantile(speeds, 0.05) + 1e-9, 0.3))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}" if abs(value) < 100 else round(value)) + 0.0
