import textwrap
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mppi_dk import Error, load_task
from mppi_dk.koopman.braking import Braking, Stop
from mppi_dk.nav2.configuration import Configuration
from mppi_dk.nav2.summary import cautions, ignored, taken

MPPI = '"nav2_mppi_controller::MPPIController"'
FOOTPRINT = '"[ [0.25, 0.15], [0.25, -0.15], [-0.2, -0.15], [-0.2, 0.15] ]"'


def task_of(path, name="FollowPath", task="diff_drive", overrides=None, model=None):
    configuration = Configuration(path)
    return configuration.limited(configuration.fitted(load_task(task, overrides)), name, model)


def with_braking(model, **fields):
    description = model.description.model_copy(update={"braking": Braking(**fields)})
    return replace(model, description=description)


def with_layer(settings):
    """A change to the sample file that adds a costmap plugin."""
    plugins = '"obstacle_layer", "inflation_layer"]'
    return f"[{plugins}", f'["added", {plugins}\n      added: {settings}'


def test_the_task_gets_the_outline_the_tolerances_and_the_tightest_of_each_limit(params):
    task = task_of(params())
    assert task.footprint[0] == pytest.approx((0.26, 0.16))
    assert task.goal.tolerance == {"position": 0.15, "yaw": 0.2}
    assert [each.limits for each in task.inputs] == [(-0.2, 0.4), (-1.2, 1.2)]
    assert task.rates.tolist() == [[1.0, 3.2], [2.5, 3.2]]
    assert (task.path.speed, task.path.detour, task.ros.stamped) == (0.4, 1.5, False)
    assert task_of(params(), "Creep").inputs[0].limits == (0, 0.15)
    assert task_of(params(), overrides={"path": {"speed": 0.3}}).path.speed == 0.3
    assert task_of(params(), task="go1").inputs[1].limits == (0, 0)
    assert task_of(params(), task="go1").inputs[2].limits == (-1, 1)


@pytest.mark.parametrize(
    ("plugin", "limits", "follow_yaw"),
    [
        (
            "dwb_core::DWBLocalPlanner\n      max_vel_x: 0.3\n      max_vel_theta: 1",
            (0, 0.3),
            False,
        ),
        ("a::RegulatedPurePursuitController\n      allow_reversing: true", (-0.5, 0.5), True),
        ("a::GracefulController\n      v_linear_max: 0.2", (0, 0.2), False),
        (f"a::RotationShimController\n      primary_controller: {MPPI}", (-0.2, 0.4), False),
        (f"{MPPI}\n      enforce_path_inversion: true", (-0.2, 0.4), True),
    ],
)
def test_each_of_nav2s_controllers_has_its_limits_read(params, plugin, limits, follow_yaw):
    task = task_of(params((MPPI, plugin)))
    assert (task.inputs[0].limits, task.path.follow_yaw) == (limits, follow_yaw)


def test_lyrical_s_pure_pursuit_has_limits_of_its_own(params):
    keys = (
        "max_linear_vel: 0.3, min_linear_vel: -0.1, max_angular_vel: 0.6, allow_reversing: true, "
        "use_dynamic_window: true, max_linear_accel: 0.7, max_angular_decel: -1.5"
    )
    lines = "".join(f"\n      {key}" for key in keys.split(", "))
    task = task_of(params(("\n      desired_linear_vel: 0.15", lines)), "Creep")
    assert [each.limits for each in task.inputs] == [(-0.1, 0.3), (-0.6, 0.6)]
    assert task.rates.tolist() == [[0.7, 3.2], [2.5, 1.5]]


@pytest.mark.parametrize(("plugin", "sideways"), [("Omni", 0.5), ("DiffDrive", 0)])
def test_lyrical_s_motion_model_is_known_by_its_plugin(params, plugin, sideways):
    model = f"{MPPI}\n      motion_model: mine\n      mine.plugin: mppi::{plugin}MotionModel"
    path = params((MPPI, model), ("[0.5, 0.0, 1.2]", "[0.5, 0.5, 1.2]"))
    assert task_of(path, task="go1").high[1] == sideways


def test_lyrical_s_path_handlers_say_whether_headings_count(params):
    handlers = "path_handler_plugins: [Free, Cusps]\n    Cusps.enforce_path_inversion: true"
    configuration = Configuration(params(("controller_frequency: 20.0", handlers)))
    task = configuration.fitted(load_task("diff_drive"))
    tasks = (configuration.limited(task, "FollowPath", None, name) for name in ("Free", "Cusps"))
    assert [each.path.follow_yaw for each in tasks] == [False, True]


