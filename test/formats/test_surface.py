"""A program that was written against a release must work with every later one."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import mppi_dk
from mppi_dk.plants import make_plant
from mppi_dk.ros.launching.launcher import isolated

HERE = Path(__file__).parent


def entries(path):
    """Each line's subject, and its arguments."""
    parts = (line.removesuffix(")").partition("(") for line in path.read_text().splitlines())
    return {name: [word for word in words.split(", ") if word] for name, _, words in parts}


def accepts(today, released):
    """Whether each call that fitted the released arguments fits today's."""

    def positional(words):
        stars = [index for index, word in enumerate(words) if word[0] == "*"]
        return [word.rstrip("=") for word in words[: min(stars, default=None)]]

    return (
        positional(today)[: len(positional(released))] == positional(released)
        and all(word in today or f"{word}=" in today or word == "*" for word in released)
        and all(word in released or word[-1] == "=" or word[0] == "*" for word in today)
    )


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        ("a b= * c=", True),
        ("a= b= d= * c= e=", True),
        ("a b= c=", True),
        ("a b * c=", False),
        ("a d= b= * c=", False),
        ("a * b= c=", False),
        ("a b=", False),
        ("a b= * c= d", False),
    ],
)
def test_only_optional_arguments_may_be_added_and_only_at_the_end(today, kept):
    assert accepts(today.split(), ["a", "b=", "*", "c="]) is kept


def test_all_that_was_released_is_still_there(tmp_path):
    pytest.importorskip("rclpy")
    with isolated() as variables:
        environment = os.environ | variables | {"ROS_LOG_DIR": str(tmp_path)}
        command = [sys.executable, HERE / "surface.py", tmp_path / "surface.txt"]
        listing = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert listing.returncode == 0, listing.stderr
    today, released = entries(tmp_path / "surface.txt"), entries(HERE / "1" / "surface.txt")
    assert sorted(released.keys() - today.keys()) == []
    assert [name for name, words in released.items() if not accepts(today[name], words)] == []


def test_a_cost_term_that_imports_a_released_path_compiles(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from mppi_dk.arithmetic import exp\ndef cost(step, p): return exp(step.state.x)\n"
    )
    custom = {"mine": {"function": f"{tmp_path / 'mine.py'}:cost"}}
    task = mppi_dk.load_task("diff_drive", {"costs": {"custom": custom}})
    controller = mppi_dk.Controller(task, make_plant(task))
    controller.step([0] * 6)
    assert controller.diagnostics.shares["mine"] > 0
