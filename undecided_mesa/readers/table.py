"""From text to rows of cells: the one place that finds separators, comments and titles."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from undecided_mesa.core.errors import InputError, shown, suggestion
from undecided_mesa.readers.limits import MAX_COLUMNS
from undecided_mesa.readers.numbers import Numbers, is_number
from undecided_mesa.readers.text import FORMULA_GUARD, TextFile, counted, words_in

SAMPLE_ROWS = 1000
SAMPLE_CHARACTERS = 1_000_000
TITLE_ROWS = 10
SPACES = " "
# In order of precedence: a file with semicolons may well have a decimal comma in every row.
SEPARATORS = "\t;|,"
NEVER_DATA = ("#", "%", "```")
MARKDOWN_RULE = re.compile(r"[|: ]*---[-|: ]*")
HASHTAG = re.compile(r"#\w")
SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE)!)")
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\n')
SPACED_NUMBERS = re.compile(r"\s*\d+ +\d+(\s+[-+\d.,e]+)*\s*")
# NetworkX writes a grid's nodes as (0, 1) and an edge's data as {'weight': 2}, without quotes.
UNQUOTED = re.compile(r"(?<![^\s,])(\([^(),]*,[^()]*\)(?![^\s,])|\{('.*)?\}\s*$)")
QUOTED = re.compile(r'"[^"]*"')
APOSTROPHES = re.compile(rf"\A'(.*)'\Z|{FORMULA_GUARD.pattern}")
ROW_NUMBERS = ("", "unnamed0")  # as R and pandas head them
TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
ANOTHER_HEADER = "starts a table with other columns. Give it those of the first, in the same order."


class Row(NamedTuple):
    line: int
    cells: list[str]


def word(cell: str) -> str:
    """Reduce a column's name to what does not depend on case and punctuation."""
    return re.sub(r"[\W_]+", "", cell.casefold())


def is_dashes(cells: list[str]) -> bool:
    """Tell a rule under a header, or a row of units that has none to give."""
    return len(cells) > 1 and not any(cell.strip("-–—") for cell in cells)


def filled_width(cells: list[str]) -> int:
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index]), 0)


