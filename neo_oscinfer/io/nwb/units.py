"""Spike trains from an NWB Units table."""

from functools import partial
from typing import Any

import numpy as np

from neo_oscinfer._arrays import Floats, Integers
from neo_oscinfer.errors import InputError
from neo_oscinfer.io import limits
from neo_oscinfer.io.contents import Contents, as_texts, require_few_units
from neo_oscinfer.io.train import Train


def bounds_of(intervals: Any) -> Floats:
    """The rows of start and stop of an NWB table of intervals; none for None."""
    if intervals is None:
        return np.empty((0, 2))
    return np.column_stack([intervals["start_time"][:], intervals["stop_time"][:]]).astype(float)


def _ends(table: Any, column: str, n_units: int, label: str) -> Integers:
    index = table[f"{column}_index"]
    # The index may be stored as uint8, in which arithmetic overflows.
    ends = np.append(0, np.asarray(index[: n_units + 1], dtype=np.int64))
    if len(ends) != n_units + 1 or (np.diff(ends) < 0).any() or ends[-1] > table[column].shape[0]:
        raise InputError(f"The index of {column} in {label} is damaged. Export the file again.")
    return ends


def _values(table: Any, name: str, n_units: int) -> Any:
    if table[name].shape != (n_units,):
        raise InputError(f"The column {name} has several values a unit. Choose by another.")
    return table[name][:]


def units_contents(table: Any, invalid: Floats, label: str) -> Contents:
    if "spike_times" not in table:
        lack = f"There is no spike_times column for the units in {label}. Export it again with it."
        return Contents(label, lack=lack)
    require_few_units(table["id"].shape[0], label)
    names = as_texts(table["id"][:])
    ragged = {
        column: (table[column], _ends(table, column, len(names), label))
        for column in ("spike_times", "obs_intervals")
        if column in table
    }

    def row_of(column: str, row: int) -> Floats:
        values, ends = ragged[column]
        what = f"{column} in one unit of {label}"
        limits.require_within(ends[row + 1] - ends[row], limits.SPIKES, what, "Split the file.")
        return np.array(values[int(ends[row]) : int(ends[row + 1])], dtype=np.float64)

    def load(row: int) -> Train:
        spans = row_of("obs_intervals", row) if "obs_intervals" in ragged else np.empty(0)
        observed = spans.reshape(-1, 2) if spans.size else None
        return Train(names[row], row_of("spike_times", row), observed, invalid)

    keys = list(table)
    plain = [key for key in keys if not key.endswith("_index") and f"{key}_index" not in keys]
    return Contents(
        label, names, load, {key: partial(_values, table, key, len(names)) for key in plain}
    )
