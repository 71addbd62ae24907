import pytest

from mppi_dk.report.view import Server

LINK = """<link name="{}"><collision><origin xyz="0.2 0 0"/>
<geometry><box size="0.4 0.05 0.05"/></geometry></collision></link>"""
JOINT = """<joint name="{}" type="{}"><parent link="{}"/><child link="{}"/>
<origin xyz="{}"/><axis xyz="0 0 1"/></joint>"""


@pytest.fixture
def server():
    server = Server("test", 0)
    yield server
    server.stop()


@pytest.fixture
def urdf(tmp_path):
    """For the task `arm`: two links of 0.4 m, at a height of 0.1 m."""
    parts = [
        '<link name="base"/><link name="hand"/>',
        LINK.format("upper"),
        LINK.format("fore"),
        JOINT.format("shoulder", "continuous", "base", "upper", "0 0 0.1"),
        JOINT.format("elbow", "continuous", "upper", "fore", "0.4 0 0"),
        JOINT.format("wrist", "fixed", "fore", "hand", "0.4 0 0"),
    ]
    file = tmp_path / "arm.urdf"
    file.write_text(f'<robot name="arm">{"".join(parts)}</robot>')
    return file
