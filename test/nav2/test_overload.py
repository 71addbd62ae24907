"""A goal that may have been given up is refused."""

import pytest

from mppi_dk.nav2.follower import Code, Failure
from mppi_dk.nav2.overload import OverloadDetector


@pytest.mark.parametrize("ticks", [[10], [10, 13], [7, 10, 11, 12]])
def test_a_goal_is_refused_during_a_holdup_and_just_after(ticks):
    overload = OverloadDetector()
    for now in ticks:
        overload.tick(now)
    with pytest.raises(Failure, match="held up for 3") as caught:
        overload.check(13)
    assert caught.value.code is Code.CONTROLLER_TIMED_OUT
    for now in range(13, 20):
        overload.tick(now)
    overload.check(19)
