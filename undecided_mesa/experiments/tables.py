"""Totals as the tables that users see."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from undecided_mesa.core.errors import suggestion, warn
from undecided_mesa.core.measures import MEASURES
from undecided_mesa.core.outcomes import OUTCOMES
from undecided_mesa.core.population import Floats, Integers
from undecided_mesa.core.scales import OpinionScale
from undecided_mesa.experiments.experiment import Experiment
from undecided_mesa.experiments.intervals import (
    Numbers,
    any_mean_interval,
    mean_and_sd,
    mean_conviction_interval,
    mean_interval,
    mean_share_interval,
    share_interval,
)
from undecided_mesa.experiments.measures import can_measure
from undecided_mesa.experiments.recording import ALWAYS_AVERAGED
from undecided_mesa.experiments.totals import CAMPS, SUMS, StepSums, Totals
from undecided_mesa.parameters.axes import untils_of

_FEWEST_ALIKE = 5


def with_axes(
    experiment: Experiment, cells: NDArray[np.intp] | None, columns: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """Put the swept values of some cells before these columns. None stands for each cell."""
    axes = {name: experiment.column(name, cells) for name in experiment.axes}
    for name in sorted(axes.keys() & columns.keys()):
        warn(
            f"The table's own column {name!r} is left out, since you sweep a parameter of that "
            "name. To have both, rename the parameter."
        )
    return pd.DataFrame(axes | {name: one for name, one in columns.items() if name not in axes})


def _built_in(experiment: Experiment, name: str) -> str | None:
    """Name the measure or share of ours that a column of `runs` holds, or the average of."""
    if name not in experiment.measured:
        name = name.removeprefix("steady_")
    if name not in experiment.measured:
        return name if name in ALWAYS_AVERAGED else None
    return {one.name: one.built_in for one in experiment.measures}.get(name)


def is_share(experiment: Experiment, name: str) -> bool:
    """Tell whether a column of `runs` is known to lie between 0 and 1."""
    ours = _built_in(experiment, name)
    return ours in ALWAYS_AVERAGED or (ours in MEASURES and MEASURES[ours].is_share)


def ends_of_the_scale(experiment: Experiment) -> tuple[float, float] | None:
    """Give the scale's two ends, or None if it has none or they may differ between cells."""
    if experiment.scope.keywords is not None or {"opinion_scale", "max_conviction"} & {
        *experiment.axes
    }:
        return None
    values = experiment.scope.our_values(experiment.fixed)
    scale = OpinionScale.of(values["opinion_scale"], values["max_conviction"])
    return (scale.low, scale.high) if np.isfinite(scale.high) else None


def interval_of(
    experiment: Experiment,
    name: str,
    mean: Floats,
    sd: Floats,
    runs: Numbers,
    is_start: Numbers = False,
) -> tuple[Floats, Floats]:
    """Give the interval for the mean of a column of `runs`, or of its values at some steps."""
    if is_share(experiment, name):
        ends = mean_share_interval(mean, sd, runs)
    elif _built_in(experiment, name) == "conviction":
        ends = mean_conviction_interval(mean, sd, runs, ends_of_the_scale(experiment))
    else:
        ends = any_mean_interval(mean, sd, runs)
    # At the start, runs that agree do so by design: the shares are set, and not drawn.
    low, high = np.where(is_start & (sd == 0), mean, ends)
    return low, high


def mean_columns(
    experiment: Experiment,
    name: str,
    mean: Floats,
    sd: Floats,
    runs: Integers,
    is_start: Numbers = False,
) -> dict[str, Floats]:
    low, high = interval_of(experiment, name, mean, sd, runs, is_start)
    interval = {f"mean_{name}_low": low, f"mean_{name}_high": high}
    return {f"mean_{name}": mean, **interval, f"sd_{name}": sd}


def has_stated_length(experiment: Experiment) -> NDArray[np.bool_]:
    """Tell for each cell whether `until` is a number of steps."""
    if "until" not in experiment.axes:
        scope, fixed = experiment.scope, experiment.fixed
        untils = {(scope.defaults | fixed).get("until")}
        if scope.keywords is None:  # Other parameters may set it, as a timeline does.
            untils = {*untils_of(scope, experiment.axes, fixed)}
        return np.full(experiment.n_cells, all(isinstance(until, int) for until in untils))
    is_stated = np.array([isinstance(until, int) for until in experiment.axes["until"]])
    return is_stated[experiment.positions("until")]


