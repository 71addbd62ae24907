"""What the tree and the behaviours ask of the local costmap, and the grids that it reads."""

from array import array

import numpy as np
import pytest

from mppi_dk.geometry.poses import placed

pytestmark = pytest.mark.nav2

OUTLINE = (-0.2, -0.15), (0.25, 0.15)
PLUGINS = 'plugins: ["obstacle_layer", "inflation_layer"]'


def lethal(stack, costmaps):
    """The centres of the lethal cells in the next costmap."""
    stack.run(0.3)
    costmaps.clear()
    stack.run(2, lambda: len(costmaps) > 1)
    about = costmaps[-1].metadata
    rows, columns = np.nonzero(np.reshape(costmaps[-1].data, (about.size_y, about.size_x)) == 254)
    corner = about.origin.position.x, about.origin.position.y
    return corner + (np.c_[columns, rows] + 0.5) * about.resolution


def holds(cells, x, y):
    return bool((np.hypot(*(cells - [x, y]).T) < 0.16).any())


def grid(stack, value=0):
    """4 m square, in the frame map, but square to odom, where it starts at (-1, -2)."""
    from nav2_stack import MAP
    from nav_msgs.msg import OccupancyGrid

    from mppi_dk.ros import messages

    message = OccupancyGrid(data=array("b", [value] * 1600))
    message.header.frame_id, message.header.stamp = "map", messages.stamp_at(stack.time)
    message.info.width, message.info.height, message.info.resolution = 40, 40, 0.1
    messages.write_pose(message.info.origin, placed(np.array([-1.0, -2, 0]), MAP, yaw=True))
    return message


def test_the_behaviours_see_what_the_lidar_saw_until_it_is_cleared(stack, graph):
    from geometry_msgs.msg import Point32, Polygon, PolygonStamped
    from nav2_msgs import srv
    from nav2_msgs.msg import Costmap
    from nav_msgs.msg import OccupancyGrid

    from mppi_dk.ros.node import LATCHED

    costmaps = graph.listen(Costmap, "local_costmap/costmap_raw", LATCHED)
    shown = graph.listen(OccupancyGrid, "local_costmap/costmap", LATCHED)
    outlines = graph.listen(PolygonStamped, "local_costmap/published_footprint")
    stack.robot.truth[:3] = 0.02, 0.01, 1.0
    for service, kind, fields, stays in [
        ("clear_around", srv.ClearCostmapAroundRobot, {"reset_distance": 2.0}, True),
        ("clear_except", srv.ClearCostmapExceptRegion, {"reset_distance": 3.5}, True),
        ("clear_except", srv.ClearCostmapExceptRegion, {"reset_distance": 2.0}, False),
        ("clear_around_pose", srv.ClearCostmapAroundPose, {"reset_distance": 3.5}, False),
        ("clear_entirely", srv.ClearEntireCostmap, {}, False),
    ]:
        stack.posts = np.array([[1.6, 0, 0.1]])
        stack.run(0.3)
        stack.posts = np.array([[0.8, 0, 0.1]])  # It hides the first.
        assert holds(lethal(stack, costmaps), 1.5, 0)
        stack.silent = {"scan"}
        graph.call(kind, f"local_costmap/{service}_local_costmap", **fields)
        cells, stack.silent = lethal(stack, costmaps), set()
        assert holds(cells, 0.7, 0) and holds(cells, 1.5, 0) == stays
    about = costmaps[-1].metadata
    assert (costmaps[-1].header.frame_id, about.size_x, about.size_y) == ("odom", 80, 60)
    assert {0, 253, 254} < set(costmaps[-1].data) and {0, 99, 100} < set(shown[-1].data)
    assert 254 in graph.call(srv.GetCostmap, "local_costmap/get_costmap").map.data

    def front():
        corner = outlines[-1].polygon.points[0]
        return corner.x, corner.y

    pose = stack.robot.truth[:3]
    assert front() == pytest.approx(placed(np.array([0.26, 0.16]), pose), abs=0.015)
    longer = [Point32(x=x, y=y) for x, y in [(0.5, 0.1), (0.5, -0.1), (-0.2, -0.1), (-0.2, 0.1)]]
    graph.publisher(Polygon, "local_costmap/footprint").publish(Polygon(points=longer))
    new = pytest.approx(placed(np.array([0.51, 0.11]), pose), abs=0.015)
    graph.until(lambda: stack.run(0.2) or front() == new)


def test_a_wall_starts_a_recovery_and_clearing_does_not_creep_into_it(stack):
    stack.posts = np.array([[1.2, y, 0.1] for y in np.arange(-4, 4, 0.1)])
    path = stack.path([3, 0, 0])
    for _ in range(3):
        outcome = stack.answer(stack.follow(lambda: path, 30)[-1].ending)
        assert outcome.result.error_code in (104, 105)
        stack.clear()
    assert stack.gap(OUTLINE) > 0.02


