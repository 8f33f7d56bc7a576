"""Write a file so that a failure loses nothing, and a replaced file keeps what belongs to it."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import real_path
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.locks import locked

_BLOCK = 1 << 16  # bytes
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def writing(path: Path) -> Iterator[None]:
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
        if not (folder := real_path(path).parent).is_dir():
            shown = folder if path.is_symlink() else path.parent
            raise InputError(f"There is no folder {printable(shown)}. Create it first.")
        if (target := real_path(path)).exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "a device or a pipe"
            raise InputError(f"{printable(path)} is {kind}. Name a file.")
        if (os.path.lexists(path) or real_path(path).exists()) and not overwrite:
            raise InputError(f"{printable(path)} exists. Choose another name, or pass --overwrite.")
        if not os.access(folder, os.W_OK):
            raise PermissionError(errno.EACCES, "")


@contextmanager
def sole_writer(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Keep other writers away. Errors of the block within are not taken for the file's."""
    with ExitStack() as stack:
        with writing(path):
            stack.enter_context(locked(path, wait=wait))
        yield


def _inherits(scratch: Path, target: Path) -> bool:
    """Give `scratch` the target's owner, mode and extended attributes, if it can stand for it."""
    old, new = target.stat(), scratch.stat()
    if old.st_nlink > 1:
        return False
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        try:
            os.chown(scratch, old.st_uid, old.st_gid)
        except OSError:
            return False
    with suppress(OSError):  # some drives have no modes
        shutil.copystat(target, scratch)
        os.utime(scratch)
    return True


def _put(file: BinaryIO, offset: int, block: bytes) -> None:
    file.seek(offset)
    while block:
        block = block[file.write(block) :]


def _write_through(scratch: Path, target: Path) -> None:
    """Change the target itself, in the blocks that differ, and undo that if it fails.

    The end comes first, so that a full disk is met before any old byte has changed.
    """
    old_size, new_size = target.stat().st_size, scratch.stat().st_size
    undo: list[tuple[int, bytes]] = []
    with scratch.open("rb") as new, target.open("rb+", buffering=0) as file:
        try:
            for offset in reversed(range(0, new_size, _BLOCK)):
                new.seek(offset)
                file.seek(offset)
                if (block := new.read(_BLOCK)) != (before := file.read(_BLOCK)):
                    undo.append((offset, before[: max(old_size - offset, 0)]))
                    _put(file, offset, block)
            os.fsync(file.fileno())
        except BaseException:
            file.truncate(old_size)
            for offset, before in reversed(undo):
                _put(file, offset, before)
            raise
        file.truncate(new_size)


@contextmanager
def replacing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path, whose content takes the place of `path`'s once it is whole on disk.

    A symbolic link is followed. The scratch file lies beside the target, so that relative links
    within it work, and it inherits the folder's permissions.
    """
    require_free(path, overwrite=overwrite)
    target = real_path(path)
    scratch = target.with_name(f".oscinfer-{secrets.token_hex(6)}{path.suffix}")
    with writing(path), locked(path):
        require_free(path, overwrite=overwrite)
        try:
            scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            require_free(path, overwrite=overwrite)
            if target.exists() and not _inherits(scratch, target):
                _write_through(scratch, target)
            else:
                scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
