"""Edge lists, timed contacts and two-mode lists: a row for each tie."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from undecided_mesa.readers.columns import converted, distinct, whole_columns
from undecided_mesa.readers.graph_builder import NO_WEIGHT, GraphBuilder
from undecided_mesa.readers.ids import ids_or_gaps, two_sides
from undecided_mesa.readers.numbers import are_marks, mark_reader
from undecided_mesa.readers.shapes.bare_lists import connector
from undecided_mesa.readers.shapes.cell_lists import one_target_a_row, weight_in
from undecided_mesa.readers.shapes.ends import share_an_id
from undecided_mesa.readers.shapes.layout import Layout, konect_kind
from undecided_mesa.readers.table import TextTable, word

MUTUAL = ("undirected", "mutual")


def read_edge_list(
    table: TextTable, ties: GraphBuilder, layout: Layout, is_literal: bool, is_chosen: bool
) -> None:
    """Add a tie for each row.

    `is_literal` says that each cell is one name. `is_chosen` says that the user has named the
    columns that matter, so that rows without a header may differ beyond them.
    """
    source, target, kinds = layout.source or 0, layout.targets[0], _direction_column(table, ties)
    places = [place for place in {source, target, layout.weight, kinds} if place is not None]
    advice = " For an adjacency list, set `format` to adjacency."
    rows = whole_columns(table, places, is_chosen and not table.names, advice)
    if is_literal:
        ends, cells = distinct(rows[[source, target]])
    else:
        _refuse_merged_sources(table, rows[source], rows[target])
        rows, ends, cells = one_target_a_row(table, rows, source, target)
    ids, konect = ids_or_gaps(table.file, cells), konect_kind(table)
    if konect == "bip" or (layout.shape == "two-mode" and share_an_id(table, source, target)):
        sides = two_sides(table.file, ids, ids)
        ends, ids = distinct(pd.DataFrame(np.array(sides, object)[[0, 1], ends]))
    # Few lists say that they are directed, so the report makes no remark on the others.
    mutual: ArrayLike = (
        layout.shape != "edges"
        or (konect != "asym" and (bool(konect) or not ties.directed))
        or bool(re.fullmatch("<.*|[-–—=]+", connector(table)))
    )
    if kinds is not None:
        mutual |= converted(rows[kinds], lambda kind, _: kind.lower() in MUTUAL)
    weights = NO_WEIGHT if layout.weight is None else _weights(table, ties, rows, layout.weight)
    ties.add_many(ids, ends, weights, mutual)


def _refuse_merged_sources(table: TextTable, sources: pd.Series, targets: pd.Series) -> None:
    """A spreadsheet may name each source once, and leave the cells below it empty."""
    sources = sources[targets != ""]
    is_blank = sources == ""
    if is_blank.sum() > 1 and not is_blank.iloc[0] and sources[~is_blank].is_unique:
        raise table.file.error(
            "an empty source may be missing, or the same as the one above. Fill in the sources, "
            "or set `format` to edges to drop these rows.",
            int(is_blank.idxmax()),
        )


def _direction_column(table: TextTable, ties: GraphBuilder) -> int | None:
    """Find Gephi's column that says of each tie whether it is directed."""
    for index, name in enumerate(table.names if ties.directed else []):
        if word(name) == "type" and {*map(str.lower, table.column(index))} <= {"directed", *MUTUAL}:
            table.file.notes.append("made ties mutual where their type says so")
            return index
    return None


def _weights(table: TextTable, ties: GraphBuilder, rows: pd.DataFrame, index: int) -> ArrayLike:
    numbers = table.numbers([index])
    if are_marks(table.column(index)):
        ties.has_ticks = not ties.signed
        return converted(rows[index], mark_reader(numbers, ties.signed))
    return converted(rows[index], lambda cell, line: numbers.read(weight_in(cell, "1"), line))
