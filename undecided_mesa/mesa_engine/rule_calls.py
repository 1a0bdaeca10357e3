"""A rule as Mesa agents call it: the same machine code that the compiled engine runs.

Under an agent rule or a rule's hooks, the agents, the graph and the model hold the truth. It is
copied into a `World` before each call, so that any edit counts, and what the rule may have changed
is copied back.
"""

import struct
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from functools import cached_property
from itertools import chain, repeat
from operator import attrgetter, contains
from typing import Any

import mesa
import numpy as np

from undecided_mesa.agents import UndecidedAgent
from undecided_mesa.compiler.encounter import Variant, scalar_encounter
from undecided_mesa.compiler.world import NO_ACTORS, World, layout_of
from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.population import SENSITIVITY, Floats, Population
from undecided_mesa.core.scales import SPINS, Shape
from undecided_mesa.core.streams import TURNS, coin_purpose
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.mesa_engine.plain.encounters import PlainEncounter
from undecided_mesa.mesa_engine.plain.sequences import Vector
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.rows import rows_of
from undecided_mesa.runtime import memory
from undecided_mesa.runtime.encounter import Pair, Some
from undecided_mesa.runtime.memory import LARGEST_WHOLE
from undecided_mesa.runtime.operands import COIN_OF_CHANGES, Operands

Encounter = Callable[[Some, Some, float, int], Pair]

_WORDS = {float: "a number", int: "a whole number", bool: "True or False"}


