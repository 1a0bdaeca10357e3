"""Python's built-in functions on numbers, and the module `math`."""

import math
from collections.abc import Callable, Iterable
from operator import index as to_count

import numpy as np

from undecided_mesa.compiler.arithmetic import DIVIDES_BY_ZERO, EXACT_IN_FLOATS, TOO_LARGE
from undecided_mesa.compiler.emitter import refuse
from undecided_mesa.compiler.library import elementary
from undecided_mesa.compiler.registry import FUNCTIONS, Item, stands_for
from undecided_mesa.compiler.scalars import in_c, int_if, is_int, is_whole, like, origin_of
from undecided_mesa.compiler.sequences import has_fixed_length
from undecided_mesa.runtime.failures import require
from undecided_mesa.runtime.memory import run

IN_C = "sin cos tan asin acos atan sinh cosh asinh acosh atanh log1p log2 log10 expm1 cbrt exp2"
_fmod, _hypot_of_two = in_c("fmod", 2), in_c("hypot", 2)


@stands_for(divmod)
def divmod_(left: Item, right: Item) -> tuple[Item, Item]:
    if is_whole(left, right):
        return left // right, left % right
    require(right != 0, DIVIDES_BY_ZERO)
    require(not is_int(left, right) or abs(left) < EXACT_IN_FLOATS, TOO_LARGE)
    rest = _fmod(left, right)
    times = (float(left) - rest) / float(right)
    if rest != 0 and (right < 0) != (rest < 0):
        rest, times = rest + float(right), times - 1
    whole = elementary.floor(times)
    whole = whole + 1 if times - whole > 0.5 else whole
    whole = whole if times else math.copysign(0.0, float(left) / float(right))
    rest = rest if rest else math.copysign(0.0, right)
    return _like_both(whole, left, right), _like_both(rest, left, right)


def _like_both(result: float, one: Item, other: Item) -> Item:
    return like(int_if(result, is_int(one, other)), one, other)


@stands_for(round)
def _round(number: Item, ndigits: int | None = None) -> Item:
    if ndigits is None:
        return int(number if is_whole(number) else elementary.rint(number))
    if origin_of(number) == "numpy":
        return np.round(number, ndigits)
    if origin_of(number) == "either":
        refuse("NumPy rounds otherwise than Python. Write round(float(x), digits)")
    require(abs(ndigits) <= 22, "it rounds to {} digits, and the most is 22", ndigits)
    require(not is_int(number) or abs(number) < EXACT_IN_FLOATS, TOO_LARGE)
    return int_if(elementary.round_to(float(number), to_count(ndigits)), is_int(number))


def _checked(function: Callable[..., float]) -> Callable[..., float]:
    """Wrap one of the C library's functions, and fail where `math` would raise."""

    def checked(*numbers: float) -> float:
        result, first = function(*numbers), numbers[0]
        is_valid = (
            math.isfinite(result) or first != first or (result == result and math.isinf(first))
        )
        require(is_valid, "{} is outside the domain or the range of a math function", first)
        return result

    return checked


@stands_for(math.isclose)
def _isclose(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    require(rel_tol >= 0 and abs_tol >= 0, "a tolerance is negative")
    gap = abs(float(a) - b)
    return a == b or (gap < math.inf and gap <= max(rel_tol * max(abs(a), abs(b)), abs_tol))


@stands_for(math.prod)
def _prod(iterable: Iterable[Item], *, start: Item = 1) -> Item:
    for item in iterable:
        start = start * item
    return start


def sum_in_two_parts(numbers: Iterable[float]) -> tuple[float, float, int]:
    """Give the sum, what its rounding lost, and the count."""
    total, lost, count = 0.0, 0.0, 0
    for given in numbers:
        number = float(given)
        new = total + number
        taken = new - total
        total, lost, count = new, lost + ((total - (new - taken)) + (number - taken)), count + 1
    return total, lost if math.isfinite(total) else 0.0, count


@stands_for(math.fsum)
def _fsum(numbers: Iterable[float]) -> float:
    total, lost, _ = sum_in_two_parts(numbers)
    return total + lost


@stands_for(math.hypot)
def _hypot(*sides: float) -> float:
    if run.in_encounter and has_fixed_length(sides) and len(sides) == 2:
        return _hypot_of_two(*sides)  # on which the seeds of pair rules rest
    return math.sqrt(_fsum(side * side for side in sides))


@stands_for(math.dist)
def _dist(p: Iterable[float], q: Iterable[float]) -> float:
    return math.sqrt(_fsum((x - y) ** 2 for x, y in zip(p, q, strict=True)))


@stands_for(math.gcd)
def _gcd(*integers: int) -> int:
    a = 0
    for number in integers:
        b = abs(to_count(number))
        while b:
            a, b = b, a % b
    return a


@stands_for(math.comb)
def _comb(n: int, k: int) -> int:
    n, k = to_count(n), to_count(k)
    require(n >= 0 and k >= 0, "comb gets a negative number")
    ways = 1
    for taken in range(min(k, n - k)):
        ways = ways * (n - taken) // (taken + 1)
    return ways if k <= n else 0


@stands_for(math.factorial)
def _factorial(n: int) -> int:
    require(n >= 0, "it takes the factorial of {}", n)
    return math.prod(range(2, n + 1))


FUNCTIONS.update(
    {
        **{getattr(math, name): _checked(in_c(name)) for name in (*IN_C.split(), "erf", "erfc")},
        math.atan2: in_c("atan2", 2),
        math.ceil: lambda x: int(x if is_whole(x) else elementary.ceil(x)),
        math.copysign: in_c("llvm.copysign.f64", 2),
        math.degrees: lambda x: float(x) * (180 / math.pi),
        math.fabs: in_c("llvm.fabs.f64"),
        math.floor: lambda x: int(x if is_whole(x) else elementary.floor(x)),
        math.fmod: _checked(_fmod),
        math.gamma: _checked(in_c("tgamma")),
        math.isfinite: lambda x: abs(float(x)) < math.inf,
        math.isinf: lambda x: abs(float(x)) == math.inf,
        math.isnan: lambda x: float(x) != float(x),
        math.lgamma: _checked(in_c("lgamma")),
        math.radians: lambda x: float(x) * (math.pi / 180),
        math.sqrt: _checked(elementary.sqrt),
        math.tanh: lambda x: elementary.tanh(float(x)),
    }
)
