"""Many recordings to one table."""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from tqdm import tqdm

from neo_oscinfer._recording import Reading, Recording, load
from neo_oscinfer._settings import Settings, split_options
from neo_oscinfer._text import listing, printable
from neo_oscinfer.errors import InputError, OscinferError
from neo_oscinfer.inference import analyse
from neo_oscinfer.io.nwb.stores import without_secrets
from neo_oscinfer.io.sources import are_paths
from neo_oscinfer.study.executors import outcomes, require_executor
from neo_oscinfer.study.journal import Journal
from neo_oscinfer.tables import Row, row_of, rows_of, table_of

if TYPE_CHECKING:
    import pandas as pd


class _Job(NamedTuple):
    """`source` is paths, for the worker to read; or spikes as plain arrays; or an error's row."""

    name: str
    source: Any
    fingerprint: str


def _error_row(error: BaseException) -> Row:
    known = isinstance(error, OscinferError)
    reason = str(error) if known else f"{type(error).__name__}: {printable(error, 500)}"
    return {"verdict": "error", "reason": reason}


def _recording(source: Any, reading: Reading) -> Recording:
    trains, cut = load(source, reading)
    return cut.of(trains)


def _row(reading: Reading, settings: Settings, job: _Job) -> Row:
    try:
        is_read = isinstance(job.source, Recording)
        return row_of(
            analyse(job.source if is_read else _recording(job.source, reading), settings)[0]
        )
    except Exception as error:  # whatever one recording does, the rest go on
        return _error_row(error)


def _paths_in(source: Any) -> list[Any]:
    items = [source]
    if isinstance(source, dict | list | tuple):
        items = list(source.values() if isinstance(source, dict) else source)
    return items if are_paths(items) else []


def _stamp(place: Any) -> str:
    path = Path(place).expanduser()
    try:
        states = [file.stat() for file in (path, *(path.rglob("*") if path.is_dir() else ()))]
    except (OSError, ValueError):
        return without_secrets(place)
    return f"{sum(state.st_size for state in states)}@{max(state.st_mtime_ns for state in states)}"


def _job(name: str, source: Any, reading: Reading) -> _Job:
    if paths := _paths_in(source):
        return _Job(
            name, source, f"files {zlib.crc32(ascii(list(map(_stamp, paths))).encode()):08x}"
        )
    recording = _recording(source, reading)
    arrays = [array for train in recording.trains for array in (train.times, train.windows)]
    return _Job(name, recording, f"spikes {zlib.crc32(np.concatenate(arrays).tobytes()):08x}")


def _by_name(recordings: Any) -> dict[str, Any]:
    if isinstance(recordings, Mapping):
        pairs = [(str(name), source) for name, source in recordings.items()]
    elif isinstance(recordings, Iterable) and not isinstance(recordings, str):
        items = enumerate(recordings)
        pairs = [(without_secrets(x) if are_paths([x]) else str(n), x) for n, x in items]
    else:
        pairs = []
    if not pairs:
        raise InputError("Give the recordings as a dict from names to trains or paths, or a list.")
    if len(named := dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two recordings have the name {listing([twice])}. Give each once.")
    return named


def _asked(reading: Reading) -> dict[str, str]:
    """The reading's options as text, since each file may turn them into other times."""
    given = {field.name: getattr(reading, field.name) for field in fields(reading)}
    with np.printoptions(threshold=10**6, precision=17):
        texts = {name: str(value) for name, value in given.items()}
        if hasattr(reading.epochs, "durations"):
            texts["epochs"] = f"{reading.epochs.times} for {reading.epochs.durations}"
    return {f.name: texts[f.name] for f in fields(reading) if texts[f.name] != str(f.default)}


def infer_many(
    recordings: Any,
    *,
    executor: Any = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Run `infer` on many recordings. One that cannot be read gets the verdict "error".

    Parameters
    ----------
    recordings : dict or list
        Names, each with a path or anything else that `infer` takes. Workers read paths themselves.
    executor : int, concurrent.futures.Executor, Elephant executor or Dask Client, optional
        Where to run; a number starts that many processes. The table is the same on any.
    output : path, optional
        Save each row here as it finishes. If the file holds rows of this batch, only the
        missing, failed and changed recordings are analysed.
    overwrite : bool
        Start again, whatever `output` holds.
    progress : bool, optional
        Show a bar. By default one shows in a terminal or notebook.
    **options
        Those of `infer`, for every recording. Each gets the same seed.

    Returns
    -------
    pandas.DataFrame
        Indexed by name, in the order given.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> pair = oi.simulate.LinearOscillators().generate(2000, rng=0)
    >>> oi.infer_many({"good": pair, "lost": "absent.nwb"})["verdict"].to_dict()
    {'good': 'supported', 'lost': 'error'}
    """
    sources = _by_name(recordings)
    require_executor(executor)
    journal = Journal(Path(output).expanduser(), overwrite=overwrite) if output else None
    paths = [str(path) for source in sources.values() for path in _paths_in(source)]
    earlier = journal.earlier(paths) if journal else None
    if earlier is not None and options.get("rng") is None:
        options["rng"] = earlier.attrs.get("provenance", {}).get("seed")
    reading, settings = split_options(**options)
    settings = settings.seeded()
    provenance = settings.provenance(Recording((), 0, asked=_asked(reading)))
    rows: dict[str, Row] = {}
    fingerprints: dict[str, str] = {}
    attrs = {"provenance": provenance, "fingerprints": fingerprints}
    if journal and earlier is not None:
        journal.require_same(earlier, list(sources), provenance)
        rows = {row["name"]: row for row in rows_of(earlier) if row["verdict"] != "error"}
        fingerprints |= {name: earlier.attrs["fingerprints"][name] for name in rows}
    if journal:
        journal.start(list(rows.values()), attrs)

    def finish(job: _Job, outcome: Row | BaseException) -> None:
        row = _error_row(outcome) if isinstance(outcome, BaseException) else outcome
        rows[job.name], fingerprints[job.name] = {"name": job.name} | row, job.fingerprint
        if journal:
            journal.add(rows[job.name], attrs)
        bar.update()

    def jobs() -> Iterator[_Job]:
        for name, source in sources.items():
            try:
                job = _job(name, source, reading)
            except Exception as error:
                finish(_Job(name, None, "unread"), error)
                continue
            if fingerprints.get(name) == job.fingerprint:
                bar.update()
            else:
                yield job

    with tqdm(
        total=len(sources), unit="recording", disable=None if progress is None else not progress
    ) as bar:
        for job, outcome in outcomes(partial(_row, reading, settings), jobs(), executor):
            finish(job, outcome)
    table = table_of("batch", (rows[name] for name in sources), attrs)
    if journal:
        journal.finish(table)
    table.attrs.pop("fingerprints")
    if isinstance(recordings, Mapping):  # files hold names as text, but the caller's may be numbers
        table = table.rename(index=dict(zip(sources, recordings, strict=True)))
    return table
