"""What a bag must store of a live topic: its type's definition and its publishers' profiles."""

import re
from importlib import import_module
from typing import Any

from rosbags import interfaces as stored

_SPELLINGS = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}


def message_type(name: str) -> Any:
    """The class of `package/msg/Type`, or None if it is not installed."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    try:
        return getattr(import_module(module), kind, None)
    except ImportError:
        return None


def definitions(name: str) -> dict[str, str]:
    """Of a type and of all that it holds, as this install has them. Distributions differ."""
    found: dict[str, str] = {}
    lines = []
    for field, text in message_type(name).get_fields_and_field_types().items():
        text = re.sub(r"^sequence<(.*), (\d+)>$", r"\1[<=\2]", text)
        text = re.sub(r"^sequence<(.*)>$", r"\1[]", text)
        element, bracket, size = re.sub(r"string<(\d+)>", r"string<=\1", text).partition("[")
        if "/" in element:
            found |= definitions(element.replace("/", "/msg/"))
        lines.append(f"{_SPELLINGS.get(element, element)}{bracket}{size} {field}")
    return found | {name: "\n".join(lines)}


def stored_qos(profile: Any) -> stored.Qos:
    def time(duration: Any) -> stored.QosTime:
        return stored.QosTime(*divmod(duration.nanoseconds, 10**9))

    return stored.Qos(
        history=stored.QosHistory(profile.history),
        depth=profile.depth,
        reliability=stored.QosReliability(profile.reliability),
        durability=stored.QosDurability(profile.durability),
        deadline=time(profile.deadline),
        lifespan=time(profile.lifespan),
        liveliness=stored.QosLiveliness(profile.liveliness),
        liveliness_lease_duration=time(profile.liveliness_lease_duration),
        avoid_ros_namespace_conventions=profile.avoid_ros_namespace_conventions,
    )
