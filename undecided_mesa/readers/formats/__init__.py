"""Files that say what they are: which formats there are, and how a file shows that it is one."""

import re

from undecided_mesa.readers.formats.dl import read_dl
from undecided_mesa.readers.formats.gexf import read_gexf
from undecided_mesa.readers.formats.gml import read_gml
from undecided_mesa.readers.formats.graphml import read_graphml
from undecided_mesa.readers.formats.matrix_market import read_matrix_market
from undecided_mesa.readers.formats.node_link import PREAMBLE, read_node_link
from undecided_mesa.readers.formats.pajek import read_pajek
from undecided_mesa.readers.formats.tgf import is_tgf, read_tgf
from undecided_mesa.readers.limits import MAX_BYTES, MAX_MARKUP_BYTES
from undecided_mesa.readers.text import TextFile

# The name that messages use, the reader, and the limit on the file's size.
FORMATS = {
    "gml": ("GML", read_gml, MAX_MARKUP_BYTES),
    "graphml": ("GraphML", read_graphml, MAX_MARKUP_BYTES),
    "gexf": ("GEXF", read_gexf, MAX_MARKUP_BYTES),
    "pajek": ("Pajek", read_pajek, MAX_BYTES),
    "mtx": ("Matrix Market", read_matrix_market, MAX_BYTES),
    "json": ("node-link JSON", read_node_link, MAX_MARKUP_BYTES),
    "dl": ("UCINET DL", read_dl, MAX_BYTES),
    "tgf": ("TGF", read_tgf, MAX_MARKUP_BYTES),
}
# In order of precedence, and with those of the formats that are not read.
SIGNATURES = {
    "mtx": r"(?i)\A\s*%+ ?MatrixMarket",
    "graphml": r"(?s)\A\s*(?=<).*?<(\w+:)?graphml[\s>]",
    "gexf": r"(?s)\A\s*(?=<).*?<(\w+:)?gexf[\s>]",
    "json": rf"\A{PREAMBLE}" + r'(\{\s*"|\[\s*[\[{])',
    "dl": rf"(?i)\A{PREAMBLE}"
    r"dl[\s,]+(n[rcm]?\s*=|(?=(?s:.*)\bdata\s*:)"
    r"(n[rcm]?|format|labels?|row|col|column|diagonal)\b)",
    "pajek": r"(?im)^[ \t]*\*vertices\b",
    # "graph b {}" and "graph b {'weight': 2}" start NetworkX edge lists.
    "Graphviz DOT": rf"(?i)\A{PREAMBLE}(strict\s+)?(di)?graph\b[^{{\[]*\{{(?!'|\}}\s*\S)",
    "gml": r'(?m)^[ \t]*(\w+ +("[^"\n]*"|[\d.]+) +|Creator \w+ +)*graph\s*\[',
    "a web page or other XML": r"(?i)\A\s*<(\?xml|!doctype|html|!--)",
    # An edge list with a comment above each node's ties would name that node again at once.
    "LGL": r"\A(# (\S+)\n((?!#|\2\s)\S+( [-+.\de]+)?\n)++){2}",
    "GDF": r"\A\s*nodedef>",
    "DIMACS": r"(?m)^p (edge|sp|col) \d+ \d+",
    "LEDA": r"(?m)^LEDA\.GRAPH$",
    "graph6 or sparse6": r"\A>>(graph|digraph|sparse)6<<",
    "a list or a dict as Python prints it": (
        r"""\A\s*(\[\s*\(|\{\s*(\(|('[^']*'|\d+)\s*:)|\[\s*("[^"]*"|'[^']*'|\d+)\s*,)"""
    ),
    "a Git LFS pointer": r"\Aversion https://git-lfs",
}


def marked_format(file: TextFile) -> str | None:
    head = file.head()
    name = next((name for name, sign in SIGNATURES.items() if re.search(sign, head)), None)
    name = name or ("METIS" if _is_metis(head) else None)
    if name and name not in FORMATS:
        raise file.error(
            f"this looks like {name}, which is not read. Export GraphML or an edge list, or if it "
            "is one, set `format` to edges."
        )
    return name or ("tgf" if is_tgf(file) else None)


def _is_metis(head: str) -> bool:
    """METIS gives the numbers of nodes and ties, and then a line of neighbours for each node."""
    sizes, *rows = [line.split() for line in head.splitlines() if line[:1] != "%"] or [[]]
    counts = [str(len(rows)), str(sum(map(len, rows)) // 2)]
    return sizes[:2] == counts and len(set(map(len, rows))) > 1
