"""Paths and addresses: how users spell them, and which file they really mean."""

import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from stat import S_ISREG
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError

# A password may hold any of / ? and #, but what follows a host's colon is a port.
_LOGIN = re.compile(r"^(\w+:[/\\]+)(?:[^/\\?]*|[^/\\?:\[]*:(?!\d+[/\\?#])[^@]*)@")


def is_url(place: object) -> bool:
    return isinstance(place, str) and bool(re.match(r"[a-z][a-z\d]+://", place, re.IGNORECASE))


def without_secrets(place: str | os.PathLike[str]) -> str:
    """The path, or the address without its password and query, for messages and results."""
    text = os.fsdecode(place)
    # A Path folds the two slashes of an address into one.
    if not is_url(text) and not re.match(r"https?:[/\\]", text, re.IGNORECASE):
        return text
    return re.sub(r"(?s)[?#].*", "", _LOGIN.sub(r"\1", text))


def are_paths(items: Iterable[Any]) -> bool:
    return all(isinstance(item, str | os.PathLike) for item in items)


def as_path(place: Any, what: str = "path") -> Path:
    """The place as a path, with the home folder for a leading tilde."""
    if not are_paths([place]):
        raise InputError(
            f"{what} must be the name of a file, not an object of type {type(place).__name__}. "
            "Pass a string or a pathlib.Path."
        )
    text = os.fsdecode(place)
    if text != without_secrets(text) or is_url(text):
        raise InputError(
            f"{printable(without_secrets(text))} is an address. Name a file on this computer; "
            "only an NWB recording can be streamed, from an address given as a string."
        )
    if not text or "\0" in text:
        raise InputError(f"'{printable(text)}' is not the name of a file. Check the path.")
    return Path(os.path.expanduser(text))  # noqa: PTH111  Path's own raises for an unknown user


def real_path(place: str | os.PathLike[str]) -> Path:
    """The name that holds from any working folder, with symbolic links followed."""
    return Path(os.path.realpath(os.path.expanduser(place)))  # noqa: PTH111


def real_paths(places: Iterable[Any]) -> tuple[str, ...]:
    """Those of the places that are on this computer."""
    texts = (os.fsdecode(place) for place in places if place and are_paths([place]))
    local = (text for text in texts if not is_url(text) and "\0" not in text)
    return tuple(dict.fromkeys(str(real_path(without_secrets(text))) for text in local))


def digest_of(real: str | Path) -> str:
    """A hash by which a file's real path is known again, and which does not tell it."""
    return f"sha256:{hashlib.sha256(os.fsencode(real)).hexdigest()[:24]}"


def stamp_of(path: str | Path) -> str:
    """A file's size and time of modification, which a new name does not change; or nothing."""
    try:
        state = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return ""
    return f"{state.st_size} bytes at {state.st_mtime_ns} ns" if S_ISREG(state.st_mode) else ""
