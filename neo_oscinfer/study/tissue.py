"""Is a tissue's coupling local or global?"""

from dataclasses import replace
from typing import Any

from neo_oscinfer._support.progress import progress
from neo_oscinfer.analysis.tissue import analyse_tissue, tells_local_from_global
from neo_oscinfer.data import limits
from neo_oscinfer.data.neighbourhood import checked_neighbours, is_irregular, neighbours_at
from neo_oscinfer.data.origin import merged
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.reading import load
from neo_oscinfer.inference import warn_unless_supported
from neo_oscinfer.io.positions import is_nwb, located
from neo_oscinfer.settings import split_options
from neo_oscinfer.study_results import Tissue

_FEWEST_CELLS = 3


def infer_tissue(
    spiketrains: Any, *, neighbours: Any = None, positions: Any = None, **options: Any
) -> Tissue:
    """Infer the pull of one neighbour, and the pull of the whole tissue, on each of its cells.

    The cells' times move as ``du_i = [κ·Σ_j (u_j − u_i) + g·(ū − u_i)] dk + noise``, where j runs
    over the neighbours of i, κ is the coupling and g the global pull. Cells may have periods,
    delays and starts of their own, and may miss spikes. Those that are silent, arrhythmic or not
    locked to any neighbour are set aside and listed.

    Parameters
    ----------
    spiketrains : list of SpikeTrain, path, or other source
        Anything that `infer` takes, with 3 to 4,000 trains. All the units of a file are taken.
    neighbours : array of bool, optional
        A row and a column for each train, in their order, and True where two are neighbours.
    positions : array, dict, pandas.DataFrame, NWB object or path, optional
        Where the cells lie, in one to three dimensions and any one unit. An array has a row for
        each train, and a dict or a table may name the cells. Without `neighbours`, two cells are
        neighbours if no third lies between them. If neither is given, the recording must be an
        NWB file with ROIs or electrodes.
    **options
        Those of `infer`, but for `method` and a recorded `drive`.

    Returns
    -------
    Tissue
        Read its `verdict` first. Its `kind` says whether the coupling is local or global.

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
    if settings.method != "likelihood" or settings.oscillator is not None:
        raise InputError("Methods I and II know no neighbours. Leave method and oscillator out.")
    if isinstance(settings.drive, str):
        raise InputError(
            "A tissue's fit has no place for a recorded drive. Leave that unit out with unit_ids; "
            "the drive's pull is then part of the global pull."
        )
    if neighbours is None and positions is None and not is_nwb(spiketrains):
        raise InputError(
            "Say which cells are neighbours: pass positions (--positions), or neighbours. Without "
            "either, infer takes all the cells to be coupled alike."
        )
    if selection.unit_ids is None:
        selection = replace(selection, unit_ids="all")
    trains, cut = load(spiketrains, selection)
    if len(names := [train.name for train in trains]) < _FEWEST_CELLS:
        raise InputError(f"A tissue needs at least {_FEWEST_CELLS} trains. For fewer, use infer.")
    remedy = "Choose a part of it with unit_ids, or use infer."
    limits.require_within(len(names), limits.TISSUE_CELLS, "cells in the tissue", remedy)
    places, recording = None, cut.of(trains)
    if positions is not None or neighbours is None:
        places, origin = located(spiketrains if positions is None else positions, names, selection)
        recording = replace(recording, origin=merged([recording.origin, origin]))
    if neighbours is None:
        assert places is not None
        links = neighbours_at(places, names)
    else:
        links = checked_neighbours(neighbours, names)
    if not tells_local_from_global(links):
        raise InputError(
            f"{'All' if links.any() else 'None'} of the cells are neighbours, so a local pull "
            "cannot be told from a global one. Check the neighbours, or use infer."
        )
    with progress("Inferring the tissue"):
        are_rough = neighbours is None and places is not None and is_irregular(links, places)
        result = analyse_tissue(recording, links, places, settings, are_links_rough=are_rough)
    result.provenance["neighbours"] = "from positions" if neighbours is None else "given"
    warn_unless_supported(result)
    return result
