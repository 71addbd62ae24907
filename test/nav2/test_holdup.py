"""A goal that may have been given up is refused."""

import pytest

from mppi_dk.nav2.follower import Code, Failure
from mppi_dk.nav2.holdup import Holdup


@pytest.mark.parametrize("ticks", [[10], [10, 13], [10, 12.5, 12.6, 12.7]])
def test_a_goal_is_refused_during_a_holdup_and_just_after(ticks):
    holdup = Holdup()
    for now in ticks:
        holdup.tick(now)
    with pytest.raises(Failure, match=r"held up for [23]") as caught:
        holdup.check(13)
    assert caught.value.code is Code.CONTROLLER_TIMED_OUT
    for now in 13, 13.5, 14, 14.5:
        holdup.tick(now)
    holdup.check(14.5)
