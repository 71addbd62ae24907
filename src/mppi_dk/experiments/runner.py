"""Doing trials with joblib, and keeping each result so that a later run resumes from it."""

import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed, effective_n_jobs

from mppi_dk.control.closed_loop import Run
from mppi_dk.errors import ModelError
from mppi_dk.experiments.trial import FAILED, Training, Trial
from mppi_dk.files import write_file
from mppi_dk.koopman.file import from_bytes

Progress = Callable[[str, int], AbstractContextManager[Callable[[int, str], None]]]
"""From a title and a total to a function that takes how much is done, and a remark."""


class Outcome(NamedTuple):
    trial: Trial
    runs: list[Run]
    """One for each start, or none if the training failed."""


class Job(NamedTuple):
    label: str
    work: Callable[[], bytes]
    read: Callable[[bytes], object]
    """It raises if a kept result is damaged."""


def silent(title: str, total: int) -> AbstractContextManager[Callable[[int, str], None]]:
    return nullcontext(lambda done, remark: None)


def run_trials(
    trials: Sequence[Trial], folder: Path, jobs: int = -1, progress: Progress = silent
) -> list[Outcome]:
    """Train every model once, then run every trial. Only this process touches `folder`."""
    trainings = {
        model_path(folder, trial.training): Job(_label(trial), trial.training.run, _check_model)
        for trial in trials
        if trial.training
    }
    files = _complete("Training", trainings, jobs, progress)

    models = [
        files[model_path(folder, each.training)] if each.training else None for each in trials
    ]
    paths = [
        folder / "runs" / f"{trial.key(model)}.npz"
        for trial, model in zip(trials, models, strict=True)
    ]
    loops = {
        path: Job(_label(trial), partial(trial.run, model), trial.read)
        for trial, model, path in zip(trials, models, paths, strict=True)
        if model != FAILED
    }
    runs = _complete("Controlling", loops, jobs, progress)
    return [
        Outcome(trial, trial.read(runs[path]) if path in runs else [])
        for trial, path in zip(trials, paths, strict=True)
    ]


def model_path(folder: Path, training: Training) -> Path:
    return folder / "models" / f"{training.key}.safetensors"


def _complete(
    title: str, wanted: Mapping[Path, Job], jobs: int, progress: Progress
) -> dict[Path, bytes]:
    """The content of each file, made now unless it is there and whole."""
    done = {path: data for path, job in wanted.items() if (data := _kept(path, job))}
    missing = [path for path in wanted if path not in done]
    with progress(title, len(wanted)) as show:
        show(len(done), f"{len(done)} of {len(wanted)} were kept")
        results = _spread([wanted[path].work for path in missing], jobs)
        for path, data in zip(missing, results, strict=True):
            write_file(path, data)
            done[path] = data
            show(len(done), wanted[path].label)
    return done


def _spread(work: Sequence[Callable[[], bytes]], jobs: int) -> Iterator[bytes]:
    """The results in their order, each as soon as the back end allows."""
    try:
        parallel = Parallel(jobs, return_as="generator", batch_size=1)
        size = max(len(work), 1)
    except ValueError:  # Some back ends, Ray's among them, only give whole lists.
        parallel = Parallel(jobs)
        size = 2 * effective_n_jobs(jobs)
    for first in range(0, len(work), size):
        yield from parallel(delayed(each)() for each in work[first : first + size])


def _kept(path: Path, job: Job) -> bytes | None:
    try:
        job.read(data := path.read_bytes())
    except (OSError, EOFError, ValueError, ModelError, zipfile.BadZipFile, zlib.error):
        return None
    return data


def _check_model(data: bytes) -> None:
    if data != FAILED:
        from_bytes(data)


def _label(trial: Trial) -> str:
    return f"{trial.task.name}: {trial.name}, seed {trial.seed}"
