"""The attributes of a model: those that follow its agents, and what assigning to each one does."""

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import mesa
import networkx
import numpy as np
from mesa.discrete_space import DiscreteSpace

from undecided_mesa.agents import UndecidedAgent
from undecided_mesa.core.errors import InputError, warn
from undecided_mesa.core.population import Floats
from undecided_mesa.core.seeds import as_seed
from undecided_mesa.core.validators import Choice
from undecided_mesa.mesa_engine.plain.rule import PlainRule
from undecided_mesa.mesa_engine.reporters import with_reporters
from undecided_mesa.mesa_engine.run import Run
from undecided_mesa.mesa_engine.status import RunStatus
from undecided_mesa.mesa_engine.subclasses import warn_once
from undecided_mesa.parameters.consistency import ignored_by
from undecided_mesa.parameters.declarations import DECLARED, OF_THE_RULE

_FOLLOW_THE_AGENTS = ("positive", "negative", "undecided", "convictions")
_FIXED = ("population", "ids", "parameters")
_OF_THE_MODEL = (
    "seed",
    "rng",
    "random",
    "graph",
    "grid",
    "running",
    "outcome",
    "coin",
    "datacollector",
)
_OF_THE_BUILD = ("agent_class", "collect_agents", "model_reporters", "agent_reporters")


