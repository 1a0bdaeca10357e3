"""What a write to a conviction does: on each scale, to a zealot, and at step 0."""

from typing import Annotated

import numpy as np
import pytest

from undecided_mesa import InputError, UndecidedModel, agent_rule, ensemble, rule, sweep

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# Compiling a new rule takes seconds.
BOTH_WAYS = pytest.mark.parametrize("compiled", [pytest.param(True, marks=pytest.mark.slow), False])


def jump(mine, theirs, to=0.0):
    return to, theirs


@agent_rule
def leap(me, to=0.0):
    me.conviction = to


def ends(**given):
    """Give the final convictions of a run, on which both engines must agree."""
    given = {"n_agents": 10, "until": 1, "runs": 1, "seed": 1, **given}
    result = ensemble(keep_convictions=True, **given)
    (model := result.replay(0)).run_model()
    assert model.convictions.tolist() == result.convictions[0].tolist()
    assert model.positive == result.runs.positive[0]
    return model.convictions


@BOTH_WAYS
@pytest.mark.parametrize("function", [jump, leap])
def test_a_write_is_kept_on_the_scale(function, compiled):
    given = {"rule": function, "compiled": compiled}
    assert {*ends(to=-7, opinion_scale=(0.1, 0.7), **given)} == {0.1}
    assert {*ends(to=7, opinion_scale=(0.1, 0.7), **given)} == {0.7}
    assert {*ends(to=-1e9, opinion_scale="unbounded", **given)} == {-1e9}
    assert {*ends(to=3, **given)} == {3}
    assert {*ends(to=1, threshold=0.5, **given)} == {1}


@BOTH_WAYS
@pytest.mark.parametrize("function", [jump, leap])
@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"to": 10}, "becomes 10, which the paper's scale would clip.*opinion_scale="),
        ({"to": -1}, "becomes -1, which is undecided on the paper's scale.*opinion_scale="),
        ({"to": 0.5, "opinion_scale": "spins"}, r"becomes 0\.5, which is no spin"),
    ],
)
def test_a_write_that_the_scale_does_not_allow_is_an_error(function, compiled, given, words):
    with pytest.raises(InputError, match=words):
        ensemble(rule=function, compiled=compiled, n_agents=10, until=1, runs=1, **given)


@pytest.mark.slow
def test_one_lane_that_leaves_the_scale_ends_a_sweep():
    with pytest.raises(InputError, match="becomes 4, which the paper's scale would clip"):
        sweep({"to": [0, 2, 4]}, rule=jump, n_agents=10, until=1, runs=1)


@BOTH_WAYS
def test_a_conviction_that_grows_without_limit_is_an_error(compiled):
    @agent_rule(opinion_scale="unbounded", until=100)
    def grow(me):
        me.conviction *= 10

    with pytest.raises(InputError, match="grows without limit"):
        ensemble(rule=grow, compiled=compiled, n_agents=5, runs=1)


def both_up(mine, theirs):
    return 1, 1


@BOTH_WAYS
@pytest.mark.parametrize("function", [jump, leap])
def test_a_spins_sensitivity_is_the_chance_of_a_change(function, compiled):
    count, given = 4000, {"opinion_scale": "spins", "p_positive": 0, "compiled": compiled}
    last = ends(rule=function, to=1, sensitivity=0.3, n_agents=count, **given)
    assert {*last} == {-1, 1}
    assert np.mean(last == 1) == pytest.approx(0.3, abs=4 * (0.3 * 0.7 / count) ** 0.5)


@pytest.mark.slow
def test_the_two_who_meet_change_independently():
    """Two agents meet twice in a step, so each has changed with chance 3/4."""
    given = {"opinion_scale": "spins", "p_positive": 0, "sensitivity": 0.5, "runs": 4000}
    runs = ensemble(rule=both_up, n_agents=2, until=1, seed=1, **given).runs
    assert np.mean(runs.positive == 0.5) == pytest.approx(3 / 8, abs=4 * (15 / 64 / 4000) ** 0.5)


def test_voters_with_a_sensitivity_keep_two_states():
    given = {"rule": "voter", "n_agents": 20, "runs": 5, "seed": 1, "keep_convictions": True}
    swept = sweep({"sensitivity": [0.5, 1]}, **given)
    assert {*swept.convictions.ravel()} == {-1, 1}
    assert swept.runs.steps[5:].tolist() == ensemble(**given).runs.steps.tolist()
    (model := swept.replay(2, sensitivity=0.5)).run_model()
    assert model.steps == swept.runs.steps[2]


