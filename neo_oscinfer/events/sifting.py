"""Tell events from the lesser waves that go with them, and from artefacts.

A small beat and a T wave may be equally high. The beat stands on its own, a period from its
neighbours, and the T wave stands in the shadow of a larger upstroke. Sifting only ever removes
upstrokes that the trace has: it neither moves one nor adds one.
"""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer._support.quantiles import median, quantile
from neo_oscinfer.events.tiers import Tier
from neo_oscinfer.events.upstrokes import Strokes, means_around

_SMALLEST_BEAT = 0.1  # of the usual size
_BACKGROUND_REACH = 4.5  # the largest upstroke of background, in median ones
_OFF_SCALE, _MANY = 3.0, 20
_LESSER, _LESSER_IF_USUAL = 0.78, 0.97  # of a neighbour's size
_SHADOW = 0.6  # periods
_BURST_STEP = 0.2  # of the shadow: how close the spikes of a burst are
_LEAST_SPIKE = 0.25  # of a neighbour's size
_ALIKE, _ALIKE_IN_BURSTS = 1.3, 3.0  # a factor in size, or in the time that a rise takes
_OFF_CENTRE = 0.2  # periods between the intervals before and after a small beat
_CROWDED = 0.35  # the shorter intervals of bursts, in mean ones
_BURST_SIZE = 2.5  # spikes
_SHAPE_POINTS, _MOST_EXAMINED = 32, 60


class Sieve(NamedTuple):
    """Sizes between `least` and `most` count.

    Within `shadow`, an upstroke hides those under the share `lesser` of its size, or of `full` if
    that is less. It spares those that have a neighbour `near`, and rise at most so much `slower`.
    `period` is 0 where there is no rhythm.
    """

    least: float
    most: float
    full: float
    lesser: float
    shadow: float
    near: float
    slower: float
    period: float


class Events(NamedTuple):
    strokes: Strokes
    feet: Floats
    tops: Floats

    def taken(self, which: np.ndarray) -> "Events":
        return Events(self.strokes.taken(which), self.feet[which], self.tops[which])


