"""A compiled turn gives what its Python gives on Mesa agents, or does not compile."""

import math

import numpy as np
import pytest
from compiled_turns import CONVICTIONS, compiled_and_plain, rule_of

from undecided_mesa import InputError, UndecidedModel

ORDINARY = {
    "arithmetic": "return n // -2, n % -4, x // 0.3, x % -0.3, -n, n**2, x**2, 2**n, n / 3, n << 2",
    "draws are Python's numbers": """
        r, g = me.random, me.rng
        return ((r.random() < 1) + (r.gauss(0, 1) < 99), (r.random() < 1) - (r.uniform(0, 1) < 0),
                (g.random() < 1) + (g.lognormal() > 0), (g.integers(2) < 2) + (g.integers(2) < 2))
    """,
    "stars before sets": """
        sets = [{o.index % 3, 5} for o in me.neighbours]
        (grown := {9}).update(*sets)
        return (len(set().union(*sets)), len(grown), len(grown.intersection(*sets)),
                len(grown.difference(*sets[1:])), math.gcd(*[4 * n, 12, 18]), len({1}.union()))
    """,
    "settings stay constants": """
        a = np.array(xs)
        if MODES["loud"]["verbose"]:
            print(x)
        return a[(a > 1) & MODES["loud"]["on"]].sum(), n in EMPTY[n], "a" in EMPTY[n]
    """,
    "no spread": """
        a = np.array(xs)
        share = np.count_nonzero(a > 9) / np.count_nonzero(a > 8)
        return statistics.stdev([0.1] * 3) == 0, np.isnan(share)
    """,
    "booleans beside numbers": """
        votes = [x > 0, 2, n > 3]
        return np.mean(votes), np.sum(np.array(votes) * 2.5), sum(votes), votes[0] + votes[2]
    """,
    "casts": "return int(x), round(x), round(x, 1), float(x > 0), bool(n), math.floor(x)",
    "whole numbers become floats": """
        new, total = [0, 0], 0
        new[0] = x
        for one in xs:
            total += one
        return new[0], new[1], total, max(0, x), [1, 2, 3][q - 1]
    """,
    "generators": """
        near = (o for o in me.neighbours if o.opinion != me.opinion)
        return (
            sum(1 for _ in near), any(v > 2 for v in xs), all(v < 2 for v in xs), min(xs),
            max(a * b for a in xs for b in xs if a != b), min((v for v in xs if v > 9), default=-1),
            sum(w * o.conviction for o, w in zip(me.neighbours, me.weights, strict=True)),
            next((k for k, v in enumerate(xs, 1) if v < 0), 0), sum(map(abs, filter(None, xs))),
        )
    """,
    "agents": """
        best = max(me.neighbours, key=lambda o: (o.opinion, -o.index))
        first = me.neighbours[0]
        return (best.index, best == first, best is me, me in best.neighbours, len(me.model.agents),
                me.neighbours.index(best), sum(len(o.neighbours) for o in me.neighbors[1:]),
                len(me.neighbours + [me]),
                ([o for o in me.neighbours if o.index > 5] or me.neighbours)[0].index)
    """,
    "none": """
        best = None
        for other in me.neighbours:
            if other.conviction > x and (best is None or other.conviction < best.conviction):
                best = other
        return [-1 if best is None else best.index, best == me, 1 if best else 0]
    """,
    "loops": """
        count = 0
        while True:
            count += 1
            if count < n:
                continue
            break
        for one in reversed(xs):
            if one > 2:
                break
        else:
            count = -count
        for first in xs:
            if first > 9:
                continue
            break
        return count, one, first, sum(range(10, n, -3)), len(range(n, 3))
    """,
    "lists": """
        ys = xs + [1] * 2
        alias = ys
        alias += [n]
        ys.insert(-1, x), ys.remove(1), ys.reverse()
        ys[:2] = ys[1::-1]
        return ys.pop(), ys.pop(0), len(alias), ys[-1], ys.count(1), xs[::-2][0], ys[:99] == ys
    """,
    "sorting": """
        order = sorted(me.neighbours, key=lambda o: o.opinion, reverse=True)
        xs.sort()
        return [o.index for o in order[:3]] + xs[:3] + [sorted(zip(LONG[::-1], LONG))[n][1]]
    """,
    "lists that outlive their loop": """
        rows, last = [], [0.0]
        for one in xs:
            rows.append([one, one + 1])
            last = [before + one for before in last + [1]]
        return rows[0][1], rows[-1][0], last[0], last[-1], len(last)
    """,
    "closures": """
        total, one = 0, 5
        def add(value, times=2):
            nonlocal total
            total += value * times + one
        def pairs(items):
            yield items[0], 0
            for item in items:
                yield item, 1
        [add(one) for one in xs]
        for value, times in pairs(xs):
            add(times=times, value=value)
        return total, one, [sum(a for a in xs if a < b) for b in xs][0]
    """,
    "vectors": """
        me.tags = me.tags[1:] + [n]
        old, me.tags = me.tags, [7, 8, 9]
        me.tags = old
        a, b, c = me.tags
        return a, b, c, me.tags == [3, 1, 2], tuple(me.tags) < (3, 1, 4), sum(me.tags)
    """,
    "a vector in place": """
        row = me.tags
        row[0] += 2
        me.neighbours[0].tags[1:] = [n, 4]
        return [*me.tags, *np.array(me.neighbours[0].tags) * x]
    """,
    "agents as keys": """
        far = {c for b in me.neighbours for c in b.neighbours} - set(me.neighbours) - {me}
        heard = {o: w for o, w in zip(me.neighbours, me.weights)}
        near = np.array(me.neighbours)[np.array(xs) > 0]
        return len(far), max(heard, key=heard.get).index, me in heard, sum(o.index for o in near)
    """,
    "draws": """
        r = me.random
        r.shuffle(xs)
        return [r.random(), r.choice(xs), r.randint(1, 9), *r.sample(xs, 2), r.randrange(3, 30, 4),
                *r.choices(me.model.agents, k=1)[0].tags[:1], r.choices(xs, range(len(xs)))[0],
                r.uniform(2, 3), sum(r.random() for _ in range(200 * n)), r.triangular()]
    """,
    "globals": """
        return (LEVELS[n % 3], (LEVELS + LEVELS)[4], TABLE[n % 2, -1], TABLE[1][n % 3], PAYOFF.lose,
                RAGGED[0][n % 2], Side.FOR * n, sum(WHOLES), n in {1, 2}, LONG[-n], math.pi)
    """,
    "numpy": """
        return (np.mean(xs), np.mean(LONG[n:]), np.mean(LONG[: 9 + n]), np.sum(xs), np.sign(x),
                np.std(xs), np.clip(x, 0, None), np.clip(x, a_min=-1, a_max=1), np.argmax(xs),
                np.heaviside(x, 0.5))
    """,
    "statistics": """
        return (statistics.mean(xs), statistics.mean([0.1] * 3), statistics.mean(LONG[n:]),
                statistics.median(xs), math.fsum(LONG), math.prod(xs), math.isclose(x, 0.35),
                math.sin(x))
    """,
    "pair rules": "return rules.deffuant(x, xs[0], confidence=2) + rules.undecided(x, xs[1])",
}
_QUICK = ("generators", "agents", "none", "whole numbers become floats", "closures")


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name in _QUICK else pytest.mark.slow) for name in ORDINARY],
)
def test_ordinary_python_compiles_and_means_the_same(name):
    compiled, plain = compiled_and_plain(ORDINARY[name])
    assert isinstance(plain, list)
    assert compiled == plain


