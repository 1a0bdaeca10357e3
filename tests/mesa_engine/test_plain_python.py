"""A rule that does not compile runs as plain Python, wherever a rule goes."""

import copy
import inspect
import multiprocessing
import pickle
import random
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats
from small_models import ended

from undecided_mesa import (
    InputError,
    UndecidedModel,
    agent_rule,
    ensemble,
    load,
    rule,
    sweep,
    tipping_point,
    vector,
)
from undecided_mesa.compiler.instructions import Interpreter

pytestmark = pytest.mark.filterwarnings("ignore:.*runs as plain Python")
SMALL = {"n_agents": 8, "until": 3, "opinion_scale": (0, 1)}
KEPT = {"runs": 3, "seed": 1, "keep_convictions": True}
GENERATOR = np.random.default_rng(5)
COUNTED = []


@agent_rule(state={"heard": []}, **SMALL)
def gossip(me, push=0.1):
    other = me.random.choice(me.neighbours)
    me.heard.append(f"agent {other.index}")
    me.conviction = stats.norm.cdf(other.conviction - 1) + push * len(me.heard)


@agent_rule(**SMALL)
def slow_twice(me):
    chance = stats.norm.cdf(me.conviction)
    print(chance, end="")
    me.conviction = chance


def test_one_message_names_every_line_that_kept_it_slow():
    with warnings.catch_warnings(record=True, action="always") as caught:
        ensemble(rule=slow_twice, runs=3)
    [message] = [str(one.message) for one in caught]
    assert "(chance = stats.norm.cdf(me.conviction)), it calls cdf" in message
    assert "math.erf" in message
    assert 'print(chance, end="")), it calls print' in message


def test_compiled_chooses():
    for make in (UndecidedModel, ensemble):
        with pytest.raises(InputError, match=r"(?s)cannot be compiled.*cdf.*print"):
            make(rule=slow_twice, compiled=True)
    with warnings.catch_warnings(action="error"):
        UndecidedModel(rule=slow_twice, compiled=False).run_model()


def test_a_rule_that_could_compile_stops_at_breakpoints(monkeypatch):
    def watched(mine, theirs, step):
        breakpoint()
        return theirs, mine

    seen = []
    monkeypatch.setattr(
        sys, "breakpointhook", lambda: seen.append(sys._getframe(1).f_locals["step"])
    )
    UndecidedModel(rule=watched, compiled=False, **SMALL | {"n_agents": 2}).run_model()
    assert seen == [1, 1, 2, 2, 3, 3]


def test_an_instruction_of_a_later_python_takes_the_plain_way(monkeypatch):
    def flipped(me):
        me.conviction = 1 + -me.conviction

    execute = Interpreter.execute

    def as_if_new(code, step):
        is_new = code.frame.is_users and step.operation == "UNARY_NEGATIVE"
        execute(code, step._replace(operation="NEGATE") if is_new else step)

    monkeypatch.setattr(Interpreter, "execute", as_if_new)
    with pytest.warns(UserWarning, match="the instruction NEGATE, which we do not know"):
        model = UndecidedModel(rule=agent_rule(flipped), convictions=[0.25] * 8, **SMALL)
    assert ended(model)[0] == [0.75] * 8


@pytest.mark.parametrize("name", ["undecided", "la_rocca", "q_voter", "axelrod", "adaptive_voter"])
def test_our_rules_give_the_same_runs_as_plain_python(name):
    given = {"rule": name, "n_agents": 16, "network": "ring", "until": 4, "runs": 2, "seed": 1}
    assert_frame_equal(ensemble(compiled=False, **given).runs, ensemble(**given).runs)


