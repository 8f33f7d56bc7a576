"""Run jobs on whatever executor the user has, a few at a time, so that memory stays flat."""

import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, islice
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError, OscinferError
from neo_oscinfer.read.sources import is_instance

Work = Callable[[Any], Any]
# Each job with what the work returned, or with the error if it killed its worker.
Outcomes = Generator[tuple[Any, Any], None, None]

_JOBS_A_WORKER, _ELEPHANT_BATCH = 4, 64
# A worker grows when it compiles or meets a long recording, which loky would take for a leak.
_WORKERS_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


def _as_finished(
    submit: Work, jobs: Iterator[Any], most: int, running: dict[Future[Any], Any]
) -> Outcomes:
    """The outcomes, with at most `most` jobs `running`. A broken pool is given no more."""
    while True:
        for job in islice(jobs, max(most - len(running), 0)):
            try:
                running[submit(job)] = job
            except BrokenExecutor as error:
                most = 0
                yield job, error
                break
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            if isinstance(future.exception(), BrokenExecutor):
                most = 0
            yield running.pop(future), future.exception() or future.result()


def _start_worker(lifeline: Connection) -> None:
    """Leave Ctrl-C to the batch, and end with the batch, which holds the `lifeline` open."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)

    def end_with_batch() -> None:
        try:
            lifeline.recv()
        finally:
            os._exit(1)

    threading.Thread(target=end_with_batch, daemon=True).start()


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Hold Ctrl-C back. A process that starts within never sees it, not even while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # which lets Ctrl-C through again when it first starts
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _processes(work: Work, n_workers: int) -> Iterator[Work]:
    """Yield a function that submits a job to new processes, which never outlive the batch."""
    from loky import ProcessPoolExecutor  # type: ignore[import-untyped]

    def submit(job: Any) -> Any:
        with _ctrl_c_held():
            return pool.submit(work, job)

    workers_end, our_end = Pipe(duplex=False)
    start = {"initializer": _start_worker, "initargs": (workers_end,), "env": _WORKERS_ENVIRONMENT}
    with workers_end, our_end, ProcessPoolExecutor(n_workers, **start) as pool:
        try:
            yield submit
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def _on_processes(work: Work, jobs: Iterator[Any], n_workers: int) -> Outcomes:
    """The outcomes. When a worker dies, the jobs under way are tried one by one for the cause."""
    most = _JOBS_A_WORKER * n_workers if n_workers > 1 else 1
    for first in jobs:
        suspects = []
        with _processes(work, n_workers) as submit:
            for job, outcome in _as_finished(submit, chain([first], jobs), most, {}):
                if isinstance(outcome, BrokenExecutor) and n_workers > 1:
                    suspects.append(job)
                else:
                    yield job, outcome
        yield from _on_processes(work, iter(suspects), 1)


def _on_users_pool(work: Work, jobs: Iterator[Any], pool: Any, n_workers: int) -> Outcomes:
    """The outcomes. Any failure of the pool stops the batch, but for a job that Dask gave up."""
    running: dict[Future[Any], Any] = {}
    most = _JOBS_A_WORKER * n_workers
    try:
        for job, outcome in _as_finished(partial(pool.submit, work), jobs, most, running):
            if isinstance(outcome, BaseException) and type(outcome).__name__ != "KilledWorker":
                raise OscinferError(
                    f"The executor failed ({type(outcome).__name__}: {printable(outcome)}). Check "
                    "that its workers have neo-oscinfer and enough memory. With an output file, "
                    "the batch resumes where it stopped."
                ) from outcome
            yield job, outcome
    finally:
        for future in running:
            future.cancel()


def outcomes(work: Work, jobs: Iterable[Any], executor: Any) -> Outcomes:
    """Each job with its outcome, as it finishes."""
    jobs = iter(jobs)
    if executor is None or executor == 1:
        yield from ((job, work(job)) for job in jobs)
    elif isinstance(executor, int):
        yield from _on_processes(work, jobs, executor)
    elif is_instance(executor, "distributed", "Client"):
        n_threads = max(sum(executor.nthreads().values()), 8)
        yield from _on_users_pool(work, jobs, executor.get_executor(pure=False), n_threads)
    elif hasattr(executor, "submit"):  # it does not say how many workers it has
        yield from _on_users_pool(work, jobs, executor, max(os.cpu_count() or 1, 16))
    else:
        while batch := list(islice(jobs, _ELEPHANT_BATCH)):
            yield from zip(batch, executor.execute(work, batch), strict=True)


def require_executor(executor: Any) -> None:
    is_count = type(executor) is int and executor > 0
    is_pool = hasattr(executor, "submit") or hasattr(executor, "execute")
    if not (executor is None or is_count or is_pool):
        raise InputError(
            "executor must be a number of processes, an executor of concurrent.futures or "
            "Elephant, or a Dask Client."
        )


@contextmanager
def watching_for_ctrl_c() -> Iterator[Callable[[], None]]:
    """Yield a function that raises if Ctrl-C was pressed.

    Compilers and file readers may swallow the interrupt, or turn it into an error of their own,
    which a batch would write into a row and then go on.
    """
    presses: list[int] = []

    def stop_if_asked() -> None:
        if presses:
            raise KeyboardInterrupt

    def on_press(number: int, frame: Any) -> None:
        presses.append(number)
        raise KeyboardInterrupt

    with ExitStack() as stack:
        is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if is_default and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, on_press))
        yield stop_if_asked
