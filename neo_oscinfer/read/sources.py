"""The one conversion from whatever users pass to spike trains."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import neo
import numpy as np

from neo_oscinfer._support.arguments import TimeUnit
from neo_oscinfer.data import limits
from neo_oscinfer.data.places import are_paths
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read import neo_objects, other_libraries
from neo_oscinfer.read.arrays.variables import variables_contents
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.files import path_contents, several_contents
from neo_oscinfer.read.joining import joined
from neo_oscinfer.read.movies.arrays import is_movie
from neo_oscinfer.read.neo_files import reader_contents
from neo_oscinfer.read.nwb import pynwb_contents
from neo_oscinfer.read.selection import ColumnNames, Selection, UnitIds, as_texts
from neo_oscinfer.read.tables import frame_contents


def read_spiketrains(
    source: Any,
    *,
    unit_ids: UnitIds = None,
    time_unit: TimeUnit = None,
    where: Mapping[str, Any] | None = None,
    table: str | Sequence[str] | None = None,
    intervals: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    time_column: ColumnNames = None,
    unit_column: ColumnNames = None,
) -> list[neo.SpikeTrain]:
    """Read spike trains from a file, or from anything else that `infer` takes.

    Parameters
    ----------
    source : path, URL, list of paths, or object
        NWB, a table, arrays, a format that Neo reads, or an object of Neo, Elephant, PyNWB,
        pynapple, SpikeInterface or pandas.
    unit_ids : sequence of int or str, optional
        The units to read, by their id in the source. All by default.
    time_unit : str or Quantity, optional
        The unit of times that have none: ``"ms"``, or for the numbers of samples or frames a rate
        or an interval, such as ``"30kHz"`` or ``"10min"``.
    where : dict, optional
        Take only units, or rows of a table, with one of these values in each of these columns
        or annotations, such as ``{"quality": "good", "well": ["A1", "A2"]}``.
    table : str or list of str, optional
        The Units table, sheet, array or Block to read, where a file has several. A list, or
        ``"all"``, reads several as one recording.
    intervals : bool
        The numbers are intervals, though no header says so. The first spike is put at 0.
    decimal : {".", ","}, optional
        The decimal mark of a text table, where its numbers leave that open.
    encoding : str, optional
        That of a text table, such as ``"shift_jis"``. UTF-8, UTF-16 and Western Windows text need
        none.
    time_column : str, int or list, optional
        The column of a table that holds the times, or one for each cell: by its heading, or by
        its number from 0. By default the values decide.
    unit_column : str, int or list, optional
        The column, or columns, that say whose each row is. An empty list says that none does.

    Returns
    -------
    list of neo.SpikeTrain
        In seconds, in the order of `unit_ids`, each named by its id. Trials and NWB's
        ``obs_intervals`` and ``invalid_times`` become annotations, which `infer` honours.

    Examples
    --------
    >>> trains = read_spiketrains({"a": [5, 15], "b": [6, 16]}, unit_ids=["b"], time_unit="ms")
    >>> trains[0].name, trains[0].times
    ('b', array([0.006, 0.016]) * s)
    """
    selection = Selection(
        unit_ids,
        time_unit,
        where=where,
        table=table,
        intervals=intervals,
        decimal=decimal,
        encoding=encoding,
        time_column=time_column,
        unit_column=unit_column,
    )
    return neo_objects.as_spiketrains(trains_of(source, selection))


def trains_of(source: Any, selection: Selection) -> list[Train]:
    with opened(source, selection) as contents:
        return gathered(contents.trains(contents.rows(selection)))


def gathered(trains: Iterable[Train]) -> list[Train]:
    kept, n_spikes = [], 0
    for train in trains:
        n_spikes += len(train.times)
        limits.require_within(n_spikes, limits.SPIKES, "spikes or more", "Choose fewer units.")
        kept.append(train)
    return kept


@contextmanager
def opened(source: Any, selection: Selection) -> Iterator[Contents]:
    with ExitStack() as stack:
        contents = _contents(source, selection, stack)
        if selection.names_columns and not contents.used:
            raise InputError(
                f"time_column and unit_column are for tables, and {contents.label} has no such "
                "columns. Leave them out."
            )
        yield contents


def is_instance(item: object, module: str, *names: str) -> bool:
    """Whether it is of one of a library's classes, without the cost of importing the library."""
    library = sys.modules.get(module)
    return library is not None and isinstance(item, tuple(getattr(library, n) for n in names))


def _is_nwb(item: object) -> bool:
    is_table = is_instance(item, "pynwb.misc", "Units") or type(item).__name__ == "EventsTable"
    return is_table or is_instance(item, "pynwb", "NWBFile", "TimeSeries")


def _is_recording(item: object, selection: Selection) -> bool:
    """Whether it holds units or samples of its own, where an item of a list is usually a train."""
    is_samples = selection.sampled and is_instance(item, "pandas", "Series")
    is_table = is_instance(item, "pandas", "DataFrame") and item.shape[1] > 1  # type: ignore[attr-defined]
    return is_samples or is_table or is_instance(item, "pynapple", "TsGroup", "NWBFile")


def _contents(source: Any, selection: Selection, stack: ExitStack) -> Contents:
    if are_paths([source]):
        return path_contents(source, selection, stack)
    if is_instance(source, "pynapple", "NWBFile"):
        source = source.nwb
    several = [source]
    if isinstance(source, dict | list | tuple) and source:
        several = list(source.values() if isinstance(source, dict) else source)
    if are_paths(several):
        return several_contents(source, selection, stack)
    if all(map(_is_nwb, several)):
        return pynwb_contents(several, selection)
    if isinstance(source, neo.Block | neo.Segment):
        segments = source.segments if isinstance(source, neo.Block) else [source]
        return neo_objects.segments_contents(segments, selection)
    if isinstance(source, neo.io.baseio.BaseIO):
        return reader_contents(source, selection)
    if is_instance(source, "elephant.trials", "Trials"):
        return neo_objects.trials_contents(source, selection)
    if is_instance(source, "pynapple", "TsGroup"):
        return other_libraries.group_contents(source)
    if is_instance(source, "pynapple", "Ts", "Tsd", "TsdFrame"):
        return other_libraries.series_contents(source)
    names = as_texts(source if isinstance(source, dict) and source else range(len(several)))
    if several[0] is not source and all(_is_recording(item, selection) for item in several):
        parts = (_contents(item, selection, stack) for item in several)
        return joined(neo_objects.INPUT, dict(zip(names, parts, strict=True)), selection)
    if any(is_instance(item, "pynapple", "Tsd", "TsdFrame") for item in several):
        if not all(is_instance(item, "pynapple", "Tsd", "TsdFrame") for item in several):
            raise InputError("Some of these are signals. Pass them through detect_events first.")
        signals = map(other_libraries.pynapple_signal, several)
        return neo_objects.chosen_signals(dict(zip(names, signals, strict=True)))
    are_plain = all(type(item) in (np.ndarray, np.memmap) for item in several)  # with no unit
    if (selection.sampled and are_plain) or all(map(is_movie, several)):
        arrays = dict(zip(names, several, strict=True))
        return variables_contents(arrays, selection, neo_objects.INPUT)
    if is_instance(source, "spikeinterface.core", "BaseSorting"):
        return other_libraries.sorting_contents(source)
    is_series = is_instance(source, "pandas", "Series")
    if is_series and (selection.sampled or not source.index.is_unique):
        source = source.to_frame().rename_axis(source.index.name or "index")
    if is_instance(source, "pandas", "DataFrame"):
        return frame_contents(source, selection)
    return neo_objects.collection_contents(source, selection)
