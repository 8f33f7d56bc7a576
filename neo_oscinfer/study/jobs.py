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
from neo_oscinfer.errors import InputError
from neo_oscinfer.inference.tissue import LaidOut
from neo_oscinfer.read.neo_objects import origins_behind
from neo_oscinfer.read.nwb.remote import probe
from neo_oscinfer.study.requests import Request, recording_in


class Job(NamedTuple):
    """One recording to analyse. `source` is paths for the worker to read, or what was read."""

    name: str
    source: Any
    fingerprint: str
    folder: Path | None = None  # which the paths were joined to, and messages leave out
    request: Request | None = None


def by_name(recordings: Any) -> dict[str, Any]:
    """Each recording under its name. Addresses that differ only in a hidden query are numbered."""
    pairs = []
    if isinstance(recordings, Mapping):
        pairs = [(str(name), source) for name, source in recordings.items()]
    elif isinstance(recordings, Iterable) and not isinstance(recordings, str | bytes):
        for number, source in enumerate(recordings):
            pairs.append((os.fsdecode(source) if are_paths([source]) else str(number), source))
    if not pairs:
        raise InputError("Give the recordings as a dict from names to trains or paths, or a list.")
    [(commonest, count)] = Counter(name for name, _ in pairs).most_common(1)
    if count > 1:
        name = listing([without_secrets(commonest)])
        raise InputError(f"Two recordings have the name {name}. Give each once.")
    seen, named = Counter[str](), {}
    for name, source in pairs:
        shown = without_secrets(name)
        seen[shown] += 1
        named[shown if seen[shown] == 1 else f"{shown} #{seen[shown]}"] = source
    return named


def _places_in(source: Any) -> list[Any]:
    """The paths or addresses that a source consists of; none if it is data."""
    items = [source]
    if isinstance(source, dict | list | tuple):
        items = list(source.values() if isinstance(source, dict) else source)
    return items if are_paths(items) else []


def origin_behind(source: Any, folder: Path) -> Origin:
    """The marks of the files on this computer that a recording is, or was read from."""
    places = [os.fsdecode(place) for place in _places_in(source) if not is_url(place)]
    local = [folder / os.path.expanduser(place) for place in places]  # noqa: PTH111
    return Origin.of_files(local) if local else merged(origins_behind(source))


def _anchored(place: Any, folder: Path) -> Any:
    """The full path, since in a worker's own folder and home a name may mean another file."""
    if is_url(place):
        return place
    path = as_path(place, "The recording")
    with suppress(PermissionError):  # which the reader will name
        if not path.is_absolute() and not (folder / path).exists():
            raise InputError(f"There is no file {printable(place)}. Check the path.")
    return folder / path


def _stamp(place: Any) -> str:
    """Text that changes when the file does, and every time where that cannot be known."""
    try:
        if is_url(place):
            remote = probe(place)
            return f"{place} {remote}" if remote.version else secrets.token_hex()
        files = [real_path(place), *sorted(place.rglob("[!.]*") if place.is_dir() else ())]
        # A copy may be given an old date of modification, but not an old date of change.
        states = ((file, file.stat()) for file in files)
        return ascii([(file, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for file, s in states])
    except (OSError, InputError):  # a worker may see what this computer does not
        return secrets.token_hex()


def job_of(name: str, source: Any, request: Request, folder: Path, *, is_saved: bool) -> Job:
    """A recording's job, with relative paths counted from `folder`.

    Only a batch that `is_saved` needs a fingerprint. Under a drive, the trains' names are part of
    that, since they say which is the drive.
    """
    places = [_anchored(place, folder) for place in _places_in(source)]
    if are_paths([request.positions]):
        request = request._replace(positions=_anchored(request.positions, folder))
    if places:
        stamped = [*places, *_places_in(request.positions)]
        stamps = ascii([_stamp(place) for place in stamped if is_saved])
        if isinstance(source, dict):
            source, stamps = dict(zip(source, places, strict=True)), stamps + ascii(list(source))
        else:
            source = places[0] if are_paths([source]) else places
        return Job(name, source, f"files {digest_of(stamps)}", folder, request)
    read = request.read(source)
    trains = recording_in(read).trains
    arrays = [array for train in trains for array in (train.times, train.windows)]
    is_driven = isinstance(request.settings.drive, str)
    names = ascii([train.name for train in trains]) if is_driven else ""
    if isinstance(read, LaidOut):
        arrays += [row for x in (read.links, read.places) if x is not None for row in x]
        names += read.length_unit
    checksum = zlib.crc32(names.encode())
    for array in arrays:  # in turn, since a large tissue's links would fill the memory as floats
        checksum = zlib.crc32(np.asarray(array, float).tobytes(), checksum)
    # What was read holds all that the worker needs of the positions.
    request = request._replace(neighbours=None, positions=None)
    return Job(name, read, f"spikes {checksum:08x}", request=request)


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
