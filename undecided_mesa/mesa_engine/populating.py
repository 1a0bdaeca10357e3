"""Making a run's agents, and giving them and the model the state with which they start."""

import copy
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np

from undecided_mesa.core.population import Floats
from undecided_mesa.mesa_engine.subclasses import classes_by_agent
from undecided_mesa.networks.adjacency import LOOP_WEIGHT
from undecided_mesa.parameters.arrays import traits_by_agent
from undecided_mesa.parameters.checked import Parameters
from undecided_mesa.runtime.memory import vector_lengths

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run


def add_agents(run: "Run", given: Parameters, start: Floats) -> None:
    convictions, sensitivities = start.tolist()
    known = {"degree": given.n_agents - 1, LOOP_WEIGHT: 0.0}
    known |= traits_by_agent(given, run.ties.adjacency)

    def column(name: str) -> list[float]:
        if name in given.rule.arguments.state and name != LOOP_WEIGHT:
            source = run.settings.current.distributions.get(name, given.get(name))
            return run.settings.state_from(name, source)
        value = known.get(name, given.get(name))
        return np.broadcast_to(getattr(value, "values", value), given.n_agents).tolist()

    names = [name for name in run.encounters.traits if name not in ("threshold", "start")]
    named = [zip(repeat(name), column(name)) for name in names]
    for name, variable in given.rule.arguments.state.items():
        if variable.is_object:
            named.append(zip(repeat(name), map(copy.deepcopy, repeat(variable.value))))
    rows = zip(
        classes_by_agent(run.mix, given.n_agents, run.seed),
        zip(convictions, column("threshold"), sensitivities, strict=True),
        zip(*named, strict=False) if named else repeat(()),
        strict=False,
    )
    for agent_class, values, traits in rows:
        run.traits_of_next = traits
        run.agents.append(agent_class(run.model, *values))


def start_model_state(run: "Run") -> None:
    given = run.settings.current
    lengths = vector_lengths(given.rule, given.by_name(), of_model=True)
    for name, value in given.rule.arguments.model_state.items():
        setattr(run.model, name, value)
    for name, variable in given.rule.arguments.model_objects.items():
        start = copy.deepcopy(variable.value)
        setattr(run.model, name, [start] * lengths[name] if name in lengths else start)
