import math

import numpy as np
import pytest

from mppi_dk.nav2.tracking import tracking

CORNER = np.array([[0.0, 0], [1, 0], [1, 0], [1, 2]])


def test_left_of_the_path_and_pointing_to_its_right_are_positive():
    assert tracking(CORNER, 2.5, np.array([0.5, 0.1, -0.2])) == pytest.approx((0.1, 0.2, 0, 2.5))
    turned = np.array([1.3, 1.0, math.pi / 2 + 0.4])
    assert tracking(CORNER, 1.0, turned) == pytest.approx((-0.3, -0.4, 2, 1.0))


def test_a_path_of_one_point_has_only_a_distance():
    assert tracking(CORNER[:1], 0.0, np.array([3.0, 4, 1])) == (5, 0, 0, 0)
