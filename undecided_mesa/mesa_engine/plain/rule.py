"""A rule's turns and hooks in plain Python. `compiler/turns.py` is its compiled counterpart."""

import inspect
from bdb import BdbQuit
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from types import FunctionType
from typing import TYPE_CHECKING, Any

from undecided_mesa.agents import FixedList, UndecidedAgent
from undecided_mesa.core.outcomes import OF_CONVICTIONS
from undecided_mesa.core.poisson import MAX_TURNS
from undecided_mesa.definition import generators
from undecided_mesa.definition.arguments import Arguments
from undecided_mesa.definition.copies import copied
from undecided_mesa.definition.inspection import functions_of, take_snapshot
from undecided_mesa.definition.rule import Rule
from undecided_mesa.mesa_engine.plain.agents import subclass_for
from undecided_mesa.mesa_engine.plain.code import Code
from undecided_mesa.mesa_engine.plain.draws import stream_of
from undecided_mesa.mesa_engine.plain.sequences import Everybody
from undecided_mesa.mesa_engine.plain.ties import Ties
from undecided_mesa.mesa_engine.plain.writes import Writes
from undecided_mesa.runtime import writes
from undecided_mesa.runtime.draws import PURPOSES
from undecided_mesa.runtime.failures import FailureError, cause_of, failed, first_line, require
from undecided_mesa.runtime.memory import HOOK_OF, TURNS
from undecided_mesa.runtime.writes import RETURNS_A_VALUE

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run


