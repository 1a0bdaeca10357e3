"""The shares that each side's answers add up to, from shares, percentages or counts."""

import re
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.readers.numbers import is_value
from undecided_mesa.readers.polls.headings import GRADES, answer_of, phrase
from undecided_mesa.readers.polls.sides import SHARES, side_columns
from undecided_mesa.readers.polls.table import PollTable
from undecided_mesa.readers.text import counted

LEAST_TOTAL, MOST_TOTAL = 0.85, 1.05  # within which a poll's shares are scaled to add up
ROUNDING = 0.005  # of a whole percentage
EXACT = 1e-9


def read_shares(table: PollTable, respondents: pd.Series | None) -> pd.DataFrame:
    shares, left_out = _as_shares(table, respondents)
    _leave_out_grades_of_totals(table, shares)
    shares = shares[places := side_columns(table)]
    table.refuse(_is_too_much(shares), places, "adds up to over 105%. Correct it.")
    if not (is_whole := _is_everybody(shares)).all():
        _refuse_further_answers(table, shares)
    sides = pd.DataFrame()
    for side in filter(table.used.__contains__, SHARES):
        grades = shares[table.used[side]]
        # Where the other answers are everybody, a grade without a figure is nobody.
        sides[side] = grades.sum(axis=1, min_count=1).where(is_whole | grades.notna().all(axis=1))
    if len(sides.columns) < len(SHARES):
        return sides
    totals = sides.sum(axis=1, skipna=False)
    problem = "adds up to under 85%. Correct it, or list more answers as undecided in `columns`."
    table.refuse(totals + left_out < LEAST_TOTAL - EXACT, places, problem)
    if (is_off := abs(totals - 1) > EXACT).any():
        table.file.notes.append(f"scaled {counted(is_off.sum(), 'poll')} to add up to 100%")
    if 0 < (forced := (sides["undecided"] == 0).sum()) < len(sides):
        table.file.notes.append(
            f"the undecided are 0 in {counted(forced, 'poll')}, which may leave them out"
        )
    return sides.div(totals.where(is_off, 1), axis=0)


def _as_shares(table: PollTable, respondents: pd.Series | None) -> tuple[pd.DataFrame, pd.Series]:
    """Give the answers' shares, and that of those who refuse or would not vote."""
    places = side_columns(table)
    others = [i for i in table.called("no answer") if all(map(is_value, table.figures(i)))]
    values = table.numbers([*places, *others])
    sums = values[places].sum(axis=1), values.sum(axis=1)
    if respondents is not None and _are_counts(values[places], sums, respondents):
        table.file.notes.append("took the answers for counts among the respondents")
        values = values.div(respondents, axis=0)
        return values[places], values[others].sum(axis=1)
    _refuse_counts(table, sums)
    shares = _fractions(table, places)
    if others:
        with suppress(InputError):  # A column that is left out is no reason to stop.
            return shares, _fractions(table, [*places, *others])[others].sum(axis=1)
    return shares, pd.Series(0.0, shares.index)


def _are_counts(values: pd.DataFrame, sums: Sequence[pd.Series], respondents: pd.Series) -> bool:
    are_no_percentages = (values > 100).any(axis=1).all() and (sums[0] <= respondents).all()
    return bool(are_no_percentages) or any((one == respondents).all() for one in sums)


def _refuse_counts(table: PollTable, sums: Sequence[pd.Series]) -> None:
    """Small counts look like percentages, unless a heading or a total says what they are."""
    signs = [i for i in side_columns(table) if re.search(r" (n|count)$", phrase(table.names[i]))]
    for index in table.called("remark"):
        if phrase(table.names[index]) in ("total", "sum") and all(
            map(is_value, table.figures(index))
        ):
            totals = table.numbers([index])[index]
            is_everybody = totals.mask(totals > 2, totals / 100).between(LEAST_TOTAL, MOST_TOTAL)
            if not is_everybody.all() and any((one == totals).all() for one in sums):
                signs.append(index)
    if signs:
        raise table.file.error(
            f"by {table.headings(signs)}, the answers are counts. Name their total as respondents "
            "in `columns`, or write them as shares."
        )


