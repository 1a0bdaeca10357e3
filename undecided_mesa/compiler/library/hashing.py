"""Keys that can be looked up, in the order in which they came, for sets and dictionaries."""

import struct
from collections.abc import Iterator, Sequence

from undecided_mesa.compiler.emitter import refuse
from undecided_mesa.compiler.library.builtin import unrolled
from undecided_mesa.compiler.lists import put, shorten
from undecided_mesa.compiler.registry import Item, StandIn, stands_for
from undecided_mesa.compiler.scalars import bits_of, either, kind_of, number_of
from undecided_mesa.compiler.sequences import at, class_of, has_fixed_length
from undecided_mesa.definition.arguments import text_code
from undecided_mesa.runtime.failures import require

ON_MACHINE_WORDS = True

_FEW = 12  # keys, which are quicker to search than to hash
_NOWHERE = -1


def _bits_of_key(key: Item) -> int:
    """Give the same bits for equal keys. This is for Python, and the next is for compiled code."""
    if isinstance(key, tuple):
        return _bits_of_tuple(key)
    number = text_code(key) if isinstance(key, str) else float(key)
    return struct.unpack("Q", struct.pack("d", number + 0.0))[0]


@stands_for(_bits_of_key)
def _compiled_bits_of_key(key: Item) -> int:
    if key is None:
        return 1
    if class_of(key) is None:
        return bits_of(number_of(key) + 0.0)
    return _bits_of_tuple(tuple(key))


def _bits_of_tuple(key: Item) -> int:
    bits = 0
    for item in key:
        bits = _mixed(bits ^ _bits_of_key(item))
    return bits


def _mixed(bits: int) -> int:
    return (bits ^ bits >> 32) * 0x9E3779B97F4A7C15 & 0xFFFFFFFFFFFFFFFF


def _bucket(key: Item, count: int) -> int:
    return _mixed(_mixed(_bits_of_key(key))) >> 32 & count - 1


def buckets_of(keys: Sequence[object]) -> tuple[list[int], list[int]]:
    """Give the fields `_heads` and `_links` for the keys of a global set or dictionary."""
    heads, links = [_NOWHERE] * (2 << len(keys).bit_length()), []
    for place, key in enumerate(keys):
        bucket = _bucket(key, len(heads))
        links.append(heads[bucket])
        heads[bucket] = place
    return heads, links


class Keys(StandIn):
    """Beyond a few keys, `_heads` has each bucket's first key, and `_links` each key's next."""

    _keys: Item
    _heads: Item
    _links: Item

    def __len__(self) -> int:
        return len(self._keys)

    def __contains__(self, key: Item) -> bool:
        return self._find(key) != _NOWHERE

    def __iter__(self) -> Iterator[Item]:
        for place in self._places():
            yield at(self._keys, place)

    def clear(self) -> None:
        self._keys.clear()
        self._unlink()

    def _places(self) -> Iterator[int]:
        count = len(self._keys)
        for place in range(count):
            yield place
            require(
                len(self._keys) == count, "a set or a dictionary changes size during a loop over it"
            )

    def _find(self, key: Item) -> int:
        keys = self._keys
        if not (key is None or kind_of(key) or has_fixed_length(key) or class_of(key) is tuple):
            refuse(
                "only numbers, agents, texts and tuples compile as keys. Put tuple(...) around it"
            )
        if has_fixed_length(keys):  # For a fixed key, this is settled as the rule compiles.
            return next((place for place, one in enumerate(unrolled(keys)) if one == key), _NOWHERE)
        if len(keys) <= _FEW:
            found, first = _NOWHERE, 0
            while first < len(keys):  # four at a time, so that its end is seldom mispredicted
                found = _try(keys, key, first + 1, _try(keys, key, first, found))
                found = _try(keys, key, first + 3, _try(keys, key, first + 2, found))
                first += 4
            return found
        place = at(self._heads, _bucket(key, len(self._heads)))
        while place != _NOWHERE and at(keys, place) != key:
            place = at(self._links, place)
        return place

    def _with_places(self, keys: Item) -> Iterator[tuple[Item, int]]:
        """Yield each key with its place, to a caller who starts empty and appends each new one.

        Most keys are opinions or options. One word holds the places of those from -1 to 14, in
        four bits each, which spares the search.
        """
        places = 0
        for key in keys:
            count = len(self._keys)
            if kind_of(key) == "int" and (-1 <= key < 15) & (count < 15):
                shift = 4 * (int(key) + 1)
                place = (places >> shift & 15) - 1
                places |= either(place == _NOWHERE, count + 1, 0) << shift
            else:
                place = self._find(key)
            yield key, place

    def _append(self, key: Item) -> None:
        """Add a key that is not there yet."""
        self._keys.append(key)
        self._link_the_rest()

    def _link_the_rest(self) -> None:
        keys, heads, links = self._keys, self._heads, self._links
        if len(keys) <= _FEW:
            return
        if len(keys) > len(heads):
            count = 64
            while count < 4 * len(keys):
                count *= 2
            self._unlink()
            while len(heads) < count:
                heads.append(_NOWHERE)
        while len(links) < len(keys):
            bucket = _bucket(at(keys, len(links)), len(heads))
            links.append(at(heads, bucket))
            put(heads, bucket, len(links) - 1)

    def _unlink(self) -> None:
        shorten(self._heads, 0)
        shorten(self._links, 0)

    def _relink(self, place: int, new: int) -> None:
        """Have whatever leads to the key at a place lead to another."""
        bucket = _bucket(at(self._keys, place), len(self._heads))
        before = at(self._heads, bucket)
        if before == place:
            put(self._heads, bucket, new)
            return
        while at(self._links, before) != place:
            before = at(self._links, before)
        put(self._links, before, new)

    def _replace_by_the_last(self, place: int) -> None:
        last = len(self._keys) - 1
        if last <= _FEW:
            self._unlink()
        else:
            self._relink(place, at(self._links, place))
            if place != last:
                self._relink(last, place)
                put(self._links, place, at(self._links, last))
            shorten(self._links, last)
        put(self._keys, place, at(self._keys, last))
        shorten(self._keys, last)


def _try(keys: Item, key: Item, place: int, found: int) -> int:
    """Give the place if the key is there, and else `found`. Past the end, try the last."""
    place = either(place < len(keys), place, len(keys) - 1)
    return either(at(keys, place) == key, place, found)
