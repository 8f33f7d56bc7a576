"""What changed between two conditions, and what else could have moved the estimates."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan, log, nan

import numpy as np

from neo_oscinfer._support.text import listing, number
from neo_oscinfer.data.grid import mean_of_finite
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.results.base import Check, Status
from neo_oscinfer.results.comparison import says_nothing
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.tables import Findings
from neo_oscinfer.statespace.model.components import kept_share
from neo_oscinfer.study.design import Recorded
from neo_oscinfer.study.ratios import Groups, are_pooled
from neo_oscinfer.study.readings import CAUSES, has_drive
from neo_oscinfer.study.subjects import Effect, holm

# The coupling is the mean pull over the lags that occur, so more noise moves it where the pull is
# not linear. It moves by less than these powers of the noise: where no bend shows, and where one
# does. The second is that of a pull which does not grow with the lag at all.
_POWER_OF_NOISE, _POWER_IF_BENT = 0.5, 1.0
# A wander with several time scales leaves the estimate too low by up to this factor.
_HIDDEN_BY_WANDER = 1.4
_CHANGED_WANDER = 1.25
# Stored rows without a wiring leave shared noise out for a population of fewer cycles than this.
_SHORT_POPULATION = 100

_Sides = Sequence[Sequence[Findings]]


def cause_of(effects: Mapping[str, Effect], level: float) -> str:
    """Which of the coupling and the noise is shown to have changed, allowing for both tests."""
    p_values = holm(effects[name].p_value for name in CAUSES)
    changed = [name for name, p_value in zip(CAUSES, p_values, strict=True) if p_value < 1 - level]
    if changed:
        return "both" if len(changed) > 1 else changed[0]
    return "unknown" if says_nothing(effects["coupling"].estimate) else "neither"


@np.errstate(divide="ignore", invalid="ignore")
def _ratio(sides: _Sides, column: str) -> float:
    """The geometric mean of a column after, over that before."""
    before, after = (np.log([row[column] for row in rows]).mean() for rows in sides)
    return float(np.exp(after - before))


def _by_overcorrection(sides: _Sides) -> str:
    gains = np.array([row["gain"] for rows in sides for row in rows])
    if not ((gains > 1).any() and (gains <= 1).any()):
        return ""
    return (
        "The cells overcorrect in some recordings and not in others. Past a gain of 1, a "
        "stronger correction is a slower decay, so the ratio of the couplings misleads. "
        "Compare the gains."
    )


def _by_drive(sides: _Sides, noise: Estimate, cause: str) -> str:
    """An objection if the drive's pull changed, which the two ratios hide or take for noise."""
    if isnan(_ratio(sides, "drive_pull")):
        return ""
    pulls, lows, highs = (
        np.array([np.median([row[column] for row in rows]) for rows in sides])
        for column in ("drive_pull", "drive_pull_low", "drive_pull_high")
    )
    if lows.max() < highs.min():
        return ""
    seen = f"The drive's pull went from {number(pulls[0], 2)} to {number(pulls[1], 2)} a cycle."
    if _ratio(sides, "drive_pull") != _ratio(sides, "coupling"):
        return (
            f"{seen} The ratio of the couplings leaves that out, since it concerns only what the "
            "followers add among themselves, and that of the noises can follow from it alone."
        )
    # A drive that pulls all the time takes back more of a cycle's noise the stronger it is.
    before, after = kept_share(np.exp(-pulls))
    least, most = sorted((1.0, float(after / before)))
    if cause in ("noise", "both") and noise.low < most and noise.high > least:
        return f"{seen} That alone could explain the change of noise, so do not report one."
    return ""


def _by_wander(sides: _Sides, least_change: float) -> str:
    before, after = (
        np.nan_to_num([row["wander"] / row["period"] for row in rows]).mean() for rows in sides
    )
    when, at_weaker, at_stronger = (
        ("after", after, before) if least_change < 0 else ("before", before, after)
    )
    if at_weaker <= _CHANGED_WANDER * at_stronger or abs(least_change) > log(_HIDDEN_BY_WANDER):
        return ""
    return (
        "A change of wander alone could explain that of the coupling. The cells' own periods "
        f"wander more {when}, and the part of a wander that the fit misses makes the coupling "
        "read too low. Do not report a change of coupling."
    )


