"""What Pajek and UCINET DL share: a stated number of nodes, and matrices of their ties."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice

from undecided_mesa.core.errors import listed, shown
from undecided_mesa.readers.numbers import Numbers
from undecided_mesa.readers.text import TextFile, trimmed

Rows = Iterable[tuple[int, list[str]]]  # each with its line
Entry = tuple[int, int, float]  # the row and the column from 0, and the value


class Side:
    """The rows or the columns. Labels that are embedded in the data take the free places."""

    def __init__(self, file: TextFile, size: int, labels: Sequence[str] = ()) -> None:
        self.file, self.size = file, size
        self.places = {label: place for place, label in enumerate(labels)}
        if labels and not (len(labels) == len(self.places) == size and all(labels)):
            raise file.error(
                f"the header needs {size:,} different labels, but has {listed(labels)}. Correct "
                "them, and quote those that have spaces."
            )

    def place(self, cell: str, line: int, is_embedded: bool = False) -> int:
        if cell.isdecimal() and not is_embedded:
            place = int(cell[:20]) - 1
        elif (name := trimmed(cell)) and is_embedded:
            place = self.places.setdefault(name, len(self.places))
        else:
            place = self.places.get(name, -1)
        if not 0 <= place < self.size:
            problem = f"{shown(cell)} is none of the {self.size:,} nodes. Correct it or the header."
            raise self.file.error(problem, line)
        return place

    def names(self) -> list[str]:
        spare = (name for name in map(str, count(len(self.places) + 1)) if name not in self.places)
        return [*self.places, *islice(spare, self.size - len(self.places))]


class Matrices:
    """The cells of one matrix after another, as a stream, since a row may run over lines."""

    def __init__(self, data: Rows, rows: Side, columns: Side) -> None:
        self.file, self.rows, self.columns, self.line = rows.file, rows, columns, 0
        self.cells = ((line, cell) for line, cells in data for cell in cells if cell != "!")
        self.advice = f"than the header's {rows.size:,} by {columns.size:,}. Correct one of them."

    def entries(
        self, layout: str = "fullmatrix", has_diagonal: bool = True, embedded: Iterable[str] = ()
    ) -> Iterator[Entry]:
        """Yield the cells of the next matrix that are not 0."""
        numbers, order = Numbers(self.file), list(self._order(self.columns, "col" in embedded))
        for position, row in enumerate(self._order(self.rows, "row" in embedded)):
            start = position if layout == "upperhalf" else 0
            for column in range(start, position + 1 if layout == "lowerhalf" else len(order)):
                is_given = has_diagonal or column != position
                if is_given and (value := numbers.read(self._take(), self.line)) != 0:
                    yield row, order[column], value

    def expect_end(self) -> None:
        for line, cell in self.cells:
            raise self.file.error(f"{shown(cell)} makes more values {self.advice}", line)

    def _take(self) -> str:
        if (found := next(self.cells, None)) is None:
            raise self.file.error(f"there are fewer values {self.advice}", self.line)
        self.line, cell = found
        return cell

    def _order(self, side: Side, is_embedded: bool) -> Iterator[int]:
        seen = set()
        for place in range(side.size):
            if is_embedded and (place := side.place(cell := self._take(), self.line, True)) in seen:
                raise self.file.error(f"{shown(cell)} stands twice. Rename one.", self.line)
            seen.add(place)
            yield place
