"""The statistics of the paper: V_m, G_m and ζ.

Each function takes what `infer` takes and aligns it first, or takes `Cycles`. Orders count
cycles, not spikes, and nothing is measured across a break.
"""

import warnings
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arguments import flag, whole_number
from neo_oscinfer._support.text import counted
from neo_oscinfer.alignment import align_cycles
from neo_oscinfer.cycles import Cycles
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import covariances_from, variances_of_spans, zeta_of
from neo_oscinfer.errors import InputError, OscinferWarning


def _grid_of(spiketrains: Any, selection: dict[str, Any]) -> Grid:
    if isinstance(spiketrains, Cycles):
        if selection:
            raise InputError(f"Cycles are aligned already. Pass {min(selection)} to align_cycles.")
        return Grid(spiketrains.times.magnitude, spiketrains.stretches)
    cycles = align_cycles(spiketrains, **selection)
    if left_out := cycles.n_extra + cycles.n_unused:
        warnings.warn(
            f"The alignment left out {counted(left_out, 'spike')}. Call align_cycles to see "
            "why, and pass its result to have no warning.",
            OscinferWarning,
            stacklevel=3,
        )
    return _grid_of(cycles, {})


def _enough(values: Any, grid: Grid, wanted: str) -> Any:
    if np.isnan(values).any():
        raise InputError(
            f"The trains give {counted(grid.n_cycles, 'aligned cycle')}, too few or too broken "
            f"for {wanted}. Give a longer recording."
        )
    return values


def period_variances(spiketrain: Any, *, max_order: int = 3, **selection: Any) -> pq.Quantity:
    """V_1 … V_max_order: the variance of the time that m cycles take.

    ``V_m = ⟨(t[k + m] − t[k] − m·τ)²⟩``, where τ is the mean period. Several trains are
    pooled. Further keywords go to `align_cycles`.

    Examples
    --------
    >>> period_variances([0, 11, 20, 31, 40], time_unit="s", max_order=2)
    array([1., 0.]) * s**2
    """
    max_order = whole_number(max_order, "max_order", 1)
    grid = _grid_of(spiketrain, selection)
    return _enough(variances_of_spans(grid, max_order), grid, f"V_{max_order}") * pq.s**2


def period_covariances(spiketrain: Any, *, max_lag: int = 2, **selection: Any) -> pq.Quantity:
    """G_1 … G_max_lag: the covariance of periods m cycles apart.

    ``G_m = (V_(m+1) − 2·V_m + V_(m−1)) / 2``. Further keywords go to `align_cycles`.

    Examples
    --------
    >>> period_covariances([0, 11, 20, 31, 40], time_unit="s", max_lag=1)
    array([-1.]) * s**2
    """
    max_lag = whole_number(max_lag, "max_lag", 1)
    grid = _grid_of(spiketrain, selection)
    variances = _enough(variances_of_spans(grid, max_lag + 1), grid, f"G_{max_lag}")
    return covariances_from(variances) * pq.s**2


def lag_sd(spiketrains: Any, *, center: bool = True, **selection: Any) -> pq.Quantity:
    """ζ, the SD of the lag between two trains; for more, twice the RMS distance from their mean.

    With ``center=False`` constant delays stay in, as in the paper
    (doi:10.1073/pnas.2113620119). Further keywords go to `align_cycles`.

    Examples
    --------
    >>> lag_sd([[0, 10, 20, 30], [2, 10, 22, 30]], time_unit="s")
    array(1.) * s
    """
    grid = _grid_of(spiketrains, selection)
    if grid.n_trains < 2:
        raise InputError("One train has no lag. Pass two or more.")
    return _enough(zeta_of(grid, center=flag(center, "center")), grid, "ζ") * pq.s
