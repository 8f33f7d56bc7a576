"""Sheets from an xlsx workbook."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.selection import as_text
from neo_oscinfer.read.tables.numbers import is_number, is_text
from neo_oscinfer.read.tables.sheet import Sheet, sheet_of_rows

WORKBOOKS = (".xlsx", ".xlsm")
_LONGEST_RECORDING = 3000  # days; a larger number in a format of time is a date


def _text(cell: Any, written: Any, epoch: Any) -> str:
    """The cell as text. A formula that was never calculated stays, or it would pass for a gap."""
    from openpyxl.utils.datetime import from_excel

    value = cell.value
    if value is None:
        return written if str(written).startswith("=") else ""
    if not (isinstance(value, int | float) and value >= 0 and cell.is_date):
        return as_text(value)
    days = int(value) if value > _LONGEST_RECORDING else 0
    minutes, seconds = divmod(round((value - days) * 86400, 6 if days else 9), 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:012.9f}"
    return f"{from_excel(days, epoch):%Y-%m-%d} {clock}" if days else clock


def _rows(values: Any, formulas: Any) -> list[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    text = partial(_text, epoch=values.parent.epoch)
    pairs = zip(values.rows, formulas.values, strict=True)
    return [list(map(text, *pair)) or [""] for pair in pairs]


def holds_data(sheet: Sheet) -> bool:
    """Whether it has a run of numbers, and not just a setting or two beside their names."""
    labels = [row.cells[0] for row in sheet.head if any(map(is_number, row.cells))]
    is_listed = len(set(labels)) == len(labels) < 20 and all(map(is_text, labels[-1:]))
    return len(labels) > 1 and not is_listed


def sheets_of(path: Path) -> dict[str, Sheet]:
    import openpyxl

    label = printable(path)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and charts that it does not keep
        try:
            limits.require_unpackable_archive(file, label)
            values, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=only)
                for only in (True, False)
            )
            values._date_formats = set()  # or openpyxl rounds such cells to a millisecond
            tables = {s.title: _rows(s, formulas[s.title]) for s in values.worksheets}
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zip, XML and openpyxl each have errors of their own
            raise InputError(
                f"{label} is truncated, encrypted or no xlsx workbook ({printable(error)}). Save "
                "it again, without a password."
            ) from error
    return {
        name: sheet_of_rows(f"sheet {printable(name)} of {label}", path.stem, rows)
        for name, rows in tables.items()
    }
