"""Objects of pynapple and SpikeInterface, which are never imported here."""

from functools import partial
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.train import Train
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.neo_objects import INPUT, pynapple_train
from neo_oscinfer.read.selection import Columns, as_texts
from neo_oscinfer.read.signal import Signal, n_channels_of, sliced
from neo_oscinfer.read.trials import pooled, span_of


def _metadata(holder: Any, key: str) -> list[Any]:
    """A column in the order of the units or channels; pynapple's goes by their labels."""
    return list(holder.get_info(key))


def _columns(holder: Any) -> Columns:
    return {key: partial(_metadata, holder, key) for key in getattr(holder, "metadata_columns", ())}


def group_contents(group: Any) -> Contents:
    """The trains of a pynapple `TsGroup`."""
    keys = list(group.keys())
    names = as_texts(keys)
    return Contents(
        INPUT,
        names,
        lambda row: pynapple_train(names[row], group[keys[row]], group.time_support),
        _columns(group),
    )


def pynapple_signal(series: Any) -> Signal:
    """The signal of a `Tsd` or a `TsdFrame`, whose values are samples and never times."""
    times = np.array(series.t, dtype=np.float64)
    names = as_texts(getattr(series, "columns", range(n_channels_of(series.shape, "given"))))
    values = sliced(series.values)
    return Signal(names, len(times), values, lambda a, b: times[a:b], columns=_columns(series))


def series_contents(series: Any) -> Contents:
    """The train of a pynapple `Ts`, or the signal of a `Tsd` or a `TsdFrame`."""
    if hasattr(series, "values"):
        return Contents(INPUT, signals={"0": [pynapple_signal(series)].copy})
    return Contents(INPUT, ["0"], lambda _: pynapple_train("0", series, series.time_support))


def sorting_contents(sorting: Any) -> Contents:
    """The trains of a SpikeInterface sorting, whose segments are trials."""
    ids, segments = list(sorting.unit_ids), range(sorting.get_num_segments())
    names = as_texts(ids)

    def times(unit_id: Any, segment: int) -> Floats:
        seconds = sorting.get_unit_spike_train_in_seconds(unit_id, segment_index=segment)
        return np.array(seconds, dtype=np.float64)

    spans = np.array([span_of(times(i, s) for i in ids) for s in segments if len(segments) > 1])
    return Contents(
        INPUT,
        names,
        lambda row: pooled([Train(names[row], times(ids[row], s)) for s in segments], spans),
        columns={key: partial(sorting.get_property, key) for key in sorting.get_property_keys()},
    )
