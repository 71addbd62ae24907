"""How the time and memory of reading grow with a table's length, and how soon a bomb is refused.

Each is measured in a process of its own. Run from the project's root.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "logs"))
import forms

USUAL = 30_000
"""Rows: five minutes at 100 Hz."""
READ = """
import json, re, sys, time, pathlib, forms, mppi_dk
from mppi_dk.logs import read_logs

def used():
    status = pathlib.Path("/proc/self/status").read_text()
    return time.process_time(), int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) / 1024

task = forms.task_of("base")
read_logs(sys.argv[1], task)  # A tiny one, for the imports.
before = used()
try:
    outcome = read_logs(sys.argv[2], task).transitions
except mppi_dk.Error:
    outcome = "refused"
print(json.dumps([outcome, *(round(b - a, 2) for a, b in zip(before, used()))]))
"""


def measure(tiny: Path, path: Path) -> str:
    command = [sys.executable, "-c", READ, tiny, path]
    output = subprocess.check_output(command, cwd=Path(forms.__file__).parent)
    outcome, seconds, megabytes = json.loads(output)
    return f"{seconds:.2f} s, {megabytes:.0f} MB" + (", refused" if outcome == "refused" else "")


def main() -> None:
    tidy = forms.motion("base", np.random.default_rng(0), 10 * USUAL)
    print(f"| Format | {USUAL:,} rows | {10 * USUAL:,} rows | A bomb |\n|---|---|---|---|")
    for suffix in "csv", "parquet", "npz", "mat", "h5", "ulg", "xlsx":
        with TemporaryDirectory() as folder:
            tiny, *paths = (
                forms.write(Path(folder, f"{n}.{suffix}"), {k: v[:n] for k, v in tidy.items()})
                for n in (100, USUAL, 10 * USUAL)
            )
            paths.append(forms.bomb(Path(folder, f"bomb.{suffix}"), 2**29))
            print(f"| {suffix} | {' | '.join(measure(tiny, p) for p in paths)} |", flush=True)


if __name__ == "__main__":
    main()