class Encounters:
    """An encounter is `apply(own(actor), own(partner), coin, rest)`."""

    def __init__(self, rule: RuleSnapshot, one_way: bool, scale: Shape) -> None:
        arguments = rule.arguments
        self._tosses = scale.kind == SPINS and not rule.is_agent_rule
        coins = ["coin", *arguments.coins, *([COIN_OF_CHANGES] if self._tosses else [])]
        # Agents hold their traits, so that users can read and change them there.
        operands = Operands.of(arguments, {"sensitivity", *arguments.traits}, coins, one_way, scale)
        self.rule, self.operands = rule, operands
        self.traits = (*operands.variables[2:], *operands.traits)
        self.coin_purposes = np.array([coin_purpose(name) for name in operands.coins], np.int64)
        self.own = attrgetter(*operands.variables, *operands.traits)
        self.apply: Encounter = self.out_of_turn
        self.spare_coins = np.random.default_rng(0)
        self.coin_is_given = False
        self.run: Any = None  # whose encounters they are
        self._plain: PlainEncounter | None = None
        self.others = np.zeros(len(operands.coins) + len(operands.numbers))
        self.rest = (
            self.others.ctypes.data
        )  # the address of the coins but the first, the numbers and the step

    @cached_property
    def as_scheduled(self) -> Encounter:
        if self.rule.is_agent_rule:
            return self._refuse
        if not self.run.code:
            return scalar_encounter(Variant(self.rule, self.operands))
        self._plain = PlainEncounter(self.run.plain, self)
        self._plain.take_parameters(self.run.model, int(self.others[-1]))
        return self._plain.hold

    def _refuse(self, actor: Some, partner: Some, coin: float, rest: int) -> Pair:
        raise InputError(
            f"`meet` is for pair rules, and {self.rule} is an agent rule. To give one agent a "
            "turn, call the rule on it."
        )

    def take_parameters(self, model: object, step: int) -> None:
        names = self.operands.numbers
        values = (0.0 if name == "threshold" else getattr(model, name) for name in names)
        numbers = map(self.rule.arguments.as_number, values)
        self.others[len(self.operands.coins) - 1 :] = [*numbers, step]
        if self._plain:
            self._plain.take_parameters(model, step)

    def take_coins(self, others: list[float]) -> None:
        self.others[: len(others)] = others

    def out_of_turn(self, actor: Some, partner: Some, coin: float, rest: int) -> Pair:
        """An encounter that the user's own code holds has no coins in the schedule."""
        self.run.fix_starts()
        fresh, *others = self.spare_coins.random(len(self.operands.coins) - self._tosses).tolist()
        if self._tosses:  # It is drawn only where it matters, as the rule's own coins follow it.
            matters = any(0 < one[SENSITIVITY] < 1 for one in (actor, partner))
            others.append(self.spare_coins.random() if matters else 0.0)
        self.take_coins(others)
        draws = self.run.code and self.rule.draws
        with self.run.plain.seeded(TURNS, int(fresh * 2**53)) if draws else nullcontext():
            return self.as_scheduled(actor, partner, coin if self.coin_is_given else fresh, rest)

    def arguments_among(self, values: Some) -> dict[str, float]:
        """Pick out what the rule got, to show in a message."""
        operands = dict(zip(self.operands.names, (*values, *self.others.tolist()), strict=True))
        pair = {"mine": operands["my_conviction"], "theirs": operands["their_conviction"]}
        arguments, model = self.rule.arguments, self.run.model
        return pair | {
            name: getattr(model, name) if arguments.type_of(name) is str else operands[name]
            for name in (*arguments.names, *arguments.coins)
        }

    def __reduce__(self) -> tuple[object, ...]:
        return (
            Encounters,
            (self.rule, self.operands.one_way, self.operands.scale),
            (self.others.tolist(), self.spare_coins, self.run),
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.others[:], self.spare_coins, self.run = state


class Turns:
    def __init__(self, rule: RuleSnapshot, model: mesa.Model) -> None:
        self.rule, self.model = rule, model
        self.was_stopped = False  # by the rule, in this step
        self.is_plain = False  # If so, its world only serves to watch the agents.
        self.cancelled = np.zeros(1, bool)
        self._world: World | None = None
        self._adjacency: Adjacency | None = None  # whose ties the world has
        self._rewired = self._first_n_arcs = 0
        self._is_loaded = False

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_world": None}  # which is full of addresses

    def world_of(
        self, agents: Sequence[UndecidedAgent], population: Population, adjacency: Adjacency | None
    ) -> World:
        """Give the world, with the agents and ties as they are now."""
        layout, world = layout_of(self.rule, population, adjacency), self._world
        if world is None or world.layout != layout:
            numbers = {name: getattr(self.model, name) for name in layout.numbers}
            world = self._world = World(self.rule, layout, len(agents), numbers, self.is_plain)
            if adjacency:
                world.take_groups(adjacency)
            self._is_loaded = False
        if adjacency and not (self._adjacency and adjacency.has_the_ties_of(self._adjacency)):
            self._rewired += memory.AN_EDIT * (self._adjacency is not None)
            n_arcs = sum(len(block.neighbours) for block in adjacency.blocks)
            self._first_n_arcs = max(self._first_n_arcs, n_arcs)
            self._is_loaded = False
        if adjacency and not self._is_loaded:
            world.take_network(rows_of(adjacency), self._first_n_arcs)
        world.set_words(rewired=self._rewired)
        world.call(0 if self._is_loaded else memory.LOAD_TIES)
        self._adjacency, self._is_loaded = adjacency, True
        for name, values in world.variables.items():
            if name != "start":  # which only a pair rule reads, from the agents themselves
                self._fill(values, name, self._read(name, agents))
        for name, values in world.of_the_model.items():
            self._fill(values, name, [getattr(self.model, name)])
        if self.rule.is_agent_rule and "network" not in self.rule.ignores:
            _refuse_own_ties(agents)
        return world

    def with_opinions_of(self, agents: Sequence[UndecidedAgent]) -> World | None:
        """Give the last world, if there is one, with only its opinions brought up to date."""
        if self._world and (name := self.rule.opinion):
            self._fill(self._world.variables[name], name, self._read(name, agents))
        return self._world

    def _read(self, name: str, agents: Sequence[UndecidedAgent]) -> list[object]:
        try:
            held, state = [*map(attrgetter(name), agents)], self.rule.arguments.state
            return state[name].numbered(held) if name in state else held
        except AttributeError as error:
            raise InputError(
                f"An agent's `{name}` has been deleted, but the rule {self.rule.name} needs it."
            ) from error

    def _fill(self, target: Floats, name: str, given: list[object]) -> None:
        kind = self.rule.arguments.type_of(name)
        values = _array(given, is_by_rows=target.ndim > 1)
        if not _is_fit(values, kind, target.shape):
            shape = target.shape[1:]
            odd = next((one for one in given if not _is_fit(_array(one), kind, shape)), given[0])
            what = f"a list of {shape[0]} items, each {_WORDS[kind]}" if shape else _WORDS[kind]
            raise InputError(
                f"`{name}` has been set to {shown(odd)}, but under the rule {self.rule.name} it "
                f"must be {what}."
            )
        target[:] = values

    def do(
        self,
        tasks: int,
        world: World,
        agents: Sequence[UndecidedAgent],
        seed: int,
        actors: memory.Indices = NO_ACTORS,
    ) -> Adjacency | None:
        """Take the turns or call a hook. Give the network, if the rule has changed it."""
        model = self.model
        as_number = self.rule.arguments.as_number
        numbers = np.array(
            [as_number(getattr(model, name)) for name in world.layout.numbers], float
        )
        world.set_words(running=not self.was_stopped)
        world.point_to(cancelled=self.cancelled)
        self._is_loaded = False  # A failure leaves its ties half changed.
        world.call(tasks, numbers=numbers, seed=seed, step=model.steps, actors=actors)
        self._is_loaded, self.was_stopped = True, not world.word("running")

        for name in world.program.written:
            values = world.variables[name].astype(self.rule.arguments.type_of(name)).tolist()
            if name in self.rule.arguments.state:
                values = self.rule.arguments.state[name].named(values)
            for agent, value in zip(agents, values, strict=True):
                setattr(agent, name, value)
        for name, number in world.typed_model_state().items():
            setattr(model, name, number)
        if not self._adjacency or world.word("rewired") == self._rewired:
            return None
        self._rewired, self._adjacency = world.word("rewired"), world.rewired(self._adjacency)
        return self._adjacency


def _refuse_own_ties(agents: Sequence[UndecidedAgent]) -> None:
    attributes = [*map(vars, agents)]
    for name in ("neighbours", "neighbors", "weights"):
        if any(map(contains, attributes, repeat(name))):
            raise InputError(
                f"An agent's `{name}` has been assigned, but the rule goes by the model's network. "
                "Change that with tie and untie, or rename your attribute."
            )


def _array(value: Any, is_by_rows: bool = False) -> np.ndarray:
    """Make an array. Ragged values give one without dimensions, which fails any check of shape."""
    try:
        if is_by_rows and {*map(type, value)} <= {list, Vector} and len({*map(len, value)}) == 1:
            with suppress(struct.error):  # It takes only numbers, in half of NumPy's time.
                flat = struct.pack(f"{len(value) * len(value[0])}d", *chain.from_iterable(value))
                return np.frombuffer(flat).reshape(len(value), -1)
        return np.array(value)
    except ValueError:
        return np.array(None)


def _is_fit(values: np.ndarray, kind: type, shape: tuple[int, ...]) -> bool:
    if values.shape != shape or values.dtype.kind not in "biuf":
        return False
    if kind is float:
        return not np.isnan(values).any()
    low, high = (0, 1) if kind is bool else (-LARGEST_WHOLE, LARGEST_WHOLE)
    return bool(((low <= values) & (values <= high) & (values == np.floor(values))).all())
