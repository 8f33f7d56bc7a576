"""Results to files and back. A module a format, over the one record that `records` defines."""

import os
from pathlib import Path
from typing import Any

from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.atomic import require_free
from neo_oscinfer.io.stored import json_file, nwb_file, spreadsheets
from neo_oscinfer.io.stored.records import Record, provenance_of, record_of, result_of
from neo_oscinfer.results import Inference
from neo_oscinfer.tables import table_of_inference

SPREADSHEETS = (".csv", ".xlsx")


def _format_of(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in (".json", ".nwb", *SPREADSHEETS):
        raise InputError(
            f"The format of {printable(path)} is not known. End its name in .json or .nwb, or for "
            "a table also in .csv or .xlsx."
        )
    return suffix


def require_writable(path: Path, sources: Any, *, overwrite: bool, append: bool) -> None:
    """Refuse what `write_result` would, before any work is spent."""
    if _format_of(path) != ".nwb" and append:
        raise InputError(f"Only an NWB file can be appended to, not {printable(path)}.")
    if append and overwrite:
        raise InputError("Choose append or overwrite, not both.")
    if append and not path.is_file():
        raise InputError(f"There is no file {printable(path)} to append to. Check the path.")
    if not append and path.exists() and any(Path(s).exists() and path.samefile(s) for s in sources):
        raise InputError(
            f"{printable(path)} is the recording itself, and is never replaced. Choose another "
            "name, or add the result to an NWB file with append=True (--append)."
        )
    require_free(path, overwrite=overwrite or append)


def write_result(
    result: Any, path: str | os.PathLike[str], *, overwrite: bool = False, append: bool = False
) -> None:
    """Save a result, with its provenance and a format version.

    Parameters
    ----------
    result : Inference, Comparison, Network, or a study's table
    path : path
        JSON and NWB keep everything. CSV and xlsx keep a table, or one row for an `Inference`.
    overwrite : bool
        Replace the file if it exists. The recording itself is never replaced.
    append : bool
        Add the result to an existing NWB file, under ``processing/ecephys``. This works on a
        copy, which takes the file's place once it is valid and on disk.
    """
    path = Path(path).expanduser()
    sources = provenance_of(result).get("sources", ())
    require_writable(path, sources, overwrite=overwrite, append=append)
    if (suffix := _format_of(path)) in SPREADSHEETS:
        table = table_of_inference(result) if isinstance(result, Inference) else result
        spreadsheets.write(record_of(table), path, overwrite=overwrite)
    elif append:
        nwb_file.append(record_of(result), path)
    else:
        writer = json_file if suffix == ".json" else nwb_file
        writer.write(record_of(result), path, overwrite=overwrite)


def _record_in(path: Path, name: str | None) -> Record:
    if (suffix := _format_of(path)) == ".nwb":
        return nwb_file.read(path, name)
    return spreadsheets.read(path) if suffix in SPREADSHEETS else json_file.read(path)


def read_result(path: str | os.PathLike[str], *, name: str | None = None) -> Any:
    """Load what `write_result` saved, in this version or an earlier one.

    `name` chooses among the results of an NWB file that was appended to several times:
    ``"oscinfer"``, ``"oscinfer_2"`` and so on. CSV and xlsx give a DataFrame.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file {printable(path)}. Check the path.")
    try:
        return result_of(_record_in(path, name), printable(path))
    except InputError:
        raise
    except Exception as error:  # JSON, HDF5, zip and XML each fail in their own way
        raise InputError(
            f"{printable(path)} is not a whole result of neo-oscinfer: it is truncated, edited or "
            f"of another kind ({type(error).__name__}: {printable(error)}). Write it again."
        ) from error


def holds_only_results(path: Path) -> bool:
    """Whether a file is one that `write_result` made, and not a recording."""
    try:
        if (suffix := path.suffix.lower()) == ".nwb":
            return nwb_file.holds_only_results(path)
        return suffix == ".json" or (suffix in SPREADSHEETS and bool(spreadsheets.own_sheet(path)))
    except (OSError, InputError):
        return False
