"""CSV files as people save them give the same episodes as a clean one."""

import csv
import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from mppi_dk import Task
from mppi_dk.errors import LogError
from mppi_dk.logs import read_logs, write_table
from mppi_dk.logs.read.tables import cells, sheet
from mppi_dk.task import with_overrides

NOON = datetime(2026, 3, 1, 11, 59, 58, tzinfo=timezone(timedelta(hours=2)))


def each_line(change):
    return lambda text: "".join(f"{change(n, line)}\n" for n, line in enumerate(text.splitlines()))


def german(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: "# " + text.replace(",", "  "),
    "padding": lambda text: text.replace(",", " , "),
    "decimal commas": german,
    "quoted decimal commas": lambda text: re.sub(r"[^;\n]+", r'"\g<0>"', german(text)).replace(
        ";", ","
    ),
    "a separator line": lambda text: "sep=;\n" + german(text),
    "a title": lambda text: "Run 4, x and y in the lab,,,\n\n" + text,
    "a row of units": each_line(lambda n, line: line if n else f"{line}\ns,m,m,rad,,,,,"),
    "empty rows": each_line(lambda n, line: line + "\n,,,,,,,,\n" * (n % 7 == 0)),
    "capitals": str.upper,
    "an index": each_line(lambda n, line: f"{n - 1 if n else ''},{line}"),
    "empty columns": each_line(lambda n, line: f"{line},,"),
    "a column of notes": each_line(
        lambda n, line: f'{line},"a, ""b""\nc"' if n else f"{line},note"
    ),
    "typeset minus signs": lambda text: text.replace("-", "\u2212"),
    "newest first": lambda text: "\n".join(text.split()[:1] + text.split()[:0:-1]),
}
TIMES = {
    "ms": ("t", lambda t: round(1e3 * t)),
    "named ms": ("Time (ms)", lambda t: 1e3 * t),
    "us": ("timestamp", lambda t: round(1e6 * t) + 12345),
    "ns since 1970": ("%time", lambda t: 1_790_000_000 * 10**9 + round(1e9 * t)),
    "ms since 1970": ("stamp", lambda t: 1_790_000_000_000 + round(1e3 * t)),
    "ISO 8601": ("time", lambda t: (NOON + timedelta(seconds=t)).isoformat()),
    "UTC": ("time", lambda t: f"{NOON + timedelta(hours=12, seconds=t):%Y-%m-%d %H:%M:%S.%f}Z"),
    "local": ("time", lambda t: f"{NOON + timedelta(seconds=t):%d %b %Y %I:%M:%S.%f %p}"),
    "spreadsheet days": ("time", lambda t: 46000.5 + t / 86400),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_spreadsheets_form_reads_as_the_clean_file(drive, table, save, same, form):
    task, episode = drive()
    text = SAVED[form](save(table(task, episode)).read_text())
    same(read_logs(save(text), task).episodes, [episode])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_reads_alike(drive, table, save, same, encoding):
    task, episode = drive()
    columns = table(task, episode)
    columns["yaw (°)"] = np.degrees(columns.pop("yaw"))
    same(read_logs(save(columns, encoding=encoding), task).episodes, [episode])


@pytest.mark.parametrize("form", TIMES)
def test_time_is_read_in_any_usual_form(drive, table, save, same, form):
    task, episode = drive()
    columns, (title, write) = table(task, episode), TIMES[form]
    columns[title] = [write(t) for t in columns.pop("t")]
    same(read_logs(save(columns), task).episodes, [episode])


def test_the_columns_of_exported_ros_messages_are_found(drive, table, save, same):
    task, episode = drive()
    tidy = table(task, episode)
    seconds, nanoseconds = np.divmod(np.round(tidy["t"] * 1e9).astype(int), 10**9)
    columns = {
        "header.stamp.sec": seconds,
        "header.stamp.nanosec": nanoseconds,
        **{f"/odom/pose/pose/position/{name}": tidy[name] for name in "xy"},
        "/odom/pose/pose/orientation/z": np.sin(tidy["yaw"] / 2),
        "/odom/pose/pose/orientation/w": np.cos(tidy["yaw"] / 2),
        **{f"/odom/twist/twist/linear/{name}": tidy[f"v{name}"] for name in "xy"},
        "/odom/twist/twist/angular/z": tidy["wz"],
        "/cmd_vel/linear/x": tidy["cmd_vx"],
        "/cmd_vel/angular/z": tidy["cmd_wz"],
    }
    same(read_logs(save(columns), task).episodes, [episode])


def test_settings_name_scale_and_shift_a_column_but_leave_an_export_alone(
    drive, table, save, same, tmp_path
):
    task, episode = drive("boat")
    columns = table(task, episode)
    columns["pwm 1"] = 1500 + 500 * columns.pop("left")
    signal = {"source": "PWM 1", "scale": 0.002, "offset": -3}
    task = with_overrides(task, {"logs": {"signals": {"left": signal}}})
    same(read_logs(save(columns), task).episodes, [episode])
    write_table(tmp_path / "tidy.csv", [episode], task)
    same(read_logs(tmp_path / "tidy.csv", task).episodes, [episode])


def test_an_export_reads_back_and_its_names_stay_text(drive, same, tmp_path):
    _, episode = drive("pendulum")
    names = ['=HYPERLINK("x")', "+rate, fast", "@u"]
    states = [{"name": names[0], "angle": True}, {"name": names[1]}]
    task = Task(dt=0.05, states=states, inputs=[{"name": names[2], "limits": [-2, 2]}])
    episodes = [episode.part(0, 80), episode.part(120, 200)]
    write_table(path := tmp_path / "tidy.csv", episodes, task)
    header = next(csv.reader(path.read_text().splitlines()))
    assert header == ["episode", "t", *(f"'{name}" for name in names)]
    same(read_logs(path, task).episodes, episodes)


def test_a_last_row_that_was_cut_off_is_not_read(drive, table, save, same):
    task, episode = drive()
    text = save(table(task, episode)).read_text()
    cut = text[: text.rindex("\n", 0, -1) + 40]
    same(read_logs(save(cut + "\0" * 100), task).episodes, [episode.part(0, 199)])


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (["1.234,5", "1.234", "0,5"], [1234.5, 1234, 0.5]),
        (["1,234.5", "1,234", "0.5"], [1234.5, 1234, 0.5]),
        (["(1.5)", "2.5-", "\uff11\uff0e5", "-"], [-1.5, -2.5, 1.5, np.nan]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "1 000.5", "#N/A"], [1.234, 1000.5, np.nan]),
    ],
)
def test_thousands_are_told_from_decimals_by_the_other_numbers(column, expected):
    np.testing.assert_array_equal(cells.numbers(column, cells.decimal_mark([column])), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("PK\x03\x04", "save it as CSV"),
        ("1,2,3,4\n5,6,7,8\n", "no column for t, angle, rate, torque"),
        ("t,angle,rate\n0,0,0\n", r"no column for torque.*t, angle, rate.*--source torque="),
        ("t,angle,rate,torque\n", "no row"),
        ("t,angle,rate,torque\n0,0,0,5,0,1,1,5\n", "semicolons"),
        ("t,angle,angle,rate,torque\n0,0,0,0,0\n", "angle could be any of"),
        ("t,angle,rate,torque\n0,0,0,0\n1,0,0,0\n2,0,0,0\n", "--scale t="),
        ("t,angle,rate,torque\nmonday,0,0,0\n", "holds no time"),
        ("t,angle,rate,torque\n0,up,0,0\n0.05,up,0,0\n", "no number for angle"),
        ("t,angle,rate,torque\n1.79E+09,0,0,0\n1.79E+09,1,0,0\n", "repeated stamp"),
        ("t;angle;rate;torque\n0;1,234;0;0\n50;1,235;0;0\n", "decimals or thousands"),
        ("t,angle,rate,torque\n0,0,0,1500\n0.05,0,0,1600\n", "--scale torque="),
        ("t,angle,rate,torque\n0,0,0,0\n0.5,0,0,0\n", "set `dt: 0.5`"),
    ],
)
def test_a_file_that_cannot_be_understood_is_named_with_the_cause(drive, save, text, message):
    with pytest.raises(LogError, match=rf"log\.csv: .*{message}"):
        read_logs(save(text), drive("pendulum")[0])


def test_a_folder_skips_other_tables_with_a_warning_and_reads_no_file_twice(drive, table, save):
    task, episode = drive()
    path = save(table(task, episode), "day/run.csv")
    save("name,weather\nrun,dry\n", "day/notes.csv")
    save("\0\5\x16\7", "day/._run.csv")
    logs = read_logs([path.parent, path], task)
    assert logs.transitions == len(episode)
    assert len(logs.warnings) == 1 and "notes.csv: skipped" in logs.warnings[0]


def test_a_file_beyond_the_limit_is_refused_before_it_is_read(drive, tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sheet.MAX_BYTES + 1)
    with pytest.raises(LogError, match="at most 256 MiB"):
        read_logs(path, drive()[0])
