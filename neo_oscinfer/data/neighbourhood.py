"""Which cells of a tissue are neighbours: as the user flags them, or from where they lie."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError

_CANDIDATES = 16
# In a hexagonal lattice a third cell sees a link under 60°, and in a square one it sees a diagonal
# under 90°. Halfway between, both keep their own links, also when they are a little distorted.
_WIDEST_VIEW = np.radians(75)
_LONGEST_LINK = 3.0  # median links; a longer one would cross a hole
_LATTICE = 0.1  # the CV of the links' lengths


def checked_neighbours(neighbours: Any, names: Sequence[str]) -> Flags:
    """The user's flags as an array, less the diagonal: a cell does not pull on itself."""
    try:
        flags = np.asarray(neighbours.toarray() if hasattr(neighbours, "toarray") else neighbours)
        flags = flags if flags.dtype == bool else flags.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError("neighbours must be a square array of True and False.") from None
    if flags.shape != (len(names),) * 2:
        raise InputError(
            f"neighbours has the shape {flags.shape}, and there are {len(names):,} trains. Give "
            "it a row and a column for each, in the order of the trains."
        )
    if not ((flags == 0) | (flags == 1)).all():
        raise InputError(
            "neighbours holds values other than True and False. All links share one pull, so pass "
            "flags, such as weights > 0."
        )
    one_way = np.argwhere(flags > flags.T)
    if len(one_way):
        first, second = (printable(names[n], 60) for n in one_way[0])
        raise InputError(
            f"neighbours makes unit {second} a neighbour of unit {first}, but not the reverse. "
            "Links act both ways, so pass neighbours | neighbours.T. For one-way pulls, use "
            "infer_network."
        )
    links = flags > 0
    np.fill_diagonal(links, False)
    return links


def neighbours_at(positions: Floats, names: Sequence[str]) -> Flags:
    """Flags for the pairs of cells with no third between them (a β-skeleton)."""
    count = min(_CANDIDATES, len(positions) - 1)
    distances, nearest = KDTree(positions).query(positions, range(2, count + 2))
    if not distances.all():
        same = np.flatnonzero((positions == positions[distances[:, 0].argmin()]).all(axis=1))
        first, second = (printable(names[n], 60) for n in same[:2])
        raise InputError(
            f"Units {first} and {second} lie at the same place, so their neighbours are unclear. "
            "Choose one of them with unit_ids, or pass neighbours."
        )
    to_cell = positions[:, None, None] - positions[nearest][:, None]  # from each third cell
    to_other = positions[nearest][:, :, None] - positions[nearest][:, None]
    lengths = np.linalg.norm(to_cell, axis=-1) * np.linalg.norm(to_other, axis=-1)
    is_between = (to_cell * to_other).sum(axis=-1) < np.cos(_WIDEST_VIEW) * lengths
    is_link = ~is_between.any(axis=-1)
    is_link &= distances <= _LONGEST_LINK * np.median(distances[is_link])
    cells = np.broadcast_to(np.arange(len(positions))[:, None], nearest.shape)
    links = np.zeros((len(positions), len(positions)), dtype=bool)
    # Two cells are linked if one of them wants it, and neither refuses.
    for chosen, is_wanted in ((is_link, True), (~is_link, False)):
        links[cells[chosen], nearest[chosen]] = links[nearest[chosen], cells[chosen]] = is_wanted
    return links


def among(links: Flags | csr_array, cells: Integers) -> csr_array:
    """The links between these cells, in a form whose size does not grow as their square."""
    return csr_array(links)[cells][:, cells].sorted_indices()


def pairs_of(links: csr_array) -> Integers:
    """A row for each link, with the lower of its two cells first."""
    ends = np.column_stack(links.nonzero()).astype(np.int64)
    return np.asarray(ends[ends[:, 0] < ends[:, 1]])


def is_irregular(links: Flags, positions: Floats) -> bool:
    """Whether the cells lie on no lattice, so that their links are only a guess."""
    first, second = np.nonzero(links)
    lengths = np.linalg.norm(positions[first] - positions[second], axis=1)
    return bool(lengths.std() > _LATTICE * lengths.mean())
