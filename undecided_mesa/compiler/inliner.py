"""Walking through a rule's calls, which are all inlined, and its loops.

A `for` loop is turned inside out. Whatever it loops over is a generator, whose code is inlined
with the loop's body in the place of each `yield`. A generator then costs what a plain loop does.
"""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache, partial
from types import CodeType, FunctionType
from typing import Any

from undecided_mesa.compiler import operations
from undecided_mesa.compiler.constants import constant
from undecided_mesa.compiler.emitter import (
    Lenient,
    Primitive,
    Refusal,
    RefusalError,
    UnreachableError,
)
from undecided_mesa.compiler.flow import flow_of
from undecided_mesa.compiler.library import IN_MACHINE_WORDS
from undecided_mesa.compiler.paths import RESULT, Frame, Paths
from undecided_mesa.compiler.registry import StandIn, compiled_as, name_of
from undecided_mesa.compiler.rewordings import why_not_called
from undecided_mesa.compiler.values import (
    Choice,
    Closure,
    Generator,
    Method,
    Record,
    Tuple,
    Unusable,
    Value,
    items_of,
    made_of,
    tuple_of,
    value_of,
    within,
)
from undecided_mesa.definition.bytecode import Instruction
from undecided_mesa.definition.snapshot import is_a_copy

DEEPEST = 200  # calls within calls
_MOST_STEPS = 200_000  # of bytecode, with every call inlined
_UNKNOWN_LENGTH = "a call has a star before a list of unknown length. Pass each item"
_USED_UP = Value(Unusable("a generator is used a second time. Make it a list, with list(...)"))
_signature_of = lru_cache(maxsize=1024)(partial(inspect.signature, follow_wrapped=False))


def _bound(function: Any, values: Sequence[object], named: Any) -> inspect.BoundArguments:
    try:
        signature = _signature_of(function.emit if isinstance(function, Primitive) else function)
        return signature.bind(*values, **named)
    except TypeError as error:
        name = name_of(function)
        raise RefusalError(f"{name} does not compile with these arguments ({error})") from None


