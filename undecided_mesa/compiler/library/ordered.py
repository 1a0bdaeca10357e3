"""The modules `bisect` and `heapq`."""

import bisect
import heapq
from collections.abc import Iterable

from undecided_mesa.compiler.library.builtin import Key
from undecided_mesa.compiler.registry import Item, stands_for
from undecided_mesa.runtime.failures import require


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


@stands_for(bisect.insort)
def _insort(a: list[Item], x: Item, *, key: Key = None) -> None:
    a.insert(_bisect_right(a, x if key is None else key(x), key=key), x)


@stands_for(heapq.nsmallest)
def _nsmallest(n: int, iterable: Iterable[Item], key: Key = None) -> list[Item]:
    return sorted(iterable, key=key)[:n] if n > 0 else []


@stands_for(heapq.nlargest)
def _nlargest(n: int, iterable: Iterable[Item], key: Key = None) -> list[Item]:
    return sorted(iterable, key=key, reverse=True)[:n] if n > 0 else []


def _rise(heap: list[Item], item: Item, place: int, top: int) -> None:
    while place > top and item < heap[(place - 1) // 2]:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = item


def _sink(heap: list[Item], item: Item, top: int) -> None:
    """Go all the way down and then back up, which leaves equal items where Python leaves them."""
    place = top
    while (child := 2 * place + 1) < len(heap):
        if child + 1 < len(heap) and not heap[child] < heap[child + 1]:
            child += 1
        heap[place], place = heap[child], child
    _rise(heap, item, place, top)


@stands_for(heapq.heapify)
def _heapify(heap: list[Item]) -> None:
    for place in range(len(heap) // 2 - 1, -1, -1):
        _sink(heap, heap[place], place)


@stands_for(heapq.heappush)
def _heappush(heap: list[Item], item: Item) -> None:
    heap.append(item)
    _rise(heap, item, len(heap) - 1, 0)


@stands_for(heapq.heappop)
def _heappop(heap: list[Item]) -> Item:
    smallest, last = heap[0], heap.pop()
    if heap:
        _sink(heap, last, 0)
    return smallest
