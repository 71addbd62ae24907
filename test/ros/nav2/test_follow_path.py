"""The action and the lifecycle, driven as Nav2's tree and manager drive them."""

import math
import signal
import time

import numpy as np
import pytest

from mppi_dk.nav2.configuration import ACKNOWLEDGEMENT

pytestmark = pytest.mark.nav2

SUCCEEDED, CANCELED, ABORTED = 4, 5, 6
OUTLINE = (-0.2, -0.15), (0.25, 0.15)


def ending(stack, handle, seconds=20):
    """The status and the error code, once it is sure that the last command was a stop."""
    stack.run(seconds, handle.ending.done)
    outcome = stack.answer(handle.ending)
    stack.until(lambda: stack.commands and stack.commands[-1] == (0, 0))
    return outcome.status, outcome.result.error_code


def under_way(stack):
    handle = stack.send(stack.path([*stack.robot.truth[:2] + np.array([5, 0]), 0]))
    assert stack.run(10, lambda: stack.commands and stack.commands[-1][0] > 0.2)
    return handle


def stays_silent(stack):
    stack.run(0.5)
    count = len(stack.commands)
    stack.run(1.5)
    return len(stack.commands) == count


def test_a_new_plan_each_second_takes_the_robot_smoothly_round_a_post_to_the_goal(stack):
    stack.posts = np.array([[2.0, 0.1, 0.15]])
    *earlier, last = stack.follow(lambda: stack.path([4, 0, 1.5]))
    assert ending(stack, last) == (SUCCEEDED, 0)
    results = [stack.answer(each.ending) for each in earlier]
    assert {(each.status, each.result.error_code) for each in results} == {(ABORTED, 0)}
    assert stays_silent(stack)
    x, y, yaw = stack.robot.truth[:3]
    assert math.hypot(x - 4, y) < 0.15 and abs(yaw - 1.5) < 0.2
    assert stack.gap(OUTLINE) > 0
    speeds, turns = np.transpose(stack.commands)
    assert -0.2 <= speeds.min() < speeds.max() <= 0.4 and abs(turns).max() <= 1.2
    track = np.array(stack.track)
    assert track[(track[:, 0] > 0.4) & (track[:, 0] < 3), 3].min() > 0.15
    distances = [each.distance_to_goal for each in stack.feedback]
    assert distances[0] == pytest.approx(4, abs=0.05) and distances[-1] < 0.15
    assert max(each.speed for each in stack.feedback) == pytest.approx(speeds.max(), abs=0.02)


def test_the_goal_is_reached_where_tf_has_it_though_the_odometry_topic_drifts(stack):
    stack.posts, stack.slip = np.array([[2.0, 0.1, 0.15]]), 0.1
    assert ending(stack, stack.follow(lambda: stack.path([4, 0, 0]))[-1]) == (SUCCEEDED, 0)
    x, y, yaw = stack.robot.truth[:3]
    assert math.hypot(x - 4, y) < 0.15 and abs(yaw) < 0.2
    assert stack.gap(OUTLINE) > 0


def test_it_commands_nothing_unless_it_is_active_and_has_a_goal(launch, graph):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Path

    stack = launch()
    assert stack.state() == "unconfigured"
    assert not stack.change("deactivate") and not stack.change("activate")
    assert stack.change("configure") and stack.state() == "inactive"
    graph.until(stack.action.server_is_ready)
    assert not stack.send(stack.path([2, 0, 0])).accepted
    assert stays_silent(stack) and not stack.bonds
    assert "batch_size" in graph.output.partition("ignored:")[2]
    assert stack.change("cleanup")
    stack.start()
    for kind, topic in (Path, "plan"), (PoseStamped, "goal_pose"):
        assert graph.publisher(kind, topic, readers=0) and not graph.probe.count_subscribers(topic)
    assert stays_silent(stack) and not stack.commands

    handle, first = under_way(stack), stack.bonds[-1]
    assert (first.id, first.heartbeat_period) == ("controller_server", pytest.approx(0.1))
    graph.until(lambda: len(stack.bonds) > 5)
    assert stack.change("deactivate")
    assert ending(stack, handle) == (ABORTED, 0) and stays_silent(stack)
    assert not stack.bonds[-1].active
    assert stack.change("activate")
    graph.until(lambda: stack.bonds[-1].active)
    assert stack.bonds[-1].instance_id != first.instance_id
    handle = under_way(stack)
    assert stack.change("active_shutdown") and stack.state() == "finalized"
    assert ending(stack, handle) == (ABORTED, 0) and stays_silent(stack)


