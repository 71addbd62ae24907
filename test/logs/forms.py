"""Random motions, and the forms in which people save them. It shares no code with the readers."""

import csv
import struct
import zipfile
from datetime import datetime, timedelta
from itertools import chain

import numpy as np
from scipy.spatial.transform import Rotation

from mppi_dk import Task

DT, START = 0.05, 1_790_000_000
PLANE = ["x", "y", "yaw", "vx", "vy", "wz"]
SPACE = ["x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", "wx", "wy", "wz"]
ROBOTS = {
    "base": (PLANE, ["cmd_vx", "cmd_wz"]),
    "omni": (PLANE, ["cmd_vx", "cmd_vy", "cmd_wz"]),
    "drone": (SPACE, ["m1", "m2", "m3", "m4"]),
    "arm": (["shoulder", "elbow", "shoulder_rate", "elbow_rate"], ["tau1", "tau2"]),
}


def task_of(kind, **keys):
    states, inputs = ROBOTS[kind]
    return Task(
        dt=DT,
        states=[{"name": name, "angle": name in ("shoulder", "elbow")} for name in states],
        inputs=[{"name": name, "limits": [-1, 1]} for name in inputs],
        kinematics="rigid_body" if kind == "drone" else None,
        **keys,
    )


def motion(kind, random, steps=400):
    """The columns of a tidy table. Velocities follow the commands with a lag of 0.3 s."""
    states, inputs = ROBOTS[kind]
    levels = random.uniform(-1, 1, (steps, len(inputs))).round(2)
    commands = np.repeat(levels, random.integers(15, 45, steps), axis=0)[:steps]
    if kind in ("base", "omni") and random.random() < 0.5:
        commands[150:220] = 0
    rates = np.zeros_like(commands)
    for step in range(1, steps):
        rates[step] = rates[step - 1] + 0.15 * (commands[step - 1] - rates[step - 1])
    rates = rates.round(3)  # So that a stop is exact.

    def integral(values):
        return np.cumsum(np.insert((values[1:] + values[:-1]) / 2 * DT, 0, 0, axis=0), axis=0)

    if kind == "arm":
        values = np.c_[random.uniform(-3, 3, 2) + integral(2 * rates), 2 * rates]
        values[:, :2] = wrapped(values[:, :2])
    elif kind == "drone":
        angles = np.c_[0.4 * rates[:, :2], random.uniform(-3, 3) + integral(rates[:, 3])]
        turns = Rotation.from_euler("xyz", angles)
        spins = (turns[:-2].inv() * turns[2:]).as_rotvec() / (2 * DT)
        places = random.uniform(-9, 9, 3) + integral(turns.apply(rates[:, :3]))
        values = np.c_[
            places, wrapped(angles), rates[:, :3], np.pad(spins, ((1, 1), (0, 0)), "edge")
        ]
    else:
        yaw = random.uniform(-3, 3) + integral(rates[:, -1])
        body = rates[:, 0] + 1j * rates[:, 1] * (kind == "omni")
        place = complex(*random.uniform(-9, 9, 2)) + integral(body * np.exp(1j * yaw))
        values = np.c_[place.real, place.imag, wrapped(yaw), body.real, body.imag, rates[:, -1]]
    columns = [DT * np.arange(steps), *values.T, *commands.T]
    return dict(zip(["t", *states, *inputs], columns, strict=True))


def wrapped(angles):
    return (angles + np.pi) % (2 * np.pi) - np.pi


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def disguised(kind, tidy, random):
    """The states under other titles, and in other units and frames."""
    if kind == "arm":
        unit, factor = pick(random, ("", 1), ("", 1), ("", 180 / np.pi), (" (deg)", 180 / np.pi))
        angle, rate = pick(random, ("{}", "{}_vel"), ("/joints/{}/position", "/joints/{}/velocity"))
        joints = "shoulder", "elbow"
        found = {angle.format(name) + unit: factor * tidy[name] for name in joints}
        rates = {rate.format(name): factor * tidy[f"{name}_rate"] for name in joints}
        return found | pick(random, rates, {})
    axes, zeros = "xyz" if kind == "drone" else "xy", 0 * tidy["t"]
    angles = np.column_stack([tidy.get(name, zeros) for name in ("roll", "pitch", "yaw")])
    turns = Rotation.from_euler("xyz", angles)
    who = pick(random, "", "", "vicon ", "odom/", "rover7_")
    title, factor = pick(
        random, ("{}", 1), ("p{}", 1), ("{}Pos", 1), ("pose.position.{}", 1), ("{} [mm]", 1e3)
    )
    found = {who + title.format(axis): factor * tidy[axis] for axis in axes}
    headings = {
        "yaw": angles[:, 2],
        "theta": np.unwrap(angles[:, 2]),
        "yaw_deg": np.degrees(angles[:, 2]),
        "psi": np.degrees(angles[:, 2]) % 360,
        "heading": (90 - np.degrees(angles[:, 2])) % 360,
    }
    if kind != "drone" and random.random() < 0.15:
        found = {"lat": 48 + tidy["y"] / 111_190.3, "lon": 11 + tidy["x"] / 74_625.4}
        return found | {"hdg": headings["heading"]}
    if random.random() < 0.4:
        title = pick(random, "q{}", "orientation.{}", "quat_{}", "q{1}", "q[{1}]")
        order = pick(random, "xyzw", "wxyz")
        parts = dict(zip("xyzw", turns.as_quat().T * random.choice([-1, 1]), strict=True))
        title = title.replace("{}", "{0}")
        found |= {who + title.format(part, at): parts[part] for at, part in enumerate(order)}
    elif kind == "drone":
        factor = pick(random, 1, 180 / np.pi)
        found |= {who + name: factor * tidy[name] for name in ("roll", "pitch", "yaw")}
    else:
        title = pick(random, *headings)
        found[who + title] = headings[title]
    if random.random() < 0.5:
        linear = np.column_stack([tidy.get(f"v{axis}", zeros) for axis in "xyz"])
        linear = pick(random, linear, turns.apply(linear))
        title = pick(random, "v{}", "{}Vel", "twist.linear.{}", "velocity_{}")
        found |= {who + title.format(axis): linear[:, at] for at, axis in enumerate(axes)}
        title, factor = pick(random, "w{}", "{}AngVel", "gyro_{}"), pick(random, 1, 180 / np.pi)
        lag = pick(random, 0, 0, 4) * (title != "w{}")
        for axis in "xyz" if kind == "drone" else "z":
            found[title.format(axis)] = factor * np.roll(tidy[f"w{axis}"], lag)
    return found


