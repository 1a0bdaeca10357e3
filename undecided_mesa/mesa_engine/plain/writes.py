"""What a plain rule's assignments to its agents and its model do, as `runtime/writes.py` says."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from undecided_mesa.agents import UndecidedAgent
from undecided_mesa.core.opinions import lower_end, taken_as_written
from undecided_mesa.definition.arguments import Arguments
from undecided_mesa.definition.snapshot import names_in
from undecided_mesa.definition.state import kept
from undecided_mesa.mesa_engine.plain.draws import TurnRandom
from undecided_mesa.mesa_engine.plain.objects import code_of
from undecided_mesa.mesa_engine.plain.sequences import Vector
from undecided_mesa.runtime import writes
from undecided_mesa.runtime.failures import FailureError, require
from undecided_mesa.runtime.memory import EACH_STEP, LARGEST_WHOLE, SETUP, TURNS
from undecided_mesa.runtime.writes import no_attribute, only_read

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run

_SIDES = {"positive": 1, "negative": -1, "undecided": 0}
_READ_ONLY = ("opinion", "index", "neighbours", "neighbors", "weights", "random", "rng", "model")
# For each type of variable, the types of value that only need converting.
_TAKES = {
    float: (float, int, np.float64, np.int64),
    int: (int, np.int64),
    bool: (bool, np.bool_),
}


class Writes:
    """It has the attributes that `runtime/writes.py` reads from its `run`.

    Attributes:
        kinds: The type of each of an agent's single numbers.
        vectors: The type of the numbers in each vector.
        as_written: The values that a write may now store unchecked: for each variable, their
            types, its own, and what `taken_as_written` gives. It is empty if writes have more to
            do than that.
    """

    def __init__(self, run: "Run") -> None:
        self.run, self.model, self.rule = run, run.model, run.settings.rule
        self.kinds: dict[str, type] = dict.fromkeys(
            ("conviction", "threshold", "sensitivity"), float
        )
        self.vectors: dict[str, type] = {}
        self._objects: set[str] = set()
        self._named: dict[str, tuple[str, ...]] = {}  # the state that holds one of some names
        self.random = TurnRandom()
        self.is_acting = self.in_turn = self.in_rule = self.is_synchronous = False
        self.as_written: dict[str, tuple[Any, ...]] = {}
        self.running, self.opinion = True, self.rule.opinion
        self._me: UndecidedAgent | None = None
        # Under `synchronous`, this is what `me` had of whatever it has written.
        self._before_turn: dict[str, Any] = {}
        self._counts: dict[int, int] | None = None  # by opinion
        functions = filter(None, (self.rule.function, *self.rule.hooks.values()))
        self._names = set().union(*map(names_in, functions))
        self.reads_sensitivity = "sensitivity" in self._names

    def _take_state(self, arguments: Arguments) -> None:
        self._objects.update(arguments.objects)
        self.vectors |= {name: arguments.type_of(name) for name in arguments.vectors}
        self._named |= {name: one.names for name, one in arguments.state.items() if one.names}
        numbers = {*arguments.traits} - {*arguments.vectors, *self._named, "start", "degree"}
        self.kinds |= {name: arguments.type_of(name) for name in numbers - self.kinds.keys()}
        for name in {*arguments.state} & {*arguments.vectors}:
            for agent in self.run.agents:
                if name in (state := agent.__dict__):
                    state[name] = self.as_vector(agent, name, state[name])

    @contextmanager
    def _acting(self, task: int, is_turn: bool) -> Iterator[None]:
        attributes, given = vars(self.model), self.run.settings.current
        self.max_conviction, self.signed = self.model.max_conviction, given.signed
        self.scale, self.middle, self.low = self.run.encounters.operands.scale
        self.step, self.zealots = self.model.steps, self.run.zealots.known
        self.in_turn, self.in_rule = is_turn, task == TURNS
        self.in_setup, self.in_each_step = task == SETUP, task == EACH_STEP
        self.is_synchronous = is_turn and given.scheduler == "synchronous"
        self._counts, self._me = None, None
        if not (self.in_each_step and self.step == 0):  # where any change is an error
            self.as_written.update(self._taken_as_written())
        own_random = attributes["random"]
        for name in self.vectors.keys() & attributes.keys():
            attributes[name] = self.as_vector(self.model, name, attributes[name])
        attributes["random"], attributes["_acting"], self.is_acting = self.random, self, True
        try:
            yield
        finally:
            attributes["random"], attributes["_acting"], self.is_acting = own_random, None, False
            self.as_written.clear()

    def _taken_as_written(self) -> Iterator[tuple[str, Any]]:
        high = self.max_conviction
        low = lower_end(self.middle, self.low, high)
        yield "conviction", (_TAKES[float], float, *taken_as_written(self.scale, low, high))
        for name in self.kinds.keys() & self.rule.arguments.state.keys():
            kind = self.kinds[name]
            yield name, (_TAKES[kind], kind, -LARGEST_WHOLE, LARGEST_WHOLE, ())

    def _no_attribute(self, owner: object, name: str) -> str:
        names = [one for one in dir(owner) if not one.startswith("_")]
        return no_attribute(owner is self.model, name, names)

    def share(self, camp: str) -> float:
        if self._counts is None:
            opinions = [agent.opinion for agent in self.run.agents]
            self._counts = {side: opinions.count(side) for side in _SIDES.values()}
            if not self.in_turn:  # A hook sees each change at once, so `write` has to count.
                self.as_written.clear()
        return self._counts[_SIDES[camp]] / len(self.run.agents)

    def as_vector(self, owner: Any, name: str, values: Any) -> Any:
        """Give a list whose writes are checked. What is no sequence gets its error elsewhere."""
        is_ready = type(values) is Vector and values.owner is owner
        if is_ready or not isinstance(values, list | tuple | np.ndarray):
            return values
        return Vector(values, owner, name, self._in_vector)

    def _in_vector(self, owner: Any, name: str, before: Any, value: Any) -> Any:
        """Give what a place of a vector holds after a write."""
        if not self.is_acting:
            return value
        kind = self.vectors[name]
        if owner is self.model:
            return kind(writes.stored_in_model(name, kind, value))
        self.before_write(owner, name)
        is_as_written = self.as_written and type(value) in _TAKES[kind] and owner.sensitivity == 1
        if is_as_written and -LARGEST_WHOLE <= value <= LARGEST_WHOLE:
            return kind(value)
        return self.stored(owner, name, kind, before, value)

    def stored(self, agent: UndecidedAgent, name: str, kind: type, before: Any, value: Any) -> Any:
        number, sensitivity = agent._number, agent.sensitivity
        return kind(
            writes.stored(self, self.random, name, kind, before, value, number, sensitivity)
        )

    def _may_change_object(self, agent: UndecidedAgent, name: str, value: Any) -> bool:
        """Do for an opinion that is no number what `writes.stored` does for the others."""
        if self.in_rule:
            return writes.may_change_opinion(self, agent.sensitivity)
        if writes.holds_a_zealot(self, agent._number):
            return False
        writes.check_start_is_kept(self, code_of(value) != code_of(getattr(agent, name)))
        return True

    def before_write(self, agent: UndecidedAgent, name: str) -> None:
        """Under `synchronous`, keep what the others are to see until the step ends."""
        if self.is_synchronous and name in (state := agent.__dict__):
            if agent is not self._me:
                raise FailureError(writes.NOT_ONLY_ME)
            if name not in self._before_turn:
                before = state[name] if name in self.kinds else kept(state[name])
                is_vector = name in self.vectors
                self._before_turn[name] = (
                    self.as_vector(agent, name, before) if is_vector else before
                )

    def _set_vector(self, owner: Any, name: str, given: Any) -> None:
        before, values = vars(owner)[name], list(given)
        writes.check_length(before, values)
        after = [self._in_vector(owner, name, *pair) for pair in zip(before, values, strict=True)]
        vars(owner)[name] = Vector(after, owner, name, self._in_vector)

    def write(self, agent: UndecidedAgent, name: str, value: Any) -> None:
        """Do what a rule's assignment to an agent does."""
        if name in self.vectors:
            self._set_vector(agent, name, value)
            return
        is_of_the_network = name in ("layers", "groups") and name not in vars(agent)
        if name in _READ_ONLY or is_of_the_network:
            raise FailureError(only_read(False, name))
        if not hasattr(agent, name):
            raise FailureError(self._no_attribute(agent, name))
        if name in self._named:
            require(value in self._named[name], writes.NO_SUCH_KIND)
        self.before_write(agent, name)
        if kind := self.kinds.get(name):
            value = self.stored(agent, name, kind, getattr(agent, name), value)
        elif name == self.opinion and not self._may_change_object(agent, name, value):
            return
        counts = None if self.in_turn else self._counts
        if counts:
            counts[agent.opinion] -= 1
        agent._own_class.__setattr__(agent, name, value)
        if counts:
            counts[agent.opinion] += 1

    def write_to_model(self, name: str, value: Any) -> bool:
        """Do what a rule's assignment to the model does. Give False to leave it to the model."""
        arguments, model = self.rule.arguments, self.model
        if name == "running":
            self.running = bool(value)
        elif name in arguments.model_state:
            kind = arguments.type_of(name)
            vars(model)[name] = kind(writes.stored_in_model(name, kind, value))
        elif name in self.vectors and name in arguments.model_objects:
            self._set_vector(model, name, value)
        elif name == "convictions":
            writes.check_length(self.run.agents, value)
            for agent, conviction in zip(self.run.agents, value, strict=True):
                agent.conviction = conviction
        elif name in model._watched or name == "steps":
            raise FailureError(only_read(True, name))
        elif not hasattr(model, name):
            raise FailureError(self._no_attribute(model, name))
        else:
            return False
        return True