def _steps_columns(
    experiment: Experiment, mean: Floats, sd: Floats, runs: Integers, n_cut_off: Integers
) -> dict[str, Floats]:
    is_exact = has_stated_length(experiment) & (sd == 0)
    low, high = np.where(is_exact, mean, any_mean_interval(mean, sd, runs, lowest=0))
    # A run that was cut off might have gone on for any length of time.
    high = np.where(n_cut_off > 0, np.inf, high)
    return {"mean_steps": mean, "mean_steps_low": low, "mean_steps_high": high, "sd_steps": sd}


def means_and_sds(experiment: Experiment, totals: Totals) -> dict[str, tuple[Floats, Floats]]:
    """Give both, by cell, for each of `experiment.summed`."""
    if not experiment.summed:
        return {}
    means, sds = totals.measure_sums.mean_and_sd(totals.done)
    return dict(zip(experiment.summed, zip(means.T, sds.T, strict=True), strict=True))


def _fluctuations(
    by_name: dict[str, tuple[Floats, Floats]], runs: Integers, n_agents: Integers
) -> dict[str, Floats]:
    """Give the susceptibility and Binder's cumulant.

    Each is a function of two means over runs. To first order, its spread is that of the runs' own
    averages, weighted by its slopes (the delta method).
    """
    order, m2, m4 = (by_name[f"steady_{name}"][0] for name in ("order", "m2", "m4"))

    def sd_of(slope_m2: Floats | float, other: str, slope: Floats) -> Floats:
        of_m2, of_other = by_name["steady_m2"][1] ** 2, by_name[f"steady_{other}"][1] ** 2
        covariance = (by_name[f"{other} + m2"][1] ** 2 - of_m2 - of_other) / 2
        variance = slope_m2**2 * of_m2 + slope**2 * of_other + 2 * slope_m2 * slope * covariance
        return np.sqrt(np.maximum(variance, 0))

    with np.errstate(divide="ignore", invalid="ignore"):
        susceptibility = n_agents * np.maximum(m2 - order**2, 0)
        binder = 1 - m4 / (3 * m2**2)
        found = {
            "susceptibility": (susceptibility, n_agents * sd_of(1.0, "order", -2 * order), 0.0),
            "binder": (binder, sd_of(2 * m4 / (3 * m2**3), "m4", -1 / (3 * m2**2)), -np.inf),
        }
    columns: dict[str, np.ndarray] = {}
    for name, (value, sd, lowest) in found.items():
        low, high = mean_interval(value, sd, runs, np.inf, lowest)
        columns |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return columns


def cells_table(experiment: Experiment, totals: Totals) -> pd.DataFrame:
    sums, runs, sizes = dict(zip(SUMS, totals.sums.T, strict=True)), totals.done, experiment.sizes
    sums["steps_squared"] = sums["steps_squared_high"] * 2.0**32 + sums["steps_squared_low"]
    means: dict[str, np.ndarray] = {}
    uncertainty: dict[str, np.ndarray] = {}
    measured: dict[str, np.ndarray] = {}

    terms = experiment.terms
    ended = {name: totals.sums[:, code] for code, name in terms.outcomes.items()}
    counts = np.array([sum(ended[name] for name in names) for names in terms.phases.values()])
    for phase, hits in zip(terms.phases, counts, strict=True):
        names = (f"share_{phase}", f"share_{phase}_low", f"share_{phase}_high")
        uncertainty.update(zip(names, share_interval(hits, runs), strict=True))

    for name in (*terms.camps, "steps"):
        mean, sd = mean_and_sd(sums[name], sums[f"{name}_squared"], runs)
        if name == "steps":
            columns = _steps_columns(experiment, mean, sd, runs, ended["unfinished"])
        else:
            columns = mean_columns(experiment, name, mean / sizes, sd / sizes, runs)
        means[f"mean_{name}"] = columns.pop(f"mean_{name}")
        uncertainty |= columns

    by_name = means_and_sds(experiment, totals)
    for name in experiment.with_means:
        measured |= mean_columns(experiment, name, *by_name[name], runs)
    if experiment.has_fluctuations:
        measured |= _fluctuations(by_name, runs, sizes)

    commonest = np.array(list(terms.phases), dtype=object)[counts.argmax(axis=0)]
    return with_axes(
        experiment,
        None,
        {
            "runs": runs,
            **{f"runs_{outcome}": count for outcome, count in ended.items()},
            **means,
            "phase": np.where(runs > 0, commonest, np.nan),
            **uncertainty,
            **measured,
        },
    )


