"""Show pynwb's objects as the nested mappings that a file is, so that one reader serves both."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from neo_oscinfer.errors import InputError

_SERIES_FIELDS = ("timestamps", "channel_conversion", "external_file")
_REGIONS = ("electrodes", "rois")
_MASKS = ("pixel_mask", "voxel_mask")


class _Data:
    """An array with attributes."""

    def __init__(self, values: Any, **attrs: Any) -> None:
        values = getattr(values, "data", values) if hasattr(values, "io_settings") else values
        self._given, self.attrs = values, attrs

    @cached_property
    def _values(self) -> Any:
        is_plain = isinstance(self._given, list | tuple | float | str)
        return np.asarray(self._given) if is_plain else self._given

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._values.shape)

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]


class _Names(_Data):
    """The names of the objects in a column. They are looked up only when they are asked for."""

    @cached_property
    def _values(self) -> Any:
        return np.array([item.name for item in self._given[:]], dtype=object)


class _Group(dict[str, Any]):
    """The members of a container, with its attributes."""

    def __init__(self, container: Any, members: dict[str, Any]) -> None:
        super().__init__(members)
        kind = getattr(container, "neurodata_type", None)
        self.attrs = {"neurodata_type": kind, "object_id": container.object_id}
        if getattr(container, "imaging_plane", None) is not None:
            self["imaging_plane"] = _plane(container.imaging_plane)


def _plane(plane: Any) -> _Group:
    stated = [n for n in ("grid_spacing", "origin_coords") if getattr(plane, n) is not None]
    members = {n: _Data(getattr(plane, n), unit=getattr(plane, f"{n}_unit")) for n in stated}
    return _Group(plane, members)


def _column(column: Any) -> Any:
    if getattr(column, "table", None) is not None:
        return _Data(column.data, table=_table(column.table))
    # A stored column of references says so by its type, which saves decoding it.
    is_stored = hasattr(column.data, "get_inverse_class")
    first = column.data[0] if len(column.data) and not is_stored else None
    is_references = hasattr(first, "neurodata_type") or (is_stored and column.name not in _MASKS)
    return _Names(column.data) if is_references else _Data(column.data)


def _table(table: Any) -> _Group:
    return _Group(table, {column.name: _column(column) for column in (table.id, *table.columns)})


def _series(series: Any) -> _Group:
    scale = {"conversion": series.conversion, "offset": series.offset, "unit": series.unit}
    node = _Group(series, {"data": _Data(series.data, **scale)})
    for name in (*_SERIES_FIELDS, *_REGIONS):
        member = getattr(series, name, None)
        if member is not None:
            node[name] = _column(member) if name in _REGIONS else _Data(member)
    if series.rate is not None:
        node["starting_time"] = _Data(float(series.starting_time), rate=series.rate)
    return node


def _intervals(table: Any) -> dict[str, Any]:
    wanted = ("start_time", "stop_time", "tags", "tags_index")
    return {column.name: _Data(column.data) for column in table.columns if column.name in wanted}


def _is_read(table: Any) -> bool:
    """Whether it holds times or places."""
    wanted = {"spike_times", "oscinfer_name", "timestamp", "group_name", "image_mask", *_MASKS}
    return not wanted.isdisjoint(table.colnames or ())


def nodes_of_pynwb(containers: Sequence[Any]) -> dict[str, Any]:
    """The root of a file that holds just these."""
    import pynwb

    first = containers[0]
    if len(containers) > 1 and not all(isinstance(c, pynwb.TimeSeries) for c in containers):
        raise InputError("Pass one Units table at a time.")
    file = first if isinstance(first, pynwb.NWBFile) else first.get_ancestor("NWBFile")
    root: dict[str, Any] = {}
    items = sorted(file.all_children(), key=lambda item: item.name) if file is first else containers
    for item in items:
        is_units, is_series = isinstance(item, pynwb.misc.Units), isinstance(item, pynwb.TimeSeries)
        if is_units and (file is not first or item is file.units):
            root["units"] = _table(item)
        elif is_series or (hasattr(item, "colnames") and (file is not first or _is_read(item))):
            siblings = root.setdefault("acquisition" if is_series else "processing", {})
            name = f"{item.parent.name}/{item.name}" if item.name in siblings else item.name
            siblings[name] = _series(item) if is_series else _table(item)
    if file is not None:
        usual = {name: getattr(file, name) for name in ("trials", "epochs", "invalid_times")}
        tables = (usual | dict(file.intervals)).items()
        root["intervals"] = {name: _intervals(table) for name, table in tables if table is not None}
        root["session_description"] = _Data(file.session_description)
        groups = [group for group in file.electrode_groups.values() if group.position is not None]
        stated = {group.name: {"position": _Data(group.position)} for group in groups}
        root["general"] = {"extracellular_ephys": stated}
        root["timestamps_reference_time"] = _Data(file.timestamps_reference_time.isoformat())
    return root
