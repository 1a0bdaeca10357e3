"""A function's bytecode, alike in every version of Python, and its live variables."""

import dis
import sys
from functools import lru_cache
from itertools import pairwise
from types import CodeType
from typing import Any, NamedTuple

from undecided_mesa.definition.bytecode import Instruction, instructions

_SAME_AS = {
    "LOAD_SMALL_INT": "LOAD_CONST",
    "LOAD_FAST_CHECK": "LOAD_FAST",
    "JUMP_BACKWARD_NO_INTERRUPT": "JUMP",
}
_INTRINSICS: dict[object, str] = {5: "UNARY_POSITIVE", 6: "LIST_TO_TUPLE"}
_READS = ("LOAD_FAST", "LOAD_DEREF", "LOAD_CLOSURE", "LOAD_FAST_AND_CLEAR")
_ENDS = ("JUMP", "RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE")


class Flow(NamedTuple):
    steps: tuple[Instruction, ...]  # A jump's argument is its target.
    live: tuple[frozenset[object], ...]  # before each step, the variables that may yet be read
    while_loops: frozenset[int]  # where they begin
    handler_line: int  # of the first `except` or the like, or else 0


def flow_of(code: CodeType) -> Flow:
    return _flow_of(code, code.co_linetable)


@lru_cache(maxsize=1024)
def _flow_of(code: CodeType, _lines: bytes) -> Flow:
    steps = [step._replace(operation=_usual_name(step)) for step in instructions(code)]
    _mark_closures(steps)
    _mark_starred_tuples(code, steps)
    _rename_in_comprehensions(steps)
    backward = {to for place, step in enumerate(steps) for to in _targets(step) if to <= place}
    loops = frozenset(place for place in backward if steps[place].operation != "FOR_ITER")
    _share_last_writes(steps, backward)
    handlers = (place for place, step in enumerate(steps) if step.operation == "PUSH_EXC_INFO")
    handler = steps[next(handlers, len(steps)) :]
    # The start of a handler has no line of its own.
    lines = [step.line for step in handler if step.line != code.co_firstlineno]
    line = (lines or [code.co_firstlineno])[0] if handler else 0
    return Flow(tuple(steps), _live_variables(code, steps), loops, line)


def _usual_name(step: Instruction) -> str:
    operation, argument, _ = step
    if operation == "CALL_INTRINSIC_1":
        return _INTRINSICS.get(argument, operation)
    if operation == "LOAD_COMMON_CONSTANT":  # Python 3.14 gives its number, and later ones itself.
        if argument is AssertionError or (sys.version_info < (3, 15) and argument == 0):
            return "LOAD_ASSERTION_ERROR"
        return "LOAD_CONST" if sys.version_info >= (3, 15) and not callable(argument) else operation
    return _SAME_AS.get(operation, operation).replace("_FORWARD", "").replace("_BACKWARD", "")


def _targets(step: Instruction) -> list[Any]:
    """Give where a step may jump to."""
    return [step.argument] if "JUMP" in step.operation or step.operation == "FOR_ITER" else []


def _share_last_writes(steps: list[Instruction], loops: set[int]) -> None:
    """Have the branches of `me.x = a if test else b` meet again before they write.

    Where that ends a function, Python gives each branch its own copy of the write. With one copy,
    the test becomes a choice of values, and leaves the processor no branch to mispredict.
    """
    writes = [place for place in range(len(steps)) if _is_a_last_write(steps, place)]
    for earlier, later in pairwise(writes):
        if steps[earlier] == steps[later] and loops.isdisjoint(range(earlier, later)):
            steps[earlier] = steps[earlier]._replace(operation="JUMP", argument=later)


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


def _rename_in_comprehensions(steps: list[Instruction]) -> None:
    """From 3.12, a comprehension borrows the function's variables. Give it its own again."""
    for place in range(len(steps)):
        if steps[place].operation == "LOAD_FAST_AND_CLEAR":
            name = steps[place].argument
            loop = next(at for at in range(place, len(steps)) if steps[at].operation == "FOR_ITER")
            for at in range(loop, *_targets(steps[loop])):
                is_variable = steps[at].operation in (*_READS, "STORE_FAST", "STORE_DEREF")
                if is_variable and steps[at].argument == name:
                    steps[at] = steps[at]._replace(argument=f"{name} {place}")


def _live_variables(code: CodeType, steps: list[Instruction]) -> tuple[frozenset[object], ...]:
    live: list[frozenset[object]] = [frozenset()] * (len(steps) + 1)
    before = None
    while live != before:
        before = list(live)
        for place in reversed(range(len(steps))):
            operation, name, _ = steps[place]
            following = _targets(steps[place]) + ([] if operation in _ENDS else [place + 1])
            names = frozenset().union(*(live[later] for later in following))
            if operation in _READS or (operation == "STORE_DEREF" and name in code.co_freevars):
                names |= {name}
            elif operation in ("STORE_FAST", "STORE_DEREF"):
                names -= {name}
            live[place] = names
    return tuple(live)
