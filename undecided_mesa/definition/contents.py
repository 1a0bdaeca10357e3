"""What objects and functions hold beside their plain attributes, for a digest to cover."""

import _thread
import datetime
import io
import logging
import numbers
import operator
import os
import re
import sys
import uuid
from enum import Enum
from pathlib import PurePath
from types import (
    FunctionType,
    MemberDescriptorType,
)
from typing import Any

import numpy as np

from undecided_mesa.definition.bytecode import (
    mentions,
    outside_values,
    texts_in,
)

# Objects whose repr is all that they hold, or that hold nothing on which a result could rest.
_KNOWN_BY_REPR = (
    *(PurePath, numbers.Number, range, slice, Enum, uuid.UUID, np.dtype, type(...)),
    *(datetime.date, datetime.time, datetime.timedelta, datetime.tzinfo),
    *(operator.attrgetter, operator.itemgetter, logging.Logger, _thread.LockType, _thread.RLock),
)


def as_array(items: list[object]) -> object:
    try:
        array = np.array(items)
    except ValueError:  # rows of several lengths
        return tuple(items)
    return array if array.dtype.kind in "biuf" else tuple(items)


def declared_signatures(function: Any) -> list[Any]:
    """Give those that were written in Numba's decorator, after which it compiles no others."""
    if not type(function).__module__.startswith("numba."):
        return []
    is_closed = not getattr(function, "_can_compile", True) or getattr(function, "_frozen", False)
    return [] if not is_closed else getattr(function, "nopython_signatures", None) or function.types


def slots_of(value: object) -> dict[str, object]:
    return {
        name: getattr(value, name, None)
        for base in type(value).__mro__
        if "__slots__" in vars(base)
        for name, member in vars(base).items()
        if isinstance(member, MemberDescriptorType)
    }


def beyond_the_values(table: Any) -> dict[str, object]:
    """Give what a table of pandas holds that `to_numpy` and its labels lose."""
    is_series = table.ndim == 1
    columns = [table] if is_series else [column for _, column in table.items()]
    is_cast = len({one.dtype for one in columns}) > 1 and table.to_numpy().dtype != object
    found = {
        "names": [axis.names for axis in table.axes if any(axis.names)],
        "name": [table.name] if is_series and table.name is not None else [],
        "attrs": table.attrs,
        "uncast": [one.to_numpy() for one in columns if is_cast],
        "categories": [
            (list(one.dtype.categories), one.dtype.ordered)
            for one in (*columns, *table.axes)
            if one.dtype == "category"
        ],
    }
    return {name: one for name, one in found.items() if one}


def read_by_name(function: FunctionType) -> dict[str, object]:
    """Give its own attributes, and the values that it reads by a name within a text."""
    names = mentions(function.__code__)
    texts = texts_in(function.__code__)
    found = {name: one for name, one in vars(function).items() if name[0] != "_" or name in names}
    if "environ" in names or "getenv" in names:
        found |= {f"${text}": os.environ[text] for text in texts if text in os.environ}
    if "query" in names or "eval" in names:  # pandas takes "conviction > @CUT" to read a global.
        for name in re.findall(r"@(\w+)", " ".join(texts)):
            found[f"@{name}"] = function.__globals__.get(name)
    return found


def enclosed(function: FunctionType) -> dict[str, object]:
    values = outside_values(function)
    return {name: values.get(name) for name in function.__code__.co_freevars}


def holds_data_of_its_own(base: type) -> bool:
    """Tell whether a base class keeps data outside `__dict__`: in slots, or in C."""
    if base is object or issubclass(base, Enum):
        return False
    is_in_c = isinstance(vars(base).get("__new__"), type(len))
    return is_in_c or bool(set(vars(base).get("__slots__", ())) - {"__weakref__", "__dict__"})


def is_known_by_repr(value: object) -> bool:
    if isinstance(value, io.IOBase):
        return value.closed or not value.readable() or value in (sys.stdout, sys.stderr)
    if isinstance(value, re.Pattern):
        return len(value.pattern) < 100  # A longer one is cut short.
    is_declaration = type(value).__module__ == "typing" or hasattr(value, "__origin__")
    is_descriptor = hasattr(type(value), "__set__") and not hasattr(value, "__dict__")
    return is_declaration or is_descriptor or isinstance(value, _KNOWN_BY_REPR)
