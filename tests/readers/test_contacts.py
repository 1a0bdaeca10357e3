"""Files of timed contacts and of groups, from Python and from the command line."""

import gzip

import pandas as pd
import pytest

from undecided_mesa import (
    InputError,
    ensemble,
    groups,
    layers,
    read_contacts,
    read_experiment,
    read_network,
    timeline,
)

PAIRS = [["1", "2"], ["2", "3"], ["1", "2"]]
MOMENTS = pd.to_datetime(["2024-03-01 08:00", "2024-03-01 13:30", "2024-03-14 08:00"]).tolist()


def written(tmp_path, text, name="ward.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def rows(pattern, times):
    lines = (pattern.format(time, *pair) for time, pair in zip(times, PAIRS, strict=True))
    return "\n".join(lines) + "\n"


UNIX = [1700000000, 1700000007, 1700000100]
ISO = ["2024-03-01 08:00", "2024-03-01T13:30:00", "2024-03-14 08:00"]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        (rows("{}\t{}\t{}\tMED\tNUR", [140, 160, 500]), [140, 160, 500]),
        (rows("{1} {2} {0}", UNIX), UNIX),
        ("t i j\n" + rows("{} {} {}", [3, 1, 2]), [3, 1, 2]),
        ("Ward 7\n\nTo;From;TIME\n" + rows("{2};{1};{0}", ["0,5", "1", "2,25"]), [0.5, 1, 2.25]),
        ("time,source,target\n" + rows("{},{},{}", ISO), MOMENTS),
        (
            "time,source,target\n" + rows("{},{},{}", [f"{one:%Y%m%d%H%M}" for one in MOMENTS]),
            MOMENTS,
        ),
        ("month,time,source,target\n" + rows("3,{},{},{}", ISO), MOMENTS),
        (
            "date,source,target\n" + rows("{},{},{}", [20240301, 20240301, 20240314]),
            [moment.normalize() for moment in MOMENTS],
        ),
        (rows("{} {} {}", [f"{moment}" for moment in MOMENTS]), MOMENTS),
        (
            "date,time,source,target\n"
            + rows("{},{},{}", ["1/3/2024,8:00", "1/3/2024,1:30 PM", "14/3/2024,8:00"]),
            MOMENTS,
        ),
        (
            "when,a,b\n"
            + rows(
                "{},{},{}",
                ["2024-03-01 09:00+01:00", "2024-03-01 13:30Z", "2024-03-14 10:00+02:00"],
            ),
            [moment.tz_localize("UTC") for moment in MOMENTS],
        ),
        (
            "time,source,target\n" + rows("{},{},{}", ["8:00:00", "08:00:20", "25:00:00"]),
            pd.to_timedelta([28800, 28820, 90000], "s").tolist(),
        ),
    ],
)
def test_contacts_are_read(tmp_path, text, times):
    contacts = read_contacts(written(tmp_path, text), quiet=True)
    assert list(contacts.columns) == ["time", "source", "target"]
    assert contacts["time"].tolist() == times
    assert contacts[["source", "target"]].to_numpy().tolist() == PAIRS


def test_columns_weights_and_the_order_of_dates_can_be_given(tmp_path):
    path = tmp_path / "calls.gz"
    path.write_bytes(gzip.compress(b"Ann,Bo,5,01/02/2024\nBo,Cy,7,01/03/2024\n"))
    contacts = read_contacts(path, columns=[4, 1, 2, 3], date_order="mdy", quiet=True)
    assert contacts.iloc[1].tolist() == [pd.Timestamp("2024-01-03"), "Bo", "Cy", 7]
    assert "2 contacts among 3 agents" in contacts.attrs["report"]


HEADED = "time,source,target\n"


