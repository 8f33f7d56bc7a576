"""The columns of NWB's tables: of units, of electrodes or regions, and of intervals."""

from functools import partial
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.stores import linked, referent
from neo_oscinfer.read.selection import as_texts

_LINKS = ("imaging_plane", "reference_images")  # members of a table that are no columns
_REFERENCE_MARKS = ("object", "object_reference")  # of hdmf-zarr


def bounds_of(intervals: Any) -> Floats:
    """The rows of start and stop of an NWB table of intervals; none for None."""
    if intervals is None:
        return np.empty((0, 2))
    return np.column_stack([intervals["start_time"][:], intervals["stop_time"][:]]).astype(float)


def ends_of(table: Any, column: str, n_rows: int, label: str) -> Integers:
    """Where each row of a ragged column ends, after a leading 0."""
    # The index may be stored as uint8, in which arithmetic overflows.
    ends = np.append(0, np.asarray(table[f"{column}_index"][: n_rows + 1], dtype=np.int64))
    n_values = linked(table, column).shape[0]
    if len(ends) != n_rows + 1 or (np.diff(ends) < 0).any() or ends[-1] > n_values:
        raise InputError(f"The index of {column} in {label} is damaged. Export the file again.")
    return ends


def bounds_by_tag(intervals: Any, label: str) -> dict[str, Floats]:
    if "tags" not in intervals or "tags_index" not in intervals:
        return {}
    bounds = bounds_of(intervals)
    n_tags = np.diff(ends_of(intervals, "tags", len(bounds), label))
    rows = np.repeat(np.arange(len(bounds)), n_tags)
    tags = np.array(as_texts(intervals["tags"][: len(rows)]))
    return {str(tag): bounds[rows[tags == tag]] for tag in dict.fromkeys(tags)}


def region_of(holder: Any, root: Any) -> tuple[Any, Integers]:
    """The table of electrodes or regions that a series or a unit refers to, and its rows there."""
    for name in ("electrodes", "rois"):
        if name in holder and "table" in linked(holder, name).attrs:
            region = holder[name]
            table, rows = referent(root, region.attrs["table"]), np.ravel(region[...]).astype(int)
            if len(rows) and 0 <= rows.min() <= rows.max() < table["id"].shape[0]:
                return table, rows
    return None, np.empty(0, dtype=np.int64)


def _name_if_reference(dataset: Any, value: Any) -> Any:
    """A reference as the name of what it points to."""
    if type(value).__name__ == "Reference":
        return dataset.file[value].name.rpartition("/")[2] if value else None
    if (dataset.attrs.get("_DTYPE") or dataset.attrs.get("zarr_dtype")) in _REFERENCE_MARKS:
        return str(value["path"] if isinstance(value, dict) else value).rpartition("/")[2]
    return value


def _values(table: Any, name: str, rows: Any) -> list[Any]:
    dataset = linked(table, name)
    if name == "iscell" and len(dataset.shape) == 2:  # suite2p's verdict, then its probability
        return list(np.asarray(dataset[:])[rows, 0])
    if len(dataset.shape) != 1:
        raise InputError(f"The column {printable(name)} has several values a row. Use another.")
    values = np.asarray(dataset[:])[rows]
    if values.dtype.kind in "OTU":
        return [_name_if_reference(dataset, value) for value in values]
    return list(values)


def columns_of(table: Any, rows: Any = slice(None)) -> dict[str, Any]:
    """The columns with one value a row, for `where`."""
    keys = list(table)
    ragged = {key for key in keys if f"{key}_index" in keys}
    plain = [key for key in keys if key.removesuffix("_index") not in {*ragged, *_LINKS}]
    return {key: partial(_values, table, key, rows) for key in plain}