def test_turns_whose_spins_change_by_chance_need_until():
    with pytest.raises(InputError, match="has spins that change by chance"):
        ensemble(rule=leap, opinion_scale="spins", sensitivity=0.01)


def wipe(model):
    for me in model.agents:
        me.conviction, me.sensitivity = me.conviction * 0, max(me.sensitivity, 1)


def wipe_later(model):
    if model.steps:
        wipe(model)


def resting(**declared):
    return agent_rule(opinion_scale=(-1, 1), **declared)(lambda me: None)


@BOTH_WAYS
@pytest.mark.parametrize(
    "hook", [{"setup": wipe}, {"before_step": wipe}, {"each_step": wipe_later}]
)
def test_no_hook_moves_or_frees_a_zealot(hook, compiled):
    given = {"rule": resting(**hook), "compiled": compiled, "until": 2}
    assert sorted(ends(p_positive_zealots=0.2, **given)) == [0] * 8 + [1, 1]
    declared = {"convictions": [0.5] * 10, "sensitivity": [0] + [1] * 9}
    assert ends(**declared, **given).tolist() == [0.5] + [0] * 9


def pause_and_go_on(model):
    for me in model.agents:
        me.sensitivity = 0 if model.steps < 2 else 1


@BOTH_WAYS
def test_no_hook_makes_a_zealot(compiled):
    pausing = agent_rule(each_step=pause_and_go_on, opinion_scale=(-1, 1))(leap)
    assert 0 not in ends(rule=pausing, compiled=compiled, until=2)
    assert {*ends(rule=pausing, compiled=compiled, until=3)} == {0}


@BOTH_WAYS
def test_setup_places_a_zealot_whom_nobody_has_placed(compiled):
    last = ends(rule=resting(setup=wipe), compiled=compiled, sensitivity=[0] + [1] * 9)
    assert {*last} == {0}


def assign_all(model):
    model.convictions = np.zeros(model.n_agents)


def test_setup_may_not_overwrite_the_callers_start_at_one_stroke():
    with pytest.raises(InputError, match="`convictions` gives the agents' start"):
        UndecidedModel(rule=resting(setup=assign_all), convictions=[0.5, 0.7], compiled=False)


def cut(model):
    for me in model.agents:
        for other in me.neighbours:
            me.untie(other)


def paint(model):
    for me in model.agents:
        me.colour += 1


@BOTH_WAYS
@pytest.mark.parametrize(
    "function",
    [
        resting(each_step=wipe),
        resting(each_step=cut, network="ring"),
        rule(each_step=wipe, opinion_scale=(-1, 1))(jump),
        agent_rule(each_step=paint, state={"colour": 0}, opinion="colour")(lambda me: None),
    ],
)
def test_each_step_changes_no_opinion_or_tie_at_step_0(function, compiled):
    with pytest.raises(InputError, match=r"also runs at step 0.*`setup`.*`before_step`"):
        ensemble(rule=function, compiled=compiled, n_agents=10, until=5, runs=1)


@BOTH_WAYS
def test_each_step_may_work_out_other_state_at_step_0(compiled):
    painting = resting(each_step=paint, state={"colour": 0})
    assert UndecidedModel(rule=painting, compiled=compiled, n_agents=2).colour == 1


@BOTH_WAYS
def test_a_sensitivity_that_only_a_turn_sets_scales_the_next_write(compiled):
    @agent_rule(opinion_scale=(0, 1), scheduler="sequential")
    def harden(me):
        me.conviction = 0
        me.sensitivity = 0.25
        me.conviction = 1

    assert {*ends(rule=harden, compiled=compiled)} == {0.25}


@pytest.mark.slow
def test_rules_that_differ_only_in_a_limit_do_not_share_their_code():
    for most in (3, 9):

        @agent_rule(opinion_scale=(0, 9), scheduler="sequential")
        def count(me, times: Annotated[int, 1, most] = 1):
            me.conviction = sum(1 for _ in range(times))

        assert {*ends(rule=count, times=most, compiled=True)} == {most}
