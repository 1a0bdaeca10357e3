"""The one flat tuple of floats in which an engine hands an encounter to a rule."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from undecided_mesa.core.scales import Shape
from undecided_mesa.definition.arguments import ROLES, Arguments, trait_in

BOUND, THRESHOLD = range(2)  # places among the numbers
# Under a sensitivity, it says whether each of two spins changes. No argument can have this name.
COIN_OF_CHANGES = "coin of changes"


@dataclass(frozen=True)
class Operands:
    """In order: the actor's state variables and traits, the partner's, coins, numbers, the step."""

    variables: tuple[str, ...]  # differ by agent and by run
    traits: tuple[str, ...]  # differ by agent alone
    coins: tuple[str, ...]
    numbers: tuple[str, ...]  # differ by cell alone
    one_way: bool = False  # whether the partner stays where it is
    scale: Shape = Shape()  # noqa: RUF009

    @classmethod
    def of(
        cls,
        arguments: Arguments,
        by_agent: Collection[str],
        tossed: Iterable[str],
        one_way: bool = False,
        scale: Shape = Shape(),  # noqa: B008
    ) -> "Operands":
        """Lay out a rule's operands. Traits not `by_agent` and coins not `tossed` are numbers."""
        coins = tuple(dict.fromkeys(tossed))
        variables = ["conviction"]
        if "sensitivity" in by_agent:
            variables.append("sensitivity")
        if "start" in arguments.traits:
            variables.append("start")
        others = [name for name in arguments.traits if name not in ("sensitivity", "start")]
        common = [name for name in (*others, *arguments.coins) if name not in (*by_agent, *coins)]
        state = [name for name in arguments.names if name in arguments.model_state]
        return cls(
            tuple(variables),
            tuple(name for name in others if name in by_agent),
            coins,
            tuple(
                dict.fromkeys(["max_conviction", "threshold", *arguments.numbers, *common, *state])
            ),
            one_way,
            scale,
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        own = (role + name for role in ROLES for name in self.variables + self.traits)
        return (*own, *self.coins, *self.numbers, "step")

    def place_of(self, argument: str) -> int:
        """Give an argument's place. One past the end is a sensitivity that is 1 for all."""
        names = (*self.names, "sensitivity")
        return names.index(argument if argument in names else str(trait_in(argument)))