def _events(sums: Floats, strokes: Strokes, span: int) -> Events:
    width = max(span // 2, 1)
    feet = means_around(sums, np.maximum(strokes.starts, strokes.places - 3 * span - 1), width)
    tops = means_around(sums, np.minimum(strokes.ends, strokes.places + 3 * span + 1), width)
    return Events(strokes, feet, tops)


@kernel
def _standing(
    places: Floats,
    sizes: Floats,
    feet: Floats,
    tops: Floats,
    full: float,
    lesser: float,
    shadow: float,
    near: float,
    slower: float,
    period: float,
) -> np.ndarray:
    count = len(places)
    kept = np.ones(count, np.bool_)
    for this in range(count):
        is_close = (this > 0 and places[this] - places[this - 1] < near) or (
            this + 1 < count and places[this + 1] - places[this] < near
        )
        for way in (-1, 1):
            other = this + way
            while 0 <= other < count and abs(places[other] - places[this]) < shadow:
                size, height = min(sizes[other], full), tops[other] - feet[other]
                # A spike of a burst climbs well above the baseline; a rebound only returns to it.
                is_high = tops[this] - feet[other] > 0.4 * height
                is_sharp = sizes[this] * height * slower > (tops[this] - feet[this]) * sizes[other]
                is_spike = is_close and is_high and is_sharp and sizes[this] > _LEAST_SPIKE * size
                is_rebound = (
                    way < 0 and other == this - 1 and tops[this] - feet[other] < 0.3 * height
                )
                is_rebound = is_rebound and feet[this] < feet[other] - 0.3 * height
                if (sizes[this] < lesser * size and not is_spike) or is_rebound:
                    kept[this] = False
                other += way
    # An upstroke of another size between two beats that are a period apart is an artefact.
    left, before = np.flatnonzero(kept), 0
    for at in range(1, len(left) - 1):
        first, this, last = left[before], left[at], left[at + 1]
        odd = min(abs(np.log(sizes[this] / sizes[first])), abs(np.log(sizes[this] / sizes[last])))
        since, until = places[this] - places[first], places[last] - places[this]
        is_apart = min(since, until) > _BURST_STEP * shadow
        if 0.75 * period < since + until < 1.25 * period and is_apart and odd > np.log(_ALIKE):
            kept[this] = False
        else:
            before = at
    return kept


def _through(events: Events, sieve: Sieve) -> Events:
    is_kept = events.strokes.sizes < sieve.most
    large = np.flatnonzero(~is_kept)
    if sieve.period and len(large) > 2:
        # Three in a row that keep the rhythm are beats that have grown.
        is_beat = np.abs(np.diff(events.strokes.places[large]) / sieve.period - 1) < _OFF_CENTRE
        is_kept[large] = np.convolve(is_beat[1:] & is_beat[:-1], np.ones(3)) > 0
    events = events.taken(np.flatnonzero(is_kept))
    places, sizes = events.strokes[:2]
    return events.taken(np.flatnonzero(_standing(places, sizes, *events[1:], *sieve[2:])))


def sifted(sums: Floats, strokes: Strokes, span: int, sieve: Sieve) -> Events:
    """The events among `strokes`, which are above the least size. In `sums`, events go up."""
    return _through(_events(sums, strokes, span), sieve)


def _mean_shape(sums: Floats, places: Floats, reach: float) -> Floats:
    """The usual waveform around these places, less its line, at unit length."""
    offsets = np.linspace(-reach, reach, _SHAPE_POINTS)
    around = places[:: len(places) // _MOST_EXAMINED + 1, None] + offsets
    width = max(int(offsets[1] - offsets[0]), 1)
    shape = means_around(sums, around.ravel(), width).reshape(around.shape).mean(axis=0)
    shape -= shape.mean() + offsets * (offsets @ shape) / (offsets @ offsets)
    return shape / (np.linalg.norm(shape) or 1)


def _alternate(sums: Floats, events: Events, leaders: Events, period: float, span: int) -> bool:
    """Whether small beats lie halfway between the leaders: of their shape, and tied to neither."""
    tall, places = leaders.strokes.places, events.strokes.places
    if len(places) < 1.2 * len(tall) or len(tall) < 3:
        return False
    after = np.clip(np.searchsorted(tall, places), 1, len(tall) - 1)
    since, until = places - tall[after - 1], tall[after] - places
    is_halfway = (np.abs(since - until) < 0.4 * period) & (since + until > 0.7 * period)
    if is_halfway.sum() < max(0.2 * len(tall), 2):
        return False
    if abs(median((since - until)[is_halfway])) > _OFF_CENTRE * period:
        return False
    small = events.taken(np.flatnonzero(is_halfway))
    slow, usual = (
        median((kind.tops - kind.feet) / kind.strokes.sizes) for kind in (small, leaders)
    )
    reach = min(period / 4, 4 * span + 2)
    shapes = [_mean_shape(sums, kind.strokes.places, reach) for kind in (small, leaders)]
    lead, rest = (median(np.abs(np.diff(gaps[is_halfway]))) for gaps in (since, until))
    is_tied = len(small.tops) >= _MANY and lead < rest / 3
    return bool(1 / _ALIKE < slow / usual < _ALIKE and shapes[0] @ shapes[1] > 0.9 and not is_tied)


def _period_of(places: Floats) -> float:
    """The usual interval, or 0 if the intervals are uneven."""
    intervals = np.diff(places)
    period = median(intervals)
    is_even = len(intervals) > 1 and median(np.abs(intervals - period)) < 0.15 * period
    return period if is_even else 0


def _leaders(events: Events) -> Events:
    """The events less every second one, if those are the lesser nearly throughout."""
    sizes = events.strokes.sizes
    if len(sizes) < 6:
        return events
    is_lesser = sizes[1:-1] < 0.92 * np.minimum(sizes[:-2], sizes[2:])
    if is_lesser.mean() < 0.38:
        return events
    is_lesser = np.r_[sizes[0] < sizes[1], is_lesser, sizes[-1] < sizes[-2]]
    return events.taken(np.flatnonzero(~is_lesser))


def _are_bursts(strokes: Strokes, tier: Tier) -> bool:
    """Whether the even tier is only the first and highest spike of each burst."""
    every, even = (
        strokes.places[strokes.sizes >= least] for least in (tier.least, tier.least_even)
    )
    is_close = median(np.diff(every)) < _BURST_STEP * _SHADOW * median(np.diff(even))
    return is_close and len(every) > _BURST_SIZE * len(even)


def sieve_for(
    sums: Floats, strokes: Strokes, span: int, tier: Tier, white_background: float
) -> tuple[Sieve, Events]:
    """From all upstrokes of an excerpt, the sieve for the whole trace and the excerpt's events.

    `white_background` is the SD that the samples' background gives a step.
    """
    sizes = strokes.sizes
    tall = sizes[sizes >= tier.least]
    least, least_even = tier.least, tier.least_even
    if least_even and _are_bursts(strokes, tier):
        least_even = 0.0
    if least_even:  # only a rhythm tells a small beat from a bump
        n_cycles = int(len(sums) / median(np.diff(strokes.places[sizes >= least_even])))
        n_others = len(sizes) - max(n_cycles, len(tall))
        background = quantile(sizes, n_others / 2 / len(sizes)) if n_others > n_cycles / 4 else 0.0
        least = min(_BACKGROUND_REACH * background, least, least_even)
    elif len(sizes) > 4 * len(tall):
        least = min(least, max(1.5 * _BACKGROUND_REACH * median(sizes), _LEAST_SPIKE * tier.usual))
    # A bump of background is no small beat, though it may happen to keep the rhythm.
    least = max(
        least,
        _SMALLEST_BEAT * tier.usual,
        min(_BACKGROUND_REACH * white_background, tier.usual / 2),
    )
    most = _OFF_SCALE * quantile(tall, 0.9) if len(tall) >= _MANY else np.inf
    events = _events(sums, strokes.taken(np.flatnonzero((sizes >= least) & (sizes < most))), span)
    even = events.taken(np.flatnonzero(events.strokes.sizes >= (least_even or tier.least)))
    leaders = _leaders(even)
    period, lesser, slower = _period_of(leaders.strokes.places), _LESSER, _ALIKE
    full = quantile(leaders.strokes.sizes, 0.6)
    spacing = quantile(np.diff(leaders.strokes.places), 0.25) if len(leaders.tops) > 1 else 0.0
    if period and _alternate(sums, events, leaders, period, span):
        period /= 2
    elif period and np.sum(events.strokes.sizes > 0.6 * full) > 1.7 * len(leaders.tops):
        lesser = _LESSER_IF_USUAL  # a second wave, nearly as high, belongs to every beat
    elif not period and spacing < _CROWDED * len(sums) / len(tall):
        slower = _ALIKE_IN_BURSTS  # whose spikes broaden
    shadow = _SHADOW * (period or spacing)
    # Where beats have no second wave, a lesser upstroke of their shape is a premature beat.
    n_sizeable = np.sum(events.strokes.sizes > _LEAST_SPIKE * full)
    near = shadow * (_BURST_STEP if period and n_sizeable > 1.3 * len(leaders.tops) else 1)
    sieve = Sieve(least, most, full, lesser, shadow, near, slower, float(period))
    return sieve, _through(events, sieve)
