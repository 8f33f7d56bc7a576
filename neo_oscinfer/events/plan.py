"""Decide how to find one channel's events: at which time scale, in which direction, how large."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer._support.quantiles import median, quantile
from neo_oscinfer.events.artefacts import grain_of
from neo_oscinfer.events.sifting import Sieve, sieve_for
from neo_oscinfer.events.tiers import ENOUGH, GUESS_FACTOR, Background, Tier, best_tier
from neo_oscinfer.events.upstrokes import Strokes, running_sums, steps_of, stride_of, strokes_of

_ENOUGH_WITH_GUESS = 7.0  # fewer time scales are then searched
_ENOUGH_IF_ACTIVE = 0.5
_BLOCKS, _LIVELIER = 24, 5.0
_MIN_SPANS, _MOST_EXAMINED, _BACKGROUND_SAMPLE = 8, 60, 500
_FEW_EVENTS, _OUTNUMBERED, _NEGLIGIBLE = 10, 8, 1 / 30
_NORMAL_MEDIAN = 0.6745  # of |z|
_CLEAN = 20.0  # a size over the white background of its steps
_LEAST_SPACING = 5  # spans
_LEANING_UP = 0.3  # most events go up, and channels of a symmetric wave should agree


class Plan(NamedTuple):
    """Lengths are in samples. `sign` is −1 for events that go down.

    `half_rise` runs from the middle of an upstroke to its top, and `interval` is the usual one.
    """

    sign: float
    span: int
    sieve: Sieve
    half_rise: float
    interval: float
    height: float
    background: float
    n_events: int


class _Candidate(NamedTuple):
    span: int
    sign: float
    tier: Tier
    strokes: Strokes
    white_background: float

    @property
    def merit(self) -> float:
        """How much it looks like beats: higher than a ripple, steeper than a baseline's waves."""
        clarity = min(self.tier.evidence / self.tier.n_events, 1.5)
        cleanness = min(self.tier.usual / (_CLEAN * self.white_background + 1e-300), 1.0)
        return float((self.tier.usual * clarity) ** 1.5 * cleanness / self.span)

    @property
    def places(self) -> Floats:
        return self.strokes.places[self.sign * self.strokes.sizes >= self.tier.least]


def _white_background(values: Floats) -> float:
    """The SD of the background that is new in each sample."""
    stride = len(values) // _BACKGROUND_SAMPLE + 1
    bends = values[2::stride] - 2 * values[1:-1:stride] + values[:-2:stride]
    return median(np.abs(bends)) / (_NORMAL_MEDIAN * 6**0.5)