def test_a_wall_that_comes_only_as_an_update_stops_the_robot(launch, graph):
    from map_msgs.msg import OccupancyGridUpdate
    from nav_msgs.msg import OccupancyGrid

    from mppi_dk.ros.node import LATCHED

    (stack := launch(costmap="global_costmap/costmap")).start()

    def code(each_second=lambda: None, end=2.5):
        handle = stack.follow(lambda: each_second() or stack.path([end, 0, 0]), 30)[-1]
        return stack.answer(handle.ending).result.error_code

    assert code() == 107 and not np.any(stack.commands)
    whole = graph.publisher(OccupancyGrid, "global_costmap/costmap", LATCHED)
    updates = graph.publisher(OccupancyGridUpdate, "global_costmap/costmap_updates", LATCHED)
    whole.publish(grid(stack, 99))
    graph.until(lambda: stack.run(0.1) or idle(graph))
    wall = OccupancyGridUpdate(x=22, y=0, width=1, height=40, data=[100] * 40)
    assert code(lambda: updates.publish(wall)) in (104, 105)
    assert np.max(stack.track, axis=0)[0] < 1.2 - 0.25
    wall.x = 40
    updates.publish(wall)
    assert code() == 100 and "does not fit" in graph.output
    assert code(lambda: whole.publish(grid(stack, 99))) == 0
    assert code(end=9) == 107 and "costmap: nothing new" in graph.output


def idle(graph):
    return graph.diagnostics[-1].message == "waiting for a goal"


def test_the_static_map_and_keep_out_zones_are_waited_for_and_avoided(launch, graph):
    from nav2_msgs.msg import Costmap, CostmapFilterInfo
    from nav_msgs.msg import OccupancyGrid

    from mppi_dk.ros.node import LATCHED

    layers = 'plugins: ["static_layer"]\n      filters: [zones]\n      zones.plugin: KeepoutFilter'
    (stack := launch((PLUGINS, layers))).silent.add("scan")
    stack.start()

    def publish(topic, row, column):
        message = grid(stack, -1)
        message.data[40 * row + column] = 100
        graph.publisher(OccupancyGrid, topic, LATCHED, readers=0).publish(message)

    def stands_because(words):
        graph.until(lambda: stack.run(0.1) or words in graph.diagnostics[-1].message)
        handle = stack.follow(lambda: stack.path([2.6, -0.1, 0]), 5)[-1]
        assert not np.any(stack.commands)
        assert stack.answer(handle.ending).result.error_code == 107

    publish("map", 20, 20)
    stands_because("no keep-out zones have come")
    info = graph.publisher(CostmapFilterInfo, "costmap_filter_info", LATCHED)
    info.publish(CostmapFilterInfo(filter_mask_topic="mask"))
    stands_because("mask: nothing has come yet")
    publish("mask", 17, 28)
    graph.until(lambda: stack.run(0.1) or idle(graph))
    cells = lethal(stack, graph.listen(Costmap, "local_costmap/costmap_raw", LATCHED))
    assert holds(cells, 1.05, 0.05) and holds(cells, 1.85, -0.25) and len(cells) <= 10
    stack.posts = np.array([[1.05, 0.05, 0.05], [1.85, -0.25, 0.05]])
    handle = stack.follow(lambda: stack.path([2.6, -0.1, 0]))[-1]
    assert stack.answer(handle.ending).result.error_code == 0 and stack.gap(OUTLINE) > 0


@pytest.mark.parametrize("override", [True, False])
def test_a_robot_in_a_keep_out_zone_leaves_it_if_the_filter_says_so(launch, graph, override):
    from nav2_msgs.msg import CostmapFilterInfo
    from nav_msgs.msg import OccupancyGrid

    from mppi_dk.ros.node import LATCHED

    zones = f"{{plugin: KeepoutFilter, override_lethal_cost: {override}}}"
    stack = launch((PLUGINS, f"{PLUGINS}\n      filters: [zones]\n      zones: {zones}"))
    stack.start()
    cells = np.zeros((40, 40), np.int8)
    cells[15:25, 5:15] = 100  # A square metre around the robot.
    mask = grid(stack)
    mask.data = array("b", cells.tobytes())
    info = graph.publisher(CostmapFilterInfo, "costmap_filter_info", LATCHED)
    info.publish(CostmapFilterInfo(filter_mask_topic="mask"))
    graph.publisher(OccupancyGrid, "mask", LATCHED).publish(mask)
    graph.diagnostics.clear()
    graph.until(lambda: stack.run(0.1) or (graph.diagnostics and idle(graph)))

    def code(x):
        handle = stack.follow(lambda: stack.path([x, 0, 0]))[-1]
        return stack.answer(handle.ending).result.error_code

    assert code(1.5) == (0 if override else 104)
    if override:
        assert code(0) in (104, 105)
        assert stack.robot.truth[0] > 0.5
