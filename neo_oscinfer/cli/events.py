"""`neo-oscinfer events`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from neo_oscinfer._support.text import aligned, printable
from neo_oscinfer.cli import options as shared
from neo_oscinfer.cli.grouping import command
from neo_oscinfer.data.origin import Origin
from neo_oscinfer.data.places import without_secrets

_MOST_IN_ORDER = 20  # channels


def _lines(reviews: Sequence[Any]) -> Iterator[str]:
    """A line for each channel with its doubts; of a movie's many, only the last few."""
    from neo_oscinfer.read.movies.movie import pixel_of
    from neo_oscinfer.results.summaries.grounds import passed_over_lines

    # In a long list the doubtful channels come last, where they do not scroll away.
    is_long, first = len(reviews) > _MOST_IN_ORDER, reviews[0].train
    listed = sorted(reviews, key=lambda review: is_long and bool(review.doubts))
    if is_long and pixel_of(first):
        listed = listed[-_MOST_IN_ORDER:]
        yield f"These are {_MOST_IN_ORDER} of them, with the doubtful ones last:"
    rows = [[printable(review.train.name, 40), " ".join(review.remarks)] for review in listed]
    for line, review in zip(aligned(rows), listed, strict=True):
        yield "\n    ".join([f"  {line}", *review.doubts])
    if pixel_of(first):
        yield from passed_over_lines([part._asdict() for part in first.origin.passed_over])


@command()
@shared.files
@shared.source_options
@shared.detection_options
@shared.path_option("--output", "Save the events: .csv or .nwb.")
@shared.path_option("--report", "Draw them on an .html page.")
@click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")
def events(
    files: tuple[str, ...],
    output: Path | None,
    report: Path | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Find the events in a recording's traces, to look at them and to save them for infer."""
    from neo_oscinfer.events.review import headline_for, reviews_of
    from neo_oscinfer.present import require_page, write_page
    from neo_oscinfer.read.selection import Selection
    from neo_oscinfer.store.spiketrains import require_trains_file, write_trains

    if output:
        require_trains_file(output, Origin.of_files(files), overwrite=overwrite)
    if report:
        require_page(report, Origin.of_files(files), overwrite=overwrite)
    selection = Selection(**shared.detection_keywords(options | {"detect": True}))
    reviews = reviews_of(shared.one_recording(files), selection)
    click.echo(headline_for(reviews))
    click.echo("\n".join(_lines(reviews)))
    if output:
        write_trains([review.train for review in reviews], output, overwrite=overwrite)
        click.echo(f"Saved in {printable(output)}.", err=True)
    if report:
        from neo_oscinfer.present.pages import events_page

        page = events_page(reviews, list(map(without_secrets, files)))
        write_page(page, report, overwrite=overwrite)
        click.echo(f"The report is {printable(report)}.", err=True)
