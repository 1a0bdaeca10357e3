"""What each bytecode instruction does. One that is not here is refused."""

import builtins
import dis
import sys
from collections.abc import Iterator
from types import CellType, FunctionType
from typing import Any

from undecided_mesa.compiler import lists, operations
from undecided_mesa.compiler.arithmetic import OPERATORS
from undecided_mesa.compiler.constants import constant
from undecided_mesa.compiler.emitter import Emitter, MistakeError, Primitive, RefusalError
from undecided_mesa.compiler.filters import emit_filter
from undecided_mesa.compiler.rewordings import why_not_done
from undecided_mesa.compiler.sequences import at, has_places
from undecided_mesa.compiler.stack import Stack
from undecided_mesa.compiler.values import (
    BIT,
    NONE,
    UNBOUND,
    UNKNOWN,
    Cell,
    Closure,
    Generator,
    Known,
    Maybe,
    Tuple,
    Unusable,
    Value,
    Variable,
    items_of,
    tuple_of,
    value_of,
)
from undecided_mesa.definition.bytecode import Instruction
from undecided_mesa.runtime.memory import ENCOUNTER

_SYMBOLS = [*OPERATORS, *(f"{symbol}=" for symbol in OPERATORS), "[]"]
_UNARY = {"UNARY_NEGATIVE": "-", "UNARY_POSITIVE": "+", "UNARY_INVERT": "~"}
# The method by which each instruction of a display or a comprehension adds to what it builds.
_ADDING = {
    "LIST_APPEND": "append",
    "LIST_EXTEND": "extend",
    "SET_ADD": "add",
    "SET_UPDATE": "update",
    "DICT_UPDATE": "update",
}
_DEFAULTS, _CLOSURE = 1, 8  # among the flags for a new function's parts
_ITERATOR_SLOTS = 2 if sys.version_info >= (3, 15) else 1  # on the stack, during a loop
_TEXT = Value(Unusable("it puts text together. Only fixed texts compile, compared with == or `in`"))


class _Keywords:
    """Marks the pairs of a name and a value that a call such as f(*items, key=abs) passes."""


