"""Polls as pollsters, archives and encyclopedias word them. Rows are parted by |."""

import pandas as pd
import pytest

from undecided_mesa import InputError, read_polls


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "polls.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_polls(tmp_path / "polls.csv", quiet=True, **options)

    return write_and_read


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Dates", "3/4 March 2020"),
        ("Dates", "2 & 4 March 2020"),
        ("Dates", "2020-03-02-2020-03-04"),
        ("Dates", "Mar. 2-4 '20"),
        ("", "2020 Mar 2-4"),
        ("day", "20200303"),
        ("yr,mth,dom", "2020,3,3"),
        ("fw_start,fw_end,pub_date", "2020-03-02,2020-03-04,2020-03-20"),
    ],
)
def test_dates(read, headings, cells):
    assert str(read(f"{headings},yes,no|{cells},40,50").date[0].date()) == "2020-03-03"


@pytest.mark.parametrize("heading", ["t", "time", "yearmon"])
def test_six_digits_are_a_month_under_any_heading(read, heading):
    assert list(read(f"{heading},yes|201101,40|201112,41").date.dt.month) == [1, 12]


def test_two_years_are_no_month(read):
    assert list(read("year,yes|2005-06,40|2008,41").date.dt.month) == [7, 1]
    assert list(read("year,yes|2005-06,40|2005-07,41").date.dt.month) == [6, 7]


def test_three_numbers_beside_a_month_are_no_date(read):
    with pytest.raises(InputError, match="not a date"):
        read("date,yes|3/4/March 2020,40")


@pytest.mark.parametrize(
    "text",
    [
        "day,Fully support,Broadly support,Oppose a bit,Firmly oppose|1,35,5,5,45",
        "day,Definitely yes,Probably yes,Probably not,Definitely not|1,35,5,5,45",
        "day,non-supporters,supporters|1,50,40",
        "day,unfav,fav|1,50%a,40%",
        "day,yes,no,dk,n|1,20,25,5,50",
        "month,year,wave,yes,no|May,2020,1,40,50",
        "date,yes,no|2020-01-01,40,50|Average,40.5,49.5",
        "day,firm,yes,no|1,Acme,40,50|2,Referendum result (national),45,55|3,Election 2020,45,55",
        "Do you agree?|,yes,no|,%,%|2020 Mar 2-4,40,50|Source: Acme",
        "day,yes,no|All adults,,|1,40,50|Young people,,|1,44,46",
        "day,cut,yes,no|1,Full sample,40,50|1,18-34,44,46",
    ],
)
def test_answers(read, text):
    assert read(text)[["positive", "negative"]].round(9).values.tolist() == [[0.4, 0.5]]


@pytest.mark.parametrize(
    ("text", "question", "options"),
    [
        ("day,yes|Men,|1,44|Women,|1,40", "'subheading' div", {"where": {"subheading": "women"}}),
        ("day,firm,note,yes|1,A,,44|1,A,Voters,40", "'note' div", {"where": {"note": "voters"}}),
        ("modeldate,timestamp,yes|2020-01-05,2021-01-20,40", "both", {"columns": {"date": "1"}}),
    ],
)
def test_what_may_change_the_answer_is_asked_about(read, text, question, options):
    with pytest.raises(InputError, match=question):
        read(text)
    assert list(read(text, **options).positive) == [0.4]


def test_sizes_of_samples(read):
    polls = read('day,Unweighted base,yes|1,c. 900,40|2,"1,000+",41')
    assert list(polls.respondents) == [900, 1000]


def test_a_day_beside_what_may_be_its_month_is_not_counted(read):
    text = "day,M,Y,yes|15,1,2020,40|3,2,2020,41"
    with pytest.raises(InputError, match="'M' may be a part of the date"):
        read(text)
    polls = read(text, columns={"day": "day", "month": "M", "year": "Y"})
    assert list(polls.positive) == [0.4, 0.41]


@pytest.mark.parametrize(
    ("heading", "name", "groups"),
    [
        ("pollster", "pollster", ["Acme (left)", "Acme (right)", "Acme (none)"]),
        ("notes", "notes", ["men", "women", "others"]),
        ("", "column 2", ["men", "women", "others"]),
        ("pid3", "pid3", ["1", "2", "3"]),
    ],
)
def test_groups_under_any_heading_are_not_pooled(read, heading, name, groups):
    rows = [f"{day},{group},{40 + n}" for day in (0, 70) for n, group in enumerate(groups)]
    text = "|".join([f"day,{heading},yes", *rows[:-1]])
    with pytest.raises(InputError, match=f"'{name}' divides the rows"):
        read(text)
    assert list(read(text, where={name: groups[1]}).positive) == [0.41, 0.41]


