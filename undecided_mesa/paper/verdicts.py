"""A claim, the checks that test it, and the verdict that follows from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from undecided_mesa.paper.estimates import Estimate

HOLDS, IN_PART, FAILS, TOO_FEW = "holds", "holds in part", "does not hold", "too few runs to tell"

Range = tuple[float, float]

# What the paper's words are taken to mean. Its shares are round to 0.05, hence the ± 0.025.
ROUNDING = 0.025
MOST: Range = (0.5, math.inf)
NOT_MOST: Range = (-math.inf, 0.5)
ALMOST_ALL: Range = (0.9, math.inf)
ALL: Range = (1 - ROUNDING, math.inf)
NONE: Range = (-math.inf, ROUNDING)
A_RISE: Range = (0, math.inf)
EVEN_ODDS: Range = (0.4, 0.6)


def about(value: float, tolerance: float = ROUNDING) -> Range:
    return value - tolerance, value + tolerance


@dataclass(frozen=True)
class Check:
    what: str
    measured: Estimate
    needed: Range

    @property
    def verdict(self) -> str:
        """It holds if the whole 95% interval is as needed, and fails if none of it is."""
        (_, low, high), (least, most), slack = self.measured, self.needed, 1e-12
        if least - slack <= low and high <= most + slack:
            return HOLDS
        return FAILS if high < least or low > most else TOO_FEW


class Claim:
    def __init__(self, text: str, *checks: Check) -> None:
        self.text, self.checks = text, checks

    @property
    def verdict(self) -> str:
        found = {check.verdict for check in self.checks}
        if {HOLDS, FAILS} <= found:
            return IN_PART
        return TOO_FEW if TOO_FEW in found else found.pop()


COLUMNS = ["figure", "claim", "verdict", "check", "value", "low", "high", "needed", "result"]


def claims_table(figure: str, claims: Iterable[Claim]) -> pd.DataFrame:
    """Give a row for each check."""
    rows = [
        (figure, claim.text, claim.verdict, it.what, *it.measured, _words(it.needed), it.verdict)
        for claim in claims
        for it in claim.checks
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _words(needed: Range) -> str:
    least, most = needed
    if math.isinf(least) or math.isinf(most):
        return f"at least {least:g}" if math.isinf(most) else f"at most {most:g}"
    return f"{least:g} to {most:g}"
