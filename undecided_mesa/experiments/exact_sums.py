"""Sums of floats with no rounding, so that no order of adding can change them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.jit import compiled, shared
from undecided_mesa.core.population import Floats, Integers

LARGEST = 1e150  # whose square is still a float
_BITS = 32  # a digit's, which leaves room in 64 for more runs than a cell may have
_DIGIT = 2**_BITS - 1
_LOWEST = -35  # Bits of a square below this digit are far too small for a float to show.
_TOTAL, _SQUARES, _MISSING = range(3)

Where = NDArray[np.intp] | slice  # some cells


@dataclass
class ExactSums:
    """For each of many sums: that of the values, that of their squares, and how many were NaN.

    Each is a row of digits, of which the ith is worth 2 ** (32 * (lowest + i)).
    """

    digits: Integers  # [cell, ..., measure, 3, digit]
    lowest: int

    @classmethod
    def empty(cls, *shape: int) -> "ExactSums":
        return cls(np.zeros((*shape, 3, 1), np.int64), 0)

    @classmethod
    def of(cls, values: Floats) -> "ExactSums":
        """Add up values by [run, cell, measure]."""
        n_runs, n_cells, n_measures = values.shape
        sums = cls.empty(n_cells, n_measures)
        if values.size:
            sums.add_values(np.tile(np.arange(n_cells), n_runs), values.reshape(-1, n_measures))
        return sums

    @classmethod
    def restored(cls, digits: np.ndarray, lowest: int, shape: tuple[int, ...]) -> "ExactSums":
        if not -40 <= lowest <= 0:  # beyond any float
            raise ValueError("digits out of range")
        return cls(digits.reshape(*shape, 3, digits.shape[-1]).astype(np.int64, "C"), lowest)

    @property
    def end(self) -> int:
        return self.lowest + self.digits.shape[-1]

    def widened(self, lowest: int, end: int) -> "ExactSums":
        """Give the same sums with room for the digits from `lowest` to `end - 1`."""
        below, above = max(0, self.lowest - lowest), max(0, end - self.end)
        if not below + above:
            return self
        digits = np.zeros(
            (*self.digits.shape[:-1], below + self.end - self.lowest + above), np.int64
        )
        digits[..., below : digits.shape[-1] - above] = self.digits
        return ExactSums(digits, self.lowest - below)

    def add_values(self, places: Integers, values: Floats) -> None:
        """Add values by [row, measure].

        A row's place counts through the axes before `measure`, and is negative to leave it out.
        """
        if not values.size:
            return
        values = np.ascontiguousarray(values)
        smallest, largest = _range_of_sizes(values.reshape(-1))
        if largest:
            low, high = np.maximum(np.frexp([smallest, largest])[1] - 53, -1074).tolist()
            lowest = max(min(low, 2 * low) // _BITS, _LOWEST)
            wider = self.widened(lowest, max(high // _BITS + 3, 2 * high // _BITS + 5))
            self.digits, self.lowest = wider.digits, wider.lowest
        digits, width = self.digits.reshape(-1), self.digits.shape[-1]
        _add_floats(digits, width, self.lowest, places, values, values.view(np.int64))

    def add(self, piece: "ExactSums", where: Where | tuple[slice, ...]) -> None:
        """Add other sums, for whose digits there is room, to some of these."""
        self.digits[..., piece.lowest - self.lowest : piece.end - self.lowest][where] += (
            piece.digits
        )

    def mean_and_sd(self, runs: Integers) -> tuple[Floats, Floats]:
        """Give both by [cell, ..., measure]. A sum with a missing value has neither."""
        # The lower half of the digits is there for the squares, and shorter numbers are quicker.
        unused = -self.lowest // 2
        if self.digits[..., _TOTAL, :unused].any():
            unused = 0
        total = _as_integers(self.digits[..., _TOTAL, unused:])
        squares = _as_integers(self.digits[..., _SQUARES, :])
        runs = runs.reshape(-1, *[1] * (total.ndim - 1))
        shift, count = -_BITS * (self.lowest + unused), np.maximum(runs, 1).astype(object)
        mean = (total / (count << shift)).astype(float)
        spread = (count << 2 * shift + _BITS * self.lowest) * squares - total * total
        variance = (spread / (count * np.maximum(count - 1, 1) << 2 * shift)).astype(float)
        is_known = (runs > 0) & ~self.digits[..., _MISSING, :].any(axis=-1)
        sd = np.where(is_known & (runs > 1), np.sqrt(variance.clip(0)), np.nan)
        return np.where(is_known, mean, np.nan), sd


def _as_integers(digits: Integers) -> NDArray[np.object_]:
    """Give each row of digits as one of Python's whole numbers, which have no limit."""
    *shape, width = digits.shape
    words, carry = np.empty((*shape, width + 1), ">u4"), np.zeros(shape, np.int64)
    for place in range(width):
        carry += digits[..., place]
        words[..., width - place] = carry  # which keeps the low 32 bits
        carry >>= _BITS
    words[..., 0] = carry
    rows = words.view(f"V{4 * (width + 1)}").ravel().tolist()
    numbers = np.fromiter(map(int.from_bytes, rows), object, len(rows)).reshape(shape)
    numbers[carry < 0] -= 1 << _BITS * (width + 1)  # Reading them as signed takes twice as long.
    return numbers