def _by_noise(sides: _Sides, least_change: float) -> str:
    lag_sd, noise = _ratio(sides, "lag_sd"), _ratio(sides, "noise")
    # Only as much of the lag SD's change as the noise made can have moved the coupling.
    changes = np.log([lag_sd**2, noise]) if lag_sd > 0 and noise > 0 else np.zeros(2)
    is_bent = any(abs(row["bend"]) > 0 for rows in sides for row in rows)
    power = _POWER_IF_BENT if is_bent else _POWER_OF_NOISE
    if not (changes.prod() > 0 and abs(least_change) < power * np.abs(changes).min()):
        return ""
    return (
        "The change of noise alone could explain that of the coupling. It took the lag SD to "
        f"{number(lag_sd, 2)} times its value, and cells seldom pull on large lags just as they do "
        "on small ones. Do not report a change of coupling, unless it holds at a like lag SD."
    )


def _rows_to_judge(recordings: Sequence[Recorded], *, are_pooled: bool) -> list[Findings]:
    """The rows of one condition, with only those numbers that are fit to object with."""
    rows = [recording.row for recording in recordings]
    if are_pooled:  # the takes' own gains, pulls and wanders are too rough
        log_gains = np.log([recording.readings["gain"].value for recording in recordings])
        pooled = {"gain": np.exp(mean_of_finite(log_gains)), "wander": nan, "drive_pull": nan}
        rows = [row | pooled for row in rows]
    # A refusal has no fitted noise, gain or wander, and would only blank those of the others.
    return [row for row in rows if row["noise"] > 0] or rows


def judge_confounds(groups: Groups, effects: Mapping[str, Effect], cause: str) -> Check:
    """The check "other causes", whose figure is the ratio of the lag SDs."""
    sides = [_rows_to_judge(group, are_pooled=are_pooled(groups)) for group in groups.values()]
    objection = _by_overcorrection(sides) or _by_drive(sides, effects["noise"].estimate, cause)
    all_clear = "No change of coupling is claimed."
    if cause in ("coupling", "both"):
        coupling = effects["coupling"]
        least_change = coupling.high if coupling.high < 0 else max(coupling.low, 0)
        objection = objection or _by_wander(sides, least_change) or _by_noise(sides, least_change)
        all_clear = "Neither the lag SD nor a wander explains the change."
    status: Status = "warning" if objection else "passed"
    return Check("other causes", status, _ratio(sides, "lag_sd"), objection or all_clear)


def unlikenesses(rows: Sequence[Findings]) -> Iterator[str]:
    """A sentence on each way in which these rows' numbers may not mean the same."""
    fitted = [row for row in rows if row["noise"] > 0]
    if len({has_drive(row) for row in rows if row["wiring"] or row["noise"] > 0}) > 1:
        yield (
            "Only some of the recordings have a drive, and with one the coupling and the noise "
            "mean something else. Name the drive for all or for none."
        )
    if len({row["wiring"] == "neighbours" for row in rows if row["wiring"]}) > 1:
        yield (
            "Only some of the recordings were analysed as tissues, whose coupling is the pull of "
            "one neighbour. Give positions for all or for none."
        )
    if len(units := sorted({row["speed_unit"] for row in rows} - {""})) > 1:
        yield (
            f"The speeds are in {listing(units)}, which cannot be converted, so they are not "
            "compared. Give all the positions a unit of length, and each movie its pixel_size."
        )
    if any(row["verdict"] != "error" and isnan(row["n_trains"]) for row in rows):
        yield (
            "A table from an earlier release holds no bounds, regimes or numbers of trains. "
            "Recordings that are not locked are left out, and if the numbers of trains differ, so "
            "does the noise. Run infer_many again."
        )
    if len(set(map(_lacks_shared_noise, fitted))) > 1:
        yield (
            f"Some rows are of populations of under {_SHORT_POPULATION} cycles, from an earlier "
            "release. Their noise leaves out what the cells share, and that of the other rows "
            "includes it. Run infer_many again."
        )


def _lacks_shared_noise(row: Findings) -> bool:
    is_short_population = row["n_trains"] > HANDFUL and row["n_cycles"] < _SHORT_POPULATION
    return is_short_population and not row["wiring"] and not has_drive(row)
