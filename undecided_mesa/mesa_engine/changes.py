"""A change in a run of Mesa agents, who hand over their values as arrays and take them back."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from undecided_mesa.core.errors import InputError
from undecided_mesa.definition.state import StateVariable
from undecided_mesa.parameters.interventions import RunToChange, variables_for

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run

_A_FLOAT = StateVariable(0.0)


def make_changes(run: "Run", step: int) -> None:
    """Make those that `changes` has for this step."""
    changes, model = run.settings.current.changes, run.model
    values = dict(changes.by_step.get(step, {})) if changes else {}
    for name in [name for name in values if name in (*run.settings.numbers, *changes.of_the_class)]:
        if not hasattr(model, name):
            raise InputError(
                f"`changes` sets `{name}`, which {type(model).__name__} does not keep. Have it "
                f"set self.{name} in __init__, and read that in each step."
            )
        setattr(model, name, values.pop(name))
    if values:
        change_agents(run, step, values)


def change_agents(run: "Run", step: int, values: Mapping[str, Any]) -> None:
    run.ties.follow()
    given, before = run.settings.current.on(run.ties.adjacency), run.ties.adjacency
    declared = {
        name: given.rule.arguments.state.get(name, _A_FLOAT)
        for name in variables_for(values, given)
    }
    variables = {
        name: np.array(variable.numbered([getattr(agent, name) for agent in run.agents]), float)
        for name, variable in declared.items()
    }
    changed = RunToChange(
        given=given,
        seed=run.seed,
        step=step,
        scale=run.scale,
        ids=run.ids,
        variables={name: array.copy() for name, array in variables.items()},
        zealots=run.zealots.marks(),
        shares=run.settings.zealots,
        ties=before,
    )
    changed.change(values)
    for name, array in changed.variables.items():
        if not np.array_equal(array, variables[name]):
            held = declared[name].named(array.astype(type(declared[name].value)).tolist())
            for agent, value in zip(run.agents, held, strict=True):
                setattr(agent, name, value)
    run.zealots.note_pauses()
    if changed.ties and changed.ties is not before:
        run.ties.take(changed.ties)
