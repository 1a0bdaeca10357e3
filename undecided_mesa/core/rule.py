"""What one encounter does. Mesa agents run this as Python; the fast path compiles the same text."""

from math import copysign

from undecided_mesa.core.jit import shared


@shared
def opinion_of(conviction: float, threshold: float) -> int:
    """+1 above the threshold, -1 below its negative, and 0 (undecided) between, ends included."""
    return (1 if conviction > threshold else 0) - (1 if conviction < -threshold else 0)


@shared
def clipped(conviction: float, bound: float) -> float:
    conviction = bound if conviction > bound else conviction
    return -bound if conviction < -bound else conviction


@shared
def encounter(
    mine: float,
    theirs: float,
    coin: float,
    p_repel: float,
    delta: float,
    asymmetry: float,
    max_conviction: float,
    my_threshold: float,
    their_threshold: float,
    my_sensitivity: float,
    their_sensitivity: float,
) -> tuple[float, float]:
    """Return both convictions after a meeting. `coin` is a uniform draw from [0, 1)."""
    i_am_decided = abs(mine) > my_threshold
    they_are_decided = abs(theirs) > their_threshold
    toward_my_side = theirs if mine > 0 else -theirs
    opponents = i_am_decided & (toward_my_side < -their_threshold)
    gap = theirs - mine
    full_step = copysign(delta, gap)

    # Two agents attract by Δ, or meet halfway if they are closer than that...
    step = gap / 2 if abs(gap) < delta else full_step
    # ...unless they are opponents who repel.
    if opponents & (coin < p_repel):
        step = 0.0 - full_step

    # The undecided move k times as far toward somebody who is decided.
    my_step = asymmetry * step if they_are_decided > i_am_decided else step
    their_step = asymmetry * step if i_am_decided > they_are_decided else step

    return (
        clipped(mine + my_sensitivity * my_step, max_conviction),
        clipped(theirs - their_sensitivity * their_step, max_conviction),
    )
