"""A batch's recordings as jobs: their names, what a worker is sent, and whether they changed."""

import hashlib
import os
import secrets
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import Origin, merged
from neo_oscinfer.data.places import are_paths, as_path, is_url, real_path, without_secrets
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import InputError
from neo_oscinfer.loading import load
from neo_oscinfer.read.neo_objects import origins_behind
from neo_oscinfer.read.nwb.remote import probe
from neo_oscinfer.read.selection import Selection


class Job(NamedTuple):
    """`source` is paths, for the worker to read; or spikes as plain arrays; or an error's row."""

    name: str
    source: Any
    fingerprint: str
    folder: Path | None = None  # which the paths were joined to, and messages leave out


def by_name(recordings: Any) -> dict[str, Any]:
    """Addresses that differ only in their query, which is never shown, are numbered."""
    pairs = []
    if isinstance(recordings, Mapping):
        pairs = [(str(name), source) for name, source in recordings.items()]
    elif isinstance(recordings, Iterable) and not isinstance(recordings, str | bytes):
        pairs = [
            (os.fsdecode(x) if are_paths([x]) else str(n), x) for n, x in enumerate(recordings)
        ]
    if not pairs:
        raise InputError("Give the recordings as a dict from names to trains or paths, or a list.")
    if twice := [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]:
        name = listing([without_secrets(twice[0])])
        raise InputError(f"Two recordings have the name {name}. Give each once.")
    seen, named = Counter[str](), {}
    for name, source in pairs:
        seen[shown := without_secrets(name)] += 1
        named[shown if seen[shown] == 1 else f"{shown} #{seen[shown]}"] = source
    return named


def _places_in(source: Any) -> list[Any]:
    items = [source]
    if isinstance(source, dict | list | tuple):
        items = list(source.values() if isinstance(source, dict) else source)
    return items if are_paths(items) else []


def origin_behind(source: Any, folder: Path) -> Origin:
    """Of the files on this computer that a recording is, or was read from."""
    places = [os.fsdecode(place) for place in _places_in(source) if not is_url(place)]
    local = [folder / os.path.expanduser(place) for place in places]  # noqa: PTH111
    return Origin.of_files(local) if local else merged(origins_behind(source))


def _anchored(place: Any, folder: Path) -> Any:
    """A worker has a working folder and a home of its own, where a name may mean another file."""
    if is_url(place):
        return place
    path = as_path(place, "The recording")
    with suppress(PermissionError):  # which the reader will name
        if not path.is_absolute() and not (folder / path).exists():
            raise InputError(f"There is no file {printable(place)}. Check the path.")
    return folder / path


def _stamp(place: Any) -> str:
    """What changes when the file does. Where that cannot be known, it is never the same twice."""
    try:
        if is_url(place):
            remote = probe(place)
            return f"{place} {remote}" if remote.version else secrets.token_hex()
        files = [real_path(place), *sorted(place.rglob("[!.]*") if place.is_dir() else ())]
        # A copy may be given an old date of modification, but not an old date of change.
        states = ((file, file.stat()) for file in files)
        return ascii([(f, own.st_size, own.st_mtime_ns, own.st_ctime_ns) for f, own in states])
    except (OSError, InputError):  # a worker may see what this computer does not
        return secrets.token_hex()


def recording_from(source: Any, selection: Selection) -> Recording:
    trains, cut = load(source, selection)
    return cut.of(trains)


def job_of(
    name: str, source: Any, selection: Selection, folder: Path, *, is_saved: bool, is_driven: bool
) -> Job:
    """Relative paths count from `folder`. Only a batch that `is_saved` needs a fingerprint.

    If it `is_driven`, the trains' names are part of that, since they say which is the drive.
    """
    if places := [_anchored(place, folder) for place in _places_in(source)]:
        stamps = ascii([_stamp(place) for place in places if is_saved])
        if isinstance(source, dict):
            source, stamps = dict(zip(source, places, strict=True)), stamps + ascii(list(source))
        else:
            source = places[0] if are_paths([source]) else places
        return Job(
            name, source, f"files {hashlib.sha256(stamps.encode()).hexdigest()[:16]}", folder
        )
    recording = recording_from(source, selection)
    arrays = [array for train in recording.trains for array in (train.times, train.windows)]
    names = ascii([train.name for train in recording.trains]) if is_driven else ""
    checksum = zlib.crc32(np.concatenate(arrays).tobytes(), zlib.crc32(names.encode()))
    return Job(name, recording, f"spikes {checksum:08x}")