@pytest.mark.slow
def test_our_own_functions_are_within_the_last_digits():
    body = """
        errors = [0.0] * 4
        for k in range(len(BASES)):
            ours = [BASES[k] ** POWERS[k], math.exp(POWERS[k] * 9), math.log(BASES[k])]
            ours.append(math.tanh(x * k / 9))
            for place, truth in enumerate(TRUTHS[n, k]):
                errors[place] = max(errors[place], abs(ours[place] - truth) / (abs(truth) or 1))
        return errors
    """
    rng = np.random.default_rng(1)
    bases = np.exp(rng.uniform(-9, 9, 3000))
    powers = np.where(bases > 1, rng.uniform(-70, 70, 3000), rng.integers(-34, 34, 3000) / 2)
    truths = [
        [
            (b**p, math.exp(p * 9), math.log(b), math.tanh(x * k / 9))
            for k, (b, p) in enumerate(zip(bases.tolist(), powers.tolist(), strict=True))
        ]
        for x in CONVICTIONS
    ]
    given = {"BASES": bases, "POWERS": powers, "TRUTHS": np.array(truths)}
    model = UndecidedModel(rule=rule_of(body, **given), convictions=CONVICTIONS, n_agents=7)
    model.step()
    assert 0 < max(max(agent.seen) for agent in model.agents) < 2e-15


