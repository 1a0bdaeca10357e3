"""A pair rule's encounter in plain Python."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from undecided_mesa.core.errors import shown
from undecided_mesa.core.opinions import lower_end, taken_as_written
from undecided_mesa.core.population import SENSITIVITY
from undecided_mesa.definition.arguments import is_coin, trait_in
from undecided_mesa.runtime.encounter import TWO_NUMBERS, Pair, Some, off_the_scale, plain_encounter
from undecided_mesa.runtime.failures import FailureError
from undecided_mesa.runtime.operands import Operands

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.plain.rule import PlainRule
    from undecided_mesa.mesa_engine.rule_calls import Encounters


class PlainEncounter:
    """Its `hold` is called as `scalar_encounter` is."""

    def __init__(self, plain: "PlainRule", encounters: "Encounters") -> None:
        self._plain, self._rule = plain, encounters.rule
        self._function = plain.code.functions["rule"]
        operands: Operands = encounters.operands
        self._encounter = plain_encounter(self._rule, operands, lambda _: self._returned)
        self._returned: Pair = (0.0, 0.0)
        self._shape, self._is_one_way = operands.scale, operands.one_way
        self._others = encounters.others
        # Arguments go by place where they can, which Python takes twice as fast as by name.
        parameters = inspect.signature(self._function, follow_wrapped=False).parameters
        self._names = [*parameters][2:]
        self._values = [parameters[name].default for name in self._names]
        takes_places = self._function.__code__.co_argcount == len(self._names) + 2
        self._with_values: Callable[..., Any] = self._function if takes_places else self._by_name
        # Most arguments hold for a whole step. These others each have a place among the operands.
        self._varying = [
            (number, name, operands.place_of(name), self._is_a_float(name))
            for number, name in enumerate(self._names)
            if name in self._rule.arguments.names and (is_coin(name) or trait_in(name))
        ]

    def _by_name(self, mine: float, theirs: float, *values: Any) -> Any:
        return self._function(mine, theirs, **dict(zip(self._names, values, strict=True)))

    def _is_a_float(self, name: str) -> bool:
        return type(self._rule.as_argument(name, 1.0)) is float

    def take_parameters(self, model: object, step: int) -> None:
        high = model.max_conviction  # type: ignore[attr-defined]
        low = lower_end(self._shape.middle, self._shape.low, high)
        self._as_written = taken_as_written(self._shape.kind, low, high)
        for number, name in enumerate(self._names):
            if name in self._rule.arguments.names and not (is_coin(name) or trait_in(name)):
                value = step if name == "step" else getattr(model, name)
                self._values[number] = self._rule.as_argument(name, value)

    def hold(self, actor: Some, partner: Some, coin: float, rest: int) -> Pair:
        values = self._values
        if self._varying:
            operands = (*actor, *partner, coin, *self._others.tolist())
            for number, name, place, is_a_float in self._varying:
                value = operands[place]
                values[number] = value if is_a_float else self._rule.as_argument(name, value)
        try:
            pair = self._with_values(actor[0], partner[0], *values)
            try:
                mine, theirs = pair
                if type(mine) is not float or type(theirs) is not float:
                    mine, theirs = float(mine * 1.0), float(theirs * 1.0)
            except (TypeError, ValueError):
                raise FailureError(f"it returns {shown(pair)}, {TWO_NUMBERS}") from None
        except Exception as error:
            raise self._failure(error, actor, partner) from error
        low, high, others = self._as_written
        if (
            (low <= mine <= high or mine in others)
            and (low <= theirs <= high or theirs in others)
            and actor[SENSITIVITY] == partner[SENSITIVITY] == 1.0
        ):
            return mine, partner[0] if self._is_one_way else theirs
        self._returned = mine, theirs
        return self._on_the_scale(actor, partner, coin)

    def _on_the_scale(self, actor: Some, partner: Some, coin: float) -> Pair:
        mine, theirs = self._encounter((*actor, *partner, coin, *self._others.tolist()))
        if mine != mine or theirs != theirs:
            before = actor[0], partner[0]
            if reason := off_the_scale(before, self._returned, self._plain.run.scale):
                raise self._failure(FailureError(reason), actor, partner)
            raise FloatingPointError
        return mine, theirs

    def _failure(self, error: Exception, actor: Some, partner: Some) -> BaseException:
        during = f"the encounter of {actor[0]!r} with {partner[0]!r}"
        return self._plain.failure(error, self._function, during)
