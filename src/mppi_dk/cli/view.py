"""`mppi-dk view`."""

import contextlib
import os
import webbrowser
from collections.abc import Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from mppi_dk import Controller, Model, Task, load_model, load_task
from mppi_dk.cli import reading
from mppi_dk.cli.options import Seed, Settings, TaskArgument
from mppi_dk.cli.task_file import commented, extending
from mppi_dk.cli.train import train_with_progress
from mppi_dk.control.rehearsal import StandIn
from mppi_dk.errors import InputError, needs_extra
from mppi_dk.files import write_file
from mppi_dk.plants import make_simulation
from mppi_dk.task import parse_overrides, with_overrides


def command(
    task: TaskArgument,
    logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[LOG...]", help="Replay these under the model's predictions."),
    ] = None,
    model: Annotated[Path | None, typer.Option(help="Without one, a model is trained.")] = None,
    on_model: Annotated[
        bool, typer.Option("--on-model", help="Drive the model, though the task has a simulator.")
    ] = False,
    map_file: Annotated[
        Path | None, typer.Option("--map", help="The YAML file of a map that Nav2 saved.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Or the next free one.")] = 8080,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Watch and tune the controller in a browser, or replay logs. No real robot is commanded."""
    with needs_extra("view"):
        from mppi_dk.navigation.world.map_file import read_map
        from mppi_dk.report.view import Live, Player, Replay, Server

    loaded = load_task(task, parse_overrides(settings or []))
    simulated = bool(loaded.simulator and loaded.simulator.plant)
    if not (model or simulated):
        raise InputError(f"{task} has no built-in simulator to learn from. Give --model.")
    grid = read_map(map_file) if map_file else None
    read = reading.read_aloud(logs, loaded) if logs else None
    learned = load_model(model) if model else train_with_progress(loaded, seed)
    controller = Controller(loaded, learned, seed)
    if grid:
        controller.set_grid(grid.cells, grid.resolution, grid.origin)
    server = Server(loaded.name, port)
    view: Live | Replay
    if read:
        view = Replay(server, controller, learned, read)
    else:
        player = Player("the task's simulator", partial(make_simulation, loaded))
        if on_model or not simulated:
            player = Player("the model itself", partial(_stand_in, loaded, learned))
        save = partial(_save, task, loaded, controller.task, _free_name(task))
        view = Live(server, controller, player, save)
    print(f"Open {server.url} in a browser. Ctrl-C ends the view.", flush=True)
    if browser:
        webbrowser.open(server.url)
    with contextlib.suppress(KeyboardInterrupt):
        server.play(view.show)


def _stand_in(task: Task, model: Model) -> StandIn:
    return StandIn(model, task.state_vector(task.simulator.start if task.simulator else {}))


def _free_name(task: str) -> Path:
    source = Path(task).expanduser()
    names = (f"{source.stem}-view{f'-{number}' * (number > 1)}.yaml" for number in count(1))
    return next(path for path in map(source.with_name, names) if not os.path.lexists(path))


def _save(source: str, given: Task, started: Task, out: Path, now: Task) -> str:
    """Only what the user changed, so that the next model derives the rest for itself.

    Args:
        given: The task with the command line's settings.
        started: The same as the controller completed it.
    """
    moved = _changes(started.model_dump(mode="json"), now.model_dump(mode="json"))
    if "costs" in moved and given.leaves_open:
        moved["automatic"] = True
    task = with_overrides(given, moved)
    written = (
        each.model_dump(mode="json", exclude_unset=True) for each in (load_task(source), task)
    )
    changes = _changes(*written)
    title = "Settings that were saved in `mppi-dk view`."
    write_file(out, commented(title, extending(source, out) | changes, {}).encode())
    print(f"Wrote {out}", flush=True)
    return str(out)


def _changes(old: Any, new: Any) -> Any:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    return {key: _changes(old.get(key), each) for key, each in new.items() if each != old.get(key)}
