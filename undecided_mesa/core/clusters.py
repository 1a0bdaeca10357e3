"""The groups into which convictions fall, for the measures `clusters` and `largest_cluster`.

A gap parts two groups. How wide it must be cannot be fixed beforehand: bounded confidence leaves
clusters as close together as its confidence, while a noisy group has wider gaps than that inside
it. So we try three widths, and take a narrower one only where it shows that the agents have
gathered at separate points.
"""

from typing import NamedTuple

import numpy as np

from undecided_mesa.core.jit import allocating, internal
from undecided_mesa.core.population import Floats, Integers

# The three widths of gap that we try. Each entry says how many such gaps fit in half the scale, and
# what share of the agents must have gathered at points before that width is used. With a narrower
# gap, agents gather at a point less often by chance.
_GAPS = ((20, 0.0), (200, 0.25), (2000, 0.1))
_SMALL = 10  # A group is left out if the largest is more than this many times its size.
_TIGHT = 10  # A group is a point if the gap is at least this many times its width.
_FEWEST_AT_A_POINT = 3  # Any two who have just met may agree exactly.


class _Groups(NamedTuple):
    """In rising order of conviction."""

    sizes: Integers
    lowest: Floats
    highest: Floats


@allocating
def count_clusters(convictions: Floats, bound: float) -> tuple[int, int]:
    """Give the number of clusters, and the size of the largest. `bound` is half the scale."""
    low, high = _extent(convictions)
    bound = max(bound, (high - low) / 2)
    bins = _occupied_bins(convictions, low, high, bound / _GAPS[-1][0])
    count, largest, most_at_points = 0, 0, -1
    for parts, needed in _GAPS:
        gap = bound / parts
        found, size, at_points, loose = _tally(_joined(bins, gap), gap / _TIGHT)
        # Points in the midst of a cloud, as when a few groups have met, show no convergence.
        has_gathered = not needed or at_points >= max(needed * len(convictions), loose)
        if at_points > most_at_points and has_gathered:
            count, largest, most_at_points = found, size, at_points
    return count, largest


@internal
def _extent(values: Floats) -> tuple[float, float]:
    """Go from both ends at once, so that fewer comparisons wait for each other."""
    low = high = low_too = high_too = values[0]
    for place in range((len(values) + 1) // 2):
        one, other = values[place], values[len(values) - 1 - place]
        low, low_too = min(low, one), min(low_too, other)
        high, high_too = max(high, one), max(high_too, other)
    return min(low, low_too), max(high, high_too)


@allocating
def _occupied_bins(convictions: Floats, low: float, high: float, width: float) -> _Groups:
    """No gap that matters fits inside a bin, so this serves in place of sorting, and is faster."""
    scale = 1 / width
    n_bins = 8 * (int((high - low) * scale) // 8 + 1)
    sizes, lowest, highest = np.empty(n_bins, np.int64), np.empty(n_bins), np.empty(n_bins)
    # Most bins stay empty, so only a byte for each is cleared, and eight are skipped at a time.
    eights = np.zeros(n_bins // 8, np.uint64)
    is_used = eights.view(np.uint8)
    for agent in range(len(convictions)):
        value = convictions[agent]
        place = np.uint32((value - low) * scale)
        # These branches are seldom taken, which is faster than a store for every agent.
        if not is_used[place]:
            is_used[place], sizes[place], lowest[place], highest[place] = 1, 0, value, value
        elif value < lowest[place]:
            lowest[place] = value
        elif value > highest[place]:
            highest[place] = value
        sizes[place] += 1
    kept = np.uint64(0)
    for eight in range(len(eights)):
        # An empty bin is copied too, and then overwritten, since a test would be mispredicted.
        for other in range(np.uint64(8 * eight), np.uint64(8 * eight + 8 if eights[eight] else 0)):
            sizes[kept], lowest[kept], highest[kept] = sizes[other], lowest[other], highest[other]
            kept += np.uint64(is_used[other])
    return _Groups(sizes[:kept], lowest[:kept], highest[:kept])


@allocating
def _joined(bins: _Groups, gap: float) -> _Groups:
    """Join the bins that are no further apart than `gap`."""
    n_bins, count, size, one = len(bins.sizes), np.uint64(0), 0, np.uint64(1)
    sizes, lowest, highest = np.empty(n_bins, np.int64), np.empty(n_bins), np.empty(n_bins)
    lowest[0] = bins.lowest[0]
    for place in range(n_bins - 1):
        # Each bin is noted as if it ended its group, since a test would be mispredicted.
        size, following = size + bins.sizes[place], bins.lowest[place + 1]
        sizes[count], highest[count], lowest[count + one] = size, bins.highest[place], following
        is_last = following - bins.highest[place] > gap
        count, size = count + np.uint64(is_last), size * (not is_last)
    sizes[count], highest[count] = size + bins.sizes[n_bins - 1], bins.highest[n_bins - 1]
    return _Groups(sizes[: count + one], lowest[: count + one], highest[: count + one])


@allocating
def _tally(groups: _Groups, widest_point: float) -> tuple[int, int, int, int]:
    """Count the groups that are not small, and agents: in the largest, at points, and in wider."""
    count = largest = at_points = loose = 0
    for group in range(len(groups.sizes)):
        largest = max(largest, groups.sizes[group])
    for group in range(len(groups.sizes)):
        size, width = groups.sizes[group], groups.highest[group] - groups.lowest[group]
        counts = size * _SMALL >= largest
        count += counts
        at_points += size * (counts & (size >= _FEWEST_AT_A_POINT) & (width <= widest_point))
        loose += size * (counts & (width > widest_point))
    return count, largest, at_points, loose