def finished_runs(experiment: Experiment, totals: Totals) -> tuple[NDArray[np.intp], ...]:
    """Give the cell and the number of each run that is done, in the order of `runs_table`."""
    return np.nonzero(np.arange(experiment.runs) < totals.done[:, None])


def runs_table(experiment: Experiment, totals: Totals) -> pd.DataFrame:
    cells, runs = finished_runs(experiment, totals)
    positive, negative, steps, outcome = totals.endings[cells, runs].astype(np.int64).T
    sizes, terms = experiment.sizes[cells], experiment.terms
    counts = dict(zip(CAMPS, (positive, negative, sizes - positive - negative), strict=True))
    outcomes = [terms.outcomes.get(code) for code in range(len(OUTCOMES))]
    return with_axes(
        experiment,
        cells,
        {
            "seed": experiment.seeds_by_block()[experiment.seed_blocks(cells), runs],
            **{camp: counts[camp] / sizes for camp in terms.camps},
            "steps": steps,
            "outcome": np.array(outcomes, dtype=object)[outcome],
            **dict(zip(experiment.by_run, totals.measures[cells, runs].T, strict=True)),
        },
    )


def final_state(experiment: Experiment, totals: Totals) -> dict[str, np.ndarray]:
    """Give state by [row of `runs_table`, agent], and for a vector by place too."""
    finished, found = finished_runs(experiment, totals), {}
    for name in experiment.kept_state:
        variable = experiment.rule.arguments.state[name]
        values = np.empty((0, totals.state.shape[-1], 1))
        if len(finished[0]):
            values = totals.state.by_name[name][finished]
        if not np.isnan(values).any():
            values = values.astype(type(variable.value))
        found[name] = values if variable.length else values[..., 0]
    return found


def outcomes_table(experiment: Experiment, totals: Totals) -> pd.DataFrame:
    outcomes = experiment.terms.outcomes
    hits = totals.sums[0, [*outcomes]]
    share, low, high = share_interval(hits, hits.sum())
    columns = {"runs": hits, "share": share, "share_low": low, "share_high": high}
    return pd.DataFrame(columns, index=pd.Index(outcomes.values(), name="outcome"))


def by_step(experiment: Experiment, sums: StepSums) -> tuple[Integers, StepSums]:
    """Give the recorded steps, and sums with a row for each."""
    steps = experiment.recording.recorded_steps(sums.last_step)
    return steps, sums.resized(len(steps))


def shares_by_step(experiment: Experiment, totals: Totals) -> tuple[Integers, Floats, Floats]:
    """Give the recorded steps, and the shares' means and deviations by [cell, step, CAMPS]."""
    steps, series = by_step(experiment, totals.series)
    sums, squares = np.split(series.counts, 2, axis=-1)
    mean, sd = mean_and_sd(sums, squares, totals.done[:, None, None])
    return steps, mean / experiment.sizes[:, None, None], sd / experiment.sizes[:, None, None]


def series_table(experiment: Experiment, totals: Totals) -> pd.DataFrame:
    steps, means, sds = shares_by_step(experiment, totals)
    cells = np.repeat(np.arange(experiment.n_cells), len(steps))
    runs = totals.done[cells]
    columns: dict[str, np.ndarray] = {"step": np.tile(steps, experiment.n_cells), "runs": runs}
    is_start = columns["step"] == 0
    for place, camp in enumerate(experiment.terms.camps):
        mean, sd = means[..., place].ravel(), sds[..., place].ravel()
        columns |= mean_columns(experiment, camp, mean, sd, runs, is_start)
    means, sds = by_step(experiment, totals.series)[1].measures.mean_and_sd(totals.done)
    for place, name in enumerate(experiment.in_series):
        mean, sd = means[..., place].ravel(), sds[..., place].ravel()
        columns |= mean_columns(experiment, name, mean, sd, runs, is_start)
    return with_axes(experiment, cells, columns)


