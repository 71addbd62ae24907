"""Headers in comments, nested columns and MATLAB's variables give the episodes of a CSV file."""

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat

from mppi_dk.errors import LogError
from mppi_dk.logs import read_logs
from mppi_dk.logs.inference.robot import infer_robot
from mppi_dk.task import with_overrides

from . import forms

TASK = forms.task_of("base")
TIDY = forms.motion("base", np.random.default_rng(0), 100)


@pytest.fixture
def check(save, same):
    def run(path, trials=(TIDY,), task=TASK):
        expected = [read_logs(save(each, "tidy/log.csv"), TASK).episodes[0] for each in trials]
        same(read_logs(path, task).episodes, expected, atol=1e-6)

    return run


@pytest.mark.parametrize("delimiter", [" \t ", " ", ","])
@pytest.mark.parametrize("gap", ["    ", " ", ", ", "\t"])
def test_titles_in_a_comment_need_not_be_set_apart_as_the_rows_are(tmp_path, check, delimiter, gap):
    (folder := tmp_path / "run").mkdir()
    for name, columns in ("truth", forms.PLANE), ("orders", TASK.input_names):
        titles = [f"{each} [m]" if each in "xy" else each for each in columns]
        header = f"The second run\n\n{gap.join(['Time [ms]', *titles])}\n------"
        rows = np.column_stack([1e3 * TIDY["t"], *(TIDY[each] for each in columns)])
        np.savetxt(folder / f"{name}.dat", rows, "%.9f", delimiter, header=header)
    check(folder)


def test_a_stray_byte_that_garbles_a_unit_is_named(save, check):
    columns = {"yaw (°)" if k == "yaw" else k: v for k, v in TIDY.items()}
    path = save(columns | {"yaw (°)": np.degrees(TIDY["yaw"])})
    path.write_bytes(path.read_bytes() + b"# d\xe9but\n")
    with pytest.raises(LogError, match=r"unit of its column yaw.*UTF-8.*--scale yaw="):
        read_logs(path, TASK)
    check(path, task=with_overrides(TASK, {"logs": {"signals": {"yaw": {"scale": np.pi / 180}}}}))


@pytest.mark.parametrize("group", [30, 1000])
def test_a_parquet_struct_may_hold_text(tmp_path, check, group):
    flat = dict(TIDY)
    poses = zip(flat.pop("x"), flat.pop("y"), strict=True)
    pose = [{"x": x, "y": y, "frame": {"id": "odom"}, "tags": ["a"]} for x, y in poses]
    header = [{"time": f"12:00:{t:05.2f}"} for t in flat.pop("t")]
    table = pa.table(flat | {"pose": pose, "header": header})
    pq.write_table(table, path := tmp_path / "log.parquet", row_group_size=group)
    check(path)


def save_7_3(path, variables):
    """As MATLAB lays them out. A list is a cell array, and a tuple an array of structs."""

    def references(values):
        items = [put(store, str(len(store)), each).ref for each in values]
        return np.array(items, dtype=h5py.ref_dtype)[:, None]

    def put(group, name, value):
        item = group.create_group(name)
        if isinstance(value, dict):
            kind = "struct"
            for key, each in value.items():
                put(item, key, each)
        elif isinstance(value, tuple):
            kind = "struct"
            item.update({key: references(each[key] for each in value) for key in value[0]})
        else:
            kind = {list: "cell", str: "char"}.get(type(value), "double")
            value = [ord(letter) for letter in value] if kind == "char" else value
            del group[name]
            data = references(value) if kind == "cell" else np.atleast_2d(value)
            item = group.create_dataset(name, data=data)
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        store = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_7(path, variables):
    def stored(value):
        if isinstance(value, tuple):
            return np.array([tuple(each.values()) for each in value], [(k, "O") for k in value[0]])
        return np.array(value, dtype=object) if isinstance(value, list) else value

    savemat(path, {name: stored(value) for name, value in variables.items()})


@pytest.mark.parametrize("write", [save_7, save_7_3])
@pytest.mark.parametrize("container", [list, tuple])
@pytest.mark.parametrize("lengths", [(100, 120, 140), (100, 100)])
def test_each_of_matlabs_trials_is_a_recording(tmp_path, check, write, container, lengths):
    trials = [forms.motion("base", np.random.default_rng(n), n) for n in lengths]
    noted = container(each | {"note": "dry floor", "mass": 3.0} for each in trials)
    write(path := tmp_path / "log.mat", {"runs": noted, "gain": 2.0})
    check(path, trials)
    robot, logs = infer_robot([path])
    assert [each.name for each in robot.inputs] == list(TASK.input_names)
    assert len(logs.episodes) == len(lengths)


@pytest.mark.parametrize("write", [save_7, save_7_3])
def test_a_struct_for_each_row_is_one_recording(tmp_path, check, write):
    rows = (dict(zip(TIDY, row, strict=True)) for row in zip(*TIDY.values(), strict=True))
    write(path := tmp_path / "log.mat", {"log": tuple(r | {"scan": np.ones(50)} for r in rows)})
    check(path)


def test_a_matrix_named_y_is_no_doubtful_pose(tmp_path):
    signals = {"u": np.c_[TIDY["cmd_vx"], TIDY["cmd_wz"]], "y": np.c_[TIDY["vx"], TIDY["wz"]]}
    save_7(path := tmp_path / "log.mat", {"runs": [{"t": TIDY["t"], **signals}] * 2})
    robot, _ = infer_robot([path], states=["y_0", "y_1"])
    assert [each.name for each in robot.inputs] == ["u_0", "u_1"]


def test_two_poses_are_still_asked_about(save):
    columns = {f"{who}_{name}": TIDY[name] for who in ("vicon", "odom") for name in "xy"}
    with pytest.raises(LogError, match="x could be any of"):
        infer_robot([save(columns | {k: v for k, v in TIDY.items() if k not in "xy"})])


def test_matlabs_version_4_is_read(tmp_path, check):
    savemat(path := tmp_path / "log.mat", TIDY, format="4")
    check(path)


def test_a_table_of_version_7_3_is_named_and_is_no_column(tmp_path):
    save_7_3(path := tmp_path / "log.mat", {"note": "a long note on the run " * 3})
    with h5py.File(path, "r+") as file:
        file["T"] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], dtype=np.uint32)
        file["T"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)
    with pytest.raises(LogError, match="writetable"):
        read_logs(path, TASK)


def test_a_cell_that_holds_itself_is_read_once(tmp_path, check):
    save_7_3(path := tmp_path / "log.mat", TIDY | {"loop": [1.0, 2.0]})
    with h5py.File(path, "r+") as file:
        file["loop"][0, 0] = file["loop"].ref
    check(path)
