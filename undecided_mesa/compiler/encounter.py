"""A pair rule's encounter in machine code, for Numba's loops to inline or for Python to call.

The templates here, in `runtime` and in `fast` read a rule's particulars as globals. `specialised`
copies one with those filled in, under a name that keeps its machine code apart in the cache.
"""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import astuple
from functools import lru_cache
from types import FunctionType
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.extending import intrinsic

from undecided_mesa.compiler import machine_code
from undecided_mesa.compiler.messages import not_compiled
from undecided_mesa.compiler.program import encounter_numbers, encounter_of
from undecided_mesa.compiler.values import DOUBLE, POINTER, WHOLE
from undecided_mesa.core.cache import name_by_content
from undecided_mesa.core.jit import OPTIONS, compiled_for
from undecided_mesa.core.numba_internals import COMPILER_LOCK, link_module
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.runtime.encounter import (
    Encounter,
    Pair,
    Some,
    constants_of,
    encounter_template,
    placeholder,
)
from undecided_mesa.runtime.memory import ENCOUNTER as ITS_TASK
from undecided_mesa.runtime.memory import HEADER
from undecided_mesa.runtime.operands import Operands

T = TypeVar("T")

_INLINED = {**OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


ENCOUNTER = READ = placeholder


def _checked_encounter(actor: Some, partner: Some, coin: float, rest: int) -> Pair:
    mine, theirs = ENCOUNTER(actor + partner + (coin,) + READ(rest))
    if mine != mine or theirs != theirs:
        raise FloatingPointError
    return mine, theirs


class Variant:
    """A rule with one layout of operands. Two are equal if they would compile alike."""

    def __init__(self, rule: RuleSnapshot, operands: Operands) -> None:
        self.rule, self.operands = rule, operands
        self._key = (encounter_of(rule), operands)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Variant) and self._key == other._key

    @property
    def text(self) -> str:
        program = encounter_of(self.rule)
        if program.refusals:
            raise not_compiled(self.rule, program.refusals, program.later_refusals)
        return program.text

    @property
    def places(self) -> list[int]:
        """Where each number that the rule takes is among the operands."""
        return [self.operands.place_of(name) for name in encounter_numbers(self.rule)]

    def specialised(self, template: Callable[..., T], **constants: object) -> Callable[..., T]:
        copy = FunctionType(template.__code__, template.__globals__ | constants)
        # As a tuple, since an object's digest changes once it has cached a property.
        layout = (encounter_numbers(self.rule), astuple(self.operands))
        name_by_content(copy, template, encounter_template, _calling, _digest(self.text), layout)
        return copy


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _calling(text: str, places: list[int]) -> Any:
    """Let Numba call a rule on some of a tuple of floats. A failure is NaN, which fits a lane."""
    pair = types.UniTuple(types.float64, 2)

    def emit(context: BaseContext, builder: ir.IRBuilder, _: object, given: list) -> ir.Value:
        name, module = f"rule_{_digest(text)}", machine_code.parsed(text)
        rule = module.get_function("run")
        rule.name, rule.linkage = name, "weak_odr"
        link_module(context, module)

        operands = cgutils.unpack_tuple(builder, given[0])
        numbers = cgutils.alloca_once_value(
            builder, cgutils.pack_array(builder, [operands[place] for place in places])
        )
        header = cgutils.alloca_once(builder, ir.ArrayType(WHOLE, len(HEADER)))
        memory = [builder.bitcast(one, POINTER) for one in (header, numbers)]
        arguments = [*memory, POINTER(None), WHOLE(0), WHOLE(0), WHOLE(ITS_TASK)]
        signature = ir.FunctionType(WHOLE, [one.type for one in arguments])
        declared = cgutils.get_or_insert_function(builder.module, signature, name)
        # The call is marked, and not the rule, since llvmlite 0.45 cannot mark a parsed function.
        failure = builder.call(declared, arguments, attrs=("alwaysinline",))
        has_failed = builder.icmp_signed("!=", failure, WHOLE(0))
        results = cgutils.unpack_tuple(builder, builder.load(numbers))[:2]
        results = [builder.select(has_failed, DOUBLE(float("nan")), one) for one in results]
        return context.make_tuple(builder, pair, results)

    return intrinsic(lambda typing, operands: (pair(operands), emit))


def _reader(count: int) -> Any:
    """Make a function that reads a tuple of floats at an address."""
    floats = types.UniTuple(types.float64, count)

    def emit(context: BaseContext, builder: ir.IRBuilder, _: object, given: list) -> ir.Value:
        return builder.load(builder.inttoptr(given[0], context.get_data_type(floats).as_pointer()))

    return intrinsic(lambda typing, address: (floats(address), emit))


@lru_cache(maxsize=256)
def inlined_encounter(variant: Variant) -> Encounter:
    """Give the encounter for other compiled code to inline. Nothing is compiled until then."""
    rule, constants = (
        _calling(variant.text, variant.places),
        constants_of(variant.rule, variant.operands),
    )
    encounter = variant.specialised(encounter_template, RULE=rule, **constants)
    return numba.njit(**_INLINED)(encounter)


@contextmanager
def quietly() -> Iterator[None]:
    with COMPILER_LOCK, warnings.catch_warnings(), _without_llvms_remarks():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        yield


@contextmanager
def _without_llvms_remarks() -> Iterator[None]:
    """LLVM reports a loop that it cannot vectorise straight to the error stream."""
    try:
        caught, stream = tempfile.TemporaryFile(), os.dup(2)  # noqa: SIM115
    except OSError:
        yield
        return
    with caught, open(stream, "wb") as errors:
        os.dup2(caught.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(stream, 2)
            caught.seek(0)
            errors.writelines(line for line in caught if not line.startswith(b"remark: "))


@lru_cache(maxsize=256)
def scalar_encounter(variant: Variant) -> Callable[[Some, Some, float, int], Pair]:
    """Give the encounter for Python to call. It raises FloatingPointError in place of NaN.

    It takes each agent's operands, the first coin, and the address of an array of the rest.
    Numba takes as long to unpack one float as the rule takes to run.
    """
    each = variant.operands.place_of("their_conviction")
    count = len(variant.operands.names) - 2 * each - 1
    template = variant.specialised(
        _checked_encounter, ENCOUNTER=inlined_encounter(variant), READ=_reader(count)
    )
    agent = types.UniTuple(types.float64, each)
    signature = (agent, agent, types.float64, types.int64)
    # Letting go of the GIL, or looking up the types at each call, would cost more than the rule.
    with quietly():
        return compiled_for(template, signature, nogil=False)
