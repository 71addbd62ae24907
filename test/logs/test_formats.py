"""Each kind of file gives the episodes of a CSV file, or a message with the cause."""

import gzip
import io
import pickle
import sys
import tracemalloc

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from mppi_dk.errors import LogError
from mppi_dk.logs import read_logs
from mppi_dk.logs.read.tables import sheet
from mppi_dk.task import with_overrides

from . import forms

TASK = forms.task_of("base")
TIDY = forms.motion("base", np.random.default_rng(0), 100)
SUFFIXES = ["npz", "mat", "h5", "parquet", "xlsx", "ulg"]


@pytest.fixture
def check(tmp_path, same):
    expected = read_logs(forms.write(tmp_path / "tidy.csv", TIDY), TASK).episodes
    return lambda path, task=TASK: same(read_logs(path, task).episodes, expected, atol=1e-6)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_format_is_told_by_its_content(tmp_path, check, suffix):
    check(forms.write(tmp_path / f"log.{suffix}", TIDY).rename(tmp_path / "log.dat"))


def test_matrices_structs_and_lists_are_columns(tmp_path, check):
    flat = {name: TIDY[name] for name in TIDY if name not in ("x", "y")}
    place = np.c_[TIDY["x"], TIDY["y"]]
    savemat(tmp_path / "a.mat", {"data": flat | {"pos": place.T}, "gain": 3})
    np.savez(tmp_path / "b.npz", **flat | {"pos": place, "cmd_wz": TIDY["cmd_wz"][:-1]})
    np.save(tmp_path / "c.npy", np.rec.fromarrays(list(TIDY.values()), names=list(TIDY)))
    times = (1e9 * TIDY["t"]).round().astype("datetime64[ns]")
    nested = {"t": times, "pos": list(place), "twist": [{"x": each} for each in flat.pop("vx")]}
    pq.write_table(pa.table(flat | nested), tmp_path / "d.parquet")
    with h5py.File(tmp_path / "e.mat", "w", userblock_size=512) as file:
        file.update({f"log/{name}": each[None] for name, each in TIDY.items()})
    with (tmp_path / "e.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name in "a.mat", "b.npz", "c.npy", "d.parquet", "e.mat":
        check(tmp_path / name)
    np.save(tmp_path / "bare.npy", np.column_stack(list(TIDY.values())))
    check(tmp_path / "bare.npy", with_overrides(TASK, {"logs": {"columns": list(TIDY)}}))


def test_px4s_north_east_and_down_become_rep_103(tmp_path):
    tidy = forms.motion("drone", np.random.default_rng(0), 100)
    task = forms.task_of(
        "drone",
        logs={
            "signals": {f"m{n + 1}": {"source": f"actuator_motors/control[{n}]"} for n in range(4)}
        },
    )
    truth = np.column_stack([tidy[name] for name in task.state_names])
    world = Rotation.from_euler("xyz", truth[:, 3:6]).apply(truth[:, 6:9])
    theirs = Rotation.from_euler("xyz", truth[:, 3:6] * (1, -1, -1) + (0, 0, np.pi / 2))
    place = {"x": tidy["y"], "y": tidy["x"], "z": -tidy["z"]}
    topics = {
        "vehicle_local_position_setpoint": place,
        "vehicle_local_position": place
        | {"vx": world[:, 1], "vy": world[:, 0], "vz": -world[:, 2]},
        "vehicle_attitude": {"q": np.roll(theirs.as_quat(), 1, axis=1)},
        "vehicle_angular_velocity": {"xyz": truth[:, 9:] * (1, -1, -1)},
        "actuator_motors": {"control": np.column_stack([tidy[n] for n in task.input_names])},
    }
    timed = {name: each | {"t": tidy["t"]} for name, each in topics.items()}
    logs = read_logs(forms.write_ulog(tmp_path / "log.ulg", timed), task)
    np.testing.assert_allclose(task.difference(logs.episodes[0].states, truth), 0, atol=1e-5)
    assert not logs.warnings


def test_an_echo_is_known_by_its_width(tmp_path, check):
    (folder := tmp_path / "echo").mkdir()
    poses, twists = [], []
    for t, x, y, yaw, vx, vy, wz, forward, turn in zip(*TIDY.values(), strict=True):
        stamp = [*divmod(round(1e9 * t), 10**9), "odom"]
        pose = [x, y, 0, 0, 0, np.sin(yaw / 2), np.cos(yaw / 2), *[0] * 36]
        poses.append([*stamp, "base", *pose, vx, vy, 0, 0, 0, wz, *[0] * 36])
        twists.append([*stamp[:2], "", forward, 0, 0, 0, 0, turn])
    for name, rows in ("odom", poses), ("cmd_vel", twists):
        (folder / f"{name}.csv").write_text("".join(",".join(map(str, r)) + "\n" for r in rows))
    check(folder)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def trapped(save):
    save(file := io.BytesIO(), np.array([Trap(), Trap()]))
    return file.getvalue()


POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("log.npy", trapped(np.save), "pickled objects"),
        ("log.npz", trapped(np.savez), "pickled objects"),
        ("log.npz", pickle.dumps(Trap()), "is a pickle"),
        ("log.csv", POINTER, "git lfs pull"),
        ("log.mcap", POINTER, "git lfs pull"),
        ("log.parquet", POINTER, "git lfs pull"),
        ("log.csv", b"linear:\n  x: 0.5\n  y: 0.0\n---\n" * 9, "ros2 topic echo"),
        ("log.csv", b"name:\n- a\nposition: [1.0, 2.0, 3.0]\n---\n" * 9, "ros2 topic echo"),
        ("log.csv", b'{"t": 0, "x": 1, "y": 2}\n' * 9, "JSON"),
        ("log.csv", b"<!DOCTYPE html>\n<html lang='en'>\n", "web page"),
        ("log.csv", ",".join(TIDY).encode(), "a header but no rows"),
        ("log.csv", gzip.compress(b"t,x\n", mtime=0), "Unpack it"),
        ("log.xls", b"\xd0\xcf\x11\xe0\xa1", r"as \.xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_log_is_named_for_what_it_is(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(LogError, match=f"{name}: .*{cause}"):
        read_logs(tmp_path / name, TASK)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_that_is_cut_short_gives_episodes_or_a_log_error(tmp_path, suffix):
    data = (path := forms.write(tmp_path / f"log.{suffix}", TIDY)).read_bytes()
    for share in 0.01, 0.5, 0.9:
        path.write_bytes(data[: int(share * len(data))])
        try:
            assert 0 < read_logs(path, TASK).transitions < 99
        except LogError as error:
            assert str(path) in str(error)


def test_a_missing_library_gives_the_command_that_installs_it(tmp_path, monkeypatch):
    path = forms.write(tmp_path / "log.ulg", TIDY)
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(LogError, match=r"pip install '\.\[formats\]'"):
        read_logs(path, TASK)


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat", "h5", "parquet", "xlsx"])
def test_a_bomb_is_refused_before_it_is_unpacked(tmp_path, monkeypatch, suffix):
    path = forms.bomb(tmp_path / f"log.{suffix}", 2**26)
    monkeypatch.setattr(sheet, "MAX_BYTES", 2**20)
    assert path.stat().st_size < 2**20
    tracemalloc.start()
    try:
        with pytest.raises(LogError, match="at most 1 MiB"):
            read_logs(path, TASK)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_a_ulog_whose_formats_nest_without_end_is_refused(tmp_path):
    data = forms.write(path := tmp_path / "log.ulg", TIDY).read_bytes()
    nested = [b"a:float[60000] v;", b"b:a[60000] v;"]
    path.write_bytes(
        data[:16] + b"".join(bytes([len(f), 0]) + b"F" + f for f in nested) + data[16:]
    )
    with pytest.raises(LogError, match="over 65,536 fields"):
        read_logs(path, TASK)
