"""A private copy of a rule with everything that it reads, as it all is now.

Compiled code freezes globals. Freezing them here, at each call, is what lets an edit be noticed,
and lets a worker or a later replay see just what the experiment saw.
"""

import builtins
import copy as copying
import itertools
import linecache
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from undecided_mesa.core.errors import InputError
from undecided_mesa.definition import generators
from undecided_mesa.definition.bytecode import (
    attributes_in,
    instructions,
    mentions,
    outside_values,
    readings,
    with_inner,
)
from undecided_mesa.definition.contents import declared_signatures
from undecided_mesa.definition.describer import PLAIN, ModuleCopy
from undecided_mesa.definition.libraries import is_library

Attributes = list[tuple[str, ...]]  # the chains of attributes that are read from one value
Arrays = dict[int, np.ndarray]  # the copy of each array, by the original's id

COPY = "<rule>"  # the name of the module of every copied function
_MISSING = object()


def snapshot_of(function: FunctionType, rule_name: str, arrays: Arrays) -> FunctionType:
    """Copy a function, for its digest and for the compiler.

    Lists stay lists and arrays stay arrays. A module, or an object that is only read by its
    attributes, becomes a SimpleNamespace.
    """
    copier = _Copier(rule_name, package_of(function), arrays)
    copy = copier.function(function)
    copier.fill_modules()
    vars(copy)["_rules_called"] = copier.rules_called
    vars(copy)["_names"] = copier.names()
    vars(copy)["_attributes_read"] = copier.attribute_names("LOAD_ATTR")
    vars(copy)["_attributes_set"] = copier.attribute_names("STORE_ATTR")
    vars(copy)["_draws"] = copier.draws
    return copy


def is_a_copy(scope: Mapping[str, object]) -> bool:
    """Tell by a function's globals whether it is a rule or one of its helpers."""
    return scope.get("__name__") == COPY


def draws_from_a_library(snapshot: FunctionType) -> bool:
    return vars(snapshot)["_draws"]


def rules_called_by(snapshot: FunctionType) -> dict[str, dict[str, object]]:
    """Give the defaults of each rule that a function calls, by the name under which it does."""
    return vars(snapshot).get("_rules_called", {})


def names_in(snapshot: FunctionType) -> set[str]:
    """Give the attributes and globals that a function or any of its helpers mentions."""
    return set(vars(snapshot)["_names"])


def attributes_read_by(snapshot: FunctionType) -> set[str]:
    return set(vars(snapshot)["_attributes_read"])


def attributes_set_by(snapshot: FunctionType) -> set[str]:
    return set(vars(snapshot)["_attributes_set"])


def plain_function(value: Any) -> object:
    """Take the Python function out of a `Rule`, or out of one that Numba merely compiles."""
    if not callable(value) or isinstance(value, type):
        return value
    if hasattr(value, "rule_function"):
        return plain_function(value.rule_function)
    if not hasattr(value, "py_func") or declared_signatures(value) or vars(value).get("locals"):
        return value
    return value.py_func


def is_settings(value: Any) -> bool:
    """Tell an object of the user's dataclass that holds nothing but numbers and texts."""
    if not is_dataclass(value) or isinstance(value, type) or is_library(type(value).__module__):
        return False
    return all(isinstance(getattr(value, one.name, _MISSING), PLAIN) for one in fields(value))


def package_of(function: FunctionType) -> str:
    return str(function.__globals__.get("__name__")).partition(".")[0]


def is_to_be_copied(function: FunctionType, own_package: str) -> bool:
    """Tell the user's helpers and our rules from the functions of other libraries."""
    package = package_of(function)
    return package in (own_package, __name__.partition(".")[0]) or not is_library(package)


