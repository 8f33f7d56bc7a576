"""Where many recordings of a study say too little by themselves, each condition's are pooled."""

from collections.abc import Hashable, Sequence
from math import isnan, nan

import numpy as np

from neo_oscinfer.alignment.lengths import FEW_CYCLES
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.results.tables import Findings
from neo_oscinfer.study.design import Recorded
from neo_oscinfer.study.pooling import Pool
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


def _measures_to_pool(takes: Sequence[Recorded]) -> list[str]:
    """The same for all the conditions, so that no effect can come from the way of measuring."""

    def are_many_poor(name: str) -> bool:
        n_poor = sum(_is_poor(take.row, take.readings[name]) for take in takes)
        return n_poor / len(takes) > _MANY_POOR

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


def _at_length(take: Recorded, pool: Pool, place: int, length: int) -> dict[str, Reading]:
    """The lag SD and the synchrony, as a take of that many cycles would show them."""
    lag_sd, synchrony = take.readings["lag_sd"], take.readings["synchrony"]
    lengths = max(int(take.row["n_cycles"]), 3), max(length, 3)
    factor = pool.change_with_length(place, lengths, max(take.row["n_trains"] - 1, 1))
    return {
        "lag_sd": lag_sd.times(factor**0.5),
        "synchrony": synchrony._replace(value=synchrony.value**factor),
    }


def pool_short_takes(recordings: Sequence[Recorded], level: float) -> None:
    """Where that is needed, replace each recording's readings by its say in its condition's fit."""
    takes = [recording for recording in recordings if recording.variogram]
    others = [recording for recording in recordings if not recording.variogram]
    # Tables of an earlier release hold no variograms, and pooling would leave their rows out.
    n_lost = sum(other.readings["coupling"].value > 0 for other in others)
    are_alike = len({has_drive(take.row) for take in takes}) == 1
    if not are_alike or n_lost > _MANY_POOR * len(recordings):
        return
    # A population's few cycles seldom reach a steady state, and its own fit needs none.
    if np.median([take.row["n_trains"] for take in takes]) > HANDFUL:
        return
    names = _measures_to_pool(takes)
    if not names:
        return
    for other in others:
        other.readings.update(dict.fromkeys(names, Reading(nan)))
    groups: dict[Hashable, list[Recorded]] = {}
    for take in takes:
        groups.setdefault((take.condition, take.level), []).append(take)
    length = min(np.median([take.row["n_cycles"] for take in group]) for group in groups.values())
    is_of_one_cell = sizes_differ([recording.row for recording in recordings])
    for group in groups.values():
        n_cells = np.array([take.row["n_trains"] for take in group])
        pool = Pool([take.variogram for take in group], n_cells, level)
        says = list(map(_of_free_cells, group)) if pool.runs_apart else pool.readings()
        for place, (take, say) in enumerate(zip(group, says, strict=True)):
            take.readings.update({name: say[name] for name in names})
            if "noise" in names and not pool.runs_apart:
                take.readings["noise"] = say["noise"].times(n_cells[place] if is_of_one_cell else 1)
                take.readings.update(_at_length(take, pool, place, int(length)))