class Attributes(mesa.Model):
    """The part of `UndecidedModel` that users read and assign to."""

    _run: Run
    _asked_for: dict[str, object]  # the reporters that were given as a keyword
    _watched: frozenset[str] = frozenset()  # none until the model is built
    _acting: PlainRule | None = None  # while a rule is at work in plain Python
    _is_built = False
    _is_counted = False  # within a step, whose agents may each ask, the last count is given

    def _publish(self, given: dict[str, Any], named_by_subclass: Sequence[str]) -> None:
        """Make attributes of the parameters, and start to watch assignments."""
        settings, attributes = self._run.settings, vars(self)
        self._given = given
        self._assigned: dict[str, Any] = {}  # what the user has assigned to `running` and `outcome`
        # A subclass may have a `start` of its own, say, which it does not pass on.
        theirs = {*named_by_subclass} - given.keys() - {*settings.numbers, *settings.traits}
        values = settings.current.by_name() | dict.fromkeys(
            given.keys() & settings.scope.draw_options
        )
        for name in values.keys() - theirs:
            unused = attributes.get(name, getattr(type(self), name, None))
            is_plain = isinstance(unused, int | float | str)
            if is_plain and name not in given and not settings.is_as_built(name, unused):
                raise InputError(
                    f"{type(self).__name__} sets `{name}` where it has no effect on the model. "
                    f"Pass it on instead, as in super().__init__({name}={unused!r}), or "
                    "rename it."
                )
            if name in settings.numbers:
                setattr(self, name, values[name])
        names = {*values, *_FOLLOW_THE_AGENTS, *_FIXED, *_OF_THE_MODEL, *_OF_THE_BUILD}
        self._watched = frozenset(names - theirs)

    def __getattr__(self, name: str) -> Any:
        if name not in self._watched or name in _OF_THE_BUILD:
            # This also serves a property that raised AttributeError, whose message would be lost.
            return object.__getattribute__(self, name)
        settings = self._run.settings
        if name in settings.traits:
            first, *others = (getattr(agent, name) for agent in self._run.agents)
            return first if all(other == first for other in others) else None
        if name in OF_THE_RULE:
            raise AttributeError(f"The rule {settings.rule} does not take {name}.")
        if name in settings.scope.draw_options:
            return settings.given[name]
        return settings.zealots.get(name, settings.current.get(name))

    def __setattr__(self, name: str, value: Any) -> None:
        if self._acting and self._acting.write_to_model(name, value):
            return
        if name not in self._watched:
            if name != "running":  # Mesa's own, as it is built
                object.__setattr__(self, name, value)
        elif name in self._run.settings.numbers:
            value = self._run.settings.checked_number(name, value, self._run.agents)
            object.__setattr__(self, name, value)
            if self._run.agents:
                self._run.encounters.take_parameters(self, self.steps)
                self._run.follow_assignment(name, value)
        elif name in _FOLLOW_THE_AGENTS and name != "convictions":
            raise InputError(f"`{name}` follows the agents. Set their convictions instead.")
        elif name in _FIXED:
            if value is not getattr(self, name):
                raise InputError(f"`{name}` cannot be replaced: a run's population is fixed.")
        elif name in _OF_THE_BUILD and not self._is_built:
            self.__dict__[name] = value  # a subclass keeps what it was given
        elif name in _OF_THE_BUILD:
            raise InputError(f"`{name}` only serves to build a model. Pass it to a new one.")
        elif name in _OF_THE_MODEL:
            self._set_own(name, value)
        elif self._is_built or name in (*self._run.settings.traits, "max_steps", "settle_steps"):
            self._set_parameter(name, value)
        else:
            self._set_or_keep(name, value)

    def _set_or_keep(self, name: str, value: Any) -> None:
        """Set a parameter, or else keep the value as a plain attribute.

        A subclass's `__init__` may be using the name for something of its own.
        """
        try:
            self._set_parameter(name, value)
        except InputError as error:
            warn_once(f"{error} It is kept as a plain attribute of {type(self).__name__}.")
            self._watched -= {name}
            self.__dict__[name] = value

    def _set_own(self, name: str, value: Any) -> None:
        if name == "running":
            self._assigned[name] = bool(value)
        elif name == "outcome":
            outcomes = tuple(self._run.settings.rule.terms.outcomes.values())
            self._assigned[name] = Choice(outcomes).check(name, value)
        elif name == "graph":
            if value is not self.graph:
                self._run.ties.replace_graph(value)
        elif name == "coin":
            self.__dict__[name] = value
            self._run.encounters.coin_is_given = True
        elif name == "datacollector":
            self.__dict__[name] = with_reporters(self._asked_for, value)
        elif name == "seed":
            self.__dict__[name] = as_seed(self.seed if value is None else value)
            self._run.reseed(self.seed)
        else:
            if name == "grid" and not self._run.own_code:
                raise InputError(
                    "Replacing `grid` would not change who meets whom. Pass the space as "
                    "`network`, or edit model.graph."
                )
            hint = "Edit model.graph" if name == "grid" else "Call reset_rng"
            warn(f"Replacing `{name}` does not change who meets whom. {hint} for that.")
            self.__dict__[name] = value

    def _set_parameter(self, name: str, value: Any) -> None:
        run, settings = self._run, self._run.settings
        if self._is_built and (reason := ignored_by(settings.rule).get(name)):
            raise InputError(reason)
        if name == "convictions":
            settings.set_convictions(value, run.agents, run.scale)
        elif name == "sensitivity":
            values = settings.by_agent(name, value, len(run.agents), run.scale)
            run.zealots.set_sensitivities(values, is_by_agent=not isinstance(value, Real))
        elif name in settings.traits:
            settings.set_trait(name, value, run.agents, run.scale)
            run.follow_assignment(name, value)
        elif name in settings.zealots and self._is_built:
            run.add_zealots(name, settings.scope.check(name, value))
        elif name == "changes":
            run.replace_changes(settings.scope.check(name, value))
        elif settings.scope.declared[name].of_the_run:
            run.ties.follow()
            until = settings.current.until
            settings.change(name, value, run.ties.adjacency)
            run.take_settings()
            if settings.current.until != until:
                run.status.count_stillness_from(self.steps)
        elif name in DECLARED and value is self._given.get(name, ...):
            self.__dict__[name] = value  # a subclass keeps what it was given
        else:
            settings.refuse(name, value)

    def _status(self) -> RunStatus:
        return self._run.status if self._is_counted else self._run.judge()

    def _share(self, camp: str) -> float:
        rule = self._run.settings.rule
        if not rule.has_convictions:
            raise InputError(
                f"`{camp}` goes by convictions, but the opinion of the rule {rule} is "
                f"{rule.opinion}, and it uses none. Read the agents' {rule.opinion} instead."
            )
        if self._acting:
            return self._acting.share(camp)
        return self._status().counts[camp] / self.n_agents

    def _call_by_hand(self, rule: Any, values: tuple[Any, ...], named: dict[str, Any]) -> Any:
        return self._run.plain.by_hand(rule, self, values, named)

    @mesa.Model.agents.getter
    def agents(self) -> Any:
        """All the agents, as Mesa's `AgentSet`. Within a rule, they are a sequence too."""
        return self._acting.agents if self._acting else super().agents

    @property
    def positive(self) -> float:
        """The share of agents who are for."""
        return self._share("positive")

    @property
    def negative(self) -> float:
        """The share of agents who are against."""
        return self._share("negative")

    @property
    def undecided(self) -> float:
        """The share of agents who are undecided."""
        return self._share("undecided")

    @property
    def running(self) -> bool:
        """Whether the run goes on. Assign False to stop it, or True for another step."""
        if self._acting:
            return self._acting.running
        if "running" in self._assigned:
            return self._assigned["running"]
        if reason := self._run.cannot_run_to_its_end:
            raise InputError(reason)
        return self._status().running

    @property
    def outcome(self) -> str:
        """How the run has ended, or "unfinished"."""
        status, is_stopped = self._status(), self._assigned.get("running") is False
        return self._assigned.get(
            "outcome", status.outcome_if_stopped if is_stopped else status.outcome
        )

    @property
    def _may_have_weights(self) -> bool:
        """A pair rule among `kinds` asks this, to pick a partner the quick way if it can."""
        return self._run.ties.network is not None

    @property
    def _is_synchronous(self) -> bool:
        return self._run.settings.current.scheduler == "synchronous"

    @property
    def n_agents(self) -> int:
        """The size of the population."""
        return self._run.settings.current.n_agents

    @property
    def population(self) -> list[UndecidedAgent]:
        """The agents, in the order of `ids`."""
        return self._acting.agents if self._acting else self._run.agents

    @property
    def ids(self) -> Sequence[Hashable]:
        """Each agent's node, or its id in the data, or else its number."""
        return self._run.ids

    @property
    def convictions(self) -> Floats:
        """A copy of each agent's conviction. Assign a whole array to change them."""
        return np.array([agent.conviction for agent in self._run.agents], dtype=float)

    @property
    def graph(self) -> networkx.Graph | None:
        """The network, if there is one. Edits to its ties hold from the next step."""
        return self._run.ties.network.graph if self._run.ties.network else None

    @property
    def grid(self) -> DiscreteSpace | None:
        """The network as a Mesa space. Edits to its connections hold from the next step."""
        network = self._run.ties.network
        return vars(self).get("grid", network.grid if network else None)
