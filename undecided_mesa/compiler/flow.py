"""A function's bytecode, alike in every version of Python, and its live variables."""

import dis
import sys
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from types import CodeType
from typing import NamedTuple

from undecided_mesa.definition.bytecode import Instruction, instructions

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_SAME_AS = {
    "LOAD_SMALL_INT": "LOAD_CONST",
    "LOAD_FAST_CHECK": "LOAD_FAST",
    "JUMP_FORWARD": "JUMP",
    "JUMP_BACKWARD": "JUMP",
    "JUMP_BACKWARD_NO_INTERRUPT": "JUMP",
}
_INTRINSICS: dict[object, str] = {5: "UNARY_POSITIVE", 6: "LIST_TO_TUPLE"}
_READS = ("LOAD_FAST", "LOAD_DEREF", "LOAD_CLOSURE", "LOAD_FAST_AND_CLEAR")
_ENDS = ("JUMP", "RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE")


class Flow(NamedTuple):
    steps: tuple[Instruction, ...]
    targets: dict[int, int]  # of each jump
    live: tuple[frozenset[object], ...]  # before each step, the variables that may yet be read
    while_loops: frozenset[int]  # where they begin
    handler_line: int  # of the first `except` or the like, or else 0


def flow_of(code: CodeType) -> Flow:
    return _flow_of(code, code.co_linetable)


@lru_cache(maxsize=1024)
def _flow_of(code: CodeType, _lines: bytes) -> Flow:
    steps, targets = list(instructions(code)), {}
    for place, step in enumerate(steps):
        if dis.opmap.get(step.operation) in _JUMPS and isinstance(step.argument, int):
            targets[place] = step.argument
        operation = _SAME_AS.get(step.operation, step.operation)
        if operation == "LOAD_COMMON_CONSTANT":
            operation = _loading_of(step.argument)
        if operation == "CALL_INTRINSIC_1":
            operation = _INTRINSICS.get(step.argument, operation)
        steps[place] = step._replace(
            operation=operation.replace("_FORWARD", "").replace("_BACKWARD", "")
        )
    _mark_closures(steps)
    _mark_starred_tuples(code, steps)
    _rename_in_comprehensions(steps, targets)
    backward = {target for place, target in targets.items() if target <= place}
    loops = frozenset(place for place in backward if steps[place].operation != "FOR_ITER")
    _share_last_writes(steps, targets, backward)
    handlers = (place for place, step in enumerate(steps) if step.operation == "PUSH_EXC_INFO")
    handler = steps[next(handlers, len(steps)) :]
    # The start of a handler has no line of its own.
    lines = [step.line for step in handler if step.line != code.co_firstlineno]
    line = (lines or [code.co_firstlineno])[0] if handler else 0
    return Flow(tuple(steps), targets, _live_variables(code, steps, targets), loops, line)


def _loading_of(common: object) -> str:
    """Python 3.14 gives a common constant's number, and later ones give the constant."""
    if common is AssertionError or (sys.version_info < (3, 15) and common == 0):
        return "LOAD_ASSERTION_ERROR"
    is_plain = sys.version_info >= (3, 15) and not callable(common)
    return "LOAD_CONST" if is_plain else "LOAD_COMMON_CONSTANT"


def _share_last_writes(steps: list[Instruction], targets: dict[int, int], loops: set[int]) -> None:
    """Have the branches of `me.x = a if test else b` meet again before they write.

    Where that ends a function, Python gives each branch its own copy of the write. With one copy,
    the test becomes a choice of values, and leaves the processor no branch to mispredict.
    """
    writes = [place for place in range(len(steps)) if _is_a_last_write(steps, place)]
    for earlier, later in pairwise(writes):
        if steps[earlier] == steps[later] and loops.isdisjoint(range(earlier, later)):
            steps[earlier] = steps[earlier]._replace(operation="JUMP", argument=later)
            targets[earlier] = later


def _is_a_last_write(steps: list[Instruction], place: int) -> bool:
    if steps[place].operation != "STORE_ATTR" or steps[place + 1].argument is not None:
        return False
    ending = [step.operation for step in steps[place + 1 : place + 3]]
    return ending[0] == "RETURN_CONST" or ending == ["LOAD_CONST", "RETURN_VALUE"]


def _mark_starred_tuples(code: CodeType, steps: list[Instruction]) -> None:
    """Python builds (a, *b) as a list, which would lose its length and its items' own types."""
    raw = [one for one in dis.get_instructions(code) if one.positions]
    spans = {one.positions for one in raw if "LIST_TO_TUPLE" in one.opname + one.argrepr}
    built = [one.positions for one in raw if one.opname == "BUILD_LIST"]
    places = [place for place, step in enumerate(steps) if step.operation == "BUILD_LIST"]
    for place, span in zip(places, built, strict=True):
        if span in spans and getattr(span, "col_offset", None) is not None:
            steps[place] = steps[place]._replace(operation="BUILD_TUPLE")


def _mark_closures(steps: list[Instruction]) -> None:
    """From 3.13, Python hands a cell to an inner function by the instruction that reads a value."""
    for place, step in enumerate(steps):
        if isinstance(step.argument, CodeType) and (count := len(step.argument.co_freevars)):
            for earlier in range(place - 1 - count, place - 1):
                steps[earlier] = steps[earlier]._replace(operation="LOAD_CLOSURE")


def _rename_in_comprehensions(steps: list[Instruction], targets: dict[int, int]) -> None:
    """From 3.12, a comprehension borrows the function's variables. Give it its own again."""
    for place in range(len(steps)):
        if steps[place].operation == "LOAD_FAST_AND_CLEAR":
            name = steps[place].argument
            loop = next(at for at in range(place, len(steps)) if steps[at].operation == "FOR_ITER")
            for at in range(loop, targets[loop]):
                is_variable = steps[at].operation in (*_READS, "STORE_FAST", "STORE_DEREF")
                if is_variable and steps[at].argument == name:
                    steps[at] = steps[at]._replace(argument=f"{name} {place}")


def _live_variables(
    code: CodeType, steps: list[Instruction], targets: dict[int, int]
) -> tuple[frozenset[object], ...]:
    def following(place: int) -> Iterator[int]:
        if place in targets:
            yield targets[place]
        if steps[place].operation not in _ENDS and place + 1 < len(steps):
            yield place + 1

    live: list[frozenset[object]] = [frozenset()] * len(steps)
    before = None
    while live != before:
        before = list(live)
        for place in reversed(range(len(steps))):
            operation, name, _ = steps[place]
            names = frozenset().union(*(live[later] for later in following(place)))
            if operation in _READS or (operation == "STORE_DEREF" and name in code.co_freevars):
                names |= {name}
            elif operation in ("STORE_FAST", "STORE_DEREF"):
                names -= {name}
            live[place] = names
    return tuple(live)
