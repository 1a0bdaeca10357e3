"""Step 0: a rule's hooks, and what they do with the start that the user gave."""

from collections.abc import Mapping
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np

from undecided_mesa.core.errors import InputError
from undecided_mesa.core.outcomes import OF_CONVICTIONS
from undecided_mesa.core.population import FREE, Floats
from undecided_mesa.definition.snapshot import attributes_read_by, names_in
from undecided_mesa.definition.state import kept
from undecided_mesa.mesa_engine.plain.objects import code_of
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.per_agent import STARTS, PerAgent
from undecided_mesa.parameters.scope import Scope
from undecided_mesa.runtime.memory import EACH_STEP, SETUP

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run

_OF_THE_CONVICTION = (*STARTS, "start", "p_undecided", "p_positive")
# Values that no `setup` would write. If one is still there afterwards, `setup` has left that agent
# alone.
_UNTOUCHED = {float: 0.3141592653589, int: 314_159_265_358}

Held = list[tuple[Any, str, Any]]  # values, each with its owner and its name


def _spellings(name: str) -> set[str]:
    """Give the names under which a hook can reach a variable, such as `model.convictions`."""
    return {name, "convictions"} if name == "conviction" else {name}


def _reads(hook: FunctionType, name: str) -> bool:
    ways = _spellings(name) | (
        {"opinion", *OF_CONVICTIONS.camps} if name == "conviction" else set()
    )
    return not ways.isdisjoint(attributes_read_by(hook))


def at_risk(scope: Scope, given: Mapping[str, Any]) -> dict[str, str]:
    """Find the starts that the user gave, and that `setup` may overwrite without reading.

    Give each such variable with the name of the parameter that starts it.
    """
    if not (setup := scope.rule.hooks.get("setup")):
        return {}
    variables = dict.fromkeys(_OF_THE_CONVICTION, "conviction")
    variables |= {name: name for name in ("threshold", "sensitivity", *scope.rule.arguments.traits)}
    defaults = scope.defaults_beside(given)
    return {
        variable: name
        for name, variable in variables.items()
        if _spellings(variable) & names_in(setup)
        and not _reads(setup, variable)
        and given.get(name) is not None
        and _differs(given[name], defaults[name])  # A saved result passes the defaults too.
    }


def _differs(value: object, default: object) -> bool:
    if isinstance(value, Distribution):
        return str(value) != str(default)
    return isinstance(value, PerAgent) or value != default


class Start:
    """Calls the hooks at step 0, and makes sure that none rests on a start that is then edited."""

    def __init__(self, run: "Run", dealt: Floats) -> None:
        self._run, self._dealt = run, dealt
        self._seen: dict[int, Floats] = {}  # the convictions that each hook has had
        self._around_each_step: tuple[Held, Held] = [], []

    def set_up(self) -> None:
        run, rule = self._run, self._run.settings.rule
        risks = at_risk(run.settings.scope, run.settings.given)
        marks = run.zealots.marks()
        free = [agent for agent, mark in zip(run.agents, marks, strict=True) if mark == FREE]
        kinds = {name: rule.arguments.type_of(name) for name in risks}
        hidden = {
            name: [getattr(agent, name) for agent in free]
            for name in risks
            if free and kinds[name] in _UNTOUCHED
        }
        for name, values in hidden.items():
            for agent, value in zip(free, values, strict=True):
                agent.__dict__[name] = np.full(np.shape(value), _UNTOUCHED[kinds[name]]).tolist()
        self._run.call_rule(SETUP)
        for name, values in hidden.items():
            kept = [np.all(np.equal(getattr(one, name), _UNTOUCHED[kinds[name]])) for one in free]
            if not any(kept):
                raise InputError(
                    f"`{risks[name]}` gives the agents' start, but the `setup` of the rule {rule} "
                    f"then sets every agent's {name} without reading it. Leave `{risks[name]}` "
                    "out, or take that assignment out of `setup`."
                )
            for agent, value, is_kept in zip(free, values, kept, strict=True):
                if is_kept:
                    setattr(agent, name, value)
        run.zealots.note_pauses()
        self._seen[SETUP] = run.model.convictions

    def call_each_step(self) -> None:
        before = self._state()
        self._run.zealots.marks()
        self._run.call_rule(EACH_STEP)
        self._run.zealots.note_pauses()
        self._seen[EACH_STEP] = self._run.model.convictions
        self._around_each_step = before, self._state()

    def _state(self) -> Held:
        run, arguments = self._run, self._run.settings.rule.arguments
        places = [(run.model, name) for name in (*arguments.model_state, *arguments.model_objects)]
        places += [(agent, name) for name in arguments.state for agent in run.agents]
        return [(owner, name, kept(getattr(owner, name, None))) for owner, name in places]

    def follow_edits(self) -> None:
        """Take the agents as they are now for the start."""
        run, rule = self._run, self._run.settings.rule
        convictions, setup = run.model.convictions, rule.hooks.get("setup")
        run.zealots.marks()
        if (convictions != self._dealt).any():  # by the rule's setup, or by the user
            run.settings.current.check_start(PerAgent(convictions))
        stale = {task for task, seen in self._seen.items() if (seen != convictions).any()}
        if SETUP in stale and setup and _reads(setup, "conviction"):
            raise InputError(
                f"Convictions were assigned after the `setup` of the rule {rule} had read them, so "
                "what it set goes by the earlier ones. Pass yours as `convictions`, as in "
                "super().__init__(convictions=...)."
            )
        if EACH_STEP in stale and run.turns:
            for (owner, name, before), (*_, after) in zip(*self._around_each_step, strict=True):
                now: Any = getattr(owner, name, None)
                if code_of(now) == code_of(after):  # and so has not been edited since
                    setattr(owner, name, before)
            run.turns.was_stopped = False
            self.call_each_step()
