"""Write a file so that neither a failure nor another writer makes it lose anything."""

import errno
import os
import secrets
import shutil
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

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
PATIENCE = 120.0  # seconds for which a writer waits for another

_held: set[tuple[int, int, Path]] = set()  # process, thread and lock file


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report the system's errors within as a failure to write this file."""
    try:
        yield
    except OSError as error:
        remedy = "Free some space" if error.errno in _NO_ROOM else "Check that you may write there"
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"{printable(path)} could not be written ({printable(cause)}), and nothing was lost "
            f"from it. {remedy}, or choose another place."
        ) from error


def require_free(path: Path, *, overwrite: bool) -> None:
    """Refuse a path that cannot or must not be written, before any work is spent on it."""
    with writing(path):
        target = real_path(path)
        if not target.parent.is_dir():
            shown = f"where the link {path} leads" if path.is_symlink() else path.parent
            raise InputError(f"There is no folder {printable(shown)}. Create it first.")
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "a device or a pipe"
            raise InputError(f"{printable(path)} is {kind}. Name a file.")
        if (os.path.lexists(path) or target.exists()) and not overwrite:
            raise InputError(f"{printable(path)} exists. Choose another name, or pass --overwrite.")
        if not os.access(target.parent, os.W_OK):
            raise PermissionError(errno.EACCES, "")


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
def sole_writer(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold the right to write `path`. The thread that holds it may ask for it again."""
    real = real_path(path)
    lock_file = real.with_name(
        f".oscinfer-{zlib.crc32(os.fsencode(real.name.casefold())):08x}.lock"
    )
    key = (os.getpid(), threading.get_ident(), lock_file)
    if key in _held:
        yield
        return
    with writing(path):
        try:
            lock = _acquired(lock_file, PATIENCE if wait else 0)
        except filelock.Timeout as error:
            raise InputError(
                f"{printable(path)} is being written by another process. Wait until that has "
                "finished, or choose another name. If none is running, delete "
                f"{Path(error.lock_file).name} beside it."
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


def _inherit(scratch: Path, path: Path) -> None:
    """Give `scratch` the owner, the mode and the extended attributes of the file at `path`."""
    old, new = path.stat(), scratch.stat()
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        try:
            os.chown(scratch, old.st_uid, old.st_gid)
        except OSError:
            raise InputError(
                f"{printable(path)} belongs to another user or group, and would become yours if it "
                "were replaced. Choose another name, or delete it first."
            ) from None
    with suppress(OSError):  # some drives have no modes
        shutil.copystat(path, scratch)
        os.utime(scratch)


@contextmanager
def replacing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path, whose content takes the place of `path`'s once it is whole on disk.

    A symbolic link is followed, and other hard links keep the old content. The scratch file lies
    beside the target, so that relative links within it work, and it inherits the folder's
    permissions.
    """
    require_free(path, overwrite=overwrite)
    target = real_path(path)
    scratch = target.with_name(f".oscinfer-{secrets.token_hex(6)}{path.suffix}")
    with writing(path), sole_writer(path):
        require_free(path, overwrite=overwrite)
        try:
            scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            require_free(path, overwrite=overwrite)
            if target.exists():
                _inherit(scratch, path)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def save(content: bytes, path: Path, *, overwrite: bool) -> None:
    """Write a whole file, or leave the path as it was."""
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content)
