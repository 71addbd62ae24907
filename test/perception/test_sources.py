"""Whose measurements and whose commands are on a topic."""

import numpy as np
import pytest

from mppi_dk.perception.sources import ConflictDetector, Publisher
from mppi_dk.safety.yielding import RightOfWay

DRIVER, RESTARTED = Publisher("/driver", b"1"), Publisher("/driver", b"2")
OTHER = Publisher("/other", b"3")
SMOOTH, ALTERNATING = [0.0, 0.05, 0.1, 0.15], [1.0, 1.0, 0.0, 1.0]


@pytest.mark.parametrize(
    ("publishers", "joints", "positions", "refused"),
    [
        ([DRIVER], False, ALTERNATING, False),
        ([DRIVER, OTHER], False, SMOOTH, True),
        ([DRIVER, DRIVER], False, SMOOTH, True),
        ([DRIVER, RESTARTED], False, SMOOTH, False),
        ([DRIVER, RESTARTED], False, ALTERNATING, True),
        ([DRIVER, OTHER], True, SMOOTH, False),
        ([DRIVER, OTHER], True, ALTERNATING, True),
    ],
)
def test_two_publishers_are_refused_if_they_measure_the_same(
    publishers, joints, positions, refused
):
    conflicts = ConflictDetector([True, False], shared=joints)
    conflicts.publishers = publishers
    for position, noisy_rate in zip(positions, ALTERNATING, strict=True):
        conflicts.observe(np.array([position, noisy_rate]), now=0.0)
    assert bool(conflicts.conflicting(1.0)) is refused


def test_a_command_is_ones_own_only_as_often_as_it_was_sent():
    right = RightOfWay()
    for command in "lost", "stop", "go":
        right.sent(command)
    right.heard("stop", 0.0)
    right.heard("go", 0.0)
    assert not right.yields(0.0)
    right.heard("stop", 1.0)
    assert right.yields(1.9) and not right.yields(2.1)
