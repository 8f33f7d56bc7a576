"""The phase between groups of cells, and the synchrony within each."""

from dataclasses import astuple, replace

import numpy as np
import quantities as pq

from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.alignment.one_by_one import common_phases, own_rhythms
from neo_oscinfer.data.labels import spelling_key
from neo_oscinfer.inference.description import of_phases
from neo_oscinfer.read.groups import Labels, in_order_of
from neo_oscinfer.results.base import CellGroups
from neo_oscinfer.results.estimate import Estimate, with_unit


def _stacked(estimates: list[Estimate]) -> Estimate:
    return Estimate(*np.array([astuple(estimate) for estimate in estimates], dtype=float).T)


def groups_of(cells: Cells, labels: Labels, period: float, level: float) -> CellGroups:
    """Of all the cells that keep a rhythm, locked or not. `period` is NaN if they keep none."""
    given = cells.given
    names = [train.name for train in given.trains]
    each = np.array(in_order_of(labels, names, is_from_a_file=bool(given.sources)))
    # The others count from the first, which must be the same in every recording of a study.
    groups = sorted(set(each.tolist()), key=spelling_key)
    without = {place for place, cell in cells.left_out.items() if cell.reason != "not locked"}
    kept = [place for place in range(len(names)) if place not in without]
    rhythms = own_rhythms(replace(given, trains=tuple(given.trains[n] for n in kept), drive=None))
    all_phases = common_phases(rhythms)
    members = [all_phases[each[kept] == label] for label in groups]
    phases, synchronies, means = [], [], []
    for rows in members:
        turns = np.nansum(np.exp(2j * np.pi * rows), axis=0)
        means.append(np.where(turns, np.angle(turns) / (2 * np.pi), np.nan))
        synchronies.append(of_phases(rows, period, level)[2])
        is_first, beside_first = len(means) == 1, np.array([means[-1], means[0]])
        phases.append(
            Estimate(0, 0, 0, 0) if is_first else of_phases(beside_first, period, level)[0]
        )
    phase = _stacked(phases)
    sizes = tuple(len(rows) for rows in members)
    delay = with_unit(phase, period * pq.s)
    return CellGroups(tuple(groups), sizes, phase, delay, _stacked(synchronies))
