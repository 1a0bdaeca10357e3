"""The agent of the model."""

from typing import Any

import mesa
from mesa.discrete_space import FixedAgent

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.rule import encounter, opinion_of


class UndecidedAgent(FixedAgent):
    """Somebody with a continuous conviction, who is for, against or undecided by its size.

    To change how agents influence each other, override `meet` and hand the class to the model:

        class Stubborn(UndecidedAgent):
            def meet(self, partner):
                if self.random.random() < 0.5:
                    super().meet(partner)

        UndecidedModel(agent_class=Stubborn)
    """

    def __init__(
        self, model: Any, conviction: float, threshold: float = 1.0, sensitivity: float = 1.0
    ) -> None:
        super().__init__(model)
        self.conviction = conviction
        self.threshold = threshold
        self.sensitivity = sensitivity

    @property
    def opinion(self) -> int:
        """+1 (for), -1 (against) or 0 (undecided)."""
        return opinion_of(self.conviction, self.threshold)

    def meet(self, partner: "UndecidedAgent") -> None:
        """Hold one encounter, which moves both agents. The model calls it on the one who acts."""
        model = self.model
        self.conviction, partner.conviction = encounter(
            self.conviction,
            partner.conviction,
            model.coin,
            model.p_repel,
            model.delta,
            model.asymmetry,
            model.max_conviction,
            self.threshold,
            partner.threshold,
            self.sensitivity,
            partner.sensitivity,
        )

    def remove(self) -> None:
        # FixedAgent takes a cell for granted, and there is none without a network.
        (mesa.Agent if self.cell is None else FixedAgent).remove(self)


def check_agent_class(agent_class: Any) -> type[UndecidedAgent]:
    if not (isinstance(agent_class, type) and issubclass(agent_class, UndecidedAgent)):
        raise InputError(
            f"`agent_class` is {shown(agent_class)}, but must be a subclass of UndecidedAgent "
            "(the class itself, not an agent)."
        )
    return agent_class