class Inliner(Paths):
    @abstractmethod
    def execute(self, step: Instruction) -> None: ...

    def call(self, function: object, /, *given: object, **keywords: object) -> Value:
        if isinstance(function, Value) and isinstance(function.type, Choice):
            return operations.for_the_chosen(self, function, Inliner.call, *given, **keywords)
        function, *values = self._resolved(function, *map(value_of, given))
        named = {name: value_of(one) for name, one in keywords.items()}
        if isinstance(function, Primitive):
            _bound(function, [self, *values], named)
            checked = self.usable if isinstance(function, Lenient) else self.present
            named = {name: checked(value) for name, value in named.items()}
            return value_of(function.emit(self, *map(checked, values), **named))
        if isinstance(function, type):
            return self._instance_of(function, values, named)
        return self._call_with(function, self._arguments(function, values, named))

    def call_starred(self, callee: Value, starred: Value, /, **named: Value) -> Value:
        """Call with the items of a sequence, whose length may show only in a run."""
        if not isinstance(starred.type, Tuple):
            starred = self.call(tuple, starred)
        if isinstance(starred.type, Tuple):
            return self.call(callee, *items_of(starred), **named)
        function, *owners = self._resolved(callee)
        if not isinstance(function, FunctionType):
            raise RefusalError(_UNKNOWN_LENGTH)
        code = function.__code__
        count, takes_any_number = code.co_argcount - len(owners), code.co_flags & inspect.CO_VARARGS
        if takes_any_number and not count:
            rest = {code.co_varnames[code.co_argcount + code.co_kwonlyargcount]: starred}
            return self._call_with(function, self._arguments(function, owners, named) | rest)
        if takes_any_number or named or function.__defaults__:
            raise RefusalError(_UNKNOWN_LENGTH)
        return self.call(callee, *items_of(operations.unpacked(self, starred, count, None)))

    def _resolved(self, function: Any, *values: Value) -> tuple[Any, ...]:
        """Give the primitive, class or function to call, and then its arguments."""
        if isinstance(function, Value):
            if (function := self.present(function)).held is ...:
                raise RefusalError(f"it calls {function.type}, which is no function")
            function = function.held
        if isinstance(function, Method):
            return self._resolved(function.function, function.owner, *values)
        if isinstance(function, Closure):
            return function.function, *values
        is_on_words = self.wraps and isinstance(function, Hashable) and function in IN_MACHINE_WORDS
        function = IN_MACHINE_WORDS[function] if is_on_words else compiled_as(function)
        scope = function.__globals__ if isinstance(function, FunctionType) else {}
        is_ours = scope.get("__name__", "").startswith(f"{__name__.partition('.')[0]}.")
        if not (is_ours or is_a_copy(scope) or isinstance(function, Primitive | type)):
            raise RefusalError(why_not_called(function))
        return function, *values

    def _arguments(self, function: Any, values: list[Value], named: Any) -> dict[str, Value]:
        if function.__code__.co_flags & inspect.CO_VARKEYWORDS:
            raise RefusalError(f"{function.__name__} takes **keywords. Name each one")
        bound = _bound(function, values, named)
        given = {name: value_of(value) for name, value in bound.arguments.items()}
        bound.apply_defaults()
        names = function.__code__.co_varnames  # A signature has another for a comprehension's .0.
        found = {
            name if name in names else ".0": given.get(name) or constant(self, default)
            for name, default in bound.arguments.items()
        }
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            found[name] = constant(self, cell.cell_contents)
        return found

    def _call_with(self, function: FunctionType, arguments: dict[str, Value]) -> Value:
        if function.__code__.co_flags & inspect.CO_GENERATOR:
            return value_of(Generator(function, arguments))
        return self._inline(function, arguments, None)

    def _instance_of(self, kind: type, values: list[Value], named: dict[str, Value]) -> Value:
        if issubclass(kind, StandIn):
            return made_of(Record(kind), values)
        if issubclass(kind, Exception):
            text = next((one.held for one in values if isinstance(one.held, str)), None)
            return value_of(Exception(kind.__name__ + (f": {text}" if text else "")))
        if not (kind.__base__ is tuple and "_fields" in vars(kind)):
            raise RefusalError(why_not_called(kind))
        bound = _bound(kind, values, named)
        bound.apply_defaults()
        return tuple_of([constant(self, item) for item in bound.args], kind)

    def _inline(
        self,
        function: FunctionType,
        arguments: dict[str, Value],
        on_yield: Callable[[Value], None] | None,
    ) -> Value:
        caller, flow = self.frame, flow_of(function.__code__)
        frame = Frame(self.new_site(), function, flow, caller, self.place, on_yield)
        self._check_inlining(frame)
        self.frames.append(frame)
        self.variables |= {(frame.number, name): one for name, one in arguments.items()}
        self.forget_the_dead()
        try:
            self._walk(frame, range(len(frame.flow.steps)), frame.number)
            self.merge(frame.edges.pop(-1, []))
        finally:
            self.frame = caller
            if caller:
                self._resume(caller)
        return self.variables.pop((-1, RESULT))

    def _check_inlining(self, frame: Frame) -> None:
        callers: list[CodeType] = []
        caller, code = frame.caller, frame.function.__code__
        while caller:
            callers, caller = [*callers, caller.function.__code__], caller.caller
        if (frame.is_users and not frame.on_yield and code in callers) or len(callers) > DEEPEST:
            raise RefusalError("a function calls itself. Write a loop")
        if self._steps_taken > _MOST_STEPS:
            raise RefusalError("it is too long, with each call written out. Call helpers in loops")
        if line := frame.flow.handler_line:  # No path that we follow leads there.
            error = RefusalError("it has `try` or `with`. Test for the case with `if`")
            self.refusals.append(Refusal(error, (code.co_filename, line)))
            if not self.facts.looks_further:
                raise UnreachableError

    def _walk(self, frame: Frame, places: range, path: Hashable) -> None:
        """Emit some of a function's steps in order. Only `while` loops jump backward."""
        outer = self._path, self._sites_here
        for at in places:
            if not (self.is_reached or at in frame.edges):
                continue
            step = frame.flow.steps[at]
            if frame.is_users:
                frame.place = (frame.function.__code__.co_filename, step.line)
            self._resume(frame)
            frame.at, self._path, self._sites_here = at, (path, at), 0
            self._steps_taken += 1
            try:
                if at in frame.edges or at in frame.flow.while_loops:
                    self._arrive(frame, at)
                self.execute(step)
            except RefusalError as error:  # which a later pass, with wider types, may not repeat
                self.refusals.append(Refusal(error, self.place))
                self.end_path()
            except UnreachableError:
                self.end_path()
        self._path, self._sites_here = outer

    def loop(self, generator: Generator, stop: int) -> None:
        """Emit a `for` loop, whose body is the steps from the next one up to `stop`."""
        frame, at, depth = self.frame, self.frame.at, self.frame.depth
        for variable, value in self.variables.items():
            if any(kind.held is generator for kind in within(value.type)):
                self.variables[variable] = _USED_UP

        def body(item: Value) -> None:
            yielding, site = self.frame, self.new_site()
            self._resume(frame)
            frame.depth = depth
            self.push(item)
            self._walk(frame, range(at + 1, stop), site)
            if self.is_reached:  # by a last `break`, which needs no jump in Python 3.11
                self.jump(stop)
            self._resume(yielding)
            self.merge(frame.edges.pop(at, []))

        frame.for_loops.append((range(at, stop), len(self.frames)))
        try:
            self._inline(generator.function, generator.arguments, body)
        finally:
            frame.for_loops.pop()
            frame.at, frame.depth = at, depth
            frame.loop_heads = {
                place: head for place, head in frame.loop_heads.items() if place < at
            }
