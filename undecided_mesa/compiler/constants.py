"""Taking in the Python objects that a rule reads: numbers, text, tables and random generators."""

import enum
import hashlib
import itertools
import random
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from undecided_mesa.compiler import machine_code
from undecided_mesa.compiler.emitter import Emitter, RefusalError
from undecided_mesa.compiler.library import dicts, hashing
from undecided_mesa.compiler.library.arrays import Array, array_over
from undecided_mesa.compiler.library.builtin import each
from undecided_mesa.compiler.library.draws import RunDraws
from undecided_mesa.compiler.library.numpy_draws import GeneratorDraws, LegacyDraws
from undecided_mesa.compiler.library.sets import Set
from undecided_mesa.compiler.registry import Item, StandIn
from undecided_mesa.compiler.rewordings import AS_TWO_PARTS
from undecided_mesa.compiler.scalars import as_numpy, int_if
from undecided_mesa.compiler.sequences import at, offset, view
from undecided_mesa.compiler.values import (
    DOUBLE,
    OF_CLASS,
    POINTER,
    WHOLE,
    Memory,
    Method,
    Value,
    tuple_of,
    value_of,
)
from undecided_mesa.definition.arguments import text_code
from undecided_mesa.runtime.memory import LARGEST_WHOLE

READS_AN_ENUM = "reads an enum"  # whose members become plain numbers, and lose their attributes
_LONGEST_TUPLE = 16  # A longer constant is a table, if its items are alike.
_LONGEST_OF_ODD_ITEMS = 200
_ROWS = list | tuple | np.ndarray | set | frozenset | dict
_OF_DTYPE = {"bool": bool, "int64": int, "float64": float}
_DRAWS = {
    random.Random: RunDraws,
    np.random.Generator: GeneratorDraws,
    np.random.RandomState: LegacyDraws,
}


def constant(code: Emitter, held: Any) -> Value:
    if isinstance(held, np.ndarray | np.generic) and not isinstance(held, str):
        _check_dtype(held)
        if not held.ndim:
            return code.call(as_numpy, held.item())
    if isinstance(held, complex):
        raise RefusalError(f"it uses a complex number, which does not compile. {AS_TWO_PARTS}")
    if isinstance(held, enum.Flag):
        raise RefusalError("it reads a flag, whose operators do not compile. Use an IntEnum")
    if isinstance(held, int) and type(held) not in (int, bool):
        code.facts.flags.add(READS_AN_ENUM)
        return value_of(int(held))
    if type(held) is range:  # Its numbers are words, so that it can share a variable with another.
        return code.call(view, range, len(held), offset, WHOLE(held.start), WHOLE(held.step))
    if type(held) is slice:
        return tuple_of([held.start, held.stop, held.step], slice)
    if type(held) in _DRAWS or isinstance(held, StandIn):
        return code.call(_DRAWS.get(type(held), type(held)))
    if type(owner := getattr(held, "__self__", None)) in _DRAWS:
        method = getattr(_DRAWS[type(owner)], held.__name__, None)
        return value_of(Method(method, constant(code, owner)) if method else held)
    if not (type(held) in (list, set, frozenset, dict, Counter, np.ndarray) or _is_tuple(held)):
        return value_of(held)
    if id(held) not in code.facts.constants:  # It takes no instruction, and so serves every pass.
        code.facts.constants[id(held)] = held, _container(code, held)
    return code.facts.constants[id(held)][1]


def _check_dtype(held: Any) -> None:
    if isinstance(held, np.ndarray) and type(held) is not np.ndarray:
        raise RefusalError(f"it reads a {type(held).__name__}. Make it a plain array")
    if held.dtype.name not in _OF_DTYPE and not isinstance(held, np.uint64):
        raise RefusalError(f"it reads numbers of {held.dtype}. Convert them with .astype(float)")


def _is_tuple(held: object) -> bool:
    """Tell a tuple or a named tuple from one whose class may change what it holds."""
    kind: Any = type(held)
    if not isinstance(held, tuple) or kind is tuple:
        return kind is tuple
    is_changed = any(
        isinstance(getattr(kind, one), property) for one in getattr(kind, "_fields", ())
    )
    return hasattr(kind, "_fields") and kind.__getitem__ is tuple.__getitem__ and not is_changed


def _container(code: Emitter, held: Any) -> Value:
    if isinstance(held, np.ndarray):
        strides = tuple(int(np.prod(held.shape[axis + 1 :])) for axis in range(held.ndim))
        numbers = _numbers(code, held.ravel(), _OF_DTYPE[held.dtype.name])
        return code.call(Array, numbers, 0, held.shape, strides)
    if isinstance(held, set | frozenset):
        return code.call(Set, *_keys(code, _keys_in(held)))
    if isinstance(held, dict):
        kind = dicts.Counter if isinstance(held, Counter) else dicts.Dict
        return code.call(kind, *_keys(code, tuple(held)), constant(code, tuple(held.values())))
    rows = [item for item in held if isinstance(item, _ROWS)]
    is_short = len(held) <= _LONGEST_TUPLE and sum(map(len, rows)) <= 4 * _LONGEST_TUPLE
    if not is_short or len({_shape_of(row) for row in rows}) > 1:
        if type(held) in (list, tuple) and (table := _table(code, held)):
            return table
        if len(held) > _LONGEST_OF_ODD_ITEMS:
            raise RefusalError(
                "it reads a long table whose items are of several kinds. Split it up"
            )
    return tuple_of([constant(code, item) for item in held], type(held))


