import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from undecided_mesa import InputError, read_polls

CLEAN = pd.DataFrame(
    {
        "date": np.array(["2016-01-05", "2016-02-03", "2016-02-23"], "datetime64[s]"),
        "positive": [0.405, 0.42, 0.45],
        "negative": [0.395, 0.41, 0.4],
        "undecided": [0.2, 0.17, 0.15],
        "respondents": [1004, 2010, 800],
    }
)
HEADER = "date,positive,negative,undecided,respondents\n"
REST = [",.405,.395,.2,1004", ",.42,.41,.17,2010", ",.45,.4,.15,800"]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "polls.csv").write_text(text, encoding="utf-8")
        return read_polls(tmp_path / "polls.csv", quiet=True, **options)

    return read


def dated(*dates):
    return HEADER + "".join(f'"{date}"{rest}\n' for date, rest in zip(dates, REST, strict=True))


@pytest.mark.parametrize(
    "dates",
    [
        ("2016-01-05", "2016/2/3", "20160223"),
        ("5/1/2016", "03/02/2016", "23/02/2016"),
        ("1/5/16", "2/3/16", "2/23/16"),
        ("05.01.2016", "3. 2. 2016", "23.02.2016 00:00"),
        ("5 January 2016", "Feb 3, 2016", "23-Feb-16"),
        ("Tuesday, 5th Jan 2016", "2016-02-03T00:00:00Z", "2016年2月23日"),
        ("42374", "42403", "42423.0"),
        ("30 Dec – 11 Jan 2016", "2-4 Feb 2016", "February 22-24, 2016"),
        ("2016-01-04 to 2016-01-06", "31 January - 6 February 2016", "22/2/2016 - 24/2/2016"),
    ],
)
def test_dates_in_any_spelling(read, dates):
    assert_frame_equal(read(dated(*dates)), CLEAN)


@pytest.mark.parametrize(
    "text",
    [
        "Voting intention\n\nDate(s) conducted;Yes (%);No (%);Don't know;Sample size\n"
        "23 Feb 2016;45;40;15;800\n5 Jan 2016;40,5;39,5;20;1.004\n"
        ";;;;\n3 Feb 2016;42;41;17;2.010\n",
        "No.,Start date,End date,Pollster,N,Approval,Disapproval,Unsure,Lead\n"
        '1,2016-01-04,2016-01-06,A,"1,004 LV",40.5%,39.5%,20%,1%\n'
        '2,2016-02-03,2016-02-03,B,"2,010 RV",42%,41%,17%,1%\n'
        "3,2016-02-20,2016-02-20,An event,,,,,\n4,2016-02-22,2016-02-24,C,800,45%,40%,15%,5%\n",
        # The last row adds up to 96%.
        HEADER + f"2016-01-05{REST[0]}\n2016-02-03{REST[1]}\n2016-02-23,.432,.384,.144,800\n",
    ],
)
def test_tables_as_people_have_them(read, text):
    assert_frame_equal(read(text), CLEAN)


def written(text):
    return text.replace("|", "\n") + "\n"


@pytest.mark.parametrize(
    ("heading", "cells", "day"),
    [
        ("year,month,day", "2021,1,28", "2021-01-28"),
        ("Day,Month,Year", "3,Feb,21", "2021-02-03"),
        ("year,month,date", "2021.0,2.0,3-5", "2021-02-04"),
        ("year,date", "2021,Jan 22-Feb 3", "2021-01-28"),
        ("year,month", "2021,12", "2021-12-01"),
        ("year,quarter", "2021,3", "2021-07-01"),
        ("year,week", "2021,30", "2021-07-26"),
        ("year,month,start_day,end_day", "2020,12,10,20", "2020-12-15"),
        ("year,start,end", "2020,Jan 3,Jan 5", "2020-01-04"),
        ("date", "201101", "2011-01-01"),
        ("month", "Mar-21", "2021-03-01"),
        ("date", "2021 Q2", "2021-04-01"),
        ("date", "2019 Dec 30-Jan 3", "2020-01-01"),
        ("date", "20.-22.06.2016", "2016-06-21"),
        ("date", "1/15-17/2016", "2016-01-16"),
        ("date", "14–16 Jun 2022[a]", "2022-06-15"),
        ("when", "2020-01-05", "2020-01-05"),
        ("election_date,end_date", "2022-11-08,2022-03-04", "2022-03-04"),
        ("date,Fieldwork end", "2022-03-09,2022-03-04", "2022-03-04"),
        ("published,date", "2022-03-09,2022-03-04", "2022-03-04"),
        ("start,end", "NA,2022-03-04", "2022-03-04"),
        ("day,date", "Friday,2022-03-04", "2022-03-04"),
    ],
)
def test_the_columns_of_a_date(read, heading, cells, day):
    assert read(f"{heading},yes,no\n{cells},40,45\n").date.tolist() == [pd.Timestamp(day)]


