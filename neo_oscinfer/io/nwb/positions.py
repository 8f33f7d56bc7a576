"""Positions from NWB: the centres of ROIs, or the places of electrodes."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.nwb.stores import guarded, open_hdf5
from neo_oscinfer.io.nwb.units import NAMES
from neo_oscinfer.io.nwb.writing import load_pynwb
from neo_oscinfer.io.selection import Selection, as_list, as_texts, named
from neo_oscinfer.io.tables.positions import Places

_COLUMNS = (("x", "y", "z"), ("rel_x", "rel_y", "rel_z"))
_REMEDY = "Pass positions (--positions) as a table with the columns unit, x and y."


def _centre(points: Floats, weights: Floats) -> Floats:
    weights = np.abs(weights)
    return weights @ points / weights.sum() if weights.any() else np.full(points.shape[1], np.nan)


def _of_masks(table: Any) -> Floats | None:
    for name, width in (("pixel_mask", 2), ("voxel_mask", 3)):
        if name in table.colnames:
            masks = (
                np.array([tuple(p) for p in own], float).reshape(-1, width + 1)
                for own in table[name][:]
            )
            return np.array([_centre(own[:, :-1], own[:, -1]) for own in masks])
    if "image_mask" not in table.colnames:
        return None
    images = (np.asarray(table["image_mask"][row], float) for row in range(len(table)))
    return np.array([_centre(np.argwhere(own).astype(float), own[own != 0]) for own in images])


def _of_columns(table: Any) -> Floats | None:
    """The set of columns that tells most rows apart. An axis that is never known is left out."""
    sets = []
    for names in _COLUMNS:
        columns = [np.asarray(table[n][:], float) for n in names if n in table.colnames]
        if known := [column for column in columns if np.isfinite(column).any()]:
            sets.append(np.column_stack(known))
    return max(sets, key=lambda own: len(np.unique(own, axis=0)), default=None)


def _of_electrodes(units: Any) -> Floats | None:
    """Each unit lies at the mean of its electrodes."""
    if "electrodes" not in units.colnames:
        return None
    column = units["electrodes"]
    region = getattr(column, "target", column)
    if (places := _of_columns(region.table)) is None:
        return None
    rows = np.asarray(region.data[:], int)
    ends = np.arange(len(rows)) + 1 if region is column else np.asarray(column.data[:], int)
    unknown = np.full(places.shape[1], np.nan)
    return np.array(
        [places[own].mean(axis=0) if len(own) else unknown for own in np.split(rows, ends[:-1])]
    )


def _places(table: Any) -> Places | None:
    for read in (_of_masks, _of_columns, _of_electrodes):
        if (coordinates := read(table)) is not None:
            ids = table[NAMES][:] if NAMES in table.colnames else table.id[:]
            return Places(f"the NWB table {printable(table.name)}", as_texts(ids), coordinates)
    return None


def _region_of(series: Any) -> Any:
    region = getattr(series, "rois", None)
    return getattr(series, "electrodes", None) if region is None else region


def _candidates(file: Any, selection: Selection) -> list[list[Any]]:
    """Tables that may describe the cells, in order of preference."""
    items = list(file.all_children())
    others = [own for own in items if type(own).__name__ == "PlaneSegmentation"]
    others += [file.electrodes] * (file.electrodes is not None)
    if not selection.sampled:
        units = {own.name: own for own in items if type(own).__name__ == "Units"}
        chosen = [key for name in selection.table or ["units"] for key in named(units, name)]
        return [[units[key] for key in chosen or units], others]
    series = [own for own in items if hasattr(own, "data") and _region_of(own) is not None]
    wanted = {
        name.rpartition("/")[2] for name in as_list(selection.signal) if isinstance(name, str)
    }
    series = [own for own in series if own.name in wanted] or series
    return [
        list({id(_region_of(own).table): _region_of(own).table for own in series}.values()),
        others,
    ]


def positions_in_object(source: Any, names: Sequence[str], selection: Selection) -> Places:
    if hasattr(source, "acquisition"):
        ranks = _candidates(source, selection)
    else:
        region = None if hasattr(source, "colnames") else _region_of(source)
        ranks = [
            [source] if hasattr(source, "colnames") else [] if region is None else [region.table]
        ]
    for rank, tables in enumerate(filter(None, ranks)):
        found = [own for own in map(_places, tables) if own is not None]
        # That a table of another kind merely includes the cells' ids says too little.
        fitting = [own for own in found if set(names) <= set(own.ids or ())]
        fitting = [own for own in fitting if not rank or len(own.coordinates) == len(names)]
        if len(fitting) > 1:
            labels = listing([own.label for own in fitting])
            raise InputError(
                f"Several tables could place these cells: {labels}. Pass the one that you mean as "
                "positions, or a table with the columns unit, x and y."
            )
        if fitting or (found and not rank):
            return (fitting or found)[0]
    raise InputError(f"The NWB file has no ROIs or electrodes that place these cells. {_REMEDY}")


def positions_in_file(path: Path, names: Sequence[str], selection: Selection) -> Places:
    pynwb = load_pynwb()

    def read() -> Places:
        with warnings.catch_warnings(), open_hdf5(path) as file:
            warnings.simplefilter("ignore")  # of the age of the user's file
            with pynwb.NWBHDF5IO(file=file, mode="r") as reader:
                try:
                    contents = reader.read()
                except Exception as error:  # hdmf has many errors of its own
                    cause = (
                        f"The positions in {printable(path)} cannot be read ({printable(error)})."
                    )
                    raise InputError(f"{cause} {_REMEDY}") from error
                return positions_in_object(contents, names, selection)

    places: Places = guarded(printable(path), read)()
    return places
