"""NWB on disk, at an address, or as pynwb's objects.

Files are read with h5py or zarr, which read only what is asked for and need none of the
extensions that a file may use.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.labels import are_numbered
from neo_oscinfer.data.origin import Origin, merged
from neo_oscinfer.data.places import are_paths, as_path, is_url, without_secrets
from neo_oscinfer.data.train import Position
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.joining import chosen_contents, joined
from neo_oscinfer.read.nwb.columns import bounds_by_tag, bounds_of, region_of
from neo_oscinfer.read.nwb.objects import nodes_of_pynwb
from neo_oscinfer.read.nwb.own_files import is_clockless, is_own
from neo_oscinfer.read.nwb.positions import (
    PlacedTable,
    has_positions,
    mean_of,
    positions_of,
    positions_of_series,
)
from neo_oscinfer.read.nwb.remote import Stream
from neo_oscinfer.read.nwb.series import is_series, is_spike_series, series_signal
from neo_oscinfer.read.nwb.stores import guarded, is_group, open_hdf5
from neo_oscinfer.read.nwb.units import (
    NAMES,
    events_contents,
    series_names,
    spike_series_contents,
    unit_names,
    units_contents,
)
from neo_oscinfer.read.nwb.zarr_store import ZarrGroup
from neo_oscinfer.read.selection import Selection, as_text
from neo_oscinfer.read.signal import Signal

_DEEPEST = 6
_PLACES = ("acquisition", "processing", "analysis", "events", "stimulus")
_OBJECTS = "the NWB file"

Guard = Callable[[Callable[..., Any]], Callable[..., Any]]
Found = TypeVar("Found")
Readers = dict[str, Callable[[], Contents]]


class _Lazy(Mapping[str, Any]):
    """A mapping that is filled on first use: over a network, a search costs many requests."""

    def __init__(self, find: Callable[[], dict[str, Any]]) -> None:
        self._all = cache(find)

    def __getitem__(self, key: str) -> Any:
        return self._all()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())


def _text(dataset: Any) -> str:
    return as_text(np.ravel(dataset[...])[0])


def _groups(parent: Any, names: Sequence[str], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name in names if prefix.count("/") < _DEEPEST else ():
        if is_group(item := parent.get(name)):
            yield prefix + name, item
            if not is_series(item) and "id" not in item:
                yield from _groups(item, list(item), f"{prefix}{name}/")


def _clock_zero(root: Any) -> float | None:
    for name in ("timestamps_reference_time", "session_start_time"):
        if name in root:
            with suppress(ValueError):  # a date that cannot be read leaves the clock unknown
                moment = datetime.fromisoformat(_text(root[name]))
                return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def _event_readers(
    found: Mapping[str, Any], root: Any, selection: Selection, label: str
) -> list[Readers]:
    """The places that hold event times: tables of units, series of spikes, tables of events."""
    units, series, events = Readers(), Readers(), Readers()
    if "units" in root:
        units["units"] = partial(units_contents, root["units"], root, selection, label)
    for name, group in found.items():
        if "spike_times_index" in group or NAMES in group:
            units[name] = partial(units_contents, group, root, selection, label)
        elif "timestamp" in group and "id" in group:
            events[name] = partial(events_contents, name, group, selection, label)
    if spikes := {name: group for name, group in found.items() if is_spike_series(group)}:
        series["SpikeEventSeries"] = partial(spike_series_contents, spikes, root, selection, label)
    return [units, series, events]


def _trains(
    search: Callable[[], dict[str, Any]], root: Any, selection: Selection, label: str
) -> Contents:
    """The trains of the table that was asked for, or else of the file's best kind of place."""
    has_units = "units" in root and "spike_times" in root["units"]
    found = {} if has_units and selection.table is None else search()
    units, spikes, events = _event_readers(found, root, selection, label)
    if not has_units and len(units | spikes | events) > 1:
        units.pop("units", None)
    if selection.table is not None:
        return chosen_contents(units | spikes | events, selection, "tables of spikes", label)
    if units or spikes or len(events) == 1:
        return chosen_contents(units or spikes or events, selection, "Units tables", label)
    if events:
        parts = {name.rpartition("/")[2]: read() for name, read in events.items()}
        return joined(label, {name: part for name, part in parts.items() if part.names}, selection)
    lack = f"There is no Units table in {label}, so no spike times."
    return Contents(label, lack=f"{lack} Detect or sort the spikes first.")


def _epoch_readers(intervals: Mapping[str, Any], label: str, guard: Guard) -> dict[str, Any]:
    """A reader for each table of intervals, and for each tag of their rows."""
    tagged: dict[str, list[Any]] = {}
    for table in (table for name, table in intervals.items() if name != "invalid_times"):
        for tag, bounds in bounds_by_tag(table, label).items():
            tagged.setdefault(tag, []).append(bounds)
    tables = {name: guard(partial(bounds_of, table)) for name, table in intervals.items()}
    return tables | {tag: partial(np.vstack, tagged[tag]) for tag in tagged if tag not in tables}


