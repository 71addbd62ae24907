"""A user's own term: a Python function that the task file names."""

import importlib
import runpy
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from mppi_dk.errors import TaskError, unknown
from mppi_dk.kernel.arithmetic import Named, Value
from mppi_dk.mppi.costs.base import Step, Term, sum_of_squares
from mppi_dk.task.costs import CustomCostSettings


class Custom(Term):
    """`weight * function(step, p)`, where p holds the parameters by name.

    A function that returns a list gives residuals, and costs the sum of their squares.
    """

    def __init__(self, name: str, settings: CustomCostSettings) -> None:
        self._settings = settings
        self._key = f"costs.custom.{name}: {settings.function}"
        self._function = self._find()
        self.structure = self._function, tuple(settings.parameters)

    def tables(self) -> dict[str, ArrayLike]:
        weight = self._settings.weight
        values = [*self._settings.parameters.values()]
        return {"weight": weight, "root": max(weight, 0) ** 0.5, "values": values}

    def cost(self, step: Step, p: Named) -> Value:
        result = self._call(step, p)
        return p.weight * (sum_of_squares(result) if isinstance(result, list) else result)

    def residuals(self, step: Step, p: Named) -> list[Value]:
        result = self._call(step, p)
        return [p.root * each for each in result] if isinstance(result, list) else []

    def _call(self, step: Step, p: Named) -> Value | list[Value]:
        names = list(self._settings.parameters)
        parameters = Named.of(names, [p.values[index] for index in range(len(names))])
        try:
            if (cost := self._function(step, parameters)) is None:
                raise TypeError("it returns nothing")
            return [1.0 * each for each in cost] if isinstance(cost, list | tuple) else 1.0 * cost
        except Exception as error:
            raise TaskError(
                f"{self._key} failed with {type(error).__name__}: {error}. It must take (step, p) "
                "and return a cost or a list of residuals, using only operators, `abs` and "
                "mppi_dk.kernel.arithmetic."
            ) from error

    def _find(self) -> Callable[[Step, Named], Value]:
        source, _, name = self._settings.function.rpartition(":")
        try:
            if source.endswith(".py"):
                path = Path(source).expanduser().resolve()
                found = _run(path, path.read_bytes())
            else:
                found = vars(importlib.import_module(source))
        except Exception as error:
            raise TaskError(
                f"{self._key} cannot be loaded ({type(error).__name__}: {error}). Correct it."
            ) from error
        functions = {key: value for key, value in found.items() if callable(value)}
        if name not in functions:
            raise TaskError(f"{self._key}: {unknown('function', name, functions)}")
        return functions[name]  # type: ignore[no-any-return]


@lru_cache
def _run(path: Path, content: bytes) -> dict[str, Any]:
    """A file's names. While its content stays, so do its functions, and nothing recompiles."""
    return runpy.run_path(str(path))