class TextTable:
    """The rows of a delimited file, read anew on each pass so that they never fill the memory.

    Attributes:
        sample: The first rows, without the title and the header once those have been taken.
        names: The headings, once the header has been taken.
        top: The header, or else the first row. Questions about the whole table name its line.
    """

    def __init__(self, file: TextFile) -> None:
        file.refuse_options("a file with no sheets", sheet=file.sheet)
        self.file = file
        self.names: list[str] = []
        self.comments: list[str] = []
        self.caption = ""  # the last row of the title
        self._lines = self._first_lines()
        stated = SEPARATOR_LINE.match(file.text)
        self.first_line = 2 if stated else 1
        self.split_at(file.separator or (stated[1] if stated else _separator(self._lines)))
        if self.width > MAX_COLUMNS:
            raise file.error(f"the table has over {MAX_COLUMNS:,} columns. Use an edge list.")

    def split_at(self, separator: str) -> None:
        self.separator, lines = separator, self._lines
        # Among numbered nodes '#7' is a comment, but among names '#metoo' is one more.
        has_names = not all(line.lstrip()[:1].isdigit() for line in lines[1:] or ["#"])
        self._hashtag_width = has_names and _commonest(_width(one, separator) for one in lines)
        self.sample = list(islice(self.rows(), max(len(lines), TITLE_ROWS)))
        if not self.sample:
            raise self.file.error("the file has only comments or empty rows. Export it again.")
        self.top = self.sample[0]

    def _first_lines(self) -> list[str]:
        lines: list[str] = []
        tagged: list[str] = []
        size = 0
        for line in self.file.lines():
            if line.lstrip().startswith(NEVER_DATA):
                if not lines and len(self.comments) < SAMPLE_ROWS:
                    self.comments.append(line.strip())
                if HASHTAG.match(line) and len(tagged) < SAMPLE_ROWS:
                    tagged.append(line)
            elif line.strip():
                lines.append(line)
                size += len(line)
                if len(lines) == SAMPLE_ROWS or (size > SAMPLE_CHARACTERS and len(lines) > 20):
                    break
        return lines or tagged

    def _is_data(self, line: str) -> bool:
        """Tell a row that starts as a comment does."""
        if HASHTAG.match(line) and _width(line, self.separator) == self._hashtag_width:
            return True
        return bool(SPREADSHEET_ERROR.match(line))

    def rows(self) -> Iterator[Row]:
        """Yield the rows that hold something, with their cells trimmed."""
        lines = enumerate(self.file.lines(), 1)
        for number, line in islice(lines, self.first_line - 1, None):
            if line.lstrip().startswith(NEVER_DATA) and not self._is_data(line):
                continue
            try:
                cells = _split(line, self.separator, (more for _, more in lines))
            except csv.Error:
                problem = f"a quote in {shown(line)} is never closed. Close or remove it."
                raise self.file.error(problem, number) from None
            if any(cells) and not (self.separator == "|" and MARKDOWN_RULE.fullmatch(line)):
                yield Row(number, cells)

    def body(self) -> Iterator[Row]:
        """Yield the rows, but for a last one of totals."""
        rows = self.rows()
        last = next(rows)
        for row in rows:
            yield last
            last = row
        label, *sums = filter(None, last.cells)
        if TOTAL.fullmatch(label) and all(map(is_number, sums)):
            self.file.notes.append(f"skipped the totals on line {last.line}")
        else:
            yield last

    @property
    def width(self) -> int:
        return max(map(filled_width, [self.names, *(row.cells for row in self.sample)]))

    def column(self, index: int) -> list[str]:
        """Give a column's cells in the sample."""
        return [cells[index] if index < len(cells) else "" for _, cells in self.sample]

    def title(self, index: int) -> str:
        """Give a column's name for a message."""
        return "".join(self.names[index : index + 1]) or f"column {index + 1}"

    def place(self, name: str, option: str) -> int:
        """Find the column that a user gives by its position from 1, or by its heading."""
        places = range(len(self.names) or self.width)
        if name in (str(index + 1) for index in places):
            return int(name) - 1
        exact = [index for index in places if self.title(index) == name]
        found = exact or [index for index in places if word(self.title(index)) == word(name)]
        if len(found) > 1:
            raise self.file.error(
                f"`{option}` has {shown(name)}, and so do two columns. Rename one."
            )
        if not found:
            raise self.file.error(
                f"`{option}` has {shown(name)}, which is neither a heading nor a position from 1 "
                f"to {len(places)}. {suggestion(name, self.names) if self.names else 'Correct it.'}"
            )
        return found[0]

    def numbers(self, places: Iterable[int]) -> Numbers:
        """Give a reader for columns that share one style of numbers."""

        def cells() -> Iterator[str]:
            return (cell for row in self.body() for i in places for cell in row.cells[i : i + 1])

        return Numbers(self.file, cells, self.separator)

    def padded(self, row: Row, width: int, least: int = 0, advice: str = "") -> Row:
        """Some programs leave out the empty cells that end a row."""
        if len(row.cells) < least or any(row.cells[width:]):
            raise self.file.error(
                f"{shown(self.separator.join(row.cells))} does not have the "
                f"{counted(width, 'cell')} of the other rows. Correct the row, and quote values "
                f"that hold a separator.{advice}",
                row.line,
            )
        return Row(row.line, row.cells + [""] * (width - len(row.cells)))

    def error(self, problem: str) -> InputError:
        """Ask about the whole table. `problem` follows the cells of its header or first row."""
        return self.file.error(f"{shown(', '.join(self.top.cells))} {problem}", self.top.line)

    def find_row(self, fits: Callable[[list[str]], object]) -> int | None:
        """Look for a header among the rows where a title may end."""
        return next((i for i, row in enumerate(self.sample[:TITLE_ROWS]) if fits(row.cells)), None)

    def title_rows(self) -> int:
        """Count the rows above the table: lone cells, or a narrow block above an empty line."""
        width = _commonest(filled_width(row.cells) for row in self.sample[-len(self.sample) // 2 :])
        count = 0
        for index, (line, cells) in enumerate(self.sample[:-1][:TITLE_ROWS]):
            lone = filled_width(cells) == 1
            if not lone and (filled_width(cells) >= width or is_number(cells[0])):
                break
            if len(cells) == 1 < width or self.sample[index + 1].line > line + 1:
                count = index + 1
        # The short first rows of an adjacency list name nodes that come again.
        words = {row.cells[0] for row in self.sample[:count]} - {""}
        return count if all(words.isdisjoint(row.cells) for row in self.sample[count + 1 :]) else 0

    def skip_title(self, rows: int | None = None) -> None:
        if rows := self.title_rows() if rows is None else rows:
            title = shown(next(filter(None, self.sample[0].cells)))
            self.file.notes.append(f"skipped {counted(rows, 'row')} of title, starting {title}")
            self.caption = self.sample[rows - 1].cells[0]
            self._skip(rows)
            self.top = self.sample[0]

    def _skip(self, rows: int) -> None:
        if not self.sample[rows:]:
            raise self.file.error("there are no rows below the header. Export the file again.")
        self.first_line = self.sample[rows].line
        self.sample = self.sample[rows:]

    def take_header(self, names: list[str] | None = None) -> None:
        """Take the first row for the header, or for more of it. `names` replaces its cells."""
        if self.names:
            self.file.notes.append(f"took line {self.sample[0].line} as part of the header")
        self.names = [""] * self.has_row_names() + self.sample[0].cells if names is None else names
        self._skip(1)

    def has_row_names(self) -> bool:
        """R's write.table gives its column of row names no heading."""
        (_, names), *rows = self.sample
        is_title = len(names) == 1 and " " in names[0]
        if is_title or any(len(row.cells) != len(names) + 1 for row in rows):
            return False
        # A decimal comma also makes a cell too many, but R quotes its rows' names.
        is_r = self.separator in (SPACES, "\t") or re.match(r'".*\n"', self.file.text)
        return bool(is_r) and any(row.cells[-1] for row in rows)

    def commented_names(self) -> list[str]:
        """SNAP and NumPy put the header in the last comment above the data."""
        comment = self.comments[-1].lstrip("#% ").replace('"', "") if self.comments else ""
        names = _split(comment, self.separator) if comment else []
        first = self.sample[0].cells
        fits = len(names) == len(first) and not any(map(is_number, names))
        return names if fits and first[0][:1] != "#" else []

    def is_column_of_decimals(self) -> bool:
        """Tell whether the commas below a lone heading are all decimal marks."""
        first, *rows = (row.cells for row in self.sample)
        if self.separator != "," or first[1:] or is_number(first[0]) or '"' in self.file.text:
            return False
        # R's write.table numbers its rows, and gives those numbers no heading.
        if all(cells[0] == str(n) and cells[1:] for n, cells in enumerate(rows, 1)):
            return False
        return all(cells[-1] and is_number(",".join(cells)) for cells in rows if cells[1:])


def _split(line: str, separator: str, later: Iterable[str] = ()) -> list[str]:
    """Give a line's cells. One in quotes may go on in the `later` lines."""

    def continued() -> Iterator[str]:
        yield from (text + "\n" for text in chain([line], later))
        raise csv.Error

    has_brackets = line.startswith("(") or "{" in line
    if has_brackets and (separator == SPACES or (separator == "," and '"' not in line)):
        line = UNQUOTED.sub(lambda found: '"' + found[0].strip().replace('"', "'") + '"', line)
    if separator == SPACES:
        cells = words_in(line)
    elif '"' in line:
        cells = next(csv.reader(continued(), delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    if "'" in line:
        return [APOSTROPHES.sub(r"\1", cell.strip()) for cell in cells]
    return [cell.strip() for cell in cells]


def _width(line: str, separator: str) -> int:
    bare = UNQUOTED.sub("cell", QUOTED.sub("cell", line))
    return len(bare.split(None if separator == SPACES else separator))


def _commonest(widths: Iterable[int]) -> int:
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _separator(lines: list[str]) -> str:
    if any(map(SPACED_NUMBERS.fullmatch, lines)):
        return SPACES
    hits = {mark: sum(_width(line, mark) > 1 for line in lines) for mark in SEPARATORS}
    best = max(hits, key=hits.__getitem__)
    # The nodes without neighbours in an adjacency list have no separator at all.
    spaced = sum(_width(line, SPACES) > 1 for line in lines)
    return best if hits[best] * 2 >= len(lines) or hits[best] > spaced else SPACES
