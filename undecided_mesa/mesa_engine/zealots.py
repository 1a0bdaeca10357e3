"""Which of a model's agents are zealots. A sensitivity that is 0 for a while does not make one."""

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.agents import UndecidedAgent
from undecided_mesa.core.population import FREE, PLACED, Floats


class Zealots:
    """Keeps track of which agents are zealots, as the user edits their sensitivities.

    Attributes:
        known: Each agent's mark, as `marks` last found it.
        can_be_declared: Whether the run has yet to begin, so that assigning 0 makes a zealot.
    """

    def __init__(self, marks: NDArray[np.int8], agents: list[UndecidedAgent]) -> None:
        self.known, self._agents, self.can_be_declared = marks, agents, True
        self._paused = np.ones(len(marks), bool)  # Until they are built, any 0 is not the user's.

    def _are_at_zero(self) -> NDArray[np.bool_]:
        return np.array([agent.sensitivity == 0 for agent in self._agents], bool)

    def note_pauses(self, among: NDArray[np.bool_] | bool = True) -> None:
        """Note who is at 0 through a hook or one number for all, which makes nobody a zealot."""
        self._paused = self._are_at_zero() & among

    def marks(self) -> NDArray[np.int8]:
        """Give each agent's mark, after what the user has assigned to single agents."""
        for number in np.flatnonzero(self.known != FREE).tolist():
            if self._agents[number].sensitivity != 0:
                self.known[number] = FREE
        if self.can_be_declared and not (declared := self._are_at_zero() & ~self._paused).all():
            self.known[declared & (self.known == FREE)] = PLACED
        return self.known

    def set_sensitivities(self, values: Floats, is_by_agent: bool) -> None:
        marks = self.marks()
        if is_by_agent and self.can_be_declared:
            marks[values == 0] = PLACED
        for agent, value in zip(self._agents, np.where(marks == FREE, values, 0.0), strict=True):
            agent.sensitivity = float(value)
        self.note_pauses()
