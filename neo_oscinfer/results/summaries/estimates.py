"""The fitted numbers of an analysis, each with what it means for this kind of recording."""

from collections.abc import Callable
from math import isinf, log, sqrt

import numpy as np

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer._support.text import duration, listing, number
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.quantities import QUANTITIES, QUANTITY_NAMED, STRONG_PULL, Row
from neo_oscinfer.results.summaries.intervals import ends_of, small_time, with_interval

SAMPLING = (
    "An interval covers sampling error and the rival explanations that were tried. It does not "
    "cover a model that is wrong in other ways."
)
# For tables and comparisons, whose recordings may be of either kind.
DRIVEN_MEANING = (
    "For one follower of a drive, coupling and noise are those of its lag behind the drive. For "
    "several, the coupling is what they add to the drive's pull among themselves, and the noise "
    "is that of their mean lag."
)


def n_followers(result: Analysis) -> int:
    """The number of trains that follow a recorded drive, which is zero without one."""
    return 0 if result.cycles.drive_times is None else result.cycles.n_trains


def overshoots(result: Analysis) -> bool:
    """Whether more than the whole of a lag is shown to be made up in one cycle."""
    gain = QUANTITY_NAMED["gain"].of(result)
    return gain is not None and bool(gain.low > 1)


def leads_with_gain(result: Analysis) -> bool:
    """Whether a lag is made up almost at once, or overcorrected, so that its rate says little."""
    if QUANTITY_NAMED["gain"].of(result) is None or np.ndim(result.coupling.value):
        return False
    rate, low, high = ends_of(result.coupling)
    return overshoots(result) or rate > STRONG_PULL or (isinf(high) and low > 0)


def bend_row(bend: float) -> Row:
    """The row of a pull that is not linear."""
    strength, side = ("more", "above") if bend > 0 else ("less", "below")
    meaning = (
        f"Large lags are pulled back {strength} strongly than small ones, so the coupling, which "
        f"is the mean pull, lies {side} the pull on the smallest lags."
    )
    return Row("Pull", "not linear", meaning)


def has_noise_of_one_cell(result: Analysis) -> bool:
    """Whether the result's `noise` is one cell's, and not the common rhythm's."""
    return result.wiring in ("neighbours", "pairwise", "drifting")


def shows_cell_noise(result: Analysis) -> bool:
    """Whether one cell's noise is worth a row: for a population, if it is not `noise` again."""
    return result.cycles.n_trains > 2 and not has_noise_of_one_cell(result)


def _fading(rate: float, result: Analysis) -> str:
    """What a lag does that dies away at this rate per cycle."""
    if isinf(rate):
        return "is gone within a cycle, faster than spike times can show"
    if rate == 0:
        return "does not shrink"
    n_cycles = log(2) / rate
    time = duration(n_cycles * float(result.cycles.period))
    return f"halves in {number(n_cycles, 2)} cycles ({time})"


def _share_of_period(seconds: float, result: Analysis) -> str:
    return f"{number(100 * seconds / float(result.cycles.period), 2)}% of a period"


def _coupling_meaning(coupling: Estimate, result: Analysis) -> str:
    rate, low, high = ends_of(coupling)
    if result.wiring == "replicates" and low == 0:
        return f"At the most, a lag {_fading(high, result)}. It may not shrink at all."
    drive_pull = QUANTITY_NAMED["drive_pull"].of(result)
    if n_followers(result) > 1 and drive_pull is not None:
        return (
            "This is what the followers add to the drive's pull among themselves. With both, a lag "
            f"between them {_fading(rate + ends_of(drive_pull)[0], result)}."
        )
    lag = "A lag behind the drive" if n_followers(result) else "A lag"
    if overshoots(result):
        return f"{lag} changes its sign each cycle, and its size {_fading(rate, result)}."
    return f"{lag} {_fading(rate, result)}."


def _noise_meaning(noise: Estimate, result: Analysis) -> str:
    shifted = {0: "the common rhythm", 1: "the lag behind the drive"}
    what = shifted.get(n_followers(result), "the followers' mean lag")
    sd = sqrt(float(noise.value))
    return (
        f"Each cycle shifts {'one cell' if has_noise_of_one_cell(result) else what} at random by "
        f"{small_time(sd, result.cycles)} (SD), {_share_of_period(sd, result)}."
    )


def _cell_noise_meaning(noise: Estimate, result: Analysis) -> str:
    sd = small_time(sqrt(float(noise.value)), result.cycles)
    return f"That of one cell on its own, which each cycle shifts at random by {sd} (SD)."


def _gain_meaning(gain: Estimate, result: Analysis) -> str:
    if n_followers(result) > 1:
        return (
            "The share that the followers make up in one cycle, of what the drive leaves of a lag "
            "between them."
        )
    lag = "a lag behind the drive" if n_followers(result) else "a lag"
    beyond = "; above 1, as here, it is overcorrected" if overshoots(result) else ""
    return f"The share of {lag} that is made up in one cycle{beyond}."


def _drive_pull_meaning(pull: Estimate, result: Analysis) -> str:
    if n_followers(result) == 1:
        return "The same as the coupling, since there is one follower."
    return f"At which the followers' mean lag behind the drive {_fading(ends_of(pull)[0], result)}."


def _wander_meaning(wander: Estimate, result: Analysis) -> str:
    share = _share_of_period(float(wander.value), result)
    return f"The SD of the slow changes in a cell's own period, {share}."


# A quantity that is not here keeps the meaning that it has in QUANTITIES.
_MEANINGS: dict[str, Callable[[Estimate, Analysis], str]] = {
    "coupling": _coupling_meaning,
    "noise": _noise_meaning,
    "cell_noise": _cell_noise_meaning,
    "gain": _gain_meaning,
    "drive_pull": _drive_pull_meaning,
    "wander": _wander_meaning,
}


def estimate_rows(result: Analysis, **meanings: str) -> list[Row]:
    """A row for each fitted quantity that the result has. `meanings` replace the usual ones."""
    rows = []
    first = ("gain", "noise") if leads_with_gain(result) else ()
    for quantity in dict.fromkeys([*map(QUANTITY_NAMED.__getitem__, first), *QUANTITIES]):
        name, estimate = quantity.name, quantity.of(result)
        if quantity.is_described or estimate is None:
            continue
        if name == "cell_noise" and not shows_cell_noise(result):
            continue
        meaning = _MEANINGS[name](estimate, result) if name in _MEANINGS else quantity.meaning
        row = quantity.row(estimate, result.cycles)
        rows.append(row._replace(meaning=meanings.get(name, meaning)))
    return rows


def pull_rows(
    result: Analysis, pulls: Estimate, links: Flags, gains: Estimate | None = None
) -> list[tuple[str, str]]:
    """The drive's pulls, then both of a pair or the `links` among more, the strongest first."""
    names, drive = (
        [listing([name]) for name in result.cycles.names],
        QUANTITY_NAMED["drive_pull"].of(result),
    )
    rows = [(f"Drive on {name}", with_interval(drive[n])) for n, name in enumerate(names) if drive]
    pairs = [(0, 1), (1, 0)] if len(names) == 2 else list(map(tuple, np.argwhere(links)))
    for pulled, puller in sorted(pairs, key=lambda pair: -pulls.value[pair]):
        gain = f", gain {with_interval(gains[pulled, puller])}" if gains else ""
        rows.append(
            (f"{names[puller]} on {names[pulled]}", with_interval(pulls[pulled, puller]) + gain)
        )
    return rows
