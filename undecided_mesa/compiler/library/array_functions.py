"""NumPy's functions that make an array, or rearrange one."""

import itertools
import math
from operator import index as to_count

import numpy as np

from undecided_mesa.compiler.emitter import Emitter, Lenient, refuse
from undecided_mesa.compiler.library.arrays import (
    Array,
    array_of,
    cast,
    elementwise,
    evaluated,
    flat,
    formula,
    vector,
)
from undecided_mesa.compiler.library.builtin import each
from undecided_mesa.compiler.library.ordered import count_while
from undecided_mesa.compiler.library.ufuncs import promoted
from undecided_mesa.compiler.lists import is_temporary
from undecided_mesa.compiler.registry import FUNCTIONS, Item, stands_for
from undecided_mesa.compiler.scalars import as_numpy, int_if, is_int, is_whole, kind_of
from undecided_mesa.compiler.sequences import (
    at,
    class_of,
    has_fixed_length,
    is_sequence,
    kind_of_items,
)
from undecided_mesa.compiler.values import NONE, Value
from undecided_mesa.runtime.failures import require


def _as_dtype(value: Item, dtype: Item) -> Item:
    if dtype is None:
        return value
    if dtype in (float, np.float64, "float", "float64"):
        return cast(value, "float")
    if dtype in (int, np.int64, "int", "int64"):
        return cast(value, "int")
    if dtype not in (bool, np.bool_, "bool"):
        refuse("only arrays of float, int and bool compile. Give one of those as the dtype")
    return cast(value, "bool")


def _array(object: Item, dtype: Item = None) -> Array:
    return elementwise(_as_dtype, vector(object), dtype)


@stands_for(np.array, np.copy)
@Lenient
def _array_or_the_list_itself(code: Emitter, object: Value, dtype: Value = NONE) -> Value:
    if dtype.type == NONE.type and is_temporary(code, object):
        return code.call(array_of, object)
    return code.call(_array, object, dtype)


@stands_for(np.asarray)
def _asarray(a: Item, dtype: Item = None) -> Array:
    if class_of(a) is not np.ndarray:
        return _array(a, dtype)
    if dtype is None or kind_of_items(flat(a)) == kind_of(_as_dtype(0, dtype)):
        return a
    return _array(a, dtype)


@stands_for(np.fromiter)
def _fromiter(iter: Item, dtype: Item) -> Array:
    return array_of([_as_dtype(item, dtype) for item in iter])


def length_from(shape: Item) -> int:
    if is_sequence(shape) and len(shape) != 1:
        refuse("it makes a matrix. Keep a list of vectors, and loop over that")
    length = to_count(shape[0] if is_sequence(shape) else shape)
    require(length >= 0, "it makes an array of {} items", length)
    return length


@stands_for(np.full)
def _full(shape: Item, fill_value: Item, dtype: Item = None) -> Array:
    return formula(length_from(shape), lambda value, _: value, _as_dtype(fill_value, dtype))


@stands_for(np.full_like)
def _full_like(a: Item, fill_value: Item, dtype: Item = None) -> Array:
    kind = kind_of_items(vector(a))
    if dtype is None and kind == "real":
        refuse("it copies the type of an array that may hold whole numbers. Give dtype=float")
    return _full(len(a), cast(fill_value, kind) if dtype is None else fill_value, dtype)


@stands_for(np.arange)
def _arange(start: Item, stop: Item = None, step: Item = 1, dtype: Item = None) -> Array:
    first, last = (0, start) if stop is None else (start, stop)
    if is_whole(first, last, step):
        return _array(range(first, last, step), dtype)
    first = int_if(float(first), is_int(first, last, step))
    length = max(0, math.ceil((last - first) / step))
    return _array(first + array_of(range(length)) * ((first + step) - first), dtype)


def _spaced(start: float, step: float, last_place: int, stop: float, place: int) -> float:
    return stop if place == last_place > 0 else place * step + start