def test_a_year_of_two_digits_stands_last_unless_the_rows_say_otherwise(read):
    assert set(read(dated("23/02/16", "02/03/16", "14/03/16")).date.dt.year) == {2016}
    with pytest.raises(InputError, match="16 February 2023 or 23 February 2016"):
        read(dated("16/02/23", "16/03/02", "16/03/14"))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Disapproval,Approval,No opinion", "35,55,10"),
        ("DK/Refused,Opponents,Supporters", "10,35,55"),
        ("mayor_disapprove,mayor_approve,net,unsure", "35,55,20,10"),
        ("Strongly agree,Agree,Neutral,Disagree,Strongly disagree,Don't know", "15,40,4,30,5,6"),
        ("support_strong,support_weak,oppose_weak,oppose_strong,dk", "45,10,*,35,10"),
        ("yes,lean yes,no,lean no,dk", "45,10,35,–,10"),
        ("Approve,Strongly approve,Disapprove,Strongly disapprove,dk", "55,30,35,20,10"),
        ("Total support,Strongly support,Total oppose,Strongly oppose,dk", "55,1,35,1,10"),
        ("Approve,,Disapprove,,Unsure|,Strongly,Somewhat,Strongly,Somewhat,", "25,30,20,15,10"),
        ("Yes[1],No†,Undecided (%)", "55%[a],35¹,10 (+2)"),
    ],
)
def test_answers_add_up_by_side(read, heading, cells):
    polls = read(written(f"step,{heading}|0,{cells}"))
    assert polls.iloc[0].tolist() == pytest.approx([0, 0.55, 0.35, 0.1])


def test_missing_figures_and_rows_that_are_no_polls(read):
    polls = read(
        written(
            "Date,Firm,Sample,Yes,No,Unsure|1 Sep 2014,A,NA,55,45,—|2 Sep 2014,B,900 A,40,45,15"
            "|3 Sep 2014,Debate,Debate,Debate,Debate,Debate|4 Sep 2014,,,The 2nd debate,,"
            "|18 Sep 2014,2014 referendum,–,44.7,55.3,–"
        )
    )
    assert polls.drop(columns="date").fillna(9).values.tolist() == [
        [0.55, 0.45, 9, 900],
        [0.4, 0.45, 0.15, 900],
    ]


def test_the_rows_about_everybody_are_taken(read):
    polls = read(written("step,cohort,yes|0,18-29,60|0,Total,40|1,Total,42|1,18-29,61"))
    assert polls.positive.tolist() == [0.4, 0.42]
    assert "2 rows whose 'cohort'" in polls.attrs["report"]


def test_two_pollsters_on_one_day_are_two_polls(read):
    assert len(read(written("step,pollster,population,yes|0,A,lv,40|0,B,rv,42"))) == 2


SIDES = {"positive": "remain", "negative": "leave"}
QUESTIONS = [
    ("step,leave,remain|0,50,40", "'leave', 'remain'", {"columns": SIDES}, [0.4]),
    ("step,party,yes|0,R,80|1,D,10", "'party' divides", {"where": {"party": "d"}}, [0.1]),
    ("step,pid,yes|0,1,80|0,2,10|1,1,81|1,2,9", "'pid' div", {"where": {"pid": 2}}, [0.1, 0.09]),
    ("step,n,yes|0,900 LV,40|0,999 RV,42", "'LV', 'RV'", {"where": {"n": "RV"}}, [0.42]),
    ("step,lab,yes|0,A,40|0,B,42", "'lab' divides", {"columns": {"ignore": "lab"}}, [0.4, 0.42]),
    (
        "step,Strongly agree,Agree,Disagree|0,10,30,40",
        "'Agree' may be the total",
        {"columns": {"positive": ["Strongly agree", "Agree"]}},
        [0.4],
    ),
    (
        "step,support,reluctant,oppose,dk|0,40,10,40,10",
        "'reluctant' may be a further answer",
        {"columns": {"positive": ["support", "reluctant"]}},
        [0.5],
    ),
    (
        "step,yes,yes if cheap,no|0,40,5,40",
        "'yes if cheap' may be a further answer",
        {"columns": {"ignore": ["yes if cheap"]}},
        [0.4],
    ),
    (
        "date,completed,yes|2020-01-01,2020-02-09,40|2020-01-02,2020-02-01,42",
        "'date' and 'completed' may both",
        {"columns": {"date": "completed"}},
        [0.42, 0.4],
    ),
    (
        "year,mm_nr,yes|2020,5,40|2020,2,42",
        "'mm_nr' may be a part of the date",
        {"columns": {"month": "mm_nr"}},
        [0.42, 0.4],
    ),
    ("year,day,yes|2020,5,40", "not a date with a year", {"columns": {"day": "day"}}, [0.4]),
]


@pytest.mark.parametrize(("text", "question", "options", "positive"), QUESTIONS)
def test_a_question_names_the_option_that_answers_it(read, text, question, options, positive):
    with pytest.raises(InputError, match=f"{question}.*`{next(iter(options))}`"):
        read(written(text))
    assert read(written(text), **options).positive.tolist() == pytest.approx(positive)


