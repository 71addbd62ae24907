import numpy as np
import pytest

import mppi_dk
from mppi_dk.signals.episode import Episode
from mppi_dk.training.data.spins import without_spins

LAYOUT = mppi_dk.load_task("diff_drive").layout
TIMES = LAYOUT.dt * np.arange(2000)


def weave(slips=True, spins=()):
    """Bends at about 4 m/s. In each span of seconds the body whirls while it slides on."""
    vx = 4 + np.sin(0.13 * TIMES)
    ay = 5 * np.sin(0.5 * TIMES)
    vy = slips * vx * (0.2 * ay / vx**2 - ay / 50)
    wz = (ay - np.gradient(vy, TIMES)) / vx
    for start, end in spins:
        rows = (start <= TIMES) & (end > TIMES)
        slip = -6 * (TIMES[rows] - start)
        vx[rows], vy[rows], wz[rows] = 3 * np.cos(slip), 3 * np.sin(slip), 6
    velocities = np.c_[vx, vy, wz] + np.random.default_rng(0).normal(0, 0.02, (len(vx), 3))
    return Episode(np.c_[TIMES, np.zeros((len(vx), 2)), velocities], np.zeros((len(vx) - 1, 2)))


def test_a_car_s_spins_are_left_out_with_what_lies_between_close_ones(caplog):
    parts = without_spins(LAYOUT, [weave(spins=[(20, 23), (27, 28), (70, 72)])])
    spans = np.array([part.states[[0, -1], 0] for part in parts])
    assert spans == pytest.approx(np.array([[0, 19.6], [30, 69.6], [74, 100]]), abs=0.3)
    assert "spins in 14." in caplog.text and "100 s" in caplog.text


@pytest.mark.parametrize(
    "episode",
    [weave(), weave(slips=False, spins=[(20, 23)]), weave(spins=[(10, 80)])],
    ids=["a car that grips", "no tyres", "mostly sideways"],
)
def test_any_other_log_is_kept_whole(episode, caplog):
    (kept,) = without_spins(LAYOUT, [episode])
    assert kept is episode
    assert not caplog.text