def test_a_disarming_a_cancel_and_a_signal_stop_the_robot(stack, graph):
    from std_msgs.msg import Bool

    from mppi_dk.ros.node import LATCHED

    armed = graph.publisher(Bool, "armed", LATCHED)
    armed.publish(Bool(data=True))
    handle = under_way(stack)
    armed.publish(Bool(data=False))
    assert ending(stack, handle) == (ABORTED, 107) and stays_silent(stack)
    handle = under_way(stack)
    assert stack.answer(handle.cancel_goal_async()).goals_canceling
    assert ending(stack, handle) == (CANCELED, 0) and stays_silent(stack)
    handle = under_way(stack)
    stack.process.send_signal(signal.SIGINT)
    assert ending(stack, handle, seconds=0) == (ABORTED, 0)
    graph.until(lambda: stack.process.poll() is not None and not stack.bonds[-1].active)
    assert stack.process.returncode == 0


def test_a_bad_goal_ends_the_drive_with_nav2s_code(stack):
    from nav_msgs.msg import Path

    for path, controller, code in [
        (Path(), "FollowPath", 103),
        (stack.path([2, 0, 0]), "Other", 101),
        (stack.path([2, 0, 0], frame="moon"), "FollowPath", 102),
    ]:
        under_way(stack)
        handle = stack.send(path, controller)
        assert ending(stack, handle) == (ABORTED, code)
        assert handle.ending.result().result.error_msg and stays_silent(stack)


def test_a_lost_input_stops_the_robot_and_then_fails_the_goal(stack):
    # AMCL falls silent with the lidar.
    for topics, code in ({"odom"}, 102), ({"map"}, 102), ({"scan"}, 107), ({"scan", "map"}, 107):
        handle = under_way(stack)
        stack.silent = topics
        assert stack.run(3, lambda: stack.commands[-1] == (0, 0)) and not handle.ending.done()
        assert ending(stack, handle) == (ABORTED, code)
        stack.silent = set()
    assert handle.ending.result().result.error_msg.startswith("scan: nothing new")


def test_a_goal_that_waited_for_longer_than_the_tree_does_stops_the_robot(stack):
    from nav2_msgs.action import FollowPath

    under_way(stack)
    stack.process.send_signal(signal.SIGSTOP)
    goal = FollowPath.Goal(path=stack.path([5, 0, 0]), controller_id="FollowPath")
    sent, accepted = time.monotonic(), stack.action.send_goal_async(goal)
    stack.until(lambda: time.monotonic() - sent > ACKNOWLEDGEMENT / 1000)
    stack.process.send_signal(signal.SIGCONT)
    handle = stack.answer(accepted)
    handle.ending = handle.get_result_async()
    assert ending(stack, handle) == (ABORTED, 107) and stays_silent(stack)
    assert "held up" in handle.ending.result().result.error_msg


def test_a_robot_that_is_held_fails_to_make_progress_and_goes_on_when_let_go(stack):
    stack.held, start = True, stack.time
    handles = stack.follow(lambda: stack.path([2, 0, 0]))
    assert ending(stack, handles[-1]) == (ABORTED, 105)
    assert stack.time - start == pytest.approx(6, abs=0.5)
    stack.held = False
    assert ending(stack, stack.follow(lambda: stack.path([2, 0, 0]), 10)[-1], 0) == (SUCCEEDED, 0)


