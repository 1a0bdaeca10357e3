"""Searching what is sorted, and taking the first few of what is not."""

import bisect
import heapq
from collections.abc import Iterable

from undecided_mesa.compiler.emitter import require
from undecided_mesa.compiler.library.builtin import Key
from undecided_mesa.compiler.registry import Item, stands_for


def count_while(a: Item, test: Item, lo: int = 0, hi: int | None = None, key: Key = None) -> int:
    """Find the first item that fails a test, where all the later ones fail it too."""
    require(lo >= 0, "it bisects from the place {}, which is negative", lo)
    stop = len(a) if hi is None else hi
    while lo < stop:
        middle = (lo + stop) >> 1
        is_before = test(a[middle] if key is None else key(a[middle]))
        lo, stop = (middle + 1, stop) if is_before else (lo, middle)
    return lo


@stands_for(bisect.bisect_left)
def _bisect_left(a: Item, x: Item, lo: int = 0, hi: int | None = None, *, key: Key = None) -> int:
    return count_while(a, lambda there: there < x, lo, hi, key)


@stands_for(bisect.bisect_right)
def _bisect_right(a: Item, x: Item, lo: int = 0, hi: int | None = None, *, key: Key = None) -> int:
    return count_while(a, lambda there: not x < there, lo, hi, key)


@stands_for(heapq.nsmallest)
def _nsmallest(n: int, iterable: Iterable[Item], key: Key = None) -> list[Item]:
    return sorted(iterable, key=key)[:n] if n > 0 else []


@stands_for(heapq.nlargest)
def _nlargest(n: int, iterable: Iterable[Item], key: Key = None) -> list[Item]:
    return sorted(iterable, key=key, reverse=True)[:n] if n > 0 else []
