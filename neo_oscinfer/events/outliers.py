"""Do peaks stand out of a band? Events that keep no rhythm show only in this way."""

import numpy as np

from neo_oscinfer._support.arrays import Integers
from neo_oscinfer._support.quantiles import NORMAL_MEDIAN, median, robust_sd
from neo_oscinfer.events.bands import Band, peaks_of, some_of, windows
from neo_oscinfer.events.scale import (
    EVEN,
    FEWEST_EVENTS,
    WIDTH,
    Scale,
    evenness_of,
    usual_size,
)

_FAR_OUT, _FAR_OUT_NEARBY = 6.0, 3.5  # SDs of the whole band, and of the part around a peak
_NEARBY, _RARE = 30, 200  # spans: around a peak, and from one to the next
_VERY_EVEN = 0.9  # a share of intervals in step that loud background does not reach


def _are_loud_background(band: Band, peaks: Integers) -> bool:
    """Whether the peaks stand out only because the background is louder for a while."""
    reach = _NEARBY * band.points_a_span
    around = np.abs(windows(band.values, some_of(peaks), reach))
    backgrounds = np.sort(around)[:, reach] / NORMAL_MEDIAN
    return median(around[:, reach] - _FAR_OUT_NEARBY * backgrounds) < 0


def outliers_in(band: Band, quantum: float) -> Scale | None:
    """The peaks that stand out, in the direction that has more of them."""
    # A slope inflates the SD of the steps, and the events themselves that of the band.
    least = _FAR_OUT * max(min(robust_sd(band.values), robust_sd(band.steps)), quantum)
    width = float(WIDTH * band.points_a_span)
    both_ways = [peaks_of(values, least, width) for values in (band.values, -band.values)]
    peaks = max(both_ways, key=lambda points: abs(band.values[points].sum()))
    if len(peaks) < FEWEST_EVENTS:
        return None
    sizes = np.abs(band.values[peaks])
    is_high = sizes > usual_size(sizes) / 3
    peaks, sizes = peaks[is_high], sizes[is_high]
    are_rare = len(peaks) * _RARE * band.points_a_span < len(band.values)
    if are_rare and median(sizes) < least * (1 + 1.5 / len(peaks)):
        return None  # the tail of a long background gives a few that are only just far out
    period, evenness = evenness_of(peaks)
    if evenness < _VERY_EVEN and _are_loud_background(band, peaks):
        return None
    if evenness > EVEN and len(peaks) > 1 + FEWEST_EVENTS:
        return Scale.of(band, peaks, len(peaks), period, evenness)
    return Scale.of(band, peaks, len(peaks), 0.0, 1.0)