def _shape_of(row: Any) -> object:
    if isinstance(row, np.ndarray) or not isinstance(row, _ROWS):
        return np.shape(row) or None
    return len(row), *map(_shape_of, row.values() if isinstance(row, dict) else row)


def _keys_in(held: Any) -> tuple[object, ...]:
    """A set's are sorted, since the order of a set of texts differs by process."""
    return tuple(held if isinstance(held, dict) else sorted(held, key=repr))


def _keys(code: Emitter, keys: tuple[object, ...]) -> list[Value]:
    """Give the fields of `hashing.Keys`."""
    is_long = len(keys) > _LONGEST_TUPLE
    if not (stored := _table(code, keys) if is_long else constant(code, keys)):
        raise RefusalError("it reads a large set or dictionary with keys of several kinds")
    buckets = hashing.buckets_of(keys) if is_long else ([], [])
    return [stored, *(_numbers(code, places, int) for places in buckets)]


def _numbers(code: Emitter, numbers: Any, of: type, python: type = list) -> Value:
    """Put numbers in memory, which machine code finds by a name that goes by their content."""
    table, tables = np.array(numbers if len(numbers) else [0], float), code.facts.tables
    if of is int and np.abs(table).max() > LARGEST_WHOLE:
        raise RefusalError("a table holds whole numbers past 10**15. Make them floats")
    name = machine_code.named_table(f"table.{hashlib.sha256(table).hexdigest()[:24]}", table)
    if name not in tables.globals:
        ir.GlobalVariable(tables, ir.ArrayType(DOUBLE, len(table)), name).global_constant = True
    start = tables.globals[name].bitcast(POINTER)
    memory = Value(Memory("<constants>", OF_CLASS[of]), (start, WHOLE(0)))
    return code.call(view, python, len(numbers), at, memory)


def _table(code: Emitter, items: Sequence[Any]) -> Value | None:
    """Store items that are alike so that any can be read at once. Give None if they are not."""

    def read_by(function: object, *sources: object) -> Value | None:
        return (
            None
            if None in sources
            else code.call(view, type(items), len(items), function, *sources)
        )

    classes = set(map(type, items)) or {float}
    if all(issubclass(one, np.generic) and np.dtype(one).name in _OF_DTYPE for one in classes):
        return read_by(_numpys_item, _table(code, [item.item() for item in items]))
    if classes == {int, float}:
        are_ints = _numbers(code, [type(item) is int for item in items], bool)
        return read_by(_mixed_item, _numbers(code, items, float), are_ints)
    if len(classes) > 1:
        return None
    [python] = classes
    if python in OF_CLASS:
        return _numbers(
            code, [*map(text_code, items)] if python is str else items, python, type(items)
        )
    if python in (set, frozenset, dict):
        keys = [list(_keys_in(item)) for item in items]
        # A dictionary with texts for keys holds settings, which are to stay constants.
        unwanted = (frozenset, str) if python is dict else frozenset
        is_suited = any(keys) and not any(isinstance(key, unwanted) for row in keys for key in row)
        if not (is_suited and (stored := _table(code, keys))):
            return None
        fields = [*zip(*map(hashing.buckets_of, keys), strict=True)]
        if python is dict:
            fields.append(tuple(list(item.values()) for item in items))
        columns = (stored, *(_table(code, field) for field in fields))
        stand_in = dicts.Dict if python is dict else Set
        return None if None in columns else read_by(_row_item, stand_in, columns)
    lengths = {len(item) for item in items} if _is_tuple(items[0]) else set()
    if len(lengths) == 1 and 0 < min(lengths) <= _LONGEST_TUPLE:
        columns = tuple(_table(code, column) for column in zip(*items, strict=True))
        return None if None in columns else read_by(_row_item, python, columns)
    if not (
        python in (list, tuple) or (python is np.ndarray and {one.ndim for one in items} == {1})
    ):
        return None
    flat = _table(code, [inner for item in items for inner in item])
    starts = _numbers(code, [0, *itertools.accumulate(map(len, items))], int)
    return read_by(_ragged_item, python, flat, starts)


# The rest is in the Python that we compile.


def _numpys_item(numbers: Item, place: int) -> Item:
    return as_numpy(at(numbers, place))


def _mixed_item(numbers: Item, are_ints: Item, place: int) -> Item:
    return int_if(at(numbers, place), at(are_ints, place))


def _row_item(python: type, columns: Item, place: int) -> Item:
    return each(at, columns, place) if python is tuple else python(*each(at, columns, place))


def _ragged_item(python: type, flat: Item, starts: Item, place: int) -> Item:
    first, length = at(starts, place), at(starts, place + 1) - at(starts, place)
    if python is np.ndarray:
        return array_over(flat, first, length)
    return view(python, length, _item_after, flat, first)


def _item_after(flat: Item, first: int, place: int) -> Item:
    return at(flat, offset(first, 1, place))
