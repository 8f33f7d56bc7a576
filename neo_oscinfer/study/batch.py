"""Many recordings to one table."""

import os
from collections.abc import Iterator, Mapping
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
from neo_oscinfer.results.tables import Findings, row_of, rows_of, table_of
from neo_oscinfer.study.executors import outcomes, require_executor, watching_for_ctrl_c
from neo_oscinfer.study.jobs import Job, by_name, job_of, origin_behind, recording_from
from neo_oscinfer.study.journal import Journal

if TYPE_CHECKING:
    import pandas as pd


def _error_row(error: BaseException) -> Findings:
    known = isinstance(error, OscinferError)
    reason = str(error) if known else f"{type(error).__name__}: {printable(error, 500)}"
    return {"verdict": "error", "reason": reason}


def _row(selection: Selection, settings: Settings, job: Job) -> Findings:
    """With, under "recording", what the table keeps of the row's own provenance."""
    before = callers_folder.set(job.folder)
    try:
        is_read = isinstance(job.source, Recording)
        recording = job.source if is_read else recording_from(job.source, selection)
        return row_of(inference_of(recording, settings)) | {
            "recording": recording.origin.as_provenance()
        }
    except Exception as error:  # whatever one recording does, the rest go on
        return _error_row(error)
    finally:
        callers_folder.reset(before)


def _asked(options: dict[str, Any]) -> dict[str, str]:
    """The selection's options as they were written, since each file may give them other times."""
    defaults = {field.name: str(field.default) for field in fields(Selection)}
    with np.printoptions(threshold=10**6, precision=17):
        texts = {name: str(options[name]) for name in defaults if name in options}
        if hasattr(epochs := options.get("epochs"), "durations"):
            texts["epochs"] = f"{epochs.times} for {epochs.durations}"  # type: ignore[union-attr]
    return {name: text for name, text in texts.items() if text != defaults[name]}


class _Batch:
    """The rows so far, which go to the journal, if there is one, as they come."""

    def __init__(
        self, sources: dict[str, Any], journal: Journal | None, options: dict[str, Any]
    ) -> None:
        self.sources, self.journal, self.folder = sources, journal, Path.cwd()
        earlier = journal.earlier() if journal else None
        if earlier is not None and options.get("rng") is None:
            options = options | {"rng": earlier.attrs.get("provenance", {}).get("seed")}
        self.selection, settings = split_options(**options)
        self.settings = settings.seeded()
        provenance = self.settings.provenance(Recording((), 0, asked=_asked(options)))
        self.rows: dict[str, Findings] = {}
        self.attrs: dict[str, Any] = {
            "provenance": provenance,
            "fingerprints": {},
            "recordings": {},
        }
        if journal and earlier is not None:
            journal.require_same(earlier, list(sources), provenance)
            # Another version's rows are analysed again, so that one table has one method.
            if earlier.attrs.get("provenance", {}).get("version") == provenance["version"]:
                self.rows = {r["name"]: r for r in rows_of(earlier) if r["verdict"] != "error"}
            for key in ("fingerprints", "recordings"):
                known = earlier.attrs.get(key, {})
                self.attrs[key] = {name: known[name] for name in self.rows if name in known}
        if journal:
            journal.start(list(self.rows.values()), self.attrs)

    def finish(self, job: Job, outcome: Findings | BaseException) -> None:
        row = _error_row(outcome) if isinstance(outcome, BaseException) else dict(outcome)
        own = row.pop("recording", None)
        own = own or origin_behind(self.sources[job.name], self.folder).as_provenance()
        self.attrs["recordings"].pop(job.name, None)
        self.attrs["recordings"] |= {job.name: own} if any(own.values()) else {}
        self.attrs["fingerprints"][job.name] = job.fingerprint
        self.rows[job.name] = {"name": job.name} | row
        if self.journal:
            self.journal.add(self.rows[job.name], self.attrs)

    def run(self, executor: Any, bar: Any) -> None:
        kind = {"is_saved": bool(self.journal), "is_driven": isinstance(self.settings.drive, str)}

        def jobs() -> Iterator[Job]:
            for name, source in self.sources.items():
                try:
                    job = job_of(name, source, self.selection, self.folder, **kind)
                except Exception as error:
                    stop_if_asked()
                    self.finish(Job(name, None, "unread"), error)
                else:
                    if self.attrs["fingerprints"].get(name) != job.fingerprint:
                        yield job
                        continue
                bar.update()

        work = partial(_row, self.selection, self.settings)
        with (
            watching_for_ctrl_c() as stop_if_asked,
            closing(outcomes(work, jobs(), executor)) as done,
        ):
            for job, outcome in done:
                stop_if_asked()
                self.finish(job, outcome)
                bar.update()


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
            journal = Journal(
                as_path(output, "output").absolute(), len(sources), overwrite=overwrite
            )
            files = merged(origin_behind(source, Path.cwd()) for source in sources.values())
            stack.enter_context(journal.owned(files))
        batch = _Batch(sources, journal, options)
        with tqdm(total=len(sources), unit="recording", disable=is_hidden) as bar:
            batch.run(executor, bar)
        table = table_of("batch", (batch.rows[name] for name in sources), batch.attrs)
        if journal:
            journal.finish(table)
    table.attrs.pop("fingerprints")
    if isinstance(recordings, Mapping):  # files hold names as text, but the caller's may be numbers
        keys = zip(sources, recordings, strict=True)
        table = table.rename(index={name: key for name, key in keys if not is_url(key)})
    return table
