"""Powers, exponentials and logarithms, in the Python that we compile.

They give the same bits on every machine. A pair rule takes those of `elementary`, which are
polynomials and suit SIMD lanes. For one number at a time a table is three times as fast, so an
agent rule takes those only for extremes.
"""

import math
from decimal import Decimal

from undecided_mesa.compiler.arithmetic import DIVIDES_BY_ZERO
from undecided_mesa.compiler.library import elementary
from undecided_mesa.compiler.library.elementary import (
    LN2_HIGH,
    LN2_LOW,
    fma,
    rint,
    sqrt,
    times_two_to,
)
from undecided_mesa.compiler.registry import Item, stands_for
from undecided_mesa.compiler.scalars import (
    bits_of,
    constant_or_none,
    int_if,
    is_int,
    is_whole,
    kind_of,
    known_whole,
    like,
    origin_of,
)
from undecided_mesa.compiler.sequences import at
from undecided_mesa.runtime.failures import rarely, require
from undecided_mesa.runtime.memory import LARGEST_FLOAT, run

_LONGEST_PRODUCT = 16  # the highest power that is worked out by multiplying
_HIGHEST_BY_TABLE = 64  # beyond which the table's error would show
_LARGEST_LOG = 700
_BITS = 8
_PARTS = 1 << _BITS
_ROOTS_OF_TWO = [float(2 ** (Decimal(part) / _PARTS)) for part in range(_PARTS)]
# For each part of the range from 1 to 2: one over its middle, and that middle's log in two pieces.
_INVERSES = [1 / (1 + (part + 0.5) / _PARTS) for part in range(_PARTS)]
_LOGS = [-Decimal(inverse).ln() for inverse in _INVERSES]
_LOGS_HIGH = [round(log * 2**32) / 2**32 for log in _LOGS]
_LOGS_LOW = [float(log - Decimal(high)) for log, high in zip(_LOGS, _LOGS_HIGH, strict=True)]


def _exp_of_sum(high: float, low: float) -> float:
    steps = rint((high + low) * (_PARTS / math.log(2)))
    rest = fma(steps, -LN2_HIGH / _PARTS, high) + fma(steps, -LN2_LOW / _PARTS, low)
    square, whole = rest * rest, known_whole(steps)
    tail = fma(square, fma(rest, 1 / 120, 1 / 24), fma(rest, 1 / 6, 1 / 2))
    root = at(_ROOTS_OF_TWO, whole & (_PARTS - 1))
    return times_two_to(fma(root, fma(square, tail, rest), root), whole >> _BITS)


def exp_or_infinity(x: float) -> float:
    if run.in_encounter or rarely(not abs(x) < _LARGEST_LOG):
        return elementary.exp(float(x))
    return _exp_of_sum(x, -0.0)


@stands_for(math.exp)
def exp(x: float) -> float:
    result = exp_or_infinity(x)
    if run.in_encounter or not abs(x) < _LARGEST_LOG:
        require(result != math.inf or x == math.inf, "the exponential of {} overflows", x)
    return result


@stands_for(math.log)
def log(x: float, base: float = math.e) -> float:
    require(not x <= 0, "it takes the logarithm of {}", x)
    require(base > 0 and base != 1, "it takes a logarithm in base {}", base)
    natural = elementary.log(float(x))
    return natural if base == math.e else natural / elementary.log(float(base))


def _log_in_two_parts(x: float) -> tuple[float, float]:
    bits = bits_of(x)
    twos, part = (bits >> 52) - 1023, bits >> (52 - _BITS) & (_PARTS - 1)
    rest = fma(times_two_to(x, 1023 - (bits >> 52)), at(_INVERSES, part), -1.0)
    square = rest * rest
    tail = fma(square, fma(square, -1 / 6, fma(rest, 1 / 5, -1 / 4)), fma(rest, 1 / 3, -1 / 2))
    low = fma(square, tail, fma(twos, LN2_LOW, at(_LOGS_LOW, part))) + rest
    return fma(twos, LN2_HIGH, at(_LOGS_HIGH, part)), low


def _multiplied(base: Item, exponent: int, product: Item) -> Item:
    """Write out the multiplications for an exponent that is known as the rule compiles."""
    if exponent <= 1:
        return product * base if exponent else product
    return _multiplied(base * base, exponent >> 1, product * base if exponent & 1 else product)


def _by_squaring(base: Item, exponent: int, product: Item) -> Item:
    product = product * base if exponent & 1 else product
    while exponent > 1:
        base, exponent = base * base, exponent >> 1
        product = product * base if exponent & 1 else product
    return product


def _of_floats(x: float, y: float) -> float:
    """Give infinity or NaN where the power is no finite, real number."""
    if run.in_encounter:
        return elementary.power(x, y)
    # As one test, this moves out of a loop in which the exponent stays the same.
    is_in_halves = (abs(y) <= _LONGEST_PRODUCT) & (2 * y == rint(2 * y))
    if is_in_halves and 1e-18 < x < 1e18:
        halves = known_whole(2 * abs(y))
        size = _by_squaring(x, halves >> 1, sqrt(x) if halves & 1 else 1.0)
        return size if y >= 0 else 1 / size
    if 1e-300 < x < 1e300 and abs(y) <= _HIGHEST_BY_TABLE:
        high, low = _log_in_two_parts(x)
        if abs(product := y * high) < _LARGEST_LOG:
            return _exp_of_sum(product, fma(y, low, fma(y, high, -product)))
    return elementary.power(x, y)


def _checked(result: Item, base: Item, exponent: Item) -> Item:
    """Fail where Python would raise, or give a complex number."""
    if rarely(not abs(result) <= LARGEST_FLOAT):
        is_allowed = not (abs(base) < math.inf and abs(exponent) < math.inf)
        require(is_allowed or base != 0, DIVIDES_BY_ZERO)
        require(is_allowed or result == result, "it takes a fractional power of {}", base)
        require(is_allowed, "a power of {} overflows", base)
    return result


@stands_for(math.pow)
def _math_pow(x: float, y: float) -> float:
    return _checked(_of_floats(float(x), float(y)), x, y)


def pow_(base: Item, exponent: Item) -> Item:
    fixed = constant_or_none(exponent)
    if fixed is not None and kind_of(fixed) == "int" and 0 <= fixed <= _LONGEST_PRODUCT:
        result = _multiplied(base, fixed, 1)
    elif fixed is not None and fixed == 0.5:
        result = sqrt(base)
    elif is_whole(base, exponent) and exponent >= 0:
        # As a float, a power that is too large to be exact still serves in 0.5 / 2**step.
        result = int_if(_by_squaring(float(base), exponent, 1.0), True)
    else:
        result = _of_floats(float(base), float(exponent))
        result = int_if(result, is_int(base, exponent) and exponent >= 0)
    if origin_of(base, exponent) != "numpy" and not is_whole(result):
        _checked(result, base, exponent)
    return like(result, base, exponent)


@stands_for(pow)
def _pow(base: Item, exp: Item) -> Item:
    return base**exp
