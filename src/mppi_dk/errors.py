"""The errors that a user can cause. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Error(Exception):
    """The base of every error that a user can cause."""


class TaskError(Error):
    """A task file or an override is wrong."""


class ModelError(Error):
    """A model is damaged, foreign, or made for another task."""


class LogError(Error):
    """A log cannot be read, or holds nothing to learn from."""


class TrainingError(Error):
    """The data cannot give a usable model."""


class InputError(Error, ValueError):
    """An argument has the wrong shape, or is not finite."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Say that `name` is not one of `choices`, and which of them is nearest."""
    valid = list(choices)
    nearest = difflib.get_close_matches(str(name).lower(), valid, n=1, cutoff=0.0)
    hint = f"; did you mean {nearest[0]!r}? Valid: {', '.join(valid)}" if nearest else ""
    return f"unknown {kind} {name!r}{hint}"


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Turn a failed import in the block into the command that installs `extra`."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise Error(
            f"{error.name} is not installed. In the MPPI-DK folder, run: pip install '.[{extra}]'"
        ) from error
    except ImportError as error:
        raise Error(f"a library of the extra {extra!r} does not load: {error}") from error
