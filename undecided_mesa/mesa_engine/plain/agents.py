"""What the agents of a model do differently while a plain rule is at work.

Only such a model pays for this: its agents become members of a subclass of their own class.
"""

from typing import TYPE_CHECKING, Any

from undecided_mesa.agents import UndecidedAgent

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.plain.rule import PlainRule


def subclass_for(rule: "PlainRule", base: type[UndecidedAgent]) -> type[UndecidedAgent]:
    assign, as_written, nothing = base.__setattr__, rule.as_written, ((), float, 1, 0, ())

    def __setattr__(self: UndecidedAgent, name: str, value: Any) -> None:
        types, kind, low, high, others = as_written.get(name, nothing)
        if type(value) in types:
            if rule.is_synchronous:
                rule.before_write(self, name)
            number = kind(value)
            if not (low <= number <= high or number in others) or self.sensitivity != 1:
                number = rule.stored(self, name, kind, getattr(self, name), value)
            assign(self, name, number)
        elif rule.is_acting:
            rule.write(self, name, value)
        else:
            assign(self, name, rule.as_vector(self, name, value) if name in rule.vectors else value)

    def random(self: UndecidedAgent) -> Any:
        return rule.random if rule.is_acting else self.model.random

    def neighbours(self: UndecidedAgent) -> Any:
        return rule.ties[self._number][0] if rule.is_acting else rule.run.ties.of(self)[0]

    def weights(self: UndecidedAgent) -> Any:
        return rule.weights_of(self) if rule.is_acting else rule.run.ties.of(self)[1]

    def tie(self: UndecidedAgent, other: UndecidedAgent, weight: float = 1) -> None:
        rule.rewire(self, other, weight)

    def untie(self: UndecidedAgent, other: UndecidedAgent) -> None:
        rule.rewire(self, other, None)

    members = {
        "__module__": base.__module__,
        "__qualname__": base.__qualname__,
        "__setattr__": __setattr__,
        "_own_class": base,
        "random": property(random),
        "neighbours": property(neighbours),
        "neighbors": property(neighbours),
        "weights": property(weights),
        "tie": tie,
        "untie": untie,
    }
    return type(base)(base.__name__, (base,), members)  # type: ignore[misc]
