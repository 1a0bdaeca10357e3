"""Numbers as Python has them. Where Python would raise, or a number outgrows us, the run fails."""

import operator
from collections.abc import Callable
from contextlib import suppress

from llvmlite import ir

from undecided_mesa.compiler.emitter import Emitter, MistakeError, RefusalError
from undecided_mesa.compiler.values import (
    BIT,
    BOOL,
    DOUBLE,
    FLOAT,
    INT,
    LARGEST_INT,
    WHOLE,
    Kind,
    Known,
    Number,
    Origin,
    Type,
    Value,
    general,
    value_of,
)

TOO_LARGE = "a whole number grew too large. Make it a float, as in float(x), or set compiled=False"
DIVIDES_BY_ZERO = "it divides by zero, as in a mean of nothing. Test for that first"
EXACT_IN_FLOATS = 2.0**53
_SMALL = 1024  # Adding this to a whole number would take years to overflow, so it goes unchecked.
# In the order of Python's bytecode, each with LLVM's names for it on whole numbers and on floats.
OPERATORS: dict[str, tuple[Callable[..., object], str, str]] = {
    "+": (operator.add, "add", "fadd"),
    "&": (operator.and_, "and_", ""),
    "//": (operator.floordiv, "sdiv", ""),
    "<<": (operator.lshift, "shl", ""),
    "@": (operator.matmul, "", ""),
    "*": (operator.mul, "mul", "fmul"),
    "%": (operator.mod, "srem", ""),
    "|": (operator.or_, "or_", ""),
    "**": (operator.pow, "", ""),
    ">>": (operator.rshift, "ashr", ""),
    "-": (operator.sub, "sub", "fsub"),
    "/": (operator.truediv, "", "fdiv"),
    "^": (operator.xor, "xor", ""),
}
COMPARISONS: dict[str, Callable[..., bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    ">=": operator.ge,
}
_ON_NUMPYS_BOOLEANS = {"+": "|", "*": "&"}


def is_number(value: Value) -> bool:
    return isinstance(general(value.type), Number)


def type_of(code: Emitter, value: Value) -> Number:
    kind = INT if code.wraps and type(value.held) is int else general(value.type)
    if not isinstance(kind, Number):
        raise RefusalError(f"{code.usable(value).type} stands where a number must")
    return kind


def refuse_doubtful_booleans(*kinds: Type) -> None:
    """NumPy takes booleans for a mask and numbers for indices, so we must know which it gets."""
    numbers = [kind for kind in map(general, kinds) if isinstance(kind, Number)]
    if all(one.is_like_bool for one in numbers) and any(one.may_be_bool for one in numbers):
        raise RefusalError(
            "NumPy gets what may be booleans or numbers. Put bool(...) or int(...) around each"
        )


def float_of(code: Emitter, value: Value) -> ir.Value:
    type_of(code, value)
    return code.converted(value, FLOAT).parts[0]


def whole_of(code: Emitter, value: Value) -> ir.Value:
    """Give a count or an index."""
    kind = type_of(code, value).kind
    if kind <= Kind.INT:
        return code.converted(value, INT).parts[0]
    if kind == Kind.FLOAT:
        raise MistakeError(
            "a count or an index must be whole. Write int(...) around it, or annotate the "
            "parameter as int"
        )
    number = float_of(code, value)
    reason = "{} is used as a count or an index, but is a float. Write int(...) around it"
    code.require(code.is_int(value), reason, number)
    return truncated(code, number)


def has_no_fraction(code: Emitter, number: ir.Value) -> ir.Value:
    return code.builder.fcmp_ordered("==", code.external("llvm.trunc.f64", DOUBLE, number), number)


def is_at_most(code: Emitter, number: ir.Value, size: float) -> ir.Value:
    absolute = code.external("llvm.fabs.f64", DOUBLE, number)
    return code.builder.fcmp_ordered("<=", absolute, DOUBLE(size))


def truncated(code: Emitter, number: ir.Value) -> ir.Value:
    code.require(is_at_most(code, number, LARGEST_INT), "{} cannot be made a whole number", number)
    return code.builder.fptosi(number, WHOLE)


def is_nonzero(code: Emitter, value: Value) -> ir.Value:
    word = value.parts[0]
    if word.type == DOUBLE:
        return code.builder.fcmp_unordered("!=", word, DOUBLE(0))
    return word if word.type == BIT else code.builder.icmp_signed("!=", word, WHOLE(0))


def compared(code: Emitter, symbol: str, left: Value, right: Value) -> Value:
    types = type_of(code, left), type_of(code, right)
    if isinstance(left.type, Known) and isinstance(right.type, Known):
        return value_of(COMPARISONS[symbol](left.held, right.held))
    result, builder = Number(Kind.BOOL, max(types[0].origin, types[1].origin)), code.builder
    # State is held as floats, and is so far below 2**53 that comparing it as such is exact. But a
    # count that is tested against a length stays whole, or LLVM could not follow its loop.
    enough = any if symbol in ("==", "!=") else all
    as_floats = enough(part in code.floats for part in (*left.parts, *right.parts))
    if max(types[0].kind, types[1].kind) <= Kind.INT and not as_floats:
        words = whole_of(code, left), whole_of(code, right)
        return Value(result, (builder.icmp_signed(symbol, *words),))
    compare = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
    return Value(result, (compare(symbol, float_of(code, left), float_of(code, right)),))


def combined(code: Emitter, symbol: str, left: Value, right: Value) -> Value:
    """Apply an operator, but for `**` and `@`, and for `//` and `%` on floats."""
    in_python, on_wholes, on_floats = OPERATORS[symbol]
    types = type_of(code, left), type_of(code, right)
    if isinstance(left.type, Known) and isinstance(right.type, Known):
        is_huge = symbol == "<<" and isinstance(right.held, int) and right.held > 64
        with suppress(ArithmeticError, TypeError, ValueError):
            if not is_huge:
                return value_of(in_python(left.held, right.held))
    kind, origin = max(types[0].kind, types[1].kind), max(types[0].origin, types[1].origin)
    if origin:
        refuse_doubtful_booleans(*types)
    if kind == Kind.BOOL and origin == Origin.NUMPY and symbol in _ON_NUMPYS_BOOLEANS:
        return combined(code, _ON_NUMPYS_BOOLEANS[symbol], left, right)
    if kind == Kind.BOOL and symbol in ("&", "|", "^"):
        bits = (code.converted(one, BOOL).parts[0] for one in (left, right))
        return Value(Number(kind, origin), (getattr(code.builder, on_wholes)(*bits),))
    if kind == Kind.BOOL and origin and symbol in ("+", "-"):
        raise RefusalError("NumPy's booleans do not add up as numbers. Put int(...) around them")
    if on_wholes and (kind <= Kind.INT or not on_floats):
        word = _on_wholes(code, on_wholes, whole_of(code, left), whole_of(code, right))
        may_be_bool = symbol in ("&", "|", "^") and all(one.is_like_bool for one in types)
        return Value(Number(Kind.INT, origin, may_be_bool), (word,))
    numbers = float_of(code, left), float_of(code, right)
    number = getattr(code.builder, on_floats)(*numbers)
    if symbol == "/" and not (origin == Origin.NUMPY or code.wraps):
        code.require(code.builder.fcmp_unordered("!=", numbers[1], DOUBLE(0)), DIVIDES_BY_ZERO)
    if symbol == "/" or kind == Kind.FLOAT:
        return Value(Number(Kind.FLOAT, origin), (number,))
    is_int = code.builder.and_(code.is_int(left), code.is_int(right))
    is_exact = is_at_most(code, number, EXACT_IN_FLOATS - 1)
    code.require(code.builder.or_(code.builder.not_(is_int), is_exact), TOO_LARGE)
    if symbol == "*":
        return real(code, number, is_int, origin)
    return Value(Number(kind, origin), (number, is_int))


def real(code: Emitter, number: ir.Value, is_int: ir.Value, origin: Origin) -> Value:
    """An int has no negative zero, which adding 0.0 removes and adding -0.0 keeps."""
    zero = code.builder.select(is_int, DOUBLE(0.0), DOUBLE(-0.0))
    return Value(Number(Kind.REAL, origin), (code.builder.fadd(number, zero), is_int))


def _on_wholes(code: Emitter, name: str, left: ir.Value, right: ir.Value) -> ir.Value:
    builder = code.builder
    if code.wraps:
        return getattr(builder, "lshr" if name == "ashr" else name)(left, right)
    if name in ("sdiv", "srem"):
        code.require(builder.icmp_signed("!=", right, WHOLE(0)), DIVIDES_BY_ZERO)
        rest = builder.srem(left, right)
        is_off = builder.and_(  # Python rounds down, and the processor toward zero
            builder.icmp_signed("!=", rest, WHOLE(0)),
            builder.icmp_signed("<", builder.xor(rest, right), WHOLE(0)),
        )
        if name == "srem":
            return builder.add(rest, builder.select(is_off, right, WHOLE(0)))
        return builder.sub(builder.sdiv(left, right), builder.zext(is_off, WHOLE))
    if name in ("shl", "ashr"):
        code.require(builder.icmp_signed(">=", right, WHOLE(0)), "it shifts by {} bits", right)
        right = code.external("llvm.smin.i64", WHOLE, right, WHOLE(62))
        if name == "ashr":
            return builder.ashr(left, right)
        name, right = "mul", builder.shl(WHOLE(1), right)
    if name not in ("add", "sub", "mul"):
        return getattr(builder, name)(left, right)
    are_small = [
        abs(word.constant) <= _SMALL if isinstance(word, ir.Constant) else word in code.small
        for word in (left, right)
    ]
    if name == "mul" and not all(are_small):
        # A test in floats suits SIMD lanes, where the processor's flag of overflow does not.
        size = builder.fmul(builder.sitofp(left, DOUBLE), builder.sitofp(right, DOUBLE))
        code.require(is_at_most(code, size, LARGEST_INT), TOO_LARGE)
    word = getattr(builder, name)(left, right, flags=["nsw"])
    if name != "mul" and not any(are_small):
        shifted = builder.add(word, WHOLE(LARGEST_INT))
        code.require(builder.icmp_unsigned("<=", shifted, WHOLE(2 * LARGEST_INT)), TOO_LARGE)
    return word


def signed(code: Emitter, symbol: str, value: Value) -> Value:
    """Apply -, + or ~."""
    kind = type_of(code, value)
    if kind.origin:
        refuse_doubtful_booleans(kind)
    if kind == Number(Kind.BOOL, Origin.NUMPY) and symbol == "~":
        return Value(kind, (code.builder.not_(value.parts[0]),))
    if kind.kind == Kind.BOOL and kind.origin:
        raise RefusalError(f"it applies {symbol} to NumPy's boolean. Put int(...) around it")
    if symbol == "+":
        return combined(code, "*", value, value_of(1))
    if symbol == "~":
        return combined(code, "^", value, value_of(-1))
    if isinstance(number := value.held, float):
        return value_of(-number)
    if kind.kind <= Kind.INT:
        return combined(code, "-", value_of(0), value)
    negative = code.builder.fneg(float_of(code, value))
    if kind.kind == Kind.REAL:
        return real(code, negative, code.is_int(value), kind.origin)
    return Value(kind, (negative,))
