"""What the library can ask about a number, and the instructions that it builds its maths from."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace

from llvmlite import ir

from undecided_mesa.compiler.arithmetic import (
    float_of,
    real,
    refuse_doubtful_booleans,
    truncated,
    type_of,
    whole_of,
)
from undecided_mesa.compiler.emitter import Emitter, Lenient, Primitive, RefusalError
from undecided_mesa.compiler.registry import stands_for
from undecided_mesa.compiler.values import (
    AGENT,
    BIT,
    BOOL,
    DOUBLE,
    INT,
    TEXT,
    WHOLE,
    Kind,
    Number,
    Origin,
    Type,
    Value,
    general,
    value_of,
)
from undecided_mesa.runtime.failures import rarely
from undecided_mesa.runtime.memory import ENCOUNTER

_ZERO = value_of(0)


def question(answer: Callable[..., object]) -> Primitive:
    """Let compiled code ask what types some values have where they are not None.

    The answer is known as the rule compiles, so a branch on it costs nothing.
    """
    return Lenient(lambda code, *values: answer(*(value.type.present for value in values)))


def name_of_kind(kind: Type) -> str | None:
    """Give "bool", "int", "real", "float", "agent", "text" or None."""
    kind = general(kind.present)
    if isinstance(kind, Number):
        return kind.kind.name.lower()
    return "agent" if kind == AGENT else "text" if kind == TEXT else None


kind_of = question(name_of_kind)
is_whole = question(lambda *kinds: {*map(name_of_kind, kinds)} <= {"int", "bool"})
is_boolean = question(lambda *kinds: {*map(name_of_kind, kinds)} == {"bool"})
check_booleans = question(refuse_doubtful_booleans)
constant_or_none = Lenient(lambda code, value: None if value.held is ... else value)


@Primitive
def origin_of(code: Emitter, *values: Value) -> str:
    """Give "python", "either" or "numpy", for a result of these, as the rule compiles."""
    return max(type_of(code, one).origin for one in values).name.lower()


@Primitive
def absolute(code: Emitter, value: Value) -> Value:
    kind = type_of(code, value)
    if kind.kind > Kind.INT:
        size = code.external("llvm.fabs.f64", DOUBLE, float_of(code, value))
        return Value(kind, (size, *code.converted(value, kind).parts[1:]))
    if kind.kind == Kind.BOOL and kind.origin:
        return value
    word = code.external("llvm.abs.i64", WHOLE, whole_of(code, value), BIT(0))
    return Value(Number(Kind.INT, kind.origin), (word,))


@stands_for(int, math.trunc)
@Primitive
def to_int(code: Emitter, value: Value = _ZERO) -> ir.Value:
    if type_of(code, value).kind <= Kind.INT:
        return whole_of(code, value)
    return truncated(code, float_of(code, value))


@stands_for(float)
@Primitive
def _to_float(code: Emitter, value: Value = _ZERO) -> ir.Value:
    if isinstance(text := value.held, str) and text.lstrip("+-").lower() in ("inf", "nan"):
        return float(text)
    return float_of(code, value)


stands_for(operator.index)(Primitive(whole_of))


@Primitive
def as_numpy(code: Emitter, value: Value) -> Value:
    """An array may hold agents and text too, which stay as they are."""
    if general(value.type) in (AGENT, TEXT):
        return value
    return code.converted(value, replace(type_of(code, value), origin=Origin.NUMPY))


@Primitive
def like(code: Emitter, value: Value, *sources: Value) -> Value:
    """Make a result NumPy's if one of the numbers that it came from is."""
    origin = max(type_of(code, one).origin for one in sources)
    return code.converted(value, Number(type_of(code, value).kind, origin))


@Primitive
def is_int(code: Emitter, *values: Value) -> ir.Value:
    """Tell whether Python would hold all these as ints or bools, on the path that was taken."""
    kinds = [type_of(code, one).kind for one in values]
    if max(kinds) != Kind.REAL:
        return max(kinds) != Kind.FLOAT
    flag = BIT(1)
    for one in values:
        flag = code.builder.and_(flag, code.is_int(one))
    return flag


@Primitive
def int_if(code: Emitter, value: Value, condition: Value) -> Value:
    """Take a float for an int if a condition holds, without converting it."""
    if condition.held is False:
        return value
    flag = code.converted(condition, BOOL).parts[0]
    return real(code, float_of(code, value), flag, type_of(code, value).origin)


@Primitive
def number_of(code: Emitter, value: Value) -> ir.Value:
    """Give a float that is equal for equal numbers, agents or texts."""
    if general(value.type) == TEXT:
        return code.converted(value, TEXT).parts[0]
    return float_of(code, Value(INT, value.parts) if value.type == AGENT else value)


def in_c(name: str, count: int = 1) -> Primitive:
    """Give a function of LLVM's or of the C library's, which takes so many floats."""

    def emit(code: Emitter, *values: Value) -> ir.Value:
        if len(values) != count:
            raise RefusalError("a math function gets a number of arguments that it does not take")
        return code.external(name, DOUBLE, *(float_of(code, value) for value in values))

    return Primitive(emit)


bits_of = Primitive(lambda code, value: code.builder.bitcast(float_of(code, value), WHOLE))
from_bits = Primitive(lambda code, value: code.builder.bitcast(whole_of(code, value), DOUBLE))
# This converts a float that is known to be whole and small.
known_whole = Primitive(lambda code, value: code.builder.fptosi(float_of(code, value), WHOLE))


@Primitive
def high_product(code: Emitter, left: Value, right: Value) -> ir.Value:
    """Multiply two words without sign, and give the upper word of the product."""
    builder, wide = code.builder, ir.IntType(128)
    product = builder.mul(*(builder.zext(whole_of(code, one), wide) for one in (left, right)))
    return builder.trunc(builder.lshr(product, wide(64)), WHOLE)


@stands_for(rarely)
@Primitive
def _rarely(code: Emitter, condition: Value) -> ir.Value:
    if not condition.parts or code.task == ENCOUNTER:  # SIMD lanes take both ways
        return condition
    return code.external("llvm.expect.i1", BIT, condition.parts[0], BIT(0))


@Primitive
def either(code: Emitter, condition: Value, one: Value, other: Value) -> ir.Value:
    """Choose between two whole numbers, with no branch to mispredict."""
    flag = code.converted(condition, BOOL).parts[0]
    choice = code.builder.select(flag, whole_of(code, one), whole_of(code, other))
    choice.set_metadata("unpredictable", code.module.add_metadata([]))  # or LLVM may branch
    return choice
