"""A file of who is in which group."""

import pandas as pd

from undecided_mesa.core.errors import InputError
from undecided_mesa.readers.columns import distinct, ids_of, whole_columns
from undecided_mesa.readers.limits import MAX_BYTES
from undecided_mesa.readers.shapes import headings, layout
from undecided_mesa.readers.shapes.headers import take_any_header
from undecided_mesa.readers.shapes.layout import Columns, Layout
from undecided_mesa.readers.table import TextTable
from undecided_mesa.readers.text import counted, read_text


def memberships_in(
    path: str,
    header: bool | None = None,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a row for each person in each group, as the columns person and group."""
    table = TextTable(read_text(path, encoding, MAX_BYTES, sheet))
    wanted = layout.wanted_columns(table, columns, "the person and the group", 2, 2)
    try:
        take_any_header(table, header, wanted, 2)
    except InputError:
        if wanted or header is not None:  # Otherwise the advice below fits better.
            raise
    named = headings.called(table.names, headings.GROUPS)
    if wanted:
        person, group = layout.places_of(table, wanted)
    elif len(pairs := headings.two_kinds(table.names)) == 1:
        person, group = pairs[0]
    elif table.width == 2 and len(named) == 1:
        person, group = 1 - named[0], named[0]
    else:
        raise table.error(
            "does not say which column has the people and which the groups. Give a row for each "
            "person in each group. Head the columns person and group, or name them in that order "
            "with `columns`."
        )
    layout.describe(table, Layout("two-mode", person, [group]))
    rows = whole_columns(table, [person, group])
    [people], [groups] = (ids_of(table, rows.index, *distinct(rows[[i]])) for i in (person, group))
    table.file.report(f"Read {table.file.name} as {counted(len(set(groups)), 'group')}.", False)
    memberships = pd.DataFrame({"person": people, "group": groups})
    memberships.attrs = {"name": table.file.name}
    return memberships
