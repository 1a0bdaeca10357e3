"""A table of polls as cells: its header, the columns that are in use, and the rows of polls."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import islice, pairwise

import pandas as pd
from numpy.typing import ArrayLike

from undecided_mesa.core.errors import listed, shown
from undecided_mesa.readers.numbers import Numbers, is_missing, is_number
from undecided_mesa.readers.polls import headings
from undecided_mesa.readers.polls.headings import FOOTNOTE, answer_of, role_of
from undecided_mesa.readers.surveys import with_parts
from undecided_mesa.readers.table import TITLE_ROWS, TextTable, word
from undecided_mesa.readers.text import counted

MAX_POLLS = 2000
# Before `where` has chosen among them.
MAX_POLL_ROWS = 100_000
# Also a remark or a change since the last poll, as in 45 (+2).
AFTERTHOUGHT = re.compile(rf"{FOOTNOTE.pattern}|(?<=\S) ?\([^()]*\)$|(?<=%) ?[a-z]$")
NO_FIGURE = re.compile(r"[-–—−?.…]*|n\. ?a\.?|not (asked|available|reported)", re.IGNORECASE)


@lru_cache(maxsize=10_000)
def figure(cell: str) -> str:
    """Give a cell without its footnote marks and its percent sign, or nothing if it is missing."""
    if re.fullmatch(r"\*|< ?(1|0?[.,]5) ?%?", cell):  # as pollsters write what rounds to nothing
        return "0"
    bare = AFTERTHOUGHT.sub("", cell).strip().strip("%％").strip()
    return "" if is_missing(bare) or NO_FIGURE.fullmatch(bare) else bare


class PollTable:
    """The rows of polls, and what each column holds.

    Attributes:
        cells: The cells as they are written, by line and by the column's position from 0.
        given: The columns that the user named, by their role.
        used: The columns that have been read so far, by their role.
    """

    def __init__(self, table: TextTable, columns: Mapping[str, list[str]]) -> None:
        _take_header(table, {word(name) for names in columns.values() for name in names})
        self.file, self.separator, self.names = table.file, table.separator, table.names
        self.title, self.place = table.title, table.place
        rows = (
            table.padded(row, len(self.names)) for row in islice(table.body(), MAX_POLL_ROWS + 1)
        )
        by_line = {line: cells[: len(self.names)] for line, cells in rows}
        self.cells = pd.DataFrame.from_dict(by_line, orient="index", dtype=object)
        self.refuse_over(MAX_POLL_ROWS)
        self._add_subheadings(by_line, table.caption)
        self.given = {role: [self.place(n, "columns") for n in columns[role]] for role in columns}
        self.used = dict(self.given)
        named = [index for places in self.given.values() for index in places]
        if len(set(named)) < len(named):
            raise self.file.error("`columns` gives one column two meanings. Name each once.")

    def _add_subheadings(self, by_line: dict[int, list[str]], caption: str) -> None:
        """A row such as "Republicans" may be about all those below it, as a column would be."""
        lone = [line for line, cells in by_line.items() if {*cells} - {""} == {cells[0]}]
        if lone and lone[0] < max(by_line.keys() - lone, default=0):
            # Above a header of its own, it is the title of another table, unless it is a year.
            is_stacked = any(
                below == self.names and not any(above[1:]) and not is_number(above[0])
                for above, below in pairwise(by_line.values())
            )
            self.cells[len(self.names)] = self.cells.loc[lone, 0].reindex(
                self.cells.index, method="ffill", fill_value=caption if is_stacked else ""
            )
            self.names.append("caption" if is_stacked else "subheading")

    def refuse_over(self, limit: int) -> None:
        if len(self.cells) > limit:
            raise self.file.error(f"there are over {limit:,} polls. Average those of each day.")

    def unused(self) -> list[int]:
        used = {index for places in self.used.values() for index in places}
        return [index for index in range(len(self.names)) if index not in used]

    def called(self, *roles: str | None) -> list[int]:
        """Find the unused columns with a heading for one of these roles. Empty ones say nothing."""
        found = [index for index in self.unused() if role_of(self.names[index]) in roles]
        return [index for index in found if any(self.figures(index))]

    def the_one(self, role: str, found: list[int]) -> list[int]:
        if len(found) > 1:
            both = " and ".join(shown(self.title(index)) for index in found[:2])
            raise self.file.error(f"{both} may both be {role}. Name one in `columns`.")
        return found

    def headings(self, places: Iterable[int]) -> str:
        return listed(map(self.title, places))

    def figures(self, index: int) -> list[str]:
        return list(map(figure, self.cells[index]))

    def holds_numbers(self, index: int) -> bool:
        return any(map(is_number, self.figures(index)))

    def numbers(self, places: list[int]) -> pd.DataFrame:
        """Read columns that share one style of numbers."""
        figures = self.cells[places].map(figure)
        numbers = Numbers(self.file, figures.to_numpy().ravel, self.separator)
        rows = [[numbers.read(cell, line) for cell in row] for line, *row in figures.itertuples()]
        return pd.DataFrame(rows, figures.index, places)

    def skip(self, is_unwanted: Iterable[object], reason: str) -> None:
        kept = self.cells[[not unwanted for unwanted in is_unwanted]]
        if kept.empty:
            raise self.file.error(f"there are only rows {reason}. Check the file and `columns`.")
        if count := len(self.cells) - len(kept):
            self.file.notes.append(f"skipped {counted(count, 'row')} {reason}")
        self.cells = kept

    def refuse(self, is_faulty: ArrayLike, places: Iterable[int], problem: str) -> None:
        """Stop at the first faulty poll, and show its cells in these columns."""
        for line in self.cells.index[is_faulty]:
            cells = ", ".join(self.cells.loc[line, list(places)])
            raise self.file.error(f"the poll ({cells}) {problem}", line)


def _take_header(table: TextTable, given: set[str]) -> None:
    """The header is the row that names a time, beside an answer if any row does so."""
    top = [row.cells for row in table.sample[:TITLE_ROWS]]
    times = {i for i, row in enumerate(top) if any(role_of(c) in headings.TIMES for c in row)}
    answers = {i for i, row in enumerate(top) if any(answer_of(c) or word(c) in given for c in row)}
    # Details of an export, such as "Date, 2024-01-05", are narrower than the table.
    width = max(len(row.cells) for row in table.sample[len(table.sample) // 2 :])
    wide = {i for i, row in enumerate(top) if len(row) >= width and all(row[1:3])}
    found = (times & answers & wide) or (times & wide) or (answers & wide) or (times & answers)
    if not times and any(role_of(name) in headings.TIMES for name in table.commented_names()):
        table.names = table.commented_names()  # A header may start with # or % approve.
        return
    table.skip_title(min(found, default=None))
    table.take_header()
    below = table.sample[0].cells
    # An answer may stand above its grades, or a question above its answers.
    has_parts = any(answer_of(c) or headings.GRADES.search(headings.phrase(c)) for c in below)
    if has_parts and not re.search(r"\d", FOOTNOTE.sub("", " ".join(below))):
        table.take_header(with_parts(table.names, below))