@stands_for(np.linspace)
def _linspace(start: float, stop: float, num: int = 50, endpoint: bool = True) -> Array:
    gaps = num - 1 if endpoint else num
    step = (float(stop) - float(start)) / max(1, gaps)
    return formula(length_from(num), _spaced, float(start), step, gaps, float(stop))


@stands_for(np.append)
def _append(arr: Item, values: Item) -> Array:
    return _concatenate((flat(arr), flat(values)))


@stands_for(np.concatenate, np.hstack)
def _concatenate(arrays: Item) -> Array:
    """The result is of floats if one of the parts is."""
    is_float = has_fixed_length(arrays) and "float" in each(kind_of_items, tuple(arrays))
    return array_of([float(item) if is_float else item for item in itertools.chain(*arrays)])


@stands_for(np.cumsum)
def _cumsum(a: Item) -> Array:
    return array_of(list(itertools.accumulate(promoted(item, 0) for item in flat(a))))


@stands_for(np.delete)
def _delete(arr: Item, obj: Item) -> Array:
    dropped = set(vector(range(len(arr)))[flat(obj)])
    return array_of([item for place, item in enumerate(vector(arr)) if place not in dropped])


@stands_for(np.roll)
def _roll(a: Item, shift: int) -> Array:
    return formula(len(a), lambda a, by, place: at(a, (place - by) % len(a)), vector(a), shift)


def _sort_key(number: Item) -> Item:
    """NumPy puts NaN last."""
    if kind_of(number) != "float":
        return number
    return number != number, number if number == number else 0.0


@stands_for(np.sort)
def _sort(a: Item) -> Array:
    return array_of(sorted(vector(a), key=_sort_key))


@stands_for(np.argsort)
def _argsort(a: Item, kind: str | None = None) -> Array:
    """Ties keep their order, which NumPy promises only for kind="stable"."""
    keys = [_sort_key(number) for number in vector(a)]
    return array_of(sorted(range(len(keys)), key=lambda place: at(keys, place)))


@stands_for(np.unique)
def _unique(ar: Item, *, return_counts: bool = False) -> Item:
    values: list[Item] = []
    counts: list[int] = []
    for item in _sort(flat(ar)):
        if not values or not (item == values[-1] or values[-1] != values[-1]):
            values.append(item)
            counts.append(0)
        counts[-1] += 1
    return (array_of(values), array_of(counts)) if return_counts else array_of(values)


@stands_for(np.bincount)
def _bincount(x: Item, weights: Item = None, minlength: int = 0) -> Array:
    numbers = vector(x)
    require(weights is None or len(weights) == len(numbers), "bincount needs a weight per item")
    totals = [0 if weights is None else 0.0] * minlength
    for place, number in enumerate(numbers):
        require(number >= 0, "bincount gets {}, which is negative", number)
        while len(totals) <= number:
            totals.append(0 if weights is None else 0.0)
        totals[number] += 1 if weights is None else float(at(weights, place))
    return array_of(totals)


@stands_for(np.flatnonzero)
def _flatnonzero(a: Item) -> Array:
    return array_of([place for place, item in enumerate(flat(a)) if item])


@stands_for(np.searchsorted)
def _searchsorted(a: Item, v: Item, side: str = "left") -> Item:
    if is_sequence(v):
        return array_of([_searchsorted(a, one, side) for one in vector(v)])
    if v != v:  # NumPy puts NaN last.
        return as_numpy(len(a) if side == "right" else sum(bool(one == one) for one in a))
    return as_numpy(count_while(vector(a), lambda one: one <= v if side == "right" else one < v))


@stands_for(np.digitize)
def _digitize(x: Item, bins: Item, right: bool = False) -> Item:
    edges: Item = vector(bins)
    sign = -1 if len(edges) > 1 and edges[0] > edges[-1] else 1
    side = "left" if right == (sign > 0) else "right"
    return _searchsorted(edges * sign, np.multiply(x, sign), side)


