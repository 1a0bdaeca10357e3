"""exp, log, tanh, powers and rounding, in plain arithmetic.

The C library's cannot be vectorised, and differ between machines in the last bit. These give the
same bits in a SIMD lane, in a Mesa agent and on any processor, within a few of the true value.
"""

import math

from undecided_mesa.compiler.scalars import bits_of, from_bits, in_c
from undecided_mesa.compiler.sequences import at

ON_MACHINE_WORDS = True

# ln 2 in two parts. The first ends in enough zeros that multiples of it are exact.
LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is left in the low bits
_EXP_TERMS = tuple(1 / math.factorial(power) for power in range(2, 14))
_LOG_TERMS = tuple(2 / power for power in range(3, 27, 2))
_POWERS_OF_TEN = tuple(float(10**power) for power in range(23))  # all that are exact as floats
_MANTISSA = 2**52 - 1

fma = in_c("llvm.fma.f64", 3)  # a * b + c, rounded once
ceil, floor, rint, sqrt = (in_c(f"llvm.{name}.f64") for name in ("ceil", "floor", "rint", "sqrt"))


def times_two_to(x: float, power: int) -> float:
    """Add to a float's exponent, which must not overflow."""
    return from_bits(bits_of(x) + (power << 52))


def _two_to(whole: float) -> float:
    return from_bits((bits_of(whole + _ROUNDER) + 1023) << 52)


def _polynomial(x: float, c: tuple[float, ...]) -> float:
    """Add twelve terms in pairs (Estrin's scheme), so that few operations wait for another."""
    square = x * x
    low = fma(fma(c[3], x, c[2]), square, fma(c[1], x, c[0]))
    middle = fma(fma(c[7], x, c[6]), square, fma(c[5], x, c[4]))
    high = fma(fma(c[11], x, c[10]), square, fma(c[9], x, c[8]))
    return fma(fma(high, square * square, middle), square * square, low)


def _reduced(x: float, x_low: float) -> tuple[float, float]:
    """Give k and m with exp(x + x_low) = 2**k * (1 + m)."""
    k = fma(x, 1 / math.log(2), _ROUNDER) - _ROUNDER
    high, low = fma(k, -LN2_HIGH, x), fma(k, -LN2_LOW, x_low)
    rest = high + low
    return k, rest + fma(rest * rest, _polynomial(rest, _EXP_TERMS), (high - rest) + low)


def _exp(x: float, x_low: float) -> float:
    if abs(x) > 800:
        x, x_low = math.copysign(800.0, x), 0.0
    k, m = _reduced(x, x_low)
    half = (0.5 * k + _ROUNDER) - _ROUNDER  # in two factors, since 2**k may be no float
    return (1 + m) * _two_to(half) * _two_to(k - half)


def exp(x: float) -> float:
    return _exp(x + 0.0, 0.0)


def tanh(x: float) -> float:
    doubled = abs(2.0 * x)
    k, m = _reduced(40.0 if doubled > 40 else doubled, 0.0)
    scale = _two_to(k)
    less_one = fma(scale, m, scale - 1)
    return math.copysign(less_one / (less_one + 2), x * 1.0)


def _log(x: float) -> tuple[float, float]:
    """Give the logarithm of a positive, finite number in two parts, as powers need it."""
    is_tiny = x < 2.0**-1000
    bits = bits_of(x * 2.0**100 if is_tiny else x)
    mantissa = from_bits(bits & _MANTISSA | 1023 << 52)
    biased = from_bits(bits >> 52 | 1075 << 52) - 2.0**52
    exponent = biased - (1123.0 if is_tiny else 1023.0)
    if mantissa > math.sqrt(2):
        mantissa, exponent = mantissa / 2, exponent + 1
    # log(1 + f) = 2s + 2s³/3 + ..., where s = f / (2 + f).
    f = mantissa - 1
    s = f / (2 + f)
    s_low = fma(-s, f, f - 2 * s) * (1 - s)
    tail = fma(s * s * s, _polynomial(s * s, _LOG_TERMS), fma(exponent, LN2_LOW, s_low))
    high = exponent * LN2_HIGH + 2 * s
    low = (exponent * LN2_HIGH - high) + 2 * s + tail
    total = high + low
    return total, (high - total) + low


def log(x: float) -> float:
    if 0 < x < math.inf:
        return _log(x + 0.0)[0]
    return -math.inf if x == 0 else math.inf if x > 0 else math.nan


def power(base: float, exponent: float) -> float:
    x, y = base * 1.0, exponent * 1.0
    high, low = _log(abs(x))
    if not 0 < abs(x) < math.inf:
        high, low = (-math.inf if x == 0 else abs(x)), 0.0
    product = y * high
    size = 1.0 if y == 0 or abs(x) == 1 else _exp(product, fma(y, low, fma(y, high, -product)))
    if x >= 0:
        return size
    is_whole, is_even = floor(y) == y, floor(y / 2) == y / 2
    return (size if is_even else -size) if is_whole else math.nan


def round_to(x: float, digits: int) -> float:
    """Round as Python does, by the exact value of x: 0.35 is a little less, and gives 0.3."""
    scale = at(_POWERS_OF_TEN, abs(digits))
    scaled = x * scale if digits >= 0 else x / scale
    if not abs(scaled) < 2.0**53:
        return x
    lost = fma(x, scale, -scaled) if digits >= 0 else fma(-scaled, scale, x)
    whole = rint(scaled)
    if abs(scaled - whole) == 0.5 and lost != 0:  # a tie that only the scaling made
        whole = scaled + math.copysign(0.5, lost)
    return math.copysign(whole / scale if digits >= 0 else whole * scale, x)