def _is_everybody(shares: pd.DataFrame) -> pd.Series:
    return abs(shares.sum(axis=1) - 1) <= ROUNDING * shares.shape[1] + EXACT


def _is_too_much(shares: pd.DataFrame) -> pd.Series:
    return shares.sum(axis=1) > MOST_TOTAL + EXACT


def _fractions(table: PollTable, places: list[int]) -> pd.DataFrame:
    """Numbers are percentages if they have the sign, or if any is over 1."""
    values = table.numbers(places)
    has_sign = table.cells[places].map(lambda cell: "%" in cell or "％" in cell)
    if ((values > 1) & ~has_sign).any(axis=None):
        is_share = ~has_sign.any(axis=1) & values.max(axis=1).between(0, 1, inclusive="neither")
        table.refuse(
            is_share, places, "has shares, and other polls percentages. Write % after each."
        )
        small = values.columns[((values < 1) & ~has_sign).all()]
        mended = values.mask(values.columns.isin(small) & values.notna(), values * 100)
        if _is_everybody(mended / 100).all() and not _is_everybody(values / 100).any():
            raise table.file.error(
                f"{table.headings(small)} has shares, and the other answers percentages. Write "
                "them all in one way."
            )
        has_sign[:] = True
    values = values.mask(has_sign, values / 100)
    table.refuse(
        ((values < 0) | (values > 1)).any(axis=1),
        places,
        "has a share outside 0% to 100%. For counts, name their total as respondents in `columns`.",
    )
    return values


def _leave_out_grades_of_totals(table: PollTable, shares: pd.DataFrame) -> None:
    """Beside "strongly agree", "agree" may be one more grade or the total of its side."""
    doubtful = {}
    for side in (side for side in SHARES[:2] if side in table.used and side not in table.given):
        answers = {index: answer_of(table.names[index]) for index in table.used[side]}
        totals = [index for index, answer in answers.items() if answer and answer.is_total]
        plain = [index for index, answer in answers.items() if answer and not answer.is_grade]
        if totals:
            table.used[side] = table.the_one(side, totals)
        elif table.the_one(side, plain) and len(answers) > 1:
            doubtful[side] = plain[0]
    given = shares[side_columns(table)]
    for side, index in doubtful.items():
        grades = shares[table.used[side]].drop(columns=index).sum(axis=1)
        is_more = grades > shares[index] + ROUNDING * len(table.used[side])
        if is_more.any() or _is_everybody(given).all():
            return
    for side, index in doubtful.items():
        if not _is_too_much(given).any():
            raise table.file.error(
                f"{shown(table.names[index])} may be the total of its side, or one of the grades "
                f"{table.headings(table.used[side])}. List each side's own in `columns`."
            )
        table.used[side] = [index]


def _refuse_further_answers(table: PollTable, given: pd.DataFrame) -> None:
    """Ask about a column for which the shares leave room, if there is a sign that it is one."""
    words = {word for index in given for word in phrase(table.names[index]).split()}
    further = pd.DataFrame(index=given.index)
    for index in table.called(None):
        if (answer := answer_of(table.names[index])) and not answer.topic:
            continue  # a grade of a total, or of a side that the user has named
        with suppress(InputError):
            shares = _fractions(table, [*given, index])[index]
            if not _is_too_much(given.join(shares)).any():
                further[index] = shares
    is_named = bool(table.given.keys() & SHARES)
    lacks_a_side = not table.used.keys() >= {"positive", "negative"}
    for index in further:
        heading = phrase(table.names[index])
        is_akin = GRADES.search(heading) or answer_of(heading) or words & {*heading.split()}
        fills_up = any(_is_everybody(given.join(more)).all() for more in (further, further[index]))
        if is_akin or (not is_named and (lacks_a_side or fills_up)):
            raise table.file.error(
                f"{shown(table.names[index])} may be a further answer, beside "
                f"{table.headings(given)}. In `columns`, list it with its side, or under ignore."
            )


def refuse_single_answers(table: PollTable, sides: pd.DataFrame, times: pd.Series) -> None:
    if sides.isin([0, 1]).all(axis=None) and (sides.groupby(times).nunique() > 1).any(axis=None):
        raise table.file.error(
            "every share is 0 or 1, so a row seems to be a person. Give a row for each poll, such "
            "as the mean of each day."
        )
