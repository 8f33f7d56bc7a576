"""The table of events that `write_spiketrains` saves: its rows, and reading them back whole."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import zip_longest
from typing import Any

import numpy as np

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.labels import are_numbered, respellings
from neo_oscinfer.data.origin import Origin
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.selection import Selection, as_text
from neo_oscinfer.read.tables.body import FRAME, arrays_of
from neo_oscinfer.read.tables.guarding import guarded, guarded_id, unguarded, unguarded_id
from neo_oscinfer.read.tables.headings import Heading
from neo_oscinfer.read.tables.sheet import Sheet
from neo_oscinfer.read.tables.table import Table, table_of_arrays

_UNIT, _TIME, _DETAILS = "unit", "time_s", "oscinfer_details"
_LONGEST_PIECE = 30_000  # characters, which a spreadsheet's cell holds


def _details(train: Train, clock_zero: float | None) -> dict[str, Any]:
    details = {
        "clock_zero": clock_zero,
        "well": train.well,
        "steps": train.steps or None,
        "observed": None if train.observed is None else train.observed.tolist(),
        "invalid": train.invalid.tolist() or None,
    }
    return {key: value for key, value in details.items() if value is not None}


def rows_of_events(trains: Sequence[Train], clock_zero: float | None) -> Iterator[tuple[Any, ...]]:
    """The header and a row for each event. A unit's details stand in its first rows."""
    details = [_details(train, clock_zero) for train in trains]
    are_times_all = all(len(train.times) for train in trains) and not any(details)
    if are_times_all and not respellings(train.name for train in trains):
        yield _UNIT, _TIME
        for train in trains:
            name = guarded_id(train.name)
            yield from ((name, time) for time in train.times.tolist())
        return
    yield _UNIT, _TIME, _DETAILS
    for train, text in zip(trains, map(json.dumps, details), strict=True):
        name, starts = guarded_id(train.name), range(0, len(text), _LONGEST_PIECE)
        pieces = [guarded(text[start : start + _LONGEST_PIECE]) for start in starts]
        yield from ((name, *cells) for cells in zip_longest(train.times.tolist(), pieces))


def _parsed_details(pieces: Sequence[str], name: str, label: str) -> dict[str, Any]:
    try:
        return dict(json.loads("".join(map(unguarded, pieces))))
    except (TypeError, ValueError):
        raise InputError(
            f"The {_DETAILS} of unit {printable(name, 60)} in {label} are missing or damaged. They "
            "stood in its first row, and hold its gaps and how its events were found. Put them "
            "back in any row of that unit, or save the events again. For a unit that you added, "
            "write {} there. Delete a row that is of no unit, such as a sum."
        ) from None


def _saved_contents(table: Table, selection: Selection) -> Contents:
    """The saved trains. The values decide nothing, so ids and order come back as they were."""
    by_heading = {column.heading.text: column for column in reversed(table.columns)}
    ids, times, details = by_heading[_UNIT], by_heading[_TIME], by_heading[_DETAILS]
    table.require_numbers(times)
    table.seconds_in(times, selection.unit)  # refuses another unit
    groups = []
    for rows in table.groups([ids]).rows() if len(table) else ():
        if ids.text(rows[0]):
            groups.append(rows)
        elif times.at(rows).n_numbers:
            table.refuse_without_id(times, rows)
    names = [unguarded_id(ids.text(rows[0])) for rows in groups]
    known = [
        _parsed_details(list(map(details.text, rows[details.words[rows]])), name, table.label)
        for name, rows in zip(names, groups, strict=True)
    ]

    def load(unit: int) -> Train:
        rows, saved = table.event_rows(times, groups[unit], has_ids=True), known[unit]
        train = table.train(names[unit], times.numbers[rows], rows, selection.intervals)
        spans = {
            key: np.array(saved[key], dtype=np.float64).reshape(-1, 2)
            for key in ("observed", "invalid")
            if key in saved
        }
        return replace(train, steps=tuple(saved.get("steps", ())), **spans)  # type: ignore[arg-type]

    others = [column for column in table.columns if column not in (times, details)]
    columns = table.where_columns(others, [rows[0] for rows in groups])
    if any("well" in saved for saved in known):
        columns["well"] = lambda: [saved.get("well") for saved in known]
    return Contents(
        table.label,
        names,
        load,
        columns,
        n_spikes=lambda unit: len(groups[unit]),
        origin=Origin(clock_zero=known[0].get("clock_zero") if known else None),
        used=(f"'{_UNIT}' for ids", f"'{_TIME}' for times"),
        is_in_users_order=not are_numbered(names),  # they may stand by their first spikes
    )


def _as_saved(headings: Sequence[str]) -> list[str]:
    """The headings, with ours as we wrote them, whatever their case and punctuation now are."""
    bare = [re.sub(r"[\W_]+", "_", heading.lower()).strip("_") for heading in headings]
    pairs = zip(bare, headings, strict=True)
    return [name if name in (_UNIT, _TIME, _DETAILS) else heading for name, heading in pairs]


def _table_of(frame: Any, texts: Sequence[str], label: str, selection: Selection) -> Table:
    headings = [Heading(text, unit=1.0 if text == _TIME else None) for text in _as_saved(texts)]
    return table_of_arrays(label, "", headings, arrays_of(frame), selection.decimal)


def _are_saved(headings: Sequence[str], selection: Selection) -> bool:
    return {_UNIT, _TIME, _DETAILS} <= set(_as_saved(headings)) and not selection.sampled


def saved_in_sheet(sheet: Sheet, selection: Selection) -> Contents | None:
    """Saved events with details, also as a spreadsheet saved them again; or None."""
    header = next((row for row in sheet.head[:-1][:10] if _are_saved(row.cells, selection)), None)
    if header is None:
        return None
    texts = [place for place, cell in enumerate(_as_saved(header.cells)) if cell != _TIME]
    first = header.number + 1
    frame = sheet.frame(first, texts, selection.decimal or "")
    frame = frame.reindex(columns=range(len(header.cells)))
    table = replace(
        _table_of(frame, header.cells, sheet.label, selection),
        lines=range(first, first + len(frame)),
        row_word=sheet.row_word,
        lines_with_nan=cache(partial(sheet.lines_with_nan, first)),
    )
    return _saved_contents(table, selection)


def saved_in_frame(frame: Any, selection: Selection) -> Contents | None:
    texts = list(map(as_text, frame.columns))
    if not _are_saved(texts, selection):
        return None
    table = _table_of(frame, texts, FRAME, selection)
    return _saved_contents(replace(table, lines_with_nan=lambda _: []), selection)


def with_saved_ids(contents: Contents, sheet: Sheet) -> Contents:
    """The contents with their ids as they were, if these may be saved events without details."""
    if sheet.head[0].cells != [_UNIT, _TIME]:
        return contents
    names = list(map(unguarded_id, contents.names))
    return replace(contents, names=names, load=lambda n: replace(contents.load(n), name=names[n]))
