"""The cells that were set aside, in plain words."""

from collections.abc import Sequence

from neo_oscinfer._support.text import listing
from neo_oscinfer.results.summaries.views import SetAsideView


def set_aside_sentence(cells: Sequence[SetAsideView], most_names: int = 12) -> str:
    names_of: dict[str, list[str]] = {}
    for cell in cells:
        names_of.setdefault(cell.reason, []).append(cell.name)
    parts = [f"{len(own):,} {why} ({listing(own, most_names)})" for why, own in names_of.items()]
    return f"Set aside: {'; '.join(parts)}." if parts else ""
