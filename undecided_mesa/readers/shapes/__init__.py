"""The order in which we look for the ways that a table can hold a network."""

from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.shapes import adjacency_lists, bare_lists, headers, layout, matrices
from undecided_mesa.readers.shapes.clocks import starts_with_a_clock
from undecided_mesa.readers.shapes.edge_lists import read_edge_list
from undecided_mesa.readers.shapes.grids import read_grid
from undecided_mesa.readers.shapes.headed_lists import headed_layout
from undecided_mesa.readers.shapes.headings import heads_nominations
from undecided_mesa.readers.shapes.layout import SHAPES, Columns, Layout
from undecided_mesa.readers.table import TextTable


def read_table(
    table: TextTable,
    ties: GraphBuilder,
    stated: str | None,
    header: bool | None,
    columns: Columns | None,
) -> str:
    """Add a table's ties to `ties`, and return the name of its shape."""
    if stated in ("matrix", "adjacency", "multiline"):
        table.file.refuse_options(SHAPES[stated], columns=columns)
    most = table.width if stated in ("nominations", "roster") else 3
    wanted = layout.wanted_columns(table, columns, "the source, the target and any weight", 2, most)
    may_be_lists = stated in (None, "adjacency") and not header and not wanted
    if stated == "multiline" or (may_be_lists and adjacency_lists.is_multiline(table)):
        table.file.refuse_options(SHAPES["multiline"], header=header or None)
        adjacency_lists.read_multiline(table, ties)
        return "multiline"
    found = _layout(table, stated, header, wanted, ties.directed)
    layout.describe(table, found)
    if found.is_grid:
        read_grid(table, ties, found)
    elif found.shape in ("adjacency", "nominations"):
        adjacency_lists.read_neighbours(table, ties, found)
    else:
        read_edge_list(table, ties, found, is_literal=stated == "edges", is_chosen=bool(wanted))
    return found.shape


def _layout(
    table: TextTable, stated: str | None, header: bool | None, wanted: list[str], directed: bool
) -> Layout:
    """Go from the firmest evidence to the weakest."""
    if stated == "adjacency":
        return adjacency_lists.adjacency_layout(table, header)
    if stated == "roster":
        table.file.refuse_options(SHAPES["roster"], header=None if header else header)
        header = True
    if layout.konect_kind(table) and stated in (None, "edges", "two-mode", "contacts"):
        header = bool(header)
    elif found := _by_headings_or_structure(table, stated, header, wanted):
        return found
    headers.take_other_header(table, header, wanted, 3 if stated == "contacts" else 2)
    if wanted:
        source, *others = layout.places_of(table, wanted)
        if stated in ("nominations", "roster"):
            return Layout(stated, source, others, is_grid=stated == "roster")
        return Layout(stated or "edges", source, others[:1], *others[1:2])  # type: ignore[arg-type]
    if stated == "nominations" or (not stated and heads_nominations(table.names)):
        return adjacency_lists.nominations_layout(table, bool(stated))
    if table.names:
        return headed_layout(table, stated, directed)
    return bare_lists.bare_layout(table, stated, may_count=header is None)


def _by_headings_or_structure(
    table: TextTable, stated: str | None, header: bool | None, wanted: list[str]
) -> Layout | None:
    """Take any title and any header that we know, and find a grid or an adjacency list."""
    may_be_grid = not wanted and stated in (None, "matrix", "roster", "two-mode")
    if header is not False:
        headers.take_survey(table, wanted)
        if may_be_grid and stated != "two-mode" and (grid := matrices.labelled_grid(table)):
            return grid._replace(shape="roster") if stated == "roster" else grid
        if may_be_grid and stated == "roster":
            raise table.error(matrices.NO_ROSTER)
        if stated != "matrix" and headers.take_known_header(table, header, wanted):
            return None
        # A lone word is a node without ties, unless an empty line or its spaces show a title.
        count = table.title_rows()
        above, below = table.sample[count - 1], table.sample[count:]
        is_phrase = " " in above.cells[0] and not any(" " in row.cells[0] for row in below)
        table.skip_title(count if is_phrase or below[0].line > above.line + 1 else 0)
    if not (stated or header or wanted) and adjacency_lists.are_lists(table):
        return adjacency_lists.adjacency_layout(table, None)
    if header is not False:
        table.skip_title()
    if not may_be_grid or (not stated and starts_with_a_clock(table)):
        return None
    grid = matrices.other_grid(table, stated, header)
    if grid is None and stated == "matrix":
        raise table.error("starts no table of numbers or ticks, with labels. Check `format`.")
    return grid