DRAWS = {
    "random": lambda me: random.random(),
    "np.random": lambda me: np.random.rand(),
    "me.rng": lambda me: me.rng.random(),
    "a global generator": lambda me: GENERATOR.random(),
    "SciPy": lambda me: stats.uniform.rvs(),
    "a set of agents": lambda me: next(iter(set(me.neighbours))).conviction * me.random.random(),
}


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_the_seed_fixes_the_run_however_it_draws(draw):
    @agent_rule(compiled=False, **SMALL)
    def drawing(me):
        me.conviction = draw(me)

    before = random.getstate(), np.random.get_state()[1].tolist(), GENERATOR.bit_generator.state
    first, second, other = (ended(UndecidedModel(rule=drawing, rng=seed))[0] for seed in (1, 1, 2))
    assert first == second != other
    assert len(set(first)) == 8
    after = random.getstate(), np.random.get_state()[1].tolist(), GENERATOR.bit_generator.state
    assert after == before


def test_a_source_that_no_seed_can_fix_is_refused():
    def fresh(me):
        me.conviction = np.random.default_rng().random()

    with pytest.raises(InputError, match=r"default_rng.*me.rng"):
        ensemble(rule=agent_rule(fresh), **SMALL)


def test_each_run_of_an_experiment_gets_the_globals_afresh():
    def counting(me):
        COUNTED.append(1)
        me.conviction = len(COUNTED) / 100

    result = ensemble(rule=agent_rule(counting), workers=1, **SMALL, **KEPT)
    assert result.convictions.max(axis=1).tolist() == [0.24] * 3
    assert COUNTED == []


def test_a_sweep_is_saved_resumed_and_replayed(tmp_path):
    grid, given = {"push": [0, 0.1]}, {"rule": gossip, "workers": 1, **KEPT}
    sweep(grid, out=tmp_path, **given | {"runs": 1})
    resumed, whole = sweep(grid, out=tmp_path, **given), sweep(grid, **given)
    assert_frame_equal(resumed.runs, whole.runs, check_exact=True)
    model = load(tmp_path).replay(run=2, push=0.1, rule=gossip)
    assert ended(model)[0] == whole.convictions[5].tolist()
    assert [len(agent.heard) for agent in model.population] == [3] * 8


def test_a_measure_reads_objects_which_cannot_be_kept():
    def heard(run):
        return sum(map(len, run.agents["heard"]))

    assert ensemble(rule=gossip, measures=[heard], runs=1).runs["heard"][0] == 24
    with pytest.raises(InputError, match=r"keep_state.*heard"):
        ensemble(rule=gossip, keep_state=True, runs=1)


@pytest.mark.cluster
def test_processes_and_dask_give_the_same_runs():
    from distributed import Client

    expected = ensemble(rule=gossip, workers=1, **KEPT).convictions.tolist()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert ensemble(rule=gossip, executor=pool, **KEPT).convictions.tolist() == expected
    with Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as dask:
        assert ensemble(rule=gossip, executor=dask, **KEPT).convictions.tolist() == expected


@pytest.mark.slow
def test_a_question_is_answered_as_for_the_compiled_rule():
    @rule(opinion_scale=(-1, 1), until=1, n_agents=4)
    def pushed(mine, theirs, coin, push=0.0):
        return push + 0.1 * (coin - 0.5), push

    given = {"rule": pushed, "runs": 20, "seed": 1, "workers": 1}
    plain = tipping_point("push", (-1, 1), compiled=False, **given)
    assert plain.value == tipping_point("push", (-1, 1), **given).value