NOT_THE_SAME = {
    "return [(n + 256) ** 8]": "grew too large",
    "return [max(-1, min(1, math.sqrt(-abs(x))))]": "outside the domain",
    "return [0.0 / (x - x) > 1]": "divides by zero",
    "return [1 / (x - x) > 1]": "divides by zero",
    "return [n % (n - n)]": "divides by zero",
    "return [(np.sign(x) > 0) - (np.sign(x) > 0)]": "NumPy's booleans",
    "mask = [0] * 3\nfor k in range(3):\n    mask[k] = xs[k] > 1\nreturn WHOLES[mask]": "booleans",
    "_, ups = zip(*[(k, v > 1) for k, v in enumerate(xs)])\nreturn ~np.array(ups)": "booleans",
    "flag = x > 0 if n else 1\nreturn WHOLES[(WHOLES > 1) & flag]": "booleans",
    "return WHOLES[MIXED[n % 2]]": "several lengths",
    "return (TABLE + TABLE)[0]": "whole matrix",
    "total = 0\nfor row in TABLE:\n    total += row\nreturn [np.sum(total)]": "np.zeros",
    "f = min if x > 0 else max\nreturn [f is min]": "chooses among functions",
    "f = None if n else min if x > 0 else max\nreturn [f(x, 1)]": "chooses among functions",
    "return [xs[x]]": "must be whole",
    "return [xs == tuple(xs)]": "not both lists",
    "return [round(np.mean(xs) if n else x, 1), x, x]": "NumPy rounds",
    "g = (v for v in xs)\nreturn sum(g), sum(g)": "second time",
    "if n > 3:\n    y = 1\nreturn [y]": "no value yet",
    "try:\n    y = 1 / x\nexcept Exception:\n    y = 0\nreturn [y]": "`try`",
    "old = me.tags\nme.tags = [1, 2, 3]\nold[0] = 5\nreturn old": r"list\(me.tags\)",
    "me.neighbours.append(me)\nreturn []": "tie and untie",
    "LEVELS[0] = x\nreturn []": "not its own",
    "ARRAYS[1][0] = x\nreturn [ARRAYS[1][0]]": "not its own",
    "return numbers(me, q)": "calls itself",
    "return [undefined]": "undefined is not defined",
    "assert x < 2\nreturn []": "assertion",
    "raise ValueError('too far')": "ValueError: too far",
}


@pytest.mark.parametrize("body", NOT_THE_SAME)
def test_what_we_cannot_do_as_python_does_is_refused_with_its_line(body):
    with pytest.raises(InputError, match=rf"line \d+ .*{NOT_THE_SAME[body]}"):
        UndecidedModel(
            rule=rule_of(body), compiled=True, convictions=CONVICTIONS, n_agents=7, rng=1
        ).step()
