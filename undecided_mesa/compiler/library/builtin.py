"""Python's built-in functions on sequences."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from undecided_mesa.compiler.emitter import mistake, poll
from undecided_mesa.compiler.lists import fixed_as
from undecided_mesa.compiler.registry import Item, stands_for
from undecided_mesa.compiler.sequences import (
    as_tuple,
    at,
    class_of,
    has_fixed_length,
    is_sequence,
    kind_of_items,
)
from undecided_mesa.runtime.failures import require

Key = Callable[[Item], Item] | None

_NO_DEFAULT = object()
LONGEST_PART = 1 << 14


def items_in(sequence: Item) -> Iterator[Item]:
    poll(len(sequence))
    place = 0
    while place < len(sequence):
        yield at(sequence, place)
        place += 1


def numbers_in(numbers: range) -> Iterator[int]:
    """A range may be all but endless, so look for Ctrl-C between its parts."""
    poll(min(len(numbers), LONGEST_PART))
    place = 0
    while place < len(numbers):
        yield at(numbers, place)
        place += 1
        if not place & (LONGEST_PART - 1):
            poll(LONGEST_PART)


def unrolled(items: Item) -> Iterator[Item]:
    """Have a loop written out for each item of a tuple, so that each keeps its own type."""
    if not has_fixed_length(items):
        for item in items:
            yield item
    elif items:
        first, rest = items[0], as_tuple(items)[1:]  # A tuple is used up with any generator in it.
        yield first
        for item in unrolled(rest):
            yield item


def each(function: Callable[..., Item], items: Item, *more: Item) -> Item:
    """Give a tuple of `function(item, *more)` for a tuple, in which each keeps its own type."""
    if not items:
        return ()
    first, rest = items[0], items[1:]
    return (function(first, *more), *each(function, rest, *more))


@stands_for(next)
def next_(iterator: Iterator[Item], default: Item = _NO_DEFAULT) -> Item:
    if class_of(iterator) is not None:
        mistake("next takes a generator. For a sequence, write [0]")
    for item in iterator:
        return item
    require(default is not _NO_DEFAULT, "next found nothing. Give it a default")
    return default


@stands_for(list)
def list_(iterable: Iterable[Item] = ()) -> list[Item]:
    return [item for item in iterable]  # noqa: C416


@stands_for(tuple)
def tuple_(iterable: Iterable[Item] = ()) -> Item:
    if class_of(iterable) is tuple:
        return iterable
    return as_tuple(iterable) if has_fixed_length(iterable) else fixed_as(list(iterable), tuple)


@stands_for(bool)
def bool_(value: Item = False) -> bool:
    return True if value else False  # noqa: SIM210


@stands_for(sum)
def sum_(iterable: Iterable[Item], start: Item = 0) -> Item:
    vectors: Item = None  # An array cannot share a variable with the number that it starts from.
    for item in iterable:
        if vectors is not None:
            vectors += item
        elif class_of(item) is np.ndarray:
            vectors = (start + item)._evaluated()
        else:
            start = start + item
    if class_of(vectors) is None:
        return start
    if vectors is None:  # An array of one item serves in arithmetic as a number does.
        return (
            start + np.zeros(1, float if kind_of_items(vectors) == "float" else int)
        )._evaluated()
    return vectors


@stands_for(any)
def any_(iterable: Iterable[Item]) -> bool:
    for item in iterable:  # noqa: SIM110
        if item:
            return True
    return False


@stands_for(all)
def all_(iterable: Iterable[Item]) -> bool:
    for item in iterable:  # noqa: SIM110
        if not item:
            return False
    return True


@stands_for(min)
def min_(*values: Item, key: Key = None, default: Item = _NO_DEFAULT) -> Item:
    return _best(values, key, default, False)


@stands_for(max)
def max_(*values: Item, key: Key = None, default: Item = _NO_DEFAULT) -> Item:
    return _best(values, key, default, True)


def _beats(one: Item, other: Item, largest: bool) -> bool:
    return one > other if largest else one < other


def _best(values: Item, key: Key, default: Item, largest: bool) -> Item:
    is_listed = has_fixed_length(values)
    if is_listed and len(values) == 2 and key is None:
        return values[1] if _beats(values[1], values[0], largest) else values[0]
    best = None
    for item in values[0] if is_listed and len(values) == 1 else values:
        score = item if key is None else key(item)
        if best is None or _beats(score, best[0], largest):
            best = score, item
    if best is not None:
        return best[1]
    require(default is not _NO_DEFAULT, "it takes the min or max of nothing. Give it a default")
    return default


@stands_for(sorted)
def sorted_(iterable: Iterable[Item], *, key: Key = None, reverse: bool = False) -> list[Item]:
    """Merge runs of doubling length. Like Python's sort, this keeps equals in their order."""
    items = list(iterable)
    keys = items if key is None else [key(item) for item in items]
    count, width = len(items), 1
    order, merged = list(range(count)), list(range(count))
    for one in keys:
        require(one == one, "it sorts by NaN")
    while width < count:
        for first in range(0, count, 2 * width):
            middle, stop = min(first + width, count), min(first + 2 * width, count)
            left, right = first, middle
            for place in range(first, stop):
                if right < stop and (
                    left == middle
                    or _beats(at(keys, at(order, right)), at(keys, at(order, left)), reverse)
                ):
                    merged[place], right = at(order, right), right + 1
                else:
                    merged[place], left = at(order, left), left + 1
        order, merged, width = merged, order, 2 * width
    return [at(items, place) for place in order]


def contains(iterable: Item, wanted: Item) -> bool:
    if has_fixed_length(iterable):
        return len(iterable) > 0 and (iterable[0] == wanted or wanted in tuple(iterable)[1:])
    return any(item == wanted for item in iterable)


def unpacked(iterable: Item, count: int, is_exact: bool) -> Item:
    items = iterable if is_sequence(iterable) else list(iterable)
    fits = len(items) == count if is_exact else len(items) >= count
    require(fits, "it unpacks {} items into another number of names", len(items))
    return items
