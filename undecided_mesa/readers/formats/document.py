"""Declared nodes, and edges with attributes: what GML, GraphML, GEXF, JSON and TGF all hold."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from undecided_mesa.core.errors import listed, shown
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.numbers import Numbers, is_value
from undecided_mesa.readers.text import TextFile, counted, trimmed

Attributes = dict[str, object]
NESTED_NOTE = "read nested graphs as one, and kept their groups as nodes"
WHOLE = re.compile(r"[-+]?[0-9]{1,999}")
REAL = re.compile(r"[-+]?(([0-9]++\.?[0-9]*+|\.[0-9]+)(e[-+]?[0-9]+)?|inf(inity)?|nan)", re.I)


class Node(NamedTuple):
    name: str
    data: Attributes
    line: int | None = None


class Edge(NamedTuple):
    source: str
    target: str
    data: Attributes
    is_arc: bool
    line: int | None = None


def number_or_text(text: str) -> object:
    return int(text) if WHOLE.fullmatch(text) else float(text) if REAL.fullmatch(text) else text


def expect_one_graph(file: TextFile, lines: list[int]) -> None:
    if not lines:
        raise file.error("found no graph. Check `format`.", 1)
    if len(lines) > 1:
        raise file.error("the file holds several graphs. Save one to a file.", lines[1])


def add_document(
    ties: GraphBuilder, items: Iterable[Node | Edge], directed: bool, by_label: bool = False
) -> None:
    """Hold the graph until it is whole, since an edge may come before its nodes."""
    file = ties.file
    nodes: dict[str, Node] = {}
    edges: list[Edge] = []
    for item in items:
        if isinstance(item, Edge):
            edges.append(item)
        else:
            _declare(file, nodes, item)
            ties.expect(len(nodes), line=item.line)
    names = (by_label and _labels(file, nodes)) or list(nodes)
    for name, node in zip(names, nodes.values(), strict=True):
        ties.node(name, {key: value for key, value in node.data.items() if value is not None})
    places = {name: place for place, name in enumerate(nodes)}
    arcs = []
    for edge, weight in zip(edges, _weights(file, edges), strict=True):
        ends = trimmed(edge.source), trimmed(edge.target)
        for stray in (end for end in ends if end not in places):
            problem = f"an edge ends at {shown(stray)}, which is no node. Correct it, or add that."
            raise file.error(problem, edge.line)
        source, target = places[ends[0]], places[ends[1]]
        if source > target and not (directed or (edge.is_arc and ties.directed)):
            source, target = target, source
        arcs.append((source, target, weight, edge.is_arc))
    # NetworkX orders the edges so, and a seed then gives the same run from its graph.
    for source, target, weight, is_arc in sorted(arcs, key=lambda arc: arc[0]):
        ties.add(names[source], names[target], weight, mutual=not is_arc)


def _declare(file: TextFile, nodes: dict[str, Node], node: Node) -> None:
    if not (name := trimmed(node.name)):
        raise file.error("a node has no id. Give it one.", node.line)
    first = nodes.setdefault(name, node)
    if first is node:
        return
    if first.name != node.name or first.data | node.data != node.data | first.data:
        raise file.error(f"two nodes have the id {shown(name)}. Rename one.", node.line)
    first.data.update(node.data)
    file.notes.append("merged nodes that are declared twice")


def _labels(file: TextFile, nodes: dict[str, Node]) -> list[str]:
    """Give the nodes' labels, if every node has one of its own."""
    labels = [trimmed(str(node.data.get("label", ""))) for node in nodes.values()]
    if len(set(labels) - {""}) == len(nodes):
        file.notes.append("named the nodes by label")
        return labels
    if any(labels):
        file.notes.append("named the nodes by id, since labels repeat or are missing")
    return []


def _weights(file: TextFile, edges: list[Edge]) -> Sequence[float | None]:
    names = sorted({name for edge in edges for name in edge.data} - {"id", "networkx_key"})
    keys = [name for name in names if name.lower() == "weight"]
    for name in names:
        # A `value` may as well be a kind of tie, such as "friend".
        values = (edge.data[name] for edge in edges if name in edge.data)
        if name.lower() == "value" and not all(map(_is_word, values)):
            keys.append(name)
    if ignored := [name for name in names if name not in keys[:1]]:
        file.notes.append(f"ignored the edges' {listed(ignored)}")
    if not keys:
        return [None] * len(edges)
    file.notes.append(f"weights from {shown(keys[0])}")
    if unweighted := sum(keys[0] not in edge.data for edge in edges):  # Gephi leaves out a 1
        file.notes.append(f"gave weight 1 to {counted(unweighted, 'edge')} without one")
    numbers = Numbers(file)
    return [_weight(edge.data.get(keys[0], 1.0), numbers, edge.line) for edge in edges]


def _is_word(value: object) -> bool:
    return isinstance(value, str) and not is_value(value.strip())


def _weight(value: object, numbers: Numbers, line: int | None) -> float:
    if isinstance(value, bool) or (isinstance(value, float) and not math.isinf(value)):
        return float(value)
    return numbers.read(str(value).strip(), line)
