"""How many were asked in each poll."""

import re

import numpy as np
import pandas as pd

from undecided_mesa.core.errors import shown
from undecided_mesa.readers.numbers import Numbers
from undecided_mesa.readers.polls.headings import role_of
from undecided_mesa.readers.polls.table import PollTable, figure
from undecided_mesa.readers.text import counted

# As in "n = 1,004 LV", for likely voters.
SAMPLE = re.compile(
    r"(?:[nN] ?=|[~≈>]|ca?\.|approx\.?|about)? ?(\d[\d,.'’\s]*?)\+?"
    r"(?: ?\(?([A-Za-z][A-Za-z ]*)\)?)?"
)


def read_respondents(table: PollTable) -> pd.Series | None:
    named = [*table.unused(), *table.used.get("where", [])]
    named = [index for index in named if role_of(table.names[index]) == "respondents"]
    sizes = [index for index in named if any(map(SAMPLE.fullmatch, table.figures(index)))]
    if not (found := table.given.get("respondents") or table.the_one("respondents", sizes)):
        return None
    table.used["respondents"] = found
    cells = table.cells[found[0]].map(figure)
    counts = pd.Series({line: _count(table, cell, line) for line, cell in cells.items()})
    if (unknown := counts.isna().sum()) == len(counts):
        return None
    if unknown:
        table.file.notes.append(f"gave {counted(unknown, 'poll')} the median sample size")
    return counts.fillna(counts.median()).round().astype(np.int64)


def _count(table: PollTable, cell: str, line: int) -> float:
    if not re.search(r"\d", cell):  # such as LV alone, or "unknown"
        return np.nan
    digits = match[1] if (match := SAMPLE.fullmatch(cell)) else cell
    if re.fullmatch(r"[1-9]\d{0,2}([,.'’\s]\d{3})+", digits):  # a count has no decimals
        digits = re.sub(r"\D", "", digits)
    count = Numbers(table.file).read(digits, line)
    if not 1 <= count <= 1e10 or (match and match[2] in ("k", "K")):
        raise table.file.error(f"{shown(cell)} cannot be a number of respondents.", line)
    return count
