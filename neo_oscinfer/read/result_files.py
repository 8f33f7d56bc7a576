"""Recognise the files that hold results of this package, so that none is taken for a recording."""

import re
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.stores import open_hdf5
from neo_oscinfer.read.tables.sheet import Sheet
from neo_oscinfer.read.tables.text import splittings_of
from neo_oscinfer.read.tables.workbook import sheets_of

# Every row of a saved table has these columns.
VERSION, PROVENANCE = "format_version", "provenance"
# In an NWB file, a result is a table of this module, named like oscinfer_2_record.
NWB_MODULE, NWB_PREFIX, NWB_RECORD = "processing/ecephys", "oscinfer", "_record"

_GLANCE = 1 << 14  # bytes


def folded(heading: str) -> str:
    """A heading as we write it, whatever a spreadsheet's user did to its case and spaces."""
    return heading.lower().replace(" ", "_")


def result_names(nwb_file: Any) -> list[str]:
    """The names of the results in an open NWB file."""
    tables = [name for name in nwb_file.get(NWB_MODULE, ()) if name.startswith(NWB_PREFIX)]
    return sorted(name.removesuffix(NWB_RECORD) for name in tables if name.endswith(NWB_RECORD))


def _is_result_sheet(sheet: Sheet) -> bool:
    try:
        return any(VERSION in map(folded, row.cells) for row in islice(sheet.rows(), 10))
    except InputError:
        return False


def result_sheet(path: Path) -> Sheet | None:
    """The saved table in a CSV or xlsx file, even if another program saved it again; or None."""
    sheets = splittings_of(path) if path.suffix.lower() == ".csv" else sheets_of(path)
    return next(filter(_is_result_sheet, sheets.values()), None)


def _first_strings(workbook: Path) -> bytes:
    """The start of a workbook's text. A glance at it saves reading a large recording."""
    with zipfile.ZipFile(workbook) as archive:
        parts = [name for name in archive.namelist() if re.search("sharedStr|sheet1.xml$", name)]
        return b"".join(archive.open(name).read(_GLANCE) for name in parts).lower()


def holds_only_results(path: Path) -> bool:
    """Whether a file is one that `write_result` or `write_report` made, and not a recording."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".nwb":
            with open_hdf5(path) as file:
                is_result = bool(result_names(file))
                return is_result and "units" not in file and not len(file["acquisition"])
        if suffix == ".xlsx":
            return PROVENANCE.encode() in _first_strings(path) and bool(result_sheet(path))
        with path.open("rb") as file:
            start = file.read(_GLANCE).lower().replace(b"\0", b"").replace(b" ", b"_")
        if suffix in (".html", ".htm"):
            return b"neo-oscinfer" in start
        if VERSION.encode() not in start:
            return False
        return suffix == ".json" or (suffix == ".csv" and bool(result_sheet(path)))
    except (OSError, InputError, zipfile.BadZipFile):
        return False
