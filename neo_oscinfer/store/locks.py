"""One writer at a time for each file, among processes and threads."""

import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import real_path
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.stores import NO_LOCKS

PATIENCE = 120.0  # seconds for which a writer waits for another


_held: set[tuple[int, int, Path]] = set()  # process, thread and lock file


def _acquired(lock_file: Path, patience: float) -> filelock.BaseFileLock:
    # Colleagues who share a folder must be able to take a lock that a killed process left.
    lock: filelock.BaseFileLock = filelock.FileLock(lock_file, patience, mode=0o666)
    try:
        lock.acquire()
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        with suppress(OSError):
            lock_file.unlink()
        lock = filelock.SoftFileLock(lock_file.with_suffix(".held"), patience)
        lock.acquire()
    return lock


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold the right to write `path`. The thread that holds it may ask for it again."""
    real = real_path(path)
    lock_file = real.with_name(
        f".oscinfer-{zlib.crc32(os.fsencode(real.name.casefold())):08x}.lock"
    )
    key = (os.getpid(), threading.get_ident(), lock_file)
    if key in _held:
        yield
        return
    try:
        lock = _acquired(lock_file, PATIENCE if wait else 0)
    except filelock.Timeout as error:
        raise InputError(
            f"{printable(path)} is being written by another process. Wait until that has finished, "
            f"or choose another name. If none is running, delete {Path(error.lock_file).name} "
            "beside it."
        ) from None
    _held.add(key)
    try:
        yield
    finally:
        _held.remove(key)
        # The file goes while it is still held: filelock starts again on finding its file unlinked.
        with suppress(OSError):
            lock_file.unlink()
        lock.release()