def _contents(root: Any, label: str, selection: Selection, guard: Guard) -> Contents:
    description = _text(root["session_description"]) if "session_description" in root else ""
    if is_own(description) and selection.time_unit is None:  # even whole numbers are seconds
        selection = replace(selection, time_unit="s")
    clock_zero = None if is_clockless(description) else _clock_zero(root)
    search = cache(lambda: dict(_groups(root, _PLACES)))
    intervals = dict(_groups(root.get("intervals", {}), list(root.get("intervals", ()))))
    invalid = bounds_of(intervals.get("invalid_times"))
    contents = Contents(label) if selection.sampled else _trains(search, root, selection, label)

    def pieces(name: str) -> list[Signal]:
        piece = series_signal(name, search()[name], root, selection)
        return [
            replace(piece, values=guard(piece.values), times=guard(piece.times), invalid=invalid)
        ]

    def signals() -> dict[str, Any]:
        series = (name for name, group in search().items() if is_series(group))
        return {n: guard(partial(pieces, n)) for n in series if not is_spike_series(search()[n])}

    def other_tables() -> dict[str, Any]:
        units, series, events = _event_readers(search(), root, selection, label)
        return units | series | events

    # Saved events stand as they were read, which may have been by their first spikes.
    may_be_unsorted = is_own(description) and are_numbered(contents.names)
    return replace(
        contents,
        label=label,
        load=guard(lambda row: replace(contents.load(row), invalid=invalid)),
        columns={name: guard(column) for name, column in contents.columns.items()},
        signals=_Lazy(guard(signals)),
        epochs=_Lazy(guard(partial(_epoch_readers, intervals, label, guard))),
        n_spikes=guard(contents.n_spikes),
        origin=replace(contents.origin, clock_zero=clock_zero),
        tables=_Lazy(guard(other_tables)),
        is_in_users_order=contents.is_in_users_order and not may_be_unsorted,
    )


def _checked(root: Any, label: str, selection: Selection, guard: Guard) -> Contents:
    if selection.intervals:
        selection.refuse_other_than_seconds(label)
    if "nwb_version" in root.attrs:
        return _contents(root, label, selection, guard)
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


def _opened(place: str | Path, stack: ExitStack) -> tuple[Any, str, Guard]:
    """The root of a file, a folder or an address, its label, and the guard for reading from it."""
    label = printable(without_secrets(place))
    if is_url(place):
        stream = Stream(str(place), stack)
        return stream.guard(stream.root)(), label, stream.guard
    path, guard = as_path(place), partial(guarded, label)
    root = guard(ZarrGroup)(path) if path.is_dir() else stack.enter_context(guard(open_hdf5)(path))
    return root, label, guard


def nwb_contents(place: str | Path, selection: Selection, stack: ExitStack) -> Contents:
    root, label, guard = _opened(place, stack)
    contents: Contents = guard(_checked)(root, label, selection, guard)
    return contents


def pynwb_contents(containers: Sequence[Any], selection: Selection) -> Contents:
    """The contents of an `NWBFile`, a table or some `TimeSeries`; of several files, as one."""
    by_file: dict[int, list[Any]] = {}
    for container in containers:
        file = container.get_ancestor("NWBFile") or container.parent
        by_file.setdefault(id(file), []).append(container)
    if all(hasattr(container, "acquisition") for container in containers):
        by_file = {place: [file] for place, file in enumerate(containers)}
    parts, selection = {}, replace(selection, is_file=False)
    guard = partial(guarded, _OBJECTS)
    for place, members in enumerate(by_file.values()):
        root, source = guard(nodes_of_pynwb)(members)
        contents = guard(_contents)(root, _OBJECTS, selection, guard)
        origin = merged([Origin.behind(source), contents.origin])
        chosen = hasattr(members[0], "data")
        parts[str(place)] = replace(
            contents, origin=origin, is_file=True, are_signals_chosen=chosen
        )
    return joined(_OBJECTS, parts, selection) if len(parts) > 1 else parts["0"]


def _placed_tables(root: Any) -> list[PlacedTable]:
    """Each table with places; and the series of one unit or channel, which go by their names."""
    groups = dict(_groups(root, (*_PLACES, "units", "general")))
    tables = [
        PlacedTable(
            name, unit_names(group), partial(positions_of, group, root), "spike_times" in group
        )
        for name, group in groups.items()
        if has_positions(group, root)
    ]
    series = {}
    for name, group in groups.items():
        table, rows = region_of(group, root) if is_series(group) else (None, ())
        if (len(rows) == 1 or is_spike_series(group)) and has_positions(table, root):
            series[name] = group

    def positions() -> list[Position]:
        return [mean_of(positions_of_series(group, root)) for group in series.values()]

    by_name = PlacedTable("of series", series_names(series), positions, is_of_trains=True)
    return [*tables, by_name] if series else tables


def placed_tables(source: Any, use: Callable[[list[PlacedTable]], Found]) -> Found:
    """What `use` makes of the tables of a file or an object, while it is open."""
    with ExitStack() as stack:
        if are_paths([source]):
            root, _, guard = _opened(source, stack)
        else:
            guard = partial(guarded, _OBJECTS)
            root, _ = guard(nodes_of_pynwb)([source])
        return guard(lambda: use(_placed_tables(root)))()
