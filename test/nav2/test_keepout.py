import numpy as np

from mppi_dk import load_task
from mppi_dk.nav2.keepout import ZoneExit
from mppi_dk.navigation.world.grid import Grid

TASK = load_task("diff_drive", {"footprint": [[0.4, 0.1], [0.4, -0.1], [-0.1, -0.1], [-0.1, 0.1]]})


def test_only_the_zone_under_the_robot_is_lifted_and_only_until_it_is_clear():
    cells = np.zeros((10, 40), np.int8)
    cells[:, :10] = cells[:, 30:] = 100
    mask = Grid(cells, 0.1, np.array([5.0, 0, 0]))
    zones = ZoneExit()

    def left(x, yaw=0.0):
        """Which of the zones, from x = 5 to 6 and from 8 to 9, count."""
        return zones.lifted(mask, np.array([x, 0.5, yaw]), TASK).cells[0, [0, -1]].tolist()

    assert left(6.15) == [100, 100]
    assert left(6.15, np.pi) == [0, 100]
    assert left(5.5) == [0, 100]
    assert left(6.3) == [0, 100]
    assert left(6.6) == [100, 100]
    assert left(6.3) == [100, 100]
