"""Signals from NWB TimeSeries, with their conversion applied."""

from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import printable
from neo_oscinfer.data.origin import Origin
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.nwb.columns import columns_of
from neo_oscinfer.io.nwb.stores import files_behind, linked, referent
from neo_oscinfer.io.selection import Columns, Selection, as_text, as_texts
from neo_oscinfer.io.signal import Signal, even_times, n_channels_of, sliced

_UNITS = {"volts": pq.V, "v": pq.V, "mv": pq.mV, "uv": pq.uV, "amperes": pq.A, "pa": pq.pA}


def is_series(group: Any) -> bool:
    return "data" in group and ("timestamps" in group or "starting_time" in group)


def is_spike_series(group: Any) -> bool:
    """Its rows are the waveforms of spikes, and its timestamps their times."""
    return is_series(group) and as_text(group.attrs.get("neurodata_type")) == "SpikeEventSeries"


def channels_of(group: Any, root: Any) -> tuple[list[str], Columns]:
    """The ids and the columns of the electrodes or regions that a series refers to."""
    for name in ("electrodes", "rois"):
        if name in group and "table" in (region := linked(group, name)).attrs:
            table, rows = referent(root, region.attrs["table"]), np.ravel(region[...]).astype(int)
            if len(rows) and rows.max() < table["id"].shape[0]:
                return as_texts(np.asarray(table["id"][:])[rows]), columns_of(table, rows)
    return [], {}


def series_signal(name: str, group: Any, root: Any, selection: Selection) -> Signal:
    data = linked(group, "data")
    n_samples, n_channels = int(data.shape[0]), n_channels_of(data.shape, name)
    factors = np.full(n_channels, float(data.attrs.get("conversion", 1.0)))
    if "channel_conversion" in group:
        factors *= group["channel_conversion"][:]
    offset, raw = float(data.attrs.get("offset", 0.0)), sliced(data)

    def values(start: int, stop: int, channels: list[int]) -> Floats:
        return raw(start, stop, channels) * factors[channels] + offset

    if "timestamps" in group:
        stamps = linked(group, "timestamps")
        if stamps.shape != (n_samples,):
            raise InputError(
                f"{printable(name)} has {n_samples:,} samples but {stamps.shape[0]:,} timestamps. "
                "Time must be the first axis of its data."
            )

        length = selection.unit or 1.0
        if length != 1 and ((ticks := np.asarray(stamps[:1000])) != np.rint(ticks)).any():
            selection.refuse_other_than_seconds(printable(name))  # they are no sample numbers
            length = 1.0

        def times(start: int, stop: int) -> Floats:
            return np.asarray(stamps[start:stop], dtype=np.float64) * length

    else:
        selection.refuse_other_than_seconds(printable(name))
        first = group["starting_time"]
        with np.errstate(divide="ignore"):
            step = 1 / np.float64(first.attrs["rate"])
        times = even_times(float(np.ravel(first[...])[0]), float(step))  # type: ignore[assignment]
    ids, columns = channels_of(group, root)
    names, aliases = as_texts(range(n_channels)), list[str]()
    if not len(ids) == len(set(ids)) == n_channels:
        ids, columns = [], {}
    if n_channels == 1:
        names, aliases = [name.rpartition("/")[2]], ids
    elif ids:
        names, aliases = ids, names
    unit = _UNITS.get(as_text(data.attrs.get("unit")).lower())
    origin = Origin(paths=files_behind(data))
    return Signal(names, n_samples, values, times, unit, columns, origin=origin, aliases=aliases)
