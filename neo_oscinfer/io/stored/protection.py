"""No output replaces a recording that it was made from, however either is spelled or linked."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import is_same_file, real_path, real_paths, stamp_of
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.stored import nwb_file, spreadsheets
from neo_oscinfer.io.stored.records import provenance_of
from neo_oscinfer.results import Result
from neo_oscinfer.study_tables import kind_of, rows_of


def holds_only_results(path: Path) -> bool:
    """Whether a file is one that `write_result` or `write_report` made, and not a recording."""
    try:
        if (suffix := path.suffix.lower()) == ".nwb":
            return nwb_file.holds_only_results(path)
        if suffix == ".xlsx":
            return spreadsheets.is_own_workbook(path)
        with path.open("rb") as file:
            start = file.read(1 << 14).lower().replace(b"\0", b"").replace(b" ", b"_")
        if suffix in (".html", ".htm"):
            return b"neo-oscinfer" in start
        if b"format_version" not in start:
            return False
        return suffix == ".json" or (suffix == ".csv" and bool(spreadsheets.own_sheet(path)))
    except (OSError, InputError):
        return False


def sources_of(result: Any) -> list[str]:
    """Every path and stamp that a result has of its recordings, and how they were spelled."""
    made = provenance_of(result)
    names = [name for key in ("paths", "sources", "stamps") for name in made.get(key, ())]
    if not isinstance(result, Result) and kind_of(result) == "batch":
        names += [row["name"] for row in rows_of(result)]
        recordings = result.attrs.get("recordings", {}).values()
        names += [n for own in recordings for key in ("paths", "stamps") for n in own.get(key, ())]
    return names


def require_no_source(path: Path, sources: Iterable[Any], *, can_append: bool = False) -> None:
    """A folder stands for its files, but for the results that were saved among them."""
    target, sources = real_path(path), list(sources)
    if not (stamp := stamp_of(target)):
        return
    places = list(map(Path, real_paths(sources)))
    folders = (place for place in places if os.path.isdir(place))  # noqa: PTH112  Path's may raise
    is_within = any(is_same_file(target, own) for folder in folders for own in folder.rglob("*"))
    if any(is_same_file(target, place) for place in places) or (
        (is_within or stamp in sources) and not holds_only_results(target)
    ):
        raise InputError(
            f"{printable(path)} is the recording itself, and is never replaced. Choose another "
            "name"
            + ", or add the result to an NWB file with append=True (--append)" * can_append
            + "."
        )
