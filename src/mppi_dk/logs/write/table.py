"""Writing episodes as a tidy CSV."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mppi_dk.files import write_file
from mppi_dk.signals.episode import Episode
from mppi_dk.task import Layout


def write_table(path: Path, episodes: Sequence[Episode], layout: Layout) -> None:
    """A row's input applies from that row's time on; an episode's last row repeats it."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["episode", "t", *map(_as_text, layout.state_names + layout.input_names)])
    for number, episode in enumerate(episodes):
        times = np.round(layout.dt * np.arange(len(episode) + 1), 9)
        inputs = np.vstack([episode.inputs, episode.inputs[-1:]])
        rows = np.column_stack([times, episode.states, inputs])
        writer.writerows([number, *row.tolist()] for row in rows)
    write_file(path, text.getvalue().encode())


def _as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(tuple("=+-@")) else name
