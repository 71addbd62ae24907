"""A goal that may have been given up is refused."""

import pytest

from mppi_dk.nav2.follower import Code, Failure
from mppi_dk.nav2.stall import StallDetector


@pytest.mark.parametrize("ticks", [[10], [10, 13], [7, 10, 11, 12]])
def test_a_goal_is_refused_during_a_holdup_and_just_after(ticks):
    stalls = StallDetector()
    for now in ticks:
        stalls.tick(now)
    with pytest.raises(Failure, match="held up for 3") as caught:
        stalls.check(13)
    assert caught.value.code is Code.CONTROLLER_TIMED_OUT
    for now in range(13, 20):
        stalls.tick(now)
    stalls.check(19)
