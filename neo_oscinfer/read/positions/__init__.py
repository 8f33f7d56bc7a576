"""Where the cells lie: as their recording states it, or from an array, a dict, a table or NWB."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.origin import NOWHERE, Origin, PassedOver
from neo_oscinfer.data.places import are_paths, as_path, is_url
from neo_oscinfer.data.train import Position as Position
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.movies.movie import pixel_of, position_of
from neo_oscinfer.read.positions.places import (
    Places,
    require_match,
    require_users_order,
)
from neo_oscinfer.read.positions.places import match_by_id as match_by_id
from neo_oscinfer.read.positions.recorded import REMEDY, in_one_space, places_in_nwb
from neo_oscinfer.read.positions.table import positions_in_frame, positions_in_table
from neo_oscinfer.read.selection import Selection, as_texts
from neo_oscinfer.read.sources import is_instance


class Located(NamedTuple):
    """A row of coordinates for each cell, how they were matched, and where they came from."""

    coordinates: Floats
    how: str
    origin: Origin = NOWHERE
    unit: str = ""


def _require_known(coordinates: Floats, names: Sequence[str], label: str) -> Floats:
    rows = zip(names, coordinates, strict=True)
    if unknown := [name for name, row in rows if not np.isfinite(row).all()]:
        raise InputError(
            f"In {label}, these units have a coordinate that is no number: "
            f"{listing(unknown, 8)}. Fill it in, or leave them out with unit_ids."
        )
    return coordinates


def located_by_recording(trains: Sequence[Train]) -> Located:
    """Each train's place, from the recording's own regions, electrodes or pixels."""
    positions, names = list(map(position_of, trains)), [train.name for train in trains]
    known = [position for position in positions if position]
    if len(known) < len(names):
        lacking = [name for name, position in zip(names, positions, strict=True) if not position]
        raise InputError(
            "Say which cells are neighbours: the recording gives no ROIs or electrodes that place "
            f"unit {listing(lacking, 4)}. {REMEDY} An NWB file whose ROIs or electrodes have the "
            "cells' ids serves too, and so does neighbours. Without any of these, use infer."
        )
    coordinates, unit = in_one_space(known, "the recording")
    how = "by the recording's own regions or electrodes"
    if all(map(pixel_of, trains)):
        how = "from the movie's pixels"
    return Located(_require_known(coordinates, names, "the recording"), how, unit=unit)


def _in_one_unit(lengths: Any, units: list[Any]) -> Any:
    """Nested lengths as plain numbers, in the first unit among them. `units` collects that."""
    if isinstance(lengths, list | tuple):
        return [_in_one_unit(length, units) for length in lengths]
    if not isinstance(lengths, pq.Quantity) or not lengths.dimensionality:
        return lengths
    if lengths.simplified.dimensionality != pq.m.dimensionality:
        raise InputError(f"positions are in {lengths.dimensionality}. Give them a unit of length.")
    units.append(lengths.dimensionality.string)
    return lengths.astype(float).rescale(units[0]).magnitude


def _array(rows: Any, ids: list[str] | None = None) -> Places:
    units: list[str] = []
    rows = _in_one_unit(rows, units)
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
    return Places("positions", ids, coordinates, unit=units[0] if units else "")


def _places(source: Any, names: Sequence[str], selection: Selection) -> Places:
    is_path = are_paths([source])
    if is_path and not is_url(source) and not as_path(source, "positions").exists():
        raise InputError(f"There is no file of positions {printable(source)}. Check the path.")
    if is_path and not is_url(source) and Path(source).suffix.lower() not in (".nwb", ".zarr"):
        return positions_in_table(as_path(source), names, selection)
    if is_path or hasattr(source, "neurodata_type") or hasattr(source, "colnames"):
        return places_in_nwb(source, names)
    if is_instance(source, "pandas", "DataFrame"):
        return positions_in_frame(source, names, selection)
    if is_instance(source, "pandas", "Series"):
        return positions_in_frame(source.to_frame("x"), names, selection)
    if isinstance(source, Mapping):
        return _array(list(source.values()), as_texts(list(source)))
    return _array(source)


def located(
    source: Any, names: Sequence[str], selection: Selection, *, is_in_users_order: bool
) -> Located:
    """The cells' places, from positions that the user gave."""
    label, ids, coordinates, passed_over, unit = _places(source, names, selection)
    if ids is not None:
        rows, how = require_match(ids, names, label)
        coordinates, how = coordinates[rows], f"{how} in {label}"
        if unused := [ids[row] for row in sorted(set(range(len(ids))) - set(rows))]:
            what = f"the positions of {listing(unused, 8)}"
            passed_over = [*passed_over, PassedOver(what, "no train that was read has such an id")]
    elif len(coordinates) == len(names):
        require_users_order(names, label, is_in_users_order=is_in_users_order)
        how = f"by their order ({listing(names, 4)})"
    else:
        raise InputError(
            f"There are {len(coordinates):,} positions in {label}, and {len(names):,} trains. "
            "Give a row for each train, in their order, or a column 'unit' with their ids."
        )
    origin = Origin.at(source) if are_paths([source]) else NOWHERE
    coordinates = _require_known(coordinates, names, label)
    return Located(coordinates, how, origin.passing_over(passed_over), unit)


def flags_in_order(
    neighbours: Any, names: Sequence[str], is_in_users_order: bool
) -> tuple[Any, str]:
    """The flags with their rows and columns in the order of `names`, and how they were matched."""
    is_frame = is_instance(neighbours, "pandas", "DataFrame")
    if is_frame and not is_instance(neighbours.columns, "pandas", "RangeIndex"):
        rows, columns = (
            require_match(as_texts(ids), names, "neighbours") for ids in neighbours.axes
        )
        return neighbours.iloc[rows.rows, columns.rows], rows.how
    require_users_order(names, "neighbours", is_in_users_order=is_in_users_order)
    return neighbours, f"by their order ({listing(names, 4)})"
