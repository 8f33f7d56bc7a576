"""Spike trains from an NWB Units table, from SpikeEventSeries, and from tables of events."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.origin import Origin
from neo_oscinfer.data.train import FaultyTrain, Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.nwb.columns import columns_of, ends_of
from neo_oscinfer.read.nwb.file import NwbFile
from neo_oscinfer.read.nwb.positions import (
    has_positions,
    mean_of,
    positions_of,
    positions_of_series,
)
from neo_oscinfer.read.nwb.series import channels_of
from neo_oscinfer.read.nwb.stores import files_behind, linked
from neo_oscinfer.read.selection import Selection, as_text, as_texts, columns_of_rows
from neo_oscinfer.read.tables import table_contents
from neo_oscinfer.read.tables.headings import Heading, headings_of
from neo_oscinfer.read.tables.table import table_of_arrays

# The columns in which write_spiketrains keeps what a Units table has no place for.
NAMES, STEPS = "oscinfer_name", "oscinfer_step"
_STEPS_AS_JSON = "oscinfer_steps"  # in files of 0.2 and 0.3
_MANY = 10  # times that are all whole, with this many seconds between them, are not seconds


def _seconds_in(times: Floats, selection: Selection, label: str) -> float:
    """The seconds in one of these times: 1, unless a program wrote the numbers of samples."""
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


def step_entries(steps: Sequence[dict[str, Any]]) -> list[str]:
    """An entry such as polarity="positive" for each setting. One for `step` begins the next."""
    settings = ({"step": step["step"]} | step for step in steps)
    return [f"{key}={json.dumps(value)}" for step in settings for key, value in step.items()]


def _steps_reader(table: Any, label: str) -> Callable[[int], tuple[dict[str, Any], ...]]:
    if _STEPS_AS_JSON in table:
        return lambda row: tuple(json.loads(as_text(table[_STEPS_AS_JSON][row])))
    if STEPS not in table:
        return lambda row: ()
    ends, entries = ends_of(table, STEPS, table["id"].shape[0], label), as_texts(table[STEPS][:])

    def steps_of(row: int) -> tuple[dict[str, Any], ...]:
        steps: list[dict[str, Any]] = []
        for key, _, value in (entry.partition("=") for entry in entries[ends[row] : ends[row + 1]]):
            if key == "step":
                steps.append({})
            steps[-1][key] = json.loads(value)
        return tuple(steps)

    return steps_of


def unit_names(table: Any) -> list[str]:
    return as_texts(table[NAMES if NAMES in table else "id"][:])


def series_names(paths: Collection[str]) -> list[str]:
    """Their own names, or their paths where those are needed to tell them apart."""
    short = [path.rpartition("/")[2] for path in paths]
    return short if len(set(short)) == len(short) else list(paths)


def units_contents(table: Any, file: NwbFile, selection: Selection) -> Contents:
    root, label = file.root, file.label
    if "spike_times" not in table and NAMES not in table:
        problem = f"There is no spike_times column for the units in {label}."
        return Contents(label, why_empty=f"{problem} Export it again with it.")
    limits.require_few_units(table["id"].shape[0], label)
    names, steps_of = unit_names(table), _steps_reader(table, label)
    is_placed = selection.wants_positions and has_positions(table, root)
    positions = positions_of(table, root) if is_placed else [None] * len(names)
    ragged = {
        column: (ends_of(table, column, len(names), label), table[column])
        for column in ("spike_times", "obs_intervals")
        if column in table
    }

    def row_of(column: str, row: int) -> Floats:
        if column not in ragged:
            return np.empty(0)
        ends, values = ragged[column]
        limits.require_few_spikes(ends[row + 1] - ends[row], label)
        return np.array(values[int(ends[row]) : int(ends[row + 1])], dtype=np.float64)

    def load(row: int) -> Train:
        times = row_of("spike_times", row)
        spans = row_of("obs_intervals", row)
        unit = _seconds_in(times, selection, label)
        if unit != 1:
            # The spans are in samples too if, as seconds, they would far outlast the spikes.
            spans *= unit if spans.max(initial=0) > np.sqrt(unit) * times.max(initial=0) else 1
            times *= unit
        observed = spans.reshape(-1, 2) if spans.size else None
        if observed is not None and not (observed[:, 0] <= observed[:, 1]).all():
            raise FaultyTrain(
                f"One of the obs_intervals of unit {printable(names[row])} does not stop after it "
                "starts. Correct it, or choose other units."
            )
        return Train(names[row], times, observed, steps=steps_of(row), position=positions[row])

    counts = np.diff(ragged["spike_times"][0]) if "spike_times" in ragged else np.zeros(len(names))
    origin = Origin.of_files(files_behind(*(values for _, values in ragged.values())))
    return Contents(
        label, names, load, columns_of(table), n_spikes=lambda n: int(counts[n]), origin=origin
    )


def spike_series_contents(
    series: Mapping[str, Any], file: NwbFile, selection: Selection
) -> Contents:
    """A unit for each SpikeEventSeries, which its first electrode describes."""
    groups, names, root, label = list(series.values()), series_names(series), file.root, file.label

    def load(row: int) -> Train:
        times = np.array(linked(groups[row], "timestamps")[:], dtype=np.float64)
        places = positions_of_series(groups[row], root) if selection.wants_positions else []
        position = mean_of(places) if places else None
        return Train(names[row], times * _seconds_in(times, selection, label), position=position)

    return Contents(
        label,
        names,
        load,
        columns_of_rows([(channels_of(group, root)[1], 0) for group in groups]),
        n_spikes=lambda n: linked(groups[n], "timestamps").shape[0],
        is_in_users_order=False,
    )


def events_contents(name: str, group: Any, selection: Selection, label: str) -> Contents:
    """The trains of an EventsTable, which is in long form, and whose column of times is known."""
    name, label = name.rpartition("/")[2], f"{printable(name)} in {label}"
    limits.require_few_spikes(linked(group, "timestamp").shape[0], label)
    selection.refuse_other_than_seconds(label)
    columns = columns_of(group)
    keys = [key for key in columns if key != "id" and len(group[key].shape) == 1]
    headings = [
        Heading(heading.text, unit=1.0) if heading.text == "timestamp" else heading
        for heading in headings_of(keys)
    ]
    table = table_of_arrays(label, name, headings, (np.array(columns[key]()) for key in keys))
    selection = replace(selection, time_column=selection.time_column or "timestamp")
    return replace(table_contents(table, selection), signals={})
