"""NumPy's functions of each item. They give infinity or NaN where those of `math` would raise."""

import math
import operator
import sys
from collections.abc import Callable

import numpy as np

from undecided_mesa.compiler.emitter import refuse
from undecided_mesa.compiler.library import elementary, powers
from undecided_mesa.compiler.library.arrays import elementwise
from undecided_mesa.compiler.library.maths import IN_C
from undecided_mesa.compiler.registry import FUNCTIONS, FUNCTIONS_BY_NAME, Item, stands_for
from undecided_mesa.compiler.scalars import (
    absolute,
    as_numpy,
    check_booleans,
    in_c,
    int_if,
    is_boolean,
    is_int,
    is_whole,
    kind_of,
)
from undecided_mesa.runtime.failures import require

_LARGEST = sys.float_info.max


def _ufunc(function: Callable[..., Item], count: int) -> Callable[..., Item]:
    def of_numbers(*numbers: Item) -> Item:
        return as_numpy(function(as_numpy(numbers[0]), *numbers[1:]))

    def of_any(*operands: Item) -> Item:
        if len(operands) != count:
            refuse("a NumPy function gets a number of arguments that does not compile")
        return elementwise(of_numbers, *operands)

    return of_any


def promoted(value: Item, *others: Item) -> Item:
    """Give a number the type that it would have in an array with some others."""
    if kind_of(value) in ("agent", "text") or is_boolean(value, *others):
        return value
    check_booleans(value, *others)
    if is_whole(value, *others):
        return int(value)
    return int_if(float(value), is_int(value, *others))


def _either(condition: Item, one: Item, other: Item) -> Item:
    return as_numpy(promoted(one, other) if condition else promoted(other, one))


def maximum(a: Item, b: Item) -> Item:
    return _either((a > b) | (a != a), a, b)


def minimum(a: Item, b: Item) -> Item:
    return _either((a < b) | (a != a), a, b)


def _sign(x: Item) -> Item:
    if kind_of(x) == "bool":
        refuse("NumPy takes no sign of a boolean. Put int(...) around it")
    sign = int(x > 0) - int(x < 0)
    return sign if is_whole(x) else int_if(float(sign) if x == x else math.nan, is_int(x))


def _whole_by(rounded: Callable[[float], float]) -> Callable[[Item], Item]:
    return lambda x: x if is_whole(x) else int_if(rounded(x), is_int(x))


def _heaviside(x: Item, at_zero: Item) -> float:
    return float(at_zero) if x == 0 else float(x > 0) if x == x else math.nan


def _logaddexp(a: float, b: float) -> float:
    gap = 0.0 if a == b else -abs(float(a) - b)
    return float(maximum(a, b)) + np.log1p(powers.exp_or_infinity(gap))


def _clipped(x: Item, lowest: Item, highest: Item) -> Item:
    above = x if lowest is None else _either((x < lowest) | (lowest != lowest), lowest, x)
    if highest is None:
        return as_numpy(above)
    return _either((above > highest) | (highest != highest), highest, above)


@stands_for(np.clip)
def _clip(a: Item, a_min: Item = None, a_max: Item = None) -> Item:
    return elementwise(_clipped, a, a_min, a_max)


@stands_for(np.where)
def _where(condition: Item, x: Item = None, y: Item = None) -> Item:
    if x is None:
        return np.nonzero(condition)
    return elementwise(_either, condition, x, y)


def _rounded(x: Item, decimals: int) -> Item:
    """NumPy scales and rounds, and so takes 0.35 to 0.4, where Python gives 0.3."""
    if kind_of(x) == "bool":
        refuse("it rounds a boolean, which NumPy does only at times. Put int(...) around it")
    require(abs(decimals) <= 22, "it rounds to {} digits, and the most is 22", decimals)
    scale = float(10 ** abs(decimals))
    if decimals >= 0:
        rounded = float(x) if is_int(x) else elementary.rint(x * scale) / scale
    else:
        rounded = elementary.rint(x / scale) * scale
    return as_numpy(int_if(rounded, is_int(x)))


@stands_for(np.round, np.around)
def _round(a: Item, decimals: int = 0) -> Item:
    return elementwise(_rounded, a, decimals)


def _is_close(a: float, b: float, rtol: float, atol: float) -> Item:
    return np.bool_(a == b or (abs(b) < math.inf and abs(float(a) - b) <= atol + rtol * abs(b)))


@stands_for(np.isclose)
def _isclose(a: Item, b: Item, rtol: float = 1e-5, atol: float = 1e-8) -> Item:
    return elementwise(_is_close, a, b, rtol, atol)


def _finite(x: Item, nan: float, posinf: float, neginf: float) -> Item:
    if is_whole(x):
        return as_numpy(x)
    instead = nan if x != x else posinf if x > 0 else neginf
    return as_numpy(x if math.isfinite(x) else float(instead))


@stands_for(np.nan_to_num)
def _nan_to_num(
    x: Item, *, nan: float = 0.0, posinf: float | None = None, neginf: float | None = None
) -> Item:
    highest = _LARGEST if posinf is None else posinf
    return elementwise(_finite, x, nan, highest, -_LARGEST if neginf is None else neginf)


_OF_NUMBERS: dict[Item, Callable[..., Item]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.floor_divide: operator.floordiv,
    np.mod: operator.mod,
    np.negative: operator.neg,
    np.equal: operator.eq,
    np.not_equal: operator.ne,
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
    **{getattr(np, name): in_c(name) for name in IN_C.split()},
    **{getattr(np, name): in_c(name, 2) for name in ("atan2", "hypot", "fmod")},
    np.abs: absolute,
    np.ceil: _whole_by(elementary.ceil),
    np.copysign: math.copysign,
    np.degrees: math.degrees,
    np.deg2rad: math.radians,
    np.exp: powers.exp_or_infinity,
    np.fabs: math.fabs,
    np.floor: _whole_by(elementary.floor),
    np.heaviside: _heaviside,
    np.isfinite: math.isfinite,
    np.isinf: math.isinf,
    np.isnan: math.isnan,
    np.log: lambda x: elementary.log(float(x)),
    np.logaddexp: _logaddexp,
    np.logical_and: lambda a, b: bool(a) & bool(b),
    np.logical_not: lambda a: not a,
    np.logical_or: lambda a, b: bool(a) | bool(b),
    np.logical_xor: lambda a, b: bool(a) ^ bool(b),
    np.maximum: maximum,
    np.minimum: minimum,
    np.power: lambda a, b: a ** as_numpy(b),
    np.rad2deg: math.degrees,
    np.radians: math.radians,
    np.rint: elementary.rint,
    np.sign: _sign,
    np.sqrt: elementary.sqrt,
    np.square: lambda x: x * x,
    np.tanh: math.tanh,
    np.trunc: _whole_by(in_c("llvm.trunc.f64")),
    np.float64: float,
    np.int64: int,
    np.bool_: bool,
}
FUNCTIONS.update({one: _ufunc(ours, getattr(one, "nin", 1)) for one, ours in _OF_NUMBERS.items()})
FUNCTIONS_BY_NAME.update(
    {
        ("scipy.special", "expit"): _ufunc(lambda x: 1 / (1 + np.exp(-float(x))), 1),
        ("scipy.special", "logit"): _ufunc(lambda p: np.log(p / (1 - p)), 1),
    }
)
