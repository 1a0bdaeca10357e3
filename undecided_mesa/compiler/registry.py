"""How the library says which of Python's functions and classes it stands in for."""

import inspect
import sys
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, TypeVar, dataclass_transform

F = TypeVar("F")
Item = Any  # whatever the rule passes

FUNCTIONS: dict[Any, Any] = {}  # what is compiled in the place of each function
# These go by name, since importing their modules just to list them would slow every start.
FUNCTIONS_BY_NAME: dict[tuple[str, str], object] = {}


def stands_for(*originals: object) -> Callable[[F], F]:
    """Have a rule's calls of these functions compile as calls of the decorated one."""

    def register(function: F) -> F:
        FUNCTIONS.update(dict.fromkeys(originals, function))
        return function

    return register


def compiled_as(function: object) -> object:
    """Give what is compiled in the place of a function, or else the function."""
    if isinstance(function, Hashable) and function in FUNCTIONS:
        return FUNCTIONS[function]
    for (module, name), ours in FUNCTIONS_BY_NAME.items():
        if function is getattr(sys.modules.get(module), name, ...):
            return ours
    return function


def name_of(function: object) -> str:
    """Give the name by which a rule calls a function, which may be one of ours."""
    original = next((one for one, ours in FUNCTIONS.items() if ours is function), function)
    return getattr(original, "__name__", "a function").strip("_")


@dataclass_transform(eq_default=False)
class StandIn:
    """The base of the classes that stand in for sets, dictionaries, arrays and the like.

    Compiled code makes one as it would a dataclass. Its fields never change, though the lists in
    them do. Operators call its special methods, as in Python. One that has `_at(place)` and
    `__len__` is a sequence. A rule can use the members whose names have no underscore in front.

    Attributes:
        python: The class that it stands in for.
        noun: What messages call it.
    """

    python: ClassVar[type] = object
    noun: ClassVar[str] = "that"
    _fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        cls._fields += tuple(inspect.get_annotations(cls))


def members_of(stand_in: type) -> list[str]:
    return [name for name in dir(stand_in) if name[0] != "_" and not hasattr(StandIn, name)]
