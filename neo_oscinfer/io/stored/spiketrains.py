"""Save event times in a form that other programs read, and this one reads back."""

import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import TimeUnit, flag
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import merged
from neo_oscinfer.data.places import as_path
from neo_oscinfer.data.train import Train
from neo_oscinfer.data.windows import ALWAYS
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.io.atomic import replacing, require_free
from neo_oscinfer.io.nwb.units import NAMES, STEPS
from neo_oscinfer.io.nwb.writing import load_pynwb, new_file, ragged, save, units_table
from neo_oscinfer.io.selection import Selection
from neo_oscinfer.io.sources import trains_of
from neo_oscinfer.io.stored.protection import require_no_source
from neo_oscinfer.io.stored.spreadsheets import BYTE_ORDER_MARK, csv_bytes
from neo_oscinfer.io.tables.guarding import EVENT_HEADINGS, guarded_id

_WHOLE = re.compile(r"0|[1-9][0-9]{0,17}")


def require_trains_file(path: Path, sources: Iterable[Any], *, overwrite: bool) -> None:
    if path.suffix.lower() not in (".csv", ".nwb"):
        raise InputError(f"Events are saved as .csv or .nwb, so {printable(path)} must end so.")
    require_no_source(path, sources)
    require_free(path, overwrite=overwrite)


def _rows(trains: Sequence[Train]) -> Iterator[tuple[str, Any]]:
    """A train without events keeps one row, whose time is empty."""
    yield EVENT_HEADINGS
    for train in trains:
        name = guarded_id(train.name)
        yield from ((name, time) for time in train.times.tolist() or [None])


def _write_csv(trains: Sequence[Train], path: Path, *, overwrite: bool) -> None:
    content = csv_bytes(_rows(trains))
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content if content.isascii() else BYTE_ORDER_MARK + content)
    if broken := [own.name for own in trains if len(own.watched(ALWAYS)) > 1]:
        warnings.warn(
            f"A table has no place for the gaps and trials of unit {listing(broken, 12)}, so they "
            "will read as missed events. Save as .nwb to keep them.",
            OscinferWarning,
            stacklevel=4,
        )


def _write_nwb(trains: Sequence[Train], path: Path, *, overwrite: bool) -> None:
    def column(name: str, description: str, data: list[str]) -> Any:
        return load_pynwb().core.VectorData(name=name, description=description, data=data)

    columns = ragged("spike_times", "Event times, in s", [own.times for own in trains])
    if any(own.observed is not None or own.invalid.size for own in trains):
        times = columns[0].data
        whole = [times.min(initial=0.0), np.nextafter(times.max(initial=0.0), np.inf)]
        spans = [own.watched(np.array([whole])) for own in trains]
        columns += ragged("obs_intervals", "When each unit was observed, in s", spans)
    names = [own.name for own in trains]
    if not (are_ids := all(map(_WHOLE.fullmatch, names))):
        texts = [name.replace("\0", r"\0").encode(errors="replace").decode() for name in names]
        columns.append(column(NAMES, "The name of each unit", texts))
    if any(own.steps for own in trains):
        steps = [json.dumps(own.steps) for own in trains]
        columns.append(column(STEPS, "How the times were found, as JSON", steps))
    file, ids = new_file("Event times, saved"), map(int, names) if are_ids else range(len(names))
    file.units = units_table("One unit for each train", list(ids), columns)
    save(file, path, overwrite=overwrite)


def write_trains(trains: Sequence[Train], path: Path, *, overwrite: bool) -> None:
    made = merged([own.origin for own in trains]).as_provenance()
    sources = [name for key in ("paths", "stamps") for name in made.get(key, ())]
    require_trains_file(path, sources, overwrite=overwrite)
    if len({own.name for own in trains}) < len(trains):
        raise InputError(
            "Several trains have the same name, and would read back as one. Name each, or pass "
            f"them as a dict: {listing([own.name for own in trains])}."
        )
    (_write_csv if path.suffix.lower() == ".csv" else _write_nwb)(trains, path, overwrite=overwrite)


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
        file gets a Units table, which also keeps the gaps and how the events were found.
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
