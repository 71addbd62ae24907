from pathlib import Path

import pytest

SAMPLE = Path(__file__).with_name("nav2_params.yaml")


@pytest.fixture
def params(tmp_path):
    """`params((old, new), ...)`: the path of the sample file with those replacements."""

    def write(*changes):
        text = SAMPLE.read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (path := tmp_path / SAMPLE.name).write_text(text)
        return path

    return write
