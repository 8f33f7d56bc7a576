"""A study's sheet: the recording in each row, its conditions, and options for that row alone."""

import re
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from neo_oscinfer._support.arguments import seconds_in_word
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.cli import options as shared
from neo_oscinfer.data.places import is_url, real_paths, without_secrets
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.read.tables.numbers import decimal_mark, parse
from neo_oscinfer.read.tables.records import Records, bare, records_in, sheets_in

_FILE_HEADINGS = ("file", "files", "filename", "path")
# The options that a column may hold, by their kind of value.
_TIMES, _FILES = ("t_start", "t_stop", "period", "min_interval", "jitter"), ("positions", "groups")
_CHOICES = ("unit_ids", "where", "epochs", "drive")
_READING = ("threshold", "polarity", "time_unit", "binning", "pixel_size")
# These are also usual names for what was done to a preparation.
_AMBIGUOUS = ("period", "drive", "jitter", "epochs")
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)
_NO_DRIVE = ("no", "none", "false")


class Study(NamedTuple):
    """Each row's file and own options, under a name of its own, and the columns to compare by."""

    files: dict[str, Any]
    options: dict[str, dict[str, Any]]
    factors: dict[str, list[Any]]


class _OptionColumn(NamedTuple):
    option: str
    unit: str  # of the plain numbers in it, if its heading has one
    cells: list[str]


@click.command()
@shared.analysis_options
def _analysis(**_: Any) -> None:
    """The options as the command line has them, which a sheet's cells are read by."""


def _path_of(name: str, folder: Path) -> Path:
    path = Path(name).expanduser() if name.startswith("~/") else folder / name
    return path if path.exists() else folder / name.replace("\\", "/")


def _records(path: Path, encoding: str | None) -> Records:
    """The study's table, less the rows that begin with # or % and name no recording."""
    sheets = sheets_in(path, encoding)
    design = records_in(sheets, lambda cells: set(map(bare, cells)) & set(_FILE_HEADINGS))
    if design is None or not design.rows:
        raise InputError(
            f"There is no column 'file' with recordings in {printable(path)}. Head their column "
            "so, and give each condition and subject in further columns."
        )
    place, remarks = design.place_of(*_FILE_HEADINGS), []
    for row in design.rows:
        name, is_whole_row = row.cell(place), place and len(row.cells) == len(design.header)
        is_recording = is_whole_row or (name and _path_of(name, path.parent).exists())
        if row.cells[0].startswith(("#", "%")) and not is_recording:
            remarks.append(row.number)
    if remarks:
        what = f"{design.sheet.row_word} {listing(remarks)} of {design.sheet.label}"
        warnings.warn(f"Taken as a remark, and left out: {what}.", OscinferWarning, stacklevel=2)
    return design._replace(rows=[row for row in design.rows if row.number not in remarks])


def _levels(labels: list[str]) -> list[Any]:
    """A factor's labels, as numbers if all of them are."""
    numbers, form = parse(labels, decimal_mark(labels), is_stated=False)
    return numbers.tolist() if form == "number" and np.isfinite(numbers).all() else labels


def _option_in(heading: str) -> tuple[str, str]:
    """The option that a heading names, if any, and a unit of time after it, as in "t start (s)"."""
    *words, last = re.findall(r"[^\W_]+", heading.casefold()) or [""]
    for option in (*_TIMES, *_FILES, *_CHOICES, *_READING):
        if bare(heading) == bare(option):
            return option, ""
        if option in _TIMES and "".join(words) == bare(option) and seconds_in_word(last):
            return option, last
    return "", ""


def _option_columns(design: Records, factors: Collection[int]) -> list[_OptionColumn]:
    """The columns that are options. One that may be the user's own stays so if it is a factor."""
    columns: dict[str, _OptionColumn] = {}
    for place, heading in enumerate(design.header):
        (option, unit), cells = _option_in(heading), design.column(place)
        if not option or (option in _AMBIGUOUS and place in factors):
            continue
        times = (shared.time_in(cell.replace(",", ".")) for cell in cells)
        if option == "period" and not unit and all(time is None for time in times):
            warnings.warn(
                f"The column {printable(heading)} holds no times, so it is taken for your own. To "
                "steer the detection, write 2s.",
                OscinferWarning,
                stacklevel=2,
            )
        elif option in columns:
            raise InputError(f"{design.sheet.label} has two columns for {option}. Keep one.")
        else:
            columns[option] = _OptionColumn(option, unit, cells)
    return list(columns.values())


def _value(column: _OptionColumn, cell: str, folder: Path, place: str) -> Any:
    """A cell as the library takes it. `place` says where it stands."""
    option = column.option
    if option in _FILES:
        return _path_of(cell, folder)
    if option == "drive" and cell.casefold() in _NO_DRIVE:
        return False
    if option in _TIMES or (option == "threshold" and "=" not in cell):
        numbers = [found[0] for found in map(_NUMBER.match, column.cells) if found]
        cell = cell.replace(",", ".") if decimal_mark(numbers) == "," else cell
        cell += column.unit if _NUMBER.fullmatch(cell) else ""
    parts = cell.split(";") if option in ("where", "threshold") else [cell]
    if option in ("unit_ids", "polarity"):
        parts = [cell.replace(";", ",") if option == "unit_ids" else cell.casefold()]
    arguments = [f"--{option.replace('_', '-')}={part.strip()}" for part in parts]
    try:
        return _analysis.make_context("study", arguments).params[option]
    except click.UsageError as error:
        raise InputError(
            f"The {option} in {place} cannot be read: {printable(error.message, 300)} If that "
            "column is your own, rename it."
        ) from error


def read_study(
    path: Path, factors: Sequence[str], subject: str | None, encoding: str | None
) -> Study:
    """The study in a sheet, whose paths count from its own folder."""
    design = _records(path, encoding)
    study = Study({}, {}, {name: _levels(design.labels(name)) for name in factors})
    if subject:
        study.factors[subject] = design.labels(subject)
    columns = _option_columns(design, list(map(design.place_of, study.factors)))
    names, seen = design.labels(*_FILE_HEADINGS), set()
    for index, (row, name) in enumerate(zip(design.rows, names, strict=True)):
        file = name if is_url(name) else _path_of(name, path.parent)
        place = design.sheet.place(row.number)
        identity = (real_paths([file]) or name, *(column.cells[index] for column in columns))
        if identity in seen:
            raise InputError(
                f"{printable(without_secrets(name))} is listed again in {place}. Give each "
                "recording one row, or say in a column such as t_start or unit_ids which part of "
                "the file each row is."
            )
        seen.add(identity)
        key = f"{name} ({design.sheet.row_word} {row.number})" if names.count(name) > 1 else name
        study.files[key] = file
        study.options[key] = {
            column.option: _value(column, column.cells[index], path.parent, place)
            for column in columns
            if column.cells[index]
        }
    return study
