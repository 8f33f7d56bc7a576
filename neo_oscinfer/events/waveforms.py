"""The mean waveform of a channel's beats, and which of its peaks have that shape."""

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.quantiles import median, quantile
from neo_oscinfer.events.bands import Band, correlated, peaks_of, some_of, windows
from neo_oscinfer.events.scale import EVEN, FEWEST_EVENTS, REFRACTORY, evenness_of

LESSER = 0.8  # of a beat's height: a peak under this may be its second wave
_SMALLEST = 0.08  # of a beat's height: one that takes turns with it
_OFF_CENTRE = 0.08  # of the interval between the two beats around it
_ALIKE = 0.85  # the correlation of two mean waveforms


def shapes_at(values: Floats, points: Integers, reach: int) -> Floats:
    """A row for each point: the values around it, tapered, and brought to a norm of 1."""
    rows = windows(values, points, reach) * np.hanning(2 * reach + 3)[1:-1] ** 0.5
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)


def template_of(values: Floats, points: Integers, reach: int) -> Floats:
    """Each beat has the same weight in it, however high it is."""
    return shapes_at(values, some_of(points), reach).mean(axis=0)


def match_of(band: Band, waveform: Floats) -> Floats:
    """At each point, the height of the waveform that fits the band best.

    The band itself must rise there too, or another beat's flank could pass for a beat.
    """
    reach = len(waveform) // 2
    padded = np.concatenate([np.zeros(reach), band.values, np.zeros(reach)])
    fitted = correlated(padded, waveform * waveform[reach] / (waveform @ waveform))
    return np.minimum(fitted, 2 * band.values)


def _are_alike(band: Band, small: Integers, tall: Integers, period: float) -> bool:
    """Whether two kinds of peak, a `period` apart, have the same mean waveform."""
    shapes = [template_of(band.steps, points, int(period / 2) + 1) for points in (small, tall)]
    return bool(np.min(np.corrcoef(shapes)) > _ALIKE)


def _period_of_tallest(band: Band, match: Floats, peaks: Integers, period: float) -> float:
    """The period of peaks that tower evenly over those between them; 0 if there are none."""
    tallest = peaks[peaks_of(match[peaks], 0.0, 0.0)]
    others = np.setdiff1d(peaks, tallest, assume_unique=True)
    if len(tallest) < FEWEST_EVENTS:
        return 0.0
    longer, evenness = evenness_of(tallest)
    if evenness <= EVEN or quantile(match[others], 0.75) > LESSER * median(match[tallest]):
        return 0.0
    do_swell = longer > 2.5 * period and _are_alike(band, others, tallest, period)  # as with breath
    return 0.0 if do_swell else longer


def _height_between(band: Band, match: Floats, peaks: Integers) -> float:
    """The height of beats that lie halfway between the peaks; 0 if a T wave or nothing does."""
    middles, period = some_of((peaks[1:] + peaks[:-1]) // 2), median(np.diff(peaks))
    slack = int(period / 6) + 1
    shifts = windows(match, middles, slack).argmax(axis=1) - slack
    between = (middles + shifts).clip(0, len(match) - 1)
    height, shift = median(match[between]), median(shifts)
    # The background's peaks lie anywhere within the slack.
    is_halfway = (
        abs(shift) < _OFF_CENTRE * period + 0.5 and median(np.abs(shifts - shift)) < slack / 4
    )
    is_high = height > _SMALLEST * median(match[peaks])
    return height if is_halfway and is_high and _are_alike(band, between, peaks, period / 2) else 0


def beat_period(band: Band, match: Floats, period: float, usual: float) -> tuple[float, float]:
    """The beats' period, where the band's may be that of their ripples, or of two beats.

    `usual` is the height of a beat in the match. That of the lower of two kinds is returned too.
    """
    least = _SMALLEST / 2 * usual
    peaks = peaks_of(match, least, REFRACTORY * period)
    if longer := _period_of_tallest(band, match, peaks, period):
        period, peaks = longer, peaks_of(match, least, REFRACTORY * longer)
    lower = _height_between(band, match, peaks) if len(peaks) > 1 else 0
    return (period / 2, lower) if lower else (period, usual)
