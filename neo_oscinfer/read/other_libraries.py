"""Objects of pynapple and SpikeInterface, which are never imported here."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.train import Train
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.neo_objects import INPUT
from neo_oscinfer.read.selection import as_texts
from neo_oscinfer.read.signal import Signal, n_channels_of, sliced
from neo_oscinfer.read.trials import pooled


def _seconds(values: Any) -> Floats:
    return np.array(values, dtype=np.float64)


def _metadata(holder: Any, key: str) -> list[Any]:
    """In the order of the units or channels, where pynapple's own goes by their labels."""
    return list(holder.get_info(key))


def group_contents(group: Any) -> Contents:
    """A pynapple `TsGroup`."""
    keys, support = list(group.keys()), _seconds(group.time_support.values)
    names = as_texts(keys)
    return Contents(
        INPUT,
        names,
        lambda row: Train(names[row], _seconds(group[keys[row]].t), support),
        columns={name: partial(_metadata, group, name) for name in group.metadata_columns},
    )


def series_contents(series: Any) -> Contents:
    """A pynapple `Ts`, which is a train, or a `Tsd` or `TsdFrame`, which is a signal."""
    times = _seconds(series.t)
    if not hasattr(series, "values"):
        train = Train("0", times, _seconds(series.time_support.values))
        return Contents(INPUT, [train.name], lambda _: train)
    names = as_texts(getattr(series, "columns", range(n_channels_of(series.shape, "given"))))
    keys = getattr(series, "metadata_columns", ())
    columns = {key: partial(_metadata, series, key) for key in keys}
    signal = Signal(
        names, len(times), sliced(series.values), lambda a, b: times[a:b], columns=columns
    )
    return Contents(INPUT, signals={"0": lambda: [signal]})


def several_series_contents(series: Mapping[str, Any]) -> Contents:
    """Several `Tsd` or `TsdFrame`, whose values are samples and never times."""

    def pieces(name: str) -> list[Signal]:
        (signal,) = series_contents(series[name]).signals["0"]()
        return [replace(signal, names=[name]) if len(signal.names) == 1 else signal]

    signals = {name: partial(pieces, name) for name in series}
    return Contents(INPUT, signals=signals, are_signals_chosen=True)


def sorting_contents(sorting: Any) -> Contents:
    """A SpikeInterface sorting. Its segments are trials."""
    ids, segments = list(sorting.unit_ids), range(sorting.get_num_segments())
    names = as_texts(ids)

    def times(unit_id: Any, segment: int) -> Floats:
        return _seconds(sorting.get_unit_spike_train_in_seconds(unit_id, segment_index=segment))

    def span(segment: int) -> list[float]:
        edges = [edge for i in ids for t in [times(i, segment)] for edge in (*t[:1], *t[-1:])]
        return [min(edges, default=0.0), max(edges, default=0.0)]

    spans = np.array([span(segment) for segment in segments if len(segments) > 1])
    return Contents(
        INPUT,
        names,
        lambda row: pooled([Train(names[row], times(ids[row], s)) for s in segments], spans),
        columns={key: partial(sorting.get_property, key) for key in sorting.get_property_keys()},
    )
