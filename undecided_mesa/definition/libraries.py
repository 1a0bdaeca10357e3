"""Telling what belongs to a library, which counts by its name, from what is the user's."""

import inspect
import sys
import sysconfig
from functools import cache
from pathlib import Path

import numpy as np

_WITH_UNIQUE_NAMES = ("undecided_mesa", "mesa", "numpy.linalg", *sys.stdlib_module_names)


@cache
def _library_folders() -> tuple[Path, ...]:
    names = ("stdlib", "platstdlib", "purelib", "platlib")
    return (Path(__file__).parents[1], *(Path(sysconfig.get_path(name)) for name in names))


def is_library(module_name: str | None) -> bool:
    """Tell an installed package or Python's own module from the user's script, cell or file."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return False
    file = getattr(module, "__file__", None)
    if file is None:
        return (module_name or "").partition(".")[0] in sys.stdlib_module_names
    return is_installed(file)


@cache
def is_installed(file: str) -> bool:
    path = Path(file)
    return "site-packages" in path.parts or any(map(path.is_relative_to, _library_folders()))


def home_of(function: object, name: str) -> str:
    """Give the subpackage of a library's function, if its name could be another's.

    This tells nx.bipartite.density from nx.density. We do not use the whole name of the module,
    since inner modules move between a library's versions.
    """
    module = str(getattr(function, "__module__", None) or "builtins")
    parts = module.split(".")
    homes = [".".join(parts[:depth]) for depth in range(1, len(parts) + 1)]
    if not is_library(parts[0]) or any(home in _WITH_UNIQUE_NAMES for home in homes):
        return ""
    for home in homes:
        held = vars(sys.modules.get(home, sys)).get(name)
        if held is function or (callable(held) and inspect.unwrap(held) is function):
            return "" if home == parts[0] else home
    return ""


def is_a_librarys_ufunc(function: np.ufunc) -> bool:
    """Tell whether a ufunc is a library's own, and not one that the user has made."""
    modules = [module for name, module in list(sys.modules.items()) if name != "__main__"]
    return any(
        getattr(module, "__dict__", {}).get(function.__name__) is function
        and is_library(module.__name__)
        for module in (np, *modules)
    )


def belongs_to_its_library(value: object) -> bool:
    """Tell an object such as `scipy.stats.norm`, which counts by name as a function does."""
    home = type(value).__module__
    return is_library(home) and any(one is value for one in list(vars(sys.modules[home]).values()))
