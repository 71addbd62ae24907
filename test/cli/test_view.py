from ruamel.yaml import YAML

import mppi_dk
from mppi_dk.cli.view import _save
from mppi_dk.mppi.defaults import completed
from mppi_dk.plants import make_plant
from mppi_dk.task import with_overrides


def saved(tmp_path, changes):
    """From a task that is automatic only for having no costs."""
    source = tmp_path / "robot.yaml"
    settings = mppi_dk.load_task("diff_drive").model_dump(mode="json", exclude_unset=True)
    del settings["automatic"]
    YAML().dump(settings, source)
    given = mppi_dk.load_task(source, {"radius": 0.4})
    started = completed(given, make_plant(given))
    out = tmp_path / "robot-view.yaml"
    _save(str(source), given, started, out, with_overrides(started, changes))
    return YAML(typ="safe").load(out), mppi_dk.load_task(out)


def test_a_moved_goal_is_saved_without_what_the_model_derived(tmp_path):
    written, _ = saved(tmp_path, {"goal": {"state": {"y": 2}}})
    assert written == {"extends": "./robot.yaml", "radius": 0.4, "goal": {"state": {"y": 2}}}


def test_one_changed_weight_leaves_the_others_open(tmp_path):
    written, task = saved(tmp_path, {"costs": {"goal": {"weights": {"x": 3}}}})
    assert written["costs"] == {"goal": {"weights": {"x": 3}}}
    weights = completed(task, make_plant(task)).costs.goal.weights
    assert weights["x"] == 3 and weights["y"] > 3
