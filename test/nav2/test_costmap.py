import math

import numpy as np
import pytest

from mppi_dk import Error
from mppi_dk.nav2.costmap import OCCUPANCIES, around, costs, marked, merged, patched
from mppi_dk.nav2.layers import Inflation, Window
from mppi_dk.navigation.world.grid import Grid


def centres(grid):
    rows, columns = np.nonzero(grid.cells)
    own = ((columns + 0.5) + 1j * (rows + 0.5)) * grid.resolution
    return np.sort_complex(
        np.round(complex(*grid.origin[:2]) + own * np.exp(1j * grid.origin[2]), 6)
    )


def test_an_update_replaces_its_cells_and_one_that_does_not_fit_is_refused():
    grid = Grid(np.zeros((3, 4), np.int8), 0.1, np.zeros(3))
    update = np.array([[1, 2]], np.int8)
    assert patched(grid, 2, 1, update).cells.tolist() == [[0] * 4, [0, 0, 1, 2], [0] * 4]
    for column, row in (3, 0), (0, 3), (-1, 0):
        with pytest.raises(Error, match="does not fit"):
            patched(grid, column, row, update)


def test_merging_keeps_the_first_grids_obstacles_in_place_and_drops_inflation():
    cells = np.random.default_rng(0).choice(np.int8([-1, 0, 99, 100]), (20, 30))
    grid = Grid(cells, 0.05, np.array([5.03, -2.01, 0.7]))
    whole = merged([grid], np.array([5.5, -1.5]), 2.0)
    assert np.allclose(centres(whole), centres(Grid(cells == 100, 0.05, grid.origin)))
    assert whole.has_cells_of(merged([grid], np.array([5.51, -1.5]), 2.0))


def test_a_coarse_mask_leaves_no_holes_in_a_finer_grid():
    mask = Grid(np.full((1, 1), 100, np.int8), 0.5, np.zeros(3))
    window = around(Window(width=2, height=1, resolution=0.05), np.zeros(2))
    lethal = marked(window, [mask], np.array([[-0.99, -0.49], [7, 0]]))
    assert lethal.shape == (20, 40)
    assert lethal[10:, 20:30].all() and lethal[0, 0] and lethal.sum() == 101


def test_costs_fall_off_as_in_nav2s_inflation_layer():
    lethal = np.arange(8)[None] == 0
    outline = np.array([[0.5, 0.21], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.21]])
    row = costs(lethal, 0.1, Inflation(inflation_radius=0.5, cost_scaling_factor=3), outline)[0]
    falling = [int(252 * math.exp(-3 * (metres - 0.21))) for metres in (0.3, 0.4, 0.5)]
    assert row.tolist() == [254, 253, 253, *falling, 0, 0]
    assert OCCUPANCIES[[0, 1, 252, 253, 254, 255]].tolist() == [0, 1, 98, 99, 100, -1]
