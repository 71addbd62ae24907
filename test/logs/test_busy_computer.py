"""The tables are from bags of the Go1's bridge and emulator, with the emulator short of time."""

from pathlib import Path

import numpy as np
import pytest

from mppi_dk import load_task
from mppi_dk.kernel.arithmetic import rotate
from mppi_dk.logs import read_logs

DATA = Path(__file__).parent / "data"


def columns_of(name):
    rows = np.genfromtxt(DATA / name, delimiter=",", names=True)
    return {title: rows[title] for title in rows.dtype.names}


def warnings_of(path):
    return " ".join(read_logs(path, load_task("go1")).warnings)


def test_sway_and_late_states_are_no_fault_of_the_velocities():
    assert not warnings_of(DATA / "go1-late-states.csv")


@pytest.mark.parametrize(("name", "factor"), [("vx", 1.5), ("wz", 0.5), ("wz", 2.0), ("wz", -1.0)])
def test_a_wrong_scale_still_shows_among_late_states(save, name, factor):
    columns = columns_of("go1-late-states.csv")
    columns[name] *= factor
    assert "Check the frame, sign and unit" in warnings_of(save(columns))


def test_a_wrong_frame_still_shows_among_late_states(save):
    columns = columns_of("go1-late-states.csv")
    columns["vx"], columns["vy"] = rotate(columns["vx"], columns["vy"], 0.7)
    assert "vx and vy" in warnings_of(save(columns))


def test_an_emulator_that_fell_behind_is_blamed_on_its_clock():
    warnings = warnings_of(DATA / "go1-slow-emulator.csv")
    assert "use_sim_time" in warnings
    assert "frame" not in warnings
