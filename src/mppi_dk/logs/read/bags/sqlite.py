"""rosbag2's SQLite files."""

import shutil
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from mppi_dk.logs.read.bags.storage import Channel, DamagedError, Messages, Wanted

MAGIC = b"SQLite format 3\0"


def messages(path: Path, wanted: Wanted) -> Messages:
    with ExitStack() as stack:
        options = "?immutable=1"
        journal = Path(f"{path}-wal")
        if journal.is_file() and journal.stat().st_size:
            # The recorder was killed. Replaying its journal writes, so do that to a copy.
            folder = stack.enter_context(TemporaryDirectory())
            shutil.copyfile(journal, Path(folder, journal.name))
            path = shutil.copyfile(path, Path(folder, path.name))
            options = ""
        try:
            connection = sqlite3.connect(path.resolve().as_uri() + options, uri=True)
            yield from _query(stack.enter_context(closing(connection)), wanted)
        except (sqlite3.DatabaseError, AttributeError, TypeError, ValueError):
            raise DamagedError from None


def _query(database: sqlite3.Connection, wanted: Wanted) -> Messages:
    database.execute("PRAGMA writable_schema = ON")  # Or else a shortened file is refused whole.
    definitions = {}
    if database.execute("PRAGMA table_info(message_definitions)").fetchall():
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query))
    channels = {
        int(number): channel
        for number, topic, name in database.execute("SELECT id, name, type FROM topics").fetchall()
        if wanted(channel := Channel(topic, name, definitions.get(name, "")))
    }
    numbers = ", ".join(map(str, channels))
    query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({numbers})"
    for number, time, data in database.execute(f"{query} ORDER BY id"):
        yield channels[number], int(time), data
