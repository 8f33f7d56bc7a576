"""Show pynwb's objects as the nested mappings that a file is, so that one reader serves both."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neo_oscinfer.errors import InputError

_SERIES_FIELDS = ("timestamps", "channel_conversion")
_REGIONS = ("electrodes", "rois")


class _Data:
    """An array with attributes."""

    def __init__(self, values: Any, **attrs: Any) -> None:
        values = getattr(values, "data", values) if hasattr(values, "io_settings") else values
        is_plain = isinstance(values, list | tuple | float | str)
        self._values, self.attrs = np.asarray(values) if is_plain else values, attrs

    def __getattr__(self, name: str) -> Any:
        return getattr(self._values, name)

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]


class _Group(dict[str, Any]):
    attrs: dict[str, Any]


def _table(table: Any) -> dict[str, Any]:
    """With the names of the objects that a column holds, and without masks and waveforms."""
    node = {}
    for column in (table.id, *table.columns):
        first = column.data[0] if len(column.data) else 0
        if hasattr(first, "neurodata_type"):
            node[column.name] = _Data([item.name for item in column.data[:]])
        elif np.isscalar(first) or column.name in ("obs_intervals", "iscell"):
            node[column.name] = _Data(column.data)
    return node


def _series(series: Any) -> _Group:
    scale = {"conversion": series.conversion, "offset": series.offset, "unit": series.unit}
    node = _Group(data=_Data(series.data, **scale))
    node.attrs = {"neurodata_type": series.neurodata_type}
    for name in _SERIES_FIELDS:
        if (values := getattr(series, name, None)) is not None:
            node[name] = _Data(values)
    for name in _REGIONS:
        if (region := getattr(series, name, None)) is not None:
            node[name] = _Data(region.data, table=_Group(_table(region.table)))
    if series.rate is not None:
        node["starting_time"] = _Data(float(series.starting_time), rate=series.rate)
    return node


def _intervals(table: Any) -> dict[str, Any]:
    wanted = ("start_time", "stop_time", "tags", "tags_index")
    return {column.name: _Data(column.data) for column in table.columns if column.name in wanted}


def nodes_of_pynwb(containers: Sequence[Any]) -> tuple[dict[str, Any], str | None]:
    """The root of a file that holds just these, and the path that they were read from."""
    import pynwb

    first = containers[0]
    if len(containers) > 1 and not all(isinstance(c, pynwb.TimeSeries) for c in containers):
        raise InputError("Pass one Units table at a time.")
    file = first if isinstance(first, pynwb.NWBFile) else first.get_ancestor("NWBFile")
    root: dict[str, Any] = {}
    items = sorted(file.all_children(), key=lambda own: own.name) if file is first else containers
    for item in items:
        is_units, is_series = isinstance(item, pynwb.misc.Units), isinstance(item, pynwb.TimeSeries)
        if is_units and (file is not first or item is file.units):
            root["units"] = _table(item)
        elif is_units or is_series or type(item).__name__ == "EventsTable":
            siblings = root.setdefault("acquisition" if is_series else "processing", {})
            name = f"{item.parent.name}/{item.name}" if item.name in siblings else item.name
            siblings[name] = _series(item) if is_series else _table(item)
    if file is not None:
        usual = {name: getattr(file, name) for name in ("trials", "epochs", "invalid_times")}
        tables = (usual | dict(file.intervals)).items()
        root["intervals"] = {name: _intervals(own) for name, own in tables if own is not None}
        root["timestamps_reference_time"] = _Data(file.timestamps_reference_time.isoformat())
    return root, first.container_source
