"""A rule's turn and hooks, or its encounter, as one function in machine code."""

import inspect
import sys
import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import llvmlite.binding as llvm

from undecided_mesa.compiler import attributes, lists, operations, ties, turns
from undecided_mesa.compiler.arithmetic import float_of, is_number
from undecided_mesa.compiler.emitter import (
    Emitter,
    Facts,
    Failure,
    MistakeError,
    Primitive,
    Refusal,
    RefusalError,
    UnreachableError,
)
from undecided_mesa.compiler.fetching import fetch_ahead
from undecided_mesa.compiler.inliner import DEEPEST
from undecided_mesa.compiler.instructions import Interpreter
from undecided_mesa.compiler.machine_code import engine_of
from undecided_mesa.compiler.sequences import has_places
from undecided_mesa.compiler.values import (
    AGENT,
    DOUBLE,
    MODEL,
    NONE,
    WHOLE,
    Maybe,
    Tuple,
    Value,
    items_of,
)
from undecided_mesa.core.errors import InputError
from undecided_mesa.definition.arguments import COIN_OF_DRAWS
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.runtime import memory
from undecided_mesa.runtime.draws import PURPOSES
from undecided_mesa.runtime.encounter import TWO_NUMBERS
from undecided_mesa.runtime.failures import first_line
from undecided_mesa.runtime.memory import HOOK_OF, Layout
from undecided_mesa.runtime.writes import RETURNS_A_VALUE

CONVICTIONS = ("my_conviction", "their_conviction")

_MOST_PASSES = 60
_FRAMES_FOR_A_CALL = 15  # of Python's stack, which we take for each call that we inline
# The words of the header that a call leaves changed.
_CHANGED = ("running", "pool_used", "n_arcs", "rewired", "me", "opinions_are_kept")
_COUNTS = ("positive", "negative")  # which all the rounds of a step see

_lock = threading.RLock()
_programs: dict[object, "Program"] = {}  # for ever, since a kernel may still hold an address


@dataclass(eq=False)
class Program:
    """Attributes:
    text: LLVM's code for the function `run`.
    refusals: If there are any, the rule does not compile, and there is no code.
    later_refusals: Those that showed on looking past the first ones.
    written: The agents' variables that it may change.
    written_in_turns: Those that its turns may, or None if turns also change the model.
    """

    text: str = ""
    refusals: list[Refusal] = field(default_factory=list)
    later_refusals: list[Refusal] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    rewires: bool = False
    has_weights: bool = False
    written: frozenset[str] = frozenset()
    written_in_turns: frozenset[str] | None = None

    @cached_property
    def _engine(self) -> llvm.ExecutionEngine:
        return engine_of(self.text)

    @cached_property
    def address(self) -> int:
        with _lock:
            return self._engine.get_function_address("run")


def encounter_of(rule: RuleSnapshot) -> Program:
    """Give a pair rule itself. It takes `encounter_numbers`, and overwrites the first two."""
    return program_of(rule, Layout((), encounter_numbers(rule)))


def encounter_numbers(rule: RuleSnapshot) -> tuple[str, ...]:
    return (*CONVICTIONS, *dict.fromkeys([*rule.arguments.names, *rule.arguments.coins]))


def program_of(rule: RuleSnapshot, layout: Layout) -> Program:
    """Give a rule's turns and hooks, or under a layout with no agents' variables its encounter."""
    if rule.function is None:
        raise InputError(
            f"The rule {rule.name} is not part of a saved result, since saved code is never run. "
            "Pass the function again as `rule`."
        )
    kinds = [(rule.arguments.type_of(name), rule.may_be_int(name)) for name in layout.numbers]
    limits = map(rule.arguments.validators.get, layout.numbers)
    # A message names a file and a line, which the digest leaves out.
    lines = [
        (one.__code__.co_filename, one.__code__.co_firstlineno, one.__code__.co_linetable)
        for one in (rule.function, *rule.hooks.values())
        if one
    ]
    key = (rule.exact_digest, layout, *kinds, *limits, *lines)
    with _lock:
        if key not in _programs:
            _programs[key] = _translated(rule, layout)
        return _programs[key]


def _translated(rule: RuleSnapshot, layout: Layout) -> Program:
    assert rule.function
    facts, place = Facts(), first_line(rule.function)
    refusals: list[Refusal] = []
    limit = sys.getrecursionlimit()
    try:
        sys.setrecursionlimit(limit + _FRAMES_FOR_A_CALL * DEEPEST)
        code = _settled(rule, layout, facts)
        refusals = code.refusals
        if refusals:
            facts.looks_further = True
            return Program("", refusals, _settled(rule, layout, facts).refusals)
    except Exception as error:  # A later Python may give an old instruction a new meaning.
        reason = f"our compiler cannot follow its code ({type(error).__name__}: {error})"
        return Program("", refusals or [Refusal(RefusalError(reason), place)])
    finally:
        sys.setrecursionlimit(limit)
    written = {flag[2] for flag in facts.flags if isinstance(flag, tuple) and flag[0] == "writes"}
    in_turns = frozenset(name for name in written if ("writes", memory.TURNS, name) in facts.flags)
    is_of_the_model = rule.is_model_rule or ("changes the model", memory.TURNS) in facts.flags
    return Program(
        text="\n".join(map(str, [code.module, *facts.tables.globals.values()])),
        failures=code.failures,
        rewires=attributes.of_the_run(code, "rewires").held,
        has_weights=attributes.of_the_run(code, "has_weights").held,
        written=frozenset(written),
        written_in_turns=None if is_of_the_model else in_turns,
    )


