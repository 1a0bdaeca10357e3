"""Each function and class of the library gives what the real one gives."""

import bisect
import collections
import dataclasses
import functools
import heapq
import itertools
import math
import operator
import statistics

import numpy as np
import pytest
from compiled_rules import by_hand, compiled
from scipy import special

Point = collections.namedtuple("Point", "x y")


@dataclasses.dataclass
class Settings:
    rate: float
    mode: str = "up"


def checksum(numbers):
    return sum(math.sqrt(2 + place) * float(number) for place, number in enumerate(numbers))


GLOBALS = {
    **vars(collections),
    **vars(itertools),
    **{one.__name__.replace("numpy", "np"): one for one in (math, np, operator, statistics)},
    "bisect": bisect,
    "heapq": heapq,
    "reduce": functools.reduce,
    "special": special,
    "checksum": checksum,
    "Point": Point,
    "ROWS": np.array([[0.1, 0.2, 0.4], [-0.3, 0.4, 2.0]]),
    "CUBE": np.arange(24).reshape(2, 3, 4),
    "RAGGED": [[1, 2.5], [], [3.0, 4, 5]],
    "PLACES": [Point(place, place / 7) for place in range(40)],
    "NESTED": [[(row, column) for column in range(row)] for row in range(20)],
    "OF_ARRAYS": [np.arange(float(length)) for length in range(1, 20)],
    "SETTINGS": {"rate": 0.5, "mode": "mean", "sizes": [1, 2, 3], "inner": {"a": 2}},
    "BY_PAIR": {(a, b): a * b / 3 for a in range(9) for b in range(9)},
    "BY_NAME": {f"n{number}": number for number in range(30)},
    "WORDS": {0: {1, -1}, 1: {1}, 2: set(), 3: {*range(0, 60, 3)}, 4: {2}},
    "LINKS": [{other: other / 8 for other in range(row * 7)} for row in range(5)],
    "TOPICS": [frozenset({"tax"}), frozenset({"tax", "war"})],
    "KERNELS": {"flat": lambda v, by=1: by, "bell": lambda v, by=1: math.exp(-v * v / by)},
    "KINDS": [Settings(0.5), Settings(2, "down"), Settings(-1.0)],
    "FOURTEEN": set(range(5, 19)),
    "EVEN": set(range(0, 60, 2)),
    "__name__": "typed",
}
START = "a, w, k = np.array([x, y, 0.25, -1.5]), [0.5, 1.0, x * x, 2.0], np.array([n, 0, 2, 2])"
CALLS = [(0.35, -0.5, 1), (-0.6, 0.25, 2), (1.7, 1.7, 3), (0.0, 2.0, 0)]
# Each ends in an expression that gives some numbers.
CASES = {
    "arithmetic": "*(a * 2 - w), *(-a / (1 + abs(a))), *(k // 2), *(k % 2), *(a**2), *(2.0**k)",
    "broadcast": "*(a + a[:1]), *(w + a), *(k * True), a @ w, *(ROWS @ a[:3]), *(a[:2] @ ROWS)",
    "masks": "*a[a > 0], *a[~(a > 0) & (k < 2)], *a[k], *a[[0, -1]], ((a > 0) + (k > 0)).sum()",
    "slices share": "b = a[1:]; b[0] = 7; a[::2] += 1; a[:2] = a[1:3]; c = a.copy(); c[0] = 9; *a,"
    " *b",
    "in place": "b = a; b *= 2; b += a[::-1]; a[a < 0] = 0; k[0] = 2.7; k[[1, 2]] += 1; *a, *k",
    "a formula is not read late": "b = a + 1; w2 = np.array(w); a[0] = 5; w[0] = 5; *b, *w2",
    "a choice of formulas": "b = a * 2 if n else a + 1; *b, *(-a if x > 0 else np.abs(a))",
    "making": "*np.zeros(n), *np.ones(2, dtype=int), *np.full(2, x), *np.arange(n),"
    " *np.arange(0.5, 2), *np.linspace(x, 1, 3), *np.zeros_like(k), *np.ones_like(a),"
    " *np.full_like(k, 2.5), len(np.empty(n))",
    "converting": "*a.astype(int), *(a > 0).astype(float), *k.tolist(), *np.asarray(w),"
    " a[:1].item(), *np.fromiter((v for v in w), float), np.float64(n), np.int64(x), a.size,"
    " a.ndim, a.shape[0]",
    "reducing": "a.sum(), np.mean(w), a.std(), np.var(a, ddof=1), a.min(), np.max(k), a.argmax(),"
    " np.argmin(w), a.prod(), np.ptp(a), np.median(a), (a > 1).any(), np.all(k),"
    " np.count_nonzero(k)",
    "products": "np.dot(a, w), k.dot(k), np.linalg.norm(a), np.linalg.norm(a, 1),"
    " np.linalg.norm(a, np.inf), np.linalg.norm(a, 3), np.average(a, weights=w),"
    " np.quantile(a, 0.3), np.percentile(a, 90)",
    "rows": "*np.mean([a, a * k], axis=0), *np.sum([w, w], axis=0),"
    " *np.average([a, -a], 0, [1, 3])",
    "NaN": "b = np.sqrt(a); np.argmax(b), np.isnan(b.max()), np.isnan(np.mean(a[:0])),"
    " np.argsort(b)[-1] > 0, *np.isnan(np.clip(b, 0, 1)), np.isinf(a / 0).sum(),"
    " np.isnan(np.median(b)), *np.isnan(np.sign(b))",
    "each item": "*np.sign(a), *np.exp(a), *np.tanh(a), *np.maximum(a, 0), *np.minimum(k, 1),"
    " *a.clip(0, 1), *np.where(a > 0, a, k), *np.round(a, 1), *np.floor(a), *special.expit(a),"
    " *np.isclose(a, 0.25)",
    "rearranging": "*np.sort(a), *np.argsort(k, kind='stable'), *np.cumsum(k), *np.diff(a),"
    " *np.roll(a, n), *np.append(k, x), *np.concatenate([a, a]), *np.hstack((k, w)),"
    " *np.delete(a, a > 0), *np.delete(a, n), *np.flip(a), *np.where(k)[0]",
    "counting": "v, c = np.unique(k, return_counts=True); *v, *c, *np.bincount(k, minlength=5),"
    " *np.bincount(k, w), *np.isin(k, [1, 2]), np.array_equal(k, k), np.allclose(a, w),"
    " *np.flatnonzero(a > 0)",
    "searching": "np.searchsorted([0, 1, 2], x), *np.digitize(a, [0, 0.25, 1]),"
    " *np.digitize(a, [1, 0.25, 0]), *np.interp(a, [0, 1], [2, 5]),"
    " *np.searchsorted([0.25, 1], a, side='right'), *np.digitize(np.sqrt(a), [0, 1]),"
    " np.searchsorted(np.sort(np.sqrt(a)), np.nan)",
    "global arrays": "ROWS[n % 2, -1], *ROWS[:, n % 3], *ROWS.T[1], ROWS.max(), CUBE.sum(),"
    " CUBE[1, n % 3][n], *CUBE[0, ::2, n], *ROWS.shape, np.argmax(ROWS),"
    " *[row.mean() for row in ROWS]",
    "ragged tables": "*RAGGED[n % 3], PLACES[n * 7].y, *PLACES[-n], len(NESTED[n]),"
    " *NESTED[n + 5][n], (OF_ARRAYS[n] * 2).sum(), (n, n - 1) in NESTED[n], *RAGGED[2][n:]",
    "global dictionaries": "SETTINGS['rate'], SETTINGS['mode'] == 'mean',"
    " SETTINGS['sizes'][n % 3], SETTINGS['inner']['a'], BY_PAIR[n, 7], BY_PAIR.get((n, 9), -1),"
    " BY_NAME['n7' if n else 'n12'], n in EVEN",
    "text": "m = 'up' if x > 0 else 'down'; m == 'up', m in ('down', 'left'),"
    " {'up': 1, 'down': -1}[m], m != 2, bool(m), ['up', 'down'].index(m)",
    "sets": "s = {n, 1, 2.0}; t = set(k); s.add(7); s.discard(1); *sorted(s | t), *sorted(s & t),"
    " *sorted(s - t), *sorted(s ^ t), s <= t, s > {7}, s == s.copy(), s.isdisjoint(w),"
    " len({(v, 1) for v in k}), {3}.pop()",
    "large sets": "s = {v * v % 97 for v in range(90)}; s -= set(range(0, 97, n + 2)); s |= {500};"
    " s &= set(range(600)); s ^= {4, 1000}; s.remove(500); *sorted(s),"
    " *[v in s for v in range(97)]",
    "a set that shrinks and grows": "s = set(range(15))\n    for v in range(4 + n): s.remove(v)"
    "\n    for v in range(20, 26): s.add(v)\n    *[v in s for v in range(30)],"
    " *[v in FOURTEEN for v in range(30)]",
    "dictionaries": "d = {1: 0, n: y}; d[1] += x; d.setdefault(5, 2); d.update({6: 1}); del d[5];"
    " *d, *d.values(), d.get(9, 0), d.get(9) is None, max(d, key=d.get), d.pop(6), 1 in d.keys(),"
    " *dict(zip(k, w)).values()",
    "large dictionaries": "d = {v % 41: v for v in range(0, 300, 7)}; d.pop(n);"
    " e = dict.fromkeys(k, 1); *d, *[d.get(v, -1) for v in range(45)],"
    " *[v * c for v, c in e.items()]",
    "a missing key": "{1: x}[n],",
    "a dictionary that grows in its loop": "d = {1: x, 2: y}\n    for v in d: d[n] = v\n    *d,",
    "Counter": "c = Counter(k); c[5] += 2; c.update([0]); c.subtract([5]); c[9], c.total(),"
    " *c.most_common(1)[0], *[v for v, _ in c.most_common()], *c.elements(), len(c.most_common(n))",
    "a Counter of many keys": "c = Counter(v * (n + 1) % 23 - 3 for v in range(60));"
    " d = Counter(v % 4 + 12 for v in range(9)); *c, *c.values(), *d, *d.values()",
    "sums of Counters": "c = d = Counter(k); c[7] -= n; c += Counter([n, 5]); e = c + c; *d,"
    " *d.values(), *e.values(), *sum((Counter([v]) for v in k), Counter()).values()",
    "defaultdict": "d, e = defaultdict(list), defaultdict(float)\n    for v,"
    " one in zip(k, w): d[v].append(one); e[v] += one\n    *map(sum, d.values()), e[7], len(e)",
    "deque": "q = deque(w, maxlen=5); q.append(1); q.append(2); q.appendleft(x); q.rotate(n);"
    " q[1] = 3; q.popleft(), q.pop(), q[-1], *q, len(q), q.count(3), sum(deque(range(n)))",
    "itertools": "*[u * v for u, v in combinations(w, 2)], *map(sum, combinations(k, n)),"
    " *chain(w, k), *[u - v for u, v in product(k, repeat=2)],"
    " *[u - v for u, v in permutations(k, 2)], *accumulate(w), *[u - v for u, v in pairwise(w)],"
    " reduce(operator.mul, w), reduce(max, k, 1)",
    "within zip": ""
    "*[u * v + i * t for u, v, (i, t) in zip(w, reversed(w), enumerate(map(abs, a)))],"
    " *[u - v for u, v in zip(filter(None, k), (t * t for t in w))], *map(max, w, a)",
    "stars": "first, *rest, last = w; u, v = zip(*[(t, -t) for t in w]); first, *rest, last, *u,"
    " *v, max(*w), math.hypot(*w), (lambda p, q, r, s: p - s)(*w),"
    " (lambda *v: len(v))(x, *(1, 2)), Point(*(1, 2)).y",
    "lists": "w[1:3] = [7]; del w[0]; w[:0] = k; *w, Point(y=n, x=1).y, sorted(w, key=abs)[0],"
    " max(enumerate(w), key=operator.itemgetter(1))[0]",
    "math": "math.gcd(n, 12), math.comb(5, n), math.factorial(n), math.gamma(n + 1.5),"
    " math.degrees(x), math.dist(w, a), math.cbrt(x), math.lgamma(n + 1), pow(2, n),"
    " round(a[0], 1), 0.5 / 2 ** (n + 70)",
    "statistics": "statistics.stdev(w), statistics.pvariance(w), statistics.mode([n, 2, 2]),"
    " *statistics.multimode([n, 1, 2]), statistics.fmean(w)",
    "other means": "statistics.harmonic_mean(w), statistics.geometric_mean([n + 1, 0.5, 3]),"
    " statistics.median_low(w), statistics.median_high(w), statistics.median(w[:n + 1])",
    "sums of vectors": "*sum([a, a * k]), *sum(a * v for v in range(n)) + a, *sum(ROWS),"
    " *sum((k > v for v in range(n)), np.ones(4)), *a[sum(k > v for v in range(2))], *a",
    "chosen functions": "f = np.mean if n > 2 else max if n else statistics.median; f(w),"
    " KERNELS['flat' if x > 1 else 'bell'](y, by=2), *[g(x) for g in KERNELS.values()],"
    " {0: min, 1: max}[n % 2](v * x for v in w), *[g(x) for g in [abs, math.tanh, np.sign]]",
    "chosen settings": "s = KINDS[n % 3]; s.rate, s.mode == 'up', (lambda t: t.rate)(KINDS[1]),"
    " *[t.rate for t in KINDS]",
    "several quantiles": "*np.percentile(a, [25, 75]), *np.quantile(a, (0, 0.4))",
    "bisect": "w.sort(); bisect.insort(w, y); *w, bisect.bisect(w, 1), bisect.bisect_left(w, 1),"
    " bisect.bisect_left(w, 1, 1, 2), bisect.bisect_right(w, 1, key=math.floor)",
    "heapq": "h = [(v * n % 5, v % 2) for v in range(12)]; heapq.heapify(h);"
    " heapq.heappush(h, (x, 0)); *heapq.heappop(h), *heapq.heappop(h), *chain.from_iterable(h),"
    " *heapq.nsmallest(n, a, key=abs), *heapq.nlargest(n - 1, w), heapq.heappop([y])",
    "parts": "del w[n:3]; v = list(range(9)); del v[::-n - 1]; *w, *v, *islice(a, n),"
    " *[part.sum() for part in np.array_split(a, n + 1)], operator.attrgetter('y')(PLACES[n])",
    "histograms": "*chain(*np.histogram(a, n + 1)), *np.histogram(a, [0, 0.25, 1.7])[0],"
    " *np.histogram(w, bins=4, range=(0, 2))[0], *np.histogram([x, x], 2)[1]",
    "tables of sets": "words, links = WORDS[n], LINKS[n]; len(words), sum(words), 1 in words,"
    " 57 in words, len(words & WORDS[0]), links.get(13, -1), sum(links.values()), len(links),"
    " 'war' in TOPICS[n % 2], next(iter(WORDS[1])), next(iter(links), -1)",
    "arrays as sets": "*np.setdiff1d(k, [n]), *np.setdiff1d(np.arange(4), n), *np.union1d(k, [n]),"
    " *np.intersect1d(k, [n, 1, 1]), *np.union1d(k, a)",
    "match": "match n, w:\n        case 0, [head, *_]: z = head\n        case 2 | 3, [_, _]: z = 7"
    "\n        case 1, (*_, last): z = last\n        case _: z = -1\n    z, n",
    "without NaN": "np.nanmean(np.sqrt(a)), np.nansum(np.sqrt(a)), *np.nan_to_num(k),"
    " *np.nan_to_num(a / k, nan=3, posinf=5, neginf=-7), np.nan_to_num(a[2] / 0) / 1e308",
    "softmax": "*special.softmax(a * 900), *special.softmax(w), *special.softmax(k),"
    " special.logsumexp(a * 900), special.logsumexp(w), special.logsumexp([-np.inf]) < 0",
}
QUICK = ("masks", "sets", "Counter", "match")


