"""Small tables whose cells are all text until asked, such as a study's sheet of files."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.places import is_url
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.read.tables.numbers import SPREADSHEET_ERROR, decimal_mark, parse
from neo_oscinfer.read.tables.sheet import Row, Sheet
from neo_oscinfer.read.tables.text import can_split, splittings_of
from neo_oscinfer.read.tables.workbook import WORKBOOKS, sheets_of

_FILE = ("file", "files", "filename", "path")


class Records(NamedTuple):
    """A table of text. `rows` are those under the header, less its repeats, and no wider."""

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


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def place_of(header: list[str], label: str, *names: str) -> int:
    """The column with the first of these headings that is there."""
    exact = [n for n, heading in enumerate(header) if heading == names[0]]
    loose = ([n for n, text in enumerate(header) if _bare(text) == _bare(name)] for name in names)
    places = exact or next(filter(None, loose), [])
    if len(places) != 1:
        raise InputError(
            f"There {'are several columns' if places else 'is no column'} {printable(names[0])} in "
            f"{label}. Its columns are: {listing(header, 20)}."
        )
    return places[0]


def labels_in(design: Records, *names: str) -> list[str]:
    """A column's labels. NA and - are labels too, but not an empty cell or a formula's error."""
    labels = design.column(place_of(design.header, design.sheet.label, *names))
    for row, label in zip(design.rows, labels, strict=True):
        if not label or SPREADSHEET_ERROR.match(label):
            raise InputError(
                f"There is no {printable(names[0])} in {design.sheet.place(row.number)}. Fill it "
                "in on every row, also where rows are merged."
            )
    return labels


def conditions_in(design: Records, name: str) -> list[Any]:
    """A column's labels, as numbers if all of them are."""
    labels = labels_in(design, name)
    numbers, form = parse(labels, decimal_mark(labels), is_stated=False)
    return numbers.tolist() if form == "number" and np.isfinite(numbers).all() else labels


def path_of(name: str, folder: Path) -> Path:
    path = Path(name).expanduser() if name.startswith("~/") else folder / name
    return path if path.exists() else folder / name.replace("\\", "/")


def files_in(design: Records, folder: Path) -> list[tuple[str, Any]]:
    """Each row's file as the sheet names it, and its path, counted from the sheet's own folder."""
    names = labels_in(design, *_FILE)
    return [(name, name if is_url(name) else path_of(name, folder)) for name in names]


def design_sheet(path: Path, encoding: str | None = None) -> Records:
    """The study's table, less the rows that begin with # or % and name no recording."""
    design = records_in(sheets_in(path, encoding), lambda row: set(map(_bare, row)) & set(_FILE))
    if design is None or not design.rows:
        raise InputError(
            f"There is no column 'file' with recordings in {printable(path)}. Head their column "
            "so, and give each condition and subject in further columns."
        )
    place = place_of(design.header, design.sheet.label, *_FILE)

    def is_remark(row: Row) -> bool:
        name, is_whole_row = row.cell(place), place and len(row.cells) == len(design.header)
        is_recording = is_whole_row or (name and path_of(name, path.parent).exists())
        return row.cells[0].startswith(("#", "%")) and not is_recording

    if remarks := [row.number for row in design.rows if is_remark(row)]:
        what = f"{design.sheet.row_word} {listing(remarks)} of {design.sheet.label}"
        warnings.warn(f"Taken as a remark, and left out: {what}.", OscinferWarning, stacklevel=2)
    return design._replace(rows=[row for row in design.rows if row.number not in remarks])
