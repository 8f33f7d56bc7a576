"""The one conversion from whatever users pass to spike trains."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import neo

from neo_oscinfer._arguments import TimeUnit
from neo_oscinfer.io import limits, neighbours, neo_objects
from neo_oscinfer.io.contents import Contents, Selection, UnitIds
from neo_oscinfer.io.files import path_contents, several_contents
from neo_oscinfer.io.neo_files import reader_contents
from neo_oscinfer.io.nwb import pynwb_contents
from neo_oscinfer.io.tables import frame_contents
from neo_oscinfer.io.train import Train


def read_spiketrains(
    source: Any,
    *,
    unit_ids: UnitIds = None,
    time_unit: TimeUnit = None,
    where: Mapping[str, Any] | None = None,
    table: str | None = None,
    intervals: bool = False,
    decimal: str | None = None,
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
        The unit of times that have none: ``"ms"``, or for sample numbers a rate, ``"30kHz"``.
    where : dict, optional
        Take only units, or rows of a table, with one of these values in each of these columns
        or annotations, such as ``{"quality": "good", "well": ["A1", "A2"]}``.
    table : str, optional
        The Units table, sheet, array or Block to read, where a file has several.
    intervals : bool
        The numbers are intervals, though no header says so. The first spike is put at 0.
    decimal : {".", ","}, optional
        The decimal mark of a text table, where its numbers leave that open.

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
    selection = Selection(unit_ids, time_unit, where, table, intervals, decimal)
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
        yield _contents(source, selection, stack)


def is_instance(item: object, module: str, *names: str) -> bool:
    """Whether it is of one of a library's classes, without the cost of importing the library."""
    library = sys.modules.get(module)
    return library is not None and isinstance(item, tuple(getattr(library, n) for n in names))


def are_paths(items: Iterable[Any]) -> bool:
    return all(isinstance(item, str | os.PathLike) for item in items)


def _is_nwb(item: object) -> bool:
    is_container = is_instance(item, "pynwb", "NWBFile", "TimeSeries")
    return is_container or is_instance(item, "pynwb.misc", "Units")


def _contents(source: Any, selection: Selection, stack: ExitStack) -> Contents:
    if are_paths([source]):
        return path_contents(source, selection, stack)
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
        return neighbours.group_contents(source)
    if is_instance(source, "pynapple", "Ts", "Tsd", "TsdFrame"):
        return neighbours.series_contents(source)
    if is_instance(source, "spikeinterface.core", "BaseSorting"):
        return neighbours.sorting_contents(source)
    if is_instance(source, "pandas", "DataFrame"):
        return frame_contents(source, selection)
    return neo_objects.collection_contents(source, selection)
