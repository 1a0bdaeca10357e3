"""Every parameter of the model: its name, symbol, default, range and meaning."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from undecided_mesa.core.errors import InputError, shown, suggestion
from undecided_mesa.core.kinds import SHARE, Choice, Kind, Number

MAX_AGENTS = 10_000_000
MAX_STEPS = 1_000_000_000
PAPER_GRID = {"p_undecided": "0.01:0.99:0.01", "delta": "0.01:1:0.01"}
_POSITIVE = Number(0, 1e6, above_low=True)
_STEPS = Number(0, MAX_STEPS, whole=True)


@dataclass(frozen=True)
class Declaration:
    default: Any
    kind: Kind
    label: str
    symbol: str
    meaning: str


def _declare(default: Any, kind: Kind, label: str, symbol: str, meaning: str) -> Any:
    declaration = Declaration(default, kind, label, symbol, meaning)
    return field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True)
class Parameters:
    """A checked set of parameters. Build one with `Parameters.of`."""

    n_agents: int = _declare(
        1000, Number(2, MAX_AGENTS, whole=True), "Agents", "N", "Size of the population."
    )
    p_undecided: float = _declare(
        0.8, SHARE, "Undecided at the start", "P_0", "Share who start undecided."
    )
    p_positive: float = _declare(
        0.5, SHARE, "Initial bias", "P_+", "Share of the decided who start positive."
    )
    delta: float = _declare(
        0.55, _POSITIVE, "Step size", "Δ", "How far one encounter moves a conviction."
    )
    asymmetry: float = _declare(
        2.0,
        Number(0, 1e6),
        "Asymmetry",
        "k",
        "How many steps an undecided agent moves toward a decided one.",
    )
    threshold: float = _declare(
        1.0, _POSITIVE, "Threshold", "C_T", "A conviction beyond this, either way, is an opinion."
    )
    max_conviction: float = _declare(
        3.0, _POSITIVE, "Strongest conviction", "C_max", "Convictions are clipped to this size."
    )
    p_repel: float = _declare(
        1.0, SHARE, "Chance of repulsion", "P_r", "Chance that opponents repel and do not attract."
    )
    scheduler: str = _declare(
        "random_activation",
        Choice(("random_activation", "random_pairs")),
        "Scheduler",
        "",
        "Who acts: everybody once a step (random_activation), or drawn anew (random_pairs).",
    )
    max_steps: int = _declare(
        100_000, _STEPS, "Step limit", "", "A run still going after this many steps is unfinished."
    )
    settle_steps: int | None = _declare(
        None,
        _STEPS,
        "Settling steps",
        "",
        "Quiet steps to wait where a quiet state may pass. If unset, 50/Δ rounded up.",
    )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Parameters":
        """Check each value and their agreement, and fill in the defaults."""
        parameters = cls(**{name: check(name, value) for name, value in given.items()})
        if parameters.threshold >= parameters.max_conviction:
            raise InputError(
                f"`threshold` is {parameters.threshold:g}, but must be below `max_conviction`, "
                f"which is {parameters.max_conviction:g}. Lower the one or raise the other."
            )
        return parameters


DECLARED: dict[str, Declaration] = {
    item.name: item.metadata["declaration"] for item in fields(Parameters)
}


def check_names(names: Iterable[str], also: Iterable[str] = ()) -> None:
    """Refuse a name that is neither a parameter nor in `also`, and propose the right one."""
    known = [*DECLARED, *also]
    for name in names:
        if name not in known:
            symbols = {_bare(item.symbol): word for word, item in DECLARED.items() if item.symbol}
            way_out = suggestion(symbols.get(_bare(str(name)), name), known, "`")
            raise InputError(f"There is no parameter {shown(name)}. {way_out}")


def declaration(name: str) -> Declaration:
    check_names([name])
    return DECLARED[name]


def _bare(symbol: str) -> str:
    return symbol.replace("_", "").lower()


def check(name: str, value: Any) -> Any:
    """Check one parameter's value by itself."""
    declared = declaration(name)
    if value is None and declared.default is None:
        return None
    return declared.kind.check(name, value)
