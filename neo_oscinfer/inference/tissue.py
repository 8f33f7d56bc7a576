"""Which wave crosses a tissue, and is its coupling local or global?"""

from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.keywords import InferOptions
from neo_oscinfer._support.progress import progress
from neo_oscinfer.alignment.cells import Cells, rhythmic_cells
from neo_oscinfer.alignment.nearest import nearest_beats
from neo_oscinfer.alignment.unwrapping import unwrapped
from neo_oscinfer.data import limits
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.data.neighbourhood import (
    among,
    checked_neighbours,
    is_irregular,
    neighbours_at,
    pairs_of,
)
from neo_oscinfer.data.origin import merged
from neo_oscinfer.data.places import are_paths, real_paths
from neo_oscinfer.data.recording import Cut, Recording
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.inference.analysis import Analysed, analyse
from neo_oscinfer.inference.infer import warn_unless_supported
from neo_oscinfer.inference.settings import Settings, split_options
from neo_oscinfer.inference.wave import NoWave, wave_in
from neo_oscinfer.loading import load
from neo_oscinfer.read.positions import flags_in_order, located, located_by_recording
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.results.estimate import NO_ESTIMATE
from neo_oscinfer.results.tissue import Tissue
from neo_oscinfer.wirings.neighbours.wiring import Neighbours, tells_local_from_global

FEWEST_CELLS = 3


def _is_same_file(positions: Any, recording: Any) -> bool:
    if are_paths([positions, recording]):
        return real_paths([positions]) == real_paths([recording])
    return positions is recording


class LaidOut(NamedTuple):
    """A tissue's recording with its links. `matched` says how the cells got those."""

    recording: Recording
    links: Flags
    places: Floats | None
    length_unit: str
    are_links_given: bool
    matched: dict[str, str]


def _mapped_delays(grid: Grid, links: Flags, places: Integers) -> Floats:
    """Each cell's delay. Stray spikes may have put it in the wrong cycle before they were found."""
    delays = np.where(np.isfinite(grid.deviations).any(axis=1), grid.delays, np.nan)
    if not grid.period > 0:
        return delays
    delays = grid.period * unwrapped(delays / grid.period, links, places)
    return delays - mean_of_finite(delays)


def _tissue(analysed: Analysed, provenance: dict[str, Any], laid_out: LaidOut) -> Tissue:
    cells, grid, order = analysed.evidence.cells, analysed.evidence.grid, analysed.order
    kept, places, unit = cells.places[order], laid_out.places, laid_out.length_unit
    level = analysed.evidence.options.level
    wave, why_no_wave = None, ""
    if places is not None:
        is_counted = cells.were_chosen and grid.n_cycles
        beats = grid if is_counted else nearest_beats(cells, laid_out.links)
        try:
            wave, grid = wave_in(beats, places[cells.places], unit, level), beats
        except NoWave as reason:
            why_no_wave = str(reason)
    counts = np.isfinite(grid.deviations).sum(axis=1)
    freedom = np.where(counts > 1, counts - 1, np.nan)
    return Tissue(
        **analysed.fields(provenance, global_pull=NO_ESTIMATE),
        links=pairs_of(among(laid_out.links, kept)),
        positions=None if places is None else places[kept],
        length_unit=unit,
        delay=_mapped_delays(grid, laid_out.links, cells.places)[order] * pq.s,
        lag_sd=np.sqrt(np.nansum(grid.deviations**2, axis=1) / freedom)[order] * pq.s,
        wave=wave,
        why_no_wave=why_no_wave,
    )


def tissue_from(source: Any, selection: Selection, neighbours: Any, positions: Any) -> LaidOut:
    """Read the cells and where they lie. `positions` may be True for those of the recording."""
    positions = None if positions is True else positions
    unit_ids = "all" if selection.unit_ids is None else selection.unit_ids
    is_own = neighbours is None and (positions is None or _is_same_file(positions, source))
    trains, cut = load(source, replace(selection, unit_ids=unit_ids, wants_positions=is_own))
    return laid_out_from(trains, cut, selection, neighbours, positions)


