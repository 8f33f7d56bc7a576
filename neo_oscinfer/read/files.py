"""Choose the reader for a file or a folder."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import neo

from neo_oscinfer._support.text import as_typed, listing, printable
from neo_oscinfer.data.labels import are_numbered
from neo_oscinfer.data.origin import Origin, PassedOver, merged
from neo_oscinfer.data.places import as_path, is_url, without_secrets
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.arrays import array_contents, suite2p
from neo_oscinfer.read.arrays.matlab import is_neo_matlab
from neo_oscinfer.read.arrays.phy import is_phy, phy_contents
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.joining import joined
from neo_oscinfer.read.movies import tiff
from neo_oscinfer.read.neo_files import neo_file_contents, neo_readers
from neo_oscinfer.read.nwb import nwb_contents
from neo_oscinfer.read.nwb.stores import is_hdf5_nwb
from neo_oscinfer.read.result_files import holds_only_results
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.tables import sheet_contents, workbook_contents
from neo_oscinfer.read.tables.text import looks_like_text, sheet_of_text
from neo_oscinfer.read.tables.workbook import WORKBOOKS

_TEXT = (".csv", ".tsv", ".txt", ".asc", ".tab")
_OFTEN_TEXT = (".dat", ".gdf", ".spikes", ".atf", ".xls", ".log", "")
_ARRAYS = (".npy", ".npz", ".mat")
_NOTES = (".md", ".pdf", ".docx", ".png", ".jpg", ".html", ".py", ".m", ".ipynb", ".db", ".ini")
_TEXT_HEADERS_OF_NEO = (".vhdr", ".xml", ".oebin", ".meta", ".set", ".json", ".openephys")
_REFUSED = {
    (".pkl", ".pickle"): "is a pickle, which can run code and is never read. Load it yourself if "
    "you trust it, and pass the trains",
    (".xls", ".ods", ".numbers"): "is a spreadsheet of a kind that is not read. Save it as .xlsx",
    (".rdata", ".rda", ".rds"): "is a file of R, which is not read. Save its table with write.csv",
    (".zip", ".gz", ".bz2", ".7z", ".tar"): "is an archive. Unpack it first",
}


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _is_table(path: Path) -> bool:
    suffix = path.suffix.lower()
    is_text = suffix in _OFTEN_TEXT and looks_like_text(_start_of(path))
    return is_text or suffix in _TEXT + _ARRAYS + WORKBOOKS


def _is_note_or_result(path: Path) -> bool:
    is_note = path.name.upper().startswith(("README", "LICEN")) or path.suffix.lower() in _NOTES
    return is_note or holds_only_results(path)


def _folder_contents(folder: Path, selection: Selection, stack: ExitStack) -> Contents:
    if (folder / ".zgroup").is_file() or (folder / "zarr.json").is_file():
        return nwb_contents(folder, selection, stack)
    if is_phy(folder):
        return phy_contents(folder, selection)
    if planes := suite2p.planes_in(folder):
        files = {plane.name: plane / suite2p.TRACES[0] for plane in planes}
        places = files if planes[1:] else list(files.values())
        return several_contents(places, selection, stack, is_folder=True)
    found = sorted(p for p in folder.iterdir() if p.is_file() and p.name[0] not in ".~")
    tables = [path for path in found if not _is_note_or_result(path)]
    if tables and all(map(_is_table, tables)):
        contents = several_contents(tables, selection, stack, is_folder=True)
        aside = (printable(path.name) for path in found if path not in set(tables))
        notes = (PassedOver(name, "it is a note or a result, and no recording") for name in aside)
        return contents.passing_over(notes)
    if tables and all(path.suffix.lower() in tiff.SUFFIXES for path in tables):
        raise InputError(
            f"The folder {printable(folder)} holds TIFF files. Name the one that is the movie; if "
            "each is a frame, save them as one stack first."
        )
    if readers := neo_readers(folder):
        return neo_file_contents(folder, readers, selection, stack)
    raise InputError(
        f"The folder {printable(folder)} is neither a recording nor holds only tables, a file a "
        "cell. Name the files themselves."
    )


def _file_contents(path: Path, selection: Selection, stack: ExitStack) -> Contents:
    suffix, start, label = path.suffix.lower(), _start_of(path), printable(path)
    if start.startswith((b"version https://git-lfs", b"/annex/objects/")):
        raise InputError(f"{label} only points to a file in Git LFS or git-annex. Download that.")
    if suffix != ".nwb" and b"format_version" in start and holds_only_results(path):
        raise InputError(f"{label} is a result, not a recording. Open it with read_result.")
    if path.name == "spike_times.npy" and is_phy(path.parent):  # alone, it mixes all the units
        contents = phy_contents(path.parent, selection)
        return replace(contents, origin=replace(Origin.at(path.parent), source=None))
    if path.name in suite2p.TRACES and suite2p.is_plane(path.parent):
        return suite2p.plane_contents(path, selection)
    if suffix == ".mat" and is_neo_matlab(path):
        return neo_file_contents(path, [neo.io.NeoMatlabIO], selection, stack)
    if suffix in _ARRAYS:
        return array_contents(path, selection)
    if suffix in tiff.SUFFIXES:
        return tiff.tiff_contents(path, selection, stack)
    if suffix in WORKBOOKS:
        return workbook_contents(path, selection)
    is_hdf5 = start.startswith(b"\x89HDF")
    if suffix == ".nwb" or (is_hdf5 and (is_hdf5_nwb(path) or not neo_readers(path))):
        return nwb_contents(path, selection, stack)
    is_text = looks_like_text(start) and suffix not in _TEXT_HEADERS_OF_NEO
    for suffixes, why in _REFUSED.items():
        if suffix in suffixes and not (is_text and suffix == ".xls"):  # often a TSV in disguise
            raise InputError(f"{label} {why}.")
    if not is_text and suffix not in _TEXT and (readers := neo_readers(path)):
        return neo_file_contents(path, readers, selection, stack)
    return sheet_contents(sheet_of_text(path, selection), selection)


def path_contents(place: str | Path, selection: Selection, stack: ExitStack) -> Contents:
    """Whatever must stay open while the contents are read goes on the stack."""
    if is_url(place):
        contents = nwb_contents(place, selection, stack)
    else:
        path = as_path(place, "The recording")
        try:
            read = _folder_contents if path.is_dir() else _file_contents
            contents = read(path, selection, stack)
        except OSError as error:
            if isinstance(error, FileNotFoundError) and not path.exists():
                raise InputError(f"There is no file {printable(place)}. Check the path.") from None
            raise InputError(
                f"{printable(error.filename or place)} cannot be read "
                f"({printable(os.strerror(error.errno) if error.errno else error)}). Check its "
                "permissions and its drive."
            ) from error
    origin = merged([Origin.at(without_secrets(place)), contents.origin])
    return replace(contents, origin=origin, is_file=True)


def _distinct_names(sources: list[str]) -> list[str]:
    """The files' stems; or their paths, or those and their places, where that tells them apart."""
    for names in ([Path(source).stem for source in sources], list(map(as_typed, sources))):
        if len(set(names)) == len(names):
            return names
    return [f"{source} #{place}" for place, source in enumerate(sources)]


