"""The one conversion from whatever users pass to spike trains."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq

from neo_oscinfer._arguments import TimeUnit, seconds_in, to_seconds
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.table import read_table
from neo_oscinfer.io.train import Selection, Train, UnitIds

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def read_spiketrains(
    source: Any, *, unit_ids: UnitIds = None, time_unit: TimeUnit = None
) -> list[neo.SpikeTrain]:
    """Read spike trains from a file, or from anything else that `infer` takes.

    Parameters
    ----------
    source : path or object
        An NWB file, or a text table with a row a spike and a header such as ``unit,time_s``.
    unit_ids : sequence of int or str, optional
        The units to read, by their id in the source. All by default.
    time_unit : str or Quantity, optional
        The unit of times that have none: ``"ms"``, or for sample numbers a rate, ``"30kHz"``.

    Returns
    -------
    list of neo.SpikeTrain
        In seconds, in the order of `unit_ids`, each named by its id. NWB's ``obs_intervals``
        and ``invalid_times`` become annotations of those names, which `infer` honours.

    Examples
    --------
    >>> trains = read_spiketrains({"a": [5, 15], "b": [6, 16]}, unit_ids=["b"], time_unit="ms")
    >>> trains[0].name, trains[0].times
    ('b', array([0.006, 0.016]) * s)
    """
    return as_spiketrains(trains_of(source, Selection(unit_ids), seconds_in(time_unit)))


def as_spiketrains(trains: list[Train]) -> list[neo.SpikeTrain]:
    """Neo's objects, with one start and stop that take in every spike and time 0."""
    extremes = [time for train in trains for time in (*train.times[:1], *train.times[-1:])]
    t_start, t_stop = min([0.0, *extremes]), max([0.0, *extremes])
    return [_as_neo(train, t_start, t_stop) for train in trains]


def _as_neo(train: Train, t_start: float, t_stop: float) -> neo.SpikeTrain:
    result = neo.SpikeTrain(train.times, units="s", t_start=t_start, t_stop=t_stop, name=train.name)
    if train.observed is not None:
        result.annotate(obs_intervals=train.observed * pq.s)
    if train.invalid.size:
        result.annotate(invalid_times=train.invalid * pq.s)
    return result


def is_pynwb(source: object) -> bool:
    """Whether this is an NWBFile or a Units table, without the cost of importing pynwb."""
    pynwb = sys.modules.get("pynwb")
    return pynwb is not None and isinstance(source, pynwb.NWBFile | pynwb.misc.Units)


def trains_of(source: Any, selection: Selection, unit: float | None) -> list[Train]:
    """The chosen trains of any source. Plain numbers are in units of `unit` seconds."""
    if isinstance(source, str | os.PathLike):
        return _read_file(Path(source), selection, unit)
    if is_pynwb(source):
        from neo_oscinfer.io.nwb import trains_of_pynwb

        return trains_of_pynwb(source, selection)
    names, items = _named_items(source)
    rows = Selection(selection.unit_ids).rows(names, "the input")
    return [_train(names[row], items[row], unit) for row in rows]


def _read_file(path: Path, selection: Selection, unit: float | None) -> list[Train]:
    try:
        with path.open("rb") as file:
            start = file.read(len(_HDF5_SIGNATURE))
        if start != _HDF5_SIGNATURE and path.suffix.lower() != ".nwb":
            return read_table(path, selection, unit)
    except FileNotFoundError:
        raise InputError(f"There is no file {printable(path)}. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{printable(path)} cannot be opened ({error.strerror}). Give a readable file."
        ) from error
    from neo_oscinfer.io.nwb import read_nwb

    if unit not in (None, 1.0):
        raise InputError("NWB stores its times in seconds. Leave time_unit out.")
    return read_nwb(path, selection)


def _named_items(source: Any) -> tuple[list[str], list[Any]]:
    if isinstance(source, neo.Block):
        if len(source.segments) != 1:
            raise InputError(
                f"The Block has {len(source.segments)} segments. Pass one of block.segments."
            )
        source = source.segments[0]
    if isinstance(source, Mapping):
        return [str(name) for name in source], list(source.values())
    items = _items(source.spiketrains if isinstance(source, neo.Segment) else source)
    names = [getattr(item, "name", None) for item in items]
    return [str(row if name is None else name) for row, name in enumerate(names)], items


def _items(source: Any) -> list[Any]:
    if _is_proxy(source):
        return [source]
    is_table = hasattr(source, "columns") or isinstance(source, neo.AnalogSignal)
    if is_table or not isinstance(source, Iterable) or getattr(source, "ndim", 1) == 0:
        raise InputError(
            f"Spike times cannot be taken from an object of type {type(source).__name__}. Pass "
            "SpikeTrains, a Segment, an NWBFile or Units table, or arrays with time_unit."
        )
    if isinstance(source, np.ndarray) and source.dtype != object:
        if source.ndim == 2 and source.shape[0] > source.shape[1]:
            raise InputError(
                f"An array of shape {source.shape} is {len(source)} trains of a few spikes each. "
                "Give each train a row: transpose it."
            )
        return [source] if source.ndim == 1 else list(source)
    items = list(source)
    is_one_train = items and not isinstance(items[0], list | tuple) and not _is_proxy(items[0])
    return [items] if is_one_train and np.ndim(items[0]) == 0 else items


def _is_proxy(item: object) -> bool:
    return getattr(item, "proxy_for", None) is neo.SpikeTrain


def _train(name: str, item: Any, unit: float | None) -> Train:
    item = item.load() if _is_proxy(item) else item
    what = f"The train of unit {printable(name)}"
    annotations = getattr(item, "annotations", {})
    spans = {}
    for key, field in (("obs_intervals", "observed"), ("invalid_times", "invalid")):
        if annotations.get(key) is not None:
            # These are NWB's names, so plain numbers under them are NWB's seconds.
            spans[field] = to_seconds(annotations[key], 1.0, f"The annotation {key}")
    return Train(name, to_seconds(item, unit, what), **spans)
