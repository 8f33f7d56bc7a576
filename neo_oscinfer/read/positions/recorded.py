"""The places that a recording states, and those in an NWB file that is given as positions."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.places import are_paths
from neo_oscinfer.data.train import Position
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.columns import region_of
from neo_oscinfer.read.nwb.file import NwbFile, groups_in
from neo_oscinfer.read.nwb.positions import (
    has_positions,
    mean_of,
    positions_of,
    positions_of_series,
)
from neo_oscinfer.read.nwb.series import is_series, is_spike_series
from neo_oscinfer.read.nwb.units import series_names, unit_names
from neo_oscinfer.read.positions.places import Places, match_by_id, require_match

REMEDY = "Pass positions (--positions) as a table with the columns unit, x and y."


class _PlacedTable(NamedTuple):
    """`is_of_trains` if its rows are units or series, which point to their own places."""

    name: str
    ids: list[str]
    positions: Callable[[], list[Position]]
    is_of_trains: bool


def in_one_space(positions: Sequence[Position], label: str) -> tuple[Floats, str]:
    """The coordinates on the axes that any of them has, and their unit."""
    spaces = list(dict.fromkeys(position.space for position in positions))
    if len(spaces) > 1:
        parts = listing([space or "the whole" for space in spaces], 4)
        raise InputError(
            f"The places in {label} count within {parts}, and nothing says how one group or plane "
            f"lies to another. {REMEDY} Or take the cells of only one, with where or signal."
        )
    coordinates = np.array([position.coordinates for position in positions])
    if not all(position.is_scaled for position in positions) and np.ptp(coordinates[:, 2]) > 0:
        raise InputError(
            f"The masks in {label} count pixels and planes, and no grid_spacing says how far apart "
            f"the planes lie. {REMEDY}"
        )
    if len({position.unit for position in positions}) > 1:
        raise InputError(f"The places in {label} differ in their units of length. {REMEDY}")
    is_known = np.isfinite(coordinates).any(axis=0)
    return coordinates[:, is_known] if is_known.any() else coordinates, positions[0].unit


def _placed_tables(file: NwbFile) -> list[_PlacedTable]:
    """Each table with places; and the series of one unit or channel, which go by their names."""
    root, tables, series = file.root, [], {}
    for name, group in (file.groups | dict(groups_in(root, ("units", "general")))).items():
        if has_positions(group, root):
            read = partial(positions_of, group, root)
            tables.append(_PlacedTable(name, unit_names(group), read, "spike_times" in group))
        elif is_series(group):
            table, rows = region_of(group, root)
            if (len(rows) == 1 or is_spike_series(group)) and has_positions(table, root):
                series[name] = group

    def positions() -> list[Position]:
        return [mean_of(positions_of_series(group, root)) for group in series.values()]

    by_name = _PlacedTable("of series", series_names(series), positions, is_of_trains=True)
    return [*tables, by_name] if series else tables


def _places(file: NwbFile, names: Sequence[str]) -> Places:
    """The places in the table that has the cells' ids; of several, in one with no others."""
    tables = _placed_tables(file)
    fitting = [table for table in tables if set(names) <= set(table.ids)]
    fitting = fitting or [table for table in tables if match_by_id(table.ids, names)] or tables
    fitting = [table for table in fitting if len(table.ids) == len(names)] or fitting
    fitting = [table for table in fitting if table.is_of_trains] or fitting
    if len(fitting) != 1:
        found = f"Several of its tables could: {listing([table.name for table in fitting])}."
        raise InputError(
            "The NWB file has no ROIs or electrodes that clearly place these cells. "
            f"{found if fitting else ''} {REMEDY}"
        )
    (table,) = fitting
    label = f"the NWB table {printable(table.name)}"
    rows, of_all = require_match(table.ids, names, label).rows, table.positions()
    coordinates, unit = in_one_space([of_all[row] for row in rows], label)
    return Places(label, [table.ids[row] for row in rows], coordinates, unit=unit)


def places_in_nwb(source: Any, names: Sequence[str]) -> Places:
    """The places of these cells in an NWB file, or in one of pynwb's objects."""
    with ExitStack() as stack:
        file = NwbFile.at(source, stack) if are_paths([source]) else NwbFile.of_objects([source])
        return file.guard(_places)(file, names)
