"""What is known of a rhythm whatever the verdict, in plain words."""

from math import isfinite, isnan

import numpy as np

from neo_oscinfer._support.text import handy_unit, listing, number
from neo_oscinfer.results.summaries.estimates import Row, lag_sd_meaning, n_followers
from neo_oscinfer.results.summaries.intervals import (
    noise_text,
    precise_text,
    time_text,
    with_interval,
)
from neo_oscinfer.results.summaries.views import EstimateView, InferenceView

_REGIMES = {
    "coupled": "The cells are coupled: a lag between them is pulled back.",
    "rigid": "The cells are locked within one cycle, or the beat is conducted.",
    "unlocked": "The cells keep a rhythm, but are not locked to one another.",
    "driven": "The cells follow a drive.",
    "arrhythmic": "Not every train keeps a rhythm.",
    "undetermined": "These data leave open what kind of rhythm this is.",
}
_MANY_STRAYS = 0.25
_DRIVEN_REGIMES = {
    "rigid": "The cells follow the drive within one cycle, or it triggers their beat outright.",
    "unlocked": "The cells keep a rhythm, but are not locked to the drive.",
}


def regime_sentence(result: InferenceView) -> str:
    """With the bound on the coupling, where that is all there is."""
    sentence = (_REGIMES | (_DRIVEN_REGIMES if n_followers(result) else {}))[result.regime]
    if result.cycles.n_trains == 1 and result.regime == "coupled":
        sentence = "The cell makes up for its early and late beats, as a coupled one does."
    name, bound = "coupling", result.coupling
    if result.drive_pull is not None and isnan(bound.high):
        name, bound = "drive's pull", result.drive_pull
    if result.verdict != "unsupported" or isnan(bound.high):
        return sentence
    text = with_interval(bound, symbol=" per cycle")
    if isfinite(bound.high):
        return f"{sentence} The {name} is {text}."
    return f"{sentence} If they are oscillators with noise of their own, the {name} is {text}."


def lead_sentence(result: InferenceView) -> str:
    """The best that is known of a recording which gives no coupling."""
    if result.regime != "undetermined":
        return regime_sentence(result)
    period = description_rows(result)[0][1]
    return f"The period is {period}. {regime_sentence(result)}"


def has_strays(result: InferenceView) -> bool:
    """Whether the spikes that keep the rhythm may look tidier than the cells are."""
    cycles = result.cycles
    n_kept = cycles.n_cycles * cycles.n_trains - cycles.n_missing
    return result.regime != "arrhythmic" and cycles.n_extra > _MANY_STRAYS * n_kept


def description_title(result: InferenceView) -> str:
    title = f"The rhythm, whatever the verdict, with {100 * result.confidence_level:g}% intervals"
    return f"{title} (many spikes fit no cycle, and are not in it)" if has_strays(result) else title


def _phase_row(phase: EstimateView, result: InferenceView) -> Row:
    first, *others = (f"unit {listing([name])}" for name in result.cycles.names[:2])
    origin = "the drive" if n_followers(result) else "the cells' mean"
    if np.ndim(phase.value):
        span = f"from {number(np.nanmin(phase.value), 2)} to {number(np.nanmax(phase.value), 2)}"
        return "Phases", f"{span} cycles", f"The range of the cells' mean times after {origin}."
    origin = origin if n_followers(result) else others[0]
    return "Phase", precise_text(phase, 1, " cycles"), f"The mean time of {first} after {origin}."


def description_rows(result: InferenceView) -> list[Row]:
    """Those that have a meaning here. The noise is left out where the fit gives the same."""
    if (own := result.description) is None or isnan(period := float(own.period.value)):
        return []
    length, symbol = handy_unit(period)
    pooled = ", over all the cells" * (result.cycles.n_trains > 1)
    if pooled and result.regime in ("unlocked", "arrhythmic"):
        pooled += ". If their own differ by over 10%, the confidence interval spans them"
    label, name, mean = "Period", "period", "The mean"
    if result.regime == "arrhythmic":
        label, name, mean = "ISI", "spike interval", "The mean interval between spikes"
    rows = [
        (label, precise_text(own.period, length, f" {symbol}"), f"{mean}{pooled}."),
        (f"{label} CV", with_interval(own.period_cv), f"The SD of a cell's {name} over its mean."),
    ]
    if np.isfinite(own.phase.value).any():
        rows.append(_phase_row(own.phase, result))
    if not isnan(float(own.lag_sd.value)):
        rows.append(("Lag SD", time_text(own.lag_sd, result.cycles), lag_sd_meaning(result)))
    if not isnan(own.synchrony.value):
        meaning = "The vector strength: 1 for a constant lag, and 0 for one that falls anywhere."
        rows.append(("Synchrony", precise_text(own.synchrony), meaning))
    if result.verdict == "unsupported" and not isnan(float(own.noise.value)):
        noisy = "lag behind the drive" if result.regime == "driven" and n_followers(result) else ""
        meaning = f"The variance that each cycle adds to the {noisy or 'common rhythm'}."
        rows.append(("Noise", noise_text(own.noise, result.cycles), meaning))
    return rows
