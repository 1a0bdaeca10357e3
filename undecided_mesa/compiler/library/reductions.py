"""NumPy's functions that make one number of an array."""

import math
import statistics
from collections.abc import Callable

import numpy as np

from undecided_mesa.compiler.arithmetic import DIVIDES_BY_ZERO
from undecided_mesa.compiler.emitter import poll, refuse
from undecided_mesa.compiler.library.arrays import Array, array_of, evaluated, flat, vector
from undecided_mesa.compiler.library.ufuncs import maximum, minimum
from undecided_mesa.compiler.registry import FUNCTIONS, FUNCTIONS_BY_NAME, Item, stands_for
from undecided_mesa.compiler.scalars import as_numpy, constant_or_none, int_if, is_int, kind_of
from undecided_mesa.compiler.sequences import at, class_of, kind_of_items
from undecided_mesa.runtime.failures import rarely, require
from undecided_mesa.runtime.memory import run

_BLOCK = 128  # NumPy adds this many numbers in eight running sums, and more in halves.


def _zeros(count: int) -> Item:
    """As plain constants, these would each take the compiler a pass to see that they change."""
    return (float(count - count), *_zeros(count - 1)) if count else ()


def _block_sum(numbers: Array, first: int, stop: int) -> float:
    total, place = 0.0, first
    if stop - first >= 8:
        a, b, c, d, e, f, g, h = _zeros(8)
        while place < stop - ((stop - first) & 7):
            a, b, c, d, e, f, g, h = b, c, d, e, f, g, h, a + float(at(numbers, place))
            place += 1
        total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    while place < stop:
        total += float(at(numbers, place))
        place += 1
    return total


def _sum_of_floats(numbers: Item) -> float:
    """Add in NumPy's order, which the last digit depends on."""
    if run.in_encounter:  # The seeds of pair rules rest on adding from left to right.
        return as_numpy(sum((float(number) for number in numbers), 0.0))
    if not rarely(len(numbers) > _BLOCK):
        return as_numpy(_block_sum(numbers, 0, len(numbers)))
    poll(len(numbers))
    first, stop = 0, len(numbers)
    halves: list[tuple[int, float]] = []  # where each ends, and the sum of the half before it
    while True:
        while stop - first > _BLOCK:
            halves.append((stop, 0.0))
            stop = first + (stop - first) // 16 * 8
        total = _block_sum(numbers, first, stop)
        while halves and halves[-1][0] == stop:
            total = halves.pop()[1] + total
        if not halves:
            return as_numpy(total)
        first, stop = stop, halves[-1][0]
        halves[-1] = (stop, total)


def _is_of_rows(a: Item, axis: int | None) -> bool:
    """Tell whether a list of vectors is to be reduced to one, as in np.mean(rows, axis=0)."""
    if axis is None or kind_of_items(a) is not None:
        return False
    if constant_or_none(axis) != 0:
        refuse("this `axis` does not compile. Loop over the rows")
    return True


def _sum_of_rows(rows: Item) -> Array:
    require(len(rows) > 0, "it adds up no vectors. Test for that")
    total = list(vector(at(rows, 0)) + 0)  # type: ignore[call-overload, operator]
    for number in range(1, len(rows)):
        row = at(rows, number)
        require(len(row) == len(total), "it adds up vectors of several lengths")
        for place, item in enumerate(row):
            total[place] += item
    return array_of(total)


@stands_for(np.sum)
def _sum(a: Item, axis: int | None = None) -> Item:
    if _is_of_rows(a, axis):
        return _sum_of_rows(a)
    numbers = flat(a)
    kind = kind_of_items(numbers)
    if kind in ("bool", "int"):
        return as_numpy(sum(int(number) for number in numbers))
    return int_if(_sum_of_floats(numbers), kind == "real" and all(map(is_int, numbers)))


@stands_for(np.mean)
def _mean(a: Item, axis: int | None = None) -> Item:
    if _is_of_rows(a, axis):
        return _sum_of_rows(a) / len(a)  # type: ignore[operator]
    numbers = flat(a)
    return _sum_of_floats(numbers) / len(numbers)


@stands_for(np.average)
def _average(a: Item, axis: int | None = None, weights: Item = None) -> Item:
    if weights is None:
        return _mean(a, axis)
    require(len(weights) == len(a), "np.average has {} weights, and not one per item", len(weights))
    total = _sum_of_floats(vector(weights))
    require(total != 0, DIVIDES_BY_ZERO)
    if _is_of_rows(a, axis):
        return _sum_of_rows(list(map(np.multiply, a, weights))) / total
    return _sum_of_floats(np.multiply(vector(a), weights)) / total


@stands_for(np.var)
def _var(a: Item, *, ddof: int = 0) -> float:
    numbers: Item = flat(a)
    return _sum_of_floats((numbers - _mean(numbers)) ** 2) / max(0, len(numbers) - ddof)


@stands_for(np.std)
def _std(a: Item, *, ddof: int = 0) -> float:
    return np.sqrt(_var(a, ddof=ddof))


