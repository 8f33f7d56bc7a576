"""Save event times in a form that other programs read, and this one reads back."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import TimeUnit, flag
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import Origin, merged
from neo_oscinfer.data.places import as_path
from neo_oscinfer.data.train import Train, shared_clock
from neo_oscinfer.data.windows import ALWAYS
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.units import NAMES, STEPS, step_entries
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.sources import trains_of
from neo_oscinfer.read.tables.saved_events import rows_of_events
from neo_oscinfer.store.atomic import require_free, save
from neo_oscinfer.store.nwb_writing import column, image_of, new_file, ragged, table, units_table
from neo_oscinfer.store.protection import require_no_source
from neo_oscinfer.store.spreadsheets import BYTE_ORDER_MARK, csv_bytes

_WHOLE = re.compile(r"0|[1-9][0-9]{0,17}")


def require_trains_file(path: Path, sources: Origin, *, overwrite: bool) -> None:
    if path.suffix.lower() not in (".csv", ".nwb"):
        raise InputError(f"Events are saved as .csv or .nwb, so {printable(path)} must end so.")
    require_no_source(path, sources)
    require_free(path, overwrite=overwrite)


def _as_csv(trains: Sequence[Train]) -> bytes:
    content = csv_bytes(rows_of_events(trains, shared_clock(trains)))
    return content if content.isascii() else BYTE_ORDER_MARK + content


def _observed(trains: Sequence[Train]) -> list[Floats]:
    """Each train's spans. NWB has no endless one, so they end just past the outermost times."""
    edges = [np.ravel(part) for train in trains for part in (train.times, train.watched(ALWAYS))]
    known = np.concatenate([[0.0], *edges])
    known = known[np.isfinite(known)]
    ends = np.nextafter([known.min(), known.max()], [-np.inf, np.inf])
    clipped = [train.watched(ALWAYS).clip(*ends) for train in trains]
    # A row without a span would read as observed throughout.
    return [spans if len(spans) else np.full((1, 2), ends[0]) for spans in clipped]


def _texts(values: Iterable[Any]) -> list[str]:
    """The values as text that HDF5 can hold."""
    return [str(value).replace("\0", r"\0").encode(errors="replace").decode() for value in values]


def _as_nwb(trains: Sequence[Train]) -> bytes:
    names, wells = [train.name for train in trains], [train.well for train in trains]
    has_events = any(len(train.times) for train in trains)
    are_ids = all(map(_WHOLE.fullmatch, names))
    columns = []
    if has_events:
        columns += ragged("spike_times", "Event times, in s", [train.times for train in trains])
    if has_events and any(train.observed is not None or train.invalid.size for train in trains):
        columns += ragged("obs_intervals", "When each unit was observed, in s", _observed(trains))
    if not (are_ids and has_events):
        columns.append(column(NAMES, "The name of each unit", _texts(names)))
    if all(wells):
        columns.append(column("well", "The well of each unit", _texts(wells)))
    if any(train.steps for train in trains):
        steps = [step_entries(train.steps) for train in trains]
        columns += ragged(STEPS, "How the times were found: each step, then its settings", steps)
    file = new_file("Event times, saved", shared_clock(trains))
    ids = list(map(int, names) if are_ids else range(len(names)))
    if has_events:
        file.units = units_table("One unit for each train", ids, columns)
    else:  # NWB's inspector takes no Units table without a spike
        silent = table("silent_units", "Units without events", columns, ids)
        file.create_processing_module("ecephys", "Event times").add(silent)
    return image_of(file)


def write_trains(trains: Sequence[Train], path: Path, *, overwrite: bool) -> None:
    require_trains_file(path, merged([train.origin for train in trains]), overwrite=overwrite)
    names = [train.name for train in trains]
    if len(set(names)) < len(names):
        raise InputError(
            "Several trains have the same name, and would read back as one. Name each, or pass "
            f"them as a dict: {listing(names)}."
        )
    content = _as_csv(trains) if path.suffix.lower() == ".csv" else _as_nwb(trains)
    save(content, path, overwrite=overwrite)


def write_spiketrains(
    spiketrains: Any,
    path: str | os.PathLike[str],
    *,
    time_unit: TimeUnit = None,
    overwrite: bool = False,
) -> None:
    """Save spike trains or detected events, in a file that `infer` reads back.

    Parameters
    ----------
    spiketrains : SpikeTrain, list of SpikeTrain, or other source
        What `detect_events` or `burst_onsets` returned, or any trains that `infer` takes.
    path : str or os.PathLike
        A ``.csv`` file gets a row an event, with the columns ``unit`` and ``time_s``. An ``.nwb``
        file gets a Units table. Both keep the clock, the gaps and how the events were found.
    time_unit : str or Quantity, optional
        The unit of times that are given as plain numbers.
    overwrite : bool
        Replace the file if it exists. The recording itself is never replaced.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import neo_oscinfer as oi
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder) / "events.csv"
    ...     oi.write_spiketrains({"left": [500, 1500]}, path, time_unit="ms")
    ...     oi.read_spiketrains(path)[0].times
    array([0.5, 1.5]) * s
    """
    path, overwrite = as_path(path), flag(overwrite, "overwrite")
    write_trains(trains_of(spiketrains, Selection(time_unit=time_unit)), path, overwrite=overwrite)
