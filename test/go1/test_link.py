"""The real binding against our packets, on loopback."""

import dataclasses
import math
import socket
import sys

import pytest

from mppi_dk import Error
from mppi_dk.go1 import link as link_module
from mppi_dk.go1.link import Link
from mppi_dk.go1.wire import Command, Mode, Remote, State, pack_state, pack_stop, unpack_command

binding = pytest.importorskip("unitree_legged_sdk.robot_interface")

STATE = State(
    quaternion=(0.5, -0.5, 0.25, 0.125),
    gyroscope=(1.0, 2.0, 3.0),
    accelerometer=(4.0, 5.0, 9.75),
    rpy=(0.125, 0.25, -3.0),
    charge=77,
    mode=Mode.WALK,
    position=(1000.5, -2.0, 0.25),
    height=0.28125,
    velocity=(0.5, -0.25, 0.75),
    remote=Remote(0x8201, (0.25, 0.5, -0.75, 1.0)),
)


@pytest.fixture
def server():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(30)
        yield opened


@pytest.fixture
def link(server):
    """Polled at time 0. The server's `send` goes to it."""
    made = Link(*server.getsockname())
    made.send(Command())
    server.connect(server.recvfrom(2048)[1])
    assert made.receive(0.0) is None
    return made


def test_a_command_arrives_whole_and_trotting(server, link):
    link.send(command := Command(Mode.WALK, (0.5, -0.25, 0.75)))
    packet = server.recv(2048)
    assert unpack_command(packet) == command
    assert packet[23] == 1
    assert unpack_command(packet[:54] + b"\xff" + packet[55:]) is None
    assert unpack_command(packet[:-1]) is None


def test_a_state_is_given_once_with_every_field(server, link):
    server.send(pack_state(STATE))
    assert link.receive(0.01) == STATE
    assert link.receive(0.02) is None
    assert STATE.remote.pressed == ["R1", "B", "left"]
    server.send(pack_state(emulated := dataclasses.replace(STATE, emulated=True)))
    assert link.receive(0.03) == emulated


@pytest.mark.parametrize(
    "packet",
    [
        pack_state(STATE)[:500],
        pack_state(STATE).replace(b"M", b"N"),
        pack_state(dataclasses.replace(STATE, velocity=(0.0, math.nan, 0.0))),
    ],
    ids=["short", "flipped", "nan"],
)
def test_a_damaged_state_is_counted_and_not_replaced_by_the_last_good_one(server, link, packet):
    server.send(pack_state(STATE))
    assert link.receive(0.01)
    server.send(packet)
    assert link.receive(0.02) is None
    assert link.damaged == 1


def test_states_that_queued_up_during_a_stall_are_thrown_away(server, link):
    for _ in range(500):
        server.send(pack_state(STATE))
    assert link.receive(5.0) is None
    assert link.receive(5.01) is None
    server.send(pack_state(fresh := dataclasses.replace(STATE, charge=76)))
    assert link.receive(5.02) == fresh


def test_our_own_stop_packet_is_the_sdks(server, link):
    link.send(Command())
    assert server.recv(2048) == pack_stop()


def test_what_is_sent_on_its_socket_comes_from_the_sdks_address_and_port(server, link):
    link.socket.send(pack_stop())
    assert server.recv(2048) == pack_stop()


def test_a_command_that_has_expired_is_not_sent(server, link):
    link.send(Command(Mode.WALK, (0.5, 0.0, 0.0)), expires=0.0)
    link.send(Command())
    assert server.recv(2048) == pack_stop()


def test_halting_sends_many_stops(server, link):
    link.halt()
    assert {unpack_command(server.recv(2048)) for _ in range(20)} == {Command()}


@pytest.mark.parametrize("address", ["", "localhost", "127.1", "127.0.0.1:8082", "::1"])
def test_only_a_dotted_address_is_taken(address):
    with pytest.raises(Error, match="dotted IPv4"):
        Link(address)


def test_a_busy_local_port_is_an_error(server):
    with pytest.raises(Error, match="Another bridge"):
        Link(*server.getsockname(), local_port=server.getsockname()[1])


def test_either_build_of_the_binding_serves_and_none_gives_the_remedy(server, monkeypatch):
    monkeypatch.setitem(sys.modules, link_module.BINDINGS[0], None)
    monkeypatch.setitem(sys.modules, "robot_interface", binding)
    Link(*server.getsockname()).send(Command())
    assert unpack_command(server.recv(2048)) == Command()
    monkeypatch.setitem(sys.modules, "robot_interface", None)
    with pytest.raises(Error, match="pip install --no-deps"):
        Link(*server.getsockname())
