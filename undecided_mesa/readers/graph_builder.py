"""The rules that every format shares: what counts as a tie, and what the user is told."""

import math
from array import array
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from undecided_mesa.core.population import Floats
from undecided_mesa.networks.adjacency import LOOP_WEIGHT, Adjacency, adjacency_from, check_size
from undecided_mesa.readers.ids import note_doubtful_ids
from undecided_mesa.readers.limits import MAX_ROWS
from undecided_mesa.readers.text import TextFile, counted

Ends = NDArray[np.uint32]  # [source or target, tie]
# It stands for a tie without a weight, since every weight that a file gives is finite.
NO_WEIGHT = math.inf


@dataclass(frozen=True)
class ReadNetwork:
    """A file's nodes and ties, each once and in the file's order."""

    name: str
    ids: Sequence[str]
    attributes: Mapping[str, dict[str, object]]
    ends: Ends
    weights: Floats  # empty if the file has none
    directed: bool
    report: str

    def graph(self) -> nx.Graph:
        graph = (nx.DiGraph if self.directed else nx.Graph)(name=self.name, report=self.report)
        graph.add_nodes_from((name, self.attributes.get(name, {})) for name in self.ids)
        ends = [map(self.ids.__getitem__, end.tolist()) for end in self.ends]
        if len(self.weights):
            graph.add_weighted_edges_from(zip(*ends, self.weights.tolist(), strict=True))
        else:
            graph.add_edges_from(zip(*ends, strict=True))
        return graph

    def adjacency(self) -> Adjacency:
        """Give what the engines read, without the far larger NetworkX graph."""
        check_size(len(self.ids), self.ends.shape[1])
        ends = self.ends if self.directed else np.hstack([self.ends, self.ends[::-1]])
        weights = np.tile(self.weights, 1 if self.directed else 2)
        attributes: dict[Hashable, dict[str, object]] = {
            name: dict(data) for name, data in self.attributes.items()
        }
        return adjacency_from(
            name=self.name,
            labels=tuple(self.ids),
            ends=ends,
            weights=weights,
            attributes=attributes,
            is_directed=self.directed,
        )


