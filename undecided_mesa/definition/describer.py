"""The text from which a digest is made. `digest.py` says what belongs in each of its parts."""

import copyreg
import hashlib
import importlib
import importlib.util
import re
import sys
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from enum import Enum
from functools import cached_property, partial
from types import (
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

import numpy as np

from undecided_mesa.definition.bytecode import (
    imports,
    instructions,
    mentions,
    outside_values,
    readings,
)
from undecided_mesa.definition.contents import (
    as_array,
    beyond_the_values,
    declared_signatures,
    enclosed,
    holds_data_of_its_own,
    is_known_by_repr,
    read_by_name,
    slots_of,
)
from undecided_mesa.definition.libraries import (
    belongs_to_its_library,
    home_of,
    is_a_librarys_ufunc,
    is_installed,
    is_library,
)

PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)

# What Python, pickle or Mesa put into a class, and special methods, which go in the second part.
# Mesa adds `_datasets` and `_class_subscribers` to its subclasses, in some of its versions.
_NOT_CODE = re.compile(r"_abc_impl|_datasets|_class_subscribers|__(?!init__|call__|\w+attr__)\w+__")
_MADE_BY_PYTHON = re.compile(r"_(\w+_|abc_impl|is_\w*protocol|field\w+|make|replace|asdict)")
_WITHOUT_EFFECT = ("__repr__", "__str__", "__annotate__", "__annotate_func__")
_READ_ANYTHING = ("eval", "exec", "globals", "__import__", "import_module")
_MEANS_TO_READ = (None, importlib, importlib.import_module)  # None stands for a builtin
_MOST_OBJECTS = 100_000


class ModuleCopy(SimpleNamespace):
    """Some attributes of a module, with its `__name__`."""


class _ReadByAttribute(NamedTuple):
    """A module of which only the attributes that a function names count."""

    module: object


