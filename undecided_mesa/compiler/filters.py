"""An `if` that only lists an item, written with no branch where reading the item cannot fail.

Whether a neighbour passes a test is a toss-up, which a processor mispredicts at great cost.
"""

from typing import Any

from undecided_mesa.compiler import lists, operations
from undecided_mesa.compiler.flow import Flow
from undecided_mesa.compiler.stack import Stack
from undecided_mesa.compiler.values import AGENT, UNBOUND, List, Number, Value

_ITEMS = (("LOAD_FAST",), ("LOAD_FAST", "LOAD_ATTR"))
_LISTINGS = [
    *((*item, "LIST_APPEND") for item in _ITEMS),
    *(("LOAD_FAST", "LOAD_ATTR", *item, "CALL", "POP_TOP") for item in _ITEMS),
]


def _after_jumps(flow: Flow, place: int) -> int:
    while (step := flow.steps[place]).operation == "JUMP" and step.argument != place:
        place = step.argument  # type: ignore[assignment]
    return place


def _listing(flow: Flow, place: int, loop: int) -> list[Any]:
    """Recognise steps that list `x` or `x.name`, and then lead back to that loop.

    Give the list's variable or its depth on the stack, the item's variable, and any attribute.
    """
    for pattern in _LISTINGS:
        steps = flow.steps[place : place + len(pattern)]
        is_like = tuple(step.operation for step in steps) == pattern
        if is_like and _after_jumps(flow, place + len(pattern)) == loop:
            arguments = [step.argument for step in steps]
            if pattern[-1] == "LIST_APPEND":
                return [arguments[-1], *arguments[:-1]]
            if arguments[1] == "append" and arguments[-2] == 1:
                return [arguments[0], *arguments[2:-2]]
    return []


def emit_filter(code: Stack, condition: Value, target: int) -> bool:
    """Take the place of a jump if it is such an `if`, and tell whether it is."""
    flow, number = code.frame.flow, code.frame.number
    taken, passed = _after_jumps(flow, target), _after_jumps(flow, code.frame.at + 1)
    loop = passed if _listing(flow, taken, passed) else taken
    listing = _listing(flow, taken, passed) or _listing(flow, passed, taken)
    if not (listing and condition.parts and flow.steps[loop].operation == "FOR_ITER"):
        return False
    place, variable, *names = listing
    of_the_list = code.from_top(place) if isinstance(place, int) else (number, place)
    items, item = (code.variables.get(one, UNBOUND) for one in (of_the_list, (number, variable)))
    numbers = {*code.layout.scalars, "opinion", "index"} - {*code.rule.arguments.objects}
    is_plain = item.type == AGENT and {*names} <= numbers
    is_plain |= isinstance(item.type, Number) and not names
    if not (is_plain and isinstance(items.type, List)):
        return False
    for name in names:
        item = operations.attribute(code, name, item)
    is_listed = condition if loop == passed else operations.negated(code, condition)
    code.call(lists.append_if, items, item, is_listed)
    code.jump(loop)
    return True