def _candidates(
    values: Floats, sums: Floats, extent: float, signs: tuple[float, ...], period: float | None
) -> Iterator[_Candidate]:
    span, grain, white = 1, grain_of(values), _white_background(values)
    longest = min(len(values) / _MIN_SPANS, period * 0.6 if period else np.inf)
    while span <= max(longest, 1):
        steps = steps_of(sums, span, stride_of(span))
        strokes = strokes_of(steps, span, extent)
        sd = median(np.abs(steps[:: len(steps) // _BACKGROUND_SAMPLE + 1])) / _NORMAL_MEDIAN
        background = Background(sd, 1.1 * grain / span**0.5)
        for sign in signs:
            tier = best_tier(strokes, sums, span, sign, background, period or 0.0)
            yield _Candidate(span, sign, tier, strokes, white * (2 / span) ** 0.5)
        span *= 2


def _are_artefacts(candidate: _Candidate, others: list[_Candidate]) -> bool:
    """Whether these are a few irregular jolts, beside many smaller but sizeable events."""
    tier = candidate.tier
    is_rhythm = tier.least_even >= tier.least / 2
    return not is_rhythm and any(
        other.tier.n_events >= _OUTNUMBERED * tier.n_events
        and other.tier.usual > _NEGLIGIBLE * tier.usual
        and (other.tier.least_even > 0 or tier.n_events < _FEW_EVENTS)
        for other in others
    )


def _is_rustle(candidate: _Candidate) -> bool:
    """Whether uneven upstrokes follow each other at once, as in a loud stretch of background."""
    is_crowded = median(np.diff(candidate.places)) < _LEAST_SPACING * candidate.span
    return is_crowded and not candidate.tier.least_even and candidate.tier.n_events > _FEW_EVENTS


def _has_period(candidate: _Candidate, period: float) -> bool:
    return bool(1 / GUESS_FACTOR < median(np.diff(candidate.places)) / period < GUESS_FACTOR)


@kernel
def _cycle_shapes(sums: Floats, places: Floats, span: int, longest: float) -> Floats:
    """The logs of some cycles' steepest rise over their steepest fall, and of their brevity."""
    chosen = np.arange(0, len(places) - 1, len(places) // _MOST_EXAMINED + 1)
    shapes = np.empty((2, len(chosen)))
    for column, event in enumerate(chosen):
        length = min(places[event + 1] - places[event], longest)
        first = max(int(places[event] - length / 2), 0)
        last = min(int(places[event] + length / 2) + 1, len(sums) - 1 - 2 * span)
        up = down = total = count = 1e-300
        least, most = np.inf, -np.inf
        # A sinking baseline would make the falls the steeper.
        start, stop = int(places[event]), min(int(places[event + 1]), len(sums) - 1 - span)
        climb = sums[stop + span] - sums[stop] - sums[start + span] + sums[start]
        slope = climb / max(stop - start, 1)
        for at in range(first, last, span // 2 + 1):
            level = sums[at + span] - sums[at]
            step = sums[at + 2 * span] - sums[at + span] - level - slope * span
            level -= slope * (at - first)
            up, down = max(up, step), max(down, -step)
            least, most = min(least, level), max(most, level)
            total, count = total + level, count + 1
        shapes[0, column] = np.log(up / down)
        margin = (most - least) / 50 + 1e-300
        mean = total / count
        shapes[1, column] = np.log((most - mean + margin) / (mean - least + margin))
    return shapes


def _direction(sums: Floats, candidate: _Candidate) -> float:
    """The sign of the events: that of the steeper edge, unless the other is much the briefer."""
    places = candidate.places
    longest = 1.2 * median(np.diff(places))
    shapes = _cycle_shapes(sums, places, max(candidate.span // 2, 1), longest)
    steepness, brevity = (median(np.nan_to_num(row)) for row in shapes)
    return 1.0 if steepness + brevity / 2 + _LEANING_UP > 0 else -1.0


def activity_direction(values: Floats) -> float:
    """Which way a trace goes that rests for a while, and is lively at quite another level; or 0.

    No background does that, so such a trace has events even where they are few and uneven.
    """
    length = len(values) // _BLOCKS
    if length < _MIN_SPANS:
        return 0.0
    blocks = values[: length * _BLOCKS].reshape(_BLOCKS, length)[:, : 4 * _BACKGROUND_SAMPLE]
    steps = np.abs(np.diff(blocks))
    rank = steps.shape[1] * 3 // 4
    steps = np.partition(steps, rank)[:, rank]
    few = _BLOCKS // 6
    # A rest lasts for several blocks on end, unlike the turning points of a smooth background.
    quiet = np.arange(few) + np.convolve(steps, np.ones(few), "valid").argmin()
    lively = np.argsort(steps)[-few:]
    rise = blocks[lively].mean() - blocks[quiet].mean()
    calm, loud = steps[quiet].mean(), steps[lively].mean()
    if not abs(rise) > 2 * loud > 2 * _LIVELIER * calm > 0:
        return 0.0
    # Over four samples, a white background moves as far as over one; a smooth trace, four times.
    wide = np.abs(blocks[:, 4:] - blocks[:, :-4])
    is_photon_count = np.quantile(wide[lively], 0.75) < 1.3 * loud and wide.max() < 5 * loud
    is_lull = np.quantile(wide[quiet], 0.75) > 3 * calm and loud < _LIVELIER**2 * calm
    return 0.0 if is_photon_count or is_lull else float(np.sign(rise))


def _chosen(
    candidates: list[_Candidate], sums: Floats, period: float | None, enough: float
) -> _Candidate | None:
    clear = [candidate for candidate in candidates if candidate.tier.evidence > enough]
    clear = [candidate for candidate in clear if not period or _has_period(candidate, period)]
    clear = [candidate for candidate in clear if not _is_rustle(candidate)]
    clear = [candidate for candidate in clear if not _are_artefacts(candidate, clear)]
    if not clear:
        return None
    best = max(clear, key=lambda candidate: candidate.merit)
    has_both_signs = len({candidate.sign for candidate in candidates}) > 1
    sign = _direction(sums, best) if has_both_signs else best.sign
    if sign == best.sign:
        return best
    # The other edge of the same events needs less evidence of its own.
    alike = [
        candidate
        for candidate in candidates
        if candidate.sign == sign
        and candidate.tier.evidence > best.tier.evidence / 3
        and 0.45 < candidate.tier.n_events / best.tier.n_events < 2.3
    ]
    return max(alike, key=lambda candidate: candidate.merit, default=best)


def plan_for(values: Floats, sign: float | None, period: float | None) -> Plan | None:
    """The plan, or None if nothing stands out. `period` is the user's guess, in samples."""
    sums, extent = running_sums(values)
    if not 0 < extent < np.inf or len(values) < _MIN_SPANS:
        return None
    signs = (sign,) if sign else (1.0, -1.0)
    candidates = list(_candidates(values, sums, extent, signs, period))
    best = _chosen(candidates, sums, period, _ENOUGH_WITH_GUESS if period else ENOUGH)
    if best is None and (way := activity_direction(values)):
        candidates = [candidate for candidate in candidates if candidate.sign == (sign or way)]
        best = _chosen(candidates, sums, period, _ENOUGH_IF_ACTIVE)
    if best is None:
        return None
    strokes = best.strokes._replace(sizes=best.sign * best.strokes.sizes)
    strokes = strokes.taken(np.flatnonzero(strokes.sizes > 0))
    sieve, events = sieve_for(
        best.sign * sums, strokes, best.span, best.tier, best.white_background
    )
    half_rise = min(quantile(events.strokes.ends - events.strokes.places, 0.5), 2.5 * best.span)
    intervals = np.diff(events.strokes.places)
    return Plan(
        best.sign,
        best.span,
        sieve,
        max(half_rise, 1.5),
        median(intervals) if len(intervals) else float(len(values)),
        median(events.tops - events.feet),
        best.white_background * (best.span / 2) ** 0.5,
        len(events.tops),
    )
