"""Look at a trace on every time scale, and rank those at which it has beats."""

from collections.abc import Iterator

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.quantiles import median
from neo_oscinfer.events.artefacts import quantisation_of
from neo_oscinfer.events.bands import Band, band_of, means_around, running_sums, some_of
from neo_oscinfer.events.outliers import outliers_in
from neo_oscinfer.events.rhythm import AS_GUESSED, HINTED, SHOWN, rhythm_in
from neo_oscinfer.events.scale import IN_STEP, Scale, fits_guess

_FEWEST_SPANS = 10
_ROUNDING = 1e-7  # of the trace's range: what the running sums may lose
_NEGLIGIBLE = 25  # times lower
_SHARPER = 12  # times the merit
_MORE_IF_FAINT = 1.5  # SDs of evidence, for a band without power of its own
_OWN_POWER = 0.8  # of the next finer band's; fast background alone leaves a half
_ABRUPT = 8  # the widest span that shows held values; a wave on a slope can look like stairs too
_SLOWER = 5  # periods, from which a rhythm is more than a pattern in the beats' heights


def _bands(values: Floats, sums: Floats, extent: float) -> Iterator[tuple[Band, float]]:
    """A band for each octave, with the least step in it that is more than rounding."""
    span, quantum = 1, max(quantisation_of(values), _ROUNDING * extent)
    while span <= len(values) / _FEWEST_SPANS and 0 < extent < np.inf:
        yield band_of(sums, span), quantum / span**0.5
        span *= 2


def _bands_of(rhythm: Scale, rhythms: list[Scale]) -> list[Scale]:
    """All the scales that show one rhythm."""
    return [other for other in rhythms if abs(other.interval / rhythm.interval - 1) < IN_STEP / 2]


def _merit_of_rhythm(scale: Scale, rhythms: list[Scale]) -> tuple[float, float]:
    """That of a rhythm as clear as it is in any band; and to part those bands, the scale's own."""
    same = _bands_of(scale, rhythms)
    clarity = max(other.clarity for other in same)
    share = scale.n_events / max(other.n_events for other in same)  # a fine band may miss low beats
    return max(other._replace(clarity=clarity).merit for other in same), scale.merit * share**2


def _is_sample_and_hold(scale: Scale, sums: Floats) -> bool:
    """Whether the trace stays where each step took it, as when an instrument holds its values."""
    offsets = scale.interval * np.array([-0.3, 0.3, 0.7])
    levels = means_around(sums, scale.band.places_of(some_of(scale.peaks)), offsets, 1)
    step, afterwards = np.abs(np.diff(levels)).T
    return median(afterwards) < median(step) / 4


def _outweighs(spikes: Scale, rhythms: list[Scale]) -> bool:
    """Whether uneven peaks are what the trace is about, as a burst's are, and no artefacts."""
    rhythm = rhythms[0]
    ratio = spikes.size / max(scale.size for scale in _bands_of(rhythm, rhythms))
    are_many = ratio * spikes.n_events > 2 * rhythm.n_events
    are_sharp = spikes.merit > _SHARPER * rhythm.merit
    return ratio > _NEGLIGIBLE or (ratio > 1 and are_many and are_sharp)


def _merges_beats(coarse: Scale, fine: Scale) -> bool:
    """Whether a band takes two beats of another for one, as it does if their heights alternate."""
    is_double = abs(coarse.interval / fine.interval - 2) < IN_STEP
    return is_double and coarse.band.span > fine.interval / 4 and fine.size > coarse.size / 5


def _widened(scale: Scale, sums: Floats) -> Scale:
    """The scale an octave wider. Uneven events differ in how fast they rise, and all must show."""
    band = band_of(sums, 2 * scale.band.span)
    points = np.rint((scale.band.places_of(scale.peaks) - band.span + 0.5) / band.stride)
    peaks = points.clip(0, len(band.values) - 1).astype(np.int64)
    return Scale.of(band, peaks, scale.n_events, 0.0, scale.clarity)


def ranked_scales(values: Floats, sums: Floats, guess: float | None) -> list[Scale]:
    """The scales that have beats, the best first. `guess` is the user's period, in samples."""
    extent, widest = np.ptp(values), (guess or np.inf) / 2
    rhythms: list[Scale] = []
    uneven: list[Scale] = []
    finer_power = 0.0
    for band, quantum in _bands(values, sums, extent):
        power = float(band.values @ band.values) / len(band.values)
        enough = AS_GUESSED if guess else SHOWN
        if guess and uneven:  # events show that the trace is no mere background
            enough = 0.0
        enough += _MORE_IF_FAINT if power < _OWN_POWER * finer_power else 0
        finer_power = power
        scale = rhythm_in(band, quantum, enough, guess) or outliers_in(band, quantum)
        if scale and scale.period and band.span <= _ABRUPT and _is_sample_and_hold(scale, sums):
            continue
        if scale and scale.period and fits_guess(scale.interval, guess):
            rhythms.append(scale)
            # No step is greater than the range, so no wider band can have more merit.
            widest = min(widest, extent**1.5 / scale.merit)
        elif scale and scale.size > extent / _NEGLIGIBLE:
            uneven.append(scale)
        if 2 * band.span > widest:
            break
    rhythms = [
        coarse for coarse in rhythms if not any(_merges_beats(coarse, fine) for fine in rhythms)
    ]
    rhythms = sorted(rhythms, key=lambda scale: _merit_of_rhythm(scale, rhythms), reverse=True)
    if guess:
        return rhythms
    uneven.sort(key=lambda scale: -(scale.size**2) / scale.band.span)
    uneven = [scale for scale in uneven if not rhythms or _outweighs(scale, rhythms)]
    return [_widened(scale, sums) for scale in uneven[:1]] + rhythms


def other_period(values: Floats, interval: float = 0.0, height: float = 0.0) -> float:
    """A period that the user may mean, in samples; or 0.

    That is a far slower rhythm, about as high as the events that were found an `interval` apart.
    Where none were found, a mere hint of a rhythm will do.
    """
    bands = _bands(values, running_sums(values), np.ptp(values))
    rhythms = [rhythm_in(band, quantum, SHOWN if interval else HINTED) for band, quantum in bands]
    others = [x for x in rhythms if x and x.interval > _SLOWER * interval and x.size > height / 3]
    return max(others, key=lambda scale: scale.merit).interval if others else 0.0
