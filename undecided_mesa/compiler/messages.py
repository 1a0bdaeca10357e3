"""What a user is told when a rule does not compile, or fails in a run."""

import ctypes
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from undecided_mesa.compiler.emitter import Refusal
from undecided_mesa.compiler.program import encounter_numbers, encounter_of
from undecided_mesa.core.errors import InputError
from undecided_mesa.core.scales import ASSUMED, ASSUMED_ENDS, CLIPPED, STATE_A_SCALE, OpinionScale
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.definition.snapshot import quoted_line
from undecided_mesa.runtime.encounter import off_the_scale
from undecided_mesa.runtime.failures import Place, failed, first_line, with_value
from undecided_mesa.runtime.memory import ENCOUNTER, HEADER

_GAVE_NAN = "gave NaN or raised an error"
_REPLAY = "To see the line and why, run UndecidedModel with that seed as rng."
_ADDRESS, _WORD = ctypes.c_void_p, ctypes.c_int64
# This kind of function keeps the GIL, and raises what a signal's handler has raised meanwhile.
FROM_PYTHON = ctypes.PYFUNCTYPE(_WORD, _ADDRESS, _ADDRESS, _ADDRESS, ctypes.c_uint64, _WORD, _WORD)


def listed_lines(*groups: Iterable[Refusal]) -> str:
    """Give each line that does not compile, with the first reason that it has."""
    reasons: dict[Place, str] = {}
    for error, place in (refusal for group in groups for refusal in group):
        if str(error):
            reasons.setdefault(place, str(error))
    return "".join(f"\n- At {quoted_line(*place)}, {reasons[place]}." for place in sorted(reasons))


def not_compiled(rule: RuleSnapshot, *groups: Iterable[Refusal]) -> InputError:
    return InputError(f"The rule {rule.name} cannot be compiled.{listed_lines(*groups)}")


def mistaken(rule: RuleSnapshot, refusal: Refusal) -> InputError:
    place = quoted_line(*refusal.place)
    return InputError(f"The rule {rule.name} has a mistake at {place}: {refusal.error}.")


def no_number(
    rule: RuleSnapshot, seed: int, step: int, cell: Mapping[str, object], kind_of_scale: int
) -> InputError:
    """Say what the compiled engine can of a pair rule's failure, of which a lane holds only NaN."""
    advice = {CLIPPED: "", ASSUMED: f" {STATE_A_SCALE}", ASSUMED_ENDS: f" {STATE_A_SCALE}"}
    off = "" if kind_of_scale == CLIPPED else " It may also have left its `opinion_scale`."
    return _gave_nan(rule, seed, step, cell, _REPLAY + off + advice.get(kind_of_scale, ""))


def failed_encounter(
    rule: RuleSnapshot, seed: int, step: int, values: Mapping[str, Any], scale: OpinionScale
) -> InputError:
    """`values` are all that the rule got in the encounter."""
    cause, wanted = _repeated(rule, values)
    if reason := off_the_scale((values["mine"], values["theirs"]), wanted, scale):
        during = f"the encounter of {values['mine']!r} with {values['theirs']!r}"
        assert rule.function
        return failed(rule, first_line(rule.function), reason, during, seed, step)
    hint = cause or "Look for a root or a logarithm of a negative number, or for inf - inf."
    return _gave_nan(rule, seed, step, values, hint)


def _gave_nan(
    rule: RuleSnapshot, seed: int, step: int, values: Mapping[str, object], hint: str
) -> InputError:
    shown = {name: one for name, one in values.items() if name.isidentifier()}
    listed = ", ".join(f"{name}={value!r}" for name, value in shown.items())
    return InputError(
        f"The rule {rule.name} {_GAVE_NAN} in step {step} of the run with seed "
        f"{seed}{f', at {listed}' if listed else ''}. {hint}"
    )


def with_cause(failure: InputError, replay: Callable[[], object]) -> InputError:
    """Add to the compiled engine's `no_number` what Mesa agents say of the same run."""
    try:
        replay()
    except InputError as error:
        if _GAVE_NAN not in str(error):
            return error
        call = str(error).partition(", at ")[2]
        return InputError(f"{str(failure).partition(_REPLAY)[0]}It was called with {call}")
    return failure


def _repeated(rule: RuleSnapshot, values: Mapping[str, object]) -> tuple[str | None, list[float]]:
    """Repeat a call by itself. Give why it fails, or else what it returns."""
    program = encounter_of(rule)
    if program.refusals:
        return None, []
    names = ("mine", "theirs", *encounter_numbers(rule)[2:])
    numbers = np.array([rule.arguments.as_number(values[name]) for name in names])
    header = np.zeros(len(HEADER))
    failure = FROM_PYTHON(program.address)(
        header.ctypes.data, numbers.ctypes.data, 0, 0, 0, ENCOUNTER
    )
    if not failure:
        return None, numbers[:2].tolist()
    reason, place = program.failures[failure - 1]
    return f"At {quoted_line(*place)}, {with_value(reason, header[HEADER['failed_value']])}.", []