def _settled(rule: RuleSnapshot, layout: Layout, facts: Facts) -> Interpreter:
    for _ in range(_MOST_PASSES):
        before = facts.so_far()
        code = _one_pass(Interpreter(rule, layout, facts))
        if facts.so_far() == before:
            return code
    error = RefusalError("its types never settle. Put no list within itself")
    code.refusals.append(Refusal(error, code.place))
    return code


def _call_with_parameters(code: Emitter, function: Any, *first: Value) -> Value:
    names = [*inspect.signature(function, follow_wrapped=False).parameters][len(first) :]
    named = {
        name: attributes.parameter(code, name) for name in names if name in code.layout.numbers
    }
    code.place = first_line(function)
    result = code.call(function, *first, **named)
    code.place = first_line(function)
    return result


@Primitive
def _turn_or_hook(code: Emitter) -> None:
    rule, is_turn = code.rule, attributes.of_the_run(code, "in_turn").held
    function = rule.function if code.task == memory.TURNS else rule.hooks[HOOK_OF[code.task]]
    first = Value(AGENT, attributes.of_the_run(code, "me").parts) if is_turn else MODEL
    code.me = first.parts
    if code.usable(_call_with_parameters(code, function, first)).type != NONE.type:
        raise MistakeError(RETURNS_A_VALUE)


def _tasks_of(rule: RuleSnapshot, layout: Layout) -> dict[int, tuple[object, ...]]:
    """Give for each task a function to call, and its arguments."""
    if not layout.scalars:
        return {memory.ENCOUNTER: (_encounter,)}
    tasks: dict[int, tuple[object, ...]] = {
        memory.LOAD_TIES: (ties.load,),
        memory.NEXT_WINDOW: (ties.next_window,),
        memory.PACK_TIES: (ties.pack,),
    }
    for task, purpose in PURPOSES.items():
        if rule.is_model_rule if task == memory.TURNS else HOOK_OF[task] in rule.hooks:
            tasks[task] = (turns.call_hook, _turn_or_hook, purpose)
    if rule.is_agent_rule and not rule.is_model_rule:
        helpers = attributes.for_each_written, fetch_ahead
        tasks[memory.TURNS] = (turns.take_turns, _turn_or_hook, *helpers)
    return tasks


@Primitive
def _encounter(code: Emitter) -> None:
    if COIN_OF_DRAWS in code.layout.numbers:
        code.call(turns.begin_encounter, attributes.parameter(code, COIN_OF_DRAWS))
    convictions = [attributes.parameter(code, name) for name in CONVICTIONS]
    pair = code.usable(_call_with_parameters(code, code.rule.function, *convictions))
    if isinstance(pair.type, Maybe):
        code.require(pair.parts[0], f"it returns nothing on this path, {TWO_NUMBERS}")
        pair = code.present(pair)
    if not has_places(pair.type):
        raise MistakeError(f"it returns {pair.type}, {TWO_NUMBERS}")
    if isinstance(pair.type, Tuple) and len(pair.type.items) != 2:
        raise MistakeError(f"it returns {len(pair.type.items)} values, {TWO_NUMBERS}")
    for place, given in enumerate(items_of(operations.unpacked(code, pair, 2, None))):
        value = code.present(given)
        if not is_number(value):
            raise MistakeError(f"it returns {value.type} in its pair, {TWO_NUMBERS}")
        address = code.address(code.builder, code.given["numbers"], WHOLE(place), DOUBLE)
        code.builder.store(float_of(code, value), address)


def _one_pass(code: Interpreter) -> Interpreter:
    builder, first, tasks = code.builder, code.builder.block, _tasks_of(code.rule, code.layout)
    for code.task, (function, *values) in sorted(tasks.items()):
        asked, following = (code.function.append_basic_block() for _ in range(2))
        wanted = builder.and_(code.given["tasks"], WHOLE(code.task))
        builder.cbranch(builder.icmp_signed("!=", wanted, WHOLE(0)), asked, following)
        builder.position_at_end(asked)
        code.variables, code.is_reached = {}, True
        try:
            code.call(function, *values)
            builder.branch(following)
        except (RefusalError, UnreachableError) as error:
            if isinstance(error, RefusalError):
                code.refusals.append(Refusal(error, code.place))
            code.end_path()
        builder.position_at_end(following)
    code.variables, code.is_reached = {}, True
    if memory.ENCOUNTER not in tasks:
        code.call(ties.leave_digest)
    builder.branch(code.exit)

    builder.position_at_end(code.exit)
    lists.free_all_lists(code)
    for name in (*_CHANGED, *_COUNTS):
        builder.store(builder.load(code.header_slot(name)), code.in_header(name, WHOLE))
    builder.ret(builder.load(code.result))
    code.entry.branch(first)
    return code
