"""The units, signals and epochs of NWB files.

Files are read with h5py or zarr, which read only what is asked for and need none of the
extensions that a file may use.
"""

import re
from collections import UserDict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.text import listing
from neo_oscinfer.data.labels import are_numbered
from neo_oscinfer.data.origin import Origin, merged
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.joining import chosen_contents, joined
from neo_oscinfer.read.nwb.columns import bounds_by_tag, bounds_of
from neo_oscinfer.read.nwb.file import OBJECTS, NwbFile, groups_in
from neo_oscinfer.read.nwb.series import is_series, is_spike_series, series_signal
from neo_oscinfer.read.nwb.units import (
    NAMES,
    events_contents,
    spike_series_contents,
    units_contents,
)
from neo_oscinfer.read.selection import Selection, as_text
from neo_oscinfer.read.signal import Signal

# In the description of a file that this package wrote; and of one whose start is no clock's.
_OURS = " by neo-oscinfer "
_CLOCKLESS = re.compile(rf".*, (saved|simulated|inferred){_OURS}\S+", re.DOTALL)

Readers = dict[str, Callable[[], Contents]]


class _Lazy(UserDict[str, Any]):
    """A mapping that is filled on first use: over a network, a search costs many requests."""

    def __init__(self, find: Callable[[], dict[str, Any]]) -> None:
        self._find = find

    @cached_property
    def data(self) -> dict[str, Any]:  # type: ignore[override]
        return self._find()


def _text(dataset: Any) -> str:
    return as_text(np.ravel(dataset[...])[0])


def _clock_zero(root: Any) -> float | None:
    for name in ("timestamps_reference_time", "session_start_time"):
        if name in root:
            with suppress(ValueError):  # a date that cannot be read leaves the clock unknown
                moment = datetime.fromisoformat(_text(root[name]))
                return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def _places_of_times(file: NwbFile, selection: Selection) -> tuple[Readers, Readers, Readers]:
    """The tables of units, the series of spikes, and the tables of events."""
    units, series, events = Readers(), Readers(), Readers()
    if "units" in file.root:
        units["units"] = partial(units_contents, file.root["units"], file, selection)
    for name, group in file.groups.items():
        if "spike_times_index" in group or NAMES in group:
            units[name] = partial(units_contents, group, file, selection)
        elif "timestamp" in group and "id" in group:
            events[name] = partial(events_contents, name, group, selection, file.label)
    if spikes := {name: group for name, group in file.groups.items() if is_spike_series(group)}:
        series["SpikeEventSeries"] = partial(spike_series_contents, spikes, file, selection)
    return units, series, events


def _trains(file: NwbFile, selection: Selection) -> Contents:
    """The trains of the table that was asked for, or else of the file's best kind of place."""
    label, has_units = file.label, "spike_times" in file.root.get("units", ())
    if has_units and selection.table is None:
        return units_contents(file.root["units"], file, selection)
    units, series, events = _places_of_times(file, selection)
    if not has_units and len(units | series | events) > 1:
        units.pop("units", None)
    if selection.table is not None:
        return chosen_contents(units | series | events, selection, "tables of spikes", label)
    if units or series or len(events) == 1:
        return chosen_contents(units or series or events, selection, "Units tables", label)
    if events:
        parts = {name.rpartition("/")[2]: read() for name, read in events.items()}
        return joined(label, {name: part for name, part in parts.items() if part.names}, selection)
    why_empty = f"There is no Units table in {label}, so no spike times."
    return Contents(label, why_empty=f"{why_empty} Detect or sort the spikes first.")


def _epoch_readers(intervals: Mapping[str, Any], file: NwbFile) -> dict[str, Any]:
    """A reader for each table of intervals, and for each tag of their rows."""
    tagged: dict[str, list[Any]] = {}
    for table in (table for name, table in intervals.items() if name != "invalid_times"):
        for tag, bounds in bounds_by_tag(table, file.label).items():
            tagged.setdefault(tag, []).append(bounds)
    tables = {name: file.guard(partial(bounds_of, table)) for name, table in intervals.items()}
    return tables | {tag: partial(np.vstack, tagged[tag]) for tag in tagged if tag not in tables}