def test_each_of_several_targets_is_a_contact(tmp_path):
    contacts = read_contacts(written(tmp_path, HEADED + "1,a,b;c\n2,b,a\n"), quiet=True)
    assert contacts.to_numpy().tolist() == [[1, "a", "b"], [1, "a", "c"], [2, "b", "a"]]
    path = written(tmp_path, HEADED + "1,a,b | c\n2,d,a\n")
    assert read_contacts(path, columns=[1, 2, 3], quiet=True)["target"][0] == "b | c"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n2 3 4\n1 3 9\n", "does not say which columns are the time"),
        ("starttime,endtime,source,target\n1,2,a,b\n", "counts in just one window"),
        ("a b\nb c\n", "too short"),
        ("month,day,from,to\n1,28,a,b\n2,3,b,c\n", "parts of the time in 'month', 'day'"),
        ("date,hour,from,to\n2024-03-01,8,a,b\n", "parts of the time in 'date', 'hour'"),
        ("call_date,time,from,to\n2024-03-01,15:00:00,a,b\n", "parts of the time in 'call_date'"),
        (HEADED + "1,1,2\n2,1,-1\n", "line 3.*-1 may stand for nobody"),
        (HEADED + "1,a,b;c\n2,a,d\n", "line 2.*one name or several. Give each target a row"),
        (HEADED + "01/02/2024,a,b\n", "line 2.*may be 01 February 2024 or 02 January 2024"),
        (HEADED + "2024-03-01,a,b\n2024-02-30,a,b\n", "line 3.*no date like the others"),
        (HEADED + "14/3/2024 8:00 +02:00,a,b\n", "line 2.*not a date"),
        (HEADED + "1,a,b\nsoon,a,b\n", "line 3.*not a finite number"),
        (HEADED + "1,a,b\n,a,b\n", "line 3.*the time is missing"),
        (HEADED + "1,1,2\n2,NA,1\n", "line 3.*an id is missing"),
        (HEADED + "1,a,b\n2,a,b,c\n", "line 3.*does not have the 3 cells"),
    ],
)
def test_what_is_unclear_or_faulty_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_contacts(written(tmp_path, text), quiet=True)


def test_a_network_may_count_repeats_but_takes_no_time_for_a_weight(tmp_path):
    def edges(text, **options):
        graph = read_network(written(tmp_path, text), quiet=True, **options)
        return list(graph.edges(data="weight"))

    timed = "140 1 2\n160 2 1\n500 2 3\n"
    assert edges(timed, count_repeats=True) == [("1", "2", 2), ("2", "3", 1)]
    arcs = edges("source,target\na,b\nb,a\na,b\n", count_repeats=True, directed=True)
    assert arcs == [("a", "b", 2), ("b", "a", 1)]
    assert edges("source,target,weight\na,b,2\nb,a,0.5\n", count_repeats=True) == [("a", "b", 2.5)]
    for text in (
        timed,
        rows("{1} {2} {0}", UNIX) * 2,
        "source,target,time\n" + rows("{1},{2},{0}", [1, 5, 9]),
    ):
        assert edges(text) == [("1", "2", None), ("2", "3", None)]
    with pytest.raises(InputError, match="a weight or a time in its third column"):
        edges(rows("{1} {2} {0}", [140, 160, 500]) + "2 3 520\n")
    with pytest.raises(InputError, match="`count_repeats`"):
        edges(",a,b\na,0,1\nb,1,0\n", count_repeats=True)


@pytest.mark.slow
def test_an_experiment_file_composes_networks_from_the_files_beside_it(tmp_path):
    contacts = written(tmp_path, HEADED + rows("{},{},{}", ISO))
    written(tmp_path, "club,member\nchess,1\nchess,3\nchess,4\n", "clubs.csv")
    text = "layers:met=timeline:ward.csv,step=7D,repeat=true; clubs=groups:clubs.csv; near=ring"
    keywords = read_experiment(written(tmp_path, f'network = "{text}"\nuntil = 5', "study.toml"))
    met = timeline(read_contacts(contacts), "7D", repeat=True)
    by_hand = layers(met=met, clubs=groups([["1", "3", "4"]]), near="ring")
    ends = [
        ensemble(
            runs=2, seed=1, keep_convictions=True, progress=False, **given
        ).convictions.tolist()
        for given in (keywords, {"network": by_hand, "until": 5})
    ]
    assert ends[0] == ends[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timeline:ward.csv", "the timeline's step is None"),
        ("timeline:ward.csv,stpe=1h", "Did you mean 'step'"),
        ("layers:ward.csv", "each part needs a name"),
        ("layers:a=wrad.csv", "neither a file nor a topology"),
        ("groups:ward.csv", "which column has the people"),
    ],
)
def test_faulty_texts_of_networks_are_refused(tmp_path, text, message):
    written(tmp_path, HEADED + rows("{},{},{}", ISO))
    with pytest.raises(InputError, match=message):
        read_experiment(written(tmp_path, f'network = "{text}"', "study.toml"))


@pytest.mark.parametrize("heading", ["duration", "End time"])
def test_contacts_that_last_are_asked_about(tmp_path, heading):
    path = written(tmp_path, f"time,source,target,{heading}\n0,a,b,60\n20,b,c,40\n")
    with pytest.raises(InputError, match="counts in just one window"):
        read_contacts(path, quiet=True)
    assert [*read_contacts(path, columns=[1, 2, 3, 4], quiet=True).weight] == [60, 40]