@compiled
def _range_of_sizes(values: Floats) -> tuple[float, float]:
    """Give the least and the greatest absolute value, of those that need digits."""
    smallest, largest = LARGEST, 0.0
    for place in range(len(values)):
        size = abs(values[place])
        if 0 < size < LARGEST:
            smallest, largest = min(smallest, size), max(largest, size)
    return smallest, largest


@compiled
def _add_floats(
    digits: Integers, width: int, lowest: int, places: Integers, values: Floats, bits: Integers
) -> None:
    """A float is a whole number times a power of two, and so is its square.

    `digits` is flat, with `width` of them to a sum, since views of its rows would cost more.
    """
    origin, n_measures = _BITS * lowest, values.shape[1]
    for row in range(len(places)):
        if places[row] < 0:
            continue
        for measure in range(n_measures):
            value, first = values[row, measure], (places[row] * n_measures + measure) * 3 * width
            if not abs(value) < LARGEST:
                digits[first + _MISSING * width - lowest] += 1
            elif value != 0:
                whole, power = bits[row, measure] & (2**52 - 1), bits[row, measure] >> 52 & 2047
                if power:  # It is no subnormal number, so it has a leading 1 that is not stored.
                    whole += 2**52
                power = max(power, 1) - 1075
                total, squares = first + _TOTAL * width, first + _SQUARES * width
                halves, sign = (whole & _DIGIT, whole >> _BITS), 1 if value > 0 else -1
                _add_shifted(digits, total, halves, power - origin, sign)
                _add_shifted(digits, squares, _squared(*halves), 2 * power - origin, 1)


@shared
def _squared(low: int, high: int) -> tuple[int, int, int, int]:
    """Multiply a number of two digits by itself, the long way."""
    bottom = np.uint64(low) * np.uint64(low)
    carry, last = np.int64(bottom >> np.uint64(_BITS)), np.int64(bottom & np.uint64(_DIGIT))
    middle = 2 * high * low + int(carry)
    top = high * high + (middle >> _BITS)
    return int(last), middle & _DIGIT, top & _DIGIT, top >> _BITS


@shared
def _add_shifted(
    digits: Integers, first: int, number: tuple[int, ...], shift: int, sign: int
) -> None:
    """Add the digits of `number` times 2 ** `shift`, but for those that fall below `first`."""
    place, carry = shift // _BITS, 0
    for digit in (*number, 0):
        carry += digit << shift % _BITS
        if place >= 0:
            digits[np.uint64(first + place)] += sign * (carry & _DIGIT)
        place, carry = place + 1, carry >> _BITS
