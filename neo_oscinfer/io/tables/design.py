"""A study's sheet: a row for each file, with its dish, drug or dose."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.places import is_url
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.tables.numbers import decimal_mark, parse
from neo_oscinfer.io.tables.sheet import Row, Sheet
from neo_oscinfer.io.tables.text import splittings_of
from neo_oscinfer.io.tables.workbook import WORKBOOKS, sheets_of

_FILE = ("file", "files", "filename", "path")
_NOT_KNOWN = re.compile(r"|n/?a|nan|null|-|#[\w/]+[!?]?", re.IGNORECASE)


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _header_of(sheet: Sheet) -> Row | None:
    try:
        return next((row for row in sheet.head if set(map(_bare, row.cells)) & set(_FILE)), None)
    except InputError:  # this separator does not split it
        return None


class DesignSheet(NamedTuple):
    sheet: Sheet
    header: Row
    rows: list[Row]

    def texts(self, *names: str) -> list[str]:
        """The column with the first of these headings that is there."""
        bare = list(map(_bare, self.header.cells))
        found = ([n for n, own in enumerate(bare) if own == _bare(name)] for name in names)
        exact = [n for n, own in enumerate(self.header.cells) if own == names[0]]
        if len(places := exact or next(filter(None, found), [])) != 1:
            raise InputError(
                f"There {'are several columns' if places else 'is no column'} "
                f"{printable(names[0])} in {self.sheet.label}. Its columns are: "
                f"{listing(self.header.cells, 20)}."
            )
        for row in self.rows:
            if _NOT_KNOWN.fullmatch(row.cell(places[0])):
                raise InputError(
                    f"There is no {printable(names[0])} in {self.sheet.place(row.number)}. Fill it "
                    "in on every row, also where rows are merged."
                )
        return [row.cell(places[0]) for row in self.rows]

    def values(self, name: str) -> list[Any]:
        """Numbers, if all of them are."""
        texts = self.texts(name)
        numbers, form = parse(texts, decimal_mark(texts), is_stated=False)
        is_numeric = form == "number" and np.isfinite(numbers).all()
        return numbers.tolist() if is_numeric else texts

    def files(self, folder: Path) -> dict[str, Any]:
        """Each as it is written, with its path. That counts from the sheet's own folder."""
        files: dict[str, Any] = {}
        for row, name in zip(self.rows, self.texts(*_FILE), strict=True):
            if name in files:
                raise InputError(
                    f"{printable(name)} is listed again in {self.sheet.place(row.number)}. Give "
                    "each recording a file and a row of its own."
                )
            path = folder / Path(name).expanduser() if name.startswith("~/") else folder / name
            from_windows = folder / name.replace("\\", "/")
            files[name] = name if is_url(name) else path if path.exists() else from_windows
        return files


def design_sheet(path: Path) -> DesignSheet:
    is_workbook = path.suffix.lower() in WORKBOOKS
    try:
        sheets = (sheets_of if is_workbook else splittings_of)(path).values()
        headed = [(sheet, header) for sheet in sheets if (header := _header_of(sheet))]
    except OSError as error:
        raise InputError(f"{printable(path)} cannot be read. Check the path.") from error
    if not headed:
        raise InputError(
            f"There is no column 'file' in {printable(path)}. Head the column of recordings so, "
            "and give each condition and subject in further columns."
        )
    if is_workbook and len(headed) > 1:
        raise InputError(f"Several sheets of {printable(path)} list files. Save one by itself.")
    # Spaces may split a header that a real separator splits too.
    sheet, header = max(
        headed, key=lambda own: (len(own[1].cells) > 1, own[0].separator != " ", len(own[1].cells))
    )
    rows = [
        row
        for row in sheet.rows(header.number + 1)
        if not row.is_comment and row.cells != header.cells
    ]
    if long := next((row for row in rows if len(row.cells) > len(header.cells)), None):
        raise InputError(
            f"There are more entries in {sheet.place(long.number)} than in its header. Name every "
            "column, and put quotes around a value that holds the separator."
        )
    if not rows:
        raise InputError(f"There are no files in {sheet.label}. Give each a row under the header.")
    return DesignSheet(sheet, header, rows)
