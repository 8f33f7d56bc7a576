"""Open NWB's stores as nested mappings of arrays, and say why one cannot be read."""

import errno
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError

# What a network drive answers when it has no locks.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

_REFERENCE_KEYS = {"_REFERENCE", "value", "path"}
_CLOSED = "has been closed. Keep its file open during the call, or pass the path."
# What HDF5 says of causes other than damage, and what they mean.
_CAUSES = {
    "signature not found": "cannot be read as NWB: it is empty or of another kind. Check the path.",
    "already open for": "is being written by a program. Close it there.",
    "filter": "is compressed with a filter that h5py lacks. Install hdf5plugin, and import it.",
    "plugin": "is compressed with a filter that h5py lacks. Install hdf5plugin, and import it.",
    "identifier": _CLOSED,
    "is not a dataset ID": _CLOSED,  # as older h5py words it
}


def _why(error: Exception) -> str:
    if isinstance(error, BlockingIOError):
        return _CAUSES["already open for"]
    if isinstance(error, OSError) and error.errno:
        return f"cannot be read ({os.strerror(error.errno)}). Check its permissions and its drive."
    return next(
        (cause for words, cause in _CAUSES.items() if words in str(error)),
        f"cannot be read as NWB: it is truncated or damaged ({printable(error)}). Copy or export "
        "it again.",
    )


def guarded(label: str, read: Callable[..., Any]) -> Callable[..., Any]:
    """`read`, with the many errors of HDF5 and Zarr turned into one that names the cause."""

    def safely(*arguments: Any) -> Any:
        try:
            return read(*arguments)
        except InputError:
            raise
        except (OSError, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"{label} {_why(error)}") from error

    return safely


def open_hdf5(file: Any, mode: str = "r") -> Any:
    """The open file, without HDF5's lock on a network drive that has none to give."""
    import h5py

    try:
        return h5py.File(file, mode)
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
    return h5py.File(file, mode, locking=False)


def has_locks(path: Path) -> bool:
    import h5py

    try:
        h5py.File(path, "r").close()
    except OSError as error:
        return error.errno not in NO_LOCKS
    return True


def is_hdf5_nwb(path: Path) -> bool:
    try:
        with open_hdf5(path) as file:
            return "nwb_version" in file.attrs or "nwb_version" in file
    except OSError:
        return True  # the NWB reader says what is wrong


def linked(group: Any, name: str) -> Any:
    """A member that the group lists, which may be a link to a file that is not there."""
    try:
        return group[name]
    except KeyError:
        link = group.get(name, getlink=True) if hasattr(group, "file") else None
        if not hasattr(link, "path"):
            raise
        raise broken_link(name, getattr(link, "filename", link.path)) from None  # type: ignore[union-attr]


def broken_link(name: str, target: str) -> InputError:
    return InputError(
        f"The {printable(name)} are kept in {printable(target)}, which is not where the link to it "
        "says. Put it back beside the recording."
    )


def referent(root: Any, reference: Any) -> Any:
    """What a reference points to. HDF5 has a type for them, and hdmf-zarr nests a path in dicts."""
    while isinstance(reference, dict) and reference.keys() & _REFERENCE_KEYS:
        reference = reference[min(reference.keys() & _REFERENCE_KEYS)]
    if not isinstance(reference, str):
        return reference if isinstance(reference, Mapping) else root[reference]
    for name in filter(None, reference.split("/")):
        root = root[name]
    return root


def files_behind(*items: Any) -> tuple[str, ...]:
    """Where HDF5 datasets really lie, which differs from their group's file if they are links."""
    files = [item.file for item in items if hasattr(item, "file")]
    return tuple(os.path.realpath(file.filename) for file in files if file.driver != "fileobj")
