"""Tables as labs keep them: text, workbooks and data frames, of events or of traces.

A `Sheet` of text cells gets its `Layout`, and becomes a `Table` of columns. Their values then
decide their `Roles`, from which come the trains or the signals.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import is_frame_length as is_frame_length
from neo_oscinfer._support.text import printable
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.joining import chosen_contents
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.tables.body import table_of_frame, table_of_sheet
from neo_oscinfer.read.tables.roles import MOST_COMPARED, Roles
from neo_oscinfer.read.tables.saved_events import saved_in_frame, saved_in_sheet, with_saved_ids
from neo_oscinfer.read.tables.sheet import Sheet
from neo_oscinfer.read.tables.table import Table
from neo_oscinfer.read.tables.text import sheet_of_text as sheet_of_text
from neo_oscinfer.read.tables.time_columns import time_columns
from neo_oscinfer.read.tables.traces import trace_contents
from neo_oscinfer.read.tables.trains import train_contents
from neo_oscinfer.read.tables.workbook import holds_data, sheets_of

_IF_EVENTS = "If its rows are events, name their column of times with time_column (--time-column)."
_NOTHING_RISES = (
    "None of its columns rises as times do. If they hold intervals, pass intervals=True "
    "(--intervals); if they are times that run backwards, time_column (--time-column) shows where."
)


@np.errstate(all="ignore")  # infinite values are judged like any other, and refused when read
def table_contents(table: Table, selection: Selection) -> Contents:
    if selection.sampled and len(table) < 2:  # a lone header such as "0,1,2" reads as one row
        why_empty = (
            f"There are no samples in {table.label}: no rows of numbers follow its header. "
            "Export it again, with a row for each sample."
        )
        return Contents(table.label, why_empty=why_empty)
    if not len(table):
        why_empty = (
            f"There are no spike trains in {table.label}: no row under its header has a number. "
            "Write times as numbers, or as h:mm:ss."
        )
        return Contents(table.label, why_empty=why_empty)
    if selection.sampled:
        why_empty = (
            f"There is no column of samples in {table.label}: each rises, as times do, or holds "
            "words. If these are event times, read them without detection."
        )
        return replace(trace_contents(Roles(table, selection)), why_empty=why_empty)
    roles = Roles(table, selection)
    times = time_columns(roles)
    events = train_contents(roles, times) if times.columns else None
    if events and not times.could_be_traces:
        return events
    traces = trace_contents(Roles(table, selection))
    if events:
        return replace(events, signals=traces.signals, are_signals_chosen=traces.are_signals_chosen)
    advice = _IF_EVENTS if times.could_be_traces else _NOTHING_RISES
    why_empty = f"There are no spike trains in {table.label}. {advice}"
    # Neither intervals nor times swing about zero.
    swings = any(np.mean(column.sample < 0) > 0.1 for column in roles.numeric()[:MOST_COMPARED])
    return replace(
        traces, why_empty=why_empty, advice="" if swings and not times.could_be_traces else advice
    )


@np.errstate(all="ignore")
def sheet_contents(sheet: Sheet, selection: Selection) -> Contents:
    if saved := saved_in_sheet(sheet, selection):
        return saved
    return with_saved_ids(table_contents(table_of_sheet(sheet, selection), selection), sheet)


def workbook_contents(path: Path, selection: Selection) -> Contents:
    """The chosen sheets. Sheets of notes beside the one sheet of data need no choice."""
    sheets = sheets_of(path)
    filled = {name: sheet for name, sheet in sheets.items() if holds_data(sheet)} or sheets
    offered = filled if selection.table in (None, ["all"]) else sheets
    readers = {name: partial(sheet_contents, sheet, selection) for name, sheet in offered.items()}
    contents = chosen_contents(readers, selection, "sheets", printable(path))
    others = [name for name in sheets if name not in offered and sheets[name].head]
    notes = (PassedOver(f"sheet '{printable(name)}'", "it holds only notes") for name in others)
    return contents.passing_over(notes)


def frame_contents(frame: Any, selection: Selection) -> Contents:
    saved = saved_in_frame(frame, selection)
    return saved or table_contents(table_of_frame(frame, selection), selection)
