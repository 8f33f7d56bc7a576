"""`neo-oscinfer study`."""

from pathlib import Path
from typing import Any

import click

import neo_oscinfer as oi
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.cli import options as shared
from neo_oscinfer.cli.executors import executor_for
from neo_oscinfer.cli.grouping import command
from neo_oscinfer.cli.output import Output
from neo_oscinfer.data.places import as_path, is_url


def _batch(files: dict[str, Any], saved: Path | None, *, overwrite: bool, **options: Any) -> Any:
    """The recordings' table. `overwrite` is meant for the report, so rows that apply are kept."""
    from neo_oscinfer.read.result_files import holds_only_results
    from neo_oscinfer.study.journal import CannotResumeError

    if saved and saved.exists() and not holds_only_results(saved):
        raise oi.InputError(
            f"The recordings' results would go to {printable(saved)}, which is a file of yours. "
            "Move it, or give the outputs another name."
        )
    try:
        return oi.infer_many(files, output=saved, **options)
    except CannotResumeError:
        if not overwrite:
            raise
        return oi.infer_many(files, output=saved, overwrite=True, **options)


@command()
@click.argument("design")
@shared.only_once("--condition", "COLUMN", "Such as drug, dose or day.", required=True)
@shared.only_once("--subject", "COLUMN", "The dish or animal, which is the replicate.")
@shared.only_once("--reference", "VALUE", "The condition to compare the others with.")
@shared.only_once("--by", "COLUMN", "A second factor, within whose levels the effects are given.")
@click.option(
    "--measures",
    metavar="NAMES",
    multiple=True,
    help="What to test, such as period,phase. By default: coupling,noise,period,lag_sd.",
)
@shared.path_option("--figure", "Draw it: .svg, .pdf or .png.")
@shared.executor_options
@shared.tissue_options
@shared.inference_options
def study(
    design: str,
    condition: str,
    subject: str | None,
    reference: str | None,
    by: str | None,
    measures: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Compare conditions, from a sheet of recordings to a table of effects.

    DESIGN is a CSV or xlsx sheet with a column `file`, and any others. A column named like an
    option, such as t_start, t_stop, unit_ids, where, threshold, period, drive or positions, holds
    for its row, so one file may stand in several rows.

    Each recording's row is saved beside the first output, in NAME.recordings.csv, from which the
    same command resumes. With --overwrite the outputs are replaced, and rows that still apply are
    not analysed again.
    """
    import pandas as pd

    from neo_oscinfer.cli.sheet import read_study
    from neo_oscinfer.read.selection import require_encoding
    from neo_oscinfer.study.conditions import checked_measures
    from neo_oscinfer.study.design import reference_among

    path, encoding = as_path(design, "The design"), options["encoding"]
    asked = checked_measures(measures) if measures else None
    require_encoding(encoding)
    compared = [condition, by] if by else [condition]
    files, own_options, factors = read_study(path, compared, subject, encoding)
    reference_among(list(dict.fromkeys(factors[condition])), reference)
    if absent := [name for name, file in files.items() if not (is_url(file) or file.exists())]:
        raise oi.InputError(
            f"These files of {printable(design)} are not there: {listing(absent, 5)}. A path "
            "counts from the sheet's own folder."
        )
    values = (value for of_row in own_options.values() for value in of_row.values())
    sources = [design, *files.values(), *(value for value in values if isinstance(value, Path))]
    output = Output.taken_from(options, sources)
    first = output.output or output.report or output.figure
    saved = first and first.with_suffix(".recordings.csv")
    keywords = shared.library_options(options)
    with executor_for(workers, scheduler) as executor:
        analysis = keywords | {"executor": executor, "own_options": own_options}
        table = _batch(files, saved, overwrite=output.overwrite, **analysis)
    # As levels of the index, the user's "period" or "phase" stays apart from the table's.
    table.index = pd.MultiIndex.from_arrays(
        [table.index, *factors.values()], names=[None, *factors]
    )
    effects = oi.compare_conditions(
        table, condition=condition, subject=subject, reference=reference, measures=asked, by=by
    )
    output.deliver(effects, [], keywords)
    if saved:
        click.echo(f"The recordings' own results are in {printable(saved)}.", err=True)
