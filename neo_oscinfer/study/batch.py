"""Many recordings to one table."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from tqdm import tqdm

from neo_oscinfer._support.arguments import flag
from neo_oscinfer._support.keywords import BatchOptions
from neo_oscinfer._support.text import callers_folder, listing, printable
from neo_oscinfer.data.origin import merged
from neo_oscinfer.data.places import are_paths, as_path, is_url, without_secrets
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import InputError, OscinferError
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.results.tables import OWN_OPTIONS, Findings, provenance_of, row_of, table_of
from neo_oscinfer.study.executors import outcomes, require_executor, watching_for_ctrl_c
from neo_oscinfer.study.jobs import Job, by_name, digest_of, job_of, origin_behind
from neo_oscinfer.study.journal import Entry, Journal, attrs_of
from neo_oscinfer.study.requests import Read, Request, recording_in

if TYPE_CHECKING:
    import pandas as pd


def _error_row(error: BaseException) -> Findings:
    reason = f"{type(error).__name__}: {printable(error, 500)}"
    return {
        "verdict": "error",
        "reason": str(error) if isinstance(error, OscinferError) else reason,
    }


def _row(job: Job) -> Findings:
    """A job's findings, with the provenance of that recording under "origin"."""
    before = callers_folder.set(job.folder)
    try:
        assert job.request is not None
        read = job.source if isinstance(job.source, Read) else job.request.read(job.source)
        row = row_of(job.request.result(read))
        return row | {"origin": recording_in(read).origin.as_provenance()}
    except Exception as error:  # whatever one recording does, the rest go on
        return _error_row(error)
    finally:
        callers_folder.reset(before)


def _as_written(options: Mapping[str, Any]) -> dict[str, str]:
    """Options as text. Of a path, only the file's name is kept."""
    with np.printoptions(threshold=10**6, precision=17):
        texts = {name: str(value) for name, value in options.items()}
        if hasattr(epochs := options.get("epochs"), "durations"):
            texts["epochs"] = f"{epochs.times} for {epochs.durations}"  # type: ignore[union-attr]
    for name in texts.keys() & {"positions", "neighbours", "groups"}:
        given = options[name]
        if are_paths([given]):
            texts[name] = Path(given).name
        elif given is not None:
            texts[name] = digest_of(given.to_csv() if hasattr(given, "to_csv") else texts[name])
    return texts


def _asked(options: dict[str, Any]) -> dict[str, str]:
    """The selection's options as they were written, since each file may give them other times."""
    defaults = {field.name: str(field.default) for field in fields(Selection)}
    defaults |= {"positions": "None", "neighbours": "None"}
    texts = _as_written({name: options[name] for name in defaults if name in options})
    return {name: text for name, text in texts.items() if text != defaults[name]}


def _own_options(given: Any, names: Collection[str]) -> dict[str, dict[str, Any]]:
    """The options of single recordings, by their names as the batch has them."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(x, Mapping) for x in given.values()):
        raise InputError("own_options must map names to options, such as {'a': {'t_stop': 60}}.")
    named = {
        without_secrets(str(name)): dict(options) for name, options in given.items() if options
    }
    if unknown := [name for name in named if name not in names]:
        raise InputError(f"own_options names no recording of this batch: {listing(unknown, 5)}.")
    return named


class _Batch:
    """The entries so far, which go to the journal, if there is one, as they come."""

    def __init__(
        self,
        sources: dict[str, Any],
        options: dict[str, Any],
        own_options: dict[str, dict[str, Any]],
        journal: Journal | None,
    ) -> None:
        self.sources, self.journal, self.folder = sources, journal, Path.cwd()
        earlier = journal.earlier_table() if journal else None
        if earlier is not None and options.get("rng") is None:
            options = options | {"rng": provenance_of(earlier).get("seed")}
        settings = Request.of(**options).settings.seeded()
        options = options | {"rng": settings.rng}
        self.requests = dict.fromkeys(sources, Request.of(**options))
        self.own_options = {}
        for name, further in own_options.items():
            self.requests[name] = Request.of(**options | further)
            self.own_options[name] = _as_written(further)
        self.provenance = settings.provenance(Recording((), 0, asked=_asked(options)))
        if own_options:
            self.provenance[OWN_OPTIONS] = sorted(set().union(*own_options.values()))
        self.entries: dict[str, Entry] = {}
        if journal:
            self.entries = {} if earlier is None else journal.finished_in(earlier, self.provenance)
            journal.start(self.entries, self.provenance)

    def _add(self, job: Job, outcome: Findings | BaseException) -> None:
        row = _error_row(outcome) if isinstance(outcome, BaseException) else dict(outcome)
        origin = row.pop("origin", None)
        origin = origin or origin_behind(self.sources[job.name], self.folder).as_provenance()
        if job.name in self.own_options:
            origin = origin | {OWN_OPTIONS: self.own_options[job.name]}
        self.entries[job.name] = Entry({"name": job.name} | row, job.fingerprint, origin)
        if self.journal:
            self.journal.add(job.name, self.entries[job.name], self.provenance)

    def _job(self, name: str) -> Job:
        """The recording's job, whose fingerprint takes in any options that it alone has."""
        request = self.requests[name]
        job = job_of(name, self.sources[name], request, self.folder, is_saved=bool(self.journal))
        if name not in self.own_options:
            return job
        of_options = digest_of(ascii([self.own_options[name], request.settings.groups]))
        return job._replace(fingerprint=f"{job.fingerprint} {of_options}")

    def _jobs(self, bar: Any, stop_if_asked: Callable[[], None]) -> Iterator[Job]:
        """The recordings that are still to be analysed. The others count as done."""
        for name in self.sources:
            try:
                job = self._job(name)
            except Exception as error:
                stop_if_asked()
                self._add(Job(name, None, "unread"), error)
            else:
                if name not in self.entries or self.entries[name].fingerprint != job.fingerprint:
                    yield job
                    continue
            bar.update()

    def run(self, executor: Any, bar: Any) -> "pd.DataFrame":
        """The finished table, in the order of the sources."""
        with (
            watching_for_ctrl_c() as stop_if_asked,
            closing(outcomes(_row, self._jobs(bar, stop_if_asked), executor)) as finished,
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
    own_options: Mapping[Any, Mapping[str, Any]] | None = None,
    **options: Unpack[BatchOptions],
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
    own_options : dict, optional
        For the name of a recording, options that hold for it alone, such as its `t_start`. To take
        several spans of one file, give it under several names.
    **options
        Those of `infer`, for every recording. Each gets the same seed. With `positions` or
        `neighbours`, each is analysed by `infer_tissue`; ``positions=True`` takes the file's.
        A movie is always analysed as a tissue.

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
    own_options = _own_options(own_options, sources)
    is_hidden = None if progress is None else not flag(progress, "progress")
    with ExitStack() as stack:
        journal = None
        if output is not None and output is not False and str(output):
            journal = Journal(as_path(output, "output").absolute(), sources, overwrite=overwrite)
            files = merged(origin_behind(source, Path.cwd()) for source in sources.values())
            stack.enter_context(journal.owned(files))
        batch = _Batch(sources, dict(options), own_options, journal)
        with tqdm(total=len(sources), unit="recording", disable=is_hidden) as bar:
            table = batch.run(executor, bar)
    if isinstance(recordings, Mapping):  # files hold names as text, but the caller's may be numbers
        keys = zip(sources, recordings, strict=True)
        table = table.rename(index={name: key for name, key in keys if not is_url(key)})
    return table
