"""A table's warnings, grouped by their cause."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.results.tables import Findings

_MOST_NAMES, _MOST_CAUSES = 8, 40


class Cause(NamedTuple):
    """`text` is the reason of one of the rows, and says whose unless all have the same."""

    title: str
    n_rows: int
    names: str
    text: str


def _causes_of(row: Findings) -> list[str]:
    """The checks that objected. Other reasons are alike if they differ only in their numbers."""
    if row["objections"]:
        return [f"{name.capitalize()} ({row['verdict']})" for name in row["objections"].split(", ")]
    return [" " + re.sub(r"[\d.,]+", "", row["reason"])[:200]]


def _without_names(reason: str) -> str:
    """The cells that were set aside are counted here, and named in the table."""
    return "".join(
        re.sub(r" \([^()]*\)", "", part) if place == 2 else part
        for place, part in enumerate(reason.partition("Set aside: "))
    )


def causes_in(labels: Sequence[str], rows: Sequence[Findings]) -> list[Cause]:
    """The commonest first."""
    groups: dict[str, list[tuple[str, Findings]]] = {}
    for label, row in zip(labels, rows, strict=True):
        for cause in _causes_of(row) if isinstance(row["reason"], str) and row["reason"] else ():
            groups.setdefault(cause, []).append((label, row))
    causes: dict[tuple[str, str], Cause] = {}
    for key, members in sorted(groups.items(), key=lambda own: -len(own[1])):
        label, example = min(members, key=lambda own: len(_causes_of(own[1])))
        text = printable(_without_names(example["reason"]), 2000)
        if any(row["reason"] != example["reason"] for _, row in members):
            text = f"For example, {label}: {text}"
        title = printable(example["verdict"]).capitalize() if key[0] == " " else key
        names = listing([label for label, _ in members], _MOST_NAMES)
        if earlier := causes.get((names, text)):  # checks that always object together
            title = f"{earlier.title.partition(' (')[0]}, {title.lower()}"
        causes[names, text] = Cause(title, len(members), names, text)
    shown = list(causes.values())[:_MOST_CAUSES]
    if more := len(causes) - len(shown):
        shown.append(Cause("Others", more, f"{more:,} more causes", "The saved table has them."))
    return shown