def test_lyrical_s_goal_checkers_have_their_own_tolerances(params):
    def checker(settings):
        configuration = Configuration(params(('SimpleGoalChecker"', settings)))
        assert not configuration.warnings
        aim = configuration.fitted(load_task("diff_drive")).goal.tolerance["position"]
        return aim, configuration.goal_checkers["general_goal_checker"]

    def state(x, yaw=0.0, speed=0.0):
        return np.array([x, 0, yaw, speed, 0, 0])

    aim, adaptive = checker('AdaptiveToleranceGoalChecker"\n      fine_xy_goal_tolerance: 0.05')
    states = state(0.04, speed=0.2), state(0.2, speed=0.2), state(0.2), state(0.3), state(0, 1)
    assert aim == 0.05
    assert [adaptive.reached(each, np.zeros(3)) for each in states] == [1, 0, 1, 0, 0]
    aim, axis = checker('AxisGoalChecker"\n      along_path_tolerance: 0.08')
    assert aim == 0.08
    assert [axis.reached(each, np.zeros(3)) for each in (state(0.07, 2), state(0.1))] == [1, 0]


def test_a_ramp_in_the_logs_outlasts_the_smoothers_faster_one(params, rough):
    model = with_braking(rough("diff_drive"), rates=((0.3, None), (0.4, None)))
    assert task_of(params(), model=model).rates.tolist() == [[0.3, 3.2], [0.4, 3.2]]


def test_the_robot_keeps_to_a_speed_from_which_it_stops_within_its_sensor_s_range(params, rough):
    configuration = Configuration(params())
    task = configuration.fitted(load_task("diff_drive"))

    def outcome(stop):
        model = with_braking(rough("diff_drive"), stops={"forward": stop})
        limited = configuration.limited(task, "FollowPath", model)
        return limited.inputs[0].limits[1], cautions(configuration, task, model)

    assert outcome(Stop(linear=0.1, quadratic=1, fastest=0.5)) == (0.4, [])
    speed, (warning,) = outcome(long := Stop(linear=0.1, quadratic=15, fastest=0.5))
    assert long.distance(speed) == pytest.approx(2.5 - 0.26 - task.safety.margin)
    assert "Raise obstacle_max_range" in warning


def test_a_model_whose_logs_show_no_fast_stop_earns_a_warning(params, rough):
    configuration = Configuration(params())
    task = configuration.fitted(load_task("diff_drive"))
    stops = {"forward": Stop(linear=0.1, quadratic=1, fastest=0.2)}
    (slow,) = cautions(configuration, task, with_braking(rough("diff_drive"), stops=stops))
    assert "0.25 of its 0.4 m/s" in slow
    crawls, fails = cautions(configuration, task, with_braking(rough("diff_drive"), crawl=0.04))
    assert "no stops" in crawls and "progress_checker will fail" in fails


def test_what_is_not_read_is_listed_and_what_is_not_run_is_a_warning(params, cli):
    path = params(with_layer("{plugin: a::DenoiseLayer}"), (MPPI, "a::Teb"))
    used, rest = cli("nav2", path, "--task", "diff_drive").stdout.split("Ignored")
    assert "FollowPath: cmd_vx -0.5 to 0.5" in used
    for words in "controller_frequency", "GoalCritic.*", "vx_max", "stateful", "a::DenoiseLayer":
        assert words in rest
    assert "limits of FollowPath are not read" in rest
    assert not any(words in rest for words in ("xy_goal_tolerance", "footprint", "scan.topic"))


@pytest.mark.parametrize(
    "settings",
    [
        "{plugin: nav2_costmap_2d::RangeSensorLayer}",
        "{plugin: nav2_costmap_2d::SpeedFilter}",
        "{plugin: maker::CliffObstacleLayer}",
        "{plugin: a::PluginContainerLayer, plugins: [sonar], sonar: {plugin: a::RangeSensorLayer}}",
        "{enabled: true}",
    ],
)
def test_a_layer_that_cannot_be_run_is_refused_unless_it_is_disabled(params, settings):
    with pytest.raises(Error, match=r"added\..*Move it to the global costmap"):
        Configuration(params(with_layer(settings)))
    disabled = settings.removesuffix("}") + ", enabled: false}"
    assert len(Configuration(params(with_layer(disabled))).layers.sensors) == 1


