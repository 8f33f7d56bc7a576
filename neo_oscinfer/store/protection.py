"""No output replaces a recording that it was made from, however either is spelled or linked."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.origin import Origin, merged
from neo_oscinfer.data.places import digest_of, real_path, real_paths, stamp_of
from neo_oscinfer.errors import InputError
from neo_oscinfer.results.base import Result
from neo_oscinfer.results.tables import kind_of, rows_of
from neo_oscinfer.store import nwb_file, spreadsheets
from neo_oscinfer.store.records import provenance_of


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


def _marks_in(provenance: Mapping[str, Any]) -> Origin:
    """What knows a result's recordings again. Results of 0.3 and before hold full paths."""
    digests = [*provenance.get("digests", ()), *map(digest_of, provenance.get("paths", ()))]
    return Origin(digests=tuple(digests), stamps=tuple(provenance.get("stamps", ())))


def without_paths(provenance: Mapping[str, Any]) -> dict[str, Any]:
    """For a new result that quotes an older one."""
    return {key: value for key, value in provenance.items() if key != "paths"}


def origin_of(result: Any) -> Origin:
    """The marks of every recording behind a result, and of the files that its names now mean."""
    made = provenance_of(result)
    records, names = [made], list(made.get("sources", ()))
    if not isinstance(result, Result) and kind_of(result) == "batch":
        records += result.attrs.get("recordings", {}).values()
        names += [row["name"] for row in rows_of(result)]
    named = Origin.of_files(path for path in real_paths(names) if os.path.exists(path))  # noqa: PTH110
    return merged([*map(_marks_in, records), named])


def require_no_source(path: Path, sources: Origin, *, can_append: bool = False) -> None:
    """A folder stands for its files, but for the results that were saved among them."""
    target, digests = real_path(path), set(sources.digests)
    if not (stamp := stamp_of(target)):
        return
    is_within = not digests.isdisjoint(map(digest_of, target.parents))
    is_alike = is_within or stamp in sources.stamps
    if digest_of(target) in digests or (is_alike and not holds_only_results(target)):
        raise InputError(
            f"{printable(path)} is the recording itself, and is never replaced. Choose another "
            "name"
            + ", or add the result to an NWB file with append=True (--append)" * can_append
            + "."
        )
