"""`neo-oscinfer info`."""

import json
from collections.abc import Iterator
from typing import Any

import click

from neo_oscinfer._support.text import aligned, counted, duration, listing, number, printable
from neo_oscinfer.cli import options as shared
from neo_oscinfer.cli.grouping import command
from neo_oscinfer.errors import InputError

_HEADER = ("id", "spikes", "from (s)", "to (s)", "rate (Hz)", "CV", "rhythm")


def _unit_facts(train: Any) -> dict[str, Any]:
    import numpy as np

    from neo_oscinfer.alignment.regularity import rhythm_of
    from neo_oscinfer.data.recording import EVERYTHING

    spikes = EVERYTHING.of([train]).trains[0]
    lengths = spikes.intervals()[1]
    mean, sd = (lengths.mean(), lengths.std()) if len(lengths) > 1 else (np.nan, np.nan)
    first, last = train.times[[0, -1]] if len(train.times) else (np.nan, np.nan)
    counts = {"id": train.name, "n_spikes": len(train.times), "first_s": first, "last_s": last}
    return counts | {"rate_hz": 1 / mean, "cv": sd / mean, "rhythm": rhythm_of(spikes)[0]}


def _movie_facts(pixels: Any) -> dict[str, Any]:
    """The binning, and from where to where the bins' centres lie."""
    extent = {axis: [pixels[0][axis], pixels[-1][axis]] for axis in "xy"}
    return {key: pixels[0][key] for key in ("binning", "length_unit")} | extent


def _signal_facts(name: str, contents: Any) -> dict[str, Any]:
    found: dict[str, Any] = {"name": name}
    try:
        pieces = contents.signals[name]()
        found |= {"channels": list(pieces[0].names), "columns": list(pieces[0].columns)}
        found["n_samples"] = sum(piece.n_samples for piece in pieces)
        if pixels := pieces[0].pixels:
            found["movie"] = _movie_facts(pixels)
            found["passed_over"] = [part._asdict() for part in pieces[0].origin.passed_over]
        spans = [piece.span() for piece in pieces if piece.n_samples]
        found["duration_s"] = float(sum(last - first for first, last in spans))
    except InputError as error:  # such as a missing rate, which should not hide the rest
        found["unreadable"] = str(error)
    return found


def _source_facts(source: Any, options: dict[str, Any]) -> dict[str, Any]:
    from neo_oscinfer.data.origin import merged
    from neo_oscinfer.read.selection import Selection
    from neo_oscinfer.read.sources import opened

    selection, faults, units, origins = Selection(**options), list[dict[str, str]](), [], []

    def set_aside(name: str, error: InputError) -> None:
        faults.append({"id": name, "unreadable": str(error)})

    with opened(source, selection) as contents:
        rows = contents.rows(selection) if contents.names or not contents.signals else []
        for train in contents.trains(rows, set_aside):
            units.append(_unit_facts(train))
            origins.append(train.origin)
        return {
            "units": units,
            "unreadable_units": faults,
            "columns": list(contents.columns),
            "signals": [_signal_facts(name, contents) for name in contents.signals],
            "epochs": {name: len(read()) for name, read in contents.epochs.items()},
            "tables": list(contents.tables),
            "used": list(contents.used),
            "passed_over": [p._asdict() for p in merged([contents.origin, *origins]).passed_over],
            "advice": contents.advice,
        }


def _signal_line(signal: dict[str, Any]) -> str:
    parts = []
    length = f" in {duration(signal['duration_s'])}" if "duration_s" in signal else ""
    channels = signal.get("channels", [])
    if movie := signal.get("movie"):
        x, y = ("{:g} to {:g}".format(*movie[axis]) for axis in "xy")
        parts.append(
            f"a movie of {counted(signal['n_samples'], 'frame')}{length}. A binning of "
            f"{movie['binning']} gives {counted(len(channels), 'channel')}, {channels[0]} to "
            f"{channels[-1]}, at x = {x} and y = {y} ({movie['length_unit']})."
        )
    elif channels:
        parts.append(
            f"{counted(signal['n_samples'], 'sample')}{length}; channels {listing(channels, 40)}."
        )
    if signal.get("columns"):
        parts.append(f"Columns, for --where: {listing(signal['columns'], 20)}.")
    line = f"Signal {printable(signal['name'])}, for --signal: {' '.join(parts)}".rstrip()
    return f"{line}\n  {signal['unreadable']}" if "unreadable" in signal else line


def _unit_row(unit: dict[str, Any]) -> list[str]:
    name, count, first, last, rate, cv, rhythm = unit.values()
    span = f"{first:.2f}", f"{last:.2f}"
    return [printable(name, 60), f"{count:,}", *span, number(rate), f"{cv:.3f}", rhythm]


def _lines(held: dict[str, Any]) -> Iterator[str]:
    from neo_oscinfer.results.summaries.grounds import passed_over_lines

    n_spikes = sum(unit["n_spikes"] for unit in held["units"])
    units = counted(len(held["units"]), "unit")
    if held["signals"] and not held["units"]:
        yield f"{counted(len(held['signals']), 'signal')}, and {units} with spike times."
        yield "To find the events in a signal, use neo-oscinfer events, or infer with --detect."
    else:
        yield f"{units} with {counted(n_spikes, 'spike')}."
    if held["units"]:
        yield from ["", *aligned([_HEADER, *map(_unit_row, held["units"])]), ""]
        yield "CV is the spike intervals' SD over their mean: 0 for a clock, 1 for random firing."
        yield "Rhythm overlooks pauses and skipped cycles. A loose one is only just usable."
    if held["columns"]:
        yield f"Columns, for --where: {listing(held['columns'])}."
    for fault in held["unreadable_units"]:
        yield f"Unit {printable(fault['id'], 60)} cannot be read. {fault['unreadable']}"
    yield from map(_signal_line, held["signals"])
    if held["signals"] and held["advice"]:
        yield held["advice"]
    if len(held["tables"]) > 1:
        yield f"Tables, for --table: {listing(held['tables'])}."
    for name, count in held["epochs"].items():
        yield f"Epochs {printable(name)}, for --epochs: {count:,}."
    if held["used"]:
        yield f"Columns used: {'; '.join(held['used'])}."
    of_movies = [part for signal in held["signals"] for part in signal.get("passed_over", ())]
    yield from passed_over_lines(held["passed_over"] + of_movies)


@command()
@shared.files
@shared.source_options
@click.option("--detect", "signal", is_flag=True, help="Read it as traces, as infer --detect does.")
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
def info(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """List what a recording holds: units with their rates and regularity, signals, epochs."""
    from neo_oscinfer.results.base import plain

    held = _source_facts(shared.one_recording(files), options)
    click.echo(json.dumps(plain(held), indent=2) if as_json else "\n".join(_lines(held)))
