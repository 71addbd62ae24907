"""Text reads alike however it was saved, and no result takes the place of a user's file."""

import subprocess
import sys

import pytest

import mppi_dk
from mppi_dk.files import decode, write_file
from mppi_dk.koopman import to_bytes
from mppi_dk.logs.read.discovery import find_logs
from mppi_dk.report import write_page

BRIEF = "--set=simulator.collection.episodes=20", "--set=training.iterations=3"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_of_any_length_reads_alike_wherever_its_one_odd_letter_is(encoding):
    for rows in 0, 1, 30, 5000:
        table = "t,x,yaw\n" + "0.05,-1.25,3e-2\n" * rows
        for note in "", "# yaw (°)\n", "# Größe\n", "# “slow” run\n":
            for text in note + table, table + note:
                assert decode(text.encode(encoding)) == text
                assert decode(text.replace("\n", "\r\n").encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_zeros_after_a_power_cut_do_not_change_a_unit(encoding):
    text = "t,x,yaw (°)\n" + "0.05,-1.25,3e-2\n" * 40 + "\0" * 4096
    assert decode(text.encode(encoding)) == text


def test_a_note_in_another_code_page_leaves_the_numbers_readable():
    table = "t,x,yaw\n" + "0.05,-1.25,3e-2\n" * 30
    assert decode(f"# 速度、\n{table}".encode("shift_jis")).endswith(table)


def test_a_file_in_the_way_is_kept_and_the_user_is_told(tmp_path):
    (tmp_path / "run.csv").write_text("mine")
    (tmp_path / "run.csv.~2~").write_text("older")
    command = [sys.executable, "-m", "mppi_dk", "collect", "diff_drive", "--out=run.csv", *BRIEF]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "run.csv was there already, and is kept as run.csv.~3~" in done.stderr
    files = contents(tmp_path)
    assert files.pop("run.csv").startswith(b"episode,t,")
    assert files == {"run.csv.~2~": b"older", "run.csv.~3~": b"mine"}
    assert [log.path.name for log in find_logs(tmp_path)] == ["run.csv"]


def test_a_process_replaces_its_own_file_until_someone_else_changes_it(tmp_path):
    path = tmp_path / "file"
    for data in b"the first", b"second", b"the third one":
        write_file(path, data)
    assert contents(tmp_path) == {"file": b"the third one"}
    path.write_bytes(b"the third one, edited")
    write_file(path, b"fourth")
    assert contents(tmp_path) == {"file": b"fourth", "file.~1~": b"the third one, edited"}


def test_the_same_content_needs_no_copy(tmp_path):
    (tmp_path / "file").write_bytes(b"same")
    write_file(tmp_path / "file", b"same")
    assert contents(tmp_path) == {"file": b"same"}


def test_a_report_replaces_only_a_report(tmp_path):
    (tmp_path / "a.html").write_text("<!doctype html>\n<html>mine")
    write_page(tmp_path / "a.html", "First", "", [])
    (tmp_path / "a.html").rename(tmp_path / "b.html")
    write_page(tmp_path / "b.html", "Second", "", [])
    files = contents(tmp_path)
    assert {*files} == {"a.html.~1~", "b.html"} and b"Second" in files["b.html"]


def test_an_earlier_model_still_loads_after_another_is_saved_over_it(rough, tmp_path):
    (path := tmp_path / "robot.safetensors").write_bytes(to_bytes(rough("boat")))
    mppi_dk.save_model(rough("go1"), path)
    assert mppi_dk.load_model(path).description.task == "go1"
    assert mppi_dk.load_model(f"{path}.~1~").description.task == "boat"


def test_a_folder_is_not_moved_aside(tmp_path):
    (tmp_path / "logs").mkdir()
    with pytest.raises(mppi_dk.Error, match="is a folder"):
        write_file(tmp_path / "logs", b"data")
    assert [path.name for path in tmp_path.iterdir()] == ["logs"]
