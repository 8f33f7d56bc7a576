"""Write a file so that a failure loses nothing, and a replaced file keeps what belongs to it."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import real_path
from neo_oscinfer.errors import InputError
from neo_oscinfer.store.locks import locked

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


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


@contextmanager
def sole_writer(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Keep other writers away. Errors of the block within are not taken for the file's."""
    with ExitStack() as stack:
        with writing(path):
            stack.enter_context(locked(path, wait=wait))
        yield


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
    with writing(path), locked(path):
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
