"""Run jobs on whatever executor the user has, a few at a time, so that memory stays flat."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from itertools import chain, islice
from multiprocessing.connection import wait as wait_for
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError, OscinferError
from neo_oscinfer.read.sources import is_instance

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_JOBS_A_WORKER, _ELEPHANT_BATCH = 4, 64


def _submitted(
    work: Callable[[Job], Outcome], jobs: Iterator[Job], pool: Any, ahead: Callable[[], int]
) -> Iterator[tuple[Job, Outcome | BaseException]]:
    """A broken pool takes no more jobs; those under way come back with their error."""
    running: dict[Future[Outcome], Job] = {}
    is_broken = False
    try:
        while True:
            for job in islice(jobs, 0 if is_broken else max(ahead() - len(running), 0)):
                try:
                    running[pool.submit(work, job)] = job
                except BrokenExecutor as error:
                    is_broken = True
                    yield job, error
                    break
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                is_broken |= isinstance(future.exception(), BrokenExecutor)
                yield running.pop(future), future.exception() or future.result()
    finally:
        # The pool's own thread fails on a cancelled future if its workers are ended meanwhile.
        for future in () if isinstance(pool, _OwnPool) else running:
            future.cancel()


def _start_worker() -> None:
    """Ctrl-C is for the caller to handle, and a worker does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)

    def follow_parent() -> None:
        wait_for([multiprocessing.parent_process().sentinel])  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


class _OwnPool(ProcessPoolExecutor):
    """Its workers never see Ctrl-C, not even while they start, and are ended with the batch."""

    def submit(self, *arguments: Any, **options: Any) -> Future[Any]:
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(*arguments, **options)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # a child inherits it
        try:
            return super().submit(*arguments, **options)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def __exit__(self, kind: Any, *details: Any) -> Any:
        for process in list((self._processes or {}).values()) if kind else ():
            process.kill()
        return super().__exit__(kind, *details)


@contextmanager
def watching_for_ctrl_c() -> Iterator[Callable[[], None]]:
    """Yield a function that raises if Ctrl-C was pressed.

    Compilers and file readers may swallow the interrupt, or turn it into an error of their own,
    which a batch would write into a row and then go on.
    """
    presses: list[int] = []

    def note(number: int, frame: Any) -> None:
        presses.append(number)
        raise KeyboardInterrupt

    def stop_if_asked() -> None:
        if presses:
            raise KeyboardInterrupt

    is_ours = threading.current_thread() is threading.main_thread()
    is_ours = is_ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield stop_if_asked
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _on_own_pool(
    work: Callable[[Job], Outcome], jobs: Iterator[Job], n_workers: int
) -> Iterator[tuple[Job, Outcome | BaseException]]:
    """When a worker dies, the jobs under way are tried one by one, to find the guilty one."""
    context = multiprocessing.get_context("spawn")
    for first in jobs:
        suspects, ahead = [], _JOBS_A_WORKER * n_workers if n_workers > 1 else 1
        with _OwnPool(n_workers, context, _start_worker) as pool:
            for job, outcome in _submitted(work, chain([first], jobs), pool, ahead.__index__):
                if isinstance(outcome, BrokenExecutor) and n_workers > 1:
                    suspects.append(job)
                else:
                    yield job, outcome
        yield from _on_own_pool(work, iter(suspects), 1)


def outcomes(
    work: Callable[[Job], Outcome], jobs: Iterable[Job], executor: Any
) -> Generator[tuple[Job, Outcome | BaseException], None, None]:
    """Each job with its outcome, as it finishes; or with the error, if it killed its worker."""
    jobs = iter(jobs)
    if executor is None or executor == 1:
        yield from ((job, work(job)) for job in jobs)
    elif isinstance(executor, int):
        yield from _on_own_pool(work, jobs, executor)
    elif is_instance(executor, "distributed", "Client"):
        threads = max(sum(executor.nthreads().values()), 8)
        pool = executor.get_executor(pure=False)
        for job, outcome in _submitted(work, jobs, pool, lambda: _JOBS_A_WORKER * threads):
            if isinstance(outcome, BaseException) and type(outcome).__name__ != "KilledWorker":
                raise _stopped(outcome) from outcome
            yield job, outcome
    elif hasattr(executor, "submit"):
        ahead = _JOBS_A_WORKER * getattr(executor, "_max_workers", 16)
        for job, outcome in _submitted(work, jobs, executor, lambda: ahead):
            if isinstance(outcome, BaseException):
                raise _stopped(outcome) from outcome
            yield job, outcome
    else:
        while batch := list(islice(jobs, _ELEPHANT_BATCH)):
            yield from zip(batch, executor.execute(work, batch), strict=True)


def _stopped(error: BaseException) -> OscinferError:
    return OscinferError(
        f"The executor failed ({type(error).__name__}: {printable(error)}). Check that its "
        "workers have neo-oscinfer and enough memory. With an output file, the batch resumes where "
        "it stopped."
    )


def require_executor(executor: Any) -> None:
    is_count = type(executor) is int and executor > 0
    if not (
        executor is None or is_count or hasattr(executor, "submit") or hasattr(executor, "execute")
    ):
        raise InputError(
            "executor must be a number of processes, an executor of concurrent.futures or "
            "Elephant, or a Dask Client."
        )
