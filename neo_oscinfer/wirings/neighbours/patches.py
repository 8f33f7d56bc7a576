"""Split a large tissue into patches, whose modes cost far less than those of the whole.

Build the tissue up a part at a time. What a part adds to the deviance depends only on the cells
near it, its *rim*, so it is the deviance of part and rim together less that of the rim alone. Each
is taken as a tissue of its own, and the errors at their cut edges cancel in the sum. This is
Vecchia's approximation, in blocks. A small tissue is one patch, and exact.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, reverse_cuthill_mckee

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer.data.neighbourhood import among

_LARGEST_PART = 800  # cells
_RIM = 4  # links
# Of more cells, the modes are kept in single precision, which halves their time and memory.
_MANY_CELLS = 1000


class Patch(NamedTuple):
    """`modes` is its cells × modes, whose deviances count with the `sign`.

    Of all the patches, it lies best around the cells that are `inner`.
    """

    cells: Integers
    sign: int
    eigenvalues: Floats
    modes: Floats
    inner: Flags


def _modes_of(links: csr_array) -> tuple[Floats, Floats]:
    """The Laplacian's eigenvalues and eigenvectors. The first is the cells' mean."""
    n_cells = links.shape[0]
    laplacian = -links.astype(np.float32 if n_cells > _MANY_CELLS else float).toarray(order="F")
    np.fill_diagonal(laplacian, links.sum(axis=1))
    laplacian -= 1 / n_cells  # this puts the mean first, even where the tissue has several pieces
    eigenvalues, modes = eigh(laplacian, overwrite_a=True, check_finite=False, driver="evd")
    # Rounding blurs the least eigenvalues. Each piece has a zero, and no other is below a chain's.
    eigenvalues = np.maximum(eigenvalues, (2 * np.sin(np.pi / 2 / n_cells)) ** 2, dtype=float)
    eigenvalues[: connected_components(links, directed=False)[0]] = 0
    return eigenvalues, modes


def _parts(links: csr_array, cells: Integers) -> list[Integers]:
    """The cells, halved until the parts are small. Each cut follows a front that crosses them."""
    if len(cells) <= _LARGEST_PART:
        return [cells]
    ordered = cells[reverse_cuthill_mckee(among(links, cells), symmetric_mode=True)]
    return [part for half in np.array_split(ordered, 2) for part in _parts(links, half)]


def _signed_sets(links: csr_array) -> tuple[list[tuple[Integers, int]], Integers]:
    """The cells and the sign of each patch, and for each cell the patch to which it is inner."""
    sets: list[tuple[Integers, int]] = []
    homes = np.full(links.shape[0], -1)
    for part in _parts(links, np.arange(links.shape[0])):
        distances = dijkstra(links, indices=part, unweighted=True, limit=_RIM, min_only=True)
        rim = np.flatnonzero((homes >= 0) & (distances <= _RIM))
        homes[part] = homes[rim[distances[rim] <= _RIM / 2]] = len(sets)
        sets.append((np.concatenate([part, rim]), 1))
        if len(rim):
            sets.append((rim, -1))
    return sets, homes


def patches_of(links: csr_array) -> list[Patch]:
    """Patches whose signed deviances add up to that of the tissue's modes, without its mean."""
    cells = np.arange(links.shape[0])
    sets, homes = _signed_sets(links)
    # Where links reach far, the rims take in most cells and nothing is saved.
    if sum(len(members) ** 2 for members, _ in sets) >= len(cells) ** 2:
        eigenvalues, modes = _modes_of(links)
        return [Patch(cells, 1, eigenvalues[1:], modes[:, 1:], np.ones(len(cells), bool))]
    patches = [
        Patch(members, sign, *_modes_of(among(links, members)), homes[members] == number)
        for number, (members, sign) in enumerate(sets)
    ]
    mean = np.full((len(cells), 1), len(cells) ** -0.5)
    return [*patches, Patch(cells, -1, np.zeros(1), mean, np.zeros(len(cells), bool))]
