"""The module `statistics`."""

import collections
import math
import statistics
import sys
from collections.abc import Iterable

from undecided_mesa.compiler.library.elementary import fma, rint
from undecided_mesa.compiler.library.maths import sum_in_two_parts
from undecided_mesa.compiler.registry import FUNCTIONS, Item, stands_for
from undecided_mesa.compiler.scalars import int_if, is_int
from undecided_mesa.runtime.failures import require

_TAKES_ZEROS = sys.version_info >= (3, 13)  # in a geometric mean


@stands_for(statistics.fmean)
def _fmean(data: Iterable[float]) -> float:
    total, lost, count = sum_in_two_parts(data)
    require(count > 0, "it takes the mean of nothing. Test for that")
    return (total + lost) / count


@stands_for(statistics.mean)
def _mean(data: Iterable[float]) -> float:
    numbers = list(data)
    total, lost, count = sum_in_two_parts(numbers)
    require(count > 0, "it takes the mean of nothing. Test for that")
    mean = total / count
    if math.isfinite(mean):
        mean += (fma(-mean, count, total) + lost) / count
    return int_if(mean, mean == rint(mean) and all(is_int(number) for number in numbers))


@stands_for(statistics.geometric_mean)
def _geometric_mean(data: Iterable[float]) -> float:
    numbers = list(data)
    if _TAKES_ZEROS and 0 in numbers and min(numbers) == 0:
        return 0.0
    return math.exp(_fmean(math.log(number) for number in numbers))


@stands_for(statistics.harmonic_mean)
def _harmonic_mean(data: Iterable[float]) -> float:
    numbers = list(data)
    require(all(number >= 0 for number in numbers), "it takes a harmonic mean of negative numbers")
    return 0.0 if 0 in numbers else 1 / _fmean(1 / number for number in numbers)


def _middle(data: Iterable[float]) -> tuple[float, float, int]:
    """Give the lower and the upper median, and how many numbers there are."""
    ordered = sorted(data)
    require(len(ordered) > 0, "it takes the median of nothing. Test for that")
    return ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2], len(ordered)


@stands_for(statistics.median)
def _median(data: Iterable[float]) -> float:
    low, high, count = _middle(data)
    return high if count % 2 else (low + high) / 2


@stands_for(statistics.mode)
def _mode(data: Iterable[Item]) -> Item:
    counts = collections.Counter(data)
    require(len(counts) > 0, "it takes the mode of nothing. Test for that")
    return counts.most_common(1)[0][0]


@stands_for(statistics.multimode)
def _multimode(data: Iterable[Item]) -> list[Item]:
    counts = collections.Counter(data)
    most = max(counts.values(), default=0)
    return [item for item, count in counts.items() if count == most]


def _variance(data: Iterable[float], lost_degrees: int) -> float:
    numbers = list(data)
    require(len(numbers) > lost_degrees, "it takes the variance of only {} numbers", len(numbers))
    mean = float(_mean(numbers))  # which is exact if all are equal
    return math.fsum((number - mean) ** 2 for number in numbers) / (len(numbers) - lost_degrees)


FUNCTIONS.update(
    {
        statistics.median_high: lambda data: _middle(data)[1],
        statistics.median_low: lambda data: _middle(data)[0],
        statistics.pstdev: lambda data: math.sqrt(_variance(data, 0)),
        statistics.pvariance: lambda data: _variance(data, 0),
        statistics.stdev: lambda data: math.sqrt(_variance(data, 1)),
        statistics.variance: lambda data: _variance(data, 1),
    }
)