def several_contents(
    places: Sequence[str | Path] | Mapping[str, str | Path],
    selection: Selection,
    stack: ExitStack,
    *,
    is_folder: bool = False,
) -> Contents:
    """Files of one recording, by the names given, or else by their own."""
    paths = list(places.values()) if isinstance(places, Mapping) else list(places)
    files = [path_contents(path, selection, stack) for path in paths]
    if len(files) == 1 and not isinstance(places, Mapping):
        return files[0]
    sources = [str(file.origin.source) for file in files]
    names = list(map(str, places)) if isinstance(places, Mapping) else _distinct_names(sources)
    parts = dict(zip(names, files, strict=True))
    if is_folder and not selection.sampled and any(file.names for file in files):
        # A simulator writes a file for each of its threads, some of which saw no spike.
        parts = {
            name: file
            for name, file in parts.items()
            if file.names or file.signals or file.used or file.origin.passed_over
        }
    contents = joined(listing([file.label for file in files], 3), parts, selection)
    # A shell's pattern and sorted() give cell1, cell10, cell2, just as a folder does.
    is_alphabetical = names == sorted(names) and are_numbered(names)
    if is_folder or (is_alphabetical and not isinstance(places, Mapping)):
        return replace(contents, is_in_users_order=False)
    return contents
