"""The agent of the model."""

from collections.abc import Callable
from typing import Any, NoReturn

import mesa
from mesa.discrete_space import FixedAgent

from undecided_mesa.compiler.messages import failed_encounter


class _OpenStart:
    """Until a run begins, this gives an agent's present conviction as its trait `start`.

    Any value that is assigned to an agent's `start` takes its place. The run assigns one as it
    begins.
    """

    def __get__(self, agent: "UndecidedAgent | None", owner: type | None = None) -> float:
        if agent is None or not agent._run.start_is_open:
            raise AttributeError("An agent has a `start` only under a rule that reads one.")
        return agent.conviction


class FixedList(list):
    """Neighbours or weights, which only `tie` and `untie` change."""

    __slots__ = ()

    def _refuse(self, *values: object, **named: object) -> NoReturn:
        raise TypeError("Only tie and untie change neighbours. Change a copy, made with list(...).")

    append = extend = insert = remove = pop = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse

    def __reduce__(self) -> tuple[object, ...]:
        return FixedList, (list(self),)


class _ForRules:
    """An attribute that agent rules read. Unlike a property, a subclass may assign its own."""

    def __init__(self, read: Callable[["UndecidedAgent"], object]) -> None:
        self._read = read

    def __get__(self, agent: "UndecidedAgent | None", owner: type | None = None) -> Any:
        return self if agent is None else self._read(agent)


class UndecidedAgent(FixedAgent):
    """Somebody with a continuous conviction, who is for, against or undecided by its size.

    It also has an attribute for each trait that the rule takes. For what no rule can say,
    override `meet` and hand the class to the model.

    Args:
        model: The model, which makes its agents itself.
        conviction: Where the agent starts, on the model's scale.
        threshold: How far from the scale's middle a conviction must be to make an opinion.
        sensitivity: The factor, from 0 to 1, that scales its own moves.

    Attributes:
        conviction: Where it stands now. You may assign to this and to the next two.
        threshold: Its threshold.
        sensitivity: Its sensitivity. At 0 it is a zealot.
        index: Its place in `model.agents`.
        neighbours: Those whom it is tied to or follows, or without a network everybody else.
        neighbors: The same.
        weights: The weights of those ties, in the same order.
        tie: Call `tie(other, weight=1)` to make a tie, or to set its weight.
        untie: Call `untie(other)` to cut a tie, if there is one.
        layers: On `layers`, each by its name, with `neighbours`, `weights`, `tie` and `untie`.
        groups: On `groups`, its own, each as a list of all the members.

    Example:
        class Stubborn(UndecidedAgent):
            def meet(self, partner):
                if self.random.random() < 0.5:
                    super().meet(partner)

        UndecidedModel(agent_class=Stubborn)
    """

    _number: int
    _run: Any
    _own_class: Any = None  # of an agent that a plain rule has given a subclass of it
    start: Any = _OpenStart()
    index: Any = _ForRules(lambda me: me._number)
    neighbours: Any = _ForRules(lambda me: me._run.ties.of(me)[0])
    neighbors: Any = _ForRules(lambda me: me._run.ties.of(me)[0])
    weights: Any = _ForRules(lambda me: me._run.ties.of(me)[1])
    tie: Any = _ForRules(lambda me: lambda other, weight=1: me._run.ties.rewire(me, other, weight))
    untie: Any = _ForRules(lambda me: lambda other: me._run.ties.rewire(me, other, None))
    layers: Any = _ForRules(lambda me: me._run.ties.layers_of(me))
    groups: Any = _ForRules(lambda me: me._run.ties.groups_of(me))

    def __init__(
        self, model: mesa.Model, conviction: float, threshold: float = 1.0, sensitivity: float = 1.0
    ) -> None:
        # The model's attributes are slow to read, as it has a __getattr__.
        self._run, self._number = model._run, len(model._run.agents)
        super().__init__(model)
        self.conviction = conviction
        self.threshold = threshold
        self.sensitivity = sensitivity
        for name, value in model._run.traits_of_next:
            setattr(self, name, value)

    def __hash__(self) -> int:
        """Go by the index and not the address, so that a seed fixes a loop over a set of agents."""
        return self._number

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        # A set that holds an agent needs its hash before its state is restored.
        return _numbered, (self._own_class or type(self), self._number), self.__getstate__()

    def _call_by_hand(self, rule: Any, values: tuple[Any, ...], named: dict[str, Any]) -> Any:
        return self._run.plain.by_hand(rule, self, values, named)

    @property
    def opinion(self) -> int:
        """+1 (for), -1 (against) or 0 (undecided)."""
        # This is `opinion_of` without the call, which each agent would pay for in each step.
        conviction, threshold = self.conviction - self._run.middle, self.threshold
        return 1 if conviction > threshold else -1 if conviction < -threshold else 0

    def meet(self, partner: "UndecidedAgent") -> None:
        """Hold one encounter, which moves both agents. The model calls it on the one who acts.

        Args:
            partner: The agent whom it meets.
        """
        model, encounters = self.model, self._run.encounters
        own, apply = encounters.own, encounters.apply
        try:
            self.conviction, partner.conviction = apply(
                own(self), own(partner), model.coin, encounters.rest
            )
        except FloatingPointError:
            values = encounters.arguments_among((*own(self), *own(partner), model.coin))
            raise failed_encounter(
                encounters.rule, model.seed, model.steps, values, model._run.scale
            ) from None

    def remove(self) -> None:
        """Remove the agent, after which its model refuses to step."""
        # FixedAgent takes a cell for granted, and there is none without a network.
        if self.cell is None:
            mesa.Agent.remove(self)
        else:
            FixedAgent.remove(self)


def _numbered(agent_class: type[UndecidedAgent], number: int) -> UndecidedAgent:
    agent = agent_class.__new__(agent_class)
    agent._number = number
    return agent
