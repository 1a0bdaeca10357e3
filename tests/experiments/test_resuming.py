"""A sweep that is cut short, in any way, carries on to the result of an unbroken one."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from undecided_mesa import InputError, ensemble, load, paper, sweep
from undecided_mesa.experiments import backends
from undecided_mesa.experiments.storage import folders, resume
from undecided_mesa.writers.files import locked

SMALL = {"grid": {"delta": [0.2, 0.55], "n_agents": [20, 30]}, "seed": 1, "progress": False}
COMMAND = "sweep --delta 0.1:0.6:0.02 --p-undecided 0.1:0.9:0.1 --runs 200 --seed 1 --workers 1"
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def runs_in(folder):
    return load(folder).cells["runs"].sum() if Path(folder, "data.npz").exists() else -1


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)


def started(line):
    # It saves at every chance, so that kills also fall in the middle of saving.
    script = (
        "from undecided_mesa.experiments.storage import resume as r;"
        "from undecided_mesa.cli import main;"
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "r._SHORTEST_INTERVAL = r._WORK_PER_SAVING = 0; main.main()"
    )
    command = [sys.executable, "-c", script, *line.split()]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


@pytest.mark.slow
@posix
def test_killed_at_several_moments(undecided):
    undecided(f"{COMMAND} --out unbroken")
    total = runs_in("unbroken")
    for stop, moment in [
        (signal.SIGKILL, lambda: Path("results/sweep-1/data.npz").exists()),
        (signal.SIGKILL, lambda: runs_in("results/sweep-1") > 0.1 * total),
        (signal.SIGINT, lambda: runs_in("results/sweep-1") > 0.3 * total),
        (signal.SIGKILL, lambda: runs_in("results/sweep-1") > 0.6 * total),
        (signal.SIGKILL, lambda: runs_in("results/sweep-1") == total),  # while it writes tables
    ]:
        ended = runs_in("results/sweep-1") > 0.6 * total
        with started(COMMAND + " --out results/sweep-1" * bool(ended)) as process:
            wait_for(moment, process)
            process.send_signal(stop)
            error = process.communicate()[1]
        assert ended or load("results/sweep-1").partial
        if stop == signal.SIGINT:
            assert process.returncode == 130
            assert "carries on" in error
            assert "Traceback" not in error
    assert undecided(f"{COMMAND} --out results/sweep-1")[0] == 0
    assert Path("results/sweep-1/cells.csv").read_bytes() == Path("unbroken/cells.csv").read_bytes()
    assert not Path("results/sweep-2").exists()


@pytest.mark.slow
@posix
def test_an_agent_rule_is_killed_and_keeps_its_state(undecided):
    Path("study.toml").write_text("keep_state = true\nuntil = 100\n[grid]\npush = [0.2, 0.5]\n")
    rules = Path(__file__).parents[1] / "custom_agent_rules.py"
    line = f"sweep study.toml --rule {rules}:culture --n-agents 200 --runs 200 --seed 1 --workers 1"
    with started(f"{line} --out killed") as process:
        wait_for(lambda: runs_in("killed") > 0, process)
        process.kill()
    assert load("killed").partial
    assert len(load("killed").state["tastes"]) == runs_in("killed")
    for folder in ("killed", "unbroken"):
        assert undecided(f"{line} --out {folder}")[0] == 0
    assert Path("killed/runs.csv").read_bytes() == Path("unbroken/runs.csv").read_bytes()
    assert (load("killed").state["tastes"] == load("unbroken").state["tastes"]).all()


@pytest.fixture
def tasks(monkeypatch):
    """List each task's count of runs. Raise `tasks.stop` at the third, if it is set."""

    class Tasks(list):
        stop = None

    seen, real = Tasks(), backends.run_task

    def counted(experiment, cells, first, stop, *rest):
        seen.append(len(cells) * (stop - first))
        if seen.stop and len(seen) == 3:
            raise seen.stop
        return real(experiment, cells, first, stop, *rest)

    monkeypatch.setattr(backends, "run_task", counted)
    return seen


def test_more_runs_add_only_the_new_ones_under_the_folders_seed(tmp_path, tasks):
    sweep(**SMALL, runs=5, keep_convictions=True, out=tmp_path)
    tasks.clear()
    more = sweep(SMALL["grid"], runs=12, keep_convictions=True, out=tmp_path)
    assert sum(tasks) == 4 * 7
    whole = sweep(**SMALL, runs=12, keep_convictions=True)
    for result in (more, load(tmp_path)):
        assert_frame_equal(result.runs, whole.runs, check_exact=True)
        np.testing.assert_array_equal(result.convictions, whole.convictions)
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 1 + 4 * 12


def test_more_runs_lose_no_table_and_touch_no_strangers_file(tmp_path):
    sweep(**SMALL, runs=2, out=tmp_path)
    earlier = (tmp_path / "cells.csv").read_bytes()
    (tmp_path / "summary.csv").write_text("mine")
    sweep(**SMALL, runs=3, out=tmp_path)
    assert (tmp_path / "cells-2-runs.csv").read_bytes() == earlier
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_an_edited_record_cannot_claim_the_old_runs(tmp_path):
    sweep(**SMALL, runs=2, p_repel=0.75, out=tmp_path)
    record = tmp_path / "record.json"
    record.write_text(record.read_text().replace("0.75", "0.25"))
    for use in (lambda: load(tmp_path), lambda: sweep(**SMALL, runs=2, p_repel=0.25, out=tmp_path)):
        with pytest.raises(InputError, match=r"`p_repel` is 0\.75, and not 0\.25"):
            use()


