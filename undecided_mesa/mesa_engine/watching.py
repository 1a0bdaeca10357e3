"""A rule's state as arrays of numbers, for the stopping test and the measures to read."""

from typing import TYPE_CHECKING

import numpy as np

from undecided_mesa.compiler.world import World
from undecided_mesa.core.measures import fill_labels
from undecided_mesa.core.population import Floats, Integers
from undecided_mesa.mesa_engine.plain.objects import code_of
from undecided_mesa.mesa_engine.status import OfTheRule

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run

_NO_OPINIONS = np.empty((0, 0))


def labels(run: "Run") -> Integers:
    """Number the agents' opinions, if those are no convictions. Equal numbers agree."""
    return labels_of(_opinions(run))


def labels_of(opinions: Floats) -> Integers:
    labels = np.empty(len(opinions), np.int64)
    if len(labels):
        fill_labels(labels, opinions)
    return labels


def of_the_rule(run: "Run", is_watched: bool) -> OfTheRule:
    assert run.turns
    was_stopped = run.turns.was_stopped
    if run.code and not is_watched:
        # A plain rule has no other use for a world, and filling one costs as much as a step.
        return OfTheRule(np.zeros(1), _opinions(run), was_stopped)
    world = run.world()
    values = watched(run, world) if is_watched else np.zeros(1)
    return OfTheRule(values, _opinions(run, world), was_stopped)


def _codes_of(run: "Run", name: str) -> list[float]:
    owners = run.agents if name in run.settings.rule.arguments.state else [run.model]
    return [code_of(getattr(owner, name)) for owner in owners]


def watched(run: "Run", world: World) -> Floats:
    objects = [_codes_of(run, name) for name in run.settings.rule.arguments.objects]
    return np.concatenate([world.values, world.model_state, *objects])


def _opinions(run: "Run", world: World | None = None) -> Floats:
    rule = run.settings.rule
    if not (rule.opinion and run.turns):
        return _NO_OPINIONS
    if rule.opinion in rule.arguments.objects:
        return np.array(_codes_of(run, rule.opinion)).reshape(-1, 1)
    return (world or run.turns.with_opinions_of(run.agents) or run.world()).opinions
