"""What GraphML and GEXF share: elements that know their lines, and attributes that have types."""

import re
import unicodedata
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.readers.formats.document import Attributes, expect_one_graph
from undecided_mesa.readers.limits import MAX_DEPTH
from undecided_mesa.readers.text import TextFile

WHOLE = frozenset({"int", "integer", "long", "short", "byte", "biginteger"})
REAL = frozenset({"float", "double", "bigdecimal"})
TRUTH = {"true": True, "1": True, "false": False, "0": False}


def line_of(element: Element) -> int:
    return int(element.attrib[" line"])  # No attribute of the file's has a space in its name.


def read_tree(file: TextFile, tag: str) -> tuple[Element, Element]:
    """Give the root, which must have this tag, and its one graph. Tags lose their prefixes."""
    tree, opened = TreeBuilder(), []
    data = file.data.lstrip()  # nothing may stand before the declaration
    skipped = file.data.count(b"\n", 0, len(file.data) - len(data))
    parser = expat.ParserCreate(file.encoding)

    def start(name: str, attributes: dict[str, Any]) -> None:
        attributes[" line"] = parser.CurrentLineNumber + skipped
        opened.append(tree.start(name.rpartition(":")[2], attributes))
        if len(opened) > MAX_DEPTH:
            raise InputError(f"tags nest over {MAX_DEPTH} deep. Flatten them.")

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"XML entities are not read. Replace {shown(name)} with its text.")

    parser.StartElementHandler, parser.CharacterDataHandler = start, tree.data
    parser.EndElementHandler = lambda _: tree.end(opened.pop().tag)
    parser.SkippedEntityHandler = parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except InputError as error:
        raise file.error(str(error), parser.CurrentLineNumber + skipped) from None
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise file.error(
            f"not valid XML ({str(error).partition(': line')[0]}). Export it again as UTF-8, or "
            "set `encoding` if the file misstates its own.",
            parser.CurrentLineNumber + skipped,
        ) from None
    root = tree.close()
    graphs = root.findall("graph") if root.tag == tag else []
    expect_one_graph(file, [line_of(graph) for graph in graphs])
    return root, graphs[0]


class Keys:
    """The attributes that a file declares for its nodes, or those for its edges."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.declared: dict[str, tuple[str, str]] = {}  # the name and the type
        self.defaults: Attributes = {}

    def declare(self, key: str, name: str | None, kind: str, default: str | None = None) -> None:
        self.declared[key] = name or key, kind
        if default:
            self.defaults.update([self.read(key, default)])

    def read(self, key: str, text: str) -> tuple[str, object]:
        """Give the name, and the value as its type. One that does not fit stays text."""
        if key not in self.declared:
            self.file.notes.append(f"read the undeclared key {shown(key)} as text")
        name, kind = self.declared.setdefault(key, (key, "string"))
        text = unicodedata.normalize("NFC", text)
        try:
            return name, _typed(text, kind)
        except (KeyError, ValueError):
            if text.strip():
                self.file.notes.append(f"kept as text some values of {shown(name)}, a {kind}")
            return name, text


def _typed(text: str, kind: str) -> object:
    if kind.startswith("list") and kind[4:] in (*WHOLE, *REAL, "boolean"):
        return [_typed(item, kind[4:]) for item in re.findall(r"[^\s,|;\[\]]+", text)]
    if kind == "boolean":
        return TRUTH[text.strip().lower()]
    return int(text) if kind in WHOLE else float(text) if kind in REAL else text