def laid_out_from(
    trains: list[Train], cut: Cut, selection: Selection, neighbours: Any, positions: Any
) -> LaidOut:
    """The trains with their links. Given neither of the last two, they state their own places."""
    if len(names := [train.name for train in trains]) < FEWEST_CELLS:
        raise InputError(f"A tissue needs at least {FEWEST_CELLS} trains. For fewer, use infer.")
    remedy = "Choose a part of it with unit_ids, or use infer."
    limits.require_within(len(names), limits.TISSUE_CELLS, "cells in the tissue", remedy)
    places, unit, recording, matched = None, "", cut.of(trains), {}
    if positions is not None or neighbours is None:
        if positions is None or all(train.position for train in trains):
            found = located_by_recording(trains)
        else:
            found = located(positions, names, selection, is_in_users_order=cut.is_in_users_order)
        places, unit, matched["positions"] = found.coordinates, found.unit, found.how
        recording = replace(recording, origin=merged([recording.origin, found.origin]))
    if neighbours is None:
        assert places is not None
        links = neighbours_at(places, names)
    else:
        flags, matched["neighbours"] = flags_in_order(neighbours, names, cut.is_in_users_order)
        links = checked_neighbours(flags, names)
    if not tells_local_from_global(links):
        raise InputError(
            f"{'All' if links.any() else 'None'} of the cells are neighbours, so a local pull "
            "cannot be told from a global one. Check the neighbours, or use infer."
        )
    return LaidOut(recording, links, places, unit, neighbours is not None, matched)


def require_tissue_settings(settings: Settings) -> None:
    if settings.method != "likelihood" or settings.oscillator is not None:
        raise InputError("Methods I and II know no neighbours. Leave method and oscillator out.")
    if isinstance(settings.drive, str):
        raise InputError(
            "A tissue's fit has no place for a recorded drive. Leave that unit out with unit_ids; "
            "the drive's pull is then part of the global pull."
        )


def tissue_of(laid_out: LaidOut, settings: Settings) -> Tissue:
    """What `infer_tissue` returns for a tissue that has been read."""
    require_tissue_settings(settings)
    recording, links, places, _, are_links_given, matched = laid_out
    provenance = settings.provenance(recording)
    provenance["neighbours"] = "given" if are_links_given else "from positions"
    provenance["matched"] = matched
    are_rough = not are_links_given and places is not None and is_irregular(links, places)
    cells = rhythmic_cells(recording) or Cells.as_given(recording)
    analysed = analyse(cells, Neighbours(links, are_rough), settings)
    return _tissue(analysed, provenance, laid_out)


def infer_tissue(
    spiketrains: Any,
    *,
    neighbours: Any = None,
    positions: Any = None,
    **options: Unpack[InferOptions],
) -> Tissue:
    """Infer the wave that crosses a tissue, and how a neighbour and the whole pull on a cell.

    Where the cells' delays are those of a plane or a circular wave, the result has its speed,
    direction and origin. That needs no coupling, so a beat that is merely conducted has them too.

    The cells' times move as ``du_i = [κ·Σ_j (u_j − u_i) + g·(ū − u_i)] dk + noise``, where j runs
    over the neighbours of i, κ is the coupling and g the global pull. Cells may have periods,
    delays and starts of their own, and may miss spikes. Those that are silent, arrhythmic or not
    locked to any neighbour are set aside and listed.

    Parameters
    ----------
    spiketrains : list of SpikeTrain, path, or other source
        Anything that `infer` takes, with 3 to 10,000 trains. All the units of a file are taken.
        Each pixel of a movie is a cell.
    neighbours : array of bool or pandas.DataFrame, optional
        A row and a column for each train, and True where two are neighbours. A DataFrame names
        the cells, and an array is in the order of the trains.
    positions : array, dict, pandas.DataFrame, NWB object or path, optional
        Where the cells lie, in one to three dimensions and any one unit, which a Quantity or a
        heading such as ``x (µm)`` gives to the wave's speed. A dict or a table names
        the cells. Rows without ids are taken in the order of the trains, and only if you set that
        order. Without `neighbours`, two cells are neighbours if no third lies between them. If
        neither is given, the recording must be a movie, or an NWB file with ROIs or electrodes.
    **options
        Those of `infer`, but for `method` and a recorded `drive`. For a movie, `pixel_size` is the
        side of one pixel, such as ``"20um"``, where the source does not state it; without one the
        speed is in pixels per second. ``binning=n`` joins n × n pixels into one cell.

    Returns
    -------
    Tissue
        Its `verdict` is that on the coupling, and its `kind` says whether that is local or global.
        Its `wave` stands whatever the verdict.

    Examples
    --------
    >>> import numpy as np
    >>> import neo_oscinfer as oi
    >>> chain = np.eye(12, k=1) + np.eye(12, k=-1)
    >>> model = oi.simulate.LinearOscillators(noise_intensity=1e-5, coupling_matrix=chain)
    >>> oi.infer_tissue(model.generate(500, rng=0), positions=np.arange(12)).kind
    'local'
    """
    selection, settings = split_options(**options)
    require_tissue_settings(settings)
    with progress("Inferring the tissue"):
        result = tissue_of(tissue_from(spiketrains, selection, neighbours, positions), settings)
    warn_unless_supported(result)
    return result
