"""A model's network as a NetworkX graph and a Mesa space. An edit to either reaches the other."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, repeat
from random import Random
from typing import Any

import networkx
import numpy as np

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.mesa_engine.internals import forget_neighbourhoods
from undecided_mesa.mesa_engine.spaces import space_for
from undecided_mesa.networks.adjacency import (
    Adjacency,
    adjacency_of,
    as_one_edge,
    is_graph,
    weight_in,
)
from undecided_mesa.networks.joining import arrays_of

_UNCHANGED = "undecided-mesa"

# The weights that `tie` and `untie` have set, by agent and neighbour. A cut tie has 0.
Edits = dict[int, dict[int, float]]


def _no_edits() -> Edits:
    return defaultdict(dict)


class LiveNetwork:
    """Keeps the graph, the space and the record of ties in agreement.

    Attributes:
        version: It rises whenever the ties change otherwise than by `tie` and `untie`.
    """

    def __init__(self, adjacency: Adjacency, random: Random) -> None:
        self.version = 0
        self._edited: dict[int, Edits] = defaultdict(_no_edits)  # by block
        self.adjacency, self.ids = adjacency, tuple(adjacency.labels)
        self._numbers = {node: number for number, node in enumerate(self.ids)}
        self.grid = space_for(replace(adjacency, layers={}).to_graph(), random)
        self._token = object()  # a user may give one graph to several models
        self._note_as_current()

    @property
    def graph(self) -> networkx.Graph:
        return self.grid.graph

    def _note_as_current(self) -> None:
        # NetworkX empties this cache at each change, except one made straight to an edge's data.
        self.graph.__networkx_cache__[_UNCHANGED] = self._token
        self._edge_data: list[dict[str, Any]] | None = None
        self._weights: list[object] = []

    def _is_as_noted(self, graph: networkx.Graph) -> bool:
        return graph.__networkx_cache__.get(_UNCHANGED) is self._token

    def _weights_changed(self) -> bool:
        if self._edge_data is None:
            self._edge_data = [data for _, _, data in self.graph.edges(data=True)]
        weights: list[object] = [None] * len(self._edge_data)
        if any(self._edge_data):
            weights = list(map(dict.get, self._edge_data, repeat("weight")))  # twice a loop's speed
        before, self._weights = self._weights, weights
        return before != self._weights

    def note_weights(self) -> None:
        """Take the graph's weights for current, or the first look at them would read it all."""
        self._weights_changed()

    def replace(self, graph: Any) -> None:
        check_nodes(graph, self.ids)
        self.grid.take(graph)
        graph.__networkx_cache__.pop(_UNCHANGED, None)

    def _edited_graph(self) -> networkx.Graph:
        """Give the graph, with whatever has been done to the space."""
        self.grid.pass_on_edits()
        if (assigned := self.grid.assigned_graph) is not None:
            self.replace(assigned)
        return self.graph

    def follow_edits(self, weighted: bool, signed: bool) -> bool:
        """Bring the adjacency and the space up to date, and tell whether they had to be."""
        graph = self._edited_graph()
        edits = self._edited.pop(0, None)
        if self._is_as_noted(graph) and not (weighted and self._weights_changed()):
            if edits:
                self.adjacency = with_edits(self.adjacency, edits)
            return bool(edits)
        check_nodes(graph, self.ids)
        self.version += 1
        edited = adjacency_of(in_order(graph, self.ids), signed)
        edited = replace(edited, columns=self.adjacency.columns)
        self.adjacency = (
            replace(edited.one_way, columns=edited.columns)
            if self.adjacency.is_directed
            else edited
        )
        self._connect_cells(range(len(self.ids)))
        self._note_as_current()
        if weighted:
            self.note_weights()
        return True

    def take_rewired(self, now: Adjacency) -> None:
        """Bring the graph and the space up to what a rule has made of the adjacency."""
        before, graph, ids = self.adjacency, self.graph, self.ids
        old, new = (one.owners * len(ids) + one.neighbours for one in (before, now))
        _, were, are = np.intersect1d(old, new, assume_unique=True, return_indices=True)
        cut, is_changed = np.delete(old, were), np.ones(len(new), bool)
        is_changed[are] = before.weights_or_ones[were] != now.weights_or_ones[are]
        for key in cut.tolist():
            self._cut(*divmod(key, len(ids)))
        for place in np.flatnonzero(is_changed).tolist():
            weight = {"weight": float(now.weights[place])} if len(now.weights) else {}
            graph.add_edge(ids[now.owners[place]], ids[now.neighbours[place]], **weight)
        self.adjacency, self.version = now, self.version + 1
        self._connect_cells(np.unique(np.append(cut, new[is_changed]) // len(ids)).tolist())
        self._note_as_current()
        self.note_weights()

    def ties_of(self, number: int, signed: bool) -> dict[int, float]:
        """Give one agent's part of what `follow_edits` would make, without looking at the rest."""
        graph, node = self._edited_graph(), self.ids[number]
        edges = graph.adj[node].items()
        if graph.is_directed() and not self.adjacency.is_directed:
            edges = chain(edges, graph.pred[node].items())
        ties: dict[int, float] = {}
        for other, data in edges:
            if other not in self._numbers:
                check_nodes(graph, self.ids)
            place = self._numbers[other]
            weight = weight_in(as_one_edge(data.values()) if graph.is_multigraph() else data)
            if place != number and (weight > 0 or (signed and weight < 0)):
                ties[place] = max(weight, ties.get(place, weight), key=lambda w: (abs(w), w))
        return dict(sorted(ties.items()))

    def tie(self, one: int, other: int, weight: float) -> None:
        graph, ends = self._edited_graph(), (self.ids[one], self.ids[other])
        was_as_noted = self._is_as_noted(graph)
        has_weight = len(self.adjacency.weights) or "weight" in graph.get_edge_data(*ends, {})
        graph.add_edge(*ends, **({"weight": weight} if weight != 1 or has_weight else {}))
        self.grid.show_tie(self.grid.cells[one], self.grid.cells[other], True)
        if was_as_noted:
            self._note_edit(one, other, weight)

    def untie(self, one: int, other: int) -> None:
        was_as_noted = self._is_as_noted(self._edited_graph())
        self._cut(one, other)
        self.grid.show_tie(self.grid.cells[one], self.grid.cells[other], False)
        if was_as_noted:
            self._note_edit(one, other, 0.0)

    def _note_edit(self, one: int, other: int, weight: float) -> None:
        """Spare `follow_edits` from reading the whole graph, where one edge is one tie."""
        graph = self.graph
        if graph.is_multigraph() or graph.is_directed() != self.adjacency.is_directed:
            return
        self._set(0, one, other, weight)
        graph.__networkx_cache__[_UNCHANGED] = self._token
        if self._edge_data is None or len(self._edge_data) > 2 * len(self.adjacency.neighbours):
            self._edge_data, self._weights = None, []  # Cut edges have piled up there.
        elif weight:
            self._edge_data.append(data := graph.get_edge_data(self.ids[one], self.ids[other]))
            self._weights.append(data.get("weight"))

    def _set(self, block: int, one: int, other: int, weight: float) -> None:
        rows = self._edited[block]
        rows[one][other] = weight
        if not self.adjacency.is_directed:
            rows[other][one] = weight

    def _cut(self, one: int, other: int) -> None:
        ends = self.ids[one], self.ids[other]
        for tie in [ends] if self.adjacency.is_directed else [ends, ends[::-1]]:
            while self.graph.has_edge(*tie):
                self.graph.remove_edge(*tie)

    def _connect_cells(self, numbers: Iterable[int]) -> None:
        offsets, neighbours = self.adjacency.offsets.tolist(), self.adjacency.neighbours.tolist()
        cells = self.grid.cells
        for number in numbers:
            others = neighbours[offsets[number] : offsets[number + 1]]
            self.grid.show_ties(cells[number], (cells[other] for other in others))
        forget_neighbourhoods()


def with_edits(ties: Adjacency, edits: Edits) -> Adjacency:
    count = len(ties.labels)
    new = {agent * count + other: w for agent, row in edits.items() for other, w in row.items()}
    keys = np.append(np.array([*new], np.int64), ties.owners * count + ties.neighbours)
    keys, firsts = np.unique(keys, return_index=True)  # An edit comes first, and so counts.
    weights = np.append([*new.values()], ties.weights_or_ones)[firsts]
    keys, weights = keys[weights != 0], weights[weights != 0]
    weights = weights if ties.has_weights or (weights != 1).any() else np.empty(0)
    return replace(ties, **arrays_of(keys, weights, count), arcs=None, with_signs=None)


def check_nodes(graph: Any, ids: Sequence[Hashable]) -> None:
    if not is_graph(graph):
        raise InputError(f"`graph` is {shown(graph)}, but must be a NetworkX graph.")
    if odd := set(graph).symmetric_difference(ids):
        raise InputError(
            f"The nodes of model.graph are not those of model.ids: {shown(min(odd, key=str))} is "
            "in just one. Agents are fixed, so change only ties. To cut one off, remove its ties."
        )


def in_order(graph: networkx.Graph, ids: Sequence[Hashable]) -> networkx.Graph:
    if tuple(graph) == tuple(ids):
        return graph
    ordered = type(graph)()
    ordered.add_nodes_from((node, graph.nodes[node]) for node in ids)
    ordered.add_edges_from(graph.edges(data=True))
    return ordered
