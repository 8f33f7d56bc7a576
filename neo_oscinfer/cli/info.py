"""`neo-oscinfer info`."""

import json
from collections.abc import Iterator
from typing import Any

import click

from neo_oscinfer._text import aligned, counted, duration, listing, number, printable
from neo_oscinfer.cli import options as shared
from neo_oscinfer.errors import InputError

_HEADER = ("id", "spikes", "from (s)", "to (s)", "rate (Hz)", "CV", "rhythm")


def _unit(train: Any) -> dict[str, Any]:
    import numpy as np

    from neo_oscinfer._recording import EVERYTHING
    from neo_oscinfer.checks.rhythm import rhythm_of

    spikes = EVERYTHING.of([train]).trains[0]
    lengths = spikes.intervals()[1]
    mean, sd = (lengths.mean(), lengths.std()) if len(lengths) > 1 else (np.nan, np.nan)
    first, last = train.times[[0, -1]] if len(train.times) else (np.nan, np.nan)
    counts = {"id": train.name, "n_spikes": len(train.times), "first_s": first, "last_s": last}
    return counts | {"rate_hz": 1 / mean, "cv": sd / mean, "rhythm": rhythm_of(spikes)[0]}


def _signal(name: str, contents: Any) -> dict[str, Any]:
    try:
        pieces = contents.signals[name]()
    except InputError as error:  # such as a film, which should not hide the rest
        return {"name": name, "unreadable": str(error)}
    spans = [p.times(p.n_samples - 1, p.n_samples) - p.times(0, 1) for p in pieces if p.n_samples]
    return {
        "name": name,
        "channels": list(pieces[0].names),
        "n_samples": sum(piece.n_samples for piece in pieces),
        "duration_s": float(sum(span[0] for span in spans)),
    }


def _holdings(source: Any, options: dict[str, Any]) -> dict[str, Any]:
    from neo_oscinfer.io.contents import Selection
    from neo_oscinfer.io.sources import opened

    selection = Selection(**options)
    with opened(source, selection) as contents:
        rows = contents.rows(selection) if contents.names or not contents.signals else []
        return {
            "units": [_unit(train) for train in contents.trains(rows)],
            "columns": list(contents.columns),
            "signals": [_signal(name, contents) for name in contents.signals],
            "epochs": {name: len(read()) for name, read in contents.epochs.items()},
        }


def _lines(held: dict[str, Any]) -> Iterator[str]:
    n_spikes = sum(unit["n_spikes"] for unit in held["units"])
    yield f"{counted(len(held['units']), 'unit')} with {counted(n_spikes, 'spike')}."
    if rows := [
        [
            printable(name, 60),
            f"{count:,}",
            f"{first:.2f}",
            f"{last:.2f}",
            number(rate),
            f"{cv:.3f}",
            kind,
        ]
        for name, count, first, last, rate, cv, kind in map(dict.values, held["units"])
    ]:
        yield from ["", *aligned([_HEADER, *rows]), ""]
        yield "CV is the intervals' SD over their mean: 0 for a clock, 1 for random firing."
    if held["columns"]:
        yield f"Columns, for --where: {listing(held['columns'])}."
    for signal in held["signals"]:
        yield f"Signal {printable(signal['name'])}, for --signal: " + (
            signal.get("unreadable")
            or f"{counted(signal['n_samples'], 'sample')} in {duration(signal['duration_s'])}; "
            f"channels {listing(signal['channels'], 20)}."
        )
    for name, count in held["epochs"].items():
        yield f"Intervals {printable(name)}, for --epochs: {count:,}."


@click.command()
@shared.files
@shared.source_options
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
def info(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """List what a recording holds: units with their rates and regularity, signals, intervals."""
    from neo_oscinfer.results import plain

    held = _holdings(shared.one_recording(files), options)
    click.echo(json.dumps(plain(held), indent=2) if as_json else "\n".join(_lines(held)))
