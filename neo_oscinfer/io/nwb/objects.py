"""Show pynwb's objects as the nested mappings that a file is, so that one reader serves both."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neo_oscinfer.errors import InputError

_SERIES_FIELDS = ("timestamps", "channel_conversion")


class _Data:
    """An array with attributes."""

    def __init__(self, values: Any, **attrs: Any) -> None:
        values = getattr(values, "data", values) if hasattr(values, "io_settings") else values
        self._values = np.asarray(values) if isinstance(values, list | tuple | float) else values
        self.attrs = attrs

    def __getattr__(self, name: str) -> Any:
        return getattr(self._values, name)

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]


def _table(table: Any) -> dict[str, Any]:
    """Without the columns of a table in memory that hold other objects, or ragged lists."""
    return {
        column.name: _Data(column.data)
        for column in (table.id, *table.columns)
        if column.name == "obs_intervals"
        or not isinstance(column.data, list)
        or all(map(np.isscalar, column.data[:1]))
    }


def _series(series: Any) -> dict[str, Any]:
    scale = {"conversion": series.conversion, "offset": series.offset, "unit": series.unit}
    node: dict[str, Any] = {"data": _Data(series.data, **scale)}
    for name in _SERIES_FIELDS:
        if (values := getattr(series, name, None)) is not None:
            node[name] = _Data(values)
    if series.rate is not None:
        node["starting_time"] = _Data(float(series.starting_time), rate=series.rate)
    return node


def nodes_of_pynwb(containers: Sequence[Any]) -> tuple[dict[str, Any], str | None]:
    """The root of a file that holds just these, and the path that they were read from."""
    import pynwb

    first = containers[0]
    if len(containers) > 1 and not all(isinstance(c, pynwb.TimeSeries) for c in containers):
        raise InputError("Pass one NWBFile or Units table at a time.")
    file = first if isinstance(first, pynwb.NWBFile) else first.get_ancestor("NWBFile")
    root: dict[str, Any] = {}
    for item in file.all_children() if file is first else containers:
        is_units = isinstance(item, pynwb.misc.Units)
        if is_units and (file is not first or item is file.units):
            root["units"] = _table(item)
        elif is_units or isinstance(item, pynwb.TimeSeries):
            siblings = root.setdefault("processing" if is_units else "acquisition", {})
            name = f"{item.parent.name}/{item.name}" if item.name in siblings else item.name
            siblings[name] = _table(item) if is_units else _series(item)
    if file is not None:
        usual = {name: getattr(file, name) for name in ("trials", "epochs", "invalid_times")}
        root["intervals"] = {
            name: {key: table[key].data for key in ("start_time", "stop_time")}
            for name, table in (usual | dict(file.intervals)).items()
            if table is not None
        }
    return root, first.container_source
