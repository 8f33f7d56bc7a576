"""What a page is made of."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import PurePath
from typing import Any, NamedTuple

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.present.figures import Picture
from neo_oscinfer.present.traces import Traces

# These keep a page under 3 MB, however much a study holds.
MOST_ROWS, _MOST_CHARACTERS, _MOST_ITEMS = 1200, 200_000, 12
_UNSHOWN = ("digests", "paths", "stamps", "passed_over")
SAMPLING = "An interval covers sampling error. It does not cover a model that is wrong."


class Table(NamedTuple):
    """With `has_status`, the second column holds verdicts or statuses. A cell past the header's
    last gets a line of its own, and one that is a list is shown as one."""

    title: str
    rows: Sequence[Sequence[str | list[str]]]
    header: Sequence[str] = ()
    note: str = ""
    has_status: bool = False


class Page(NamedTuple):
    title: str
    verdict: str
    headline: str
    reasons: list[str]
    numbers: list[Table]
    figures: list[Picture]
    grounds: list[Table]
    methods: list[str]
    traces: Sequence[Traces] = ()


def fitting_a_page(table: Table, n_rows: int | None = None) -> Table:
    sizes = accumulate(sum(map(len, row)) for row in table.rows[:MOST_ROWS])
    rows = table.rows[: sum(size < _MOST_CHARACTERS for size in sizes)]
    if more := (n_rows or len(table.rows)) - len(rows):
        note = f"Another {more:,} rows do not fit on a page; write_result saves them all."
        return table._replace(rows=rows, note=f"{note} {table.note}")
    return table


def _as_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(_entries(value))
    if isinstance(value, list):
        return "; ".join(_entries(value))
    return f"{value:.6g}" if isinstance(value, float) else printable(value)


def _entries(value: Any) -> list[str]:
    if isinstance(value, dict):
        shown = {key: x for key, x in value.items() if key not in _UNSHOWN and x not in (None, [])}
        return [f"{printable(key)}: {_as_words(item)}" for key, item in shown.items()]
    if isinstance(value, list):
        more = [f"and {len(value) - _MOST_ITEMS:,} more"] * (len(value) > _MOST_ITEMS)
        return [*map(_as_words, value[:_MOST_ITEMS]), *more]
    return [_as_words(value)]


def _listed(label: str, value: Any) -> Iterator[tuple[str, list[str]]]:
    """Each analysis behind a comparison or a study gets rows of its own."""
    if isinstance(value, list) and value and isinstance(value[0], dict) and "version" in value[0]:
        label, value = f"{label}, first" if value[1:] else label, value[0]
    if isinstance(value, dict) and "version" in value:
        for key, item in value.items():
            if key not in _UNSHOWN and item not in (None, []):
                yield from _listed(f"{label}: {key}" if label else key, item)
    else:
        entries = [_as_words(value)] if label.endswith("unit_ids") else _entries(value)
        yield label.replace("_", " ").capitalize(), [printable(own, 1000) for own in entries]


def provenance_table(made: dict[str, Any]) -> Table:
    return Table("Provenance", list(_listed("", {"version": None} | made)))


def passed_over_tables(parts: Any) -> list[Table]:
    rows = [(printable(part["what"], 4000), printable(part["reason"], 400)) for part in parts]
    return [Table("Passed over in the source", rows, ("What", "Why"))] if rows else []


def title_of(topic: str, made: dict[str, Any]) -> str:
    sources = [PurePath(source).name for source in made.get("sources", ())]
    about = [
        listing(sources, 3),
        f"units {listing(made['unit_ids'], 8)}" if made.get("unit_ids") else "",
    ]
    return " · ".join(filter(None, [f"neo-oscinfer: {topic}", *about]))