def test_the_speed_limit_and_the_chosen_controller_set_the_pace(stack, graph):
    from nav2_msgs.msg import SpeedLimit

    limits = graph.publisher(SpeedLimit, "speed_limit")
    for limit, percentage, controller, speed in [
        (0.25, False, "FollowPath", 0.25),
        (50.0, True, "FollowPath", 0.2),
        (50.0, True, "Creep", 0.075),
        (0.0, False, "Creep", 0.15),
        (0.0, False, "FollowPath", 0.4),
    ]:
        limits.publish(SpeedLimit(speed_limit=limit, percentage=percentage))
        stack.follow(lambda: stack.path([9, 0, 0]), 3, controller=controller)
        assert 0.75 * speed < np.mean(stack.track[-20:], axis=0)[3] < 1.05 * speed


def test_a_model_that_cannot_be_read_fails_the_configuration_with_its_cause(launch, graph):
    stack = launch(model="lost.safetensors")
    assert stack.state() == "unconfigured"
    assert not stack.change("configure") and stack.state() == "unconfigured"
    assert "not configured: lost.safetensors" in graph.output


def test_rviz_can_list_the_plugins_before_the_server_is_configured(launch, graph):
    from rcl_interfaces.srv import GetParameters

    launch()
    kinds = "controller", "goal_checker", "progress_checker", "path_handler"
    names = [f"{kind}_plugins" for kind in kinds]
    values = graph.call(GetParameters, "controller_server/get_parameters", names=names).values
    lists = [list(each.string_array_value) for each in values]
    checkers = ["general_goal_checker"], ["progress_checker"]
    assert lists == [["FollowPath", "Creep"], *checkers, ["PathHandler"]]


def test_the_robot_sets_off_and_parks_through_the_smoother_s_dead_band(launch):
    band = "    max_decel:", "    deadband_velocity: [0.1, 0.0, 0.3]\n    max_decel:"
    stack = launch(band, ("ax_max: 1.0", "ax_max: 0.2"))
    stack.dead_band = np.array([0.1, 0.3])
    stack.start()
    assert ending(stack, stack.follow(lambda: stack.path([1.5, 0.5, 1.0]))[-1]) == (SUCCEEDED, 0)
    x, y, yaw = stack.robot.truth[:3]
    assert math.hypot(x - 1.5, y - 0.5) < 0.15 and abs(yaw - 1.0) < 0.2


def test_stamped_commands_take_the_robot_to_its_goal(launch):
    stamps = "odom_topic:", "enable_stamped_cmd_vel: true\n    odom_topic:"
    (stack := launch(stamps, stamped=True)).start()
    assert ending(stack, stack.send(stack.path([0.6, 0, 0]))) == (SUCCEEDED, 0)
    assert stack.robot.truth[0] == pytest.approx(0.6, abs=0.15)


def test_ended_goals_are_not_kept_for_ever(stack, graph):
    from action_msgs.msg import GoalStatusArray

    lists = graph.listen(GoalStatusArray, "follow_path/_action/status")
    for _ in range(25):
        stack.send(stack.path([0.5, 0, 0]), "Other")
        stack.run(1)
    assert 0 < len(lists[-1].status_list) < 15


def test_all_of_it_lies_in_the_robots_namespace(launch, graph):
    (stack := launch(("topic: scan", "topic: <robot_namespace>/scan"), namespace="left")).start()
    assert ending(stack, stack.send(stack.path([0.6, 0, 0]))) == (SUCCEEDED, 0)
    outputs = graph.probe.get_publisher_names_and_types_by_node("controller_server", "/left")
    shared = {name for name, _ in outputs if not name.startswith("/left/")}
    assert shared <= {"/diagnostics", "/rosout", "/parameter_events"}
