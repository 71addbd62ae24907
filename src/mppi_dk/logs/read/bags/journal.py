"""Reading what a controller said of itself in a bag."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mppi_dk.logs.read.bags import files
from mppi_dk.logs.read.bags.reading import RESTARTED
from mppi_dk.logs.read.bags.storage import Channel
from mppi_dk.signals.findings import Findings
from mppi_dk.signals.journal import NODES, TOPICS, Journal

KINDS = {name: kind for kind, name in TOPICS.items()}


def read_journal(paths: Sequence[Path], namespace: str | None, findings: Findings) -> Journal:
    """The entries until the robot's clock first goes back.

    Args:
        namespace: The robot's, which chooses among several controllers. None if it is not known.
    """
    journals: dict[str, dict[str, list[Any]]] = {}
    restarted = set()
    for channel, _, data in files.messages(paths, _is_journal, findings):
        node, _, name = f"/{channel.topic.lstrip('/')}".rpartition("/")
        try:
            entry = KINDS[name].model_validate_json(files.decoder(channel)(data).data)
        except Exception:  # Damaged bytes raise errors of many kinds.
            findings.warn(f"{channel.topic} has messages that cannot be read. They were left out.")
            continue
        entries = journals.setdefault(node, {each: [] for each in KINDS})[name]
        if entries and entry.time < entries[-1].time - RESTARTED:
            restarted.add(node)
        if node not in restarted:
            entries.append(entry)

    ours = [node for node in journals if len(journals) == 1 or node.rpartition("/")[0] == namespace]
    if not ours:
        return Journal([], [])
    return Journal(*(sorted(journals[ours[0]][name], key=lambda each: each.time) for name in KINDS))


def _is_journal(channel: Channel) -> bool:
    named = f"/{channel.topic}".endswith(tuple(f"/{n}/{name}" for n in NODES for name in KINDS))
    return named and channel.type == "std_msgs/msg/String"
