"""What a variable of a rule can hold."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from types import FunctionType
from typing import Any, ClassVar

from llvmlite import ir

BIT, INDEX, WHOLE, DOUBLE = ir.IntType(1), ir.IntType(32), ir.IntType(64), ir.DoubleType()
POINTER = ir.IntType(8).as_pointer()
LARGEST_INT = 4 * 10**18  # The sum of two such numbers still fits in a machine word.

Site = int  # a place in the inlined code where a list or a view is made
Variable = tuple[int, str | int]  # a frame, and a name in it or a place on its stack


class Type:
    """A type has these attributes, unless it says otherwise."""

    noun: Any = ""  # what messages call it
    held: Any = ...  # the object itself, if that is known as the rule compiles
    python: Any = None  # the class that a container has when the rule is run by hand
    items: Any = ()  # the types that it is made of
    sites: frozenset[Site] = frozenset()

    @cached_property
    def parts(self) -> tuple[ir.Type, ...]:
        """The machine words that a value of this type takes."""
        return tuple(part for item in self.items for part in item.parts)

    @property
    def present(self) -> "Type":
        """What it is on the paths where it is not None."""
        return self.inner if isinstance(self, Maybe) else self

    def __str__(self) -> str:
        return self.noun or (f"a {self.python.__name__}" if self.python else "that")


@dataclass(frozen=True, eq=False)
class Known(Type):
    """A Python object that is fixed as the rule compiles: a constant, a function or a module."""

    held: Any
    parts = ()

    def _identity(self) -> Hashable:
        is_plain = isinstance(self.held, int | float | str)
        return repr(self.held) if is_plain else id(self.held)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Known) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __str__(self) -> str:
        held = self.held
        if isinstance(held, int | float | str | None):
            return "text" if isinstance(held, str) else "None" if held is None else "a number"
        if isinstance(held, Made):
            return held.noun
        return getattr(held, "__name__", None) or f"a {type(held).__name__}"


class Kind(IntEnum):
    BOOL = 0
    INT = 1
    REAL = 2  # an int on some paths and a float on others: a float, and whether it is an int
    FLOAT = 3


class Origin(IntEnum):
    """NumPy's numbers give infinity or NaN where Python's raise, and its booleans do not add up."""

    PYTHON = 0
    EITHER = 1  # by the path taken
    NUMPY = 2


@dataclass(frozen=True)
class Number(Type):
    kind: Kind
    origin: Origin = Origin.PYTHON
    may_be_bool: bool = False  # on some paths, though it is held as a number

    @property
    def parts(self) -> tuple[ir.Type, ...]:
        return ((BIT,), (WHOLE,), (DOUBLE, BIT), (DOUBLE,))[self.kind]

    @property
    def is_like_bool(self) -> bool:
        return self.kind == Kind.BOOL or self.may_be_bool

    def __str__(self) -> str:
        return "a float" if self.kind == Kind.FLOAT else "a number"


class Agent(Type):
    noun, parts = "an agent", (WHOLE,)


class Text(Type):
    """Held as its `text_code`, so it can be compared and looked up, but not taken apart."""

    noun, parts = "text", (DOUBLE,)


BOOL, INT, REAL, FLOAT = map(Number, Kind)
AGENT, TEXT = Agent(), Text()
OF_CLASS: dict[type, Type] = {bool: BOOL, int: INT, float: FLOAT, str: TEXT}
_OF_WORD = {BIT: BOOL, WHOLE: INT, DOUBLE: FLOAT}


@dataclass(frozen=True)
class Tuple(Type):
    python: type = tuple  # or a named tuple, or `slice`
    items: tuple[Type, ...] = ()


@dataclass(frozen=True)
class Record(Type):
    """An object of a `StandIn` class of our library, such as a set or an array."""

    stand_in: Any
    items: tuple[Type, ...] = ()  # its fields
    python = property(lambda self: self.stand_in.python)
    noun = property(lambda self: self.stand_in.noun)


@dataclass(frozen=True)
class List(Type):
    """The address of a list's header. The type of its items is a fact about its sites."""

    python: type = list
    sites: frozenset[Site] = frozenset()
    is_fixed: bool = False
    parts = (POINTER,)


@dataclass(frozen=True)
class Memory(Type):
    """An address and the agent who owns it. Only our own code has one, so an index is unchecked."""

    name: str
    item: Type = FLOAT
    stored: ir.Type = DOUBLE
    parts = (POINTER, WHOLE)


