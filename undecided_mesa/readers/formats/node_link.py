"""Node-link JSON, as D3, NetworkX, Cytoscape, vis.js and Graphology write it."""

import json
import re
from typing import Any

from undecided_mesa.core.errors import InputError, listed, shown
from undecided_mesa.readers.formats.document import Edge, Node, add_document
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.text import TextFile, trimmed

Record = dict[str, Any]
ID_KEYS = ("id", "key", "name", "label")
# Comments and Markdown fences are no part of JSON, but come with a pasted file.
PREAMBLE = r"(?:\s|(?://|#|```).*|/\*(?s:.*?)\*/)*+"
NOT_NODE_LINK = (
    "this is not node-link JSON, whose 'links' or 'edges' have a source and a target. Export that, "
    "GraphML or an edge list, or build a NetworkX graph from the data and give that as the network."
)


def read_node_link(file: TextFile, ties: GraphBuilder) -> None:
    top = _parsed(file)
    if not isinstance(top, dict):
        top = {"links": top}
    elif not {"links", "edges"} & top.keys():
        top = _unwrapped(top, "elements", "graph", "data")
    if ("links" in top) == ("edges" in top):
        raise file.error(NOT_NODE_LINK)
    links = _records(file, top.pop("links" if "links" in top else "edges"))
    ends = [end for number, link in enumerate(links, 1) for end in _ends(file, link, number)]
    if "nodes" not in top:
        ends = list(map(_text, ends))
    nodes = _records(file, top.pop("nodes") if "nodes" in top else list(dict.fromkeys(ends)))
    ids, names = _ids(file, nodes, ends)
    options = top.pop("options", None)
    # A file that does not say still has a source and a target, as an edge list has.
    is_mutual = isinstance(options, dict) and options.get("type") == "undirected"
    directed = bool(top.pop("directed", not is_mutual))
    if ignored := [key for key, value in top.items() if value and key != "multigraph"]:
        file.notes.append(f"ignored the file's {listed(ignored)}")
    items: list[Node | Edge] = list(map(Node, ids, nodes))
    for link, source, target in zip(links, names[::2], names[1::2], strict=True):
        is_arc = bool(link.pop("directed", directed)) and not link.pop("undirected", False)
        items.append(Edge(source, target, link, is_arc))
    add_document(ties, items, directed)


def _parsed(file: TextFile) -> Any:
    text = re.sub(rf"\A{PREAMBLE}", lambda found: "\n" * found[0].count("\n"), file.text)
    try:
        return json.loads(text.rstrip().removesuffix("```"), object_pairs_hook=_record)
    except json.JSONDecodeError as error:
        raise file.error(f"not valid JSON ({error.msg}). Correct it.", error.lineno) from None
    except InputError as error:
        raise file.error(str(error)) from None
    except (ValueError, RecursionError):
        raise file.error("the JSON nests too deep, or has a huge number. Simplify it.") from None


def _record(pairs: list[tuple[str, Any]]) -> Record:
    found: Record = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise InputError(f"a JSON object has {shown(key)} twice. Keep one.")
    return found


def _unwrapped(record: Record, *wrappers: str) -> Record:
    for wrapper in wrappers:
        if isinstance(record.get(wrapper), dict):
            record = record.pop(wrapper) | record
    return record


def _records(file: TextFile, items: Any) -> list[Record]:
    """Nodes may also be bare ids, or stand under their ids."""
    if isinstance(items, dict):
        items = [(v if isinstance(v, dict) else {"value": v}) | {"id": k} for k, v in items.items()]
    if not isinstance(items, list):
        raise file.error(NOT_NODE_LINK)
    records = (item if isinstance(item, dict) else {"id": item} for item in items)
    return [_unwrapped(record, "data", "attributes") for record in records]


def _ends(file: TextFile, link: Record, number: int) -> list[Any]:
    for keys in ("source", "target"), ("from", "to"):
        if all(link.get(key) is not None for key in keys):
            # A D3 simulation replaces each end by its node.
            return [
                next((end[key] for key in ("id", "index", "name") if key in end), end)
                if isinstance(end, dict)
                else end
                for end in map(link.pop, keys)
            ]
    raise file.error(f"link {number} lacks an end, so {NOT_NODE_LINK}")


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():  # JSON has one kind of number
        value = int(value)
    return trimmed(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _ids(file: TextFile, nodes: list[Record], ends: list[Any]) -> tuple[list[str], list[str]]:
    """Take the nodes' ids out of them, and give those of the ends, which may be positions."""
    keys = [key for key in ID_KEYS if all(node.get(key) is not None for node in nodes)]
    ids = {key: [_text(node[key]) for node in nodes] for key in keys}
    names, positions = list(map(_text, ends)), list(map(str, range(len(nodes))))
    key = next((key for key in keys if ends and {*names} <= {*ids[key]}), None)
    is_quoted = any(isinstance(end, str) for end in ends) and (key or {"id", "key"} & {*keys})
    if is_quoted or not {*names} <= {*positions}:
        key = key or next(iter(keys), None)  # The end that is no node is then named.
    elif key is None:
        key = next((key for key in keys if len({*ids[key]} - {""}) == len(nodes)), None)
        names = [ids[key][int(name)] for name in names] if key else names
        file.notes.append("read the links' ends as positions in the list of nodes")
    elif key in ("name", "label") or all(isinstance(node[key], str) for node in nodes):
        for end in (name for name in names if ids[key][int(name)] != name):
            raise file.error(
                f"the JSON link end {end} may be a position or a node's {shown(key)}. Write each "
                f"end as its node's {shown(key)}, in quotes."
            )
    file.notes.append(f"named the nodes by {shown(key) if key else 'position, from 0'}")
    return [_text(node.pop(key)) for node in nodes] if key else positions, names
