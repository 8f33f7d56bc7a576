"""One writer at a time for each file, among processes and threads."""

import errno
import os
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import real_path
from neo_oscinfer.errors import InputError

PATIENCE = 120.0  # seconds for which a writer waits for another

# What a network drive answers when it has no locks.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

_held: set[tuple[int, int, Path]] = set()  # process, thread and lock file


def _lock_files(path: Path) -> Iterator[Path]:
    """One beside the file. Its hard links share no folder, so they meet in the temporary one."""
    path = real_path(path)
    yield path.with_name(f".oscinfer-{zlib.crc32(os.fsencode(path.name.casefold())):08x}.lock")
    if path.is_file() and (state := path.stat()).st_nlink > 1:
        yield Path(tempfile.gettempdir(), f".oscinfer-{state.st_dev}-{state.st_ino}.lock")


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


def _release(lock: filelock.BaseFileLock, lock_file: Path) -> None:
    # The file goes while it is still held: filelock starts again on finding its file unlinked.
    with suppress(OSError):
        lock_file.unlink()
    lock.release()


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold the right to write `path`. The thread that holds it may ask for it again."""
    with ExitStack() as stack:
        for lock_file in _lock_files(path):
            if (key := (os.getpid(), threading.get_ident(), lock_file)) in _held:
                continue
            try:
                lock = _acquired(lock_file, PATIENCE if wait else 0)
            except filelock.Timeout as error:
                raise InputError(
                    f"{printable(path)} is being written by another process. Wait until that has "
                    "finished, or choose another name. If none is running, delete "
                    f"{printable(error.lock_file)}."
                ) from None
            stack.callback(_release, lock, lock_file)
            _held.add(key)
            stack.callback(_held.remove, key)
        yield
