import re

import pytest


@pytest.mark.slow
def test_it_says_how_many_samples_fit(cli, model_file):
    brief = "--set", "mppi.horizon=2"
    result = cli("bench", "go1", "--model", model_file("go1"), "--period", 600, *brief)
    assert result.returncode == 0
    assert re.search(r"1,000,000 samples fit in half of the 600000 ms period", result.stdout)


def test_it_fails_where_none_fit(cli):
    result = cli("bench", "diff_drive", "--period", 1e-9)
    assert result.returncode == 1
    assert "No step fits" in result.stdout