def density_table(experiment: Experiment, totals: Totals) -> pd.DataFrame:
    edges, sums = np.array(experiment.recording.bins), totals.density
    if experiment.recording.every:
        steps, sums = by_step(experiment, sums)
    cells, rows, bins = np.indices(sums.counts.shape).reshape(3, -1)
    columns: dict[str, np.ndarray] = {"step": steps[rows]} if experiment.recording.every else {}
    low, high = edges[bins], edges[bins + 1]
    with np.errstate(invalid="ignore"):
        share = sums.counts.ravel() / (totals.done * experiment.sizes)[cells]
    columns |= {"conviction": (low + high) / 2, "conviction_low": low, "conviction_high": high}
    return with_axes(experiment, cells, columns | {"density": share / (high - low)})


def trajectory_tables(experiment: Experiment, totals: Totals) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the mean shares by step, and their standard deviations between runs."""
    steps, mean, sd = shares_by_step(experiment, totals)
    kept = slice(np.searchsorted(steps, totals.series.last_step) + 1 if totals.done[0] else 0)
    index = pd.Index(steps[kept], name="step")
    if experiment.recording.period == 1:
        index = pd.RangeIndex(len(index), name="step")
    return pd.DataFrame(mean[0, kept], index, CAMPS), pd.DataFrame(sd[0, kept], index, CAMPS)


def drift_warning(experiment: Experiment, totals: Totals) -> str | None:
    """Say where the two halves of the window after `burn_in` clearly differ."""
    if not experiment.averaged:
        return None
    by_name, runs = means_and_sds(experiment, totals), totals.done
    # Bonferroni's correction keeps false warnings to one experiment in a hundred, however many
    # cells and columns it has.
    limit = -stdtrit(runs - 1, 0.005 / (experiment.n_cells * len(experiment.averaged)))
    drifting = {}
    for name in experiment.averaged:
        (drift, sd), (steady, _) = by_name[f"drift_{name}"], by_name[f"steady_{name}"]
        with np.errstate(divide="ignore", invalid="ignore"):
            is_sure = np.abs(drift) > limit * sd / np.sqrt(runs)
        # Shares move by whole agents, so a few runs often drift exactly alike by chance.
        is_sure &= (sd > 1e-6 * np.abs(drift)) | (runs >= _FEWEST_ALIKE)
        is_large = np.abs(drift) > np.maximum(0.01 * np.abs(steady), 1e-6)
        if (is_sure & is_large).any():
            drifting[name] = is_sure & is_large
    if not drifting:
        return None
    name = next(iter(drifting))
    cell, count = int(drifting[name].argmax()), np.any([*drifting.values()], axis=0).sum()
    at = "".join(
        f", {axis}={value:g}" if isinstance(value, float) else f", {axis}={value}"
        for axis, value in experiment.varied_at(cell).items()
    )
    where = f" in {count:,} of {experiment.n_cells:,} cells" if experiment.axes else ""
    return (
        f"The runs are not steady after `burn_in`{where}: {name} changes by "
        f"{by_name[f'drift_{name}'][0][cell]:+.2g} between the two halves of the window{at}. "
        "Raise `burn_in` and `until`."
    )


def hint_for_column(experiment: Experiment, column: object, known: Iterable[str]) -> str:
    """Say how to get a column that a table lacks, or why there can be none."""
    rule, known = experiment.rule, [one for one in known if not one.endswith(("_low", "_high"))]
    bare = re.sub(r"^(mean|sd)_", "", str(column))
    name = re.sub(r"^(steady|drift)_", "", bare)
    is_fluctuation = name in ("susceptibility", "binder")
    is_of_shares = is_fluctuation or (name in ALWAYS_AVERAGED and name not in MEASURES)
    if (rule.opinion and is_of_shares) or (name in MEASURES and not can_measure(name, rule)):
        reason = f"It goes by convictions, but the opinion of the rule {rule} is {rule.opinion}."
        return f"{reason} {suggestion('', known)}"
    is_steady, hints = is_fluctuation or name != bare, []
    is_known = is_of_shares or name in (*MEASURES, *experiment.measured)
    is_averaged_anyway = is_steady and name in ALWAYS_AVERAGED and not rule.opinion
    is_asked_for = name in [one.name for one in experiment.measures if not one.is_implied]
    if name in MEASURES and not (is_averaged_anyway or is_asked_for):
        hints.append(f"{'Sweep' if experiment.axes else 'Run'} with `measures` = [{name!r}].")
    if is_steady and is_known and experiment.recording.burn_in is None:
        hints.append("Give `burn_in` for that.")
    return " ".join(hints) or suggestion(column, known)
