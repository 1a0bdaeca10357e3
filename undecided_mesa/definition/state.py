"""The state that a rule declares, for each agent and for the model."""

import copy
import numbers
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from undecided_mesa.core.errors import InputError, shown, suggestion
from undecided_mesa.core.validators import Number

ANY_NUMBER = Number(-1e12, 1e12)
MAX_ARGUMENTS = 64  # and as many names in `state`, and in `model_state`
VECTOR_LENGTH = Number(1, 10_000, whole=True)
KIND = "kind"  # the state that a rule made by `kinds` adds
_CHANGES_IN_PLACE = (list, dict, set, deque, np.ndarray)


@dataclass(frozen=True)
class StateVariable:
    """What is held under one name: a number, with a `length` a vector, or else any object.

    With `names`, rules and Mesa agents have one of those, and arrays have its place among them.
    """

    value: Any  # gives the type and the default start
    length: int | str | None = None
    names: tuple[str, ...] = ()
    limits: Any = None  # of its start, where they are narrower than its type's

    def named(self, numbers: list[Any]) -> list[Any]:
        """Give what agents hold, for these numbers in an array."""
        return [self.names[number] for number in numbers] if self.names else numbers

    def numbered(self, held: list[Any]) -> list[Any]:
        """Undo `named`."""
        if not self.names:
            return held
        for one in held:
            if one not in self.names:
                raise InputError(f"An agent's kind is {shown(one)}. {suggestion(one, self.names)}")
        return [*map(self.names.index, held)]

    @property
    def is_object(self) -> bool:
        return not isinstance(self.value, int | float)


def vector(length: int | str, value: bool | int | float = 0.0) -> StateVariable:
    """Declare state that is several numbers, such as tastes or a memory.

    Args:
        length: How many numbers, or the name of the parameter that says so, which may be
            `n_agents`.
        value: The start of each, which also gives their type: float, int or bool.

    Returns:
        A value for the `state` or the `model_state` of a rule.

    Example:
        @agent_rule(state={"memory": vector(5, 0.0)})
        def remember(me):
            me.memory = me.memory[1:] + [me.conviction]
    """
    length = length if isinstance(length, str) else VECTOR_LENGTH.check("length", length)
    return StateVariable(_plain_number("vector", "value", value), length)


def kept(value: Any) -> Any:
    """Give a value that a later change in place leaves alone. An agent is not copied."""
    return copy.copy(value) if isinstance(value, _CHANGES_IN_PLACE) else value


def _plain_number(keyword: str, name: str, value: Any) -> bool | int | float:
    value = value.item() if isinstance(value, np.generic) else value
    if not (isinstance(value, numbers.Real) and abs(float(value)) <= ANY_NUMBER.high):
        raise InputError(
            f"`{keyword}` has {shown(value)} for {name!r}, but needs a start such as 0.0, 0 or "
            f"False, of size at most {ANY_NUMBER.high:g}."
        )
    if isinstance(value, int):
        return value if isinstance(value, bool) else int(value)
    return float(value)


def _by_name(keyword: str, given: Any) -> Mapping[str, Any]:
    given = {} if given is None else given
    if not (isinstance(given, Mapping) and all(str(name).isidentifier() for name in given)):
        raise InputError(
            f"`{keyword}` is {shown(given)}, but must give a start for each name, such as "
            "{'age': 0}. A name must suit a Python attribute."
        )
    if len(given) > MAX_ARGUMENTS:
        raise InputError(f"`{keyword}` has {len(given)} names. The most is {MAX_ARGUMENTS}.")
    return given


def checked_state(keyword: str, given: Any) -> dict[str, StateVariable]:
    return {name: _variable(keyword, name, one) for name, one in _by_name(keyword, given).items()}


def _variable(keyword: str, name: str, start: Any) -> StateVariable:
    if isinstance(start, StateVariable):
        return start
    if isinstance(start, numbers.Real | np.bool_):
        return StateVariable(_plain_number(keyword, name, start))
    try:
        return StateVariable(copy.deepcopy(start))
    except Exception as error:  # Anything may come from an object's own code.
        raise InputError(
            f"`{keyword}` has {shown(start)} for {name!r}, which cannot be copied for each run "
            f"({error}). Declare it as None, and make it in the rule's setup."
        ) from None
