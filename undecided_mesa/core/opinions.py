"""From a conviction to an opinion, and the bounds that every rule is held to."""

import math

from undecided_mesa.core.jit import shared
from undecided_mesa.core.scales import ASSUMED, CLIPPED, SPINS, SURE_SPINS, UNBOUNDED

LARGEST = 1e50  # on a scale without ends. Its fourth power, which measures take, is still finite.
_ROUNDING = 1e-12  # A mean of convictions at an end may pass it by this much.


@shared
def opinion_of(conviction: float, threshold: float) -> int:
    """+1 above the threshold, -1 below its negative, and 0 (undecided) between, ends included.

    The conviction is measured from the middle of the scale.
    """
    return int(conviction > threshold) - int(conviction < -threshold)


@shared
def clipped(conviction: float, bound: float) -> float:
    conviction = bound if conviction > bound else conviction
    return -bound if conviction < -bound else conviction


@shared
def lower_end(middle: float, low: float, high: float) -> float:
    """Take a `Shape`'s middle and low. A scale around 0 follows its upper end, which may vary."""
    return low if middle else -high


@shared
def scaled(before: float, after: float, sensitivity: float, scales: bool) -> float:
    """Give how far an agent gets, whom a rule would move from `before` to `after`."""
    if scales and sensitivity != 1:  # at 1, this would round
        after = before + sensitivity * (after - before)
    return before if sensitivity == 0 else after


@shared
def moved(
    before: float,
    wanted: float,
    sensitivity: float,
    scales: bool,
    chance: float,
    kind: int,
    low: float,
    high: float,
) -> float:
    """Give the conviction that a write leaves, or NaN if the kind of scale does not allow it.

    `scales` is false if the rule applies the sensitivity itself. `chance` is a uniform draw, which
    matters only to a spin whose sensitivity is between 0 and 1.
    """
    if (kind == SPINS) | (kind == SURE_SPINS):
        is_made = (sensitivity == 1) | (chance < sensitivity) if scales else sensitivity != 0
        # One test of the distance to the nearest spin is quicker than a test for each.
        is_a_spin = (kind == SURE_SPINS) | (min(abs(wanted), abs(abs(wanted) - high)) <= 0)
        return (wanted if is_made else before) if is_a_spin else math.nan
    after = scaled(before, wanted, sensitivity, scales)
    if kind == UNBOUNDED:
        return after if abs(after) <= LARGEST else math.nan
    if kind != CLIPPED:
        is_cut_off = abs(after) > high * (1 + _ROUNDING)
        lands_on_the_threshold = (kind == ASSUMED) & (abs(wanted) == 1) & (wanted != before)
        after = math.nan if is_cut_off | lands_on_the_threshold else after
    after = high if after > high else after
    return low if after < low else after


def taken_as_written(kind: int, low: float, high: float) -> tuple[float, float, tuple[float, ...]]:
    """Give two ends and some single values. At a sensitivity of 1, `moved` changes none of these.

    Plain Python tests for them first, since the test costs much less than the calls.
    """
    if kind == SPINS:
        return math.inf, -math.inf, (low, 0.0, high)
    if kind == UNBOUNDED:
        return -LARGEST, LARGEST, ()
    return (math.nextafter(-1, 0), math.nextafter(1, 0), ()) if kind == ASSUMED else (low, high, ())
