"""The record of ties that the engines read, and a user's graph as such a record."""

import math
import numbers
import warnings
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.errors import InputError
from undecided_mesa.networks.parts import Groups, Windows

if TYPE_CHECKING:
    from networkx import Graph

MAX_EDGES = 20_000_000
# An edge from a node to itself is no tie. Its weight is kept as this attribute of the node.
LOOP_WEIGHT = "loop_weight"


class EdgeAttribute(NamedTuple):
    arcs: NDArray[np.int64]  # of the edges that have it, each as source * nodes + target
    values: list[object]


@dataclass(frozen=True, eq=False)
class Adjacency:
    """A simple graph. Agent i is node `labels[i]`, and picks partners among its neighbours.

    It may be composed: the union of `layers`, the ties within `groups`, or all that ever hold in
    some `windows` of time. `joining.at_step` gives those of one step.
    """

    name: str
    labels: Sequence[Hashable]
    offsets: NDArray[np.int64]  # agent i's neighbours are at offsets[i]:offsets[i + 1]
    neighbours: NDArray[np.uint32]
    weights: NDArray[np.float64]  # beside `neighbours`; empty if the graph has none
    attributes: dict[Hashable, dict[str, object]] = field(default_factory=dict)  # by label
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # attributes that all nodes have
    is_directed: bool = False
    arcs: "Adjacency | None" = None  # the directed graph that these ties were made mutual from
    with_signs: "Adjacency | None" = None  # the graph with its ties of negative weight, if any
    edge_attributes: dict[Hashable, EdgeAttribute] = field(default_factory=dict)  # but the weight
    n_loops: int = 0  # These two count edges of the user's graph.
    n_repeats: int = 0
    layers: "dict[str, Adjacency]" = field(default_factory=dict)  # which have the same labels
    adds_weights: bool = True  # or else a tie of the union weighs 1, or -1
    windows: Windows | None = None
    groups: Groups | None = None

    @property
    def is_composed(self) -> bool:
        return bool(self.layers or self.windows or self.groups)

    @property
    def blocks(self) -> "list[Adjacency]":
        """The union, and then each layer."""
        return [self, *self.layers.values()]

    @property
    def timelines(self) -> dict[int, Windows]:
        """The windows of each block that has any."""
        return {place: one.windows for place, one in enumerate(self.blocks) if one.windows}

    @property
    def grouped_blocks(self) -> int:
        """A bit for each block that has groups. The union has those of all its layers."""
        bits = sum(1 << place for place, one in enumerate(self.blocks) if one.groups)
        return bits and bits | 1

    @property
    def fixed_blocks(self) -> int:
        """A bit for each block whose ties follow from windows or groups, and cannot be rewired."""
        return sum(1 << place for place, one in enumerate(self.blocks) if one.windows or one.groups)

    @property
    def has_weights(self) -> bool:
        """This holds for a whole run, even through a window without ties."""
        is_a_sum = len(self.layers) > 1 and self.adds_weights
        parts: list[Adjacency | Windows] = [*self.blocks, *self.timelines.values()]
        return is_a_sum or any(len(one.weights) for one in parts)

    @property
    def weights_or_ones(self) -> NDArray[np.float64]:
        return self.weights if len(self.weights) else np.ones(len(self.neighbours))

    @property
    def signed(self) -> "Adjacency":
        """The graph under `signed`, where a negative weight is a tie too."""
        return self._in_place_of_this(self.with_signs) if self.with_signs else self

    @property
    def one_way(self) -> "Adjacency":
        """The graph under `directed`, where a tie with no direction is an arc each way."""
        return replace(self._in_place_of_this(self.arcs or self), is_directed=True)

    @property
    def unweighted(self) -> "Adjacency":
        """The graph in which each tie, and each loop, weighs 1, or -1 if it is negative."""
        attributes = dict(self.attributes)
        for label, sign in zip(self.labels, np.sign(self.loop_weights).tolist(), strict=True):
            if sign:
                attributes[label] = attributes[label] | {LOOP_WEIGHT: sign}
        return replace(
            self,
            weights=_signs_of(self.weights),
            attributes=attributes,
            arcs=self.arcs and self.arcs.unweighted,
            windows=self.windows and self.windows._replace(weights=_signs_of(self.windows.weights)),
        )

    def _in_place_of_this(self, other: "Adjacency") -> "Adjacency":
        return replace(other, name=self.name, n_loops=self.n_loops, n_repeats=self.n_repeats)

    @cached_property
    def has_one_way_arcs(self) -> bool:
        if self.arcs is None:
            return False
        windows = zip(self.timelines.values(), self.arcs.timelines.values(), strict=True)
        are_alike = (one.has_the_arcs_of(other) for one, other in windows)
        return not (self.has_the_ties_of(self.arcs) and all(are_alike))

    @cached_property
    def loop_weights(self) -> NDArray[np.float64]:
        if not self.attributes:
            return np.zeros(len(self.labels))
        data = (self.attributes.get(label, {}) for label in self.labels)
        return np.array([one.get(LOOP_WEIGHT, 0.0) for one in data], float)

    @cached_property
    def attributes_by_name(self) -> dict[str, list[object]]:
        """Each node attribute's values, from the nodes that have it."""
        found: dict[str, list[object]] = defaultdict(list)
        for data in self.attributes.values():
            for name, value in data.items():
                found[str(name)].append(value)
        return dict(found)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<network {self.name!r}>"

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        """The agent to whom each entry of `neighbours` belongs."""
        return np.repeat(np.arange(len(self.labels)), np.diff(self.offsets))

    @cached_property
    def cumulative_weights(self) -> NDArray[np.float64]:
        """Running sums of the weights, with each agent's own scaled to add up to 1."""
        totals = np.bincount(self.owners, self.weights, len(self.labels))
        return np.concatenate([[0.0], np.cumsum(self.weights / totals[self.owners])])

    def has_the_ties_of(self, other: "Adjacency") -> bool:
        parts = ("offsets", "neighbours", "weights")
        return self is other or all(
            np.array_equal(getattr(mine, part), getattr(theirs, part))
            for mine, theirs in zip(self.blocks, other.blocks, strict=False)
            for part in parts
        )

    def count_components(self) -> int:
        """Count the parts between which there is no tie, in either direction."""
        from scipy.sparse import csgraph, csr_array

        ties = (np.ones(len(self.neighbours), np.int8), self.neighbours, self.offsets)
        matrix = csr_array(ties, shape=(len(self.labels), len(self.labels)))
        return csgraph.connected_components(matrix, directed=False, return_labels=False)

    def to_graph(self) -> "Graph":
        import networkx

        graph = (networkx.DiGraph if self.is_directed else networkx.Graph)(name=self.name)
        graph.add_nodes_from((label, self.attributes.get(label, {})) for label in self.labels)
        for name, column in self.columns.items():
            networkx.set_node_attributes(
                graph, dict(zip(self.labels, column.tolist(), strict=True)), name
            )
        once = (self.owners < self.neighbours) | self.is_directed
        ends = [
            [self.labels[i] for i in end[once].tolist()] for end in (self.owners, self.neighbours)
        ]
        if len(self.weights):
            graph.add_weighted_edges_from(zip(*ends, self.weights[once].tolist(), strict=True))
        else:
            graph.add_edges_from(zip(*ends, strict=True))
        for attribute, (arcs, values) in self.edge_attributes.items():
            sources, targets = np.divmod(arcs, len(self.labels))
            entries = zip(sources.tolist(), targets.tolist(), values, strict=True)
            for source, target, value in compress(entries, (sources < targets) | self.is_directed):
                data = graph.get_edge_data(self.labels[source], self.labels[target])
                if data is not None:  # A run may have cut the tie.
                    data[attribute] = value
        self.mark_layers(graph)
        return graph

    def mark_layers(self, graph: "Graph") -> None:
        """Give each edge of the union its weight in each of its layers, under the layer's name."""
        for name, layer in self.layers.items():
            arcs = (layer.owners, layer.neighbours, layer.weights_or_ones)
            for one, other, weight in zip(*(part.tolist() for part in arcs), strict=True):
                graph.get_edge_data(self.labels[one], self.labels[other], {})[name] = weight


