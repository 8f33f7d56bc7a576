"""Save event times in a form that other programs read, and this one reads back."""

import os
import re
from collections.abc import Sequence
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
from neo_oscinfer.read.saved_events import rows_of_events
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.sources import trains_of
from neo_oscinfer.store.atomic import replacing, require_free
from neo_oscinfer.store.nwb_writing import load_pynwb, new_file, ragged, save, units_table
from neo_oscinfer.store.protection import require_no_source
from neo_oscinfer.store.spreadsheets import BYTE_ORDER_MARK, csv_bytes

_WHOLE = re.compile(r"0|[1-9][0-9]{0,17}")


def require_trains_file(path: Path, sources: Origin, *, overwrite: bool) -> None:
    if path.suffix.lower() not in (".csv", ".nwb"):
        raise InputError(f"Events are saved as .csv or .nwb, so {printable(path)} must end so.")
    require_no_source(path, sources)
    require_free(path, overwrite=overwrite)


def _write_csv(
    trains: Sequence[Train], path: Path, clock_zero: float | None, overwrite: bool
) -> None:
    content = csv_bytes(rows_of_events(trains, clock_zero))
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content if content.isascii() else BYTE_ORDER_MARK + content)


def _observed(trains: Sequence[Train]) -> list[Floats]:
    """NWB has no endless span, so one reaches just past the first or the last time of all."""
    edges = [np.ravel(part) for own in trains for part in (own.times, own.watched(ALWAYS))]
    known = np.concatenate([[0.0], *edges])
    known = known[np.isfinite(known)]
    ends = np.nextafter([known.min(), known.max()], [-np.inf, np.inf])
    spans = [train.watched(ALWAYS).clip(*ends) for train in trains]
    # A row without a span would read as observed throughout.
    return [own if len(own) else np.full((1, 2), ends[0]) for own in spans]


def _write_nwb(
    trains: Sequence[Train], path: Path, clock_zero: float | None, overwrite: bool
) -> None:
    def column(name: str, description: str, texts: list[str]) -> Any:
        data = [text.replace("\0", r"\0").encode(errors="replace").decode() for text in texts]
        return load_pynwb().core.VectorData(name=name, description=description, data=data)

    columns, names = [], [own.name for own in trains]
    if has_events := any(len(own.times) for own in trains):
        columns += ragged("spike_times", "Event times, in s", [own.times for own in trains])
    if has_events and any(own.observed is not None or own.invalid.size for own in trains):
        columns += ragged("obs_intervals", "When each unit was observed, in s", _observed(trains))
    are_ids = all(map(_WHOLE.fullmatch, names))
    if not (are_ids and has_events):
        columns.append(column(NAMES, "The name of each unit", names))
    if all(own.well for own in trains):
        columns.append(column("well", "The well of each unit", [str(own.well) for own in trains]))
    if any(own.steps for own in trains):
        steps = [step_entries(own.steps) for own in trains]
        columns += ragged(STEPS, "How the times were found: each step, then its settings", steps)
    file = new_file("Event times, saved", clock_zero)
    ids = map(int, names) if are_ids else range(len(names))
    if has_events:
        file.units = units_table("One unit for each train", list(ids), columns)
    else:  # NWB's inspector takes no Units table without a spike
        table = load_pynwb().core.DynamicTable(
            name="silent_units", description="Units without events", id=list(ids), columns=columns
        )
        file.create_processing_module("ecephys", "Event times").add(table)
    save(file, path, overwrite=overwrite)


def write_trains(trains: Sequence[Train], path: Path, *, overwrite: bool) -> None:
    origin = merged([own.origin for own in trains])
    require_trains_file(path, origin, overwrite=overwrite)
    if len({own.name for own in trains}) < len(trains):
        raise InputError(
            "Several trains have the same name, and would read back as one. Name each, or pass "
            f"them as a dict: {listing([own.name for own in trains])}."
        )
    write = _write_csv if path.suffix.lower() == ".csv" else _write_nwb
    write(trains, path, shared_clock(trains), overwrite)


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
