"""A table's warnings, grouped by their cause."""

from collections.abc import Sequence
from typing import NamedTuple

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.results.tables import Findings

_MOST_NAMES, _MOST_CAUSES = 8, 40


class Cause(NamedTuple):
    """The rows that share a cause. `text` is the reason of one, and says whose if they differ."""

    title: str
    n_rows: int
    names: str
    text: str


def _objections(row: Findings) -> list[str]:
    """The names of the checks that objected, or one blank if the row names none."""
    return str(row["objections"]).split(", ")


def causes_in(labels: Sequence[str], rows: Sequence[Findings]) -> list[Cause]:
    """The causes of the rows that give a reason, the commonest first."""
    places_of: dict[tuple[str, str, str], list[int]] = {}
    for place, row in enumerate(rows):
        if isinstance(row["reason"], str) and row["reason"]:
            # No check names an error, and each has its own remedy.
            error = row["reason"] if row["verdict"] == "error" else ""
            for check in _objections(row):
                places_of.setdefault((row["verdict"], check, error), []).append(place)
    # Checks that always object together are one cause.
    checks_of: dict[tuple[int, ...], list[str]] = {}
    for (_, check, _), shared in places_of.items():
        checks_of.setdefault(tuple(shared), []).append(check)
    causes = []
    for places in sorted(checks_of, key=len, reverse=True)[:_MOST_CAUSES]:
        example = min(places, key=lambda place: len(_objections(rows[place])))
        verdict, reason = printable(rows[example]["verdict"]), rows[example]["reason"]
        checks = listing(checks_of[places])
        title = f"{checks} ({verdict})" if checks else verdict
        text = printable(reason, 2000)
        if any(rows[place]["reason"] != reason for place in places):
            text = f"For example, {labels[example]}: {text}"
        names = listing([labels[place] for place in places], _MOST_NAMES)
        causes.append(Cause(title.capitalize(), len(places), names, text))
    if more := len(checks_of) - len(causes):
        causes.append(Cause("Others", more, f"{more:,} more causes", "The saved table has them."))
    return causes
