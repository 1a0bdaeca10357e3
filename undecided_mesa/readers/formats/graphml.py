"""GraphML. NetworkX's reader loses nested graphs and some defaults, and refuses valid keys."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from undecided_mesa.readers.formats.document import (
    NESTED_NOTE,
    Attributes,
    Edge,
    Node,
    add_document,
)
from undecided_mesa.readers.formats.xml_tree import TRUTH, Keys, line_of, read_tree
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.text import TextFile


def read_graphml(file: TextFile, ties: GraphBuilder) -> None:
    root, graph = read_tree(file, "graphml")
    for locator in graph.iter("locator"):
        problem = "a <locator> points to another file, which is not opened. Paste its graph in."
        raise file.error(problem, line_of(locator))
    if graph.findall(".//port") or graph.findall("data") or root.findall("data"):
        file.notes.append("ignored any ports, and the graph's own data")
    directed = graph.get("edgedefault") == "directed"
    items = _items(graph, _keys(file, root, "node"), _keys(file, root, "edge"), directed)
    add_document(ties, items, directed)


def _keys(file: TextFile, root: Element, owner: str) -> Keys:
    keys = Keys(file)
    for key in root.findall("key"):
        # Neo4j declares a list by the type of its items.
        kind = "string" if key.get("attr.list") else key.get("attr.type", "string")
        is_own = (key.get("for") or "all") in (owner, "all")
        if is_own or key.get("id") not in keys.declared:
            default = key.findtext("default") if is_own else None
            keys.declare(key.get("id", ""), key.get("attr.name"), kind, default)
    return keys


def _items(graph: Element, of_nodes: Keys, of_edges: Keys, directed: bool) -> Iterator[Node | Edge]:
    if default := graph.get("edgedefault"):
        directed = default == "directed"
    for item in graph:
        line = line_of(item)
        if item.tag == "node":
            yield Node(item.get("id", ""), _data(of_nodes, item), line)
        elif item.tag == "edge":
            is_arc = TRUTH.get(item.get("directed", "").strip().lower(), directed)
            source, target = item.get("source", ""), item.get("target", "")
            yield Edge(source, target, _data(of_edges, item), is_arc, line)
        elif item.tag == "hyperedge":
            ends = item.findall("endpoint")
            if len(ends) != 2 or any(end.get("type") in ("in", "out") for end in ends):
                problem = "a hyperedge needs two ends and no direction. Write it as edges."
                raise of_edges.file.error(problem, line)
            source, target = (end.get("node", "") for end in ends)
            yield Edge(source, target, _data(of_edges, item), False, line)
        for nested in item.findall("graph"):
            of_nodes.file.notes.append(NESTED_NOTE)
            yield from _items(nested, of_nodes, of_edges, directed)


def _data(keys: Keys, item: Element) -> Attributes:
    found = dict(keys.defaults)
    for data in item.findall("data"):
        if not len(data):
            found.update([keys.read(data.get("key", ""), data.text or "")])
            continue
        keys.file.notes.append("of the XML in data, kept only yEd's labels, positions and shapes")
        if label := data.findtext(".//NodeLabel") or data.findtext(".//EdgeLabel"):
            found["label"] = label.strip()
        for geometry in data.findall("*/Geometry"):
            found |= {"x": geometry.get("x"), "y": geometry.get("y")}
        for drawing in data.findall("GenericNode"):
            found["shape_type"] = drawing.get("configuration")
        for shape in data.findall("*/Shape"):
            found["shape_type"] = shape.get("type")
    return found
