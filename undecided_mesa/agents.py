"""The agent of the model."""

from typing import Any

import mesa

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.rule import encounter, opinion_of


class UndecidedAgent(mesa.Agent):
    """Somebody with a continuous conviction, who is for, against or undecided by its size.

    To change how agents influence each other, override `meet` and hand the class to the model:

        class Stubborn(UndecidedAgent):
            def meet(self, partner):
                if self.random.random() < 0.5:
                    super().meet(partner)

        UndecidedModel(agent_class=Stubborn)
    """

    def __init__(self, model: Any, conviction: float) -> None:
        super().__init__(model)
        self.conviction = conviction

    @property
    def opinion(self) -> int:
        """+1 (for), -1 (against) or 0 (undecided)."""
        return opinion_of(self.conviction, self.model.threshold)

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
            model.threshold,
        )


def check_agent_class(agent_class: Any) -> type[UndecidedAgent]:
    if not (isinstance(agent_class, type) and issubclass(agent_class, UndecidedAgent)):
        raise InputError(
            f"`agent_class` is {shown(agent_class)}, but must be a subclass of UndecidedAgent "
            "(the class itself, not an agent)."
        )
    return agent_class
