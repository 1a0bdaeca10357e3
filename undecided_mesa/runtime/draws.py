"""The methods of `random.Random`, on our own streams. Compiled and plain rules both draw by these.

No compiled method calls the C library, so a seed gives the same draws on every machine.
"""

import math
from bisect import bisect_right
from operator import getitem as at
from operator import index as to_count
from typing import Any

from undecided_mesa.core import streams
from undecided_mesa.runtime import memory
from undecided_mesa.runtime.failures import require
from undecided_mesa.runtime.memory import LARGEST_FLOAT

ON_MACHINE_WORDS = True

PURPOSES = {  # of each task's random stream
    memory.SETUP: streams.SETUP,
    memory.BEFORE_STEP: streams.BEFORE_STEP,
    memory.TURNS: streams.TURNS,
    memory.EACH_STEP: streams.EACH_STEP,
}
# Each turn starts at its own place in the stream. Cells then share their random numbers turn by
# turn, however many the earlier turns drew.
TURN_STRIDE = 0xD1342543DE82EF95
NOBODY = "it draws from nothing, as when an agent has no neighbours. Test `if me.neighbours` first"


class Draws:
    """A subclass gives `random` and `_below`, each of which takes one word of its stream."""

    def random(self) -> float:
        raise NotImplementedError

    def _below(self, count: int) -> int:
        raise NotImplementedError

    def uniform(self, a: float, b: float) -> float:
        return a + (b - a) * self.random()

    def randrange(self, start: int, stop: int | None = None, step: int = 1) -> int:
        if stop is None:
            require(step == 1, "randrange has a step but no stop")
            require(start > 0, "it draws from randrange({}), which is empty", start)
            return self._below(to_count(start))
        numbers = range(start, stop, step)
        require(len(numbers) > 0, "it draws from an empty range, which starts at {}", start)
        return at(numbers, self._below(len(numbers)))

    def randint(self, a: int, b: int) -> int:
        require(a <= b, "it draws from an empty range, which starts at {}", a)
        return to_count(a) + self._below(to_count(b) - to_count(a) + 1)

    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        """Marsaglia's polar method."""
        while True:
            x, y = 2 * self.random() - 1, 2 * self.random() - 1
            square = x * x + y * y
            if 0 < square < 1:
                return mu + sigma * x * math.sqrt(-2 * math.log(square) / square)

    normalvariate = gauss

    def lognormvariate(self, mu: float, sigma: float) -> float:
        return math.exp(self.gauss(mu, sigma))

    def expovariate(self, lambd: float = 1.0) -> float:
        require(lambd != 0, "expovariate has a rate of 0")
        return -math.log(1 - self.random()) / lambd

    def paretovariate(self, alpha: float) -> float:
        return math.exp(self.expovariate(alpha))

    def triangular(self, low: float = 0.0, high: float = 1.0, mode: float | None = None) -> float:
        share = self.random()
        peak = 0.5 if mode is None or low == high else (mode - low) / (high - low)
        if share <= peak:
            return low + (high - low) * math.sqrt(share * peak)
        return high - (high - low) * math.sqrt((1 - share) * (1 - peak))

    def _log_of_gamma_variate(self, shape: float) -> float:
        """Marsaglia and Tsang's method. As a logarithm, the draw of a tiny shape is not lost."""
        require(
            0 < shape < math.inf, "a beta or gamma draw needs shapes above 0, and got {}", shape
        )
        boost = math.log(1 - self.random()) / shape if shape < 1 else 0.0
        scale = (shape + 1 if shape < 1 else shape) - 1 / 3
        while True:
            normal = self.gauss()
            root = 1 + normal / math.sqrt(9 * scale)
            if root > 0:
                cube = root * root * root
                log_of_cube = math.log(cube)
                limit = normal * normal / 2 + scale * (1 - cube + log_of_cube)
                if math.log(1 - self.random()) < limit:
                    return math.log(scale) + log_of_cube + boost

    def gammavariate(self, alpha: float, beta: float) -> float:
        require(beta > 0, "gammavariate has a scale of {}", beta)
        return beta * math.exp(self._log_of_gamma_variate(float(alpha)))

    def betavariate(self, alpha: float, beta: float) -> float:
        ratio = 0.0
        for shape in (float(alpha), float(beta)):
            ratio = self._log_of_gamma_variate(shape) - ratio
        return 1 / (1 + math.exp(min(ratio, 700.0)))

    def binomialvariate(self, n: int = 1, p: float = 0.5) -> int:
        """Many trials are halved at their median draw, which has a beta distribution."""
        require(n >= 0, "a binomial draw has {} trials", n)
        require(0 <= p <= 1, "a binomial draw has the chance {}", p)
        trials, chance, successes = to_count(n), float(p), 0
        while trials > 32:
            rank = (trials + 1) >> 1
            median = self.betavariate(rank, trials + 1 - rank)
            if median < chance:
                successes, trials = successes + rank, trials - rank
                chance = (chance - median) / (1 - median)
            else:
                trials, chance = rank - 1, chance / median
        for _ in range(trials):
            successes += self.random() < chance
        return successes

    def choice(self, seq: Any) -> Any:
        if not (count := len(seq)):
            require(False, NOBODY)
        return at(seq, self._below(count))

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> Any:
        count = len(population)
        if not count and (k > 0 or weights is not None or cum_weights is not None):
            require(False, NOBODY)
        if weights is None and cum_weights is None:
            return [at(population, self._below(count)) for _ in range(k)]
        if weights is not None and cum_weights is not None:
            require(False, "choices has both weights and cum_weights")
        total, sums = 0.0, []
        for given in cum_weights if weights is None else weights:
            number = float(given)
            if number < (total if weights is None else 0.0):
                weight = number - total if weights is None else number
                require(False, "a draw has a weight of {}, which is negative", weight)
            total = number if weights is None else total + number
            sums.append(total)
        if len(sums) != count:
            require(False, "a draw has {} weights, and not one per item", len(sums))
        if not 0 < total <= LARGEST_FLOAT:
            require(False, "the weights of a draw add up to {}", total)
        return [at(population, first_above(sums, self.random() * total)) for _ in range(k)]

    def shuffle(self, x: Any) -> None:
        for place in range(1, len(x)):
            other = self._below(place + 1)
            x[place], x[other] = at(x, other), at(x, place)

    def sample(self, population: Any, k: int, *, counts: Any = None) -> list[Any]:
        if counts is not None:
            repeated = [one for one, n in zip(population, counts, strict=True) for _ in range(n)]
            return self.sample(repeated, k)
        count, k = len(population), to_count(k)
        require(0 <= k <= count, "it draws a sample of {} from fewer. Test the length first", k)
        if 2 * k <= count and k * k <= 8 * count:  # Repeats are rare, and quick to find.
            places: list[int] = []
            while len(places) < k:
                if (place := self._below(count)) not in places:
                    places.append(place)
        else:
            places = list(range(count))
            for place in range(k):
                other = place + self._below(count - place)
                places[place], places[other] = at(places, other), at(places, place)
        return [at(population, at(places, place)) for place in range(k)]


def first_above(sums: list[float], target: float) -> int:
    return bisect_right(sums, target, 0, len(sums) - 1)
