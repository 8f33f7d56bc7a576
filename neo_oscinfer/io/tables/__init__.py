"""Tables as labs keep them: text, workbooks and data frames, in long or wide form."""

from pathlib import Path
from typing import Any

from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.contents import Contents, Selection
from neo_oscinfer.io.tables.forms import sheet_contents
from neo_oscinfer.io.tables.text import readings_of
from neo_oscinfer.io.tables.workbook import frame_sheet, sheets_of


def text_contents(path: Path, selection: Selection) -> Contents:
    """Where separators fit equally well, the first that gives a table wins."""
    errors = []
    for sheet in readings_of(path):
        try:
            return sheet_contents(sheet, selection)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def workbook_contents(path: Path, selection: Selection) -> Contents:
    """Sheets of notes beside the one sheet of data need no choice."""
    sheets, label = sheets_of(path), printable(path)
    if selection.table is not None or len(sheets) == 1:
        return sheet_contents(selection.chosen_table(sheets, "sheets", label), selection)
    tables = {name: sheet for name, sheet in sheets.items() if sheet.holds_data()}
    return sheet_contents(selection.chosen_table(tables or sheets, "sheets", label), selection)


def frame_contents(frame: Any, selection: Selection) -> Contents:
    return sheet_contents(frame_sheet(frame), selection)
