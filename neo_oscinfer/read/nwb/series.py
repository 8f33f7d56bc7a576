"""Signals from NWB TimeSeries, with their conversion applied."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import Origin
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.movies.movie import Movie, movie_signal
from neo_oscinfer.read.nwb.columns import columns_of, region_of
from neo_oscinfer.read.nwb.positions import pixel_size_of, positions_of_series
from neo_oscinfer.read.nwb.stores import files_behind, linked
from neo_oscinfer.read.selection import Columns, Selection, as_text, as_texts
from neo_oscinfer.read.signal import Signal, even_times, n_channels_of, sliced

_UNIT = re.compile(r"(|[munp]|milli|micro|nano|pico) ?(v|a)(?:olts?|mps?|mperes?)?")
_MOVIES = ("ImageSeries", "OnePhotonSeries", "TwoPhotonSeries")


def _unit_named(text: str) -> Any:
    """The unit that NWB's free text names, as "volt", "millivolts" or "µV" do; or else None."""
    match = _UNIT.fullmatch(re.sub("[µμ]|micro", "u", text.strip().lower()))
    return getattr(pq, match[1][:1] + match[2].upper(), None) if match else None


def is_series(group: Any) -> bool:
    return "data" in group and ("timestamps" in group or "starting_time" in group)


def is_spike_series(group: Any) -> bool:
    """Whether its rows are the waveforms of spikes, and its timestamps their times."""
    return is_series(group) and as_text(group.attrs.get("neurodata_type")) == "SpikeEventSeries"


def channels_of(group: Any, root: Any) -> tuple[list[str], Columns]:
    """The ids and the columns of the electrodes or regions that a series refers to."""
    table, rows = region_of(group, root)
    if table is None:
        return [], {}
    return as_texts(np.asarray(table["id"][:])[rows]), columns_of(table, rows)


def _has_time_last(data: Any, group: Any, n_rows: int) -> bool:
    """Whether time is the last axis, to judge by the numbers of timestamps and of rows."""
    if len(data.shape) != 2 or data.shape[0] == data.shape[1]:
        return False
    if "timestamps" in group:
        return bool(linked(group, "timestamps").shape[0] == data.shape[1])
    return bool(data.shape[0] == n_rows)


def _clock(name: str, group: Any, n_samples: int, selection: Selection) -> Callable[..., Floats]:
    """A signal's `times`, from the series' timestamps, or else from its start and its rate."""
    if "timestamps" not in group:
        selection.refuse_other_than_seconds(printable(name))
        first = group["starting_time"]
        with np.errstate(divide="ignore"):
            step = 1 / np.float64(first.attrs["rate"])
        return even_times(float(np.ravel(first[...])[0]), float(step))
    stamps, length = linked(group, "timestamps"), selection.unit or 1.0
    if stamps.shape != (n_samples,):
        raise InputError(
            f"{printable(name)} has {n_samples:,} samples but {stamps.shape[0]:,} timestamps. "
            "Time must be the first axis of its data."
        )
    if length != 1 and not np.array_equal(stamps[:1000], np.rint(stamps[:1000])):
        selection.refuse_other_than_seconds(printable(name))  # they are no sample numbers
        length = 1.0
    return lambda start, stop: np.asarray(stamps[start:stop], dtype=np.float64) * length


def _movie(name: str, group: Any, data: Any, selection: Selection) -> Movie:
    """An image series, whose axes NWB defines as time, x and y."""
    n_frames, n_columns, n_rows = map(int, data.shape[:3])
    factor, offset = float(data.attrs.get("conversion", 1.0)), float(data.attrs.get("offset", 0.0))

    def frames(start: int, stop: int) -> Any:
        stored = np.asarray(data[start:stop]).reshape(-1, n_columns, n_rows).swapaxes(1, 2)
        return stored if (factor, offset) == (1, 0) else stored * factor + offset

    return Movie(
        printable(name),
        (n_frames, n_rows, n_columns),
        frames,
        _clock(name, group, n_frames, selection),
        pixel_size=pixel_size_of(group.get("imaging_plane", {})),
        unit=_unit_named(as_text(data.attrs.get("unit"))),
        origin=Origin.of_files(files_behind(data)),
    )


def series_signal(name: str, group: Any, root: Any, selection: Selection) -> Signal:
    if "external_file" in group:
        raise InputError(
            f"The frames of {printable(name)} are not in the NWB file, but in "
            f"{listing(as_texts(group['external_file'][:]), 3)}. Pass that movie itself, as a TIFF "
            "stack or an array, with its rate in time_unit (--time-unit)."
        )
    data, (ids, columns) = linked(group, "data"), channels_of(group, root)
    is_imaged = "imaging_plane" in group or as_text(group.attrs.get("neurodata_type")) in _MOVIES
    if is_imaged and len(data.shape) > 2 and tuple(data.shape[3:]) in ((), (1,)):
        return movie_signal(_movie(name, group, data, selection), selection)
    has_time_last = _has_time_last(data, group, len(ids))
    shape = data.shape[::-1] if has_time_last else data.shape
    n_samples, n_channels = int(shape[0]), n_channels_of(shape, name)
    factors = np.full(n_channels, float(data.attrs.get("conversion", 1.0)))
    if "channel_conversion" in group:
        factors *= group["channel_conversion"][:]
    offset, raw = float(data.attrs.get("offset", 0.0)), sliced(data, has_time_last=has_time_last)

    def values(start: int, stop: int, channels: list[int]) -> Floats:
        return raw(start, stop, channels) * factors[channels] + offset

    names, aliases = as_texts(range(n_channels)), list[str]()
    if not len(ids) == len(set(ids)) == n_channels:
        ids, columns = [], {}
    if n_channels == 1:
        names, aliases = [name.rpartition("/")[2]], ids
    elif ids:
        names, aliases = ids, names
    return Signal(
        names,
        n_samples,
        values,
        _clock(name, group, n_samples, selection),
        _unit_named(as_text(data.attrs.get("unit"))),
        columns,
        origin=Origin.of_files(files_behind(data)),
        aliases=aliases,
        positions=positions_of_series(group, root) if selection.wants_positions and ids else (),
    )
