"""NumPy's arrays: those of one dimension in full, and global tables of any shape to read from."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from undecided_mesa.compiler.emitter import mistake, poll, refuse
from undecided_mesa.compiler.library.builtin import each, unrolled
from undecided_mesa.compiler.library.list_methods import places_in
from undecided_mesa.compiler.lists import put, shorten, with_length
from undecided_mesa.compiler.registry import Item, StandIn
from undecided_mesa.compiler.scalars import as_numpy, check_booleans, either, is_int, kind_of
from undecided_mesa.compiler.sequences import (
    at,
    class_of,
    has_fixed_length,
    is_sequence,
    kind_of_items,
    may_share_items,
    offset,
    place_in,
    view,
)
from undecided_mesa.compiler.values import Formula
from undecided_mesa.runtime.failures import require

_MATRIX = (
    "it works on a whole matrix. Loop over its rows, or multiply it with a vector first, as in "
    "0.5 * (matrix @ vector)"
)


class Array(StandIn):
    """As in NumPy, a slice shares the items of its array."""

    python, noun = np.ndarray, "an array"

    _items: Item
    _first: int
    shape: tuple[int, ...]
    _strides: tuple[int, ...]

    if TYPE_CHECKING:  # The compiler gives an array these.

        def __iter__(self) -> Iterator[Item]: ...
        def __array__(self) -> np.ndarray: ...
        def __truediv__(self, other: Item) -> Item: ...

    def __len__(self) -> int:
        return self.shape[0]

    def __bool__(self) -> bool:
        reason = "it tests the truth of an array of {} items. Write .any() or .all() after it"
        require(self.size == 1, reason, self.size)
        return bool(at(flat(self), 0))

    def __contains__(self, wanted: Item) -> bool:
        return any(item == wanted for item in flat(self))

    def _at(self, place: int) -> Item:
        first = offset(self._first, self._strides[0], place)
        if len(self.shape) == 1:
            return as_numpy(at(self._items, first))
        return Array(self._items, first, self.shape[1:], self._strides[1:])

    def _evaluated(self) -> "Array":
        return evaluated(self)

    def _put(self, place: int, value: Item) -> None:
        check_booleans(self._at(place))
        put(self._items, offset(self._first, self._strides[0], place), as_numpy(value))

    def __getitem__(self, index: Item) -> Item:
        if class_of(index) is tuple:
            return _viewed(self, index)
        if is_sequence(index):
            return array_of(_picked(vector(self), index))
        return _viewed(self, (index,))

    def __setitem__(self, index: Item, value: Item) -> None:
        vector(self)
        if class_of(index) is None:
            self._put(_place_among(len(self), index), _as_item_of(self, value))
        elif class_of(index) is slice:
            _fill(self[index], range(len(self[index])), value)
        elif class_of(index) is tuple:
            refuse(_MATRIX)
        else:
            _fill(self, _picked(array_of(range(len(self))), index), value)

    @property
    def size(self) -> int:
        return self.shape[0] if len(self.shape) == 1 else math.prod(self.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def T(self) -> "Array":
        return Array(self._items, self._first, self.shape[::-1], self._strides[::-1])

    def astype(self, dtype: Item) -> "Array":
        return np.array(self, dtype=dtype)  # type: ignore[return-value]

    def clip(self, min: Item = None, max: Item = None) -> "Array":
        return np.clip(self, min, max)  # type: ignore[return-value]

    def fill(self, value: Item) -> None:
        self[:] = value

    def flatten(self) -> "Array":
        return np.array(flat(self))  # type: ignore[return-value]

    def item(self) -> Item:
        require(self.size == 1, "it takes the one item of an array of {}", self.size)
        return _plain(at(flat(self), 0))

    def sort(self) -> None:
        self[:] = np.sort(self)

    def tolist(self) -> list[Item]:
        return [_plain(item) for item in vector(self)]

    all, any, argmax, argmin, argsort = np.all, np.any, np.argmax, np.argmin, np.argsort
    copy, cumsum, dot, max, mean, min = np.copy, np.cumsum, np.dot, np.max, np.mean, np.min
    nonzero, prod, round, std, sum, var = np.nonzero, np.prod, np.round, np.std, np.sum, np.var


def _plain(item: Item) -> Item:
    kind = kind_of(item)
    if kind in ("agent", "text"):
        return item
    return bool(item) if kind == "bool" else int(item) if is_int(item) else float(item)


def array_over(items: Item, first: int, length: int) -> Array:
    return Array(items, first, (length,), (1,))


def array_of(items: Item) -> Array:
    """Give an array that shares the items of a list."""
    if kind_of_items(items) is None:
        refuse("it makes a matrix. Keep a list of vectors, and loop over that")
    return array_over(items, 0, len(items))


def formula(length: int, function: Callable[..., Item], *sources: Item) -> Array:
    """Give an array whose items are `function(*sources, place)`, worked out as they are read."""
    return array_over(view(Formula, length, function, *sources), 0, length)


def evaluated(array: Array) -> Array:
    items, place = with_length(len(array)), 0
    poll(len(array))
    while place < len(array):
        put(items, place, at(array, place))
        place += 1
    return array_over(items, 0, len(array))


def vector(given: Item) -> Array:
    """Take a sequence for an array of one dimension."""
    if not is_sequence(given):
        refuse("this NumPy function compiles only for a list or an array. Put list(...) around it")
    if class_of(given) is not np.ndarray:
        return array_of(given)
    if given.ndim > 1:
        refuse(_MATRIX)
    return given


def flat(given: Item) -> Array:
    """Take a number, a sequence or a table for an array of one dimension."""
    if kind_of(given) is not None:
        return array_of((given,))
    if class_of(given) is np.ndarray and given.ndim > 1:
        return formula(given.size, _flat_item, given)
    return vector(given)


def _flat_item(array: Array, place: int) -> Item:
    if array.ndim == 1:
        return at(array, place)
    row, rest = divmod(place, math.prod(array.shape[1:]))
    return _flat_item(at(array, row), rest)


def _place_among(count: int, index: Item) -> int:
    if kind_of(index) in (None, "bool"):
        refuse("an array has an index that does not compile. Use numbers and slices, or one array")
    check_booleans(index)
    return place_in(range(count), index)


def _viewed(array: Array, indices: Item) -> Item:
    """Apply each index to its axis. A number drops the axis, and a slice keeps a part of it."""
    if not has_fixed_length(indices):
        refuse("an array's index is a tuple of unknown length. Write each part, as in table[i, j]")
    if len(indices) > array.ndim:
        refuse("an array has more indices than dimensions")
    first, shape, strides = array._first, array.shape[:0], array._strides[:0]  # no axes yet
    for axis, index in enumerate(unrolled(indices)):
        length, stride = array.shape[axis], array._strides[axis]
        if class_of(index) is slice:
            places, (_, _, step) = places_in(length, index), index
            first, shape = offset(first, stride, at(places, 0)), (*shape, len(places))
            strides += (stride if step is None else stride * step,)
        else:
            first = offset(first, stride, _place_among(length, index))
    shape, strides = shape + array.shape[len(indices) :], strides + array._strides[len(indices) :]
    if not shape:
        return as_numpy(at(array._items, first))
    return Array(array._items, first, shape, strides)


def _picked(array: Array, index: Item) -> list[Item]:
    """Give the items that a mask or a list of indices selects."""
    chosen = vector(index)
    if kind_of_items(chosen) == "float":  # as an empty list is taken to be
        require(len(chosen) == 0, "an array is indexed by floats. Put .astype(int) after them")
        return list(array[:0])
    if kind_of_items(chosen) != "bool":
        return [at(array, _place_among(len(array), one)) for one in chosen]
    require(len(chosen) == len(array), "a mask has {} items, and not one for each", len(chosen))
    picked, count = with_length(len(chosen)), 0
    for place, is_chosen in enumerate(chosen):  # An item that is not chosen is overwritten.
        put(picked, count, at(array, place))
        count += int(is_chosen)
    shorten(picked, count)
    return picked


def cast(value: Item, kind: str) -> Item:
    return float(value) if kind == "float" else int(value) if kind == "int" else bool(value)


def _as_item_of(array: Array, value: Item) -> Item:
    kind = kind_of_items(array)
    if kind in ("float", "int", "bool"):
        return cast(value, kind)
    if kind == "real" and kind_of(value) not in ("int", "bool"):
        refuse("it changes an array that may hold whole numbers. Give it dtype=float")
    return value


def _fill(array: Array, places: Item, value: Item) -> None:
    values = _stretched(value, len(places))
    values = evaluated(values) if may_share_items(array, value) else values
    for number, place in enumerate(places):
        array._put(place, _as_item_of(array, _item_or_itself(values, number)))


def in_place(function: Callable[[Item, Item], Item], array: Array, other: Item) -> Array:
    """Apply an operator as in `array += other`."""
    other = evaluated(vector(other)) if may_share_items(array, other) else other
    results = elementwise(function, array, other)
    require(len(results) == len(array), "an array of one item gets {} in place", len(results))
    kind = kind_of_items(array)
    if kind in ("int", "bool") and kind_of_items(results) == "float":
        mistake("it stores floats in an array of whole numbers. Give the array dtype=float")
    for place, result in enumerate(results):
        require(kind != "int" or is_int(result), "an array of whole numbers gets a float")
        array._put(place, result if kind == "real" else cast(result, kind))
    return array


def elementwise(function: Callable[..., Item], *operands: Item) -> Item:
    """Apply a function to some numbers, or to each item of those that are sequences."""
    count, length = 0, 1
    for one in unrolled(operands):
        if is_sequence(one):
            length = either(length == 1, len(one), length) if count else len(one)
            count += 1
    if not count:
        return function(*operands)
    vectors = each(_stretched, operands, length if count > 1 else None)
    return formula(length, _applied, function, vectors)


def _stretched(given: Item, length: int | None) -> Item:
    """As in NumPy, an array of one item serves as an array of any length."""
    if not is_sequence(given):
        return given
    array = vector(given)
    if length is None:
        return array
    fits = len(array) == length
    require(
        fits | (len(array) == 1), "an array of {} items meets one of another length", len(array)
    )
    return Array(array._items, array._first, (length,), (either(fits, array._strides[0], 0),))


def _applied(function: Callable[..., Item], operands: Item, place: int) -> Item:
    return function(*each(_item_or_itself, operands, place))


def _item_or_itself(given: Item, place: int) -> Item:
    return at(given, place) if is_sequence(given) else given
