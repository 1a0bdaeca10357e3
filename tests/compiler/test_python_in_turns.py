"""A compiled turn gives what its Python gives on Mesa agents, or does not compile."""

import collections
import enum
import math
import random
import statistics
import textwrap
from functools import reduce
from operator import add

import networkx as nx
import numpy as np
import pytest

from undecided_mesa import InputError, UndecidedModel, agent_rule, rules, vector

CONVICTIONS = [0.35, -2.5, 1.75, 0.0, 2.5, -0.125, 1.0]
OUTSIDE = {
    "math": math,
    "np": np,
    "statistics": statistics,
    "rules": rules,
    "LEVELS": [0, 0.5, 1],
    "LONG": [place / 7 for place in range(300)],
    "TABLE": np.arange(6.0).reshape(2, 3),
    "WHOLES": np.array([3, 1, 2]),
    "RAGGED": [[1, 2], [3]],
    "MODES": {"loud": {"on": True, "verbose": False, "k": 2}, "quiet": {"on": False}},
    "EMPTY": [set() for _ in range(30)],
    "MIXED": [[True, False, True], [1, 2]],
    "ARRAYS": [np.zeros(1), np.zeros(2)],
    "PAYOFF": collections.namedtuple("Payoff", "win lose")(2, -1.5),
    "Side": enum.IntEnum("Side", {"AGAINST": -1, "FOR": 1}),
}


def rule_of(body, **outside):
    """The body sees `me`, `x`, `n` and `xs`, and returns up to 12 numbers. It has no file."""
    head = "x, n, xs = me.conviction, me.index, [o.conviction for o in me.neighbours]\n"
    text = "def numbers(me, q):\n" + textwrap.indent(head + textwrap.dedent(body).strip(), "    ")
    text += "\ndef turn(me, q=3):\n    for k, one in enumerate(numbers(me, q)): me.seen[k] = one"
    exec(text, scope := {"__name__": "typed", **OUTSIDE, **outside})
    return agent_rule(
        scope["turn"],
        state={"seen": vector(12, 0.0), "tags": vector(3, 1)},
        max_conviction=3,
        until=1,
    )


def compiled_and_plain(body):
    """Each is a list of results, or the exception."""
    graph, results = nx.wheel_graph(len(CONVICTIONS)), []
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) for edge in graph.edges}, "weight")
    rule = rule_of(body)
    for compiled in (True, False):
        try:
            model = UndecidedModel(
                rule=rule, compiled=compiled, network=graph, convictions=CONVICTIONS, rng=1
            )
            model.step()
            results.append([[*agent.seen, *agent.tags, agent.conviction] for agent in model.agents])
        except InputError as error:
            results.append(error)
        # From 3.12, Python's sum of floats is compensated. Ours adds from left to right on any.
        rule.rule_function.__globals__["sum"] = lambda items, start=0: reduce(add, items, start)
    return results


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


class Writer:
    """Writes random functions over two numbers, a whole number, two lists and an optional agent."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def pick(self, depth, leaves, branches):
        form = self.random.choice(leaves if depth <= 0 else leaves + branches * 2)
        parts = {"N": self.number, "I": self.whole, "L": self.items, "B": self.test}
        pieces = form.split("$")
        return pieces[0] + "".join(parts[one[0]](depth - 1) + one[1:] for one in pieces[1:])

    def whole(self, depth):
        return self.pick(
            depth,
            ["n", "i", "q", "2", "-3", "0", "me.opinion", "me.random.randint(0, 4)"],
            ["($I + $I)", "($I * $I)", "($I // 2)", "($I % 3)", "len($L)", "int($N)", "($I - $B)"],
        )

    def number(self, depth):
        return self.pick(
            depth,
            [
                "a",
                "b",
                "x",
                "i",
                "0.5",
                "1",
                "(o.conviction if o else 0)",
                "me.random.random()",
                "me.conviction",
            ],
            [
                *("($N + $N)", "($N * $N)", "($N - $I)", "($N / 4)", "abs($N)", "min($N, $N)"),
                *(
                    "($N if $B else $N)",
                    "($N or $N)",
                    "sum($L)",
                    "($L + [0])[$I % 1 - 1]",
                    "($N % 2)",
                ),
                *(
                    "sum($N for a in $L if $B)",
                    "max($L, default=$N)",
                    "(lambda b: $N)($N)",
                    "(-$N)",
                ),
            ],
        )

    def items(self, depth):
        return self.pick(
            depth,
            ["xs", "ys", "[]", "[1, 2]"],
            [
                "[$N, $N]",
                "($L + $L)[:6]",
                "$L[$I:]",
                "[$N for b in $L if $B]",
                "($L or $L)",
                "$L[::-1]",
                "sorted(set($L))",
                "me.random.choices($L + [0], k=2)",
                "(np.array($L, dtype=float) * $N).tolist()",
            ],
        )

    def test(self, depth):
        return self.pick(
            depth,
            ["(a < b)", "(i == 2)", "(o is None)", "True"],
            ["($N <= $N < $N)", "($B and $B)", "(not $L)", "($N in $L)", "any($B for a in $L)"],
        )

    def block(self, depth, in_loop):
        simple = ["a = $N", "b += $N", "i = $I", "a, b = b, $N", "ys = $L", "xs, ys = $L, xs"]
        simple += ["o = None", "if len(ys) < 9: ys.append($N)", "if xs: xs[-1] = $N"]
        simple += ["me.conviction = $N", "if o: o.conviction += $N", "me.random.shuffle(xs)"]
        simple += ["if $B: return [a, i]"] + ["if $B: break", "if $B: continue"] * in_loop
        heads = [
            "if $B:",
            "for a in list($L):",
            "for o in me.neighbours:",
            "for i in range($I % 4):",
        ]
        lines = []
        for _ in range(self.random.randint(1, 3)):
            if depth == 0 or self.random.random() < 0.5:
                lines.append(self.pick(3, simple, []))
                continue
            head = self.pick(2, [*heads, "while fuel > 0 and $B:"], [])
            inner = ["fuel -= 1", *self.block(depth - 1, in_loop or not head.startswith("if"))]
            lines += [head, *("    " + line for line in inner)]
            if self.random.random() < 0.3:
                lines += ["else:", *("    " + line for line in self.block(depth - 1, in_loop))]
        return lines

    def function(self):
        lines = ["a, b, i, o, ys, fuel = 0, x, 1, None, [], 9", *self.block(2, False)]
        return "\n".join([*lines, "return [a, b, i, len(xs), len(ys)] + xs[:3] + ys[:3]"])


def check_generated(seeds):
    compared = 0
    for seed in seeds:
        body = Writer(seed).function()
        compiled, plain = compiled_and_plain(body)
        if not isinstance(compiled, InputError):
            assert compiled == plain, body
            compared += 1
    assert compared > 0.8 * len(seeds)  # Refusing everything would pass the rest.


@pytest.mark.slow
def test_generated_turns_give_what_python_gives():
    check_generated(range(20))


@pytest.mark.exhaustive
@pytest.mark.timeout(3600)
def test_many_generated_turns_give_what_python_gives():
    check_generated(range(20, 1000))
