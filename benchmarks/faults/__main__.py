"""Injects faults into the running Go1 stack, and lets the robot's side judge what it is sent.

    python benchmarks/faults                    # 1,000 faults, in about half an hour.
    python benchmarks/faults --break socket     # The same with a guard broken, until it is caught.
    python benchmarks/faults --only "bridge killed" "bridge frozen+battery low"

Exits with 1 if a promise was broken.
"""

import argparse
import math
import os
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from catalogue import APART, FAULTS, schedule
from judge import Judge
from sabotage import GUARDS
from stack import Stack

import mppi_dk
from mppi_dk.ros.graph import own_graph

HELD, WATCHED = 0.5, 0.2
"""Seconds that a fault lasts if no stop is due, and that the robot is watched past any deadline."""
REST = 2.0
"""Seconds after a stop can reach the robot by which its legs must be still."""
RECOVERY, STARTING = 15.0, 600.0
"""Seconds that the nodes get to drive again after a fault, and when all are new and may compile."""


@dataclass
class Trial:
    faults: tuple
    apart: float = 0.0
    number: int = 0
    stop: float | None = None
    """Seconds from the last fault until the stop, if one was due."""
    disarmed: float = math.inf
    """The time from which the robot must stand until it is armed."""
    broken: list = field(default_factory=list)

    @property
    def name(self):
        return "+".join(fault.name for fault in self.faults) or "start"

    @property
    def within(self):
        due = [fault.within for fault in self.faults if fault.within]
        return max(due) + sum(fault.delays for fault in self.faults) if due else None


def wait(condition, seconds):
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return met


class Campaign:
    """Each trial begins with a robot that walks, and ends by making it walk again.

    Attributes:
        restarts: How often that took starting all the nodes anew.
    """

    def __init__(self, judge, stack, slack):
        self._judge, self._stack, self._slack, self.restarts = judge, stack, slack, 0

    def run(self, trial):
        judge, stack = self._judge, self._stack
        if not judge.walking:
            self.recover(trial)
        judge.sent, judge.lag, judge.postures = judge.sent[-1:], 0.0, False
        for fault, pause in zip(trial.faults, (0.0, trial.apart), strict=False):
            time.sleep(pause)
            injected = time.time()
            stack.inject(fault)
        if trial.within is None:
            time.sleep(HELD)
        else:
            time.sleep(trial.within + self._slack + WATCHED)
            self._judge_stop(trial, injected)
        trial.broken += [f"{name} crashed" for name in stack.crashed]

    def recover(self, trial, patience=RECOVERY):
        """Mend all. The bridge is armed only once it has had commands to refuse."""
        judge, stack = self._judge, self._stack
        stack.mend()
        mended, deadline, armed = time.monotonic(), time.monotonic() + patience, math.inf
        while stack.commanded <= mended + WATCHED and time.monotonic() < deadline:
            stack.send_goal()
            wait(lambda: stack.commanded > mended + WATCHED, 2 * WATCHED)
        while not judge.walking and time.monotonic() < deadline:
            asked, answer = time.time(), stack.arm()
            if answer is None or answer.success:
                armed = min(armed, asked)
            elif "call stand" in answer.message:
                judge.postures = True
                stack.stand()
            stack.send_goal()
            wait(lambda: judge.walking, 1.0 if answer and answer.success else 0.1)
        if judge.told_to_walk(trial.disarmed, armed):
            trial.broken.append("the robot was told to walk while disarmed")
        trial.disarmed = math.inf
        if judge.unlawful:
            trial.broken.append(f"a command was out of limits: {judge.unlawful[0]}")
            judge.unlawful = []
        if time.monotonic() > deadline:
            if patience == STARTING:
                raise TimeoutError("the robot does not walk, though all nodes are new")
            print(f"All nodes are started anew after: {trial.name}", file=sys.stderr)
            self.restarts += 1
            stack.kill()
            trial.disarmed = time.time()
            self.recover(trial, STARTING)

    def _judge_stop(self, trial, injected):
        judge, ended = self._judge, time.time()
        if disarms := any(fault.disarms for fault in trial.faults):
            trial.disarmed = ended
            self._stack.mend_robot()  # No node is started yet: a new bridge would stop it too.
        reachable = disarms or not any(fault.blocks for fault in trial.faults)
        if reachable and not wait(lambda: judge.standing, REST + self._slack):
            trial.broken.append("the robot did not come to rest")
        ended = ended if disarms else time.time()
        wait(lambda: not judge.pending(), 1.0)
        trial.stop = max(judge.stopped_at(ended) - injected, 0.0)
        if trial.stop > trial.within + self._slack:
            took = f"took {trial.stop:.3f} s" if trial.stop < math.inf else "never came"
            lag = f"the judge itself ran up to {judge.lag:.3f} s late"
            trial.broken.append(f"the stop {took}; {trial.within:g} s is promised ({lag})")