def test_a_finished_folder_is_left_as_it_is(tmp_path, tasks):
    sweep(**SMALL, runs=2, out=tmp_path)
    (tmp_path / "cells.csv").write_text("edited")
    tasks.clear()
    sweep(**SMALL, runs=2, out=tmp_path)
    assert (tasks, (tmp_path / "cells.csv").read_text()) == ([], "edited")


@pytest.mark.parametrize(
    "run", [lambda **k: sweep(SMALL["grid"], **k), lambda **k: ensemble(trajectory=True, **k)]
)
def test_a_partial_result_loads_plots_and_carries_on(run, tmp_path, tasks):
    tasks.stop = KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt):
        run(runs=500, seed=1, workers=1, out=tmp_path)
    partial = load(tmp_path)
    assert partial.partial
    assert "PARTIAL" in repr(partial)
    assert "PARTIAL" in partial.plot().get_supxlabel()
    assert partial.to_xarray().attrs["partial"]
    assert load(partial.save(tmp_path / "copy")).partial
    resumed, whole = run(runs=500, out=tmp_path), run(runs=500, seed=1)
    assert not resumed.partial
    for name, table in whole._tables().items():
        assert_frame_equal(resumed._tables()[name], table, check_exact=True)


@pytest.mark.parametrize("keywords", [{"grid": {"delta": [1, 2]}}, SMALL, {"trajectory": True}])
def test_a_result_with_no_runs_yet_plots(keywords, tmp_path, monkeypatch):
    monkeypatch.setattr(backends, "run_task", lambda *task: sys.exit())
    with pytest.raises(SystemExit):
        (sweep if "grid" in keywords else ensemble)(**keywords, out=tmp_path)
    assert "PARTIAL: 0 of" in load(tmp_path).plot().get_supxlabel()


@pytest.mark.slow
@pytest.mark.parametrize("writes_that_fit", range(7))
def test_a_full_disk_at_any_write(writes_that_fit, undecided, monkeypatch):
    line = "sweep --delta 0.2,0.55 --network ties.csv --runs 100 --seed 1 --workers 1 --out"
    Path("ties.csv").write_text("a,b\nb,c\nc,d\n")
    undecided(line, "unbroken")
    writes, refused = iter(range(writes_that_fit)), []

    def fsync(file):
        if next(writes, None) is None:
            refused.append(file)
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        patch.setattr(resume, "_SHORTEST_INTERVAL", 0)
        status, _, error = undecided(line, "full")
    assert refused or writes_that_fit == 6  # how often it saves on the way depends on the clock
    assert (status, "No space left" in error) == ((1, True) if refused else (0, False))
    assert undecided(line, "full")[0] == 0
    assert Path("full/cells.csv").read_bytes() == Path("unbroken/cells.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 2}, "`seed` is 1, and not 2"),
        ({"p_repel": 0.5}, "`p_repel` is 1.0, and not 0.5"),
        ({"grid": {"delta": [0.2, 0.5], "n_agents": [20, 30]}}, "`delta` is"),
        ({"grid": {"delta": [0.2, 0.55]}}, "varies delta and n_agents, and not delta"),
        ({"keep_runs": True}, "`keep_runs` is False"),
        ({"runs": 2}, "holds up to 3 runs"),
    ],
)
def test_another_experiment_is_refused_with_the_reason(change, reason, tmp_path):
    sweep(**SMALL, runs=3, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.glob("[!.]*")}
    with pytest.raises(InputError, match=reason):
        sweep(**SMALL | {"runs": 3} | change, out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.glob("[!.]*")} == before
    assert not sweep(**SMALL | {"runs": 3} | change, out=tmp_path, overwrite=True).partial


@pytest.mark.parametrize(
    "networks",
    [
        (nx.path_graph(9), nx.star_graph(8)),
        (lambda n, rng: nx.path_graph(n), lambda n, rng: nx.star_graph(n - 1)),
    ],
)
def test_another_network_of_the_same_name_is_refused(networks, tmp_path):
    for runs in (2, 3):
        ensemble(runs=runs, n_agents=9, network=networks[0], out=tmp_path)
    with pytest.raises(InputError, match=r"different experiment.*network"):
        ensemble(runs=4, n_agents=9, network=networks[1], out=tmp_path)


def test_a_folder_in_use_or_with_a_strangers_table_is_refused(tmp_path):
    result = sweep(**SMALL, runs=1)
    with locked(tmp_path):
        for write in (
            lambda: sweep(**SMALL, out=tmp_path, overwrite=True),
            lambda: result.save(tmp_path),
        ):
            with pytest.raises(InputError, match="Another process"):
                write()
    (tmp_path / "cells.csv").write_text("mine")
    with pytest.raises(InputError, match="already holds"):
        sweep(**SMALL, out=tmp_path)
    assert not (tmp_path / folders.RECORD).exists()


@pytest.mark.slow
def test_a_reproduction_carries_on(tmp_path, tasks):
    tasks.stop, options = KeyboardInterrupt, {"runs": 200, "workers": 1, "progress": False}
    with pytest.raises(KeyboardInterrupt):
        paper.reproduce(tmp_path, [1, 4], seed=1, **options)
    saved = runs_in(tmp_path / "runs/4-point")
    tasks.stop = None
    tasks.clear()
    claims = paper.reproduce(tmp_path, [1, 4], **options)
    assert 0 < sum(tasks) == 200 - saved < 200
    assert_frame_equal(claims, paper.figure(4, seed=1, **options).claims)