def quoted_line(file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f"line {line} of {file}" + (f" ({text[:100]})" if text else "")


def rebuilt(function: FunctionType, module_name: str) -> FunctionType:
    """Copy a function, with no outside values yet. `bind` gives it them."""
    cells = tuple(CellType() for _ in function.__closure__ or ())
    scope = {"__name__": module_name, "__builtins__": builtins}
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def bind(function: FunctionType, name: str, value: object) -> None:
    enclosing = function.__code__.co_freevars
    if function.__closure__ and name in enclosing:
        function.__closure__[enclosing.index(name)].cell_contents = value
    else:
        function.__globals__[name] = value


class _Copier:
    def __init__(self, rule_name: str, own_package: str, arrays: Arrays) -> None:
        self._rule_name, self._own_package, self._arrays = rule_name, own_package, arrays
        self._copies: dict[FunctionType, FunctionType] = {}
        self.rules_called: dict[str, dict[str, object]] = {}
        self.draws = False
        self._settings: dict[int, tuple[object, object]] = {}  # by id: each, and its copy
        self._modules: dict[ModuleType, ModuleCopy] = {}  # those that are handed on whole

    def fill_modules(self) -> None:
        """Copy each attribute that any of the functions names, since any may get the module."""
        while missing := [
            (module, name)
            for module, copy in self._modules.items()
            for name in self.attribute_names("LOAD_ATTR")
            if name in vars(module) and name not in vars(copy)
        ]:
            for module, name in missing:
                setattr(self._modules[module], name, self._value(vars(module)[name], []))

    def names(self) -> list[str]:
        return sorted({name for one in self._copies for name in mentions(one.__code__)})

    def attribute_names(self, operation: str) -> list[str]:
        codes = (one.__code__ for one in self._copies)
        return sorted({name for code in codes for name in attributes_in(code, operation)})

    def function(self, function: FunctionType) -> FunctionType:
        if function in self._copies:
            return self._copies[function]
        copy = self._copies[function] = rebuilt(function, COPY)
        values = outside_values(function)
        self._note_draws(function, values)
        for names, _ in readings(function):
            reached = _along(names, values)[-1]
            if hasattr(reached, "rule_function"):
                self.rules_called[".".join(names)] = getattr(reached, "defaults", {})
        chains = _by_first_name(reading.names for reading in readings(function))
        for name, value in values.items():
            bind(copy, name, self._value(value, chains[name]))
        copy.__defaults__ = tuple(self._value(one, []) for one in copy.__defaults__ or ()) or None
        named = (copy.__kwdefaults__ or {}).items()
        copy.__kwdefaults__ = {name: self._value(one, []) for name, one in named} or None
        return copy

    def _value(self, value: object, attributes: Attributes) -> object:
        value = plain_function(value)
        if isinstance(value, PLAIN):
            return value
        if isinstance(value, FunctionType) and is_to_be_copied(value, self._own_package):
            return self.function(value)
        if generators.is_users(value):  # whose state each run replaces
            value = generators.blank_like(value)
        elif generators.is_users(owner := getattr(value, "__self__", None)):
            return getattr(generators.blank_like(owner), value.__name__)  # type: ignore[attr-defined]
        if type(value) is tuple or (hasattr(value, "_fields") and isinstance(value, tuple)):
            items = [self._value(item, []) for item in value]
            return getattr(type(value), "_make", tuple)(items)
        if type(value) is list:
            return [self._value(item, []) for item in value]
        if isinstance(value, dict):
            entries = copying.copy(value)
            for key, item in value.items():
                entries[key] = self._value(item, [])
            return entries
        if isinstance(value, set | frozenset | deque):
            return copying.copy(value)
        if isinstance(value, np.ndarray):
            if type(value) not in (np.ndarray, np.memmap):
                return value.copy()  # A mask, say, must not be dropped.
            copy = self._arrays[id(value)] = np.array(value)
            return copy
        if attributes and all(attributes) and not isinstance(value, list):
            parts = (
                (name, getattr(value, name, _MISSING), rest)
                for name, rest in _by_first_name(attributes).items()
            )
            found = {n: self._value(part, rest) for n, part, rest in parts if part is not _MISSING}
            return SimpleNamespace(**found)
        if isinstance(value, ModuleType):
            return self._modules.setdefault(value, ModuleCopy(__name__=value.__name__))
        if is_settings(value):
            return self._settings.setdefault(id(value), (value, copying.copy(value)))[1]
        if type(value) is SimpleNamespace:
            return SimpleNamespace(**{n: self._value(part, []) for n, part in vars(value).items()})
        return value

    def _note_draws(self, function: FunctionType, values: dict[str, object]) -> None:
        steps = [step for code in with_inner(function.__code__) for step in instructions(code)]
        imported = {step.argument for step in steps if step.operation == "IMPORT_NAME"}
        self.draws |= not imported.isdisjoint(generators.MODULES)
        called_bare = {
            (step.argument, step.line)
            for step, following in itertools.pairwise(steps)
            if following[:2] == ("CALL", 0) and step.operation.startswith("LOAD_")
        }
        for names, line in readings(function):
            reached = _along(names, values)
            self.draws |= any(map(generators.is_random, reached)) or "rvs" in names[1:]  # SciPy's
            if any(map(generators.has_no_seed, reached)) or (
                generators.makes_one(reached[-1]) and (names[-1], line) in called_bare
            ):
                raise InputError(
                    f"The rule {self._rule_name} draws from a source that has no seed, at "
                    f"{quoted_line(function.__code__.co_filename, line)}, so no run could be "
                    "replayed. Draw from me.random, me.rng, random or np.random."
                )


def _along(names: tuple[str, ...], values: dict[str, object]) -> list[object]:
    """Give what a name stands for, and each of the attributes that follow it."""
    reached = [values.get(names[0])]
    for name in names[1:]:
        reached.append(getattr(reached[-1], name, None))
    return reached


def _by_first_name(chains: Iterable[tuple[str, ...]]) -> defaultdict[str, Attributes]:
    grouped: defaultdict[str, Attributes] = defaultdict(list)
    for chain in chains:
        grouped[chain[0]].append(chain[1:])
    return grouped
