"""There is one list of names that a rule cannot take, and a clash is told to rename."""

import inspect
from pathlib import Path

import pytest

from undecided_mesa import (
    InputError,
    UndecidedAgent,
    UndecidedModel,
    agent_rule,
    ensemble,
    load,
    sweep,
)
from undecided_mesa.parameters.declarations import RECORDING_OPTIONS
from undecided_mesa.parameters.reserved import RESERVED

pytestmark = pytest.mark.filterwarnings("ignore:.*Mesa engine")

SAVED = Path(__file__).parents[1] / "data/saved-with-code/format-3-own-names"
SMALL = {"runs": 1, "n_agents": 4, "until": 1, "workers": 1}


def defined(source):
    exec(source, names := {"UndecidedModel": UndecidedModel})
    return names["it"]


def test_every_name_that_a_parameter_would_hide_is_reserved():
    model = UndecidedModel(n_agents=5, network="ring")
    keywords = [inspect.signature(function).parameters for function in (ensemble, sweep)]
    attributes = [*vars(model), *vars(model.population[0]), *vars(UndecidedAgent)]
    gives_way = {"layers", "groups"}  # to a rule's own state of that name
    names = {*keywords[0], *keywords[1], *attributes} - {"coin", "own", *gives_way}
    assert {name for name in names if name[0] != "_"} - RESERVED == set()


@pytest.mark.parametrize("prefix", ["", "my_"], ids=["parameter", "trait"])
@pytest.mark.parametrize("name", ["runs", "every", "changes", "signed", "weights", "setup"])
def test_a_rule_is_told_to_rename_its_own(name, prefix):
    rule = defined(f"def it(mine, theirs, {prefix}{name}=0.0): return {prefix}{name}, theirs")
    with pytest.raises(InputError, match=f"Rename it, for instance to {name}_value"):
        UndecidedModel(rule=rule)


@pytest.mark.parametrize("keyword", ["state", "model_state"])
def test_so_is_state(keyword):
    rule = agent_rule(**{keyword: {"bins": 0}})(lambda me: None)
    with pytest.raises(InputError, match=f"'bins' in `{keyword}`.*Rename it"):
        UndecidedModel(rule=rule)


@pytest.mark.parametrize("name", RECORDING_OPTIONS)
def test_so_is_a_model_class_whose_keyword_would_never_reach_it(name):
    model_class = defined(
        "class it(UndecidedModel):\n"
        f"    def __init__(self, {name}=1, **parameters):\n"
        "        super().__init__(**parameters)\n"
    )
    with pytest.raises(InputError, match=f"keyword '{name}'.*Rename it"):
        ensemble(model_class=model_class, **SMALL)


@pytest.mark.parametrize("name", ["variance", "order"])
def test_so_is_a_reporter_that_is_named_like_a_measure_which_is_asked_for(name):
    reporters = {name: lambda model: 7}
    assert ensemble(model_reporters=reporters, **SMALL).runs[name].tolist() == [7]
    with pytest.raises(InputError, match="Rename the reporter"):
        ensemble(model_reporters=reporters, measures=[name], **SMALL)


def test_so_is_an_agent_class_whose_neighbours_an_agent_rule_would_not_see():
    class Choosy(UndecidedAgent):
        neighbours = ()

    with pytest.raises(InputError, match=r"Choosy has its own neighbours.*rename it"):
        UndecidedModel(rule="degroot", agent_class=Choosy)


def test_the_command_line_has_each_command_under_one_name(undecided):
    assert undecided("tipping-point --help")[0] == 0
    assert undecided("tipping_point --help")[0] != 0


@pytest.mark.parametrize("kind", ["rule", "class"])
def test_a_result_that_was_saved_with_such_names_opens(kind, tmp_path):
    """Its code set each conviction to the sum of six parameters."""
    for result in (load(SAVED / kind), load(load(SAVED / kind).save(tmp_path))):
        assert result.cells[["every", "changes"]].to_numpy().tolist() == [[0.5, 0.25], [1, 0.25]]
        assert {"signed": 0.125, "survey_scale": 0.0625}.items() <= result.parameters.items()
        assert result.convictions[:, 0].tolist() == [1, 1, 1.5, 1.5]
        if kind == "rule":
            assert result.state["opinion_scale"][:, 0].tolist() == [0.5, 0.5, 1, 1]
            assert result.runs["bins"].tolist() == [7] * 4
