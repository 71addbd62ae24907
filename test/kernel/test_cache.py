"""The compile cache gives only what is whole and up to date."""

import importlib
import sys

import numba
import pytest

CALLER = """
from mppi_dk.kernel.jit import cached
from sums import callee
from sums.callee import scaled

def total(x):
    return scaled(x) + callee.OFFSET

total = cached(total, "total")
"""
CALLEE = """
from mppi_dk.kernel.jit import helper

GAIN, OFFSET, UNUSED = 2.0, 0.5, 7.0

@helper
def scaled(x):
    return GAIN * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """`start(callee)`: imports both files anew. Gives total(3), and whether that was compiled."""
    (package := tmp_path / "sums").mkdir()
    (package / "caller.py").write_text(CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run(callee=CALLEE):
        (package / "callee.py").write_text(callee)
        importlib.invalidate_caches()
        for name in "sums", "sums.caller", "sums.callee":
            sys.modules.pop(name, None)
        total = importlib.import_module("sums.caller").total
        return total(3.0), bool(total.stats.cache_misses)

    assert run() == (6.5, True)
    return run


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("GAIN * x", "GAIN + x", (5.5, True)),
        ("2.0", "3.0", (9.5, True)),
        ("0.5", "0.25", (6.25, True)),
        ("7.0", "8.0", (6.5, False)),
    ],
)
def test_a_change_in_another_file_counts_if_it_is_compiled_in(start, old, new, expected):
    assert start(CALLEE.replace(old, new)) == expected


def test_a_damaged_entry_is_compiled_and_stored_again(start, tmp_path):
    (entry,) = (tmp_path / "cache").rglob("*.nb*")
    whole, middle = entry.read_bytes(), entry.stat().st_size // 2
    for damaged in b"", whole[:middle], whole[:middle] + b"\xff" * 64 + whole[middle + 64 :]:
        entry.write_bytes(damaged)
        assert [start(), start()] == [(6.5, True), (6.5, False)]