@dataclass(frozen=True)
class View(Type):
    """A sequence that needs no memory of its own, such as a range, neighbours or a table's row.

    It is made of a length, a function and some sources. An item is `function(*sources, place)`.
    """

    python: type = list
    items: tuple[Type, ...] = ()
    sites: frozenset[Site] = frozenset()  # where it can be made a list instead

    @property
    def name(self) -> str:
        """That of the memory which it shows, if any."""
        return getattr(self.items[-1], "name", "")


class Formula:
    """The class of a view whose items are worked out anew each time that they are read."""


@dataclass(frozen=True)
class Maybe(Type):
    """None or unassigned on some paths. The first part says whether the value is there."""

    inner: Type
    otherwise: Type
    items = property(lambda self: (BOOL, self.inner))
    python = property(lambda self: self.inner.python)
    noun = property(lambda self: str(self.inner))


@dataclass(frozen=True)
class Unusable(Type):
    """What is refused only if the rule goes on to use it."""

    reason: str


@dataclass(frozen=True)
class Choice(Unusable):
    """One of some fixed functions or settings, by its number. It can only be called or read."""

    options: frozenset[Known]
    parts = (WHOLE,)


@dataclass(frozen=True, eq=False)
class Value:
    type: Type
    parts: tuple[ir.Value, ...] = ()

    @property
    def held(self) -> Any:
        return self.type.held

    def is_same(self, other: "Value") -> bool:
        pairs = zip(self.parts, other.parts, strict=False)
        return self.type == other.type and all(one is another for one, another in pairs)


def value_of(given: object) -> Value:
    """Take a machine word for a number, and a Python object for a constant."""
    if isinstance(given, Value):
        return given
    if isinstance(given, ir.Value):
        return Value(_OF_WORD[given.type], (given,))
    return tuple_of(given) if type(given) is tuple else Value(Known(given))


def made_of(kind: Any, given: Iterable[object]) -> Value:
    """Fill an empty `Tuple`, `Record` or `View`."""
    items = [value_of(one) for one in given]
    parts = tuple(part for item in items for part in item.parts)
    return Value(replace(kind, items=tuple(item.type for item in items)), parts)


def tuple_of(items: Iterable[object], python: type = tuple) -> Value:
    return made_of(Tuple(python), items)


def items_of(value: Value) -> list[Value]:
    parts = iter(value.parts)
    return [Value(item, tuple(next(parts) for _ in item.parts)) for item in value.type.items]


class Made:
    """An object that the compiler makes, where Python would make one as the rule runs."""

    noun: ClassVar[str] = "nothing"


@dataclass(eq=False)
class Cell(Made):
    """A variable of an enclosing function."""

    variable: Variable


@dataclass(eq=False)
class Closure(Made):
    noun = "a function"
    function: FunctionType  # whose defaults and cells hold values


@dataclass(eq=False)
class Generator(Made):
    noun = "a generator"
    function: FunctionType
    arguments: dict[str, Value]  # with its free variables


@dataclass(eq=False)
class Method(Made):
    noun = "a method that is not called"
    function: object
    owner: Value


class _Model(Made):
    noun = "the model"


NONE, UNBOUND, MODEL = value_of(None), value_of(Made()), value_of(_Model())
# What stands for the result of something refused, while we look for more lines to report.
UNKNOWN = Value(Unusable(""))


def within(kind: Type) -> Iterator[Type]:
    """Yield a type, and those of all that a value of it keeps alive."""
    yield kind
    held, kept = kind.held, []
    if isinstance(held, Closure):
        cells, defaults = held.function.__closure__ or (), held.function.__defaults__ or ()
        kept = [*defaults, *(cell.cell_contents for cell in cells)]
    elif isinstance(held, Generator | Method):
        kept = [held.owner] if isinstance(held, Method) else [*held.arguments.values()]
    for inner in (*kind.items, *(value.type for value in kept)):
        yield from within(inner)


def is_unevaluated(kind: Type) -> bool:
    """Tell an array whose items are a formula."""
    return isinstance(kind, Record) and any(item.python is Formula for item in kind.items)


def general(kind: Type) -> Type:
    """Give the type that a constant has in a variable or a list."""
    if isinstance(kind, Tuple | Record):
        return replace(kind, items=tuple(map(general, kind.items)))
    if isinstance(kind.held, int) and abs(kind.held) > LARGEST_INT:
        return REAL
    return next((OF_CLASS[one] for one in OF_CLASS if isinstance(kind.held, one)), kind)
