"""What runs inside a node's process: the hooks for faults, and the guards that can be broken."""

import importlib
import math
import os
import socket
import sys
import time

from catalogue import BRIDGE, Tamper
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.publisher import Publisher

from mppi_dk.go1 import guardian, shaping, supervisor

TOPICS = "cmd_vel", "odom"
COMMANDED = "commanded"


def run_node(name, arguments, dials, broken, log):
    """`dials` are shared numbers: a `Tamper` for each topic, and a clock's offset for each node."""
    with log.open("ab") as output:
        for descriptor in 1, 2:
            os.dup2(output.fileno(), descriptor)
    _hook_topics(dials)
    _hook_clock(dials[name])
    if broken and name == BRIDGE:
        GUARDS[broken]()
    sys.argv = [name, *arguments]
    importlib.import_module(f"mppi_dk.ros.nodes.{name}").main()


def _hook_topics(dials):
    publish, last = Publisher.publish, {}

    def tampered(self, message):
        topic = self.topic.lstrip("/")
        if topic in TOPICS:
            how, twist = dials[topic].value, getattr(message.twist, "twist", message.twist)
            if how == Tamper.LOST:
                return
            if how == Tamper.REPEATED:
                message = last.get(topic, message)
            elif how == Tamper.NAN:
                twist.linear.x = math.nan
            elif how == Tamper.HUGE:
                twist.linear.x, twist.linear.y, twist.angular.z = 99.0, -99.0, 99.0
            elif topic == "cmd_vel" and (twist.linear.x or twist.angular.z):
                dials[COMMANDED].value = time.monotonic()
            last[topic] = message
        publish(self, message)

    Publisher.publish = tampered


def _hook_clock(offset):
    """The wall clock as Python reads it. That of DDS's own threads does not jump."""
    now, wall = Clock.now, time.time

    def shifted(self):
        if not offset.value or self.clock_type == ClockType.STEADY_TIME:
            return now(self)
        return now(self) + Duration(seconds=offset.value)

    Clock.now, time.time = shifted, lambda: wall() + offset.value


def _socket():
    """The guardian sends from a port of its own."""
    start = guardian.Guardian.__init__

    def apart(self, link, *rest):
        own = socket.socket(type=socket.SOCK_DGRAM)
        own.connect(link.getpeername())
        start(self, own, *rest)

    guardian.Guardian.__init__ = apart


def _watchdog():
    """A command counts as fresh for 0.2 s too long."""
    request = supervisor.Supervisor.request
    supervisor.Supervisor.request = lambda self, values, now, *rest: request(
        self, values, now + 0.2, *rest
    )


def _limits():
    """Velocities are not clamped."""
    shaping._clamped = lambda values, limits: values


def _latch():
    """The bridge arms itself again when a hazard has passed."""
    decide = supervisor.Supervisor.decide

    def forgetful(self, now):
        if self.cause and "not been armed" not in self.cause and not self.hazard(now):
            self.arm(now)
        return decide(self, now)

    supervisor.Supervisor.decide = forgetful


def _mode():
    """The robot's reported mode is ignored."""
    supervisor.unfit_to_walk = lambda state: None


GUARDS = {each.__name__[1:]: each for each in (_socket, _watchdog, _limits, _latch, _mode)}