class Interpreter(Stack):
    def execute(self, step: Instruction) -> None:
        operation, argument = step.operation, step.argument
        if self.frame.is_users and not self.changes_nothing(operation, argument):
            self.evaluate_arrays()
        if (result := self._result_of(operation, argument)) is not None:
            self.push(value_of(result))
        if self.frame.is_users and self.is_reached and self.frame.at + 1 in self.frame.edges:
            self.evaluate_arrays()  # since paths are about to meet

    def _result_of(self, operation: str, argument: Any) -> object:
        """Carry out an instruction, and give what it leaves on the stack, if anything."""
        match operation:
            case "LOAD_CONST":
                return constant(self, argument)
            case "LOAD_GLOBAL":
                return self.attempt(Interpreter._global, argument)
            case "LOAD_FAST" | "LOAD_DEREF":
                if operation == "LOAD_DEREF":
                    self.accesses.append(("read", self._variable(argument)))
                return self._local(argument)
            case "LOAD_FAST_AND_CLEAR":
                return self.variables.get((self.frame.number, argument), UNBOUND)
            case "LOAD_CLOSURE":
                self.cells.add(variable := self._variable(argument))
                return self.variables[variable] if self._is_outside(argument) else Cell(variable)
            case "STORE_FAST":
                self.variables[self.frame.number, argument] = self.pop()
            case "STORE_DEREF":
                if self._is_outside(argument):
                    raise RefusalError(f"it changes {argument}, outside it. Use `model_state`")
                self.accesses.append(("write", self._variable(argument)))
                self.variables[self._variable(argument)] = self.pop()
            case "MAKE_CELL" | "COPY_FREE_VARS" | "TO_BOOL":
                pass  # Cells are variables here, and whatever takes a truth tests it itself.

            case "POP_TOP" | "END_FOR" | "POP_ITER":
                self.several(-dis.stack_effect(dis.opmap[operation]))
            case "COPY":
                return self.variables[self.from_top(argument)]
            case "SWAP":
                variables, top, other = self.variables, self.from_top(1), self.from_top(argument)
                variables[top], variables[other] = variables[other], variables[top]
            case "UNPACK_SEQUENCE" | "UNPACK_EX":
                after, before = divmod(argument, 256) if "EX" in operation else (None, argument)
                items = self.attempt(operations.unpacked, self.pop(), before, after)
                count = before if after is None else before + 1 + after
                for item in [UNKNOWN] * count if items is UNKNOWN else items_of(items)[::-1]:
                    self.push(item)

            case "BINARY_OP" if _SYMBOLS[argument] != "[]":
                return self.attempt(operations.combined, _SYMBOLS[argument], *self.several(2))
            case "BINARY_OP" | "BINARY_SUBSCR":
                return self.attempt(operations.item, *self.several(2))
            case "BINARY_SLICE" | "STORE_SLICE":
                self.push(tuple_of([*self.several(2), NONE], slice))
                return self._result_of(operation.replace("SLICE", "SUBSCR"), None)
            case "STORE_SUBSCR":
                self.attempt(operations.set_item, *self.several(3))
            case "DELETE_SUBSCR":
                self.attempt(operations.delete_item, *self.several(2))
            case "LOAD_ATTR":
                return self.attempt(operations.attribute, argument, self.pop())
            case "STORE_ATTR":
                self.attempt(operations.set_attribute, argument, *self.several(2))
            case "COMPARE_OP":
                return self.attempt(operations.compared, argument, *self.several(2))
            case "IS_OP" | "CONTAINS_OP":
                test = operations.identical if operation == "IS_OP" else operations.contained
                result = self.attempt(test, *self.several(2))
                return self.attempt(operations.negated, result) if argument else result
            case "GET_LEN":
                return self.attempt(Stack.call, len, self.variables[self.from_top(1)])
            case "MATCH_SEQUENCE" if self.variables[self.from_top(1)].type.python in (list, tuple):
                none = self.attempt(operations.identical, self.variables[self.from_top(1)], NONE)
                return self.attempt(operations.negated, none)
            case "UNARY_NOT":
                return self.attempt(operations.negated, self.pop())
            case _ if operation in _UNARY:
                return self.attempt(operations.signed, _UNARY[operation], self.pop())

            case "BUILD_TUPLE":
                return tuple_of(self.several(argument))
            case "BUILD_SLICE":
                return tuple_of([*self.several(argument), NONE][:3], slice)
            case "BUILD_LIST":
                built = lists.new_list(self)
                for item in self.several(argument):
                    self.attempt(_added, "LIST_APPEND", built, item)
                return built
            case "BUILD_SET":
                return self.attempt(Stack.call, set, tuple_of(self.several(argument)))
            case "BUILD_MAP":
                entries = self.several(2 * argument)
                return self._dictionary(entries[::2], entries[1::2])
            case "BUILD_CONST_KEY_MAP":
                return self._dictionary(self._pop_items(), self.several(argument))
            case _ if operation in _ADDING:
                item, slot = self.pop(), self.from_top(argument)
                built = self.attempt(_added, operation, self.variables[slot], item)
                self.variables[slot] = built
            case "MAP_ADD":
                key, item = self.several(2)
                self.attempt(
                    operations.set_item, item, self.variables[self.from_top(argument)], key
                )
            case "LIST_TO_TUPLE":
                return self.attempt(Stack.call, tuple, self.pop())
            case "FORMAT_VALUE" | "FORMAT_SIMPLE" | "CONVERT_VALUE" | "FORMAT_WITH_SPEC":
                has_spec = argument[1] if operation == "FORMAT_VALUE" else "SPEC" in operation
                self.several(2 if has_spec else 1)
                return _TEXT  # which can serve as an exception's message
            case "BUILD_STRING":
                self.several(argument)
                return _TEXT

            case "KW_NAMES":
                self.frame.keywords = argument
            case "CALL" | "CALL_KW":
                names, self.frame.keywords = self.frame.keywords, ()
                if operation == "CALL_KW":
                    names = tuple(name.held for name in self._pop_items())
                named = dict(zip(names, self.several(len(names)), strict=True))
                count = argument - len(names) if argument else self._is_comprehension_called()
                return self.attempt(Stack.call, *self.several(1 + count), **named)
            case "CALL_FUNCTION_EX":
                has_keywords = self.variables[self.from_top(1)].type.python is _Keywords
                pairs = map(items_of, self._pop_items() if has_keywords else ())
                named = {name.held: value for name, value in pairs}
                return self.attempt(Stack.call_starred, *self.several(2), **named)
            case "MAKE_FUNCTION":
                code = self.pop().held
                cells = tuple(CellType(UNBOUND) for _ in code.co_freevars)
                function = FunctionType(code, self.frame.function.__globals__, None, None, cells)
                return self._completed(Closure(function), argument or 0)
            case "SET_FUNCTION_ATTRIBUTE":
                return self._completed(self.pop().held, argument)

            case "JUMP":
                self.jump(argument)
            case _ if "JUMP_IF" in operation:
                self._jump_if(operation, argument)
            case "GET_ITER":
                self.push(self.attempt(operations.iterator, self.pop()))
                return NONE if _ITERATOR_SLOTS > 1 else None
            case "FOR_ITER":
                items = self.variables[self.from_top(_ITERATOR_SLOTS)]
                items = self.attempt(operations.iterator, items)
                self.loop((self.call(_anything) if items is UNKNOWN else items).held, argument)
                if self.frame.flow.steps[argument].operation == "END_FOR":
                    self.push(NONE)
                else:
                    self.pop()
                self.jump(argument)
            case "RETURN_GENERATOR":
                return NONE
            case "YIELD_VALUE":
                assert self.frame.on_yield
                item = self.pop()
                self.forget_the_dead()
                self.frame.on_yield(item)
                return NONE
            case "RETURN_VALUE":
                self.give_back(self._as_a_pair(self.pop()))
            case "RETURN_CONST":
                self.give_back(constant(self, argument))
            case "LOAD_ASSERTION_ERROR":
                self.fail("an assertion fails")
            case "LOAD_COMMON_CONSTANT":
                return object()  # Python looks for a short cut, and finds none.
            case "RAISE_VARARGS":
                raised = self.several(argument)[0].held if argument else "an error"
                self.fail(f"it raises {getattr(raised, '__name__', raised)}")
            case _:
                raise RefusalError(why_not_done(operation))
        return None

    def _variable(self, name: str) -> Variable:
        variable = (self.frame.number, name)
        cell = self.variables.get(variable, UNBOUND).held
        return cell.variable if isinstance(cell, Cell) else variable

    def _local(self, name: str) -> Value:
        value = self.variables.get(self._variable(name), UNBOUND)
        if value.held is UNBOUND.held:
            # An earlier refusal may have kept us from the line that assigns it.
            reason = "" if self.refusals else f"{name.split()[0]} is read before it has a value"
            raise RefusalError(reason)
        may_be_unbound = isinstance(value.type, Maybe) and value.type.otherwise == UNBOUND.type
        return self.present(value) if may_be_unbound else value

    def _global(self, name: str) -> Value:
        for scope in (self.frame.function.__globals__, vars(builtins)):
            if name in scope:
                return constant(self, scope[name])
        raise MistakeError(f"{name} is not defined. Check its spelling, and define or import it")

    def _is_outside(self, name: str) -> bool:
        """Tell a variable of a function that encloses the rule, which is a constant to us."""
        is_free = name in self.frame.function.__code__.co_freevars
        return is_free and self._variable(name)[0] == self.frame.number

    def _pop_items(self) -> list[Value]:
        """Take a tuple of Python's own making, which is a table if it is a long constant."""
        items = self.pop()
        count = len(items.type.items) if isinstance(items.type, Tuple) else items.parts[0].constant
        return [self.call(at, items, place) for place in range(count)]

    def _dictionary(self, keys: list[Value], values: list[Value]) -> Value:
        pairs, following = zip(keys, values, strict=True), self.frame.flow.steps[self.frame.at + 1]
        if following.operation == "CALL_FUNCTION_EX":
            return tuple_of(pairs, _Keywords)
        return self.attempt(Stack.call, dict, tuple_of(pairs))

    def _is_comprehension_called(self) -> bool:
        """Python counts a comprehension's one argument as none, since it passes it as `self`."""
        top, below = (self.variables.get(self.from_top(count), NONE) for count in (1, 2))
        is_function = isinstance(top.type, Known) and not isinstance(top.held, Generator)
        names = below.held.function.__code__.co_varnames if isinstance(below.held, Closure) else ()
        return names[:1] == (".0",) and not is_function

    def _completed(self, closure: Closure, flags: int) -> Closure:
        """Give a new function the parts that are on the stack."""
        function = closure.function
        for flag in (flags & 1 << bit for bit in reversed(range(flags.bit_length()))):
            if flag == _CLOSURE:
                for cell, item in zip(function.__closure__ or (), self._pop_items(), strict=True):
                    cell.cell_contents = item
            elif flag == _DEFAULTS:
                function.__defaults__ = tuple(self._pop_items())
            elif flag:
                self.pop()
        return closure

    def _jump_if(self, operation: str, target: int) -> None:
        keeps = operation.endswith("OR_POP")
        value = self.variables[self.from_top(1)] if keeps else self.pop()
        if "NONE" in operation:
            value = self.attempt(operations.identical, value, NONE)
        is_reversed = "FALSE" in operation or "NOT_NONE" in operation
        condition = self.attempt(operations.negated if is_reversed else operations.truth, value)
        if condition is UNKNOWN:
            self.branch(value_of(BIT(0)), target, popping=keeps)
        elif keeps or not emit_filter(self, condition, target):
            self.branch(condition, target, popping=keeps)

    def _as_a_pair(self, result: Value) -> Value:
        """A pair rule may return a tuple on one path, and a list or an array on another."""
        is_a_sequence = has_places(result.type) and not isinstance(result.type, Tuple | Maybe)
        if self.task == ENCOUNTER and self.frame.function is self.rule.function and is_a_sequence:
            return operations.unpacked(self, result, 2, None)
        return result


def _added(code: Emitter, operation: str, built: Value, item: Value) -> Value:
    """Add to a list, a set or a dictionary that is being built."""
    if built.type.python is tuple:  # as in f(a, *b)
        more = tuple_of([item]) if operation == "LIST_APPEND" else code.call(tuple, item)
        return operations.combined(code, "+", built, more)
    code.call(operations.attribute(code, _ADDING[operation], built), item)
    return built


_unknown = Primitive(lambda code: UNKNOWN)


def _anything() -> Iterator[object]:
    yield _unknown()
