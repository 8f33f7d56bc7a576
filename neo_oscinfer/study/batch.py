"""Many recordings to one table."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from neo_oscinfer._support.arguments import flag
from neo_oscinfer._support.text import callers_folder, printable
from neo_oscinfer.data.origin import merged
from neo_oscinfer.data.places import as_path, is_url
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import OscinferError
from neo_oscinfer.inference.assembly import inference_of
from neo_oscinfer.inference.settings import Settings, split_options
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.results.tables import Findings, row_of, table_of
from neo_oscinfer.study.executors import outcomes, require_executor, watching_for_ctrl_c
from neo_oscinfer.study.jobs import Job, by_name, job_of, origin_behind, recording_from
from neo_oscinfer.study.journal import Entry, Journal, attrs_of

if TYPE_CHECKING:
    import pandas as pd


def _error_row(error: BaseException) -> Findings:
    reason = f"{type(error).__name__}: {printable(error, 500)}"
    return {
        "verdict": "error",
        "reason": str(error) if isinstance(error, OscinferError) else reason,
    }


def _row(selection: Selection, settings: Settings, job: Job) -> Findings:
    """A job's findings, with the provenance of that recording under "origin"."""
    before = callers_folder.set(job.folder)
    try:
        is_read = isinstance(job.source, Recording)
        recording = job.source if is_read else recording_from(job.source, selection)
        result = inference_of(recording, settings)
        return row_of(result) | {"origin": recording.origin.as_provenance()}
    except Exception as error:  # whatever one recording does, the rest go on
        return _error_row(error)
    finally:
        callers_folder.reset(before)


def _asked(options: dict[str, Any]) -> dict[str, str]:
    """The selection's options as they were written, since each file may give them other times."""
    defaults = {field.name: str(field.default) for field in fields(Selection)}
    epochs: Any = options.get("epochs")
    with np.printoptions(threshold=10**6, precision=17):
        texts = {name: str(options[name]) for name in defaults if name in options}
        if hasattr(epochs, "durations"):
            texts["epochs"] = f"{epochs.times} for {epochs.durations}"
    return {name: text for name, text in texts.items() if text != defaults[name]}


class _Batch:
    """The entries so far, which go to the journal, if there is one, as they come."""

    def __init__(
        self, sources: dict[str, Any], options: dict[str, Any], journal: Journal | None
    ) -> None:
        self.sources, self.journal, self.folder = sources, journal, Path.cwd()
        earlier = journal.earlier_table() if journal else None
        if earlier is not None and options.get("rng") is None:
            options = options | {"rng": earlier.attrs.get("provenance", {}).get("seed")}
        self.selection, settings = split_options(**options)
        self.settings = settings.seeded()
        self.provenance = self.settings.provenance(Recording((), 0, asked=_asked(options)))
        self.entries: dict[str, Entry] = {}
        if journal:
            self.entries = {} if earlier is None else journal.finished_in(earlier, self.provenance)
            journal.start(self.entries, self.provenance)

    def _add(self, job: Job, outcome: Findings | BaseException) -> None:
        row = _error_row(outcome) if isinstance(outcome, BaseException) else dict(outcome)
        origin = row.pop("origin", None)
        origin = origin or origin_behind(self.sources[job.name], self.folder).as_provenance()
        self.entries[job.name] = Entry({"name": job.name} | row, job.fingerprint, origin)
        if self.journal:
            self.journal.add(job.name, self.entries[job.name], self.provenance)

    def _jobs(self, bar: Any, stop_if_asked: Callable[[], None]) -> Iterator[Job]:
        """The recordings that are still to be analysed."""
        kind = {"is_saved": bool(self.journal), "is_driven": isinstance(self.settings.drive, str)}
        for name, source in self.sources.items():
            try:
                job = job_of(name, source, self.selection, self.folder, **kind)
            except Exception as error:
                stop_if_asked()
                self._add(Job(name, None, "unread"), error)
                bar.update()
                continue
            if name in self.entries and self.entries[name].fingerprint == job.fingerprint:
                bar.update()
            else:
                yield job

    def run(self, executor: Any, bar: Any) -> "pd.DataFrame":
        """The finished table, in the order of the sources."""
        work = partial(_row, self.selection, self.settings)
        with (
            watching_for_ctrl_c() as stop_if_asked,
            closing(outcomes(work, self._jobs(bar, stop_if_asked), executor)) as finished,
        ):
            for job, outcome in finished:
                stop_if_asked()
                self._add(job, outcome)
                bar.update()
        rows = [self.entries[name].row for name in self.sources]
        table = table_of("batch", rows, attrs_of(self.entries, self.provenance))
        if self.journal:
            self.journal.finish(table)
        del table.attrs["fingerprints"]
        return table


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
        A row for each recording, with its verdict, estimates and intervals. The rows are indexed
        by name, in the order given.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> pair = oi.simulate.LinearOscillators().generate(2000, rng=0)
    >>> oi.infer_many({"good": pair, "lost": "absent.nwb"})["verdict"].to_dict()
    {'good': 'supported', 'lost': 'error'}
    """
    sources, overwrite = by_name(recordings), flag(overwrite, "overwrite")
    require_executor(executor)
    is_hidden = None if progress is None else not flag(progress, "progress")
    with ExitStack() as stack:
        journal = None
        if output is not None and output is not False and str(output):
            journal = Journal(as_path(output, "output").absolute(), sources, overwrite=overwrite)
            files = merged(origin_behind(source, Path.cwd()) for source in sources.values())
            stack.enter_context(journal.owned(files))
        batch = _Batch(sources, options, journal)
        with tqdm(total=len(sources), unit="recording", disable=is_hidden) as bar:
            table = batch.run(executor, bar)
    if isinstance(recordings, Mapping):  # files hold names as text, but the caller's may be numbers
        keys = zip(sources, recordings, strict=True)
        table = table.rename(index={name: key for name, key in keys if not is_url(key)})
    return table