def test_the_sensors_of_a_contained_spatio_temporal_layer_are_read_by_its_own_names(params):
    plugin = "spatio_temporal_voxel_layer/SpatioTemporalVoxelLayer"
    inner = f"{{plugin: {plugin}, observation_sources: depth, depth: {{obstacle_range: 4.0}}}}"
    outer = f"{{plugin: a::PluginContainerLayer, plugins: [voxels], voxels: {inner}}}"
    depth, _ = Configuration(params(with_layer(outer))).layers.sensors
    assert (depth.topic, depth.data_type, depth.obstacle_max_range) == ("depth", "PointCloud2", 4)


def test_infinity_is_free_space_only_where_the_file_says_so(params):
    for changes, valid in ([], True), ([("inf_is_valid: true", "")], False):
        (scan,) = Configuration(params(*changes)).layers.sensors
        assert scan.source(None, "odom").inf_is_valid == valid


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: "left:\n" + textwrap.indent(text, "  "),
        lambda text: text.replace("\ncontroller_server:", "\n/**/controller_server:"),
        lambda text: text.replace("\ncontroller_server:", "\n/left/controller_server:"),
        lambda text: text.replace("vx_max: 0.4", "vx_max: 9\n      vx_max: 4e-1"),
        lambda text: text.replace("vx_max: 0.4", "<<: {vx_max: 0.4, vx_min: -9}"),
        lambda text: text.replace(FOOTPRINT, FOOTPRINT.strip('"')),
        lambda text: text.replace(FOOTPRINT, FOOTPRINT.replace("0.", ".")),
        lambda text: text + "right:\n  controller_server: {ros__parameters: {odom_topic: other}}",
    ],
)
def test_other_ways_to_write_the_file_read_the_same(params, rewrite):
    plain = Configuration(path := params())
    text = rewrite(path.read_text())
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    other = Configuration(path, "left")
    assert (taken(other, None, None), ignored(other)) == (taken(plain, None, None), ignored(plain))
    assert np.array_equal(other.layers.footprint, plain.layers.footprint)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("vx_max: 0.4", "vx_max: fast", "line 27: controller_server.FollowPath.vx_max"),
        ("vx_max: 0.4", "vx_max: nan", "finite"),
        ("vx_max: 0.4", "vx_max: 0", "no forward speed"),
        ("    FollowPath:", "    Other:", "FollowPath: it names no plugin"),
        ("[0.5, 0.0, 1.2]", "[0.0, 0.0, 1.2]", "velocity_smoother allows no forward speed"),
        ("xy_goal_tolerance: 0.15", "xy_goal_tolerance: 0", "greater than 0"),
        ("[0.25, -0.15], [-0.2, -0.15], ", "", "three corners"),
        ("[0.25, -0.15], [-0.2, -0.15]", "[-0.2, -0.15], [0.25, -0.15]", "not a simple polygon"),
        ("max_obstacle_height: 1.5", "max_obstacle_height: 0.0", "no obstacle can be"),
        ("[0.5, 0.0, 1.2]", "[0.5]", "x, y and theta"),
        ("topic: scan", "topic: $(var side)/scan", "substitutions are not filled in"),
        ("width: 4", "width: 4e9", "at most 4,000,000 cells"),
        ("\ncontroller_server:", "\ncontroler_server:", "no parameters for /controller_server"),
        ("  failure_tolerance", "\tfailure_tolerance", "line 10: not valid YAML"),
        ("bt_navigator:", "a: &a {b: *a}\nbt_navigator:", "not valid YAML"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(params, cli, old, new, words):
    result = cli("nav2", params((old, new)), "--task", "diff_drive")
    assert result.returncode == 2
    assert words in result.stderr


@pytest.mark.parametrize("task", ["boat", "car", "pendulum"])
def test_a_task_that_does_not_take_velocities_is_refused(params, task):
    with pytest.raises(Error, match="cmd_vx, cmd_wz"):
        Configuration(params()).fitted(load_task(task))


def test_the_copy_for_nav2_differs_only_in_the_trees_timeouts(params, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    copy = Path(cli("nav2", params(), "--copy").stdout)
    raised = ("timeout: 20", "timeout: 2000"), ("timeout: 50", "timeout: 2000")
    assert copy.read_text() == params(*raised).read_text()
    longer = params(("timeout: 20", "timeout: 3000"), ("timeout: 50", "timeout: 5000"))
    assert Configuration(longer).with_patient_tree() == longer.read_text()


def test_the_copy_has_the_namespace_which_navigation_launch_would_not_fill_in(
    params, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    path = params(("topic: scan", "topic: <robot_namespace>/scan"))
    assert (
        "topic: /left/scan"
        in Path(cli("nav2", path, "--namespace=left", "--copy").stdout).read_text()
    )
