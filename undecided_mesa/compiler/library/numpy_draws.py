"""The draws of `np.random` and of `me.rng`. They have NumPy's distributions, on our own streams."""

import math
from collections.abc import Callable

import numpy as np

from undecided_mesa.compiler.library.array_functions import length_from
from undecided_mesa.compiler.library.arrays import Array, array_of, elementwise, evaluated, vector
from undecided_mesa.compiler.library.draws import RunDraws
from undecided_mesa.compiler.registry import Item, StandIn
from undecided_mesa.compiler.scalars import kind_of
from undecided_mesa.compiler.sequences import at, is_sequence
from undecided_mesa.runtime.draws import NOBODY
from undecided_mesa.runtime.failures import require

_DRAWS = RunDraws()
_TOLERANCE = 2.0**-26  # by which NumPy lets chances miss a sum of 1


def _drawn(draw: Callable[..., Item], size: Item, *parameters: Item) -> Item:
    """Draw once, or for each of `size` places, or for each item of the parameters."""
    if size is None:
        result = elementwise(draw, *parameters)
        return evaluated(result) if is_sequence(result) else result
    results = elementwise(lambda _, *given: draw(*given), range(length_from(size)), *parameters)
    require(len(results) == length_from(size), "a draw has more parameters than its size")
    return evaluated(results)


def _scale(scale: float) -> float:
    require(scale >= 0, "a draw has the scale {}, which is negative", scale)
    return float(scale)


def _normal(loc: float, scale: float) -> float:
    return _DRAWS.gauss(float(loc), _scale(scale))


def _gamma(shape: float, scale: float) -> float:
    return _scale(scale) * _DRAWS.gammavariate(shape, 1.0) if shape != 0 else 0.0


def _exponential(scale: float) -> float:
    return _scale(scale) * _DRAWS.expovariate()


def _laplace(loc: float, scale: float) -> float:
    return float(loc) + _exponential(scale) * _DRAWS.choice((-1, 1))


def _poisson(lam: float) -> int:
    """Count the events of a process of rate 1 up to the time `lam`, skipping many at once."""
    require(0 <= lam < 1e15, "a Poisson draw has the mean {}", lam)
    time, count = float(lam), 0
    while time > 32:
        events = int(0.875 * time)
        wait = _DRAWS.gammavariate(events, 1.0)
        if wait >= time:
            return count + _DRAWS.binomialvariate(events - 1, time / wait)
        time, count = time - wait, count + events
    limit, product = math.exp(-time), _DRAWS.random()
    while product > limit:
        product, count = product * _DRAWS.random(), count + 1
    return count


def _geometric(p: float) -> int:
    require(0 < p <= 1, "a geometric draw has the chance {}", p)
    return 1 if p == 1 else 1 + int(_DRAWS.expovariate() / -math.log1p(-p))


def _integer(low: int, high: int, endpoint: bool) -> int:
    return _DRAWS.randint(int(low), int(high) - (not endpoint))


def _population(a: Item) -> Array:
    return vector(a if kind_of(a) is None else range(a))


def _weighted_without_replacement(count: int, weights: Item) -> list[int]:
    """Each item waits for a random time, at the rate of its weight. The earliest are drawn."""
    waits = [_DRAWS.expovariate() / weight if weight > 0 else math.inf for weight in weights]
    reason = "it draws {} without replacement, from fewer that have a chance"
    require(count <= sum(wait < math.inf for wait in waits), reason, count)
    return sorted(range(len(waits)), key=lambda place: at(waits, place))[:count]


class _NumpyDraws(StandIn):
    noun = "NumPy's random numbers"

    def beta(self, a: Item, b: Item, size: Item = None) -> Item:
        return _drawn(_DRAWS.betavariate, size, a, b)

    def binomial(self, n: Item, p: Item, size: Item = None) -> Item:
        return _drawn(lambda n, p: _DRAWS.binomialvariate(int(n), p), size, n, p)

    def choice(self, a: Item, size: Item = None, replace: bool = True, p: Item = None) -> Item:
        items = _population(a)
        count = 1 if size is None else length_from(size)
        require(len(items) > 0 or count == 0, NOBODY)
        if p is not None:
            require(len(p) == len(items), "a draw has {} chances, and not one per item", len(p))
            require(all(chance >= 0 for chance in p), "a draw has a negative chance, or NaN")
            require(abs(sum(p) - 1) <= _TOLERANCE, "the chances of a draw add up to {}", sum(p))
        if size is None:
            return _DRAWS.choice(items) if p is None else _DRAWS.choices(items, p)[0]
        if replace:
            return array_of(_DRAWS.choices(items, p, k=count))
        if p is None:
            return array_of(_DRAWS.sample(items, count))
        return array_of([at(items, place) for place in _weighted_without_replacement(count, p)])

    def dirichlet(self, alpha: Item) -> Array:
        logs: Item = array_of([_DRAWS._log_of_gamma_variate(float(shape)) for shape in alpha])
        sizes = evaluated(np.exp(logs - logs.max()))
        return sizes / sizes.sum()  # type: ignore[misc, operator]

    def exponential(self, scale: Item = 1.0, size: Item = None) -> Item:
        return _drawn(_exponential, size, scale)

    def gamma(self, shape: Item, scale: Item = 1.0, size: Item = None) -> Item:
        return _drawn(_gamma, size, shape, scale)

    def geometric(self, p: Item, size: Item = None) -> Item:
        return _drawn(_geometric, size, p)

    def laplace(self, loc: Item = 0.0, scale: Item = 1.0, size: Item = None) -> Item:
        return _drawn(_laplace, size, loc, scale)

    def lognormal(self, mean: Item = 0.0, sigma: Item = 1.0, size: Item = None) -> Item:
        return _drawn(lambda mean, sigma: math.exp(_normal(mean, sigma)), size, mean, sigma)

    def normal(self, loc: Item = 0.0, scale: Item = 1.0, size: Item = None) -> Item:
        return _drawn(_normal, size, loc, scale)

    def permutation(self, x: Item) -> Array:
        items = list(_population(x))
        _DRAWS.shuffle(items)
        return array_of(items)

    def poisson(self, lam: Item = 1.0, size: Item = None) -> Item:
        return _drawn(_poisson, size, lam)

    def random(self, size: Item = None) -> Item:
        return _drawn(_DRAWS.random, size)

    def shuffle(self, x: Item) -> None:
        _DRAWS.shuffle(x)

    def standard_normal(self, size: Item = None) -> Item:
        return _drawn(_normal, size, 0.0, 1.0)

    def uniform(self, low: Item = 0.0, high: Item = 1.0, size: Item = None) -> Item:
        return _drawn(lambda a, b: _DRAWS.uniform(float(a), float(b)), size, low, high)


class GeneratorDraws(_NumpyDraws):
    """`me.rng`, or any other `np.random.Generator`."""

    def integers(
        self, low: Item, high: Item = None, size: Item = None, *, endpoint: bool = False
    ) -> Item:
        first, last = (0, low) if high is None else (low, high)
        return _drawn(lambda *given: np.int64(_integer(*given)), size, first, last, endpoint)


class LegacyDraws(_NumpyDraws):
    """The functions of the module `np.random`."""

    def rand(self, *shape: int) -> Item:
        return self.random(shape or None)

    def randint(self, low: Item, high: Item = None, size: Item = None) -> Item:
        first, last = (0, low) if high is None else (low, high)
        return _drawn(_integer, size, first, last, False)

    def randn(self, *shape: int) -> Item:
        return self.standard_normal(shape or None)

    random_sample = _NumpyDraws.random
