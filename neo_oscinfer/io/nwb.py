"""Spike trains from NWB: files on disk, and pynwb's objects.

Files are read with h5py, which reads only the units asked for and needs none of the
extensions that a file may use.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.train import Selection, Train

_COLUMNS = ("spike_times", "spike_times_index", "obs_intervals", "obs_intervals_index")


def read_nwb(path: Path, selection: Selection) -> list[Train]:
    source = printable(path)
    try:
        with h5py.File(path, "r") as file:
            _require_nwb_2(file, source)
            tables = {"units": file["units"]} if "units" in file else _processed_units(file)
            invalid = file.get("intervals/invalid_times")
            return _trains(_only_table(tables, source), bounds_of(invalid), selection, source)
    except InputError:
        raise
    except BlockingIOError:
        raise InputError(f"{source} is being written by a program. Close it there.") from None
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{source} cannot be read as NWB: it is truncated, damaged or of another kind "
            f"({printable(error)}). Copy or export it again."
        ) from error


def trains_of_pynwb(source: Any, selection: Selection) -> list[Train]:
    """The trains of an `NWBFile` or a `Units` table."""
    import pynwb

    if isinstance(source, pynwb.NWBFile):
        file = source
        found = [item for item in file.all_children() if isinstance(item, pynwb.misc.Units)]
        found = found if file.units is None else [file.units]
        table = _only_table({f"{t.parent.name}/{t.name}": t for t in found}, "the NWB file")
    else:
        table, file = source, source.get_ancestor("NWBFile")
    columns = {column.name: column.data for column in table.columns if column.name in _COLUMNS}
    try:
        invalid = bounds_of(None if file is None else file.invalid_times)
        return _trains(columns | {"id": table.id.data}, invalid, selection, "the Units table")
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"The Units table cannot be read ({printable(error)}). Keep its file open during "
            "the call, or read it with read_spiketrains(path)."
        ) from error


def bounds_of(intervals: Any) -> Floats:
    """The rows of start and stop of an NWB table of intervals; none for None."""
    if intervals is None:
        return np.empty((0, 2))
    return np.column_stack([intervals["start_time"][:], intervals["stop_time"][:]]).astype(float)


def _require_nwb_2(file: h5py.File, source: str) -> None:
    if "nwb_version" in file.attrs:
        return
    if "nwb_version" in file or "neurodata_version" in file:
        raise InputError(
            f"{source} is an NWB 1.x file. Convert it to NWB 2, or save its spike times as a "
            "table with the columns unit,time_s."
        )
    raise InputError(
        f"{source} is an HDF5 file, but not NWB. Load its spike times yourself and pass them as "
        "arrays, or save them as a table with the columns unit,time_s."
    )


def _processed_units(file: h5py.File) -> dict[str, h5py.Group]:
    tables = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Group) and "spike_times_index" in item:
            tables[name] = item

    if "processing" in file:
        file["processing"].visititems(collect)
    return tables


def _only_table(tables: Mapping[str, Any], source: str) -> Any:
    if not tables:
        raise InputError(
            f"There is no Units table in {source}, so no spike times. Detect or sort the spikes "
            "first, and store them as units."
        )
    if len(tables) > 1:
        raise InputError(
            f"There are several Units tables in {source}: {listing(list(tables))}. "
            "Open the file with pynwb and pass the table that you mean."
        )
    return next(iter(tables.values()))


def _ragged_rows(table: Any, column: str, rows: list[int], source: str) -> list[Floats]:
    # The index may be stored as uint8, in which arithmetic overflows.
    ends = np.concatenate([[0], np.asarray(table[f"{column}_index"][:], dtype=np.int64)])
    values = table[column]
    if len(ends) != len(table["id"]) + 1 or (np.diff(ends) < 0).any() or ends[-1] > len(values):
        raise InputError(f"The index of {column} in {source} is damaged. Export the file again.")
    return [np.array(values[ends[row] : ends[row + 1]], dtype=np.float64) for row in rows]


def _trains(table: Any, invalid: Floats, selection: Selection, source: str) -> list[Train]:
    if "spike_times" not in table:
        raise InputError(
            f"There is no spike_times column for the units in {source}. Export it again with "
            "the spike times."
        )
    names = [str(unit_id) for unit_id in table["id"][:]]
    rows = selection.rows(names, source)
    observed: list[Floats | None] = [None] * len(rows)
    if "obs_intervals" in table:
        spans = _ragged_rows(table, "obs_intervals", rows, source)
        observed = [span.reshape(-1, 2) if span.size else None for span in spans]
    times = _ragged_rows(table, "spike_times", rows, source)
    return [
        Train(names[row], spikes, spans, invalid)
        for row, spikes, spans in zip(rows, times, observed, strict=True)
    ]
