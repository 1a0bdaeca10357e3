"""`me.random` in plain Python, which gives the very draws that compiled code would."""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from undecided_mesa.core import streams
from undecided_mesa.runtime.draws import TURN_STRIDE, Draws

_TURNS_AT_ONCE = 1024
_FEW_SHORTAGES = 8  # among those, beyond which each turn gets more words ahead
_MOST_AHEAD, _MOST_AT_ONCE = 64, 4096  # words of a turn


def stream_of(seed: int, purpose: int, step: int) -> int:
    with np.errstate(over="ignore"):
        return int(streams.stream_of(np.uint64(seed), purpose, step))


def _words_of(stream: int, places: range, positions: range) -> list[int]:
    """Give some words for each of some turns, turn by turn, and within a turn the last first.

    They are in one list, since a thousand short ones would keep the garbage collector busy.
    """
    numbers = np.arange(places.start, places.stop, dtype=np.uint64)
    starts = np.uint64(stream) + numbers * np.uint64(TURN_STRIDE)
    words: Any = streams.word(starts[:, None], np.array(positions[::-1], np.uint64))  # type: ignore[arg-type]
    return words.ravel().tolist()


class TurnRandom(Draws, random.Random):  # type: ignore[misc]
    """NumPy works out the first words of many turns at once, since Python is slow at each."""

    __slots__ = ("_place", "_taken", "_words")  # which each turn reads, and a slot is quicker

    def __init__(self) -> None:
        super().__init__(0)
        self._words: list[int] = []
        self._stream = self._place = self._taken = 0
        self._ahead = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return TurnRandom, ()

    def begin(self, stream: int, place: int = 0) -> None:
        """Draw from the start of a hook's stream, or of one turn's."""
        self._stream, self._place, self._words, self._taken = stream, place, [], 0

    def turns(self, stream: int, count: int) -> Iterator[int]:
        """Yield each place of a step, with its words ready."""
        self._stream, first = stream, 0
        while first < count:
            places, ahead = range(first, min(count, first + _TURNS_AT_ONCE)), self._ahead
            words, start = _words_of(stream, places, range(ahead)), 0
            self._taken, needs = ahead, []
            for self._place in places:
                self._words = words[start : start + ahead]
                start += ahead
                yield self._place
                if self._taken > ahead:  # The turn has run short.
                    needs.append(self._taken - len(self._words))
                    self._taken = ahead
                    if len(needs) > _FEW_SHORTAGES and ahead < _MOST_AHEAD:
                        self._ahead = min(max(needs), _MOST_AHEAD)
                        break
            first = self._place + 1

    def _next_after_more(self) -> int:
        count = min(max(16, self._taken), _MOST_AT_ONCE)
        places = range(self._place, self._place + 1)
        self._words = _words_of(self._stream, places, range(self._taken, self._taken + count))
        self._taken += count
        return self._words.pop()

    def random(self) -> float:
        return ((self._words.pop() if self._words else self._next_after_more()) >> 11) * 2.0**-53

    def _below(self, count: int) -> int:
        return (self._words.pop() if self._words else self._next_after_more()) * count >> 64

    def getrandbits(self, k: int, /) -> int:
        bits = 0
        for _ in range(0, k, 64):
            bits = bits << 64 | self._below(1 << 64)
        return bits >> -k % 64

    def seed(self, a: Any = None, version: int = 2) -> None:
        if hasattr(self, "_words"):
            raise TypeError("me.random cannot be seeded. The run's own seed fixes it")
