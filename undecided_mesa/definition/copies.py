"""Copies of a rule and its hooks for plain Python to run.

Unlike a snapshot, these share all that the originals share, so that a hook and a turn can use one
global. Each run of an experiment gets its own, so no run sees what another has left in a global.
"""

import builtins
import copy
from collections import deque
from types import CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from undecided_mesa.definition import generators
from undecided_mesa.definition.bytecode import mentions, outside_values
from undecided_mesa.definition.describer import PLAIN, ModuleCopy
from undecided_mesa.definition.libraries import is_library
from undecided_mesa.definition.snapshot import (
    COPY,
    Arrays,
    bind,
    is_to_be_copied,
    package_of,
    plain_function,
)

Functions = dict[str, FunctionType]

_BY_NAME = {"getattr", "setattr", "vars", "attrgetter", "get", "do", "shuffle_do", "__dict__"}


class Copies(NamedTuple):
    functions: Functions
    generators: dict[Any, Any]  # the copy of each generator of the user's, in a fixed order
    hides_code: bool  # whether they may use an attribute that their bytecode does not name


def copied(functions: Functions, arrays: Arrays | None = None) -> Copies:
    """`arrays` has copies that are made already, and that nothing will change."""
    copier = _Copier(package_of(functions["rule"]), arrays or {})
    copies = {keyword: copier.value(function) for keyword, function in functions.items()}
    copier.fill_modules()
    hides_code = copier.has_methods or not copier.names.isdisjoint(_BY_NAME)
    return Copies(copies, copier.generators, hides_code)


class _Copier:
    def __init__(self, own_package: str, arrays: Arrays) -> None:
        self._own_package = own_package
        self._copies: dict[int, Any] = dict(arrays)
        self._scopes: dict[int, dict[str, object]] = {}
        self._cells: dict[int, CellType] = {}
        self._modules: list[tuple[Any, ModuleCopy]] = []
        self.names: set[str] = set()
        self.generators: dict[Any, Any] = {}
        self.has_methods = False

    def value(self, value: Any) -> Any:
        value = plain_function(value)
        if isinstance(value, PLAIN):
            return value
        if id(value) in self._copies:
            return self._copies[id(value)]
        if isinstance(value, FunctionType):
            return self._function(value) if is_to_be_copied(value, self._own_package) else value
        if generators.is_users(value):
            return self.generators.setdefault(value, copy.deepcopy(value))
        owner = getattr(value, "__self__", None) if callable(value) else None
        if isinstance(value, MethodType):
            return MethodType(value.__func__, self.value(owner))
        if generators.is_users(owner):
            return getattr(self.value(owner), value.__name__)
        if isinstance(value, ModuleCopy) or (
            isinstance(value, ModuleType) and not is_library(value.__name__)
        ):
            self._modules.append((value, self._noted(value, ModuleCopy(__name__=value.__name__))))
            return self._copies[id(value)]
        if type(value) is tuple:
            return tuple(map(self.value, value))
        return self._container(value)

    def _noted(self, value: object, its_copy: Any) -> Any:
        self._copies[id(value)] = its_copy
        return its_copy

    def _container(self, value: Any) -> Any:
        is_users = not is_library((value if isinstance(value, type) else type(value)).__module__)
        self.has_methods |= is_users and not isinstance(value, int | tuple)
        if isinstance(value, np.ndarray | set):
            return self._noted(value, value.copy())
        if isinstance(value, list | deque | dict):
            its_copy = self._noted(value, copy.copy(value))
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                its_copy[key] = self.value(item)
            return its_copy
        has_attributes = (is_users or type(value) is SimpleNamespace) and hasattr(value, "__dict__")
        if isinstance(value, type) or not has_attributes:
            return value  # A class, or a library's object such as a client, is shared.
        its_copy = self._noted(value, copy.copy(value))
        if its_copy is not value:  # as a member of an enum is
            vars(its_copy).update({name: self.value(one) for name, one in vars(value).items()})
        return its_copy

    def _function(self, function: FunctionType) -> FunctionType:
        blank = {"__name__": COPY, "__builtins__": builtins}
        scope = self._scopes.setdefault(id(function.__globals__), blank)
        scope["__package__"] = function.__globals__.get("__package__")  # for a relative import
        # Two functions may share a closure's variable, and pickling would give each its own. So a
        # copy notes which variables were shared.
        keys = vars(function).get("_cells") or [id(cell) for cell in function.__closure__ or ()]
        cells = tuple(self._cells.setdefault(key, CellType()) for key in keys)
        its_copy = self._noted(
            function, FunctionType(function.__code__, scope, function.__name__, None, cells)
        )
        vars(its_copy).update(
            {name: self.value(one) for name, one in vars(function).items()}, _cells=keys
        )
        self.names.update(mentions(function.__code__))
        for name, value in outside_values(function).items():
            bind(its_copy, name, self.value(value))
        its_copy.__defaults__ = self.value(function.__defaults__)
        its_copy.__kwdefaults__ = self.value(function.__kwdefaults__)
        return its_copy

    def fill_modules(self) -> None:
        """Copy each attribute of the user's modules that any of the functions names."""
        while missing := [
            (module, its_copy, name)
            for module, its_copy in self._modules
            for name in sorted(self.names)
            if name in vars(module) and name not in vars(its_copy)
        ]:
            for module, its_copy, name in missing:
                setattr(its_copy, name, self.value(vars(module)[name]))
