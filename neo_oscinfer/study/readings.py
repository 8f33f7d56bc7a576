"""The measures that a study tests, and what a table's row says of each."""

from collections.abc import Callable, Sequence
from math import inf, isnan, nan, sqrt
from typing import Literal, NamedTuple

import quantities as pq

from neo_oscinfer.alignment.lengths import FEW_CYCLES
from neo_oscinfer.results.tables import DOUBT_OF_STRENGTH, Findings, noise_column

Bound = Literal["", "upper", "lower"]
Scale = Literal["log", "circle", "bounded"]

# The logarithm of a value this many times beyond the closed end of its interval is all chance.
_FAR = 5.0
_CLOSE_SYNCHRONY = 0.5
_SPEEDS = ("speed", "speed_low", "speed_high")


class Reading(NamedTuple):
    """A row's value, which is NaN where the row says nothing. With a `bound`, it is that bound.

    One that `is_pooled` is this take's say in the fit of its whole condition, whose bound it has.
    """

    value: float
    bound: Bound = ""
    is_pooled: bool = False

    def times(self, factor: float) -> "Reading":
        return self._replace(value=self.value * factor)


def _fitted(row: Findings, column: str, *, is_bound: bool = False) -> Reading:
    """The estimate, or the closed end of its interval where only that can be trusted."""
    value, low, high = row[column], row[f"{column}_low"], row[f"{column}_high"]
    has_value = 0 < value < inf
    if 0 < high < inf and not low > 0 and (is_bound or not has_value or value * _FAR < high):
        return Reading(high, "upper")
    if low > 0 and high == inf and (is_bound or not has_value or value > _FAR * low):
        return Reading(low, "lower")
    return Reading(value if has_value else nan)


def _described(row: Findings, column: str, bound: Bound = "") -> Reading:
    """A value that needs no fit, where the cells are known to keep a rhythm."""
    has_rhythm = row["regime"] != "arrhythmic" if row["regime"] else row["verdict"] != "unsupported"
    return Reading(row[column], bound) if has_rhythm and 0 < row[column] < inf else Reading(nan)


def _coupling(row: Findings) -> Reading:
    return _fitted(row, "coupling", is_bound=row["regime"] in ("unlocked", "rigid"))


def _noise(row: Findings) -> Reading:
    reading = _fitted(row, noise_column(row))
    is_of_the_group = row["wiring"] == "neighbours" and isnan(row["noise"])
    return reading.times(row["n_trains"]) if is_of_the_group else reading


def _strength(row: Findings) -> Reading:
    return _fitted(row, "strength", is_bound=True) if row["strength_verdict"] else Reading(nan)


def _signed(row: Findings, column: str) -> Reading:
    """A described value that may be zero or negative."""
    return Reading(nan if row["regime"] == "arrhythmic" else row[column])


def _lag_sd(row: Findings) -> Reading:
    # A free lag spreads for as long as it is recorded. A short take may only seem to be free.
    is_sure = row["n_cycles"] >= FEW_CYCLES or not row["synchrony"] > _CLOSE_SYNCHRONY
    return _described(row, "lag_sd", "lower" if row["regime"] == "unlocked" and is_sure else "")


def _noises_of_one_cell(rows: Sequence[Findings]) -> list[Reading]:
    """Each row's noise as if it had the fewest cells of any, times that number."""
    noises, sizes = list(map(_noise, rows)), list(map(_n_noisy_cells, rows))
    known = [n for n, noise in enumerate(noises) if not isnan(noise.value)]
    # The two ways differ by the shared noise, so all the rows must take the same one.
    if not known or not all(rows[n]["cell_noise_high"] < inf for n in known):
        return [noise.times(size) for noise, size in zip(noises, sizes, strict=True)]
    fewest = min(sizes[n] for n in known)
    return [
        noise._replace(value=fewest * noise.value + row["cell_noise"] * (1 - fewest / size))
        for row, noise, size in zip(rows, noises, sizes, strict=True)
    ]


def _n_noisy_cells(row: Findings) -> float:
    """The number of trains, or 2 for a lone one without a drive, which stands for a pair."""
    if row["wiring"] == "neighbours":  # a tissue's noise is one cell's already
        return 1.0
    return 2.0 if row["n_trains"] == 1 and not has_drive(row) else float(row["n_trains"])


def _lag_sds_of_a_pair(rows: Sequence[Findings]) -> list[Reading]:
    sizes = [max(row["n_trains"], 2) for row in rows]
    return [_lag_sd(row).times(sqrt(n / (2 * n - 2))) for row, n in zip(rows, sizes, strict=True)]


class Measure(NamedTuple):
    """A quantity that a study tests, and how it is read from a row.

    One that depends on the number of cells is read by `at_one_size` where those numbers differ,
    and `size_note` then says so. Its effect is a ratio on the `scale` "log", and otherwise a shift.
    """

    label: str
    read: Callable[[Findings], Reading]
    at_one_size: Callable[[Sequence[Findings]], list[Reading]] | None = None
    size_note: str = ""
    scale: Scale = "log"


