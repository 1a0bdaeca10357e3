"""The operators and methods of lists and tuples."""

from operator import index as to_count

from undecided_mesa.compiler.emitter import refuse
from undecided_mesa.compiler.library.builtin import Key
from undecided_mesa.compiler.lists import append, fixed_as, shorten
from undecided_mesa.compiler.registry import Item
from undecided_mesa.compiler.sequences import at, class_of, has_fixed_length, is_a_view, is_sequence
from undecided_mesa.runtime.failures import require


def _check_alike(one: Item, other: Item) -> None:
    if class_of(one) is not class_of(other) or class_of(one) not in (list, tuple):
        refuse("it compares or joins sequences that are not both lists. Put list(...) around each")


def equal(one: Item, other: Item) -> bool:
    _check_alike(one, other)
    if len(one) != len(other):
        return False
    if has_fixed_length(one) and has_fixed_length(other):
        return not one or (one[0] == other[0] and one[1:] == other[1:])
    return all(at(one, place) == at(other, place) for place in range(len(one)))


def precedes(one: Item, other: Item, or_equals: bool) -> bool:
    _check_alike(one, other)
    if has_fixed_length(one) and has_fixed_length(other):
        if one and other:
            if one[0] == other[0]:
                return precedes(one[1:], other[1:], or_equals)
            return one[0] < other[0]
    else:
        for mine, theirs in zip(one, other):  # noqa: B905
            if mine != theirs:
                return mine < theirs
    return len(one) <= len(other) if or_equals else len(one) < len(other)


def _like(model: Item, items: list[Item]) -> Item:
    if class_of(model) is list:
        return items
    return fixed_as(items, range if class_of(model) is range else tuple)


def concatenated(one: Item, other: Item) -> Item:
    _check_alike(one, other)
    items = list(one)
    items.extend(other)
    return _like(one, items)


def repeated(sequence: Item, times: int) -> Item:
    _check_alike(sequence, sequence)
    return _like(sequence, [item for _ in range(times) for item in sequence])


def _bound(given: int | None, default: int, lowest: int, length: int) -> int:
    if given is None:
        return default
    place = to_count(given)
    return max(lowest, min(place + length if place < 0 else place, length + lowest))


def places_in(length: int, bounds: Item) -> range:
    start, stop, step = bounds  # of a slice
    if step is None:
        return range(_bound(start, 0, 0, length), _bound(stop, length, 0, length))
    if step > 0:
        return range(_bound(start, 0, 0, length), _bound(stop, length, 0, length), step)
    return range(_bound(start, length - 1, -1, length), _bound(stop, -1, -1, length), step)


def sliced(sequence: Item, bounds: Item) -> Item:
    return _like(sequence, [at(sequence, place) for place in places_in(len(sequence), bounds)])


def set_slice(items: Item, bounds: Item, new: Item) -> None:
    places, values, (_, _, step) = places_in(len(items), bounds), list(new), bounds
    if step is None and not is_a_view(items):  # The list may grow or shrink.
        first = at(places, 0)
        values.extend(items[first + len(places) :])
        shorten(items, first)
        items.extend(values)
        return
    count = len(values)
    require(count == len(places), "a slice gets {} items, and not as many as it has", count)
    for place, value in zip(places, values):  # noqa: B905
        items[place] = value


def delete_slice(items: Item, bounds: Item) -> None:
    dropped = set(places_in(len(items), bounds))
    items[:] = [item for place, item in enumerate(items) if place not in dropped]


def extend(items: list[Item], more: Item) -> None:
    if not is_sequence(more):
        for item in more:
            items.append(item)
    else:
        for place in range(len(more)):  # which may be `items` itself
            items.append(at(more, place))


def pop(items: list[Item], index: int = -1) -> Item:
    item, last = items[index], len(items) - 1
    for place in range(index if index >= 0 else index + last + 1, last):
        items[place] = at(items, place + 1)
    shorten(items, last)
    return item


def insert(items: list[Item], index: int, item: Item) -> None:
    first = _bound(index, 0, 0, len(items))
    items.append(item)
    for place in range(len(items) - 1, first, -1):
        items[place] = at(items, place - 1)
    items[first] = item


def index(sequence: Item, wanted: Item) -> int:
    place = 0
    while place < len(sequence) and at(sequence, place) != wanted:
        place += 1
    require(place < len(sequence), "it looks for what is not in the list. Test with `in` first")
    return place


def count(sequence: Item, wanted: Item) -> int:
    return sum(item == wanted for item in sequence)


def remove(items: list[Item], item: Item) -> None:
    items.pop(items.index(item))


def clear(items: list[Item]) -> None:
    shorten(items, 0)


def reverse(items: list[Item]) -> None:
    items[:] = items[::-1]


def sort(items: list[Item], *, key: Key = None, reverse: bool = False) -> None:
    items[:] = sorted(items, key=key, reverse=reverse)


_METHODS = (extend, pop, insert, index, count, remove, clear, reverse, sort)
METHODS = {"append": append, "copy": list} | {one.__name__: one for one in _METHODS}
