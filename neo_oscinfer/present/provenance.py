"""How a result was made, as a section of its report."""

from collections.abc import Iterator
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.results.summaries.sections import Section

_MOST_ITEMS = 12
_UNSHOWN = ("digests", "paths", "stamps", "passed_over")


def _shown_items(record: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(key, x) for key, x in record.items() if key not in _UNSHOWN and x not in (None, [])]


def _entries(value: Any) -> list[str]:
    """A text for each item of a dict or a list, and one for any other value."""
    if isinstance(value, dict):
        return [f"{printable(key)}: {_in_one_line(item)}" for key, item in _shown_items(value)]
    if isinstance(value, list):
        entries, n_more = list(map(_in_one_line, value[:_MOST_ITEMS])), len(value) - _MOST_ITEMS
        return [*entries, f"and {n_more:,} more"] if n_more > 0 else entries
    return [f"{value:.6g}" if isinstance(value, float) else printable(value)]


def _in_one_line(value: Any) -> str:
    return (", " if isinstance(value, dict) else "; ").join(_entries(value))


def _is_provenance(value: Any) -> bool:
    return isinstance(value, dict) and "version" in value


def _rows(provenance: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A row for each entry, and for each entry of the first analysis behind a comparison."""
    for key, value in _shown_items(provenance):
        label = f"{prefix}{key}"
        if _is_provenance(value):
            yield from _rows(value, f"{label}: ")
        elif isinstance(value, list) and _is_provenance(value[0]):
            yield from _rows(value[0], f"{label}, first: " if len(value) > 1 else f"{label}: ")
        else:
            entries = [_in_one_line(value)] if key == "unit_ids" else _entries(value)
            cell = "\n".join(printable(entry, 1000) for entry in entries)
            yield label.replace("_", " ").capitalize(), cell


def provenance_section(provenance: dict[str, Any]) -> Section:
    """A table of the version, the sources, the options and the steps."""
    return Section("Provenance", rows=list(_rows(provenance)))
