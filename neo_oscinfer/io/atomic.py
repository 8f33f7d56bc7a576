"""Write a file so that a failure loses nothing."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError


def require_free(path: Path, *, overwrite: bool) -> None:
    """Refuse a path that cannot or must not be written, before any work is spent on it."""
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {printable(path.parent)}. Create it first.")
    if path.is_dir():
        raise InputError(f"{printable(path)} is a folder. Name a file.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{printable(path)} exists. Choose another name, or pass --overwrite.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{printable(path)} could not be written ({printable(error.strerror or error)}), and "
            "nothing was lost from it. Free some space or choose another folder."
        ) from error


@contextmanager
def replacing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path, whose file takes the place of `path` once it is whole on disk."""
    require_free(path, overwrite=overwrite)
    with writing(path), tempfile.TemporaryDirectory(prefix=".oscinfer-", dir=path.parent) as folder:
        scratch = Path(folder, path.name)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        require_free(path, overwrite=overwrite)
        scratch.replace(path)