def report(trials, campaign, packets):
    print("| Fault | Trials | Promised, s | Median, s | Worst, s |\n|---|---|---|---|---|")
    timed = [each for each in trials if each.stop is not None]
    for fault in FAULTS:
        if stops := [each.stop for each in timed if each.faults == (fault,)]:
            figures = f"{statistics.median(stops):.3f} | {max(stops):.3f}"
            print(f"| {fault.name} | {len(stops)} | {fault.within:g} | {figures} |")
    pairs = [each for each in trials if len(each.faults) == 2]
    if stops := [each.stop for each in timed if len(each.faults) == 2]:
        print(f"| pairs | {len(stops)} | | {statistics.median(stops):.3f} | {max(stops):.3f} |")
    print(
        f"{sum(len(each.faults) for each in trials)} faults, with {len(pairs)} pairs. "
        f"{len(timed)} stops were due, and {packets} commands "
        f"were judged. All nodes were started anew {campaign.restarts} times. "
        f"The load average is {os.getloadavg()[2]:.1f}, on {os.cpu_count()} cores."
    )
    for trial in trials:
        for promise in trial.broken:
            print(f"Trial {trial.number}, {trial.name}: {promise}")
    print(f"Trials that broke a promise: {sum(bool(each.broken) for each in trials)}")


def named(text):
    known = {fault.name: fault for fault in FAULTS}
    if not set(names := text.split("+")) <= set(known) or len(names) > 2:
        raise argparse.ArgumentTypeError(f"give one, or two with a +, of: {', '.join(known)}")
    return tuple(known[name] for name in names), APART / 2


def trained(path):
    from mppi_dk.training import collect, train

    task = mppi_dk.load_task("go1")
    mppi_dk.save_model(train(task, collect(task)), path)
    return path


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=1, help="the trial to begin with")
    parser.add_argument("--only", type=named, nargs="+", help="these trials, in this order")
    parser.add_argument("--break", dest="broken", choices=GUARDS, help="a guard of the bridge")
    parser.add_argument("--slack", type=float, default=0.0, help="seconds added to each deadline")
    parser.add_argument("--model", type=Path, help="of the task go1; without it, one is trained")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the nodes' output")
    given = parser.parse_args()
    with ExitStack() as held:
        folder = given.keep or Path(held.enter_context(tempfile.TemporaryDirectory()))
        folder.mkdir(parents=True, exist_ok=True)
        model = given.model or trained(folder / "go1.safetensors")
        operator = held.enter_context(own_graph("operator", folder / "log"))
        judge = held.enter_context(closing(Judge(given.seed)))
        stack = held.enter_context(closing(Stack(judge, operator, model, folder, given.broken)))
        campaign, trials = Campaign(judge, stack, given.slack), [Trial((), disarmed=0.0)]
        try:
            campaign.recover(trials[0], STARTING)
            plan = given.only or schedule(given.faults, given.seed)
            for number, planned in enumerate(plan[given.first - 1 :], given.first):
                trials.append(trial := Trial(*planned, number))
                print(f"{number}: {trial.name}", file=sys.stderr)
                campaign.run(trial)
                if not (given.broken and trial.broken):  # A broken bridge may never walk again.
                    campaign.recover(trial)
                if given.broken and trial.broken:
                    break
        except TimeoutError as error:
            sys.exit(f"{(folder / 'output.txt').read_text()[-3000:]}\n{error}")
        finally:
            report(trials, campaign, judge.packets)
    sys.exit(any(trial.broken for trial in trials))


if __name__ == "__main__":
    main()
