"""Cells that hold several things: a list of targets, or NetworkX's dictionary."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from undecided_mesa.core.errors import shown
from undecided_mesa.readers.columns import distinct
from undecided_mesa.readers.ids import is_whole
from undecided_mesa.readers.shapes.headings import PLURAL, called
from undecided_mesa.readers.table import TextTable

# As Python, PostgreSQL and R write a list.
BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}|c\((.*)\)|character\(0\)", re.DOTALL)
MARKS_OF_LISTS = (";", "|", ",", "\n", " and ", " & ", " ")
DICTIONARY_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]+)")
_BY_FORMAT = "Set `format` to nominations to split such targets, or to edges to keep them whole."


def weight_in(cell: str, default: str) -> str:
    if not cell.startswith("{"):
        return cell
    return match[1] if (match := DICTIONARY_WEIGHT.search(cell)) else default


def pieces(cell: str, mark: str) -> list[str]:
    if not mark:
        return [cell]
    if match := BRACKETED.fullmatch(cell):
        inner = "".join(match.groups(""))
        return [part.strip(" '\"") for part in inner.split(mark) if part.strip()] or [""]
    return [part.strip() for part in cell.split(mark) if part.strip()] or [""]


def one_target_a_row(
    table: TextTable, rows: pd.DataFrame, source: int, target: int, advice: str = _BY_FORMAT
) -> tuple[pd.DataFrame, NDArray[np.intp], list[str]]:
    """Give the rows with several targets split up, and what `distinct` gives of their ends."""
    ends, cells = distinct(rows[[source, target]])
    sources, targets = ([cells[place] for place in pd.unique(end)] for end in ends.T)
    if mark := list_mark(table, sources, targets, target in called(table.names, PLURAL), advice):
        rows = rows.assign(parts=[pieces(cell, mark) for cell in rows[target]]).explode("parts")
        ends, cells = distinct(rows[[source, "parts"]])
    return rows, ends, cells


def list_mark(
    table: TextTable,
    sources: Collection[str],
    targets: Collection[str],
    is_expected: bool,
    advice: str = _BY_FORMAT,
) -> str:
    """Find what separates several targets in a cell, or stop if in doubt."""
    known, in_sources, in_targets = {*sources, *targets}, "\0".join(sources), "\0".join(targets)
    for mark in filter((in_sources + in_targets).__contains__, MARKS_OF_LISTS):
        # A mark that the sources have too is part of the names, as in 'Lee, Ann'.
        is_in_names = mark in in_sources
        lists = {cell for cell in known if mark in cell and not is_whole(cell)}  # 2,0 is a number
        parts = [part for cell in lists for part in pieces(cell, mark)]
        are_nodes = [part in known for part in parts]
        # Names such as 'Trinidad and Tobago' have spaces too, but no semicolons.
        is_space, is_strong = " " in mark, mark in ";|"
        is_list = is_expected and (not is_space or all(map(str.isdecimal, parts)))
        if not lists or (is_in_names and (mark == " " or not all(are_nodes))):
            continue
        if not is_in_names and (all(are_nodes) or is_list or (is_strong and any(are_nodes))):
            table.file.notes.append(f"split cells of several targets at {shown(mark)}")
            return mark
        if is_in_names or is_strong or (any(are_nodes) and not is_space):
            line, cell = next(
                ((n, c) for n, row in table.rows() for c in row if c in lists), (0, min(lists))
            )
            raise table.file.error(f"{shown(cell)} may be one name or several. {advice}", line)
    return ""
