"""Which columns of a table of polls hold each side's answers, and which rows hold none."""

import re
from collections.abc import Sequence

from undecided_mesa.core.errors import listed, shown
from undecided_mesa.readers.polls.headings import GRADES, Answer, answer_of, phrase
from undecided_mesa.readers.polls.table import PollTable, figure
from undecided_mesa.readers.table import ANOTHER_HEADER

SHARES = ("positive", "negative", "undecided")
NO_POLL = re.compile(r"(?i)(.* )?(election|referendum|results?|average|mean|poll of polls)( \d+)?")


def find_sides(table: PollTable) -> None:
    """Give each side its columns, and skip the rows that are no polls."""
    answers = _answers(table)
    for side in SHARES:
        found = [index for index, answer in answers.items() if answer.side == side]
        if found and side not in table.given:
            table.used[side] = found
    if not table.used.keys() & {"positive", "negative"}:
        unknown = [index for index in table.called(None) if table.holds_numbers(index)]
        if unknown or "undecided" not in table.used:
            raise table.file.error(
                f"it is not clear which of {table.headings(unknown) or listed(table.names)} are "
                "positive and negative. Name them in `columns`, as in positive=yes,negative=no. "
                "Each poll needs a row, and each answer a column."
            )
    _refuse_another_header(table)
    rows = table.cells[side_columns(table)].to_numpy()
    table.skip(map(_has_no_shares, rows), "with no shares")
    labels = table.cells[table.called("pollster", "date", "fieldwork")].to_numpy()
    are_results = (any(NO_POLL.fullmatch(figure(cell)) for cell in row) for row in labels)
    table.skip(are_results, "with a vote's result or an average")


def _answers(table: PollTable) -> dict[int, Answer]:
    """Headings with further words count if both sides have the same, and no others do."""
    counts = [str(number) for number in range(1, len(table.cells) + 1)]
    answers = {
        index: answer
        for index in table.unused()
        if (answer := answer_of(table.names[index]))
        and table.holds_numbers(index)
        and (phrase(table.names[index]) != "no" or table.figures(index) != counts)
    }
    positive, negative = ({a.topic for a in answers.values() if a.side == s} for s in SHARES[:2])
    shared = positive & negative
    topics = {"", *shared} if len(shared) == 1 and "" not in positive | negative else {""}
    return {index: answer for index, answer in answers.items() if answer.topic in topics}


def side_columns(table: PollTable) -> list[int]:
    return [index for side in SHARES for index in table.used.get(side, [])]


def _refuse_another_header(table: PollTable) -> None:
    """Tables that were pasted together may each have their answers in another order."""
    known = set(map(phrase, table.names))
    for index in side_columns(table):
        own = set(phrase(table.names[index]).split())
        for line, cell in table.cells[index].drop_duplicates().items():
            answer = answer_of(cell)
            is_a_heading = phrase(cell) in known or (answer and not answer.topic)
            if is_a_heading and not own >= set(phrase(cell).split()):
                raise table.file.error(f"the row with {shown(cell)} {ANOTHER_HEADER}", line)


def _has_no_shares(row: Sequence[str]) -> bool:
    """A note of an event stands in one cell, or in each cell that it was merged across."""
    cells = set(map(figure, row)) - {""}
    if len(cells) == 1 and len(re.findall(r"[^\W\d]{3,}", min(cells))) > (len(row) == 1):
        return True
    return not any(re.search(r"\d", cell) for cell in cells)


def side_names(table: PollTable) -> dict[str, str]:
    """Give the file's own word for each camp, without its grades."""
    names = {}
    for side in SHARES[:2]:
        words = [GRADES.sub("", phrase(table.names[index])) for index in table.used.get(side, [])]
        name = " or ".join(dict.fromkeys(" ".join(one.split()) for one in words if one.strip()))
        if name not in ("", side):
            names[side] = name
    return names
