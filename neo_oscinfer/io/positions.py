"""Where the cells lie: from an array, a dict, a table or an NWB file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import NOWHERE, Origin
from neo_oscinfer.data.places import are_paths, as_path, is_url
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.nwb.positions import positions_in_file, positions_in_object
from neo_oscinfer.io.selection import Selection, as_text
from neo_oscinfer.io.sources import is_instance
from neo_oscinfer.io.tables.positions import Places, positions_in_frame, positions_in_table

_LAST_NUMBER = re.compile(r"\d+(?=\D*$)")


def is_nwb(source: Any) -> bool:
    if are_paths([source]):
        return not is_url(source) and Path(source).suffix.lower() == ".nwb"
    return hasattr(source, "neurodata_type") or is_instance(source, "hdmf.common", "DynamicTable")


def _by_number(names: Sequence[str]) -> list[str]:
    """Programs call one region "Mean3" in the traces, and "ROI 3" or 3 in a list of regions."""
    found = [_LAST_NUMBER.search(name) for name in names]
    numbers = [str(int(match[0])) for match in found if match]
    return numbers if len(set(numbers)) == len(names) else list(names)


def _in_order(places: Places, names: Sequence[str]) -> Floats:
    label, ids, coordinates = places
    if ids is None:
        if len(coordinates) != len(names):
            raise InputError(
                f"There are {len(coordinates):,} positions in {label}, and {len(names):,} trains. "
                "Give a row for each train, in their order, or a column 'unit' with their ids."
            )
        return coordinates
    if len(set(ids)) < len(ids) or len(set(names)) < len(names):
        own = ids if len(set(ids)) < len(ids) else names
        twice = next(name for place, name in enumerate(own) if name in own[:place])
        where = label if own is ids else "the recording"
        raise InputError(
            f"Unit {printable(twice, 60)} stands twice in {where}. Give each cell one id."
        )
    for keys, wanted in ((ids, names), (_by_number(ids), _by_number(names))):
        if set(wanted) <= set(keys):
            rows = {key: row for row, key in enumerate(keys)}
            return coordinates[[rows[name] for name in wanted]]
    lacking = listing(sorted(set(names) - set(ids)), 8)
    raise InputError(
        f"There is no position in {label} for these units: {lacking}. Its ids are "
        f"{listing(ids, 8)}. Use the recording's ids there, or leave those units out with unit_ids."
    )


def _array(rows: Any) -> Floats:
    try:
        coordinates = np.array(rows, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("positions must hold one to three numbers for each cell.") from None
    coordinates = coordinates[:, None] if coordinates.ndim == 1 else coordinates
    if coordinates.ndim != 2 or not 1 <= coordinates.shape[1] <= 3:
        raise InputError(
            f"positions has the shape {coordinates.shape}. Give a row for each cell, with one to "
            "three coordinates. Pass a square array of flags as neighbours."
        )
    return coordinates


def _places(source: Any, names: Sequence[str], selection: Selection) -> tuple[Places, Origin]:
    if are_paths([source]):
        if not (path := as_path(source, "positions")).is_file():
            raise InputError(f"There is no file of positions {printable(path)}. Check the path.")
        if is_nwb(source):
            return positions_in_file(path, names, selection), Origin.at(source)
        return positions_in_table(path, names, selection.decimal), Origin.at(source)
    if is_nwb(source):
        return positions_in_object(source, names, selection), NOWHERE
    if is_instance(source, "pandas", "DataFrame"):
        return positions_in_frame(source, names), NOWHERE
    if isinstance(source, Mapping):
        return Places(
            "positions", list(map(as_text, source)), _array(list(source.values()))
        ), NOWHERE
    return Places("positions", None, _array(source)), NOWHERE


def located(source: Any, names: Sequence[str], selection: Selection) -> tuple[Floats, Origin]:
    """A row of coordinates for each name, and the file that they came from."""
    places, origin = _places(source, names, selection)
    coordinates = _in_order(places, names)
    if unknown := [
        name for name, own in zip(names, coordinates, strict=True) if not np.isfinite(own).all()
    ]:
        raise InputError(
            f"In {places.label}, these units have a coordinate that is no number: "
            f"{listing(unknown, 8)}. Fill it in, or leave them out with unit_ids."
        )
    return coordinates, origin
