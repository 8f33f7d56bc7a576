"""Signals from NWB TimeSeries, with their conversion applied."""

from collections.abc import Callable
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.contents import as_text
from neo_oscinfer.io.signal import Signal, even_times, n_channels_of, sliced

_UNITS = {"volts": pq.V, "v": pq.V, "mv": pq.mV, "uv": pq.uV, "amperes": pq.A, "pa": pq.pA}


def is_series(group: Any) -> bool:
    return "data" in group and ("timestamps" in group or "starting_time" in group)


def series_signal(name: str, group: Any, guard: Callable[..., Any]) -> list[Signal]:
    data = group["data"]
    n_samples, n_channels = int(data.shape[0]), n_channels_of(data.shape, name)
    factors = np.full(n_channels, float(data.attrs.get("conversion", 1.0)))
    if "channel_conversion" in group:
        factors *= group["channel_conversion"][:]
    offset, raw = float(data.attrs.get("offset", 0.0)), sliced(data)

    def values(start: int, stop: int, channels: list[int]) -> Floats:
        return raw(start, stop, channels) * factors[channels] + offset

    if "timestamps" in group:
        stamps = group["timestamps"]
        if stamps.shape != (n_samples,):
            raise InputError(
                f"{printable(name)} has {n_samples:,} samples but {stamps.shape[0]:,} timestamps. "
                "Time must be the first axis of its data."
            )

        def times(start: int, stop: int) -> Floats:
            return np.asarray(stamps[start:stop], dtype=np.float64)

    else:
        first = group["starting_time"]
        with np.errstate(divide="ignore"):
            step = 1 / np.float64(first.attrs["rate"])
        times = even_times(float(np.ravel(first[...])[0]), float(step))  # type: ignore[assignment]
    own_name = name.rpartition("/")[2]
    names = [own_name] if n_channels == 1 else [str(index) for index in range(n_channels)]
    unit = _UNITS.get(as_text(data.attrs.get("unit")).lower())
    return [Signal(names, n_samples, guard(values), guard(times), unit)]
