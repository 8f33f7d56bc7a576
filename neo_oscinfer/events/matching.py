"""Find beats by their likeness to the channel's own mean waveform.

Each beat is a peak of the match, which reaches no further than the beat's own cycle. The rhythm
only chooses among those peaks: it neither moves one nor adds one.
"""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.nearest import nearest_in
from neo_oscinfer._support.quantiles import median, quantile, robust_sd
from neo_oscinfer.events.bands import Band, peaks_of, some_of, windows
from neo_oscinfer.events.scale import IN_STEP, REFRACTORY, WIDTH, Scale, usual_size
from neo_oscinfer.events.waveforms import LESSER, beat_period, match_of, shapes_at, template_of

# Shares of the usual beat's height. A beat that keeps the rhythm needs from the first to the
# second, as the background demands; any other needs from the second to the third.
_SMALL, _PLAIN, _SURE = 0.04, 0.3, 0.55
_IN_RHYTHM = 3.5  # SDs of the background
_RESEMBLES = 0.7  # the correlation of a small beat with the mean waveform
_EQUAL = 0.95  # the share of a beat's step from which any peak beside it is a beat too
_APART = 2.0  # spans between two such beats
_JOLT = 3.0  # times the height of the beats around it
_NORMAL_QUARTILE = 0.319  # of |z|
_MARGIN = 1.5  # times the height that a beat needs


def _shares(band: Band, peaks: Integers, leaders: Integers) -> Floats:
    """The step at each peak over that at its leader. Unlike the match, no neighbour changes it."""
    theirs, ours = (windows(band.steps, points, 1).max(axis=1) for points in (leaders, peaks))
    return ours / np.maximum(theirs, band.values[leaders] / 2)


