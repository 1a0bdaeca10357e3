"""`undecided run` and `undecided sweep`."""

from typing import Annotated, Any

import typer

import undecided_mesa
from undecided_mesa.cli import flags as shared
from undecided_mesa.cli.output import output_folder, print_ensemble, print_files, print_sweep
from undecided_mesa.cli.replay import export_final_agents, run_to_end
from undecided_mesa.core.errors import InputError
from undecided_mesa.core.kinds import PICTURE_FORMAT
from undecided_mesa.core.parameters import PAPER_GRID
from undecided_mesa.core.population import STARTS


@shared.model_flags()
def run(
    runs: Annotated[int, typer.Option(help="How many runs.")] = 1000,
    seed: shared.Seed = None,
    workers: shared.Workers = None,
    out: shared.Out = None,
    format: shared.Format = "png",
    export: Annotated[
        bool,
        typer.Option(
            "--export", help="Also write the first run's final agents, and draw their network."
        ),
    ] = False,
    overwrite: shared.Overwrite = False,
    quiet: shared.Quiet = False,
    **flags: Any,
) -> None:
    """Run the model many times at one point: the outcomes, and the shares over time."""
    fixed = shared.single_values(flags)
    PICTURE_FORMAT.check("format", format.lower())
    from undecided_mesa.experiments.storage import prepare

    with output_folder(out, "run") as folder:
        prepare(folder, overwrite)
        result = undecided_mesa.ensemble(
            runs=runs, seed=seed, workers=workers, trajectory=True, progress=not quiet, **fixed
        )
        result.save(folder, overwrite=overwrite, format=format)
        if export:
            run_to_end(model := result.replay(0), progress=not quiet)
            export_final_agents(model, folder, format.lower())
    print_ensemble(result)
    print_files(folder, f"Seed {result.seed}. ")


@shared.model_flags()
def sweep(
    runs: Annotated[int, typer.Option(help="Runs in each cell.")] = 80,
    seed: shared.Seed = None,
    workers: shared.Workers = None,
    out: shared.Out = None,
    format: shared.Format = "png",
    keep_runs: Annotated[bool, typer.Option("--keep-runs", help="Also write runs.csv.")] = False,
    overwrite: shared.Overwrite = False,
    quiet: shared.Quiet = False,
    **flags: Any,
) -> None:
    """Vary parameters, and draw the outcomes. By itself: the paper's phase diagram.

    A model flag takes a value (0.8 or 80%), a list (0.2,0.8) or a range FIRST:LAST:STEP.
    """
    grid, fixed = shared.grid_and_fixed(flags)
    taken = {*fixed, *(["p_undecided"] if fixed.keys() & STARTS else [])}
    grid = grid or {name: values for name, values in PAPER_GRID.items() if name not in taken}
    if not grid:
        raise InputError("Nothing varies. Give a range (--delta 0.1:1:0.1), or use: undecided run")
    PICTURE_FORMAT.check("format", format.lower())
    from undecided_mesa.experiments.storage import prepare

    with output_folder(out, "sweep") as folder:
        prepare(folder, overwrite)
        result = undecided_mesa.sweep(
            grid,
            runs=runs,
            seed=seed,
            workers=workers,
            keep_runs=keep_runs,
            progress=not quiet,
            **fixed,
        )
        result.save(folder, overwrite=overwrite, format=format)
    print_sweep(result)
    print_files(folder, f"Seed {result.seed}. ")