@pytest.mark.slow
def test_the_command_line_runs_it(undecided, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("talk.py").write_text(f"from {__name__} import gossip")
    assert undecided("run --rule talk.py:gossip --runs 2 --seed 1 --workers 1 --out a")[0] == 0
    assert_frame_equal(pd.read_csv("a/runs.csv"), load("a").runs, check_dtype=False)
    status, _, error = undecided("run --rule talk.py:gossip --compiled")
    assert (status, "cannot be compiled" in error) == (2, True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_of_a_model_goes_on_alike(clone):
    (model := UndecidedModel(rule=gossip, rng=1)).step()
    other = clone(model)
    assert ended(other) == ended(model)
    assert other.population[0].heard == model.population[0].heard
    assert len(model.population[0].heard) == 3


def test_text_may_be_the_opinion_and_zealots_hold_it():
    def name_them(model):
        for me in model.agents:
            me.word = f"word {me.index}"

    @agent_rule(state={"word": ""}, opinion="word", setup=name_them, until="consensus")
    def copying(me):
        me.word = me.random.choice(me.neighbours).word

    model = UndecidedModel(rule=copying, sensitivity=[1, 1, 0, 1], n_agents=4, rng=1)
    model.run_model()
    assert ({agent.word for agent in model.agents}, model.outcome) == ({"word 2"}, "consensus")


def test_under_synchronous_a_list_that_grows_shows_only_after_the_step():
    @agent_rule(state={"seen": []}, scheduler="synchronous", **SMALL)
    def counting(me):
        me.seen.append(sum(len(other.seen) for other in me.neighbours))
        me.conviction = 0.5

    (model := UndecidedModel(rule=counting)).run_model()
    assert [agent.seen for agent in model.agents] == [[0, 7, 14]] * 8


def test_an_error_within_a_library_names_the_users_line():
    def picks(me):
        me.conviction = stats.multinomial.pmf([1, 2], "three", [0.5, 0.5])

    with pytest.raises(InputError, match=r"test_plain_python.py \(me.conviction = stats.*agent \d"):
        ensemble(rule=agent_rule(picks), runs=1, **SMALL)


def test_a_misspelt_attribute_is_an_error_here_too():
    def misspelt(me):
        me.convicton = 0.5

    with warnings.catch_warnings(action="error"):
        for compiled in (None, False):
            with pytest.raises(InputError, match=r"me.convicton = 0.5.*Did you mean 'conviction'"):
                UndecidedModel(rule=agent_rule(misspelt), compiled=compiled, **SMALL).step()


def test_calls_by_hand_do_what_a_step_does():
    @agent_rule(opinion_scale=(0, 1), scheduler="sequential", until=1)
    def jumpy(me):
        me.conviction += me.random.gauss(0, 2)

    given = {"rule": jumpy, "sensitivity": [1, 0.5, 0, 1, 1, 1], "n_agents": 6, "rng": 1}
    by_hand = UndecidedModel(**given)
    for agent in by_hand.population:
        jumpy(agent)
    assert by_hand.convictions.tolist() == pytest.approx(ended(UndecidedModel(**given))[0])
    assert {0, 1} & set(by_hand.convictions)


@pytest.mark.parametrize("scheduler", ["sequential", "synchronous"])
def test_numbers_of_numpys_are_stored_as_pythons_own(scheduler):
    @agent_rule(
        opinion_scale=(0, 1), state={"count": 0, "is_up": False, "tastes": vector(2, 0)}, until=1
    )
    def mine(me):
        me.conviction = np.float64(0.25 + me.index)
        me.count, me.is_up, me.tastes[1] = np.int64(3), np.True_, np.int64(4)

    model = UndecidedModel(rule=mine, n_agents=2, scheduler=scheduler, compiled=False, rng=1)
    model.step()
    held = [(one.conviction, one.count, one.is_up, one.tastes[1]) for one in model.agents]
    assert held == [(0.25, 3, True, 4), (1.0, 3, True, 4)]
    assert {tuple(map(type, row)) for row in held} == {(float, int, bool, int)}


def test_a_decorator_that_states_the_signature_gets_the_parameters():
    def settle(me, at=0.1):
        me.conviction = at

    def logged(*values, **named):
        settle(*values, **named)

    logged.__signature__ = inspect.signature(settle)
    rule = agent_rule(opinion_scale=(0, 1), until=1)(logged)
    model = UndecidedModel(rule=rule, at=0.7, n_agents=2, compiled=False, rng=1)
    model.step()
    assert model.convictions.tolist() == [0.7, 0.7]
