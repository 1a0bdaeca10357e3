"""One encounter under a pair rule: the rule itself, then the sensitivity and the bounds.

`encounter_template` reads a rule's particulars as globals, so each rule gets its own copy of it.
"""

import math
from collections.abc import Callable, Iterable
from types import FunctionType

from undecided_mesa.core.opinions import lower_end, moved
from undecided_mesa.core.scales import OpinionScale
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.runtime.failures import FailureError
from undecided_mesa.runtime.operands import COIN_OF_CHANGES, Operands
from undecided_mesa.runtime.writes import refuse_conviction

Pair = tuple[float, float]
Some = tuple[float, ...]
Encounter = Callable[[Some], Pair]

TWO_NUMBERS = (
    "but must return two numbers, the new convictions of both agents. End every path through it "
    "with: return mine, theirs"
)


def placeholder(operands: object) -> Pair:
    raise TypeError("Only a specialised copy of a template can be called.")


RULE = placeholder
THEIRS = MY_SENSITIVITY = THEIR_SENSITIVITY = BOUND = CHANCE = KIND = 0
MIDDLE = LOW = 0.0
SCALES_MINE = SCALES_THEIRS = ONE_WAY = TOSSES = False


def encounter_template(given: Some) -> Pair:
    operands = given + (1.0,)  # noqa: RUF005
    mine, theirs = RULE(operands)
    high, chance = operands[BOUND], operands[CHANCE]
    low = lower_end(MIDDLE, LOW, high)
    mine = moved(operands[0], mine, operands[MY_SENSITIVITY], SCALES_MINE, chance, KIND, low, high)
    if ONE_WAY:
        return mine, operands[THEIRS]
    before, sensitivity = operands[THEIRS], operands[THEIR_SENSITIVITY]
    if TOSSES:  # The coin's lower half is a draw of its own.
        chance = chance * 2.0**26 - math.floor(chance * 2.0**26)
    return mine, moved(before, theirs, sensitivity, SCALES_THEIRS, chance, KIND, low, high)


def constants_of(rule: RuleSnapshot, operands: Operands) -> dict[str, object]:
    """Give the globals of `encounter_template`, but for the rule itself."""
    place_of, names = operands.place_of, rule.arguments.names
    tosses = COIN_OF_CHANGES in operands.coins
    return {
        "ONE_WAY": operands.one_way,
        "THEIRS": place_of("their_conviction"),
        "MY_SENSITIVITY": place_of("my_sensitivity"),
        "THEIR_SENSITIVITY": place_of("their_sensitivity"),
        "BOUND": place_of("max_conviction"),
        "TOSSES": tosses,
        "CHANCE": place_of(COIN_OF_CHANGES) if tosses else len(operands.names),
        **dict(zip(("KIND", "MIDDLE", "LOW"), operands.scale, strict=True)),
        "SCALES_MINE": "my_sensitivity" not in names,
        "SCALES_THEIRS": "their_sensitivity" not in names,
    }


def plain_encounter(rule: RuleSnapshot, operands: Operands, call: Encounter) -> Encounter:
    """Give the same encounter as plain Python, around a function that calls the rule."""
    return FunctionType(
        encounter_template.__code__, globals() | constants_of(rule, operands) | {"RULE": call}
    )


def off_the_scale(
    before: Iterable[float], wanted: Iterable[float], scale: OpinionScale
) -> str | None:
    """Say why a scale does not allow what a pair rule has returned, if it does not."""
    for old, new in zip(before, wanted, strict=False):
        if not math.isnan(new) and math.isnan(moved(old, new, 1.0, True, 0.0, *scale)):
            try:
                refuse_conviction(scale.kind, new)
            except FailureError as error:
                return str(error)
    return None
