"""A bag that is never closed is whole up to its last flush."""

from rosbags.rosbag2 import Reader

from mppi_dk.logs.write.bag import Bag


def test_rosbags_own_reader_opens_it_after_every_flush_and_after_closing(tmp_path):
    def stored():
        with Reader(bag.path) as reader:
            found = [(each.topic, time, bytes(data)) for each, time, data in reader.messages()]
            assert reader.message_count == len(found)
        return found

    bag, written = Bag(tmp_path / "bag"), []
    assert stored() == []
    for time, size in enumerate([1, 2**21, 1], 1):
        topic = f"/topic{time % 2}"
        bag.add(topic, "own/msg/Bytes", {"own/msg/Bytes": "uint8[] data"}, [])
        bag.write(topic, time, bytes(size))
        assert stored() == written
        written.append((topic, time, bytes(size)))
        bag.flush()
        assert stored() == written
    bag.close()
    assert stored() == written
