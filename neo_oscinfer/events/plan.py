"""How to find one channel's beats: at which time scale, in which direction, by what shape."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.quantiles import median
from neo_oscinfer.events.artefacts import white_background
from neo_oscinfer.events.bands import band_of, means_around, running_sums, some_of, windows
from neo_oscinfer.events.matching import Matcher, matcher_for
from neo_oscinfer.events.polarity import Asymmetry, asymmetry_of
from neo_oscinfer.events.ranking import ranked_scales
from neo_oscinfer.events.scale import Scale

_NEAR_SPANS = np.geomspace(1 / 4, 2.8, 11)
_SHARPNESS = 40  # the power that makes a weighted mean a smooth maximum
_RISE = 1.15  # half a rise, in those spans
NARROW = 2  # the span up to which a beat can look like a glitch
_PULSE = 25.0  # SDs of the background, from which single samples count without a rhythm


class Plan(NamedTuple):
    """Lengths are in samples. `sign` is −1 for events that go down.

    `half_rise` runs from the middle of an upstroke to its top, and `interval` is the usual one.
    `background` is the SD of what is new in each sample, and `upstrokes` are some of those seen.
    """

    sign: float
    asymmetry: Asymmetry
    span: int
    matcher: Matcher
    half_rise: float
    interval: float
    height: float
    background: float
    upstrokes: Floats

    def upstrokes_in(self, values: Floats) -> Floats:
        """Roughly where the beats rise most steeply, in a trace whose events go up."""
        if len(values) <= 2 * self.span:
            return np.empty(0)
        band = band_of(running_sums(values), self.span)
        return band.places_of(self.matcher.beats_in(band))


def _are_single_samples(values: Floats, scale: Scale) -> bool:
    """Whether the events are single samples, as the far tail of a background gives."""
    places = scale.band.places_of(some_of(scale.peaks))
    rows = windows(values, places.astype(int), 2 * scale.band.span + 2)
    rows -= np.median(rows, axis=1, keepdims=True)
    tops = np.abs(rows[:, 1:-1]).argmax(axis=1, keepdims=True)
    before, top, after = np.take_along_axis(rows, tops + np.arange(3), axis=1).T
    return median(np.maximum(before / top, after / top)) < 1 / 4


def _rise_span(sums: Floats, places: Floats, span: int, sign: float) -> float:
    """The span at which the mean upstroke has most merit, between the octaves.

    So channels of one waveform are timed alike, whichever band found their beats.
    """
    spans = np.unique(np.rint(span * _NEAR_SPANS).clip(1).astype(int))
    ends = means_around(sums, places[[0, -1]], np.zeros(1), span)
    slope = (ends[1, 0] - ends[0, 0]) / (places[-1] - places[0])
    sides = [means_around(sums, places, np.array([-x, x]) / 2, x).sum(axis=0) for x in spans]
    steps = (sign * (np.diff(sides)[:, 0] / len(places) - slope * spans)).clip(1e-300)
    merits = (steps / steps.max()) ** 1.5 / spans
    return float(np.average(spans, weights=(merits / merits.max()) ** _SHARPNESS))


def _plan_at(
    scale: Scale, values: Floats, sums: Floats, sign: float | None, guess: float | None
) -> Plan | None:
    asymmetry = asymmetry_of(sums, scale)
    sign = sign or asymmetry.sign
    band = scale.band.times(sign)
    found = matcher_for(band, scale, guess)
    if found is None:
        return None
    matcher, beats = found
    places, width = band.places_of(some_of(beats)), max(band.span // 2, 1)
    interval = median(np.diff(beats)) * band.stride
    half_rise = max(min(_RISE * _rise_span(sums, places, band.span, sign), interval / 4), 1.5)
    offsets = np.linspace(-half_rise, half_rise, 7)
    height = median(np.ptp(means_around(sums, places, offsets, width), axis=1))
    background = white_background(values)
    are_pulses = band.span <= NARROW and height > _PULSE * background
    if not scale.period and not are_pulses and _are_single_samples(values, scale):
        return None
    return Plan(
        sign, asymmetry, band.span, matcher, half_rise, interval, height, background, places
    )


def plan_for(values: Floats, sign: float | None, period: float | None) -> Plan | None:
    """The plan, or None if the trace has no beats. `period` is the user's guess, in samples."""
    sums = running_sums(values)
    for scale in ranked_scales(values, sums, period):
        if plan := _plan_at(scale, values, sums, sign, period):
            return plan
    return None
