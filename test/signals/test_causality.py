"""Commands that were logged late are moved back, and a pilot's are not."""

import numpy as np
import pytest

import mppi_dk
from mppi_dk.logs import read_logs

AXIS = mppi_dk.Task(
    dt=0.05, states=[{"name": "speed"}], inputs=[{"name": "drive", "limits": [-1, 1]}]
)


def read(folder, speeds, drives):
    table = np.column_stack([AXIS.dt * np.arange(len(speeds)), speeds, drives])
    np.savetxt(folder / "log.csv", table, delimiter=",", header="t,speed,drive", comments="")
    return read_logs(folder / "log.csv", AXIS)


@pytest.mark.parametrize("late", [-8, 0, 6, 20])
def test_late_commands_are_paired_with_the_motion_that_they_caused(tmp_path, late):
    random = np.random.default_rng(0)
    drives = np.repeat(random.uniform(-1, 1, 150), 12)
    speeds = np.zeros(len(drives))
    for k, drive in enumerate(drives[:-1]):
        speeds[k + 1] = 0.7 * speeds[k] + 0.3 * drive
    logs = read(tmp_path, speeds + random.normal(0, 0.01, len(speeds)), np.roll(drives, late))
    (episode,) = logs.episodes
    expected = np.roll(drives, min(late, 0))[: len(episode)]
    np.testing.assert_allclose(episode.inputs[:, 0], expected)
    assert (f"moves {late * AXIS.dt:g} s before" in " ".join(logs.warnings)) == (late > 0)


@pytest.mark.parametrize("hold", [1, 3, 10])
@pytest.mark.parametrize("reaction", [0, 4, 8])
def test_a_pilot_who_answers_gusts_is_not_taken_for_a_late_clock(tmp_path, reaction, hold):
    random = np.random.default_rng(0)
    speeds, drives = np.zeros((2, 2000))
    for k in range(reaction, len(speeds) - 1):
        drives[k] = drives[k - 1] if k % hold else -0.6 * speeds[k - reaction]
        speeds[k + 1] = 0.8 * speeds[k] + 0.2 * drives[k] + random.normal(0, 0.05)
    logs = read(tmp_path, speeds, drives)
    assert logs.transitions == len(speeds) - 1
    assert "before its commands" not in " ".join(logs.warnings)
