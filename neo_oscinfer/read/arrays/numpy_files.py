"""The arrays of .npy and .npz files."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.errors import InputError

_DAMAGE = (EOFError, ValueError, TypeError, LookupError, TokenError, zipfile.BadZipFile, zlib.error)


@contextmanager
def reading_arrays(path: Path, *other_damage: type[Exception]) -> Iterator[None]:
    """The many errors of a damaged file as one. Those of the system keep their own cause."""
    faults: tuple[type[Exception], ...] = (*_DAMAGE, *other_damage, OSError)
    try:
        yield
    except InputError:
        raise
    except faults as error:
        if isinstance(error, OSError) and error.errno:
            raise
        if "pickle" in str(error) or "Python objects" in str(error):
            raise InputError(
                f"{printable(path)} holds pickled objects, or no array at all. Pickles can run "
                "code, and are never read. Save an array for each train with numpy.savez."
            ) from None
        raise InputError(
            f"{printable(path)} is truncated, damaged or of another kind ({printable(error)}). "
            "Save it again."
        ) from error


def mapped(path: Path) -> Any:
    """The array of a .npy file, whose values stay on disk until they are used."""
    with reading_arrays(path):
        return np.load(path, allow_pickle=False, mmap_mode="r")


def numpy_variables(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, reading_arrays(path):
        if file.read(2) != b"PK":
            return {path.stem: mapped(path)}
        limits.require_unpackable_archive(file, printable(path))
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
