"""Dictionaries, `Counter` and `defaultdict`."""

import collections
from collections.abc import Callable, Iterable, Iterator

from undecided_mesa.compiler.emitter import refuse
from undecided_mesa.compiler.library.builtin import unrolled
from undecided_mesa.compiler.library.hashing import Keys
from undecided_mesa.compiler.lists import append_if, put
from undecided_mesa.compiler.registry import Item, StandIn, stands_for
from undecided_mesa.compiler.scalars import constant_or_none, either
from undecided_mesa.compiler.sequences import at, class_of
from undecided_mesa.runtime.failures import require

_NO_DEFAULT = object()
_MISSING = "it looks up a key that is not in the dictionary. Test with `in`, or call get"


class DictView(StandIn):
    """What `keys`, `values` and `items` give."""

    python, noun = collections.abc.MappingView, "a view of a dictionary"

    _dict: "Dict"
    _part: str

    def __len__(self) -> int:
        return len(self._dict)

    def __iter__(self) -> Iterator[Item]:
        keys, values = self._dict._keys, self._dict._values
        for place in self._dict._places():
            if self._part == "items":
                yield at(keys, place), at(values, place)
            else:
                yield at(keys, place) if self._part == "keys" else at(values, place)

    def __contains__(self, wanted: Item) -> bool:
        return wanted in self._dict if self._part == "keys" else any(one == wanted for one in self)


class Dict(Keys):
    python, noun = dict, "a dictionary"

    _values: Item

    def __getitem__(self, key: Item) -> Item:
        place = self._find(key)
        return at(self._values, place) if place >= 0 else self._missing(key)

    def _missing(self, key: Item) -> Item:
        require(False, _MISSING)

    def __setitem__(self, key: Item, value: Item) -> None:
        place = self._find(key)
        if place >= 0:
            put(self._values, place, value)
        else:
            self._append(key)
            self._values.append(value)

    def __delitem__(self, key: Item) -> None:
        self.pop(key)

    def clear(self) -> None:
        Keys.clear(self)
        self._values.clear()

    def copy(self) -> "Dict":
        return _dict(self)

    def get(self, key: Item, default: Item = None) -> Item:
        place = self._find(key)
        return at(self._values, place) if place >= 0 else default

    def items(self) -> DictView:
        return DictView(self, "items")

    def keys(self) -> DictView:
        return DictView(self, "keys")

    def values(self) -> DictView:
        return DictView(self, "values")

    def pop(self, key: Item, default: Item = _NO_DEFAULT) -> Item:
        place = self._find(key)
        if place < 0:
            require(default is not _NO_DEFAULT, _MISSING)
            return default
        self._keys.pop(place)  # The rest must keep their order, so all their places change.
        self._unlink()
        self._link_the_rest()
        return self._values.pop(place)

    def setdefault(self, key: Item, default: Item = None) -> Item:
        if key not in self:
            self[key] = default
        return self[key]

    def update(self, other: Item) -> None:
        for key, value in other.items() if class_of(other) is dict else unrolled(other):
            self[key] = value


class DefaultDict(Dict):
    _factory: Callable[[], Item]

    def _missing(self, key: Item) -> Item:
        self[key] = value = self._factory()
        return value

    def copy(self) -> Dict:
        return _defaultdict(self._factory, self)


class Counter(Dict):
    noun = "a Counter"

    def _missing(self, key: Item) -> int:
        return 0

    def __delitem__(self, key: Item) -> None:
        self.pop(key, 0)

    def _add(self, key: Item, count: Item, place: int) -> None:
        is_new, last = place < 0, len(self._keys)
        append_if(self._keys, key, is_new)  # with no branch to mispredict
        append_if(self._values, 0, is_new)
        place = either(is_new, last, place)
        put(self._values, place, at(self._values, place) + count)
        self._link_the_rest()

    def _add_all(self, other: Item, sign: int) -> None:
        if class_of(other) is dict:
            for key, count in other.items():
                self._add(key, sign * count, self._find(key))
        else:
            for key in other:
                self._add(key, sign, self._find(key))

    def __iadd__(self, other: Item) -> "Counter":
        if class_of(other) is not dict:
            refuse("it adds what is no Counter to one. Call update")
        self._add_all(other, 1)
        for key in [key for key, count in self.items() if not count > 0]:
            self.pop(key)
        return self

    def __add__(self, other: Item) -> "Counter":
        return _counter(self).__iadd__(other)

    def copy(self) -> Dict:
        return _counter(self)

    def elements(self) -> Iterator[Item]:
        return (key for key, count in self.items() for _ in range(count))

    def _commonest(self) -> tuple[Item, Item]:
        best, most, place = 0, at(self._values, 0), 1
        while place < len(self):  # four at a time, as in `_find`
            for ahead in range(4):
                one = either(place + ahead < len(self), place + ahead, 0)
                count = at(self._values, one)
                best, most = either(count > most, one, best), max(most, count)
            place += 4
        return at(self._keys, best), most

    def most_common(self, n: int | None = None) -> list[Item]:
        if n is not None and constant_or_none(n) == 1:
            return [self._commonest()] if self else []
        ranked = sorted(self.items(), key=lambda entry: entry[1], reverse=True)
        return ranked if n is None else ranked[: max(n, 0)]

    def subtract(self, other: Item) -> None:
        self._add_all(other, -1)

    def total(self) -> Item:
        return sum(self._values)

    def update(self, other: Item) -> None:
        self._add_all(other, 1)


@stands_for(dict)
def _dict(entries: Item = ()) -> Dict:
    made = Dict([], [], [], [])
    made.update(entries)
    return made


@stands_for(dict.fromkeys)
def _fromkeys(iterable: Iterable[Item], value: Item = None) -> Dict:
    return _dict((key, value) for key in iterable)


@stands_for(collections.Counter)
def _counter(iterable: Item = ()) -> Counter:
    made = Counter([], [], [], [])
    if class_of(iterable) is dict:
        made.update(iterable)
    else:
        for key, place in made._with_places(iterable):
            made._add(key, 1, place)
    return made


@stands_for(collections.defaultdict)
def _defaultdict(factory: Item = None, entries: Item = ()) -> DefaultDict:
    if factory is None:
        refuse("a defaultdict has no factory. Use a dict")
    made = DefaultDict([], [], [], [], factory)
    made.update(entries)
    return made