class PlainRule(Writes):
    def __init__(self, run: "Run") -> None:
        super().__init__(run)
        self._classes: dict[type, type] = {}
        self._called_by_hand: dict[Rule, list[Any]] = {}  # each with its generators
        self.agents = Everybody(run.agents, self.model.agents)
        self.ties = Ties(run)
        self._by_hand = (0, 0)  # a step, and the number of calls by hand in it
        self.reaches_the_graph = not self._names.isdisjoint(("graph", "grid"))

    @property
    def code(self) -> Code:
        assert self.run.code
        return self.run.code

    def _declare(self, arguments: Arguments) -> None:
        """Have the agents check their writes to a rule's state."""
        if not self._classes:
            for agent in self.run.agents:
                base = type(agent)
                if base not in self._classes:
                    self._classes[base] = subclass_for(self, base)
                agent.__dict__.setdefault("index", agent._number)  # which is quicker to read
                agent.__class__ = self._classes[base]
        self._take_state(arguments)

    def seeded(
        self, purpose: int, position: int = 0, others: Sequence[Any] | None = None
    ) -> AbstractContextManager:
        """Seed what a library draws from, by the run's seed and the step."""
        seed = stream_of(stream_of(self.run.seed, purpose, self.model.steps), purpose, position)
        return generators.seeded(self.code.generators if others is None else others, seed)

    def _with_parameters(self, function: FunctionType) -> Callable[[Any], object]:
        """Make the parameters a copy's defaults, since Python is slow to pass them by name."""
        parameters = inspect.signature(function, follow_wrapped=False).parameters
        given, code = self._parameters({*parameters}), function.__code__
        if code.co_flags & inspect.CO_VARKEYWORDS:  # a decorator's, which states another signature
            return partial(function, **given)
        values = {name: one.default for name, one in parameters.items()} | given
        by_place = tuple(values[name] for name in code.co_varnames[1 : code.co_argcount])
        ready = FunctionType(code, function.__globals__, None, by_place, function.__closure__)
        ready.__kwdefaults__ = values
        return ready

    def _parameters(self, names: set[str]) -> dict[str, Any]:
        taken = names.intersection(self.rule.arguments.numbers)
        return {name: self.rule.as_argument(name, getattr(self.model, name)) for name in taken}

    def do(self, task: int, actors: Sequence[int], cancelled: memoryview) -> None:
        """Take the turns, or call a hook. Afterwards, `running` says whether the run may go on."""
        function = self.code.functions.get(HOOK_OF.get(task, "rule"))
        if function is None:
            return
        if not self._classes:
            self._declare(self.rule.arguments)
        if self.ties.is_stale:
            self.ties = Ties(self.run, self.run.ties.adjacency)
        call, is_turn = (
            self._with_parameters(function),
            task == TURNS and not self.rule.is_model_rule,
        )
        stream = stream_of(self.run.seed, PURPOSES[task], self.model.steps)
        with self._acting(task, is_turn), self.seeded(PURPOSES[task]):
            try:
                if is_turn:
                    self._take_turns(call, stream, actors, cancelled)
                else:
                    self.random.begin(stream)
                    require(call(self.model) is None, RETURNS_A_VALUE)
            except Exception as error:
                during = f"the turn of agent {self._me._number}" if self._me else "a hook"
                raise self.failure(error, function, during) from error

    def _take_turns(
        self,
        turn: Callable[[Any], object],
        stream: int,
        actors: Sequence[int],
        cancelled: memoryview,
    ) -> None:
        agents, is_synchronous, later = self.run.agents, self.is_synchronous, []
        if not self._names.isdisjoint(OF_CONVICTIONS.camps):  # Turns see them as they are now.
            self.share("positive")
        objects = self._objects.intersection(self.rule.arguments.state) if is_synchronous else ()
        for place in self.random.turns(stream, len(actors)):
            self._me = me = agents[place if is_synchronous else actors[place]]
            for name in objects:
                self.before_write(me, name)
            if turn(me) is not None:
                raise FailureError(RETURNS_A_VALUE)
            if self._before_turn:  # The others are not to see what it wrote until the step ends.
                state = me.__dict__
                for name, before in self._before_turn.items():
                    later.append((state, name, state[name]))
                    state[name] = before
                self._before_turn.clear()
            if cancelled[0]:
                raise KeyboardInterrupt
        for state, name, value in later:
            state[name] = value

    def by_hand(
        self, rule: Rule, first: Any, values: tuple[Any, ...], named: Mapping[str, Any]
    ) -> Any:
        """Call a rule on an agent or on the model, as the next turn or step of a run would."""
        function = rule.rule_function
        if self.is_acting:  # One rule calls another.
            return function(first, *values, **named)
        is_own = (
            self.rule.function
            and getattr(function, "__code__", None) is self.rule.function.__code__
        )
        if rule not in self._called_by_hand:
            self._declare((self.rule if is_own else take_snapshot(rule)).arguments)
            self._called_by_hand[rule] = [*copied(functions_of(rule)).generators]
        unfilled = [*inspect.signature(function).parameters][1 + len(values) :]
        named = {**self._parameters({*unfilled} if is_own else set()), **named}

        steps, is_in_a_step = self.model.steps, self.model._is_counted
        count = self._by_hand[1] if self._by_hand[0] == steps else 0
        self._by_hand = steps, count + 1
        # Within a step, the first places of its stream are those of the step's own turns.
        step, place = (steps, 2 * MAX_TURNS + count) if is_in_a_step else (steps + 1, count)
        self.random.begin(stream_of(self.run.seed, PURPOSES[TURNS], step), place)
        self.ties, self.running = Ties(self.run), True
        is_turn = first is not self.model
        with (
            self._acting(TURNS, is_turn),
            self.seeded(PURPOSES[TURNS], 1 + count, self._called_by_hand[rule]),
        ):
            self._me = first if is_turn else None
            try:
                result = function(first, *values, **named)
            finally:
                self._before_turn.clear()
        self.ties = Ties(self.run)
        if not self.running:
            self.model.running = False
        return result

    def failure(self, error: Exception, function: FunctionType, during: str) -> BaseException:
        if isinstance(error, BdbQuit):
            return error
        place, reason = cause_of(error, first_line(function))
        if isinstance(error, AttributeError) and error.name:
            owner = error.obj
            if owner is self.model or isinstance(owner, UndecidedAgent):
                reason = self._no_attribute(owner, error.name)
        return failed(self.rule, place, reason, during, self.run.seed, self.model.steps)

    def weights_of(self, agent: UndecidedAgent) -> Sequence[float]:
        neighbours, weights = self.ties[agent._number]
        return FixedList([1.0] * len(neighbours)) if weights is None else weights

    def rewire(
        self, agent: UndecidedAgent, other: Any, weight: float | None, block: int = 0
    ) -> None:
        if self.is_acting:
            require(isinstance(other, UndecidedAgent), "tie and untie take an agent")
            require(not self.is_synchronous, writes.REWIRES_AT_ONCE)
            require(
                self.rule.is_agent_rule or not self.run.settings.current.weighted,
                writes.REWIRES_WEIGHTED,
            )
            require(self.run.ties.network, writes.NO_NETWORK)
            if weight is not None:
                writes.check_tie(self, other is not agent, weight)
            elif other is agent:
                return
            if self.in_each_step and not self.step:
                layer = [agent, *agent.layers.values()][block] if block else agent
                now = dict(zip(layer.neighbours, layer.weights, strict=True)).get(other)
                writes.check_start_is_kept(self, now != weight)
        weight = weight if weight is None else float(weight)
        self.run.ties.rewire(agent, other, weight, block)
        self.ties.follow(agent, other, weight)
