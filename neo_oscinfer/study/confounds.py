"""Could something other than the coupling have moved its estimate between two conditions?"""

from collections.abc import Sequence

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import number
from neo_oscinfer.results.base import Check
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.tables import SHARED, Findings
from neo_oscinfer.statespace.model.components import kept_share

# The coupling is the mean pull over the lags that occur, so more noise moves it where the pull is
# not linear. A pull that passes the check for that moves by less than this power of the noise.
_POWER_OF_NOISE = 0.3
# A wander with several time scales leaves the estimate too low by up to this factor.
_HIDDEN_BY_WANDER = 1.4
_CHANGED_WANDER = 1.25

Sides = Sequence[Sequence[Findings]]


def _values(rows: Sequence[Findings], column: str) -> Floats:
    """NaN where a column of that name is the user's own, as it can be in an older table."""
    is_ours = [column in SHARED or np.isfinite(row.get("gain_low", np.nan)) for row in rows]
    return np.array(
        [row[column] if own else np.nan for row, own in zip(rows, is_ours, strict=True)]
    )


@np.errstate(divide="ignore", invalid="ignore")
def _ratio(sides: Sides, column: str) -> float:
    before, after = (np.log(_values(rows, column)).mean() for rows in sides)
    return float(np.exp(after - before))


def _by_noise(sides: Sides, least_change: float) -> str | None:
    """Only as much of the lag SD's change as the noise made can have moved the coupling."""
    lag_sd, noise = _ratio(sides, "lag_sd"), _ratio(sides, "noise")
    changes = np.log([lag_sd**2, noise]) if lag_sd > 0 and noise > 0 else np.zeros(2)
    if not (changes.prod() > 0 and least_change < _POWER_OF_NOISE * np.abs(changes).min()):
        return None
    return (
        f"The change of noise alone could explain that of the coupling. It took the lag SD to "
        f"{number(lag_sd, 2)} times its value, and cells seldom pull on large lags just as they do "
        "on small ones. Do not report a change of coupling, unless it holds at a like lag SD."
    )


def _by_wander(sides: Sides, ratio: float, least_change: float) -> str | None:
    wanders = [np.nan_to_num(_values(rows, "wander") / _values(rows, "period")) for rows in sides]
    at_weaker, at_stronger = (own.mean() for own in (wanders[::-1] if ratio < 1 else wanders))
    if at_weaker <= _CHANGED_WANDER * at_stronger or least_change > np.log(_HIDDEN_BY_WANDER):
        return None
    return (
        f"A change of wander alone could explain that of the coupling. The cells' own periods "
        f"wander more {'after' if ratio < 1 else 'before'}, and the part of a wander that the fit "
        "misses makes the coupling read too low. Do not report a change of coupling."
    )


def _by_drive(sides: Sides, noise: Estimate, cause: str) -> str | None:
    """A drive that pulls all the time takes back more of a cycle's noise the stronger it is."""
    if np.isnan(_ratio(sides, "drive_pull")):
        return None
    pulls, lows, highs = (
        np.array([np.median(_values(rows, f"drive_pull{end}")) for rows in sides])
        for end in ("", "_low", "_high")
    )
    if lows.max() < highs.min():
        return None
    seen = f"The drive's pull went from {number(pulls[0], 2)} to {number(pulls[1], 2)} a cycle."
    if _ratio(sides, "drive_pull") != _ratio(sides, "coupling"):
        return (
            f"{seen} The ratio of the couplings leaves that out, since it concerns only what the "
            "followers add among themselves, and that of the noises can follow from it alone."
        )
    before, after = kept_share(np.exp(-pulls))
    least, most = sorted((1.0, float(after / before)))
    if cause in ("noise", "both") and noise.low < most and noise.high > least:
        return f"{seen} That alone could explain the change of noise, so do not report one."
    return None


def judge_confounds(sides: Sides, coupling: Estimate, noise: Estimate, cause: str) -> Check:
    """The figure is the ratio of the lag SDs."""
    name, figure = "other causes", _ratio(sides, "lag_sd")
    gains = np.concatenate([_values(rows, "gain") for rows in sides])
    if (gains > 1).any() and (gains < 1).any():
        message = (
            "The cells overcorrect in some recordings and not in others. Past a gain of 1, a "
            "stronger correction is a slower decay, so the ratio of the couplings misleads. "
            "Compare the gains."
        )
        return Check(name, "warning", figure, message)
    if seen := _by_drive(sides, noise, cause):
        return Check(name, "warning", figure, seen)
    if cause not in ("coupling", "both"):
        return Check(name, "passed", figure, "No change of coupling is claimed.")
    least_change = abs(np.log(coupling.high if coupling.high < 1 else max(coupling.low, 1)))
    ratio = coupling.high if coupling.high < 1 else coupling.low
    if seen := _by_wander(sides, ratio, least_change) or _by_noise(sides, least_change):
        return Check(name, "warning", figure, seen)
    return Check(name, "passed", figure, "Neither the lag SD nor a wander explains the change.")
