"""Agents' neighbours and weights, kept for as long as a plain rule can rely on them."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING

from undecided_mesa.agents import FixedList, UndecidedAgent
from undecided_mesa.mesa_engine.plain.sequences import Others
from undecided_mesa.networks.adjacency import Adjacency

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run

Row = tuple[Sequence[UndecidedAgent], Sequence[float] | None]
_NUMBER = attrgetter("_number")


class Ties(dict[int, Row]):
    """Each agent's neighbours and weights, by its index, from when they are first asked for.

    They come from the adjacency, if one is given as up to date. Otherwise they come from the
    graph, which takes ten times as long.
    """

    def __init__(self, run: "Run", adjacency: Adjacency | None = None) -> None:
        self._run, self.adjacency = run, adjacency
        self._version = run.ties.network.version if run.ties.network else 0
        self._rows = None
        if adjacency and not adjacency.is_composed:
            others = [*map(run.agents.__getitem__, adjacency.neighbours.tolist())]
            self._rows = adjacency.offsets.tolist(), others, adjacency.weights_or_ones.tolist()

    @property
    def is_stale(self) -> bool:
        network = self._run.ties.network
        return bool(network and (not self.adjacency or self._version != network.version))

    def __missing__(self, index: int) -> Row:
        run = self._run
        if self._rows:
            offsets, others, weights = self._rows
            arcs = slice(offsets[index], offsets[index + 1])
            self[index] = FixedList(others[arcs]), FixedList(weights[arcs])
        elif run.ties.network:
            self[index] = run.ties.of(run.agents[index])
        else:
            self[index] = Others(run.agents, index), None
        return self[index]

    def follow(self, agent: UndecidedAgent, other: UndecidedAgent, weight: float | None) -> None:
        """Take in a tie that has been made, or with no weight, cut."""
        if not (self._rows and self.adjacency):
            self.pop(agent._number, None)
            self.pop(other._number, None)
            return
        self._set(agent, other, weight)
        if not self.adjacency.is_directed:
            self._set(other, agent, weight)

    def _set(self, agent: UndecidedAgent, other: UndecidedAgent, weight: float | None) -> None:
        row = self[agent._number]
        others, weights = list(row[0]), list(row[1] or ())  # A loop may be going over the old ones.
        place = bisect_left(others, other._number, key=_NUMBER)
        tie = slice(place, place + (others[place : place + 1] == [other]))
        others[tie], weights[tie] = ([], []) if weight is None else ([other], [weight])
        self[agent._number] = FixedList(others), FixedList(weights)
