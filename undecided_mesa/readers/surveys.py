"""Headers that survey tools spread over several rows."""

import re

from undecided_mesa.readers.agent_ids import PERSON_NAMES
from undecided_mesa.readers.numbers import is_number
from undecided_mesa.readers.table import (
    TextTable,
    word,
)

QUALTRICS = re.compile(r"""\{\s*["']ImportId["']""")
SURVEYMONKEY = ("response", "openendedresponse")


def take_survey_header(table: TextTable) -> list[str]:
    """Take the rows of headings that follow the first, and give the questions among them."""
    names, second = table.names, table.sample[0].cells
    marked = [any(map(QUALTRICS.match, row.cells)) for row in table.sample[:2]]
    pairs = zip(names, second, strict=False)
    repeated = [word(name) for name, cell in pairs if word(name) and word(name) == word(cell)]
    has_words = not any(map(is_number, second))
    repeats_names = has_words and (len(repeated) > 1 or not {*repeated}.isdisjoint(PERSON_NAMES))
    if any(marked) or repeats_names:
        for _ in range(2 if marked == [False, True] else 1):
            table.take_header(names)
        return [] if marked[0] else second
    # Nobody has this row: it holds units, or the parts of questions.
    is_nobody = word(names[0]) in PERSON_NAMES and (has_words or not all(names))
    if names[0] and not second[0] and (is_nobody or {*map(word, second)} & {*SURVEYMONKEY}):
        table.take_header(with_parts(names, second))
    return []


def with_parts(names: list[str], parts: list[str]) -> list[str]:
    """A question may be written once, above a heading for each of its parts."""
    names = names + [""] * (len(parts) + 1 - len(names))
    joined, question = names[:-1] if not names[-1] else list(names), ""
    for index, part in enumerate(parts):
        question = names[index] or question
        goes_on = names[index + 1] in ("", question) and any(parts[index + 1 : index + 2])
        is_part = goes_on or not names[index] or names[index] == names[index - 1]
        if part and is_part and part != question and word(part) not in SURVEYMONKEY:
            joined[index] = f"{question}: {part}"
    return joined
