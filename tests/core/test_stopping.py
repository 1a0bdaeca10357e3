import pytest

from undecided_mesa import UndecidedModel, ensemble


def ended(**parameters):
    model = UndecidedModel(rng=3, **{"n_agents": 100, **parameters})
    model.run_model()
    return model


@pytest.mark.parametrize(
    ("parameters", "outcome"),
    [
        ({"p_undecided": 1}, "undecided"),
        ({"p_undecided": 1, "p_repel": 0.2}, "undecided"),
        ({"p_undecided": 0, "p_positive": 1, "p_repel": 0.2}, "positive"),
        ({"p_undecided": 0, "p_positive": 0}, "negative"),
        ({"p_undecided": 0}, "polarized"),
        ({"p_undecided": 0, "p_repel": 0.2, "settle_steps": 0}, "polarized"),
        ({"max_steps": 0}, "unfinished"),
    ],
)
def test_a_run_may_stop_at_its_start(parameters, outcome):
    model = ended(**parameters)
    assert (model.steps, model.outcome) == (0, outcome)


def test_two_camps_are_not_final_while_opponents_may_attract():
    assert ended(p_undecided=0, p_repel=0.1, delta=0.1).outcome != "polarized"


@pytest.mark.parametrize(("settle_steps", "steps"), [(7, 7), (None, 500)])
def test_quiet_must_last(settle_steps, steps):
    runs = ensemble(
        runs=5, seed=1, p_undecided=0, p_repel=0.999999, delta=0.1, settle_steps=settle_steps
    ).runs
    assert set(zip(runs.steps, runs.outcome, strict=True)) == {(steps, "polarized")}


def test_quiet_steps_count_only_in_a_row():
    model = ended(p_undecided=0, p_repel=0.7, delta=0.3, settle_steps=20)
    undecided = model.datacollector.model_vars["undecided"]
    assert undecided[0] == 0
    assert undecided[-22] > 0
    assert undecided[-21:] == [0] * 21


def test_a_run_out_of_steps_is_unfinished_but_one_that_ends_on_the_last_is_not():
    whole = ended()
    assert ended(max_steps=whole.steps).outcome == whole.outcome != "unfinished"
    assert ended(max_steps=whole.steps - 1).outcome == "unfinished"
