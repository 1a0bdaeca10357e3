"""`read_network`: find a file's format or its table's shape, and hand it to the right reader."""

import os
from typing import Any

import networkx as nx

from undecided_mesa.core.validators import SWITCH, Choice, Number
from undecided_mesa.readers import formats
from undecided_mesa.readers.graph_builder import GraphBuilder, ReadNetwork
from undecided_mesa.readers.limits import MAX_BYTES, MAX_NODES
from undecided_mesa.readers.shapes import read_table
from undecided_mesa.readers.shapes.layout import SHAPES, Columns
from undecided_mesa.readers.table import TextTable
from undecided_mesa.readers.text import read_text

# What a download holds beside its ties.
NODE_FILES = ("nodes", "nodelist", "vertices", "attributes", "gprops")

# The others list a mutual tie at both its ends, which is no repeat.
_MAY_REPEAT = ("edges", "contacts", "two-mode", "gml", "graphml", "gexf", "tgf")


def read_network(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    header: bool | None = None,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    directed: bool = False,
    signed: bool = False,
    count_repeats: bool = False,
    quiet: bool = False,
    max_bytes: int = MAX_BYTES,
    max_nodes: int = MAX_NODES,
) -> nx.Graph:
    """Read a network file as a simple graph whose ids are text.

    Loops, repeats, missing values and weights of 0 or less are dropped. What was read and changed
    is kept in `graph.graph["report"]`.

    Args:
        path: Text, an Excel or OpenDocument workbook, or a Stata or SPSS data set. It may be
            gzipped or in a zip.
        format: A table's shape (edges, matrix, adjacency, multiline, nominations, roster,
            contacts or two-mode), or a format (gml, graphml, gexf, pajek, mtx, json, dl or tgf).
            By default the content decides.
        header: Whether a table starts with a row of names.
        columns: An edge list's source, target and, if wanted, weight: names, or positions from 1.
            For nominations or a roster, the respondent and then each column of answers.
        sheet: A workbook's sheet, a zip's file or a DL file's matrix, by name or by position
            from 1.
        encoding: For a file that is not UTF-8 and has no byte-order mark.
        directed: Keep the direction of each arc, and give a DiGraph. A row of an edge list or a
            matrix follows its target or column, and a tie with no direction is an arc each way.
        signed: Keep the ties of negative weight, and read the marks + and - as 1 and -1.
        count_repeats: Give a tie that is listed several times the number of those as its weight,
            or their sum if they have weights. Unless `directed`, both directions count.
        quiet: Do not print the report to standard error.
        max_bytes: A lower limit on the unpacked size.
        max_nodes: A lower limit on the number of nodes.

    Returns:
        A Graph, or with `directed` a DiGraph. Edges have a `weight` only if the file has weights.

    Raises:
        InputError: If the file is faulty, too large or ambiguous. The message gives the fix.

    Example:
        graph = read_network("calls.csv", columns=["caller", "callee", "minutes"])
    """
    return network_in(**locals()).graph()


def network_in(path: str | os.PathLike[str], **options: Any) -> ReadNetwork:
    """Read a file with the options of `read_network`, and build no NetworkX graph."""
    given = (read_network.__kwdefaults__ or {}) | options
    format, header, columns = given["format"], given["header"], given["columns"]
    if format is not None:
        format = Choice((*SHAPES, *formats.FORMATS)).check("format", format)
    if header is not None:
        header = SWITCH.check("header", header)
    directed, signed, count_repeats = (
        SWITCH.check(name, given[name]) for name in ("directed", "signed", "count_repeats")
    )
    max_bytes = Number(1, MAX_BYTES, whole=True).check("max_bytes", given["max_bytes"])
    max_nodes = Number(1, MAX_NODES, whole=True).check("max_nodes", given["max_nodes"])
    file = read_text(path, given["encoding"], max_bytes, given["sheet"], beside=NODE_FILES)
    ties = GraphBuilder(file, max_nodes, directed, signed)
    format = format or formats.marked_format(file)
    if format in formats.FORMATS:
        title, read, limit = formats.FORMATS[format]
        if len(file.data) > limit:
            problem = f"the file holds over {limit:,} bytes, the limit for {title}."
            raise file.error(f"{problem} Export an edge list.")
        if format != "dl":
            file.refuse_options("a file with no sheets", sheet=file.sheet)
        file.refuse_options(title, header=header, columns=columns)
        read(file, ties)
    else:
        format = read_table(TextTable(file), ties, format, header, columns)
        title = SHAPES[format]
    if count_repeats and format not in _MAY_REPEAT:
        file.refuse_options(title, count_repeats=True)
    return ties.finish(title, given["quiet"], count_repeats)
