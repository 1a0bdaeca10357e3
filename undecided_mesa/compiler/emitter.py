"""One pass over a rule: the LLVM code so far, its failures, and the facts that it has learnt.

A pass assumes the narrowest types. When it learns better, as at the end of a loop that makes a
whole number a float, its code is discarded and another pass starts from the wider facts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, NoReturn

from llvmlite import ir

from undecided_mesa.compiler.joining import joined
from undecided_mesa.compiler.registry import stands_for
from undecided_mesa.compiler.values import (
    BIT,
    DOUBLE,
    FLOAT,
    NONE,
    POINTER,
    TEXT,
    WHOLE,
    Choice,
    Kind,
    Known,
    Maybe,
    Number,
    Record,
    Site,
    Tuple,
    Type,
    Unusable,
    Value,
    Variable,
    general,
    items_of,
)
from undecided_mesa.definition.arguments import text_code
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.runtime.failures import Place, require
from undecided_mesa.runtime.memory import ENCOUNTER, HEADER, Header, Layout

_ARGUMENTS = {
    "header": POINTER,
    "numbers": POINTER,
    "actors": POINTER,
    "seed": WHOLE,
    "step": WHOLE,
    "tasks": WHOLE,
}
_FEW_ROUNDS = 4  # of a loop over a tuple, which is too short to watch for Ctrl-C
_POLL_EVERY = 1 << 20  # rounds of loops


class RefusalError(Exception):
    """The rule holds something that cannot be compiled. The text says why, and what to write."""


class MistakeError(RefusalError):
    """What plain Python could not do either."""


class MissingAttributeError(MistakeError):
    """A mistake, unless the agents or the model of the Mesa engine do have the attribute."""

    def __init__(self, reason: str, of_model: bool, name: str) -> None:
        super().__init__(reason)
        self.of_model, self.name = of_model, name


class UnreachableError(Exception):
    """This path has ended, in a failure or a loop with no way out."""


class Failure(NamedTuple):
    reason: str  # in which {} stands for the value
    place: Place


class Refusal(NamedTuple):
    error: RefusalError
    place: Place


@dataclass(frozen=True)
class Primitive:
    """A function for compiled code to call, which writes its LLVM code itself.

    It takes the `Emitter` and then values, and returns anything that `value_of` takes.
    """

    emit: Callable[..., Any]

    def __call__(self, *values: Any, **named: Any) -> Any:  # as type checkers see it
        raise TypeError("Only compiled code can call this.")


class Lenient(Primitive):
    """A primitive that takes a value which may be None as it is. For the others, None fails."""


class Facts:
    """What earlier passes have learnt. It only ever widens, so passes come to an end."""

    def __init__(self) -> None:
        self.types: dict[Hashable, Type] = {}  # of a list's items, and of a loop's variables
        self.copied: set[Site] = set()  # views that must be lists
        self.flags: set[Hashable] = set()
        self.looks_further = False  # past a refusal, for more lines to report
        self.sites: dict[Hashable, Site] = {}
        self.constants: dict[int, tuple[object, Value]] = {}  # by id: each, and its value
        self.tables = ir.Module()  # which declares the memory of those values

    def so_far(self) -> tuple[object, ...]:
        return dict(self.types), len(self.copied), len(self.flags)

    def number_of(self, key: Hashable) -> int:
        """Number a site, or an option of a `Choice`, alike in every pass."""
        return self.sites.setdefault(key, len(self.sites))

    def joined(self, kinds: Iterable[Type]) -> Type:
        return reduce(lambda one, other: joined(one, other, self.copied), kinds)

    def widen(self, key: Hashable, kind: Type) -> Type:
        self.types[key] = self.joined([self.types.get(key, kind), kind])
        return self.types[key]


class Emitter(ABC):
    def __init__(self, rule: RuleSnapshot, layout: Layout, facts: Facts) -> None:
        self.rule, self.layout, self.facts = rule, layout, facts
        self.module = ir.Module()
        self.module.triple = ""  # which is the processor's, once the code is linked
        signature = ir.FunctionType(WHOLE, list(_ARGUMENTS.values()))
        self.function = ir.Function(self.module, signature, "run")
        self.given = dict(zip(_ARGUMENTS, self.function.args, strict=True))
        self.entry = ir.IRBuilder(self.function.append_basic_block())
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self.exit = self.function.append_basic_block()
        self.slots: dict[Hashable, ir.Value] = {}
        self.result, self.fuel = (
            self.slot("result", WHOLE(0)),
            self.slot("fuel", WHOLE(_POLL_EVERY)),
        )
        self.failures: list[Failure] = []
        self.variables: dict[Variable, Value] = {}
        self.place: Place = ("", 0)
        self.is_reached = True
        self.task = 0  # which part of a call this is
        self.me: tuple[ir.Value, ...] = ()  # the parts of the agent whose turn it is
        self.wraps = False  # whether whole numbers are machine words, as in our random streams
        self.floats: dict[ir.Value, ir.Value] = {}  # whole numbers that were read as floats
        self.small: set[ir.Value] = set()  # whole numbers that are known to be near 0
        self.accesses: list[tuple[str, Hashable]] = []  # what is read, written or made, in order

    @abstractmethod
    def call(self, function: object, /, *given: object, **keywords: object) -> Value:
        """Inline a function of our library or of the rule, on anything that `value_of` takes."""

    @abstractmethod
    def new_site(self) -> Site:
        """Name this place in the inlined code, alike in every pass."""

    @abstractmethod
    def alive(self) -> list[Type]:
        """Give the types of all that may yet be read."""

    def slot(self, name: Hashable, first: ir.Value) -> ir.Value:
        """Give the address of a variable that lasts for the whole call."""
        if name not in self.slots:
            self.slots[name] = self.entry.alloca(first.type)
            self.entry.store(first, self.slots[name])
        return self.slots[name]

    def header_slot(self, name: str) -> ir.Value:
        """Give a working copy of a word of the header, which LLVM can keep in a register."""
        kind = WHOLE if Header.__annotations__.get(name) is int else POINTER
        return self.slots.get(name) or self.slot(name, self.entry.load(self.in_header(name, kind)))

    def in_header(self, name: str, of: ir.Type) -> ir.Value:
        return self.address(self.entry, self.given["header"], WHOLE(HEADER[name]), of)

    @staticmethod
    def address(builder: ir.IRBuilder, start: ir.Value, index: ir.Value, of: ir.Type) -> ir.Value:
        return builder.gep(builder.bitcast(start, of.as_pointer()), [index], inbounds=True)

    def within_space(self, access: ir.Instruction, name: str) -> ir.Instruction:
        """Tell LLVM that a load or a store cannot touch memory of another name."""
        if name not in ("lists", "headers"):  # Lists are noted by their sites.
            self.accesses.append(("read" if isinstance(access, ir.LoadInstr) else "write", name))
        node = self.module.add_metadata
        space = node([name, node(["spaces"]), WHOLE(0)])
        access.set_metadata("tbaa", node([space, space, WHOLE(0)]))
        return access

    def external(self, name: str, result: ir.Type, *values: ir.Value) -> ir.Value:
        """Call one of LLVM's functions, the C library's, or one from `machine_code`."""
        kind = ir.FunctionType(result, [value.type for value in values])
        function = self.module.globals.get(name) or ir.Function(self.module, kind, name)
        return self.builder.call(function, values)

    def require(self, condition: ir.Value, reason: str, value: ir.Value | None = None) -> None:
        """Fail at run time unless a condition holds."""
        builder = self.builder
        holds, fails = builder.append_basic_block(), builder.append_basic_block()
        builder.cbranch(condition, holds, fails).set_weights([1_000_000, 1])
        builder.position_at_end(fails)
        if value is not None:
            number = value if value.type == DOUBLE else builder.sitofp(value, DOUBLE)
            place = WHOLE(HEADER["failed_value"])
            builder.store(number, self.address(builder, self.given["header"], place, DOUBLE))
        self.failures.append(Failure(reason, self.place))
        builder.store(WHOLE(len(self.failures)), self.result)
        builder.branch(self.exit)
        builder.position_at_end(holds)

    def fail(self, reason: str, value: ir.Value | None = None) -> NoReturn:
        self.require(BIT(0), reason, value)
        raise UnreachableError

    def poll(self, rounds: ir.Value) -> None:
        """Every so many rounds, see whether the user has pressed Ctrl-C."""
        if self.task == ENCOUNTER:  # which must stay plain enough for SIMD lanes
            return
        builder = self.builder
        fuel = builder.sub(builder.load(self.fuel), rounds)
        builder.store(fuel, self.fuel)
        with builder.if_then(builder.icmp_signed("<", fuel, WHOLE(0)), likely=False):
            builder.store(WHOLE(_POLL_EVERY), self.fuel)
            asked = [builder.load(self.header_slot(one)) for one in ("cancelled", "holds_the_gil")]
            status = self.external("poll", WHOLE, *asked)
            status.cconv = "coldcc"  # as `machine_code` defines it
            with builder.if_then(builder.icmp_signed("!=", status, WHOLE(0))):
                builder.store(status, self.result)
                builder.branch(self.exit)

    def usable(self, value: Value) -> Value:
        if isinstance(value.type, Unusable):
            raise RefusalError(value.type.reason)
        return value

    def present(self, value: Value) -> Value:
        """Give a value that may be None, for a use that None does not suit."""
        if not isinstance(value.type, Maybe):
            return self.usable(value)
        what = "None" if value.type.otherwise == NONE.type else "a variable that has no value yet"
        self.require(value.parts[0], f"it uses {what}")
        return items_of(value)[1]

    def converted(self, value: Value, kind: Type) -> Value:
        """Widen a value to a type that `joined` gave."""
        own = value.type
        if own == kind:
            return value
        if isinstance(kind, Maybe) and own != kind.otherwise:
            flag = BIT(1)
            if isinstance(own, Maybe) and own.otherwise == kind.otherwise:
                flag, value = value.parts[0], items_of(value)[1]
            return Value(kind, (flag, *self.converted(value, kind.inner).parts))
        if isinstance(kind, Tuple | Record):
            items = map(self.converted, items_of(value), kind.items)
            return Value(kind, tuple(part for item in items for part in item.parts))
        if isinstance(kind, Choice) and isinstance(own, Choice | Known):
            return Value(kind, value.parts or (WHOLE(self.facts.number_of(own)),))
        if kind == TEXT:
            return Value(kind, (DOUBLE(text_code(value.held)),))
        if isinstance(kind, Number):
            flag = (self.is_int(value),) if kind.kind == Kind.REAL else ()
            return Value(kind, (self._widened(value, kind), *flag))
        if own.parts == kind.parts:  # as between lists or views of several sites
            return Value(kind, value.parts)
        return Value(kind, tuple(part(None) for part in kind.parts))  # absent, or to be redone

    @staticmethod
    def is_int(number: Value) -> ir.Value:
        """Tell whether Python would hold a number as an int or a bool."""
        if isinstance(number.type, Number) and number.type.kind == Kind.REAL:
            return number.parts[1]
        return BIT(getattr(general(number.type), "kind", None) != Kind.FLOAT)

    def _widened(self, value: Value, kind: Number) -> ir.Value:
        wanted, number = kind.parts[0], value.held
        if isinstance(value.type, Known):
            if wanted != DOUBLE:
                return wanted((int(number) + 2**63) % 2**64 - 2**63)
            if isinstance(number, int) and abs(number) > 1e308:
                raise RefusalError("a whole number is too large. Write math.inf")
            return wanted(float(number))
        word = value.parts[0]
        if word.type == wanted:
            return word
        if word.type == BIT and wanted == DOUBLE:
            choice = self.builder.select(word, DOUBLE(1), DOUBLE(0))
            choice.set_metadata("unpredictable", self.module.add_metadata([]))  # or LLVM branches
            return choice
        if word.type == BIT:
            self.small.add(word := self.builder.zext(word, WHOLE))
        if kind.kind == Kind.INT:
            return word
        return self.floats.get(word) or self.builder.sitofp(word, DOUBLE)


@stands_for(require)
@Primitive
def _require(code: Emitter, condition: Value, reason: Value, value: Value | None = None) -> None:
    if condition.parts or not condition.held:
        shown = value and code.converted(value, FLOAT).parts[0]
        if not condition.parts:
            code.fail(reason.held, shown)
        code.require(condition.parts[0], reason.held, shown)


@Primitive
def refuse(code: Emitter, reason: Value) -> NoReturn:
    raise RefusalError(reason.held)


@Primitive
def mistake(code: Emitter, reason: Value) -> NoReturn:
    raise MistakeError(reason.held)


@Primitive
def poll(code: Emitter, rounds: Value) -> None:
    [count] = rounds.parts or [WHOLE(rounds.held)]
    if not (isinstance(count, ir.Constant) and count.constant <= _FEW_ROUNDS):
        code.poll(count)
