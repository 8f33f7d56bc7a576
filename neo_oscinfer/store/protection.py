"""No output replaces a recording that it was made from, however either is spelled or linked."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.origin import Origin, merged
from neo_oscinfer.data.places import digest_of, real_path, real_paths, stamp_of
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.result_files import holds_only_results
from neo_oscinfer.results.base import Result
from neo_oscinfer.results.tables import kind_of, literal_rows


def _marks_in(provenance: Mapping[str, Any]) -> Origin:
    """The marks of a result's recordings. Results of 0.3 and before hold full paths."""
    digests = [*provenance.get("digests", ()), *map(digest_of, provenance.get("paths", ()))]
    return Origin(digests=tuple(digests), stamps=tuple(provenance.get("stamps", ())))


def without_paths(provenance: Mapping[str, Any]) -> dict[str, Any]:
    """The provenance without full paths, for a new result that quotes an older one."""
    return {key: value for key, value in provenance.items() if key != "paths"}


def origin_of(result: Any) -> Origin:
    """The marks of every recording behind a result, and of the files that its names now mean."""
    is_batch = not isinstance(result, Result) and kind_of(result) == "batch"
    made = result.provenance if isinstance(result, Result) else result.attrs.get("provenance", {})
    records, names = [made], list(made.get("sources", ()))
    if is_batch:
        records += result.attrs.get("recordings", {}).values()
        names += [row["name"] for row in literal_rows(result)]
    named = Origin.of_files(path for path in real_paths(names) if os.path.exists(path))  # noqa: PTH110
    return merged([*map(_marks_in, records), named])


def require_no_source(path: Path, sources: Origin, *, can_append: bool = False) -> None:
    """Refuse a recording's path. A folder stands for its files, but for any results among them."""
    target, digests = real_path(path), set(sources.digests)
    stamp = stamp_of(target)
    if not stamp:
        return
    is_within = not digests.isdisjoint(map(digest_of, target.parents))
    is_alike = is_within or stamp in sources.stamps
    if digest_of(target) in digests or (is_alike and not holds_only_results(target)):
        remedy = "Choose another name"
        if can_append:
            remedy += ", or add the result to an NWB file with append=True (--append)"
        raise InputError(
            f"{printable(path)} is the recording itself, and is never replaced. {remedy}."
        )
