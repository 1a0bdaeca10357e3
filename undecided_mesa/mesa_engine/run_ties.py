"""A Mesa run's ties: what its agents see of them, and what follows when they change."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from undecided_mesa.agents import FixedList, UndecidedAgent
from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.definition.state import ANY_NUMBER
from undecided_mesa.mesa_engine.composed_network import ComposedNetwork, live_network
from undecided_mesa.mesa_engine.layers import LayersOfAgent, groups_of
from undecided_mesa.mesa_engine.live_network import LiveNetwork, check_nodes, in_order
from undecided_mesa.networks.adjacency import LOOP_WEIGHT, Adjacency, adjacency_of
from undecided_mesa.networks.joining import at_step
from undecided_mesa.parameters.arrays import traits_by_agent

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run


class RunTies:
    """Without a `network`, everybody is tied to everybody."""

    def __init__(self, run: "Run", adjacency: Adjacency | None) -> None:
        self._run, self._settings, self._agents = run, run.settings, run.agents
        self.was_rewired = False
        self._is_in_our_step = False  # a step in which no code of the user's can edit the graph
        self._has_seen_weights = False
        self.network = live_network(adjacency, run.model.random) if adjacency else None
        if self.network and self._reads_weights:
            self.network.note_weights()

    @property
    def adjacency(self) -> Adjacency | None:
        return self.network.adjacency if self.network else None

    def take(self, ties: Adjacency) -> None:
        """Go on with what a rule or a change has made of the network."""
        assert self.network
        before = self.network.adjacency
        self.network.take_rewired(ties)
        self._note_new(before, ties)

    def take_next_window(self) -> None:
        self.follow()
        assert self.adjacency
        self.take(at_step(self.adjacency, self._run.model.steps))

    def place_agents(self) -> None:
        if self.network:
            for agent, node in zip(self._agents, self._run.ids, strict=True):
                agent.cell = self.network.grid[node]

    def replace_graph(self, graph: Any) -> None:
        if not self.network:
            check_nodes(graph, self._run.ids)
            adjacency = adjacency_of(in_order(graph, self._run.ids), self._settings.current.signed)
            self.network = LiveNetwork(adjacency, self._run.model.random)
            self.place_agents()
        self.network.replace(graph)

    @contextmanager
    def stepping(self) -> Iterator[None]:
        """Look only once in a step for weights that were edited in place, as that is slow."""
        run = self._run
        self._is_in_our_step = not (run.own_code or (run.code and run.plain.reaches_the_graph))
        try:
            yield
        finally:
            self._is_in_our_step = self._has_seen_weights = False

    @property
    def _reads_weights(self) -> bool:
        return self._settings.current.weighted or self._settings.rule.reaches_the_model

    def follow(self) -> None:
        before, given = self.adjacency, self._settings.current
        reads_weights = self._reads_weights and not self._has_seen_weights
        self._has_seen_weights = self._is_in_our_step
        if before and self.network and self.network.follow_edits(reads_weights, given.signed):
            if not before.is_composed:  # whose edits have been checked one by one
                given.check_edges(self.network.adjacency)
            self._note_new(before, self.network.adjacency)

    def _note_new(self, before: Adjacency, now: Adjacency) -> None:
        self.was_rewired |= not np.array_equal(before.neighbours, now.neighbours)
        self._run.take_population(self._run.parameters(), now)
        traits = traits_by_agent(self._settings.current, now)
        for name in traits.keys() & {"degree", LOOP_WEIGHT}:
            for agent, value in zip(self._agents, traits[name].tolist(), strict=True):
                setattr(agent, name, value)

    def of(self, agent: UndecidedAgent) -> tuple[list[UndecidedAgent], list[float]]:
        """Give an agent's neighbours, and the weights of its ties to them."""
        index = agent._number
        if not self.network:
            others = self._agents[:index] + self._agents[index + 1 :]
            return FixedList(others), FixedList([1.0] * len(others))
        ties = self.network.ties_of(index, self._settings.current.signed)
        return FixedList(self._agents[other] for other in ties), FixedList(ties.values())

    def layers_of(self, agent: UndecidedAgent) -> LayersOfAgent:
        return LayersOfAgent(self._run, agent)

    def groups_of(self, agent: UndecidedAgent) -> list[list[UndecidedAgent]]:
        return groups_of(self._run, agent)

    def rewire(
        self, agent: UndecidedAgent, other: Any, weight: float | None, block: int = 0
    ) -> None:
        """Tie two agents, or with no weight, untie them."""
        if not self.network:
            raise InputError("This model has no `network` to rewire. Give one, such as 'random'.")
        if getattr(other, "model", None) is not self._run.model or other is agent:
            raise InputError(f"`other` is {shown(other)}, but must be another agent of the model.")
        ends = agent._number, other._number
        if isinstance(self.network, ComposedNetwork):
            self.network.set_tie(
                block, *ends, 0.0 if weight is None else self._checked_weight(weight)
            )
        elif weight is None:
            self.network.untie(*ends)
        else:
            self.network.tie(*ends, self._checked_weight(weight))
        if "degree" in self._run.encounters.traits:
            for one in (agent, other):
                one.degree = float(len(self.of(one)[0]))

    def _checked_weight(self, weight: Any) -> float:
        weight = ANY_NUMBER.check("weight", weight)
        if weight == 0 or (weight < 0 and not self._settings.current.signed):
            raise InputError(
                f"`weight` is {weight:g}, but must be above 0, or below it under `signed`. To cut "
                "a tie, call untie."
            )
        return weight
