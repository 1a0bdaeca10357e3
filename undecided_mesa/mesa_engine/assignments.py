"""Assigning to a parameter of a live model: it is checked and takes effect, or it is refused."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from undecided_mesa.agents import UndecidedAgent
from undecided_mesa.core.draws import draw
from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.opinions import opinion_of
from undecided_mesa.core.population import Floats
from undecided_mesa.core.scales import SPINS, OpinionScale
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.sources import Layers, given_graph
from undecided_mesa.parameters.changes import ZEALOTS, changeable
from undecided_mesa.parameters.checked import Parameters, valid_range
from undecided_mesa.parameters.consistency import without_effect
from undecided_mesa.parameters.declarations import OF_THE_RULE
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.mistakes import warn_about_the_rule
from undecided_mesa.parameters.per_agent import PerAgent
from undecided_mesa.parameters.scales import check_convictions, check_threshold
from undecided_mesa.parameters.scope import Scope
from undecided_mesa.parameters.settling import STEP_SIZE
from undecided_mesa.runtime.memory import vector_lengths


class Settings:
    """A model's parameters.

    Attributes:
        current: Their values, with any change to those that are declared `of_the_run`.
        numbers: The names of those that the rule reads from the model.
        traits: The names of those that it reads from agents.
        zealots: The two shares of zealots, with any that have been added.
    """

    def __init__(self, scope: Scope, given: dict[str, Any]) -> None:
        self.rule, self.given = scope.rule, scope.checked(given)
        self.current = Parameters.of(self.given)
        warn_about_the_rule(scope.rule, given)
        self.numbers = ("max_conviction", *self.rule.arguments.numbers)
        own_traits = (name for name in scope.own if name not in self.numbers)
        self.traits = ("threshold", "sensitivity", *own_traits)
        self.ids: Sequence[Hashable] = self.current.ids
        self.scope = scope
        self.zealots = {name: self.current.get(name) for name in ZEALOTS}
        self.seed = 0  # the run's, from which a distribution that is assigned gets drawn

    def checked_number(self, name: str, value: Any, agents: Sequence[UndecidedAgent]) -> float:
        if name == STEP_SIZE and isinstance(value, int | float) and value == 0:
            return 0.0  # no run can start so, but one may fade out or pause
        if name == "max_conviction" and self.current.opinion_scale is not None:
            if value != self.current.max_conviction:
                raise InputError(
                    "`max_conviction` is fixed by `opinion_scale`. Build another model."
                )
            return value
        value = self.scope.check(name, value)
        is_fixed = name != "max_conviction" and self.rule.reaches_the_model
        if is_fixed and name not in changeable(self.rule) and value != self.current.get(name):
            self.refuse(name, value)
        if name == "max_conviction" and agents:
            highest = max(agent.threshold for agent in agents)
            check_threshold(highest, OpinionScale.of(None, value))
        return value

    def change(self, name: str, value: Any, adjacency: Adjacency | None) -> None:
        """Change one that is declared `of_the_run`."""
        given = self.given | {name: self.scope.check(name, value)}
        if name == "weighted" and self.rule.is_agent_rule and value != self.current.weighted:
            raise InputError(
                f"`weighted` cannot change under the agent rule {self.rule}. Edit the weights in "
                "model.graph, or build another model."
            )
        if name == "weighted" and adjacency and not adjacency.is_composed:
            network = {key: None for key in given if key.startswith("network_")}
            given |= network | {"network": adjacency}
        self.current, self.given = Parameters.of(given), given

    def set_trait(
        self, name: str, value: Any, agents: Sequence[UndecidedAgent], scale: OpinionScale
    ) -> None:
        if name in self.rule.arguments.state:
            checked = self._checked_by_agent(name, value, len(agents), scale)
            for agent, start in zip(agents, self.state_from(name, checked), strict=True):
                setattr(agent, name, start)
            return
        values = self.by_agent(name, value, len(agents), scale)
        if name == "threshold":
            check_threshold(values.max(), scale)
        for agent, one in zip(agents, values.tolist(), strict=True):
            setattr(agent, name, one)

    def set_convictions(
        self, value: Any, agents: Sequence[UndecidedAgent], scale: OpinionScale
    ) -> None:
        values = self.by_agent("convictions", value, len(agents), scale)
        check_convictions(values, scale)
        for agent, conviction in zip(agents, values.tolist(), strict=True):
            if scale.kind == SPINS:
                conviction = scale.high * opinion_of(conviction, agent.threshold)
            agent.conviction = conviction

    def state_from(self, name: str, value: float | PerAgent | Distribution) -> list[Any]:
        """Give each agent's value in the declared type. Each place of a vector is drawn apart."""
        lengths = vector_lengths(self.rule, self.current.by_name())
        shape = (self.current.n_agents, lengths.get(name, 1))
        if isinstance(value, Distribution):
            values = draw(value.quantiles, self.seed, name, shape[0] * shape[1]).reshape(shape)
        else:
            given = np.asarray(value.values if isinstance(value, PerAgent) else value)
            values = np.broadcast_to(given.reshape(-1, 1), shape)
        typed: np.ndarray = values.astype(self.rule.arguments.type_of(name))
        return self.rule.arguments.state[name].named(
            (typed if name in lengths else typed[:, 0]).tolist()
        )

    def by_agent(self, name: str, value: Any, count: int, scale: OpinionScale) -> Floats:
        checked = self._checked_by_agent(name, value, count, scale)
        if isinstance(checked, Distribution):
            return draw(checked.quantiles, self.seed, name, count)
        return checked.values

    def _checked_by_agent(
        self, name: str, value: Any, count: int, scale: OpinionScale
    ) -> PerAgent | Distribution:
        ids = self.ids
        source = {"network": self.given.get("network")} if given_graph(self.current.network) else {}
        checked = self.scope.checked({name: value, "n_agents": count, **source})[name]
        if isinstance(checked, Distribution):
            return checked.fitted(name, valid_range(name, self.scope, scale), {})
        values = checked.values if isinstance(checked, PerAgent) else np.full(count, checked)
        if len(values) != count:
            raise InputError(
                f"`{name}` has {len(values):,} values, but there are {count:,} agents."
            )
        if labels := getattr(checked, "labels", None):
            by_id = dict(zip(labels, values, strict=True))
            if by_id.keys() != set(ids):
                raise InputError(f"`{name}` has ids that are not those of model.ids.")
            values = np.array([by_id[label] for label in ids])
        return PerAgent(values)

    def refuse(self, name: str, value: Any) -> None:
        """Raise, unless this is the value that the model was built with."""
        if name in OF_THE_RULE:
            raise InputError(without_effect(self.current.by_name())[name])
        if not self.is_as_built(name, value):
            hint = "Assign to model.graph, or edit it." if name == "network" else "Build another."
            raise InputError(
                f"`{name}` cannot become {shown(value)}: it only serves to build a model. {hint}"
            )

    def is_as_built(self, name: str, value: Any) -> bool:
        built = self.given.get(name, self.scope.defaults[name])
        if isinstance(built, Adjacency | Layers | PerAgent) or name in self.scope.used_up:
            return False
        try:
            return str(self.scope.check(name, value)) in (str(built), str(self.current.get(name)))
        except InputError:
            return False
