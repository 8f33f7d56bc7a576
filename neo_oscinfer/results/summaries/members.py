"""The cells that were set aside, in plain words."""

from collections.abc import Sequence

from neo_oscinfer._support.text import listing
from neo_oscinfer.results.base import SetAside

_MOST_NAMES = 12  # for each reason


def set_aside_sentence(cells: Sequence[SetAside]) -> str:
    """How many cells were set aside for each reason, and which. Empty if none was."""
    names_by_reason: dict[str, list[str]] = {}
    for cell in cells:
        names_by_reason.setdefault(cell.reason, []).append(cell.name)
    parts = [
        f"{len(names):,} {reason} ({listing(names, _MOST_NAMES)})"
        for reason, names in names_by_reason.items()
    ]
    return f"Set aside: {'; '.join(parts)}." if parts else ""