def _folded(function: Callable[[Item, Item], Item], a: Item) -> Item:
    numbers = flat(a)
    require(len(numbers) > 0, "it takes the min or max of nothing. Test for that")
    result = at(numbers, 0)
    for number in numbers:
        result = as_numpy(function(result, number))
    return result


def _place_of_best(a: Item, largest: bool) -> int:
    numbers = flat(a)
    require(len(numbers) > 0, "it takes the argmin or argmax of nothing. Test for that")
    found, best = 0, at(numbers, 0)
    for place, number in enumerate(numbers):
        if number != number:  # NaN beats every number.
            return as_numpy(place)
        if number > best if largest else number < best:
            found, best = place, number
    return as_numpy(found)


@stands_for(np.dot, np.inner, np.vdot, np.matmul)
def _dot(a: Item, b: Item) -> Item:
    if kind_of(a) is not None or kind_of(b) is not None:
        return np.multiply(a, b)
    if class_of(a) is np.ndarray and a.ndim == 2:
        return array_of([_dot(row, vector(b)) for row in a])
    if class_of(b) is np.ndarray and b.ndim == 2:
        return _dot(b.T, vector(a))
    require(len(a) == len(b), "a vector of {} items is multiplied by one of another length", len(a))
    left, right = vector(a), vector(b)
    if kind_of_items(left) == kind_of_items(right) == "bool":
        refuse("the product of two masks is a truth in NumPy. Write (a & b).sum()")
    total = 0.0 if "float" in (kind_of_items(left), kind_of_items(right)) else 0
    for one, other in zip(left, right):  # noqa: B905
        total += one * other
    return as_numpy(total)


@stands_for(np.linalg.norm)
def _norm(x: Item, ord: float | None = None) -> float:
    numbers = flat(x) if ord is None else vector(x)
    if ord is None or ord == 2:
        return np.sqrt(sum((float(number) * float(number) for number in numbers), 0.0))
    sizes = np.fabs(numbers)
    if ord == 1:
        return _sum_of_floats(sizes)
    if abs(ord) == math.inf:
        return np.max(sizes) if ord > 0 else np.min(sizes)
    if ord == 0:
        return np.float64(np.count_nonzero(sizes))
    return _sum_of_floats(sizes**ord) ** (1 / ord)


@stands_for(np.median)
def _median(a: Item) -> float:
    numbers = flat(a)
    is_nan = len(numbers) == 0 or np.isnan(numbers).any()
    return np.float64(math.nan if is_nan else statistics.median(numbers))


@stands_for(np.quantile)
def _quantile(a: Item, q: Item) -> Item:
    if kind_of(q) is None:
        return array_of([_quantile(a, one) for one in vector(q)])
    ordered = np.sort(flat(a))
    require(len(ordered) > 0, "it takes a quantile of nothing. Test for that")
    require(0 <= float(q) <= 1, "it takes the quantile {}, which is not from 0 to 1", q)
    place, along = divmod(float(q) * (len(ordered) - 1), 1)
    low, high = float(ordered[int(place)]), float(ordered[min(int(place) + 1, len(ordered) - 1)])
    return np.float64(math.nan if np.isnan(ordered[-1]) else low + (high - low) * along)


def _without_nan(a: Item) -> Item:
    return flat(a)[~np.isnan(flat(a))]


def _softmax(x: Item) -> Item:
    weights = evaluated(np.exp(vector(x) - np.max(x)))
    return weights / np.sum(weights)


def _logsumexp(a: Item) -> float:
    largest = np.max(a) if len(a) else 0.0
    shift = float(largest) if math.isfinite(largest) else 0.0
    return np.log(np.sum(np.exp(np.subtract(flat(a), shift)))) + shift


@stands_for(np.array_equal)
def _array_equal(a1: Item, a2: Item) -> bool:
    return len(a1) == len(a2) and all(vector(a1) == vector(a2))  # type: ignore[arg-type]


@stands_for(np.allclose)
def _allclose(a: Item, b: Item, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    return all(flat(np.isclose(a, b, rtol, atol)))


FUNCTIONS.update(
    {
        **dict.fromkeys((np.max, np.amax), lambda a: _folded(maximum, a)),
        **dict.fromkeys((np.min, np.amin), lambda a: _folded(minimum, a)),
        np.all: lambda a: as_numpy(all(flat(a))),
        np.any: lambda a: as_numpy(any(flat(a))),
        np.argmax: lambda a: _place_of_best(a, True),
        np.argmin: lambda a: _place_of_best(a, False),
        np.count_nonzero: lambda a: as_numpy(sum(bool(item) for item in flat(a))),
        np.nanmean: lambda a: _mean(_without_nan(a)),
        np.nansum: lambda a: _sum(_without_nan(a)),
        np.percentile: lambda a, q: _quantile(a, np.divide(q, 100)),
        np.prod: lambda a: as_numpy(math.prod(flat(a))),
        np.ptp: lambda a: np.max(a) - np.min(a),
    }
)
FUNCTIONS_BY_NAME.update(
    {("scipy.special", "logsumexp"): _logsumexp, ("scipy.special", "softmax"): _softmax}
)