class GraphBuilder:
    """Collects a file's rows, and makes a simple graph of them.

    Attributes:
        ids: Each node's number, by its id.
        has_ticks: Whether a 1 only marks a tie, as in a matrix, if no tie has another weight.
    """

    def __init__(
        self, file: TextFile, max_nodes: int, directed: bool = False, signed: bool = False
    ) -> None:
        self.file, self.max_nodes, self.directed, self.signed = file, max_nodes, directed, signed
        self.ids: dict[str, int] = {}
        self.attributes: dict[str, dict[str, object]] = {}
        self.has_ticks = False
        self._dropped: Counter[str] = Counter()
        self._ends, self._weights, self._mutual = array("I"), array("d"), array("B")

    def expect(self, nodes: int, rows: int = 0, line: int | None = None) -> None:
        for size, limit, noun in (nodes, self.max_nodes, "nodes"), (rows, MAX_ROWS, "entries"):
            if size > limit:
                problem = f"the network has over {limit:,} {noun}, the limit. Use a part of it."
                raise self.file.error(problem, line)

    def node(self, name: str, attributes: Mapping[str, object] | None = None) -> int:
        if name not in self.ids:
            self.expect(len(self.ids) + 1)
            self.ids[name] = len(self.ids)
        if attributes:
            self.attributes.setdefault(name, {}).update(attributes)
        return self.ids[name]

    def add(
        self, source: str, target: str, weight: float | None = None, mutual: bool = False
    ) -> None:
        """Add an arc, or with `mutual` a tie that has no direction. A weight of NaN is missing."""
        self._ends.extend((self.node(source), self.node(target)))
        self._weights.append(NO_WEIGHT if weight is None else weight)
        self._mutual.append(mutual)
        if len(self._weights) > MAX_ROWS:
            self.expect(0, len(self._weights))

    def add_many(
        self, names: Sequence[str], ends: NDArray[np.integer], weights: ArrayLike, mutual: ArrayLike
    ) -> None:
        """Add a tie for each row of `ends`, which has two places in `names`. "" is missing."""
        self.expect(0, len(ends))
        numbers = np.array([self.node(name) if name else 0 for name in names], np.uint32)
        is_missing = np.array([not name for name in names])[ends].any(axis=1)
        self._ends.frombytes(numbers[ends].tobytes())
        self._weights.frombytes(np.where(is_missing, np.nan, weights).tobytes())
        self._mutual.frombytes(np.full(len(ends), mutual, bool).tobytes())

    def finish(self, format_name: str, quiet: bool, count_repeats: bool = False) -> ReadNetwork:
        ids, notes = list(self.ids), self.file.notes
        if not ids:
            raise self.file.error(f"found no nodes when reading it as {format_name}. Check it.")
        note_doubtful_ids(self.file, ids)
        ends, weights = self._each_tie_once(*self._arcs(ids), count_repeats)
        links = coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(len(ids),) * 2)
        sizes = np.bincount(connected_components(links, directed=False)[1])
        alone = int((sizes == 1).sum())
        isolated = f" ({counted(alone, 'isolated node')})" if alone else ""
        if not len(weights):
            notes.append("no weights")
        if self.signed and not (weights < 0).any():
            notes.append("no negative ties")
        if dropped := +self._dropped:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
            notes.append(f"dropped {counted(dropped.total(), 'tie')} ({reasons})")
        report = self.file.report(
            f"Read {self.file.name} as {format_name}: {counted(len(ids), 'node')}, "
            f"{counted(ends.shape[1], 'arc' if self.directed else 'edge')}, "
            f"{counted(len(sizes), 'component')}{isolated}.",
            quiet,
        )
        return ReadNetwork(
            self.file.name, ids, self.attributes, ends, weights, self.directed, report
        )

    def _arcs(self, ids: list[str]) -> tuple[Ends, Floats]:
        """Drop the rows that are no ties. If directions count, give a mutual tie both ways."""
        ends, weights = np.asarray(self._ends).reshape(-1, 2).T, np.asarray(self._weights)
        has_weight = (abs(weights) if self.signed else weights) > 0
        is_loop = has_weight & (ends[0] == ends[1])
        is_tie = has_weight & ~is_loop
        if len(weights) and np.isnan(weights).all() and not self.has_ticks:
            raise self.file.error("every tie lacks a value. Fill them in, or give other `columns`.")
        no_weight = "with a weight of 0" if self.signed else "with a weight of 0 or less"
        self._dropped["with a missing value"] = int(np.isnan(weights).sum())
        self._dropped[no_weight] = int((~has_weight & ~np.isnan(weights)).sum())
        self._dropped["from a node to itself"] = int(is_loop.sum())
        for node, weight in zip(ends[0, is_loop], weights[is_loop].tolist(), strict=True):
            self.node(ids[node], {LOOP_WEIGHT: 1.0 if weight == NO_WEIGHT else weight})
        ends, weights = ends[:, is_tie], weights[is_tie]
        is_mutual = np.asarray(self._mutual, bool)[is_tie]
        if self.has_ticks and (weights == 1).all():
            weights[:] = NO_WEIGHT
        if self.directed:
            rows = np.repeat(np.arange(len(weights)), 1 + is_mutual)
            is_second = np.diff(rows, prepend=-1) == 0
            return np.where(is_second, ends[::-1, rows], ends[:, rows]), weights[rows]
        if not np.isin(_keys(ends[::-1, ~is_mutual]), _keys(ends[:, ~is_mutual])).all():
            self.file.notes.append("made directed ties mutual")
        return ends, weights

    def _each_tie_once(self, ends: Ends, weights: Floats, adds_up: bool) -> tuple[Ends, Floats]:
        """Keep each tie where it first stands, with its weight furthest from 0, or their sum."""
        keys = _keys(ends if self.directed else np.sort(ends, axis=0))
        firsts = ends[:, ~pd.Series(keys).duplicated().to_numpy()]
        repeats = "repeated" if self.directed else "repeated or reversed"
        n_repeats = len(keys) - firsts.shape[1]
        ties = pd.Series(weights).replace(NO_WEIGHT, 1.0).groupby(keys, sort=False)
        if adds_up:
            self.file.notes.append(f"added {counted(n_repeats, repeats + ' tie')} to the weights")
            sums = ties.sum().to_numpy()
            return firsts[:, sums != 0], sums[sums != 0]  # Under `signed`, repeats may cancel.
        self._dropped[repeats] = n_repeats
        if (weights == NO_WEIGHT).all():
            return firsts, np.empty(0)
        high, low = ties.max(), ties.min()
        return firsts, np.where(high >= -low, high, low)


def _keys(ends: Ends) -> NDArray[np.int64]:
    return ends[0].astype(np.int64) << 32 | ends[1]
