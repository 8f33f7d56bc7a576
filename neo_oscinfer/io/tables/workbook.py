"""Sheets from an xlsx workbook, or from a data frame."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io import limits
from neo_oscinfer.io.contents import as_text
from neo_oscinfer.io.tables.sheet import Sheet

Lines = list[tuple[int, list[str]]]


def _text(value: Any) -> str:
    if isinstance(value, datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:012.9f}"
    return "" if value is None else as_text(value)


def _lines(values: Any, formulas: Any) -> Lines:
    """A formula that was never calculated stays as its text, so that it is not taken for a gap."""
    lines = []
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for number, (row, written) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        cells = [
            formula if value is None and str(formula).startswith("=") else value
            for value, formula in zip(row, written, strict=True)
        ]
        if any(cell is not None for cell in cells):
            lines.append((number, list(map(_text, cells))))
    return lines


def sheets_of(path: Path) -> dict[str, Sheet]:
    import openpyxl

    label = printable(path)
    try:
        with zipfile.ZipFile(path) as archive:
            limits.require_unpackable(sum(item.file_size for item in archive.infolist()), label)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and charts that it does not keep
            values, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=only)
                for only in (True, False)
            )
            tables = {s.title: _lines(s, formulas[s.title]) for s in values.worksheets}
    except InputError:
        raise
    except Exception as error:  # zip, XML and openpyxl each have errors of their own
        raise InputError(
            f"{label} is truncated, encrypted or no xlsx workbook ({printable(error)}). Save it "
            "again, without a password."
        ) from error
    return {
        name: Sheet(f"sheet {printable(name)} of {label}", path.stem, partial(iter, lines))
        for name, lines in tables.items()
    }


def frame_sheet(frame: Any) -> Sheet:
    if any(frame.index.names):
        frame = frame.reset_index()

    def lines() -> Iterator[tuple[int, list[str]]]:
        yield -1, list(map(as_text, frame.columns))
        for number, row in enumerate(frame.itertuples(index=False)):
            yield number, list(map(_text, row))

    return Sheet("the data frame", "0", lines, has_header=True)
