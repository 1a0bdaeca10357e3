"""Sets. A loop takes their members in a fixed order, which is not Python's."""

from collections.abc import Callable, Iterable

from undecided_mesa.compiler.emitter import refuse
from undecided_mesa.compiler.library.builtin import unrolled
from undecided_mesa.compiler.library.hashing import Keys
from undecided_mesa.compiler.registry import Item, stands_for
from undecided_mesa.compiler.sequences import at, class_of, has_fixed_length
from undecided_mesa.runtime.failures import require


@stands_for(set)
def _set(iterable: Iterable[Item] = ()) -> "Set":
    members = Set([], [], [])
    members.update(iterable)
    return members


def _as_set(other: Item) -> Item:
    return other if class_of(other) is set else _set(other)


def _operator(method: Callable[[Item, Item], Item]) -> Callable[[Item, Item], Item]:
    """A method takes any iterable, but its operator only a set."""

    def apply(one: Item, other: Item) -> Item:
        if class_of(other) is not set:
            refuse("an operator joins a set with something else. Put set(...) around that")
        result = method(one, other)
        return one if result is None else result  # An operator in place gives the set itself.

    return apply


class Set(Keys):
    python, noun = set, "a set"

    def add(self, element: Item) -> None:
        if element not in self:
            self._append(element)

    def copy(self) -> "Set":
        return _set(self)

    def discard(self, element: Item) -> None:
        if (place := self._find(element)) >= 0:
            self._replace_by_the_last(place)

    def pop(self) -> Item:
        require(len(self) > 0, "it pops from an empty set")
        member = at(self._keys, len(self) - 1)
        self._replace_by_the_last(len(self) - 1)
        return member

    def remove(self, element: Item) -> None:
        require(element in self, "it removes what is not in the set. Call discard instead")
        self.discard(element)

    def update(self, *others: Iterable[Item]) -> None:
        for other in unrolled(others):
            for member in other:
                self.add(member)

    def difference(self, *others: Iterable[Item]) -> "Set":
        is_one = has_fixed_length(others) and len(others) == 1
        left_out = _as_set(others[0]) if is_one else _set().union(*others)
        return _set(member for member in self if member not in left_out)

    def difference_update(self, *others: Iterable[Item]) -> None:
        for member in _set().union(*others):
            self.discard(member)

    def intersection(self, *others: Iterable[Item]) -> "Set":
        common = self
        for other in unrolled(others):
            common = _set(member for member in other if member in common)
        return common if others else self.copy()

    def symmetric_difference(self, other: Iterable[Item]) -> "Set":
        others = _as_set(other)
        return self.difference(others).union(others.difference(self))

    def union(self, *others: Iterable[Item]) -> "Set":
        both = self.copy()
        both.update(*others)
        return both

    def isdisjoint(self, other: Iterable[Item]) -> bool:
        return not any(member in self for member in other)

    def issubset(self, other: Iterable[Item]) -> bool:
        others = _as_set(other)
        return all(member in others for member in self)

    def issuperset(self, other: Iterable[Item]) -> bool:
        return all(member in self for member in other)

    def _symmetric_update(self, other: Item) -> None:
        shared = self & other
        self.update(other)
        self.difference_update(shared)

    __or__, __ior__ = _operator(union), _operator(update)
    __sub__, __isub__ = _operator(difference), _operator(difference_update)
    __xor__, __ixor__ = _operator(symmetric_difference), _operator(_symmetric_update)
    __and__ = _operator(intersection)
    __iand__ = _operator(lambda self, other: self.difference_update(self - other))
    __le__ = _operator(issubset)
    __lt__ = _operator(lambda self, other: len(self) < len(other) and self <= other)
    __eq__ = _operator(lambda self, other: len(self) == len(other) and self <= other)