def rule_of(body):
    before, _, last = body.rpartition("\n    ") if "\n" in body else body.rpartition("; ")
    lines = "\n    ".join([START, before or "pass", f"numbers = [{last}]"])
    exec(
        f"def rule(x, y, n: int):\n    {lines}\n    return checksum(numbers), len(numbers)",
        names := dict(GLOBALS),
    )
    return names["rule"]


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in CASES],
)
def test_it_gives_what_python_gives(name):
    rule = rule_of(CASES[name])
    ours = compiled(rule)
    assert not math.isnan(by_hand(rule, *CALLS[0])[0])
    for arguments in CALLS:
        assert ours(*arguments) == pytest.approx(by_hand(rule, *arguments), rel=1e-13, nan_ok=True)


@pytest.mark.slow
def test_every_ufunc_gives_what_numpy_gives():
    from undecided_mesa.compiler.registry import FUNCTIONS

    ufuncs = [one for one in FUNCTIONS if isinstance(one, np.ufunc) and one is not np.matmul]
    assert len(ufuncs) > 50
    for ufunc in ufuncs:

        def rule(x, y, ufunc=ufunc, count=(0,) * ufunc.nin):
            return ufunc(*(x, y)[: len(count)]), 0

        ours = compiled(rule)
        for pair in [(0.35, 2.0), (-1.5, 0.5), (3.0, -2.0), (0.0, 1.0)]:
            assert ours(*pair) == pytest.approx(by_hand(rule, *pair), nan_ok=True), ufunc
