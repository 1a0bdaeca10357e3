"""GEXF 1.1 to 1.3. NetworkX's reader loses nested edges, and refuses the types and times of 1.3."""

from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from undecided_mesa.readers.formats.document import (
    NESTED_NOTE,
    Attributes,
    Edge,
    Node,
    add_document,
    number_or_text,
)
from undecided_mesa.readers.formats.xml_tree import Keys, line_of, read_tree
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.text import TextFile

TIMES = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")


def read_gexf(file: TextFile, ties: GraphBuilder) -> None:
    graph = read_tree(file, "gexf")[1]
    of_nodes, of_edges, changing = Keys(file), Keys(file), set()
    of_edges.declare("weight", None, "double")
    for group in graph.findall("attributes"):
        keys = of_edges if group.get("class") == "edge" else of_nodes
        for attribute in group.findall("attribute"):
            key, kind = attribute.get("id", ""), attribute.get("type", "string").lower()
            title = None if keys is of_edges and key == "weight" else attribute.get("title")
            keys.declare(key, title, kind, attribute.findtext("default"))
            if keys is of_nodes and group.get("mode") == "dynamic":
                changing.add(key)
    if graph.get("mode") == "dynamic":
        file.notes.append("kept the nodes and ties of all times, and each tie's largest weight")
    if graph.findall("nodes/node/nodes/node"):
        file.notes.append(NESTED_NOTE)
    direction = graph.get("defaultedgetype")
    nodes = [_node(node, of_nodes, changing) for node in _nodes(graph)]
    edges = [_edge(edge, of_edges, direction) for edge in graph.iterfind(".//edges/edge")]
    add_document(ties, [*nodes, *edges], direction == "directed")


def _nodes(holder: Element) -> Iterator[Element]:
    for node in holder.findall("nodes/node"):
        if holder.tag == "node":
            node.attrib.setdefault("pid", holder.get("id", ""))
        yield from _nodes(node)
        yield node


def _key(entry: Element) -> str:
    return entry.get("for") or entry.get("id", "")  # GEXF 1.0 has id


def _span(element: Element) -> Iterator[object]:
    for name in "start", "end":
        time = element.get(name) or element.get(f"{name}open") or element.get("timestamp")
        yield time and number_or_text(time)


def _node(node: Element, keys: Keys, changing: set[str]) -> Node:
    data, histories = dict(keys.defaults), defaultdict(list)
    for entry in node.findall("attvalues/attvalue"):
        name, value = keys.read(_key(entry), entry.get("value", ""))
        data[name] = value
        if _key(entry) in changing:
            histories[name].append((value, *_span(entry)))
    for spell in *node.findall("spells/spell"), *node.findall("slices/slice"):
        histories[f"{spell.tag}s"].append(tuple(_span(spell)))
    data |= histories
    data |= {name: number_or_text(text) for name, text in node.items() if name in TIMES}
    data |= {name: text for name, text in node.items() if name in ("label", "pid")}
    if parents := node.findall("parents/parent"):
        data["parents"] = [parent.get("for") for parent in parents]
    if drawing := _drawing(node):
        data["viz"] = drawing
    return Node(node.get("id", ""), data, line_of(node))


def _drawing(node: Element) -> Attributes:
    found = {}
    for part in node:
        if part.tag in ("color", "position", "size", "shape"):
            values = {name: number_or_text(text) for name, text in part.items() if name != " line"}
            found[part.tag] = values.get("uri") or values.get("value", values)
    return found


def _edge(edge: Element, keys: Keys, direction: str | None) -> Edge:
    found: Attributes = {}
    for entry in edge.findall("attvalues/attvalue"):
        name, value = keys.read(_key(entry), entry.get("value", ""))
        if isinstance(value, int | float) and isinstance(earlier := found.get(name), int | float):
            value = max(earlier, value)
        found[name] = value
    found |= {k: number_or_text(v) for k, v in edge.items() if k in ("weight", "label", "kind")}
    is_arc = (edge.get("type") or direction) == "directed"
    source, target = edge.get("source", ""), edge.get("target", "")
    return Edge(source, target, keys.defaults | found, is_arc, line_of(edge))
