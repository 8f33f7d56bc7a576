"""Stream an NWB file from an address. No message holds its query, which may be a signature."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

from neo_oscinfer._support.extras import optional
from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import without_secrets
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.stores import guarded

_TIMEOUT = 30  # seconds


class Remote(NamedTuple):
    """`version` changes when the file does, and is empty if the server does not tell."""

    size: int
    version: str


def _refusal(label: str, status: int) -> InputError:
    remedy = "Try again later." if status >= 500 or status == 429 else "Check the address."
    if status in (401, 403):
        remedy = "If the address is signed, it may have expired; get a new one."
    return InputError(f"The server refuses {label} with status {status}. {remedy}")


def probe(url: str) -> Remote:
    label = printable(without_secrets(url))
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"Only http and https can be streamed, not {label}. Download the file.")
    requests = optional("requests", "stream", "Streaming")
    try:
        # Without ranges, every small read would fetch the whole file.
        with requests.get(
            url, headers={"Range": "bytes=0-7"}, stream=True, timeout=_TIMEOUT
        ) as head:
            status, headers = head.status_code, head.headers
    except (requests.RequestException, ValueError) as error:
        cause = type(error).__name__
    else:
        if status >= 400:
            raise _refusal(label, status)
        size = headers.get("Content-Range", "").split("/")[-1]
        if status != 206 or not size.isdigit():
            raise InputError(f"The server of {label} ignores Range requests. Download the file.")
        return Remote(int(size), headers.get("ETag", "") + headers.get("Last-Modified", ""))
    raise InputError(f"{label} cannot be reached ({cause}). Check the address and network.")


class Stream:
    """remfile's file, whose first fault is remembered: HDF5 hides it, or takes it for damage."""

    def __init__(self, url: str, stack: ExitStack) -> None:
        self._label = printable(without_secrets(url))
        self._fault: InputError | None = None
        size = probe(url).size
        self._file = optional("remfile", "stream", "Streaming").File(url, size=size)
        self.seek, self.tell = self._file.seek, self._file.tell
        stack.callback(self._file.close)

    def read(self, size: int = -1) -> bytes:
        if self._fault is None:
            try:
                return bytes(self._file.read(size))
            except Exception as error:  # remfile raises plain ones, with the address in them
                if status := re.match(r"Error fetching bytes [\d-]+: (\d{3})", str(error)):
                    self._fault = _refusal(self._label, int(status[1]))
                else:
                    self._fault = InputError(
                        f"The connection to {self._label} broke off ({type(error).__name__}). "
                        "Check the network and try again, or download the file."
                    )
        raise OSError("the stream broke off")

    def guard(self, read: Callable[..., Any]) -> Callable[..., Any]:
        def safely(*arguments: Any) -> Any:
            try:
                return guarded(self._label, read)(*arguments)
            finally:
                if self._fault:
                    raise self._fault from None

        return safely
