"""A small table whose cells are all text until asked: a study's sheet, or the cells' positions."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.tables.sheet import Row, Sheet
from neo_oscinfer.io.tables.text import can_split, splittings_of
from neo_oscinfer.io.tables.workbook import WORKBOOKS, sheets_of


class Records(NamedTuple):
    """`rows` are those under the header, without its repeats. Each is as wide as it, or less."""

    sheet: Sheet
    header: list[str]
    rows: list[Row]

    def column(self, place: int) -> list[str]:
        return [row.cell(place) for row in self.rows]


def sheets_in(path: Path, encoding: str | None) -> list[Sheet]:
    """A workbook's sheets, or a text as each separator splits it."""
    try:
        is_workbook = path.suffix.lower() in WORKBOOKS
        sheets = sheets_of(path) if is_workbook else splittings_of(path, encoding)
    except OSError as error:
        raise InputError(f"{printable(path)} cannot be read. Check the path.") from error
    return list(filter(can_split, sheets.values()))


def records_in(sheets: Sequence[Sheet], is_header: Callable[[list[str]], Any]) -> Records | None:
    """From the sheet that has such a header; None if none has."""
    headed = [(sheet, row) for sheet in sheets for row in sheet.head if is_header(row.cells)]
    if not headed:
        return None
    if len({sheet.label for sheet, _ in headed}) > 1:
        raise InputError(f"Besides {headed[0][0].label}, another has such columns. Save one alone.")
    # Spaces may split a title, and a header that a real separator splits too.
    sheet, header = max(
        headed, key=lambda own: (len(own[1].cells) > 1, own[0].separator != " ", len(own[1].cells))
    )
    rows = [row for row in sheet.rows(header.number + 1) if row.cells != header.cells]
    for row in rows:
        if len(row.cells) > len(header.cells) and not row.is_comment:
            raise InputError(
                f"There are more entries in {sheet.place(row.number)} than in its header. Name "
                "every column, and put quotes around a value that holds the separator."
            )
    return Records(sheet, header.cells, rows)
