"""The stack of values that instructions work on, and the arrays that wait there as formulas."""

from collections.abc import Callable
from typing import Any

import numpy as np

from undecided_mesa.compiler.emitter import Refusal, RefusalError, UnreachableError
from undecided_mesa.compiler.inliner import Inliner
from undecided_mesa.compiler.library import arrays
from undecided_mesa.compiler.values import NONE, UNKNOWN, Method, Value, Variable, is_unevaluated

_PURE = ("numpy", "numpy.linalg")


class Stack(Inliner):
    def several(self, count: int) -> list[Value]:
        return [self.pop() for _ in range(count)][::-1]

    def from_top(self, count: int) -> Variable:
        return self.frame.number, self.frame.depth - count

    def attempt(self, operation: Callable[..., Any], /, *values: Any, **named: Value) -> Value:
        """Apply an operation. When looking further, one that is refused gives `UNKNOWN`."""
        if not (self.facts.looks_further and self.frame.is_users):
            return operation(self, *values, **named)
        variables, refused = dict(self.variables), len(self.refusals)
        try:
            return operation(self, *values, **named)
        except RefusalError as error:
            self.refusals.append(Refusal(error, self.place))
        except UnreachableError:
            if len(self.refusals) == refused:
                raise
        self.builder.position_at_end(self.function.append_basic_block())
        self.variables, self.is_reached = variables, True
        return UNKNOWN

    def changes_nothing(self, operation: str, argument: Any) -> bool:
        """Tell whether a step neither keeps an array from the stack nor changes its sources."""
        if operation in ("CALL", "CALL_KW"):
            callee = self.variables.get(
                self.from_top(argument + 1 + (operation == "CALL_KW")), NONE
            )
            function = callee.held.function if isinstance(callee.held, Method) else callee.held
            return isinstance(function, np.ufunc) or getattr(function, "__module__", "") in _PURE
        return operation.startswith(("LOAD_", "UNARY_", "BINARY_", "COMPARE_OP", "KW_NAMES"))

    def evaluate_arrays(self) -> None:
        """Within an expression an array is a formula, so a * b + c takes one loop, and no list."""
        for slot in [(self.frame.number, place) for place in range(self.frame.depth)]:
            if is_unevaluated((array := self.variables[slot]).type):
                evaluated = self.attempt(Stack.call, arrays.evaluated, array)
                self.variables[slot] = evaluated
