"""A label for each cell, such as its type: from a dict, a pandas Series, a list or a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.labels import spelling_key
from neo_oscinfer.data.places import are_paths, as_path
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.selection import as_text
from neo_oscinfer.read.tables.records import records_in, sheets_in

# By the cells' ids, or in the order of the trains.
Labels = dict[str, str] | list[str]

_IDS, _GROUPS = ("unit", "id", "cell", "roi"), ("group", "type", "label")


def _in_table(source: Any, encoding: str | None) -> list[tuple[str, str]]:
    def is_header(row: list[str]) -> bool:
        headings = {heading.strip().casefold() for heading in row}
        return not (headings.isdisjoint(_IDS) or headings.isdisjoint(_GROUPS))

    path = as_path(source, "groups")
    table = records_in(sheets_in(path, encoding), is_header)
    if table is None:
        raise InputError(f"{printable(path)} needs the columns unit and group. Head them so.")
    return list(zip(table.labels(*_IDS), table.labels(*_GROUPS), strict=True))


def _label(value: Any) -> str:
    label = "" if value is None else as_text(value).strip()
    if label in ("", "nan", "<NA>"):
        raise InputError("A label in groups is empty. Give every cell one, such as 'unknown'.")
    return label


def labels_of(groups: Any, encoding: str | None) -> Labels:
    """What the user gave, as text."""
    if are_paths([groups]):
        pairs = _in_table(groups, encoding)
    elif hasattr(groups, "items") and not hasattr(groups, "columns"):
        pairs = list(groups.items())
    elif isinstance(groups, Sequence) or getattr(groups, "ndim", 0) == 1:
        return list(map(_label, groups))
    else:
        raise InputError("groups must give each cell's id a label, such as {'3': 'alpha'}.")
    labels: dict[str, str] = {}
    for unit, label in pairs:
        if labels.setdefault(as_text(unit), _label(label)) != _label(label):
            raise InputError(f"In groups, unit {printable(unit)} has two labels. Keep one.")
    return labels


def in_order_of(labels: Labels, names: Sequence[str], *, is_from_a_file: bool) -> list[str]:
    """The label of each of these cells, with one spelling for each group."""
    if isinstance(labels, Mapping):
        by_key = {spelling_key(unit): label for unit, label in labels.items()}
        found = [labels.get(name) or by_key.get(spelling_key(name), "") for name in names]
        if lacking := [name for name, label in zip(names, found, strict=True) if not label]:
            raise InputError(
                f"groups has no label for unit {listing(lacking, 8)}. Give every cell one, or "
                "leave those out with unit_ids."
            )
    elif is_from_a_file or len(labels) != len(names):
        raise InputError(
            f"A list of groups needs a label for each of the {len(names)} trains, in an order that "
            "you gave them. Pass a dict from ids to labels, or a table with unit and group."
        )
    else:
        found = labels
    spellings: dict[str, str] = {}
    return [spellings.setdefault(spelling_key(label), label) for label in found]
