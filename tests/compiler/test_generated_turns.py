"""Turns that are written at random give what their Python gives."""

import random

import pytest
from compiled_turns import compiled_and_plain

from undecided_mesa import InputError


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
