"""Spike trains from an NWB Units table, from SpikeEventSeries, and from tables of events."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.origin import Origin
from neo_oscinfer.data.train import FaultyTrain, Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.contents import Contents
from neo_oscinfer.io.nwb.columns import columns_of, ends_of
from neo_oscinfer.io.nwb.series import channels_of
from neo_oscinfer.io.nwb.stores import files_behind, linked
from neo_oscinfer.io.selection import Selection, as_text, as_texts
from neo_oscinfer.io.tables import table_contents
from neo_oscinfer.io.tables.headings import Heading, headings_of
from neo_oscinfer.io.tables.table import Table, column_of

# The columns in which write_spiketrains keeps what a Units table has no place for.
NAMES, STEPS = "oscinfer_name", "oscinfer_steps"
_MANY = 10  # times that are all whole, with this many seconds between them, are not seconds


def _seconds_in(times: Floats, selection: Selection, label: str) -> float:
    """NWB's times are seconds, but some programs write the numbers of samples there."""
    if not (np.isfinite(times) & (times == np.rint(times))).all():
        selection.refuse_other_than_seconds(label)
        return 1.0
    if selection.unit is None and len(times) >= _MANY:
        steps = np.diff(times).astype(np.int64)
        if np.median(steps) >= _MANY and np.gcd.reduce(steps) < _MANY:
            raise InputError(
                f"The spike times in {label} are all whole numbers, so they may be the numbers of "
                "samples and not seconds. Give their rate with time_unit (--time-unit), such as "
                "'30kHz', or 's' if they are seconds."
            )
    return selection.unit or 1.0


def _steps(table: Any, row: int) -> tuple[dict[str, Any], ...]:
    return tuple(json.loads(as_text(table[STEPS][row]))) if STEPS in table else ()


def units_contents(table: Any, selection: Selection, label: str) -> Contents:
    if "spike_times" not in table:
        lack = f"There is no spike_times column for the units in {label}. Export it again with it."
        return Contents(label, lack=lack)
    limits.require_few_units(table["id"].shape[0], label)
    names = as_texts(table[NAMES if NAMES in table else "id"][:])
    ragged = {
        column: (ends_of(table, column, len(names), label), table[column])
        for column in ("spike_times", "obs_intervals")
        if column in table
    }

    def row_of(column: str, row: int) -> Floats:
        ends, values = ragged[column]
        limits.require_few_spikes(ends[row + 1] - ends[row], label)
        return np.array(values[int(ends[row]) : int(ends[row + 1])], dtype=np.float64)

    def load(row: int) -> Train:
        times = row_of("spike_times", row)
        spans = row_of("obs_intervals", row) if "obs_intervals" in ragged else np.empty(0)
        if (unit := _seconds_in(times, selection, label)) != 1:
            # The spans are in samples too if, as seconds, they would far outlast the spikes.
            spans *= unit if spans.max(initial=0) > np.sqrt(unit) * times.max(initial=0) else 1
            times *= unit
        observed = spans.reshape(-1, 2) if spans.size else None
        if observed is not None and not (observed[:, 0] <= observed[:, 1]).all():
            raise FaultyTrain(
                f"One of the obs_intervals of unit {printable(names[row])} does not stop after it "
                "starts. Correct it, or choose other units."
            )
        return Train(names[row], times, observed, steps=_steps(table, row))

    counts = np.diff(ragged["spike_times"][0])
    origin = Origin(paths=files_behind(table["spike_times"]))
    return Contents(
        label, names, load, columns_of(table), n_spikes=lambda n: int(counts[n]), origin=origin
    )


def spike_series_contents(
    series: Mapping[str, Any], root: Any, selection: Selection, label: str
) -> Contents:
    """Each SpikeEventSeries is a unit, which its first electrode describes."""
    groups, short = list(series.values()), [name.rpartition("/")[2] for name in series]
    names = short if len(set(short)) == len(short) else list(series)
    described = [channels_of(group, root)[1] for group in groups]

    def load(row: int) -> Train:
        times = np.array(linked(groups[row], "timestamps")[:], dtype=np.float64)
        return Train(names[row], times * _seconds_in(times, selection, label))

    def column(key: str) -> list[Any]:
        return [own[key]()[0] if key in own else None for own in described]

    columns = {key: partial(column, key) for own in described for key in own}
    return Contents(
        label, names, load, columns, n_spikes=lambda n: linked(groups[n], "timestamps").shape[0]
    )


def events_contents(name: str, group: Any, selection: Selection, label: str) -> Contents:
    """An EventsTable is a table in long form, whose column of times is known."""
    name, label = name.rpartition("/")[2], f"{printable(name)} in {label}"
    limits.require_few_spikes(n_rows := linked(group, "timestamp").shape[0], label)
    selection.refuse_other_than_seconds(label)
    reads = {key: read for key, read in columns_of(group).items() if len(group[key].shape) == 1}
    reads.pop("id", None)
    columns = [
        column_of(place, Heading(key, unit=1.0) if key == "timestamp" else hint, np.array(read()))
        for place, ((key, read), hint) in enumerate(
            zip(reads.items(), headings_of(list(reads)), strict=True)
        )
    ]
    table = Table(label, name, columns, range(n_rows), lambda row: f"row {row} of {label}")
    contents = table_contents(
        table, replace(selection, time_column=selection.time_column or "timestamp")
    )
    return replace(contents, signals={})
