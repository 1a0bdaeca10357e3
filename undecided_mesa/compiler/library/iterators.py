"""Python's functions that give iterators, and some of `itertools` and `functools`."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator

from undecided_mesa.compiler.emitter import Emitter, Primitive, RefusalError, poll, refuse
from undecided_mesa.compiler.library.builtin import Key, each, unrolled
from undecided_mesa.compiler.registry import Item, stands_for
from undecided_mesa.compiler.scalars import constant_or_none
from undecided_mesa.compiler.sequences import at, has_fixed_length, is_sequence
from undecided_mesa.compiler.values import Value
from undecided_mesa.runtime.failures import require

_NOTHING = object()
_UNEVEN = "zip got sequences of several lengths"


@stands_for(iter)
def _iter(iterable: Iterable[Item]) -> Iterator[Item]:
    return (item for item in iterable)


@stands_for(enumerate)
def _enumerate(iterable: Iterable[Item], start: int = 0) -> Iterator[Item]:
    for item in iterable:
        yield start, item
        start += 1


_accesses_so_far = Primitive(lambda code: len(code.accesses))


@Primitive
def _check_independent(code: Emitter, first: Value, stop: Value) -> None:
    """Refuse if it could matter that some code ran at once, and not in turns with what follows."""
    early, later = code.accesses[first.held : stop.held], code.accesses[stop.held :]
    made = {what for how, what in early if how == "make"}
    changed = {what for how, what in later if how == "write"}
    for how, what in early:
        is_own = what in made or isinstance(what, tuple)  # a list, or an inner function's variable
        if (how == "write" and not is_own) or (how == "read" and what in changed - made):
            raise RefusalError(
                "a generator in zip draws, or reads what the loop changes. Make it zip's first "
                "argument, or put list(...) around it"
            )


@stands_for(zip)
def _zip(*iterables: Item, strict: bool = False) -> Iterator[Item]:
    """Only one generator can be inlined into a loop, so any others are listed beforehand."""
    if not has_fixed_length(iterables):  # as in zip(*pairs)
        for place in range(min((len(row) for row in iterables), default=0)):
            yield tuple(at(row, place) for row in iterables)
        return
    first, others, before = iterables[0], iterables[1:], _accesses_so_far()
    others = each(lambda one: one if is_sequence(one) else list(one), others)
    listed, place = _accesses_so_far(), 0
    for item in first:
        for other in unrolled(others):
            if place >= len(other):
                require(not strict, _UNEVEN)
                return
        yield (item, *each(at, others, place))
        _check_independent(before, listed)
        place += 1
    for other in unrolled(others):
        require(not strict or place >= len(other), _UNEVEN)


@stands_for(reversed)
def _reversed(sequence: Item) -> Iterator[Item]:
    return _backward(sequence, len(sequence))


def _backward(sequence: Item, place: int) -> Iterator[Item]:
    poll(place)
    while 0 < place <= len(sequence):
        place -= 1
        yield at(sequence, place)


@stands_for(map)
def _map(function: Callable[..., Item], *iterables: Item) -> Iterator[Item]:
    for items in zip(*iterables):  # noqa: B905
        yield function(*items)


@stands_for(filter)
def _filter(function: Key, iterable: Iterable[Item]) -> Iterator[Item]:
    for item in iterable:
        if item if function is None else function(item):
            yield item


@stands_for(itertools.combinations)
def _combinations(iterable: Iterable[Item], r: int) -> Iterator[Item]:
    if constant_or_none(r) is None:
        return _of_any_size(list(iterable), r)
    return _of_fixed_size(list(iterable), 0, r)


def _of_fixed_size(items: list[Item], first: int, size: int) -> Iterator[Item]:
    if size == 0:
        yield ()
        return
    for place in range(first, len(items)):
        for rest in _of_fixed_size(items, place + 1, size - 1):
            yield (at(items, place), *rest)


def _of_any_size(items: list[Item], size: int) -> Iterator[Item]:
    require(size >= 0, "it takes combinations of {} items", size)
    places, moving = list(range(size)), 0
    while moving >= 0 and size <= len(items):
        yield tuple(at(items, place) for place in places)
        moving = size - 1
        while moving >= 0 and places[moving] == len(items) - size + moving:
            moving -= 1
        for later in range(size - 1, moving - 1, -1) if moving >= 0 else range(0):
            places[later] = places[moving] + 1 + later - moving


@stands_for(itertools.permutations)
def _permutations(iterable: Iterable[Item], r: int | None = None) -> Iterator[Item]:
    if constant_or_none(r) != 2:
        refuse("permutations compiles only for pairs. Write nested loops")
    items = list(iterable)
    return ((a, b) for i, a in enumerate(items) for j, b in enumerate(items) if i != j)


@stands_for(itertools.product)
def _product(*iterables: Item, repeat: int = 1) -> Iterator[Item]:
    if constant_or_none(repeat) is None or not has_fixed_length(iterables):
        refuse("product compiles only with a fixed number of factors. Write nested loops")
    return _product_of(_repeated(each(list, iterables), repeat))


def _repeated(items: Item, times: int) -> Item:
    return items + _repeated(items, times - 1) if times else ()


def _product_of(pools: Item) -> Iterator[Item]:
    if not pools:
        yield ()
        return
    for item in pools[0]:
        for rest in _product_of(pools[1:]):
            yield (item, *rest)


@stands_for(itertools.chain)
def _chain(*iterables: Item) -> Iterator[Item]:
    return _from_iterable(unrolled(iterables))


@stands_for(itertools.chain.from_iterable)
def _from_iterable(iterables: Iterable[Item]) -> Iterator[Item]:
    return (item for iterable in iterables for item in iterable)


@stands_for(itertools.islice)
def _islice(iterable: Iterable[Item], stop: int) -> Iterator[Item]:
    require(stop >= 0, "it takes the first {} items", stop)
    if stop == 0:
        return
    for count, item in enumerate(iterable, 1):
        yield item
        if count == stop:
            return


@stands_for(itertools.pairwise)
def _pairwise(iterable: Iterable[Item]) -> Iterator[Item]:
    last = None
    for item in iterable:
        if last is not None:
            yield last[0], item
        last = (item,)


@stands_for(itertools.accumulate)
def _accumulate(iterable: Iterable[Item], func: Item = operator.add) -> Iterator[Item]:
    total = None
    for item in iterable:
        total = (item if total is None else func(total[0], item),)
        yield total[0]


@stands_for(functools.reduce)
def _reduce(function: Item, iterable: Iterable[Item], initial: Item = _NOTHING) -> Item:
    total = None if initial is _NOTHING else (initial,)
    for item in iterable:
        total = (item if total is None else function(total[0], item),)
    require(total is not None, "it reduces nothing. Give it a start")
    return total[0]  # type: ignore[index]


@stands_for(operator.itemgetter)
def _itemgetter(place: Item) -> Callable[[Item], Item]:
    return lambda items: items[place]


@stands_for(operator.attrgetter)
def _attrgetter(name: str) -> Callable[[Item], Item]:
    return lambda owner: getattr(owner, name)
