"""The Trivial Graph Format: one node per line, a line with only #, and then one edge per line."""

import re
from collections.abc import Iterator

from undecided_mesa.readers.formats.document import Attributes, Edge, Node, add_document
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.limits import MAX_MARKUP_BYTES
from undecided_mesa.readers.numbers import is_number
from undecided_mesa.readers.text import TextFile

DIVIDER = re.compile(r"\n[ \t]*#[ \t]*(?:\n|\Z)")


def is_tgf(file: TextFile) -> bool:
    """Tell TGF, which has no signature, from an edge list with an empty comment."""
    divider = len(file.text) <= MAX_MARKUP_BYTES and "#" in file.text and DIVIDER.search(file.text)
    if not divider or re.search(r"(?m)^[ \t]*([#%]|\S*[,;|])", file.text[: divider.start()]):
        return False
    nodes = [row.split() for row in file.text[: divider.start()].split("\n") if row.strip()]
    ids = {cells[0] for cells in nodes}
    words = [cells[1] for cells in nodes if cells[1:2] not in ([], cells[:1])]
    ends = {end for row in file.text[divider.end() :].split("\n") for end in row.split()[:2]}
    is_numbered = len(ids) > 1 and all(map(str.isdecimal, ids | ends))
    if len(ids) < len(nodes) or not (ends and ends <= ids):
        return is_numbered and len(ids) == len(nodes) and not any(map(is_number, words))
    if all(cells[1:] for cells in nodes) and any(word in ids or is_number(word) for word in words):
        raise file.error(
            "this '#' may divide the nodes from the edges of a TGF file, or be a comment in an "
            "edge list. Set `format` to tgf or edges.",
            file.text.count("\n", 0, divider.start()) + 2,
        )
    return True


def read_tgf(file: TextFile, ties: GraphBuilder) -> None:
    if not DIVIDER.search(file.text):
        raise file.error("TGF has a line with only '#' after the nodes. Add it, or check `format`.")
    add_document(ties, _items(file), directed=True, by_label=True)


def _items(file: TextFile) -> Iterator[Node | Edge]:
    in_edges = False
    for line, text in enumerate(file.lines(), 1):
        cells = text.strip().split(None, 1 + in_edges)
        label: Attributes = {"label": cells[-1]} if len(cells) > 1 + in_edges else {}
        if cells == ["#"] and not in_edges:
            in_edges = True
        elif cells and not in_edges:
            yield Node(cells[0], label, line)
        elif cells:
            yield Edge(cells[0], "".join(cells[1:2]), label, True, line)
