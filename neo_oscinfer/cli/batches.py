"""The commands that analyse several recordings: `compare` and `batch`."""

import glob
import os
from collections.abc import Iterable
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import neo_oscinfer as oi
from neo_oscinfer._support.text import printable
from neo_oscinfer.cli import options as shared
from neo_oscinfer.cli.executors import executor_for
from neo_oscinfer.cli.grouping import command
from neo_oscinfer.cli.output import Output
from neo_oscinfer.data.places import real_path


def _expanded(patterns: Iterable[str]) -> list[str]:
    """The paths that match. Not every shell expands a pattern, and none does after an option."""
    paths = []
    for pattern in patterns:
        matches = [] if os.path.exists(pattern) else sorted(glob.glob(pattern))  # noqa: PTH110, PTH207
        paths += matches or [pattern]
    return paths


def _is_result(path: str) -> bool:
    from neo_oscinfer.read.result_files import holds_only_results

    return Path(path).suffix.lower() == ".json" or holds_only_results(Path(path))


def _side(pattern: str, keywords: dict[str, Any]) -> Any:
    """The result of a file, or those of the files that match a pattern."""
    from neo_oscinfer.study.requests import inferred

    paths = _expanded([pattern])
    if paths == [pattern]:
        return oi.read_result(pattern) if _is_result(pattern) else inferred(pattern, keywords)
    if all(map(_is_result, paths)):
        return list(map(oi.read_result, paths))
    return oi.infer_many(paths, **keywords)


@command()
@click.argument("before")
@click.argument("after")
@click.option("--paired", is_flag=True, help="The groups hold the same preparations, in order.")
@shared.tissue_options
@shared.analysis_options
@shared.method_options
@shared.output_options
def compare(before: str, after: str, paired: bool, **options: Any) -> None:
    """Tell whether the coupling or the noise changed from BEFORE to AFTER.

    Each is a recording or a saved result. For groups, each is a table that batch saved, or a
    pattern in quotes, such as `'control/*.nwb'`.
    """
    output = Output.taken_from(options, _expanded([before, after]), as_table=False)
    keywords = shared.library_options(options)
    sides = _side(before, keywords), _side(after, keywords)
    in_turn = chain.from_iterable(zip_longest(_expanded([before]), _expanded([after])))
    recordings = [path for path in in_turn if path and not _is_result(path)]
    source = click.get_current_context().get_parameter_source("confidence_level")
    is_given = source is not ParameterSource.DEFAULT
    level = {"confidence_level": options["confidence_level"]} if is_given else {}
    output.deliver(oi.compare(*sides, paired=paired, **level), recordings, keywords)


@command()
@shared.files
@shared.executor_options
@shared.tissue_options
@shared.inference_options
def batch(
    files: tuple[str, ...], workers: int | None, scheduler: str | None, **options: Any
) -> None:
    """Infer each of many recordings, into one table.

    Rows reach --output as they finish. After an interruption, the same command resumes.
    """
    path, paths = options["output"], _expanded(files)
    if options["append"]:
        raise oi.InputError("A batch takes no --append. Give --output a file of its own.")
    if path and len(paths) > 1:  # on a second run, *.csv takes in the table itself
        outputs = {real_path(path), real_path(f"{path}.partial.csv")}
        paths = [file for file in paths if not (real_path(file) in outputs and _is_result(file))]
    options["output"] = None  # the batch writes it itself
    output, keywords = Output.taken_from(options, paths), shared.library_options(options)
    with executor_for(workers, scheduler) as executor:
        table = oi.infer_many(
            paths, executor=executor, output=path, overwrite=output.overwrite, **keywords
        )
    output.deliver(table, paths, keywords)
    if path:
        click.echo(f"Saved in {printable(path)}.", err=True)
