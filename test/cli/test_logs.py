"""`inspect`, `train` and `evaluate`, as a user runs them."""

import json
import re

import pytest

import mppi_dk
from mppi_dk.logs import Episode, write_table
from mppi_dk.training import collect

BRIEF = "--set=training.iterations=20", "--set=training.horizon=5"


@pytest.fixture(scope="module")
def drive():
    collection = {"episodes": 3, "steps": 300, "scales": [1.0]}
    task = mppi_dk.load_task("diff_drive", {"simulator": {"collection": collection}})
    return task, collect(task, seed=3)


@pytest.fixture
def log(drive, tmp_path):
    write_table(tmp_path / "log.csv", drive[1], drive[0])
    return tmp_path / "log.csv"


def test_inspect_counts_what_it_exports(cli, log, tmp_path):
    result = cli("inspect", log, "--task=diff_drive", "--json", "--export", tmp_path / "out.csv")
    found = json.loads(result.stdout)
    counts = [found[key] for key in ("episodes", "transitions", "dropped", "warnings")]
    assert counts == [3, 900, 0, []]
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + 903


def test_inspect_shows_sources_rates_and_warnings(cli, log):
    log.write_text(log.read_text().replace("cmd_wz", "[red]turn"))
    options = "--source=cmd_wz=[red]turn", "--scale=cmd_wz=0.1"
    shown = cli("inspect", log, "--task=diff_drive", *options).stdout
    assert "[red]turn * 0.1" in shown and "20 Hz" in shown and "cmd_wz covers 20%" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "missing.csv: no such file"),
        (["--scale=cmd_vx"], "expected NAME=VALUE"),
        (["--scale=cmd_vx=big"], "valid number"),
        (["--source=cmd_vz=a"], "did you mean"),
        (["--export=log.csv"], "is read by this command"),
    ],
)
def test_bad_input_exits_with_2_and_loses_nothing(cli, log, monkeypatch, arguments, message):
    monkeypatch.chdir(log.parent)
    before = log.read_bytes()
    result = cli("inspect", ".", "--task=diff_drive", *arguments)
    assert (result.returncode, result.stdout) == (2, "") and message in result.stderr
    assert log.read_bytes() == before


def test_train_ends_with_the_baselines_and_a_verdict_and_keeps_what_was_fixed(cli, log, tmp_path):
    out, fixed = tmp_path / "m.safetensors", ["--method=bilinear", "--set=model.history=2"]
    result = cli("train", log, "--task=diff_drive", "--out", out, *BRIEF, *fixed)
    assert result.returncode == 0
    assert "commanded" in result.stdout and result.stdout.splitlines()[-1].startswith("Verdict: ")
    model = mppi_dk.load_model(out)
    assert (model.method, model.history) == ("bilinear", 2)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda e: Episode(e.states, e.inputs * [1, 0]), [], "cmd_wz never varies.*Record"),
        (lambda e: e.part(0, 15), [], "too little data.*cmd_vx, cmd_wz"),
        (lambda e: e, ["--set=training.learning_rate=1e6"], "diverged"),
    ],
)
def test_a_failed_training_says_why_and_keeps_the_old_model(
    cli, drive, log, tmp_path, change, options, message
):
    write_table(log, [change(episode) for episode in drive[1]], drive[0])
    (out := tmp_path / "m.safetensors").write_bytes(b"old")
    result = cli("train", log, "--task=diff_drive", "--out", out, *BRIEF, *options)
    assert result.returncode == 2 and re.search(f"log.csv: .*{message}", result.stderr)
    assert out.read_bytes() == b"old"


def test_evaluate_gives_the_same_figures_as_a_table_and_as_json(cli, log, model_file):
    arguments = "evaluate", model_file("diff_drive"), log, "--horizon=0.5"
    found, table = json.loads(cli(*arguments, "--json").stdout), cli(*arguments).stdout
    assert found["times"][-1] == 0.5 and found["grade"] == "good"
    assert list(found["errors"]) == ["model", "as_commanded", "constant_velocity", "arx"]
    assert all(f"{each['position'][-1]:.4f}" in table for each in found["errors"].values())


def test_a_report_never_replaces_the_new_model(cli, log, tmp_path):
    both = "--out", tmp_path / "m", "--report", tmp_path / "m"
    assert "two results" in cli("train", log, "--task=diff_drive", *both).stderr


@pytest.mark.parametrize("scale", ["--scale=cmd_wz=0.9", "--set=ros.repairs.scale.cmd_wz=0.9"])
def test_evaluate_warns_of_a_scale_that_only_training_had(cli, log, tmp_path, scale):
    model = tmp_path / "m"
    assert cli("train", log, "--task=diff_drive", "--out", model, scale, *BRIEF).returncode == 0
    assert "cmd_wz had a scale" in cli("evaluate", model, log).stderr
    assert "had a scale" not in cli("evaluate", model, log, scale).stderr


@pytest.mark.parametrize("horizon", ["0", "nan", "1e9", "60"])
def test_evaluate_refuses_an_impossible_horizon(cli, log, model_file, horizon):
    result = cli("evaluate", model_file("diff_drive"), log, "--horizon", horizon)
    assert result.returncode == 2 and "horizon" in result.stderr


def test_names_stay_text_in_the_report(cli, drive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = r"<script>$\bad{$</script>"
    assert cli("init", "odd", "--state", name, "--input=a=-2:2", "--input=b=-2:2").returncode == 0
    episodes = [Episode(episode.states[:, 3:4], episode.inputs) for episode in drive[1]]
    write_table(log := tmp_path / "<img src=x>.csv", episodes, mppi_dk.load_task("odd.yaml"))
    assert cli("train", log, "--task=odd.yaml", "--out=m", *BRIEF).returncode == 0
    assert cli("evaluate", "m", log, "--report=r.html").returncode == 0
    page = (tmp_path / "r.html").read_text()
    assert "&lt;script&gt;" in page and "&lt;img src=x&gt;" in page
    assert "<script" not in page and "<img src=x" not in page
