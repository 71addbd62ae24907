"""A flipped bit in an MCAP file never changes a value in silence."""

import struct
import zlib

import pytest
from rosbags.rosbag2 import Reader

from mppi_dk.errors import LogError
from mppi_dk.logs.read.bags import files, mcap
from mppi_dk.logs.write.bag import Bag
from mppi_dk.signals.findings import Findings

SENT = [b"first message", b"second message", b"third message"]


@pytest.fixture
def file(tmp_path):
    """Of our own writer, with each message in a chunk of its own."""
    bag = Bag(tmp_path / "bag")
    bag.add("/bytes", "own/msg/Bytes", {"own/msg/Bytes": "uint8[] data"}, [])
    for time, data in enumerate(SENT):
        bag.write("/bytes", time, data)
        bag.flush()
    bag.close()
    return bag.path / "bag.mcap"


def read(path):
    findings = Findings("")
    found = [data for _, _, data in files.messages([path], lambda _: True, findings)]
    return found, findings.warnings


def flip(path, message):
    path.write_bytes(path.read_bytes().replace(message, bytes([message[0] ^ 1]) + message[1:]))


def test_what_we_write_is_whole_to_both_readers(file):
    assert read(file) == (SENT, [])
    with Reader(file.parent) as reader:
        assert [bytes(data) for *_, data in reader.messages()] == SENT


@pytest.mark.parametrize("message", SENT)
def test_only_the_chunk_that_fails_is_left_out(file, message):
    flip(file, message)
    found, (warning,) = read(file)
    assert found == [each for each in SENT if each != message] and "damaged" in warning


def test_a_chunk_that_is_cut_short_gives_its_whole_messages(file):
    data = file.read_bytes()
    file.write_bytes(data[: data.index(SENT[2]) + 3])
    assert read(file)[0] == SENT[:2]


def test_a_file_without_chunks_is_held_to_its_one_checksum(tmp_path):
    def record(kind, body):
        return struct.pack("<BQ", kind, len(body)) + body

    channel = struct.pack("<HHI2sI3sI", 1, 0, 2, b"/a", 3, b"cdr", 0)
    messages = (record(mcap.MESSAGE, struct.pack("<H20x", 1) + each) for each in SENT)
    data = b"".join([mcap.MAGIC, record(mcap.CHANNEL, channel), *messages])
    data += record(mcap.DATA_END, struct.pack("<I", zlib.crc32(data)))
    (path := tmp_path / "plain.mcap").write_bytes(
        data + record(mcap.FOOTER, bytes(20)) + mcap.MAGIC
    )
    assert read(path) == (SENT, [])
    flip(path, SENT[1])
    with pytest.raises(LogError, match="fails its checksum"):
        read(path)
