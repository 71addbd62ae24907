"""The bridge's transforms. ROS's wheels lack tf2_msgs; `make test-nav2` builds it."""

import pytest

pytest.importorskip("tf2_msgs")

from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from mppi_dk.ros.node import LATCHED

pytestmark = pytest.mark.nav2


def test_they_stay_in_the_namespace_and_zeroing_adds_a_frame_in_place_of_a_jump(go1, graph):
    moving = graph.listen(TFMessage, "/left/tf")
    fixed = graph.listen(TFMessage, "/left/tf_static", LATCHED)
    left = type(go1)(graph, "/left")
    left.start()
    assert left.arm().success
    left.set(start=[4.0, 0.0, 0.0])
    graph.until(lambda: moving and moving[-1].transforms[0].transform.translation.x > 3)
    assert graph.call(Trigger, "/left/go1_bridge/zero_odometry").success
    moving.clear()
    graph.until(lambda: fixed and len(moving) > 20)
    for messages, child in (moving, "base_link"), (fixed, "start"):
        (link,) = messages[-1].transforms
        assert (link.header.frame_id, link.child_frame_id) == ("odom", child)
        assert link.transform.translation.x == pytest.approx(4, abs=0.02)
    assert not graph.probe.count_publishers("/tf")


def test_they_can_be_turned_off(go1, graph):
    go1.start(publish_tf=False)
    assert graph.call(Trigger, "go1_bridge/zero_odometry").success
    topics = dict(graph.probe.get_publisher_names_and_types_by_node("go1_bridge", "/"))
    assert "/odom" in topics and not {"/tf", "/tf_static"} & topics.keys()