def _signs_of(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.sign(weights) if (weights < 0).any() else np.empty(0)


def is_graph(value: object) -> bool:
    return hasattr(value, "adjacency") and hasattr(value, "is_multigraph")


def is_space(value: object) -> bool:
    """Tell whether it is one of Mesa's discrete spaces, without importing Mesa."""
    return hasattr(type(value), "all_cells")


def graph_of_space(space: Any) -> "Graph":
    """Give a graph with a node for each cell, and an edge for each connection."""
    import networkx

    if is_graph(getattr(space, "graph", None)):  # a model's own, whose cells may be numbered
        return space.graph
    given = getattr(space, "G", networkx.Graph())
    if given.is_multigraph():  # whose repeated edges the connections cannot hold
        return given
    # A Voronoi cell's coordinate differs between versions of Mesa.
    points = getattr(space, "centroids_coordinates", None)
    nodes = {cell: cell.coordinate if points is None else i for i, cell in enumerate(space)}
    arcs = [(nodes[cell], nodes[other]) for cell in space for other in cell.connections.values()]
    is_directed = given.is_directed() or {*arcs} != {arc[::-1] for arc in arcs}
    graph = networkx.DiGraph() if is_directed else networkx.Graph()
    graph.add_nodes_from((node, given.nodes.get(node, {})) for node in nodes.values())
    if points is not None:
        graph.add_nodes_from((i, {"x": x, "y": y}) for i, (x, y) in enumerate(points))
    graph.add_edges_from((*arc, given.get_edge_data(*arc, default={})) for arc in arcs)
    return graph


def check_size(n_nodes: int, n_edges: int) -> None:
    if n_nodes < 2 or n_edges > MAX_EDGES:
        raise InputError(
            f"`network` has {n_nodes:,} nodes and {n_edges:,} edges, but needs at least 2 nodes "
            f"and at most {MAX_EDGES:,} edges."
        )


def adjacency_of(graph: "Graph", signed: bool = False) -> Adjacency:
    """Make edges mutual, add up repeats, and drop loops and edges of no weight.

    Unless `signed`, edges of negative weight are ties only in the result's `with_signs`.
    """
    count = len(graph)
    rows = dict(graph.adjacency())
    sizes = np.fromiter(map(len, rows.values()), np.int64, count)
    check_size(count, int(sizes.sum()) // (1 if graph.is_directed() else 2))
    index = {label: position for position, label in enumerate(graph)}
    sources = np.repeat(np.fromiter(map(index.__getitem__, rows), np.uint32, count), sizes)
    targets = map(index.__getitem__, chain.from_iterable(rows.values()))
    ends = np.array([sources, np.fromiter(targets, np.uint32, len(sources))])
    data = list(chain.from_iterable(others.values() for others in rows.values()))
    n_repeats = 0
    if graph.is_multigraph():
        once = (ends[0] <= ends[1]) | graph.is_directed()
        n_repeats = sum(len(repeats) - 1 for repeats in compress(data, once.tolist()))
        data = [as_one_edge(repeats.values()) for repeats in data]
    attributes = {label: dict(values) for label, values in graph.nodes(data=True) if values}
    labels, n_loops = tuple(index), 0
    for place in np.flatnonzero(ends[0] == ends[1]):
        if weight := weight_in(data[place]):
            attributes.setdefault(labels[ends[0, place]], {})[LOOP_WEIGHT] = weight
            n_loops += 1
    names = set(chain.from_iterable(filter(None, data)))
    weights, keep = np.empty(0), ends[0] != ends[1]
    if "weight" in names:
        weights = np.fromiter(map(weight_in, data), float)
        if not weights[keep].all():
            warnings.warn("Edges whose weight is NaN or 0 are not ties.", stacklevel=2)
        keep &= weights != 0
        weights = weights[keep]
    adjacency = adjacency_from(
        name=str(graph.name),
        labels=labels,
        ends=ends if keep.all() else ends[:, keep],
        weights=weights,
        attributes=attributes,
        is_directed=graph.is_directed(),
        edge_data=list(compress(data, keep.tolist())) if names - {"weight"} else (),
    )
    adjacency = replace(adjacency, n_loops=n_loops, n_repeats=n_repeats)
    return adjacency.signed if signed else adjacency


def as_one_edge(repeats: Collection[Mapping[Hashable, object]]) -> Mapping[Hashable, object]:
    """Give the data of the heaviest, with the weight of them all."""
    heaviest = max(repeats, key=lambda data: abs(weight_in(data)))
    if len(repeats) == 1:
        return heaviest
    return {**heaviest, "weight": math.fsum(map(weight_in, repeats))}


def adjacency_from(
    *,
    name: str,
    labels: Sequence[Hashable],
    ends: NDArray[np.integer],
    weights: NDArray[np.float64],
    attributes: dict[Hashable, dict[str, object]],
    is_directed: bool,
    edge_data: Sequence[Mapping[Hashable, object]] = (),
) -> Adjacency:
    """Take arcs between different nodes, by [source or target, arc].

    Unless it `is_directed`, each arc comes with its reverse.
    """
    count = len(labels)

    def listed(ends: NDArray[np.integer], arcs: NDArray[np.intp]) -> Adjacency:
        """`arcs` says where each pair of `ends` has its weight and data, if there are any."""
        # Sorted, so that a run does not depend on the order in which edges were added.
        keys = ends[0].astype(np.int64) * count + ends[1]
        if len(arcs):
            heaviest = (weights[arcs] < 0, -np.abs(weights[arcs])) if len(weights) else ()
            order = np.lexsort((*heaviest, keys))
            keys, arcs = keys[order], arcs[order]
        else:
            keys.sort()
        is_first = np.concatenate([[True], keys[1:] != keys[:-1]])[: len(keys)]
        if not is_first.all():
            keys, arcs = keys[is_first], arcs[is_first[: len(arcs)]]
        return Adjacency(
            name or f"graph of {count} nodes and {len(keys) // 2} edges",
            labels,
            offsets=np.searchsorted(keys, np.arange(count + 1) * count).astype(np.int64),
            neighbours=(keys % count).astype(np.uint32),
            weights=weights[arcs] if len(weights) else weights,
            attributes=attributes,
            edge_attributes=_by_name(keys, map(edge_data.__getitem__, arcs)) if edge_data else {},
        )

    def mutual(ends: NDArray[np.integer], arcs: NDArray[np.intp]) -> Adjacency:
        if not is_directed:
            return listed(ends, arcs)
        both_ways = listed(np.hstack([ends, ends[::-1]]), np.tile(arcs, 2))
        return replace(both_ways, arcs=listed(ends, arcs))

    every_arc = np.arange(len(weights) or len(edge_data))
    if (weights > 0).all():
        return mutual(ends, every_arc)
    positive = np.flatnonzero(weights > 0)
    return replace(mutual(ends[:, positive], positive), with_signs=mutual(ends, every_arc))


def _by_name(
    keys: NDArray[np.int64], data: Iterable[Mapping[Hashable, object]]
) -> dict[Hashable, EdgeAttribute]:
    """Copy edges' data into a list for each attribute, which is far smaller than a dict an edge."""
    places: dict[Hashable, list[int]] = defaultdict(list)
    values: dict[Hashable, list[object]] = defaultdict(list)
    for place, attributes in enumerate(data):
        for name, value in attributes.items():
            if name != "weight":
                places[name].append(place)
                values[name].append(value)
    return {name: EdgeAttribute(keys[places[name]], values[name]) for name in values}


def weight_in(data: Mapping[Hashable, object]) -> float:
    """Give an edge's weight, or 0 if it has no value."""
    weight = data.get("weight", 1.0)  # NetworkX's own default
    if isinstance(weight, float | numbers.Real | np.bool_) and weight != math.inf:
        return float(weight) if math.isfinite(weight) else 0.0
    if weight is None:
        return 0.0
    raise InputError(f"`network` has an edge of weight {weight!r}. Make weights finite numbers.")
