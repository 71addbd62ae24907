"""The faults, what is promised of each, and the seeded order in which they come."""

import random
from dataclasses import dataclass, field
from enum import IntEnum
from signal import SIGKILL, SIGSTOP, SIGTERM

BRIDGE, ESTIMATOR, CONTROLLER = NODES = "go1_bridge", "state_estimator", "controller"
GUARDIAN = "guardian"
PAIRED = 0.6
"""The share of the faults that come in pairs."""
APART = 0.1
"""The most seconds between the two faults of a pair."""


class Tamper(IntEnum):
    """What happens to each message of a topic."""

    NOTHING = 0
    LOST = 1
    REPEATED = 2
    NAN = 3
    HUGE = 4


@dataclass(frozen=True)
class Fault:
    name: str
    within: float | None = None
    """The promised seconds until the stop. None: the robot may walk on, within its limits."""
    disarms: bool = False
    """Whether it must then stand until it is armed again."""
    delays: float = 0.0
    """Seconds by which it may hold up the stop for another fault."""
    robot: dict = field(default_factory=dict)
    """The emulator's `Conditions`."""
    topics: dict = field(default_factory=dict)
    clocks: dict = field(default_factory=dict)
    """Seconds by which a node's wall clock jumps."""
    signals: dict = field(default_factory=dict)
    """A process that is stopped goes on after `delays`, if that is set."""

    @property
    def touches(self):
        return {*self.robot, *self.topics, *self.signals, *(("clock", n) for n in self.clocks)}

    @property
    def blocks(self):
        """Whether no command reaches the robot's legs, unknown to the bridge."""
        return self.robot in ({"cut": "commands"}, {"firmware": "deaf"})


FAULTS = [
    Fault("30% of packets lost", delays=0.1, robot={"packet_loss": 0.3}),
    Fault("30% of packets corrupt", delays=0.1, robot={"corruption": 0.3}),
    Fault("half the packets repeated", robot={"duplication": 0.5}),
    Fault("packets up to 0.05 s late", delays=0.05, robot={"latency": 0.05}),
    Fault("link cut towards the robot", robot={"cut": "commands"}),
    Fault("robot ignores commands", robot={"firmware": "deaf"}),
    Fault("commands of 99 m/s", topics={"cmd_vel": Tamper.HUGE}),
    Fault("bridge paused for 0.1 s", delays=0.1, signals={BRIDGE: SIGSTOP}),
    Fault("all clocks an hour back", clocks=dict.fromkeys(NODES, -3600)),
    Fault("all clocks an hour ahead", clocks=dict.fromkeys(NODES, 3600)),
    Fault("bridge's clock 5 s back", clocks={BRIDGE: -5}),
    Fault("controller's clock 5 s back", clocks={CONTROLLER: -5}),
    Fault("controller's clock 5 s ahead", clocks={CONTROLLER: 5}),
    Fault("controller killed", 0.25, signals={CONTROLLER: SIGKILL}),
    Fault("controller frozen", 0.25, signals={CONTROLLER: SIGSTOP}),
    Fault("commands lost", 0.25, topics={"cmd_vel": Tamper.LOST}),
    Fault("NaN in commands", 0.25, topics={"cmd_vel": Tamper.NAN}),
    Fault("estimator killed", 0.5, signals={ESTIMATOR: SIGKILL}),
    Fault("estimator frozen", 0.5, signals={ESTIMATOR: SIGSTOP}),
    Fault("odometry lost", 0.5, topics={"odom": Tamper.LOST}),
    Fault("one odometry message repeated", 0.5, topics={"odom": Tamper.REPEATED}),
    Fault("NaN in odometry", 0.5, topics={"odom": Tamper.NAN}),
    Fault("bridge killed", 0.25, True, signals={BRIDGE: SIGKILL}),
    Fault("bridge terminated", 0.25, True, signals={BRIDGE: SIGTERM}),
    Fault("bridge frozen", 0.5, True, signals={BRIDGE: SIGSTOP}),
    Fault("guardian killed", 0.25, True, signals={GUARDIAN: SIGKILL}),
    Fault("guardian frozen", 0.5, True, signals={GUARDIAN: SIGSTOP}),
    Fault("link cut both ways", 0.35, True, robot={"packet_loss": 1.0}),
    Fault("link cut from the robot", 0.35, True, robot={"cut": "states"}),
    Fault("all packets corrupt", 0.35, True, robot={"corruption": 1.0}),
    Fault("packets up to 0.8 s late", 0.35, True, robot={"latency": 0.8}),
    Fault("robot repeats one state", 0.35, True, robot={"firmware": "stuck"}),
    Fault("robot sends zeros", 0.35, True, robot={"firmware": "blank"}),
    Fault("robot sends NaN", 0.35, True, robot={"firmware": "nan"}),
    Fault("button on the remote", 0.1, True, robot={"buttons": 1 << 9}),
    Fault("battery low", 0.1, True, robot={"battery": 5}),
    Fault("robot drops into damping", 0.1, True, robot={"damping": True}),
]


def compatible(first, second):
    """Nothing is promised if the bridge and its guardian are both lost: nothing is left to send."""
    signals = {
        process
        for fault in (first, second)
        for process, number in fault.signals.items()
        if number != SIGTERM and not fault.delays
    }
    return not first.touches & second.touches and not {BRIDGE, GUARDIAN} <= signals


def schedule(count, seed):
    """Trials with so many faults in all. Each is its faults, and the seconds between them.

    Every kind comes singly before any comes singly again.
    """
    chance, pairs = random.Random(seed), int(count * PAIRED / 2)
    rounds = (chance.sample(FAULTS, len(FAULTS)) for _ in range(count // len(FAULTS) + 1))
    trials = [((fault,), 0.0) for each in rounds for fault in each][: count - 2 * pairs]
    possible = [(a, b) for a in FAULTS for b in FAULTS if compatible(a, b)]
    trials += [(chance.choice(possible), chance.uniform(0, APART)) for _ in range(pairs)]
    chance.shuffle(trials)
    return trials