MEASURES = {
    "coupling": Measure("coupling", _coupling),
    "gain": Measure("gain", lambda row: _fitted(row, "gain")),
    "strength": Measure("strength", _strength),
    "global_pull": Measure("global pull", lambda row: _fitted(row, "global_pull")),
    "speed": Measure("speed", lambda row: _fitted(row, "speed")),
    "noise": Measure(
        "noise",
        _noise,
        _noises_of_one_cell,
        "The recordings have different numbers of trains, so the noise is scaled to one cell. If "
        "all give their cell_noise, noise that the cells share counts alike in each. Otherwise it "
        "counts for more in those with more cells.",
    ),
    "period": Measure("period", lambda row: _described(row, "period")),
    "period_cv": Measure("period's CV", lambda row: _described(row, "period_cv")),
    "phase": Measure("phase", lambda row: _signed(row, "phase"), scale="circle"),
    "lag_sd": Measure(
        "lag SD",
        _lag_sd,
        _lag_sds_of_a_pair,
        "The recordings have different numbers of trains, so the lag SD is that of a pair.",
    ),
    "synchrony": Measure("synchrony", lambda row: _signed(row, "synchrony"), scale="bounded"),
}
USUAL_MEASURES = ("coupling", "noise", "period", "lag_sd")
# The measures of which a change can be the cause of a change in synchrony.
CAUSES = ("coupling", "noise")


def with_one_unit_of_speed(rows: Sequence[Findings]) -> list[Findings]:
    """The rows with their speeds in one unit, or with none if those cannot be converted."""
    units = list(dict.fromkeys(row["speed_unit"] for row in rows if row["speed"] > 0))
    if len(units) < 2:
        return list(rows)
    try:
        factors = {unit: float(pq.Quantity(1.0, unit).rescale(units[0])) for unit in units}
    except (LookupError, ValueError):  # pixels, or a unit that was not stated
        factors = {}
    return [
        row
        | {column: row[column] * factors.get(row["speed_unit"], nan) for column in _SPEEDS}
        | ({"speed_unit": units[0]} if factors else {})
        for row in rows
    ]


def readings_of(rows: Sequence[Findings]) -> list[dict[str, Reading]]:
    """Each row's reading of every measure, on a footing that is the same for all the rows."""
    columns = [
        measure.at_one_size(rows)
        if measure.at_one_size and sizes_differ(rows)
        else list(map(measure.read, rows))
        for measure in MEASURES.values()
    ]
    return [dict(zip(MEASURES, readings, strict=True)) for readings in zip(*columns, strict=True)]


def sizes_differ(rows: Sequence[Findings]) -> bool:
    """Whether the numbers of trains are all known, and are not all the same."""
    sizes = {row["n_trains"] for row in rows if row["verdict"] != "error"}
    return len(sizes) > 1 and not any(map(isnan, sizes))


def has_numbers(row: Findings) -> bool:
    """Whether the row gives a value or a bound for both the coupling and the noise."""
    return all(MEASURES[name].read(row).value > 0 for name in CAUSES)


def has_bound(row: Findings) -> bool:
    """Whether the row gives only a bound for the coupling or for the noise."""
    return any(MEASURES[name].read(row).bound for name in CAUSES)


def compares_strengths(*sides: Sequence[Findings]) -> bool:
    """Whether the sides are compared by their strengths, in place of their couplings.

    The two are never pooled, so it is the one for which more recordings have a value.
    """
    rows = [row for side in sides for row in side]
    n_strengths = sum(bool(row["strength_verdict"]) for row in rows)
    n_couplings = sum(
        row["coupling"] > 0 and (row["verdict"] == "supported" or not row["strength_verdict"])
        for row in rows
    )
    has_both_sides = all(any(row["strength_verdict"] for row in side) for side in sides)
    return has_both_sides and n_strengths > n_couplings


def with_strength_as_coupling(row: Findings) -> Findings:
    """The row with its strength, and the verdict on that, in the place of the coupling's."""
    if not row["strength_verdict"]:  # a bound on the coupling is no strength
        return row | dict.fromkeys(("coupling", "coupling_low", "coupling_high"), nan)
    is_doubtful = row["strength_verdict"] == "doubtful"
    return row | {
        "verdict": row["strength_verdict"],
        "regime": "unlocked",
        "reason": row["reason"].rpartition(DOUBT_OF_STRENGTH)[2].strip() if is_doubtful else "",
        "coupling": row["strength"] if row["strength_low"] > 0 else nan,
        "coupling_low": row["strength_low"],
        "coupling_high": row["strength_high"],
    }


def has_drive(row: Findings) -> bool:
    return bool(row["wiring"] == "driven" or row["drive_pull_high"] > 0)


def locking_of(row: Findings) -> float:
    """1 if the cells are shown to be locked, 0 if they are shown not to be, and else NaN."""
    if row["regime"] in ("unlocked", "arrhythmic"):
        return 0.0
    is_locked = row["regime"] in ("coupled", "rigid", "driven") or row["coupling_low"] > 0
    return 1.0 if is_locked else nan