class Describer:
    """Gives the text of a digest's first part, and puts aside what is left for the second."""

    def __init__(self, own_packages: Collection[str], lists_as_arrays: bool) -> None:
        self._own_packages, self._lists_as_arrays = own_packages, lists_as_arrays
        self._seen: dict[int, tuple[int, object]] = {}
        self._noted: dict[int, object] = {}  # those whose additions or contents are put aside
        self._rest: deque[object] = deque()
        self.unseen: str | None = None

    def text_of_the_rest(self) -> str:
        texts: list[str] = []
        while self._rest and not self.unseen:
            try:
                texts.append(self.text(self._rest.popleft()))
            except RecursionError:
                self.unseen = "a deeply nested object"
            if len(texts) > _MOST_OBJECTS:
                self.unseen = "a very large object"
        return ";".join(texts)

    def text(self, value: object) -> str:
        if isinstance(value, _ReadByAttribute):
            value = value.module
        elif isinstance(value, ModuleType | ModuleCopy):
            self._put_aside_module(value)
        elif isinstance(value, (*PLAIN, tuple, list, Mapping, Set, np.ndarray, SimpleNamespace)):
            self._put_aside_additions(value)
        if isinstance(value, PLAIN):
            return repr(value)
        if isinstance(value, tuple):
            return f"{getattr(value, '_fields', '')}({self._each(value)})"
        if isinstance(value, CodeType):
            return self._code(value)
        if self._lists_as_arrays and type(value) is list:
            return self.text(as_array(value))
        if id(value) in self._seen:
            return f"#{self._seen[id(value)][0]}"
        self._seen[id(value)] = (len(self._seen), value)  # held, so that its id is not used again
        return self._composite(value)

    def _each(self, values: Iterable[object]) -> str:
        return ",".join(map(self.text, values))

    def _code(self, code: CodeType) -> str:
        arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        steps = (
            f"{operation} {self.text(argument)}" for operation, argument, _ in instructions(code)
        )
        return f"code{arguments}{code.co_exceptiontable.hex()}[{';'.join(steps)}]"

    def _composite(self, value: object) -> str:
        if isinstance(value, np.ndarray) and value.dtype.kind not in "OT":
            content = hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
            return f"array {value.dtype} {value.shape} {content}"
        if isinstance(value, Mapping):
            return f"{{{self._each(value.items())}}}"
        if isinstance(value, Set):
            return f"set({sorted(map(self.text, value))})"
        if isinstance(value, list | np.ndarray):
            return f"[{self._each(value)}]"
        if isinstance(value, partial):
            return f"partial {self._each((value.func, value.args, value.keywords))}"
        if isinstance(value, MethodType):
            return f"method {self._each((value.__func__, value.__self__))}"
        if isinstance(value, ModuleType | ModuleCopy):
            return f"module {value.__name__}"
        for holder in ("rule_function", "py_func"):  # a rule, or a function of Numba's
            if callable(value) and not isinstance(value, type) and hasattr(value, holder):
                declared = getattr(value, "declared", {})
                acting = [key for key in declared if key not in ("shows", "kinds")]
                self._put_aside({key: declared[key] for key in acting})
                self._put_aside([*map(str, declared_signatures(value))])
                return self._each((getattr(value, holder), getattr(value, "defaults", None)))
        if isinstance(value, property):
            return f"property {self._each((value.fget, value.fset))}"
        if isinstance(value, cached_property):
            return self.text(value.func)
        if isinstance(value, staticmethod | classmethod):
            return self.text(value.__func__)
        if isinstance(value, FunctionType) and self._is_users(value.__globals__.get("__name__")):
            return self._function(value)
        if isinstance(value, type) and self._is_users(value.__module__):
            return self._class(value)
        if callable(value) and hasattr(value, "__wrapped__"):
            self._put_aside_additions(value)
            self._put_aside(getattr(value, "registry", {}))  # of functools.singledispatch
            self._put_aside(declared_signatures(value))
            return self.text(value.__wrapped__)
        if callable(value) and isinstance(name := getattr(value, "__name__", None), str):
            return self._library_function(value, name)
        return f"{type(value).__name__} {self._instance(value)}"

    def _is_users(self, module_name: str | None) -> bool:
        return (module_name or "").partition(".")[0] in self._own_packages or not is_library(
            module_name
        )

    def _put_aside(self, found: Collection[object]) -> None:
        if found:
            self._rest.append(found)

    def _methods(self, kind: type) -> Iterator[tuple[str, object]]:
        """Yield those that the user wrote, and not those that a dataclass or the like made."""
        for name, member in vars(kind).items():
            function = member.fget if isinstance(member, property) else member
            if not isinstance(function, FunctionType):  # as under a cache, or a staticmethod
                function = getattr(function, "__dict__", {}).get("__wrapped__")
            if (
                isinstance(function, FunctionType)
                and name not in _WITHOUT_EFFECT
                and self._is_users(function.__globals__.get("__name__"))
                and not function.__code__.co_qualname.startswith("__create_fn__")
            ):
                yield name, member

    def _members(self, kind: type) -> Iterator[tuple[str, object]]:
        """Yield all that the user wrote in a class and its bases."""
        for base in (base for base in kind.__mro__ if self._is_users(base.__module__)):
            methods = dict(self._methods(base))
            made = {*getattr(base, "__members__", ()), *getattr(base, "_fields", ())}
            for name, member in vars(base).items():
                is_made = name in made or isinstance(member, MemberDescriptorType)
                if name in methods or not (is_made or _MADE_BY_PYTHON.fullmatch(name)):
                    yield name, member

    def _put_aside_additions(self, value: Any) -> None:
        """Note what a subclass adds to a number, a container or a wrapper."""
        kind = type(value)
        if kind.__module__ == "builtins" or id(value) in self._noted:
            return
        self._noted[id(value)] = value
        if self._is_users(kind.__module__):
            self._put_aside([*self._members(kind)])
            held = getattr(value, "__dict__", {}) | slots_of(value)
            if isinstance(value, Enum):
                held = {name: held[name] for name in held if not _MADE_BY_PYTHON.fullmatch(name)}
            self._put_aside(held)
        elif isinstance(value, np.vectorize):
            self._rest.append((value.pyfunc, value.otypes, value.signature))
        elif hasattr(value, "tocoo"):  # a sparse matrix that is a dictionary
            self._rest.append(value.shape)
        elif isinstance(value, np.ma.MaskedArray):
            self._rest.append(np.ma.getmaskarray(value))
        elif isinstance(value, np.ndarray) and kind not in (np.ndarray, np.memmap):
            self._rest.append((kind, getattr(value, "__dict__", None)))
        elif isinstance(value, defaultdict) and value.default_factory:
            self._rest.append(value.default_factory)

    def _put_aside_module(self, module: Any) -> None:
        """Code that holds a whole module may read anything in it."""
        if self._is_users(module.__name__) and id(module) not in self._noted:
            self._noted[id(module)] = module
            public = {name: one for name, one in vars(module).items() if not name.startswith("__")}
            self._put_aside(public)

    def _class(self, kind: type) -> str:
        self._put_aside([one for one in self._methods(kind) if _NOT_CODE.fullmatch(one[0])])
        if self._is_users(type(kind).__module__):
            self._rest.append(type(kind))
        members = {name: one for name, one in vars(kind).items() if not _NOT_CODE.fullmatch(name)}
        return f"class {self._each((kind.__bases__, sorted(members.items())))}"

    def _library_function(self, function: Any, name: str) -> str:
        package = str(getattr(function, "__module__", "")).partition(".")[0]
        owner = getattr(function, "__self__", None)
        is_named = belongs_to_its_library(owner) and not isinstance(owner, np.ufunc)
        if not (is_named or isinstance(owner, ModuleType | type | None)):
            self._rest.append(owner)
        elif isinstance(function, np.ufunc) and not is_a_librarys_ufunc(function):
            self.unseen = "a ufunc made from a function"
        elif isinstance(function, FunctionType) and "<" in function.__qualname__:  # made at a call
            self._rest.append((function.__code__, function.__defaults__, enclosed(function)))
        elif not isinstance(function, type):
            self._put_aside_additions(function)
        self._put_aside(home_of(function, name))
        return f"{package}.{name}"

    def _instance(self, value: Any) -> str:
        kind, attributes = type(value), getattr(value, "__dict__", {})
        if isinstance(value, SimpleNamespace):
            return self.text(attributes)
        if self._is_users(kind.__module__):
            slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
            if any(map(holds_data_of_its_own, kind.__mro__[1:])):
                self._put_aside_state(value)
            self._put_aside({key: one for key, one in slots_of(value).items() if key not in slots})
            return self._each((kind, attributes, slots))
        # A library's object is known by its data, without the caches that it fills as it is used.
        if hasattr(value, "is_multigraph"):
            self._put_aside({key: one for key, one in value.graph.items() if key != "name"})
            return self._each((list(value.nodes(data=True)), list(value.edges(data=True))))
        if hasattr(value, "to_numpy") and hasattr(value, "axes"):
            self._put_aside(beyond_the_values(value))
            return self._each((value.to_numpy(), *map(list, value.axes)))
        if hasattr(value, "tocoo"):  # a sparse matrix
            entries = value.tocoo()
            self._rest.append((entries.shape, entries.coords, entries.data))
        elif not (is_known_by_repr(value) or belongs_to_its_library(value)):
            self._put_aside_state(value)
        if " at 0x" not in (text := repr(value)):
            return text
        data = (*PLAIN, tuple, np.ndarray)
        return self.text({name: one for name, one in attributes.items() if isinstance(one, data)})

    def _put_aside_state(self, value: Any) -> None:
        """What pickle would need to rebuild an object is all that it holds. Nothing is pickled."""
        try:
            reduce = copyreg.dispatch_table.get(type(value))
            parts = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:  # Anything may come from an object's own __reduce__.
            self.unseen = f"a {type(value).__name__}"
            return
        if not isinstance(parts, str):
            parts = (*parts[:3], *(tuple(items or ()) for items in parts[3:5]))
        self._rest.append(parts)

    def _function(self, function: FunctionType) -> str:
        values = outside_values(function)
        reached: dict[str, object] = dict(values)
        followed, whole = set(), set()
        for names, _ in readings(function):
            value = values.get(names[0])
            if names[-1] in _READ_ANYTHING and any(value is one for one in _MEANS_TO_READ):
                self.unseen = f"a call of {names[-1]}"
            if value is sys and names[1:2] == ("modules",):
                self.unseen = "sys.modules"
            for depth, name in enumerate(names[1:], 2):
                if not (isinstance(value, ModuleType) and self._is_users(value.__name__)):
                    break
                followed.add(id(value))
                value = reached[".".join(names[:depth])] = getattr(value, name, None)
            whole.add(id(value))
        self._put_aside(read_by_name(function))
        self._put_aside_imports(function)
        for name, value in reached.items():
            if id(value) in followed - whole:
                reached[name] = _ReadByAttribute(value)
        parts = (function.__code__, function.__defaults__, function.__kwdefaults__, reached)
        return f"function {self._each(parts)}"

    def _put_aside_imports(self, function: FunctionType) -> None:
        """Follow the imports within a function, loading the user's modules as a call would."""
        for name, wanted in imports(function.__code__):
            try:
                name = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
                if not self._is_users_package(name.partition(".")[0]):
                    continue
                module = __import__(name, fromlist=wanted or ["__name__"])
            except Exception:  # The call will raise it too, or else expects it.
                continue
            self._rest.append([getattr(module, one, None) for one in wanted] or module)
            while not wanted and (name := name.rpartition(".")[0]):  # import a.b also gives a
                held = vars(sys.modules[name])
                self._put_aside([held[one] for one in mentions(function.__code__) if one in held])

    def _is_users_package(self, name: str) -> bool:
        """Tell without importing it, since a library may take long to load."""
        if name in sys.modules or name in self._own_packages:
            return self._is_users(name)
        found = None if name in sys.stdlib_module_names else importlib.util.find_spec(name)
        if found is None:
            return False
        places = found.submodule_search_locations or [str(found.origin)]
        return not any(map(is_installed, places))
