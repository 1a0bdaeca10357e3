"""The sequences that a plain rule gets from its agents and its model."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NoReturn

import mesa

from undecided_mesa.agents import FixedList, UndecidedAgent
from undecided_mesa.runtime import writes
from undecided_mesa.runtime.failures import FailureError


class Everybody(FixedList):
    """`model.agents` within a rule: a sequence, which has the methods of Mesa's `AgentSet` too."""

    def __init__(self, agents: Iterable[UndecidedAgent], as_a_set: mesa.agent.AgentSet) -> None:
        super().__init__(agents)
        self._as_a_set = as_a_set

    def __getattr__(self, name: str) -> Any:
        return getattr(self._as_a_set, name)


class Others(Sequence[UndecidedAgent]):
    """An agent's neighbours where all meet. A list of them would cost more than most turns do."""

    def __init__(self, agents: list[UndecidedAgent], index: int) -> None:
        self._agents, self._index = agents, index

    def __len__(self) -> int:
        return len(self._agents) - 1

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return list(self)[place]
        place = range(len(self._agents) - 1)[place]
        return self._agents[place + (place >= self._index)]

    def __iter__(self) -> Iterator[UndecidedAgent]:
        agents = iter(self._agents)
        return chain(islice(agents, self._index), islice(agents, 1, None))

    def __contains__(self, other: object) -> bool:
        me = self._agents[self._index]
        return isinstance(other, UndecidedAgent) and other is not me and other.model is me.model

    def __add__(self, other: Any) -> list[Any]:
        return [*self, *other]

    def __radd__(self, other: Any) -> list[Any]:
        return [*other, *self]

    def __mul__(self, times: int) -> list[Any]:
        return list(self) * times

    def __eq__(self, other: object) -> bool:
        return list(self) == other

    def __repr__(self) -> str:
        return repr(list(self))

    def copy(self) -> list[UndecidedAgent]:
        return list(self)


class Vector(list):
    """A vector of state, whose length is fixed, and whose writes are checked within a rule."""

    __slots__ = ("_name", "_written", "owner")

    def __init__(
        self, values: Iterable[Any], owner: Any, name: str, written: Callable[..., Any]
    ) -> None:
        super().__init__(values)
        self.owner, self._name, self._written = owner, name, written

    def __setitem__(self, place: Any, value: Any) -> None:
        if type(place) is not slice:
            list.__setitem__(self, place, self._written(self.owner, self._name, self[place], value))
            return
        places, values = range(len(self))[place], list(value)
        writes.check_length(places, values)
        for one, item in zip(places, values, strict=True):
            self[one] = item

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        """With an array, this adds to each number. The sum is then assigned, and so checked."""
        return list(self) + other

    def _refuse(self, *values: object) -> NoReturn:
        raise FailureError("the length of a vector is fixed. Change a copy, made with list(...)")

    append = extend = insert = remove = pop = clear = __delitem__ = __imul__ = _refuse

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return list, (list(self),)
