"""Who pulls on whom: [i, j] is the pull of cell j on cell i, per cycle."""

import numpy as np

from .scenario import Array


def all_to_all(n_cells: int, rate: float) -> Array:
    """The lag between any two cells decays at `rate`."""
    return rate / n_cells * (1 - np.eye(n_cells))


def chain(n_cells: int, pull: float) -> Array:
    return pull * (np.eye(n_cells, k=1) + np.eye(n_cells, k=-1))


def sheet(side: int, pull: float) -> Array:
    """A square with four neighbours to a cell, numbered row by row."""
    row, same = chain(side, pull), np.eye(side)
    return np.kron(row, same) + np.kron(same, row)


def followers(n_followers: int, pull: float, mutual: float = 0.0) -> Array:
    """Cell 0 leads, and feels nothing."""
    pulls = np.zeros((n_followers + 1, n_followers + 1))
    pulls[1:, 0] = pull
    pulls[1:, 1:] = all_to_all(n_followers, mutual)
    return pulls
