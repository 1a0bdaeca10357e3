"""GML. NetworkX's reader refuses bare words and repeated edges, and reads 1e-05 as 1."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from networkx.readwrite.gml import unescape

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.readers.formats import document
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.limits import MAX_DEPTH
from undecided_mesa.readers.text import TextFile

# Gephi does not quote its name and version.
CREATOR = r"(?<=Creator )[A-Za-z](?:(?! (?:graph|node|edge|directed)\b)[^\n\[\]])*"
TOKEN = re.compile(rf'#.*|\n|({CREATOR}|"[^"]*"|[\[\]"]|[^\s\[\]"#]+)')
KEY = re.compile(r"[^\W\d][\w.-]*")
# As numbers, 007 and 7 would be one node.
NAMES = ("id", "label", "source", "target")
# NetworkX writes this before a list of one item.
LIST_START = "_networkx_list_start"


class Block(NamedTuple):
    """What stands between two brackets. `parts` are the graphs, nodes and edges in it."""

    key: str
    line: int
    data: document.Attributes
    parts: list["Block"]


def read_gml(file: TextFile, ties: GraphBuilder) -> None:
    graphs = [part for part in _block(file, _tokens(file), "", 1, 0).parts if part.key == "graph"]
    document.expect_one_graph(file, [graph.line for graph in graphs])
    directed = _is_directed(graphs[0], False)
    document.add_document(ties, _items(file, graphs[0], directed), directed, by_label=True)


def _items(file: TextFile, graph: Block, directed: bool) -> Iterator[document.Node | document.Edge]:
    nested = []
    for part in graph.parts:
        if part.key == "node":
            yield document.Node(_name(file, part, "id"), part.data, part.line)
        elif part.key == "edge":
            source, target = _name(file, part, "source"), _name(file, part, "target")
            is_arc = _is_directed(part, directed)  # Gephi states it for each edge
            part.data.pop("key", None)
            yield document.Edge(source, target, part.data, is_arc, part.line)
        nested += [each for each in (part, *part.parts) if each.key == "graph"]
    for each in nested:
        file.notes.append(document.NESTED_NOTE)
        yield from _items(file, each, _is_directed(each, directed))


def _is_directed(block: Block, default: bool) -> bool:
    return str(block.data.pop("directed", default)).lower() not in ("0", "0.0", "false")


def _name(file: TextFile, block: Block, key: str) -> str:
    if not isinstance(name := block.data.pop(key, None), str):
        raise _invalid(file, f"expected one {shown(key)} in these brackets", block.line)
    return name


def _invalid(file: TextFile, reason: str, line: int) -> InputError:
    return file.error(f"not valid GML ({reason}). Correct it, or export it again.", line)


def _tokens(file: TextFile) -> Iterator[tuple[int, str]]:
    line = 1
    for match in TOKEN.finditer(file.text):
        if match[1] == '"':
            raise _invalid(file, "a quote is never closed", line)
        if match[1]:
            yield line, match[1]
        line += match[0].count("\n")


def _block(
    file: TextFile, tokens: Iterator[tuple[int, str]], name: str, start: int, depth: int
) -> Block:
    if depth > MAX_DEPTH:
        raise file.error(f"brackets nest over {MAX_DEPTH} deep. Flatten them.", start)
    values: dict[str, list[object]] = defaultdict(list)
    parts = []
    for line, key in tokens:
        if key == "]" and depth:
            break
        if not KEY.fullmatch(key):
            raise _invalid(file, f"expected a key, not {shown(key)}", line)
        value_line, token = next(tokens, (line, "]"))
        # A word on the next line is the next key, and all later pairs would be out of step.
        is_word = KEY.fullmatch(token) and not document.REAL.fullmatch(token)
        is_key = is_word and value_line > line and key not in NAMES
        if token == "]" or is_key or (token != "[" and name == "graph" and key in ("node", "edge")):
            raise _invalid(file, f"{shown(key)} lacks its value or its brackets", line)
        if token != "[":
            values[key].append(_value(key, token))
        elif key in ("graph", "node", "edge"):
            parts.append(_block(file, tokens, key, line, depth + 1))
        else:
            values[key].append(_block(file, tokens, key, line, depth + 1).data)
    else:
        if depth:
            raise _invalid(file, "a bracket is never closed", start)
    data = {k: v[v[0] == LIST_START :] if len(v) > 1 else v[0] for k, v in values.items()}
    return Block(name, start, data, parts)


def _value(key: str, token: str) -> object:
    if token[0] != '"':
        return token if key in NAMES else document.number_or_text(token)
    text = " ".join(map(str.strip, token.split("\n")))[1:-1]
    if key not in NAMES and text in ("()", "[]"):  # NetworkX's empty tuple and list
        return () if text == "()" else []
    try:
        return unescape(text)
    except ValueError:  # a reference with thousands of digits
        return text
