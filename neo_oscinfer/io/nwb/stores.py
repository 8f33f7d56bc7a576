"""Open NWB's stores as nested mappings of arrays, and say why one cannot be read."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from neo_oscinfer._extras import optional
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError

_TIMEOUT = 30  # seconds


def is_group(item: object) -> bool:
    return isinstance(item, Mapping)


def guarded(
    label: str, read: Callable[..., Any], remedy: str = "Copy or export it again."
) -> Callable[..., Any]:
    """`read`, with the many errors of a damaged file turned into one."""

    def safely(*arguments: Any) -> Any:
        try:
            return read(*arguments)
        except InputError:
            raise
        except BlockingIOError:
            raise InputError(f"{label} is being written by a program. Close it there.") from None
        except (OSError, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(
                f"{label} cannot be read as NWB: it is truncated, damaged, closed or of another "
                f"kind ({printable(error)}). {remedy}"
            ) from error

    return safely


def open_hdf5(file: Any) -> Any:
    import h5py

    return h5py.File(file, "r")


def is_hdf5_nwb(path: Path) -> bool:
    try:
        with open_hdf5(path) as file:
            return "nwb_version" in file.attrs or "nwb_version" in file
    except OSError:
        return True  # the NWB reader says what is wrong


class _ZarrGroup(Mapping[str, Any]):
    """Follows hdmf-zarr's links, and keeps pickled arrays shut."""

    def __init__(self, group: Any, root: Any) -> None:
        self._group, self._root, self.attrs = group, root, dict(group.attrs)
        links = self.attrs.get("zarr_link", ())
        self._links = {link["name"]: link["path"] for link in links if link.get("source") == "."}

    def __getitem__(self, key: str) -> Any:
        item = self._root[self._links[key]] if key in self._links else self._group[key]
        if not hasattr(item, "shape"):
            return _ZarrGroup(item, self._root)
        layout = item.metadata.to_dict() if hasattr(item, "metadata") else item._meta
        codecs = [layout.get(name) for name in ("filters", "compressor", "codecs")]
        return _Pickled(key) if "pickle" in repr(codecs).lower() else item

    def __contains__(self, key: object) -> bool:
        return key in self._links or key in self._group

    def __iter__(self) -> Iterator[str]:
        return iter([*self._group.keys(), *self._links])

    def __len__(self) -> int:
        return len(list(iter(self)))


class _Pickled:
    def __init__(self, name: str) -> None:
        self._name = name

    def _refuse(self, *_: Any) -> Any:
        raise InputError(
            f"The array {printable(self._name)} is stored as a pickle, which can run code and is "
            "never read. Export the file as HDF5."
        )

    __getitem__ = __getattr__ = _refuse


def open_zarr(path: Path) -> Any:
    root = optional("zarr", "zarr", "NWB in Zarr").open_group(str(path), mode="r")
    return _ZarrGroup(root, root)


def is_url(place: object) -> bool:
    return isinstance(place, str) and bool(re.match(r"[a-z][a-z\d]+://", place, re.IGNORECASE))


def without_secrets(url: str | os.PathLike[str]) -> str:
    """A password or a signed query must not end up in a result that is passed around."""
    return re.sub(r"(?<=://)[^/]*@|[?#].*", "", str(url)) if is_url(url) else str(url)


def open_url(url: str, stack: ExitStack) -> Any:
    label = printable(without_secrets(url))
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"Only http and https can be streamed, not {label}. Download the file.")
    remfile, requests = (optional(name, "stream", "Streaming") for name in ("remfile", "requests"))
    try:
        # Without ranges, every small read would fetch the whole file.
        with requests.get(
            url, headers={"Range": "bytes=0-7"}, stream=True, timeout=_TIMEOUT
        ) as head:
            status, extent = head.status_code, head.headers.get("Content-Range", "")
    except requests.RequestException as error:
        raise InputError(
            f"{label} cannot be reached ({type(error).__name__}). Check the address and network."
        ) from None
    if status >= 400:
        raise InputError(f"The server refuses {label} with status {status}. Check the address.")
    if status != 206 or not (size := extent.rpartition("/")[2]).isdigit():
        raise InputError(f"The server of {label} ignores Range requests. Download the file.")
    remote = remfile.File(url, size=int(size))
    stack.callback(remote.close)
    return stack.enter_context(open_hdf5(remote))
