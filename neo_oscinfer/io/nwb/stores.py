"""Open NWB's stores as nested mappings of arrays, and say why one cannot be read."""

import os
import re
from collections.abc import Callable, Mapping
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
