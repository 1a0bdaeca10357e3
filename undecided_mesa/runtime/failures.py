"""How a rule fails in a run, and how the message finds the user's line."""

import traceback
from collections.abc import Mapping
from types import FunctionType
from typing import Any

from undecided_mesa.core.errors import InputError
from undecided_mesa.definition.libraries import is_installed
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.definition.snapshot import is_a_copy, quoted_line

Place = tuple[str, int]  # a file and a line


class FailureError(InputError):
    """What `require` raises in plain Python."""


def require(condition: Any, reason: str, value: float = 0) -> None:
    """Fail unless a condition holds. In the reason, {} stands for the value."""
    if not condition:
        raise FailureError(with_value(reason, value))


def with_value(reason: str, value: float) -> str:
    return reason.replace("{}", f"{float(value):.15g}")


def rarely(condition: bool) -> bool:
    """Give a condition back. Compiled code tests it by itself, and expects it to be false."""
    return condition


def first_line(function: FunctionType) -> Place:
    return function.__code__.co_filename, function.__code__.co_firstlineno


def failed(
    rule: RuleSnapshot,
    place: Place,
    reason: str,
    during: str,
    seed: int,
    step: int,
    cell: Mapping[str, object] | None = None,
) -> InputError:
    at = "".join(f", {name}={value!r}" for name, value in (cell or {}).items())
    return InputError(
        f"The rule {rule.name} failed at {quoted_line(*place)}, in {during} in step {step} of the "
        f"run with seed {seed}{at}: {reason}."
    )


def cause_of(error: Exception, otherwise: Place) -> tuple[Place, str]:
    """Give the user's own innermost line, although the error may have come from a library."""
    place = otherwise
    for frame, line in traceback.walk_tb(error.__traceback__):
        if is_a_copy(frame.f_globals) or not is_installed(frame.f_code.co_filename):
            place = frame.f_code.co_filename, line
    text = str(error).rstrip(".")
    return place, text if isinstance(error, FailureError) else f"{type(error).__name__}: {text}"
