"""Choose the reader for a file or a folder."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import neo

from neo_oscinfer._text import listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.arrays import array_contents, is_neo_matlab
from neo_oscinfer.io.contents import Contents, Selection
from neo_oscinfer.io.neo_files import neo_file_contents, neo_readers
from neo_oscinfer.io.nwb import hdf5_contents, url_contents, zarr_contents
from neo_oscinfer.io.nwb.stores import is_hdf5_nwb, is_url, without_secrets
from neo_oscinfer.io.tables import text_contents, workbook_contents
from neo_oscinfer.io.tables.text import looks_like_text

_TEXT = (".csv", ".tsv", ".txt", ".asc", ".tab")
_ARRAYS, _WORKBOOKS = (".npy", ".npz", ".mat"), (".xlsx", ".xlsm")
_TEXT_HEADERS_OF_NEO = (".vhdr", ".xml", ".oebin", ".meta", ".set", ".json", ".openephys")
_REFUSED = {
    (".pkl", ".pickle"): "is a pickle, which can run code and is never read. Load it yourself if "
    "you trust it, and pass the trains",
    (".xls", ".ods", ".numbers"): "is a spreadsheet of a kind that is not read. Save it as .xlsx",
    (".zip", ".gz", ".bz2", ".7z", ".tar"): "is an archive. Unpack it first",
}


def _folder_contents(folder: Path, selection: Selection, stack: ExitStack) -> Contents:
    if (folder / ".zgroup").is_file() or (folder / "zarr.json").is_file():
        return zarr_contents(folder, selection)
    if (folder / "spike_times.npy").is_file() and (folder / "params.py").is_file():
        return neo_file_contents(folder, [neo.io.PhyIO], selection, stack)
    files = sorted(p for p in folder.iterdir() if p.is_file() and p.name[0] not in ".~")
    if files and all(file.suffix.lower() in _TEXT + _ARRAYS + _WORKBOOKS for file in files):
        return several_contents(files, selection, stack)
    if readers := neo_readers(folder):
        return neo_file_contents(folder, readers, selection, stack)
    raise InputError(
        f"The folder {printable(folder)} is neither a recording nor holds only tables, a file a "
        "cell. Name the files themselves."
    )


def _file_contents(path: Path, selection: Selection, stack: ExitStack) -> Contents:
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        start = file.read(4096)
    if suffix == ".json" and b'"format_version"' in start:
        raise InputError(
            f"{printable(path)} is a result, not a recording. Open it with read_result."
        )
    if suffix == ".mat" and is_neo_matlab(path):
        return neo_file_contents(path, [neo.io.NeoMatlabIO], selection, stack)
    if suffix in _ARRAYS:
        return array_contents(path, selection)
    if suffix in _WORKBOOKS:
        return workbook_contents(path, selection)
    is_hdf5 = start.startswith(b"\x89HDF")
    if suffix == ".nwb" or (is_hdf5 and (is_hdf5_nwb(path) or not neo_readers(path))):
        return hdf5_contents(path, selection, stack)
    is_text = looks_like_text(start) and suffix not in _TEXT_HEADERS_OF_NEO
    for suffixes, why in _REFUSED.items():
        if suffix in suffixes and not (is_text and suffix == ".xls"):  # often a TSV in disguise
            raise InputError(f"{printable(path)} {why}.")
    if not is_text and suffix not in _TEXT and (readers := neo_readers(path)):
        return neo_file_contents(path, readers, selection, stack)
    return text_contents(path, selection)


def path_contents(place: str | Path, selection: Selection, stack: ExitStack) -> Contents:
    """Whatever must stay open while the contents are read goes on the stack."""
    if is_url(place):
        contents = url_contents(str(place), selection, stack)
        return replace(contents, source=without_secrets(str(place)), is_file=True)
    try:
        path = Path(place).expanduser()
        read = _folder_contents if path.is_dir() else _file_contents
        return replace(read(path, selection, stack), source=str(place), is_file=True)
    except FileNotFoundError:
        raise InputError(f"There is no file {printable(place)}. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{printable(place)} cannot be opened ({error.strerror}). Give a readable file."
        ) from error


def several_contents(
    places: Sequence[str | Path] | Mapping[str, str | Path], selection: Selection, stack: ExitStack
) -> Contents:
    """Files of one recording. A file's only train takes its name; several get it as a prefix."""
    paths = list(places.values()) if isinstance(places, Mapping) else list(places)
    stems = list(map(str, places)) if isinstance(places, Mapping) else [Path(p).stem for p in paths]
    files = [path_contents(path, selection, stack) for path in paths]
    if len(files) == 1 and not isinstance(places, Mapping):
        return files[0]
    if len(set(stems)) < len(stems):
        stems = [str(file.source) for file in files]
    units = [
        (stem if len(file.names) == 1 else f"{stem}/{file.names[row]}", file, row)
        for stem, file in zip(stems, files, strict=True)
        for row in (file.rows(Selection()) if not selection.sampled else ())
    ]
    signals = {
        stem if len(file.signals) == 1 else f"{stem}/{name}": signal
        for stem, file in zip(stems, files, strict=True)
        for name, signal in file.signals.items()
    }
    return Contents(
        listing([file.label for file in files], 3),
        [name for name, _, _ in units],
        lambda n: replace(next(units[n][1].trains([units[n][2]])), name=units[n][0]),
        signals=signals,
        is_file=True,
        are_signals_chosen=all(len(file.signals) == 1 for file in files),
    )
