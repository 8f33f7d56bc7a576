"""Where many recordings of a study say too little by themselves, each condition's are pooled."""

from collections.abc import Hashable, Sequence
from math import isnan, nan

import numpy as np

from neo_oscinfer.alignment.lengths import FEW_CYCLES
from neo_oscinfer.data.variogram import Variogram
from neo_oscinfer.results.tables import Findings
from neo_oscinfer.study.design import Recorded
from neo_oscinfer.study.pooling import Pooled, pooled
from neo_oscinfer.study.readings import Reading, has_drive, sizes_differ

POOLED_MEASURES = ("coupling", "gain", "noise")
_MANY_POOR = 0.1  # of the recordings; fewer can be left out without changing much
_VAGUE = 4.0  # the ratio of an interval's ends


def _is_poor(row: Findings, reading: Reading) -> bool:
    """Whether using the row's own answer would select on it, or take on its bias."""
    if isnan(reading.value) or "length" in row["objections"].split(", "):
        return True
    if reading.bound:
        return bool(row["n_cycles"] < FEW_CYCLES or row["regime"] not in ("unlocked", "rigid"))
    return bool(_VAGUE * row["coupling_low"] < row["coupling_high"] < np.inf)


def _measures_to_pool(recordings: Sequence[Recorded]) -> list[str]:
    """The same for all the conditions, so that no effect can come from the way of measuring."""

    def are_many_poor(name: str) -> bool:
        return bool(np.mean([_is_poor(x.row, x.readings[name]) for x in recordings]) > _MANY_POOR)

    if are_many_poor("coupling"):
        return list(POOLED_MEASURES)
    return ["gain"] if are_many_poor("gain") else []


def _of_free_cells(recording: Recorded) -> dict[str, Reading]:
    """In a condition whose cells run apart, every take counts by its own upper bound."""
    high = recording.row["coupling_high"]
    high = high if 0 < high < np.inf else nan
    return {
        "coupling": Reading(high, "upper", is_pooled=True),
        "gain": Reading(-np.expm1(-high), "upper", is_pooled=True),
        "noise": recording.readings["noise"]._replace(is_pooled=True),
    }


def _at_length(recording: Recorded, found: Pooled, take: int, length: int) -> dict[str, Reading]:
    """The lag SD and the synchrony, as a take of that many cycles would show them."""
    row, readings = recording.row, recording.readings
    lag_sd, synchrony = readings["lag_sd"], readings["synchrony"]
    lengths = max(int(row["n_cycles"]), 3), max(length, 3)
    factor = found.change_with_length(take, lengths, max(row["n_trains"] - 1, 1))
    return {
        "lag_sd": lag_sd.times(factor**0.5),
        "synchrony": synchrony._replace(value=synchrony.value**factor),
    }


def with_takes_pooled(recordings: Sequence[Recorded], level: float) -> list[Recorded]:
    """The recordings, each with its say in the fit of its condition where that is needed."""
    variograms = [Variogram.from_text(recording.row["variogram"]) for recording in recordings]
    takes = {place: variogram for place, variogram in enumerate(variograms) if variogram}
    kinds = {has_drive(recordings[place].row) for place in takes}
    # Tables of an earlier release hold no variograms, and pooling would leave their rows out.
    n_others = sum(
        x.readings["coupling"].value > 0 for n, x in enumerate(recordings) if n not in takes
    )
    if len(kinds) != 1 or n_others > _MANY_POOR * len(recordings):
        return list(recordings)
    names = _measures_to_pool([recordings[place] for place in takes])
    readings = [x.readings | dict.fromkeys(names, Reading(nan)) for x in recordings]
    cells: dict[Hashable, list[int]] = {}
    for place in takes if names else ():
        cells.setdefault((recordings[place].condition, recordings[place].level), []).append(place)
    is_of_one_cell = sizes_differ([recording.row for recording in recordings])
    lengths = [[recordings[place].row["n_cycles"] for place in x] for x in cells.values()]
    shortest = int(min(map(np.median, lengths), default=0))
    for places in cells.values():
        n_cells = np.array([recordings[place].row["n_trains"] for place in places])
        found = pooled([takes[place] for place in places], n_cells, level)
        for number, place in enumerate(places):
            recording = recordings[place]
            if found is None:
                own = _of_free_cells(recording)
                readings[place] |= {name: own[name] for name in names}
                continue
            readings[place] |= {name: found.readings[name][number] for name in names}
            if "noise" in names:
                size = n_cells[number] if is_of_one_cell else 1
                readings[place]["noise"] = readings[place]["noise"].times(size)
                readings[place] |= _at_length(recording, found, number, shortest)
    return [x._replace(readings=own) for x, own in zip(recordings, readings, strict=True)]
