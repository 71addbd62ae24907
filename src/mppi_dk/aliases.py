"""Keeps the import paths of earlier releases working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

ALIASES = {
    "mppi_dk.arithmetic": "mppi_dk.kernel.arithmetic",
    "mppi_dk.mppi.closed_loop": "mppi_dk.control.closed_loop",
    "mppi_dk.mppi.controller": "mppi_dk.control.controller",
    "mppi_dk.mppi.navigation": "mppi_dk.navigation",
    "mppi_dk.mppi.progress": "mppi_dk.control.goal_checker",
    "mppi_dk.mppi:Controller": "mppi_dk.control:Controller",
    "mppi_dk.mppi:Status": "mppi_dk.control:Status",
    "mppi_dk.ros.description": "mppi_dk.launching.description",
    "mppi_dk.ros.launcher": "mppi_dk.launching.launcher",
}
"""Each released `module` or `module:name`, and where it is now. A package brings its modules."""


def moved_from(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that names or modules have left."""

    def find(name: str) -> Any:
        if place := ALIASES.get(f"{package}:{name}") or ALIASES.get(f"{package}.{name}"):
            return resolve_name(place)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find


class _Importer(MetaPathFinder, Loader):
    """Gives the module itself under its released name, so that there is never a second copy."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        for old, new in ALIASES.items():
            if f"{name}.".startswith(f"{old}."):
                return ModuleSpec(name, self, loader_state=new + name.removeprefix(old))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


sys.meta_path.insert(0, _Importer())
