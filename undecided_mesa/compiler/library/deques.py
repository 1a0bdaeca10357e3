"""`collections.deque`."""

import collections
from collections.abc import Iterable

from undecided_mesa.compiler.library import list_methods
from undecided_mesa.compiler.lists import put, shorten
from undecided_mesa.compiler.registry import Item, StandIn, stands_for
from undecided_mesa.compiler.sequences import at, place_in
from undecided_mesa.runtime.failures import require


class Deque(StandIn):
    """Two lists, back to back. When one runs out, it takes half of the other."""

    python, noun = collections.deque, "a deque"

    _left: list[Item]  # in reverse
    _right: list[Item]
    maxlen: int | None

    def __len__(self) -> int:
        return len(self._left) + len(self._right)

    def _at(self, place: int) -> Item:
        beyond = place - len(self._left)
        return at(self._right, beyond) if beyond >= 0 else at(self._left, -1 - beyond)

    def __setitem__(self, index: int, item: Item) -> None:
        beyond = place_in(self, index) - len(self._left)
        if beyond >= 0:
            put(self._right, beyond, item)
        else:
            put(self._left, -1 - beyond, item)

    def append(self, item: Item) -> None:
        self._right.append(item)
        if self.maxlen is not None and len(self) > self.maxlen:
            self.popleft()

    def appendleft(self, item: Item) -> None:
        self._left.append(item)
        if self.maxlen is not None and len(self) > self.maxlen:
            self.pop()

    def clear(self) -> None:
        self._left.clear()
        self._right.clear()

    def copy(self) -> "Deque":
        return _deque(self, self.maxlen)  # type: ignore[arg-type]

    def extend(self, iterable: Iterable[Item]) -> None:
        for item in list(iterable):
            self.append(item)

    def pop(self) -> Item:
        return _popped(self._right, self._left)

    def popleft(self) -> Item:
        return _popped(self._left, self._right)

    def rotate(self, n: int = 1) -> None:
        for _ in range(n % len(self) if len(self) else 0):
            self._left.append(self.pop())

    count, index = list_methods.count, list_methods.index


def _popped(end: list[Item], other: list[Item]) -> Item:
    if not end:
        require(len(other) > 0, "it pops from an empty deque")
        moved = (len(other) + 1) // 2
        for place in range(moved - 1, -1, -1):
            end.append(at(other, place))
        for place in range(moved, len(other)):
            put(other, place - moved, at(other, place))
        shorten(other, len(other) - moved)
    return end.pop()


@stands_for(collections.deque)
def _deque(iterable: Iterable[Item] = (), maxlen: int | None = None) -> Deque:
    require(maxlen is None or maxlen >= 0, "a deque has a negative maxlen")
    made = Deque([], [], maxlen)
    for item in iterable:
        made.append(item)
    return made