def test_the_sides_keep_the_files_words_when_read_again(read):
    polls = read(written("step,Leave (%),Remain (%)|0,50,40"), columns=SIDES)
    assert polls.attrs["sides"] == read_polls(polls, quiet=True).attrs["sides"] == SIDES


def test_a_dataframe_reads_as_a_file_does_and_reading_twice_changes_nothing():
    theirs = CLEAN.rename(columns={"positive": "B", "negative": "A"}).set_index("date")[::-1]
    polls = read_polls(
        theirs[["A", "B", "undecided", "respondents"]], columns={"positive": "b", "negative": "a"}
    )
    assert_frame_equal(polls, CLEAN, check_exact=True)
    assert_frame_equal(read_polls(polls), CLEAN, check_exact=True)
    assert "'B' as positive" in polls.attrs["report"]
    with pytest.raises(InputError, match=r"Row 2 of the polls: .* outside 0% to 100%"):
        read_polls(CLEAN.assign(negative=[0.4, -0.1, 0.4]))


def test_steps_one_share_and_gaps(read):
    polls = read("step,undecided,n\n10,12,\n0,30,500\n10,1,700\n5,,900\n")
    assert polls.to_dict("list") == {
        "step": [0, 10, 10],
        "undecided": [0.3, 0.01, 0.12],
        "respondents": [500, 700, 600],
    }


def test_an_ambiguous_date_gets_a_message_whose_fix_works(read):
    text = dated("05/01/2016", "03/02/2016", "04/02/2016")
    with pytest.raises(InputError, match=r"line 2: .* 05 January 2016 or 01 May 2016. Set `date_o"):
        read(text)
    assert list(read(text, date_order="dmy").date.dt.month) == [1, 2, 2]
    assert list(read(text, date_order="mdy").date.dt.month) == [3, 4, 5]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            dated("13/1/2016", "14/1/2016", "1/15/2016"),
            {},
            "line 4: .* the order dmy of those above",
        ),
        (dated("5 Jan 2016", "3 Feb", "today"), {}, "line 3: '3 Feb' is not a date with a year"),
        (dated("2016-01-05", "2016-02-30", ""), {}, "line 3: .* not a date"),
        ("start,end,yes\n2016-01-05,2016-01-04,40\n", {}, "line 2: the poll .* ends before"),
        ("step,yes,no,dk\n0,40,30,5\n", {}, r"line 2: the poll \(40, 30, 5\) adds up to under"),
        ("step,yes,no\n0,40,30\n1,60,50\n", {}, "line 3: .* over 105%"),
        ("step,yes\n0,40\n1,0.41\n", {}, "line 3: .* has shares, and other polls percentages"),
        ("year,date,yes\n2021,Dec 22-Jan 3,40\n", {}, "line 2: .* both ends with their years"),
        ("month,day,yes\n1,28,40\n", {}, "not a date with a year"),
        ("election_date,yes\n2020-01-01,40\n", {}, "is called step, day or date"),
        ("step,party,yes\n0,all,40\n", {"where": {"party": "al"}}, "Did you mean 'all'"),
        ("step,yes\n-1,40\n", {}, "must have a step of 0 or more"),
        ("step,yes,n\n0,40,0\n", {}, "'0' cannot be a number of respondents"),
        ("step,a,b,c,dk\n0,40,41,42,15\n", {}, "not clear which of .* are positive and negative"),
        ("step,yes,support\n0,40,41\n", {}, "'yes' and 'support' may both be positive"),
        ("when,yes\n0,40\n", {}, "is called step, day or date"),
        ("step,remain\n0,40\n", {"columns": {"positive": "remian"}}, "Did you mean 'remain'"),
        ("step,remain\n0,40\n", {"columns": {"remain": "positive"}}, "cannot set 'remain'"),
        ("step,yes\n0,40\n", {"date_order": "dmy"}, "`date_order`.* no dates"),
        ("step,yes\n" + "0,40\n" * 2001, {}, "over 2,000 polls"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faulty_polls_get_a_message(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


CELLS = [
    "",
    "40",
    "0.4",
    "55%",
    "NA",
    "—",
    "*",
    "2021",
    "1",
    "13",
    "Jan",
    "2021-01-05",
    "1/2/16",
    "all",
]
CELLS += ["3-5", "201101", "Q5", "9" * 30, "30 Dec – 2 Jan 2016", "900 LV", "²", "x", "1,5", '"']
HEADINGS = ["date", "year", "month", "day", "week", "start", "end", "end day", "step", "yes", "no"]
HEADINGS += ["strongly agree", "agree", "total agree", "dk", "n", "party", "pollster", "lab", ""]


@pytest.mark.slow
def test_noise_gives_only_input_errors(read):
    rng = random.Random(1)
    for _ in range(3000):
        header = [*rng.sample(HEADINGS, rng.randint(1, 4)), "yes"]
        columns = [rng.sample(CELLS, 2) for _ in header[1:]] + [["40", "41", "NA"]]
        rows = ([rng.choice(cells) for cells in columns] for _ in range(rng.randint(0, 3)))
        with suppress(InputError):
            read("\n".join(map(";".join, [header, *rows])))
