"""The server on the interfaces of Nav2 1.5, which came with ROS 2 Lyrical."""

import numpy as np
import pytest

pytestmark = pytest.mark.lyrical


def test_the_feedback_tells_how_the_robot_stands_to_its_path(stack):
    path = stack.path([2, 0, 0])
    stack.robot.truth[:3] = 0, 0.2, -0.3
    stack.run(0.2)
    handle = stack.send(path)
    stack.run(30, handle.ending.done)
    assert stack.answer(handle.ending).result.error_code == 0
    first, *_, last = (each.tracking_feedback for each in stack.feedback)
    errors = first.position_tracking_error, first.heading_tracking_error
    assert errors == pytest.approx((0.2, 0.3), abs=0.05)
    assert (first.distance_to_goal, first.remaining_path_length) == pytest.approx((2, 2), abs=0.05)
    assert first.current_path_index <= 1 and last.current_path_index >= len(path.poses) - 5
    assert last.robot_pose.pose.position.x == pytest.approx(2, abs=0.15)
    assert last.header.frame_id == "odom"
    assert max(each.tracking_feedback.speed for each in stack.feedback) > 0.3


def test_an_unknown_path_handler_fails_the_goal(stack):
    from nav2_msgs.action import FollowPath

    names = {"controller_id": "FollowPath", "path_handler_id": "Other"}
    goal = FollowPath.Goal(path=stack.path([2, 0, 0]), **names)
    handle = stack.answer(stack.action.send_goal_async(goal))
    result = stack.answer(handle.get_result_async()).result
    assert result.error_code == 100 and "PathHandler" in result.error_msg
    assert not np.any(stack.commands)


def test_clearing_says_whether_it_worked(stack, graph):
    from geometry_msgs.msg import PoseStamped
    from nav2_msgs import srv
    from std_msgs.msg import Header

    lost = PoseStamped(header=Header(frame_id="nowhere"))
    for service, kind, fields, success in [
        ("clear_entirely", srv.ClearEntireCostmap, {}, True),
        ("clear_entirely", srv.ClearEntireCostmap, {"plugins": ["obstacle_layer"]}, True),
        ("clear_entirely", srv.ClearEntireCostmap, {"plugins": ["inflation_layer"]}, False),
        ("clear_around", srv.ClearCostmapAroundRobot, {"reset_distance": 2.0}, True),
        ("clear_except", srv.ClearCostmapExceptRegion, {"reset_distance": 2.0}, True),
        ("clear_around_pose", srv.ClearCostmapAroundPose, {"pose": lost}, False),
    ]:
        response = graph.call(kind, f"local_costmap/{service}_local_costmap", **fields)
        assert response.success == success