def saved(kind, tidy, random, folder):
    """The path of the motion in a random form."""
    states, times = disguised(kind, tidy, random), tidy["t"]
    commands = {name: tidy[name] for name in ROBOTS[kind][1]}
    container = pick(random, "csv", "csv", "csv", "topics", "npz", "mat", "parquet", "h5", "xlsx")
    if container != "xlsx" and random.random() < 0.25:
        times = (times[:, None] + DT / 3 * np.arange(3)).ravel()
        states, commands = ({k: v.repeat(3) for k, v in d.items()} for d in (states, commands))
    clocks = {"t": times, "timestamp": START + times, "time_ms": 1e3 * times}
    clocks["Time"] = (1e9 * times).round().astype(int) + START * 10**9
    if container in ("csv", "topics", "parquet"):
        dates = [datetime(2026, 3, 1, 23, 59, 50) + timedelta(seconds=each) for each in times]
        clocks["datetime"] = np.array([f"{each:%Y-%m-%dT%H:%M:%S.%f}" for each in dates])
        clocks["stamp"] = np.array([f"{each:%Y_%m_%d_%H_%M_%S_%f}" for each in dates])
    clock = dict([pick(random, *clocks.items())])
    if container == "topics":
        write(folder / "odom.csv", clock | states)
        write(folder / "cmd.csv", clock | commands)
        return folder
    return write(folder / f"log.{container}", clock | states | commands)


def write(path, columns):
    """In the format that the path's suffix names."""
    rows = chain([list(columns)], zip(*columns.values(), strict=True))
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    elif path.suffix == ".npz":
        np.savez_compressed(path, **columns)
    elif path.suffix == ".mat":
        from scipy.io import savemat

        savemat(path, columns, do_compression=True)
    elif path.suffix == ".parquet":
        import pyarrow
        import pyarrow.parquet

        pyarrow.parquet.write_table(pyarrow.table(columns), path)
    elif path.suffix == ".h5":
        import h5py

        with h5py.File(path, "w") as file:
            file.update(columns)
    elif path.suffix == ".xlsx":
        import openpyxl

        sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
        for row in rows:
            sheet.append(row)
        book.save(path)
    else:
        write_ulog(path, {"rover": columns})
    return path


def write_ulog(path, topics):
    """Each topic has `t` in seconds, and columns that may be matrices."""

    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    formats, data = [], []
    for number, (topic, columns) in enumerate(topics.items()):
        fields = {name: each for name, each in columns.items() if name != "t"}
        sizes = {name: f"[{v.shape[1]}]" if v.ndim > 1 else "" for name, v in fields.items()}
        listed = "".join(f"float{size} {name};" for name, size in sizes.items())
        formats.append(message(b"F", f"{topic}:uint64_t timestamp;{listed}".encode()))
        data.append(message(b"A", struct.pack("<BH", 0, number) + topic.encode()))
        for time, row in zip(columns["t"], np.column_stack([*fields.values()]), strict=True):
            start = struct.pack("<HQ", number, round(1e6 * time))
            data.append(message(b"D", start + row.astype("<f4").tobytes()))
    path.write_bytes(b"".join([b"ULog\x01\x12\x35\x00", bytes(8), *formats, *data]))
    return path


def bomb(path, size):
    """A file that takes next to no room, and stands for `size` bytes."""
    if path.suffix in (".csv", ".ulg"):
        with write(path, {"t": np.zeros(1), "x": np.zeros(1)}).open("ab") as file:
            file.truncate(size)
    elif path.suffix == ".npy":
        with path.open("wb") as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": (size // 8,)}
            np.lib.format.write_array_header_1_0(file, header)
    elif path.suffix == ".h5":
        import h5py

        with h5py.File(path, "w") as file:
            file.create_dataset("t", (size // 8,), "f8", chunks=True)
    elif path.suffix == ".xlsx":
        with zipfile.ZipFile(write(path, {"t": [0]}), "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/worksheets/sheet2.xml", bytes(size))
    else:
        write(path, {"t": np.zeros(size // 8)})
    return path
