"""Where the rows of NWB's tables lie: the centres of ROIs, or the places of electrodes."""

from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.train import Position
from neo_oscinfer.read.lengths import PixelSize, length_unit, stated_size
from neo_oscinfer.read.nwb.columns import ends_of, region_of
from neo_oscinfer.read.selection import as_text, as_texts

_MASKS = ("pixel_mask", "voxel_mask", "image_mask")
_ABSOLUTE_AXES, _RELATIVE_AXES = ("x", "y", "z"), ("rel_x", "rel_y", "rel_z")
_MICROMETRES = {"m": 1e6, "cm": 1e4, "mm": 1e3, "um": 1.0, "nm": 1e-3}
_LARGEST_PIXEL = 1e4  # µm


def _xyz(values: Any, fill: float = np.nan) -> Floats:
    values = np.ravel(values).astype(np.float64)[:3]
    return np.pad(values, (0, 3 - len(values)), constant_values=fill)


def _numbers(dataset: Any) -> Floats:
    """Its values, also where they are the fields of a compound."""
    values = np.asarray(dataset[...])
    return np.array(values.tolist(), dtype=np.float64)


def _unit_of(lengths: Any) -> str:
    return length_unit(as_text(lengths.attrs.get("unit", "meters")))


def _in_micrometres(plane: Any, name: str) -> Floats | None:
    """A plane's spacing or origin. A unit that is not known leaves the numbers as they are."""
    if name not in plane:
        return None
    return _xyz(_numbers(plane[name])) * _MICROMETRES.get(_unit_of(plane[name]), 1.0)


def pixel_size_of(plane: Any) -> PixelSize | None:
    """A plane's spacing. A huge one is not believed: the unit was left at NWB's default, metres."""
    spacing = _in_micrometres(plane, "grid_spacing")
    if spacing is None or not _unit_of(plane["grid_spacing"]) or spacing[0] > _LARGEST_PIXEL:
        return None
    return stated_size(spacing[0], spacing[1], "um")


def _centre(points: Any, weights: Floats) -> Floats:
    """The weighted centre of a region, whose members are its finite weights other than zero."""
    weights = np.where(np.isfinite(weights), np.abs(weights), 0)
    return _xyz(weights @ points / weights.sum() if weights.any() else [])


def _centres(table: Any, mask: str) -> Floats:
    n_rows = table["id"].shape[0]
    if mask == "image_mask":
        images = (np.nan_to_num(np.asarray(table[mask][n], float), posinf=0) for n in range(n_rows))
        return np.array([_centre(np.argwhere(image), image[image != 0]) for image in images])
    pixels = np.split(_numbers(table[mask]), ends_of(table, mask, n_rows, "the ROIs")[1:-1])
    return np.array([_centre(rows[:, :-1], rows[:, -1]) for rows in pixels])


def _of_regions(table: Any, mask: str) -> list[Position]:
    """The regions' centres. A mask counts pixels, maybe not square, from its plane's corner."""
    centres, plane = _centres(table, mask), table.get("imaging_plane", {})
    spacing, origin = (_in_micrometres(plane, name) for name in ("grid_spacing", "origin_coords"))
    space = f"the plane {as_text(getattr(plane, 'attrs', table.attrs).get('object_id'))[:8]}"
    if spacing is None:
        return [Position(centre, space, is_scaled=False, unit="pixel") for centre in centres]
    centres = centres * np.where(spacing > 0, spacing, 1)
    if origin is not None:
        is_depth_only = np.isnan(centres).all(axis=0)
        centres, space = np.where(is_depth_only, origin, centres + np.nan_to_num(origin)), ""
    unit = "um" if pixel_size_of(plane) else ""
    return [Position(centre, space, bool(spacing[2] > 0), unit) for centre in centres]


def _axes(table: Any, names: tuple[str, ...]) -> Floats:
    unknown = np.full(table["id"].shape[0], np.nan)
    return np.column_stack([_numbers(table[name]) if name in table else unknown for name in names])


def _n_distinct(*columns: Any) -> int:
    return len(np.unique(np.nan_to_num(np.column_stack(columns)), axis=0))


def _of_electrodes(table: Any, root: Any) -> list[Position]:
    """The electrodes' places. rel_x and rel_y count from their group's x and y, or position."""
    absolute, relative = _axes(table, _ABSOLUTE_AXES), _axes(table, _RELATIVE_AXES)
    groups = as_texts(table["group_name"][:]) if "group_name" in table else [""] * len(absolute)
    names, codes = np.unique(groups, return_inverse=True)
    if np.isnan(relative).all() or _n_distinct(absolute) >= _n_distinct(codes, relative):
        return [Position(row) for row in absolute]
    stored = root.get("general", {}).get("extracellular_ephys", {})
    stated = [stored.get(name, {}).get("position") for name in names.tolist()]
    of_groups = np.array([_xyz([] if place is None else _numbers(place)) for place in stated])
    for origins in (absolute, of_groups[codes]) if len(names) > 1 else ():
        if np.isfinite(origins[:, 0]).all() and _n_distinct(origins) >= len(names):
            places = np.where(np.isnan(relative), origins, np.nan_to_num(origins) + relative)
            return [Position(row) for row in places]
    return [Position(row, f"the group {name}") for row, name in zip(relative, groups, strict=True)]


def mean_of(positions: list[Position]) -> Position:
    if len({position.space for position in positions}) != 1:
        return Position(_xyz([]))
    mean = np.mean([position.coordinates for position in positions], axis=0)
    return positions[0]._replace(coordinates=mean)


def _of_units(table: Any, root: Any) -> list[Position]:
    """Each unit's place: the mean of its electrodes'."""
    electrodes, rows = region_of(table, root)
    places, n_units = positions_of(electrodes, root), table["id"].shape[0]
    is_ragged = "electrodes_index" in table
    ends = ends_of(table, "electrodes", n_units, "the units") if is_ragged else range(n_units + 1)
    return [mean_of([places[row] for row in sites]) for sites in np.split(rows, ends[1:-1])]


def _has_axes(table: Any) -> bool:
    return bool(np.isfinite(_axes(table, _ABSOLUTE_AXES + _RELATIVE_AXES)).any())


def has_positions(table: Any, root: Any) -> bool:
    if table is None or "id" not in table:
        return False
    has_masks = any(mask in table for mask in _MASKS)
    return has_masks or _has_axes(table) or has_positions(region_of(table, root)[0], root)


def positions_of(table: Any, root: Any) -> list[Position]:
    """A position for each row of a table that `has_positions`."""
    if masks := [mask for mask in _MASKS if mask in table]:
        return _of_regions(table, masks[0])
    if not _has_axes(table):
        return _of_units(table, root)
    return [place._replace(unit="um") for place in _of_electrodes(table, root)]  # as NWB asks


def positions_of_series(series: Any, root: Any) -> list[Position]:
    """The positions of the electrodes or regions that it refers to, if they have any."""
    table, rows = region_of(series, root)
    if not has_positions(table, root):
        return []
    positions = positions_of(table, root)
    return [positions[row] for row in rows]