@stands_for(np.histogram)
def _histogram(a: Item, bins: Item = 10, range: Item = None) -> tuple[Array, Array]:
    numbers = flat(a)
    edges: Item = evaluated(vector(bins) if is_sequence(bins) else _edges(numbers, bins, range))
    require(len(edges) > 1 and all(np.diff(edges) >= 0), "a histogram needs rising edges")
    counts = [0] * (len(edges) - 1)
    for number in numbers:
        if edges[0] <= number <= edges[-1]:  # The last bin holds both its edges.
            counts[min(_searchsorted(edges, number, "right"), len(counts)) - 1] += 1
    return array_of(counts), edges


def _edges(numbers: Array, bins: int, ends: Item) -> Array:
    if ends is None:
        low, high = (np.min(numbers), np.max(numbers)) if len(numbers) else (0, 1)
    else:
        low, high = ends
    margin = 0.5 if low == high else 0.0
    return _linspace(low - margin, high + margin, bins + 1)


@stands_for(np.array_split)
def _array_split(ary: Item, indices_or_sections: int) -> list[Array]:
    if is_sequence(indices_or_sections):
        refuse("np.array_split compiles only with a number of parts. Take slices")
    parts = to_count(indices_or_sections)
    whole: Item = ary if class_of(ary) is np.ndarray else evaluated(vector(ary))
    require(parts > 0, "it splits an array into {} parts", parts)
    size, longer = divmod(len(whole), parts)
    starts = [part * size + min(part, longer) for part in range(parts + 1)]
    return [whole[first:stop] for first, stop in itertools.pairwise(starts)]


@stands_for(np.interp)
def _interp(x: Item, xp: Item, fp: Item) -> Item:
    if is_sequence(x):
        return array_of([_interp(one, xp, fp) for one in vector(x)])
    require(len(xp) == len(fp) > 0, "interp needs as many values as points, and some")
    place = _searchsorted(xp, x, "right")
    if x != x or place == 0 or place == len(xp):
        return np.float64(x if x != x else fp[0] if place == 0 else fp[-1])
    slope = np.divide(fp[place] - fp[place - 1], xp[place] - xp[place - 1])
    return np.float64(slope * (x - xp[place - 1]) + fp[place - 1])


@stands_for(np.isin)
def _isin(element: Item, test_elements: Item) -> Item:
    wanted = set(flat(test_elements))
    if is_sequence(element):
        return array_of([item in wanted for item in vector(element)])
    return as_numpy(element in wanted)


@stands_for(np.intersect1d)
def _intersect1d(ar1: Item, ar2: Item) -> Array:
    both = np.union1d(ar1, ar2)  # which is of floats if either is
    return both[_isin(both, ar1) & _isin(both, ar2)]


@stands_for(np.setdiff1d)
def _setdiff1d(ar1: Item, ar2: Item) -> Array:
    members = _unique(ar1)
    return members[~_isin(members, ar2)]


@stands_for(np.flip)
def _flip(m: Item) -> Array:
    return m[::-1] if class_of(m) is np.ndarray and m.ndim == 1 else _array(vector(m)[::-1])


FUNCTIONS[np.diff] = lambda a: vector(a)[1:] - vector(a)[:-1]
FUNCTIONS[np.union1d] = lambda a, b: _unique(_append(a, b))
FUNCTIONS[np.nonzero] = lambda a: (_flatnonzero(vector(a)),)
FUNCTIONS[np.ones] = lambda shape, dtype=float: _full(shape, 1, dtype)
FUNCTIONS[np.ones_like] = lambda a, dtype=None: _full_like(a, 1, dtype)
FUNCTIONS[np.zeros] = FUNCTIONS[np.empty] = lambda shape, dtype=float: _full(shape, 0, dtype)
FUNCTIONS[np.zeros_like] = lambda a, dtype=None: _full_like(a, 0, dtype)
