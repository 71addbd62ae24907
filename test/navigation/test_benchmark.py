"""A small part of benchmarks/navigation.py."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "navigation.py"


@pytest.mark.parametrize(
    ("check", "lines"),
    [("fields", 2), ("wall", 4), pytest.param("boat_eight", 1, marks=pytest.mark.slow)],
)
def test_the_bar_is_met(trained, check, lines):
    checks = runpy.run_path(str(SCRIPT))["CHECKS"]
    results = list(checks[check](trained, SimpleNamespace(fields=4, laps=1)))
    assert [met for _, met in results] == [True] * lines, results
