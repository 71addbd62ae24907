import re

import pytest

import mppi_dk
from mppi_dk.task import shipped_tasks
from mppi_dk.task.loading import MAX_BYTES

PLANAR = ("x", "y", "yaw", "vx", "vy", "wz")
TEXT = "# Größe: 30 cm\nextends: go1\nradius: 4e-1\nmppi:\n  samples: 64\n"


@pytest.fixture
def load(tmp_path):
    def from_content(content):
        path = tmp_path / "robot.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mppi_dk.load_task(path)

    return from_content


@pytest.mark.parametrize(
    ("name", "states", "limits", "dt"),
    [
        ("pendulum", ("angle", "rate"), {"torque": 2}, 0.05),
        ("boat", PLANAR, {"left": 1, "right": 1}, 0.1),
        ("go1", PLANAR, {"cmd_vx": 0.8, "cmd_vy": 0.5, "cmd_wz": 1}, 0.05),
        ("diff_drive", PLANAR, {"cmd_vx": 0.5, "cmd_wz": 1.5}, 0.05),
    ],
)
def test_shipped_tasks_keep_their_interface(name, states, limits, dt):
    task = mppi_dk.load_task(name)
    assert (task.state_names, task.input_names, task.dt) == (states, tuple(limits), dt)
    assert task.high.tolist() == (-task.low).tolist() == list(limits.values())


@pytest.mark.parametrize("name", shipped_tasks())
def test_every_shipped_task_loads_under_its_own_name(name):
    assert mppi_dk.load_task(name).name == name


def test_a_file_changes_only_what_it_names(load):
    task, parent = load(TEXT), mppi_dk.load_task("go1")
    assert (task.name, task.radius, task.mppi.samples) == ("robot", 0.4, 64)
    assert (task.mppi.horizon, task.costs) == (parent.mppi.horizon, parent.costs)


def test_a_parent_is_found_beside_its_child(load, tmp_path):
    (tmp_path / "base.yaml").write_text(TEXT)
    assert load("extends: base.yaml\ndt: 0.02").mppi.samples == 64


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(load, encoding, newline):
    assert load(TEXT.replace("\n", newline).encode(encoding)) == load(TEXT)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"mppi": {"sampels": 3}}, "mppi: unknown key 'sampels'; did you mean 'samples'?"),
        ({"modle": {}}, "did you mean 'model'?"),
        ({"costs": {"goal": {"weights": {"yaww": 1}}}}, "did you mean 'yaw'?"),
        ({"mppi": {"samples": 0}}, "mppi.samples: Input should be greater than or equal to 1"),
        ({"mppi": {"samples": 10**6, "horizon": 2000}}, "lower one"),
        ({"mppi": {"noise_std": [1]}}, "one value for each of"),
        ({"mppi": {"smoothing": {"window": 4}}}, "must be odd"),
        ({"dt": float("nan")}, "dt: Input should be a finite number"),
        ({"model": {"method": "cubic"}}, "'paper', 'linear', 'bilinear'"),
        ({"inputs": [{"name": "x", "limits": [0, 1]}]}, "names two states or inputs"),
        ({"inputs": [{"name": "u", "limits": [1, 0]}]}, "above the upper one"),
        (["mppi"], "overrides"),
    ],
)
def test_a_wrong_setting_is_named(overrides, message):
    with pytest.raises(mppi_dk.Error, match=re.escape(message)):
        mppi_dk.load_task("go1", overrides)


def nested_aliases(depth):
    levels = (
        f"k{n}: &a{n} {{{', '.join(f'{k}: *a{n - 1}' for k in 'abcdefgh')}}}"
        for n in range(1, depth)
    )
    return "\n".join(["extends: go1", "k0: &a0 1", *levels])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("extends: robot.yaml", "extends itself"),
        ("extends: go2", "did you mean 'go1'"),
        ("extends: go1\ndt: 1\ndt: 2", "line 3: not valid YAML"),
        ("extends: go1\nmppi:\n\tsamples: 1", "line 3: not valid YAML"),
        ("dt: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("", "holds no `key: value` settings"),
        ("dt: 0.1", "states: Field required"),
        pytest.param("#" * (MAX_BYTES + 1), "at most 256 KiB", id="too large"),
        pytest.param(nested_aliases(12), "too many", id="nested aliases"),
        ("extends: go1\nmppi: &own {smoothing: *own}", "too many"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(load, content, message):
    with pytest.raises(mppi_dk.Error, match=re.escape(message)):
        load(content)


def test_spaces_from_a_web_page_are_spaces(tmp_path):
    (path := tmp_path / "task.yaml").write_text(
        "extends:\u00a0go1\nmppi:\n\u00a0\u00a0samples:\u202f77\u200b\n", encoding="utf-8"
    )
    assert mppi_dk.load_task(path).mppi.samples == 77
