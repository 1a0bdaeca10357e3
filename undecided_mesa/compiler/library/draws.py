"""`me.random` in compiled code."""

from undecided_mesa.compiler.registry import StandIn, stands_for
from undecided_mesa.compiler.scalars import either, high_product
from undecided_mesa.compiler.sequences import at
from undecided_mesa.core.streams import next_word
from undecided_mesa.runtime.draws import Draws, first_above
from undecided_mesa.runtime.memory import run

ON_MACHINE_WORDS = True


@stands_for(first_above)
def _first_above_without_branches(sums: list[float], target: float) -> int:
    first, count = 0, len(sums)
    while count > 1:
        half = count >> 1
        first = either(at(sums, first + half - 1) <= target, first + half, first)
        count -= half
    return first


class RunDraws(Draws, StandIn):
    """It also stands in for the module `random`."""

    noun = "random"

    def _word(self) -> int:
        bits, run.stream = next_word(run.stream)  # type: ignore[arg-type, assignment]
        return int(bits)  # or every draw would count as NumPy's number

    def _below(self, count: int) -> int:
        return high_product(self._word(), count)

    def random(self) -> float:
        return (self._word() >> 11) * 2.0**-53
