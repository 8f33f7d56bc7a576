"""The commands that analyse one recording: `infer` and its kin."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

import neo_oscinfer as oi
from neo_oscinfer.cli import options as shared
from neo_oscinfer.cli.grouping import command
from neo_oscinfer.cli.output import Output


class _Window(shared.Time):
    name = "cycles or time"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value == "epochs":
            return value
        return int(value) if value.isdecimal() else super().convert(value, param, ctx)


def _parse_ratio(ctx: Any, param: Any, text: str | None) -> list[int] | None:
    parts = [] if text is None else [part.strip() for part in text.replace(",", ":").split(":")]
    if not all(part.isdecimal() for part in parts):
        raise click.BadParameter("Give a whole number for each unit, such as 2:1.")
    return list(map(int, parts)) or None


def _run(
    analysis: Callable[..., Any],
    files: Sequence[str],
    options: dict[str, Any],
    *,
    as_table: bool = True,
) -> None:
    """Check the outputs, analyse the files as one recording, and deliver the result."""
    output = Output.taken_from(options, [*files, options.get("positions")], as_table=as_table)
    recording, keywords = shared.one_recording(files), shared.library_options(options)
    output.deliver(analysis(recording, **keywords), [recording], keywords)


@command()
@shared.files
@shared.inference_options
def infer(files: tuple[str, ...], **options: Any) -> None:
    """Infer coupling and noise from a recording: a file, a URL, or a file for each cell."""
    are_units_chosen = options["unit_ids"] or options["where"] or len(files) > 1

    def analysis(recording: Any, **keywords: Any) -> Any:
        result = oi.infer(recording, **keywords)
        n_units = result.cycles.n_trains
        if n_units > 2 and not are_units_chosen:
            click.echo(
                f"All {n_units} units were taken together; choose with --unit-ids.", err=True
            )
        return result

    _run(analysis, files, options)


@command("coupling-function")
@shared.files
@click.option(
    "--ratio",
    callback=_parse_ratio,
    help="The cycles of each unit that belong together, such as 2:1. By default it is found.",
)
@shared.curve_options
@shared.output_options
def coupling_function(files: tuple[str, ...], ratio: list[int] | None, **options: Any) -> None:
    """Infer how each unit's rate depends on its lags, where the units are not locked."""
    _run(partial(oi.infer_coupling_function, ratio=ratio, rng=0), files, options)


@command()
@shared.files
@click.option("--unlocked", is_flag=True, help="Also list the pairs that pull without locking.")
@shared.inference_options
def scan(files: tuple[str, ...], unlocked: bool, **options: Any) -> None:
    """Find the units of a recording that beat together, and infer each group."""
    _run(partial(oi.scan, unlocked=unlocked), files, options)


@command("over-time")
@shared.files
@click.option("--window", required=True, type=_Window(), help="Such as 1000, 10min, or epochs.")
@click.option("--step", type=_Window(), help="From one window to the next; by default its length.")
@shared.path_option("--figure", "Draw it: .svg, .pdf or .png.")
@shared.inference_options
def over_time(files: tuple[str, ...], window: Any, step: Any, **options: Any) -> None:
    """Follow coupling and noise through a recording, window by window."""
    _run(partial(oi.infer_over_time, window=window, step=step), files, options)


@command()
@shared.files
@shared.analysis_options
@shared.paired_option
@shared.output_options
def network(files: tuple[str, ...], **options: Any) -> None:
    """Infer the pull of each unit on each other. For a pair, this says who leads."""
    _run(oi.infer_network, files, options, as_table=False)


@command()
@shared.files
@click.option(
    "--positions",
    metavar="FILE",
    help="A table with the columns unit, x and y. A movie or an NWB file has its own.",
)
@shared.analysis_options
@shared.paired_option
@shared.output_options
def tissue(files: tuple[str, ...], **options: Any) -> None:
    """Infer a tissue's wave, and the pulls of a cell's neighbours and of the whole."""
    _run(oi.infer_tissue, files, options)