def _contents(file: NwbFile, selection: Selection) -> Contents:
    root, guard = file.root, file.guard
    description = _text(root["session_description"]) if "session_description" in root else ""
    if _OURS in description and selection.time_unit is None:  # even whole numbers are seconds
        selection = replace(selection, time_unit="s")
    clock_zero = None if _CLOCKLESS.fullmatch(description) else _clock_zero(root)
    intervals = dict(groups_in(root.get("intervals", {}), list(root.get("intervals", ()))))
    invalid = bounds_of(intervals.get("invalid_times"))
    trains = Contents(file.label) if selection.sampled else _trains(file, selection)

    def pieces(name: str) -> list[Signal]:
        signal = series_signal(name, file.groups[name], root, selection)
        values, times = guard(signal.values), guard(signal.times)
        return [replace(signal, values=values, times=times, invalid=invalid)]

    def signals() -> dict[str, Any]:
        return {
            name: guard(partial(pieces, name))
            for name, group in file.groups.items()
            if is_series(group) and not is_spike_series(group)
        }

    def tables() -> dict[str, Any]:
        units, series, events = _places_of_times(file, selection)
        return units | series | events

    # Saved events stand as they were read, which may have been by their first spikes.
    may_be_unsorted = _OURS in description and are_numbered(trains.names)
    return replace(
        trains,
        label=file.label,
        load=guard(lambda row: replace(trains.load(row), invalid=invalid)),
        columns={name: guard(column) for name, column in trains.columns.items()},
        signals=_Lazy(guard(signals)),
        epochs=_Lazy(guard(partial(_epoch_readers, intervals, file))),
        n_spikes=guard(trains.n_spikes),
        origin=replace(trains.origin, clock_zero=clock_zero),
        tables=_Lazy(guard(tables)),
        is_in_users_order=trains.is_in_users_order and not may_be_unsorted,
    )


def _require_nwb_2(root: Any, label: str) -> None:
    if "nwb_version" in root.attrs:
        return
    if "nwb_version" in root or "neurodata_version" in root:
        raise InputError(
            f"{label} is an NWB 1.x file. Convert it to NWB 2, or save its spike times as a "
            "table with the columns unit,time_s."
        )
    raise InputError(
        f"{label} is an HDF5 or Zarr file, but not NWB (it holds {listing(list(root), 8)}). Load "
        "its spike times or its traces yourself, as with h5py, and pass them as arrays; or save "
        "them with numpy.save."
    )


def nwb_contents(place: str | Path, selection: Selection, stack: ExitStack) -> Contents:
    file = NwbFile.at(place, stack)
    if selection.intervals:
        selection.refuse_other_than_seconds(file.label)
    file.guard(_require_nwb_2)(file.root, file.label)
    return file.guard(_contents)(file, selection)


def pynwb_contents(containers: Sequence[Any], selection: Selection) -> Contents:
    """The contents of an `NWBFile`, a table or some `TimeSeries`; of several files, as one."""
    by_file: dict[int, list[Any]] = {}
    for place, container in enumerate(containers):
        holder = container.get_ancestor("NWBFile") or container.parent
        is_whole_file = hasattr(container, "acquisition")
        by_file.setdefault(place if is_whole_file else id(holder), []).append(container)
    parts, selection = {}, replace(selection, is_file=False)
    for place, members in enumerate(by_file.values()):
        file, are_series = NwbFile.of_objects(members), hasattr(members[0], "data")
        part = file.guard(_contents)(file, selection)
        origin = merged([Origin.behind(members[0].container_source), part.origin])
        parts[str(place)] = replace(
            part, origin=origin, is_file=True, are_signals_chosen=are_series
        )
    return joined(OBJECTS, parts, selection) if len(parts) > 1 else parts["0"]
