"""Small tables whose cells are all text until asked, such as a study's sheet of files."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.tables.numbers import SPREADSHEET_ERROR
from neo_oscinfer.read.tables.sheet import Row, Sheet
from neo_oscinfer.read.tables.text import can_split, splittings_of
from neo_oscinfer.read.tables.workbook import WORKBOOKS, sheets_of


def bare(heading: str) -> str:
    """A heading without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold())


class Records(NamedTuple):
    """A table of text. `rows` are those under the header, less its repeats, and no wider."""

    sheet: Sheet
    header: list[str]
    rows: list[Row]

    def column(self, place: int) -> list[str]:
        return [row.cell(place) for row in self.rows]

    def place_of(self, *names: str) -> int:
        """The column with the first of these headings that is there."""
        exact = [n for n, heading in enumerate(self.header) if heading == names[0]]
        loose = ([n for n, text in enumerate(self.header) if bare(text) == bare(x)] for x in names)
        places = exact or next(filter(None, loose), [])
        if len(places) != 1:
            raise InputError(
                f"There {'are several columns' if places else 'is no column'} "
                f"{printable(names[0])} in {self.sheet.label}. Its columns are: "
                f"{listing(self.header, 20)}."
            )
        return places[0]

    def labels(self, *names: str) -> list[str]:
        """That column's cells. NA and - are labels, but not an empty cell or a formula's error."""
        labels = self.column(self.place_of(*names))
        for row, label in zip(self.rows, labels, strict=True):
            if not label or SPREADSHEET_ERROR.match(label):
                raise InputError(
                    f"There is no {printable(names[0])} in {self.sheet.place(row.number)}. Fill it "
                    "in on every row, also where rows are merged."
                )
        return labels


def sheets_in(path: Path, encoding: str | None) -> list[Sheet]:
    """A workbook's sheets, or a text as each separator splits it."""
    try:
        is_workbook = path.suffix.lower() in WORKBOOKS
        sheets = sheets_of(path) if is_workbook else splittings_of(path, encoding)
    except OSError as error:
        raise InputError(f"{printable(path)} cannot be read. Check the path.") from error
    return list(filter(can_split, sheets.values()))


def records_in(sheets: Sequence[Sheet], is_header: Callable[[list[str]], Any]) -> Records | None:
    """The table in the sheet that has such a header, or None if none has."""
    headed = [(sheet, row) for sheet in sheets for row in sheet.head if is_header(row.cells)]
    if not headed:
        return None
    if len({sheet.label for sheet, _ in headed}) > 1:
        raise InputError(f"Besides {headed[0][0].label}, another has such columns. Save one alone.")
    # Spaces may split a title, and a header that a real separator splits too.
    split = [(sheet, row) for sheet, row in headed if sheet.separator != " " and row.cells[1:]]
    sheet, header = max(split or headed, key=lambda pair: len(pair[1].cells))
    rows = [row for row in sheet.rows(header.number + 1) if row.cells != header.cells]
    for row in rows:
        if len(row.cells) > len(header.cells) and not row.is_comment:
            raise InputError(
                f"There are more entries in {sheet.place(row.number)} than in its header. Name "
                "every column, and put quotes around a value that holds the separator."
            )
    return Records(sheet, header.cells, rows)
