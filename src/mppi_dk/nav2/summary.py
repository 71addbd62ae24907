"""What a configuration comes to, in words, for the command and for the node's log."""

from itertools import groupby

from mppi_dk.koopman import Model
from mppi_dk.nav2.configuration import ACKNOWLEDGEMENT, Configuration
from mppi_dk.nav2.limits import AXES
from mppi_dk.navigation.vehicle import braking_of
from mppi_dk.task import Task


def taken(configuration: Configuration, task: Task | None, model: Model | None) -> list[str]:
    """With a task, limits are those that are left of its own."""
    layers = configuration.layers
    server = configuration.server
    shape = (
        f"{len(layers.footprint)} corners" if layers.footprint else f"radius {layers.radius:g} m"
    )
    lines = [f"outline: {shape}, padded by {layers.padding:g} m"]
    for name, limits in configuration.controllers.items():
        axes = AXES
        low = -limits.backward + 0.0
        high = limits.forward
        if task:
            limited = configuration.limited(task, name, model)
            axes = limited.input_names
            low = limited.low
            high = limited.high
        spans = (f"{axis} {a:g} to {b:g}" for axis, a, b in zip(axes, low, high, strict=True))
        lines.append(f"{name}: {', '.join(spans)}{', with the headings' * limits.follow_yaw}")
    for name, goal in configuration.goal_checkers.items():
        turn = "any heading" if goal.any_heading else f"{goal.yaw_goal_tolerance:g} rad"
        coarse = f" or, once stopped, {goal.radius:g} m" * (goal.radius > goal.aim)
        lines.append(f"{name}: {goal.aim:g} m{coarse}, {turn}")
    lines += [
        f"{name}: with the headings" for name, on in configuration.path_handlers.items() if on
    ]
    for name, progress in configuration.progress_checkers.items():
        radius = progress.required_movement_radius
        seconds = progress.movement_time_allowance
        lines.append(f"{name}: {radius:g} m in {seconds:g} s")
    lines += [
        f"sensor: {each.data_type} on {each.topic}, out to {each.obstacle_max_range:g} m, "
        f"{each.min_obstacle_height:g} to {each.max_obstacle_height:g} m high"
        for each in layers.sensors
    ]
    lines += [f"map: {topic}" for topic in layers.maps]
    lines += [f"keep-out zones: {topic}" for topic in layers.keepouts]
    if configuration.dead_band.any():
        bands = (
            f"{axis} {size:g}" for axis, size in zip(AXES, configuration.dead_band, strict=True)
        )
        lines.append(f"the smoother's dead band: {', '.join(bands)}")
    remedy = f"too short; the launch file makes it {ACKNOWLEDGEMENT}"
    lines += [f"{key}: {remedy}" for key in configuration.impatient]
    kind = "TwistStamped" if server.enable_stamped_cmd_vel else "Twist"
    odometry = task.ros.topic(task.ros.source) if task else server.odom_topic
    return [*lines, f"states from {odometry}; {kind} on cmd_vel_nav"]


def ignored(configuration: Configuration) -> list[str]:
    """A line for each node and plugin. A group of which nothing is read stands as `group.*`."""
    lines = []
    for section in configuration.sections:
        unused = sorted(set(section.unused) - {"use_sim_time"}, key=lambda key: key.split("."))
        names = [_shortest(key, section.used) for key in sorted(unused, key=_plugin)]
        for plugin, group in groupby(dict.fromkeys(names), _plugin):
            keys = ", ".join(name.removeprefix(plugin) for name in group)
            lines.append(f"{section.node}.{plugin}".rstrip(".") + f": {keys}")
    return lines


def _plugin(key: str) -> str:
    return key[: key.find(".") + 1]


def _shortest(key: str, used: set[str]) -> str:
    groups = (key[: index + 1] for index, letter in enumerate(key) if letter == ".")
    unread = (group for group in groups if not any(name.startswith(group) for name in used))
    return next((f"{group}*" for group in unread), key)


def cautions(configuration: Configuration, task: Task | None, model: Model | None) -> list[str]:
    """The configuration's warnings, and where it asks for more than the robot has shown."""
    found = list(configuration.warnings)
    if not (task and model):
        return found
    speed = max(configuration.limited(task, name).path.speed for name in configuration.controllers)
    braking = braking_of(model)
    if (sighted := configuration.speed_within_sight(task, model)) < speed:
        found.append(
            f"it keeps to {sighted:.2g} of its {speed:g} m/s, so as to stop within its sensors' "
            "range. Raise obstacle_max_range"
        )
        speed = sighted
    if shortfall := braking.shortfall(speed):
        found.append(shortfall.removesuffix("."))
    top = min(speed, braking.top_speed())
    for name, checker in configuration.progress_checkers.items():
        radius = checker.required_movement_radius
        seconds = checker.movement_time_allowance
        if top * seconds < radius:
            found.append(
                f"at {top:.2g} m/s the robot cannot move {radius:g} m in {seconds:g} s, so {name} "
                "will fail its goals"
            )
    return found