class Matcher(NamedTuple):
    """Lengths are in a band's points, and heights are those of the match.

    A peak from `plain` up is a beat, and one from `least` up if it keeps the `period`, which is 0
    without a rhythm. A *leader* is the highest peak within the `refractory` time, and hides those
    under the share `lesser` of itself. If many beats only just count, the matcher `is_marginal`.
    """

    waveform: Floats
    least: float
    plain: float
    period: float
    refractory: float
    lesser: float
    is_marginal: bool

    def _leaders(self, match: Floats) -> Integers:
        """In a rhythm, a jolt is no leader, and hides none."""
        leaders = peaks_of(match, self.least, self.refractory)
        if not self.period or len(leaders) < 5:
            return leaders
        heights = np.concatenate([[0, 0], match[leaders], [0, 0]])
        around = np.max([heights[:-4], heights[1:-3], heights[3:-1], heights[4:]], axis=0)
        jolts, reach = leaders[match[leaders] > _JOLT * around], int(1.5 * len(self.waveform))
        for jolt in jolts:
            match[max(jolt - reach, 0) : jolt + reach + 1] = 0
        return peaks_of(match, self.least, self.refractory) if len(jolts) else leaders

    def _plain_beats(self, band: Band, match: Floats, leaders: Integers) -> Integers:
        """The high leaders, and their equals: a premature beat, or the other spikes of a burst."""
        peaks = peaks_of(match, self.plain, _APART * band.points_a_span)
        nearest = leaders[nearest_in(leaders, peaks)]
        has_equal_step = _shares(band, peaks, nearest) > self.lesser
        matches_too = match[peaks] > self.lesser**4 * match[nearest]
        return np.union1d(leaders[match[leaders] > self.plain], peaks[has_equal_step & matches_too])

    def _small_beats(self, band: Band, leaders: Integers, plain: Integers) -> Integers:
        """The other leaders that keep the rhythm and have the beats' shape."""
        is_in_step = np.abs(np.diff(leaders) - self.period) < IN_STEP * self.period
        small = leaders[np.append(False, is_in_step) | np.append(is_in_step, False)]
        if len(plain):
            small = small[np.abs(small - plain[nearest_in(plain, small)]) >= self.refractory]
        likeness = shapes_at(band.values, small, len(self.waveform) // 2) @ self.waveform
        return small[likeness > _RESEMBLES * np.linalg.norm(self.waveform)]

    def beats_in(self, band: Band) -> Integers:
        match = match_of(band, self.waveform)
        leaders = self._leaders(match)
        if not len(leaders):
            return leaders
        plain = self._plain_beats(band, match, leaders)
        if self.period:
            return np.union1d(plain, self._small_beats(band, leaders, plain))
        # The band also peaks beside a steep fall. Only a rhythm tells that from a sinking baseline.
        return plain[band.steps[plain] > self.least / 2]


def _background(match: Floats, beats: Integers, reach: int) -> float:
    """The SD of the match around the lower beats, less their usual course; or the whole's."""
    rows = windows(match, some_of(beats), reach)
    heights = rows[:, [reach]]
    course = np.sort(rows / heights, axis=0)[len(rows) // 2]
    is_low = heights[:, 0] <= median(heights[:, 0])
    return min(robust_sd((rows - heights * course)[is_low].ravel()), robust_sd(match))


def _at_rest(band: Band) -> float:
    """The SD of the steps between events, from the smallest quarter, since events may be many."""
    return quantile(np.abs(band.steps - median(band.steps)), 0.25) / _NORMAL_QUARTILE


def _second_waves(band: Band, beats: Integers, peaks: Integers) -> Floats:
    """For each beat, the highest of the other peaks that go with it, as a share of its step."""
    nearest, shares = nearest_in(beats, peaks), np.zeros(len(beats))
    is_other = peaks != beats[nearest]
    others, nearest = peaks[is_other], nearest[is_other]
    np.maximum.at(shares, nearest, _shares(band, others, beats[nearest]))
    return shares


def matcher_for(band: Band, scale: Scale, guess: float | None) -> tuple[Matcher, Integers] | None:
    """A matcher, and the beats that it was made from; or None if there are too few.

    `band` is the scale's own, turned so that its events go up. `guess` is the user's period.
    """
    span, period = band.points_a_span, scale.period
    width = float(WIDTH * span)
    seeds = peaks_of(band.values, scale.size / 2, REFRACTORY * period or width)
    if len(seeds) < 2:
        return None
    # Events without a rhythm differ more in their course, so only their upstroke is matched.
    waveform = template_of(band.values, seeds, int(min(width, period / 2)) or span)
    match = match_of(band, waveform)
    usual = lower = usual_size(np.abs(match[seeds]))
    if period and not guess:
        period, lower = beat_period(band, match, period, usual)
    refractory = REFRACTORY * period or max(REFRACTORY * quantile(np.diff(seeds), 0.1), width)
    beats = peaks_of(match, _PLAIN * usual, refractory)
    if len(beats) < 2:
        return None
    if period:
        background = _background(
            match, peaks_of(match, _SMALL * usual, refractory), int(period / 2)
        )
    else:
        background = _at_rest(band)
    beyond_chance = (np.sqrt(2 * np.log(len(match) / span)) + 0.5) * background
    plain = least = min(max(beyond_chance, _PLAIN * lower), _SURE * usual)
    if period:
        least = min(max(_IN_RHYTHM * background, _SMALL * usual), _PLAIN * lower)
    seconds = _second_waves(band, beats, peaks_of(match, plain / 2, _APART * span))
    second = quantile(seconds, 0.9)
    # In a rhythm, a beat beside another must be nearer to its height than to its second waves'.
    lesser = (1 + second) / 2 if period else 2 * second
    lesser = min(lesser, _EQUAL if median(seconds) > 1 / 2 else LESSER)
    is_marginal = quantile(match[beats], 0.2) < _MARGIN * plain
    return Matcher(waveform, least, plain, period, refractory, lesser, is_marginal), beats