@pytest.mark.parametrize(
    ("heading", "cells", "days"),
    [
        ("quarter", ["2021.2", "2021.4"], ["2021-04-01", "2021-10-01"]),
        ("quarter", ["20212", "20214"], ["2021-04-01", "2021-10-01"]),
        ("quarter", ["2021-04", "2021-07"], ["2021-04-01", "2021-07-01"]),
        ("week", ["202102", "202105"], ["2021-01-11", "2021-02-01"]),
        ("date", ["2019.09", "2019.1"], ["2019-09-01", "2019-10-01"]),
        ("date", ["2019.1", "2019.2"], ["2019-01-01", "2019-02-01"]),
        ("date", ["2/13/53", "13 Feb 64"], ["1953-02-13", "1964-02-13"]),
        ("date", ["Oct-37", "Oct-21"], ["1937-10-01", "2021-10-01"]),
        ("date", ["2019m9", "2019m10"], ["2019-09-01", "2019-10-01"]),
    ],
)
def test_a_number_after_a_year_is_what_its_column_shows(read, heading, cells, days):
    polls = read("|".join([f"{heading},yes", *(f"{cell},40" for cell in cells)]))
    assert [str(date.date()) for date in polls.date] == days


STACKED = "Tax,,|day,yes,no|1,40,50|Ban,,|day,yes,no|2,20,70"


@pytest.mark.parametrize(
    ("text", "question", "options", "shares"),
    [
        (STACKED, "'caption' divides", {"where": {"caption": "Tax"}}, [0.4]),
        ("Entity,year,yes|A,2010,40|B,2011,20", "'Entity'", {"where": {"Entity": "A"}}, [0.4]),
        ("poll_id,qid,step,yes|1,7,1,40|1,8,1,20", "several rows", {"where": {"qid": 8}}, [0.2]),
        ("date,yes|2009-10,40|2010-11,20", "two years", {"columns": {"year": "date"}}, [0.4, 0.2]),
        ("year,date,yes|2020,Mar-14,40", "another year", {"columns": {"ignore": "year"}}, [0.4]),
        ("day,yes,no,total|1,400,600,1000", "counts", {"columns": {"respondents": "total"}}, [0.4]),
        ("day,yes,no,total|1,20,30,50", "counts", {"columns": {"respondents": "total"}}, [0.4]),
        ("year,date,yes|2016,2024-04-14,40", "another", {"columns": {"ignore": "year"}}, [0.4]),
    ],
)
def test_the_advice_of_a_question_works(read, text, question, options, shares):
    with pytest.raises(InputError, match=question):
        read(text)
    assert list(read(text, **options).positive) == shares


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,yes,no,dk|1,40,50,10|day,yes,dk,no|2,40,10,50", "line 3.*other columns"),
        ("day,yes,no|1,40,50|day,oppose,support|2,50,40", "line 3.*other columns"),
        ("year,yes|2018,40|2018.5,41", "line 3.*a month or a fraction"),
        ("day,yes_count,no_count|1,20,25", "the answers are counts"),
        ("day,yes,no,dk|1,44,46,.1|2,44,44,.12", "'dk' has shares"),
        ("day,support|1,0|1,1|1,1", "a row seems to be a person"),
    ],
)
def test_what_no_option_could_read_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "% approve,% disapprove,day|40,50,1|41,50,2",
        "#,day,yes,no|1,1,40,50|2,2,41,50",
        "day,yes,no|1,40,50|day,yes,no|2,41,50",
        "2020,,|day,yes,no|1,40,50|2021,,|day,yes,no|2,41,50",
    ],
)
def test_a_header_may_start_like_a_comment_or_come_again(read, text):
    assert list(read(text).positive) == [0.4, 0.41]


def test_those_who_would_not_vote_account_for_a_low_total(read):
    polls = read("day,yes,no,dk,would not vote|1,40,32,8,20")
    assert list(polls.iloc[0]) == pytest.approx([1, 0.5, 0.4, 0.1])
    counted = read("day,yes,no,dk,would not vote,n|1,400,320,80,200,1000")
    assert counted.positive[0] == pytest.approx(0.5)


def test_a_group_that_is_named_only_in_its_first_row_loses_no_others(read):
    with pytest.raises(InputError, match=r"line 3.*may be that of the row above"):
        read("state,day,yes|A,1,40|,2,41|B,1,20", where={"state": "A"})


def test_the_keys_of_joined_tables_are_groups():
    one = pd.DataFrame({"day": [1, 2], "yes": [40, 41]})
    both = pd.concat({"France": one, "Italy": one + 10})
    with pytest.raises(InputError, match="'group' divides the rows"):
        read_polls(both, quiet=True)
    assert list(read_polls(both, where={"group": "Italy"}, quiet=True).day) == [11, 12]
