"""Experiment files, and records as experiments."""

from pathlib import Path

import networkx as nx
import pytest
from pandas.testing import assert_frame_equal

from undecided_mesa import InputError, ensemble, load, read_experiment, sweep

STUDY = """# Zoë's study
runs = 3
seed = 5

[grid]
delta = "0.2:0.6:0.2"
p_undecided = [0.5, "80%"]

[parameters]
network = "ties.csv"
p_repel = 0.9
"""


@pytest.fixture
def study(undecided):
    Path("work").mkdir()
    Path("work/ties.csv").write_text("a,b\nb,c\nc,d\nd,a\n")
    Path("work/study.toml").write_text(STUDY, "utf-8")
    return Path("work/study.toml")


def expected(grid=None, **changes):
    grid = grid or {"delta": [0.2, 0.4, 0.6], "p_undecided": [0.5, 0.8]}
    fixed = {"runs": 3, "seed": 5, "p_repel": 0.9, "network": nx.cycle_graph(4)}
    return sweep(grid, **fixed | changes).cells


@pytest.mark.slow
@pytest.mark.parametrize(
    "saved",
    [
        STUDY.encode(),
        STUDY.encode("utf-8-sig"),
        STUDY.replace("\n", "\r\n").encode("utf-16"),
        STUDY.replace("runs = 3", 'runs = "3"').encode(),
        STUDY.replace("[parameters]", "[Fixed]").replace("p_repel", "P-Repel").encode(),
        STUDY.replace("[parameters]", "").replace("[grid]", "").encode(),
    ],
)
def test_a_file_holds_a_whole_study(saved, study, undecided):
    study.write_bytes(saved)
    assert undecided(f"sweep {study} --out here")[0] == 0
    assert_frame_equal(load("here").cells, expected())
    assert_frame_equal(sweep(**read_experiment(study)).cells, expected())


def test_a_file_in_a_legacy_encoding_is_to_be_saved_again(study):
    study.write_bytes(STUDY.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 1: .* save the file as UTF-8\.$"):
        read_experiment(study)


def test_flags_override_it(study, undecided):
    Path("work/ties.csv").unlink()
    undecided(f"sweep {study} --runs 2 --delta 0.3 --network ring --n-agents 20 --out here")
    changes = {"runs": 2, "delta": 0.3, "network": "ring", "n_agents": 20}
    assert_frame_equal(load("here").cells, expected({"p_undecided": [0.5, 0.8]}, **changes))


def test_a_record_reruns_its_result_without_the_first_files(study, undecided):
    undecided(f"sweep {study} --keep-runs --out first")
    Path("work/ties.csv").unlink()
    assert undecided("sweep first/record.json --out second")[0] == 0
    for name in ("cells.csv", "runs.csv", "record.json"):
        assert Path("first", name).read_bytes() == Path("second", name).read_bytes()
    assert undecided("sweep first --runs 6 --out first")[0] == 0
    assert_frame_equal(load("first").cells, expected(runs=6))


@pytest.mark.slow
def test_an_ensembles_record_reruns_it(undecided):
    first = ensemble(runs=4, opinions=[1, 0, 0, -1], threshold=[1, 1, 0.5, 2], out="first")
    assert_frame_equal(ensemble(**read_experiment("first")).runs, first.runs)
    assert undecided("run first --out second")[0] == 0
    assert_frame_equal(load("second").runs, first.runs)
    assert "undecided run first" in undecided("sweep first")[2]


def test_a_record_of_code_is_refused(tmp_path):
    ensemble(runs=1, n_agents=9, network=lambda n, rng: nx.path_graph(n), out=tmp_path)
    with pytest.raises(InputError, match="code is never saved"):
        read_experiment(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("runs = 2\ndelat = 0.5", "line 2: There is no parameter 'delat'. Did you mean delta?"),
        ("[grid]\n\np_undecided = [0.5, 80]", "line 3: p_undecided is 80"),
        ("runs = 2.5", "line 1: runs is 2.5"),
        ("seed = 2020-01-01", "line 1: seed is"),
        ("[gird]\ndelta = [1, 2]", "Did you mean 'grid'?"),
        ("delta = 1\n[grid]\ndelta = [1, 2]", "delta is given twice"),
        ("delta = 0.1:1:0.1", "line 1"),
        ("delta = {from = 1, to = 2}", "delta is a table"),
        ("delta = []", "delta is an empty list"),
        ("delta = [[1, 2]]", "list within a list"),
        ("delta = nan", "delta is nan"),
        ("network = 3", "network is 3"),
        ('network = "data\\new.csv"', "write / for"),
        ('network = "smal-world"', "Did you mean 'small-world'"),
        ("encoding = 3\nnetwork = 'bad.toml'", "--encoding"),
        ("# nothing", "sets nothing"),
    ],
)
def test_a_wrong_key_or_value_is_named(text, message, undecided):
    Path("bad.toml").write_text(text)
    status, _, error = undecided("sweep bad.toml")
    assert (status, error.count("\n")) == (2, 1)
    assert message in error
