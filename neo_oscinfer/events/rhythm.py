"""Does a band repeat itself? Background of any spectrum does not."""

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.quantiles import robust_sd
from neo_oscinfer.events.bands import Band, peaks_of, running_mean, some_of, windows
from neo_oscinfer.events.scale import FEWEST_EVENTS, REFRACTORY, Scale, fits_guess

# Evidence, in SDs. examples/benchmarks/traces measures how often a background has enough.
SHOWN, HINTED, AS_GUESSED = 3.0, 1.6, 0.8
_SHORTEST, _LONGEST = 3, 48  # the periods that a band can show, in spans
_STRETCHES, _STRETCH = 3, 1000  # points
_LEVELLED = 3  # spans on each side, over which a band is brought to one amplitude
_CLIPPED = 1.5  # of that amplitude
_RINGING = 0.2  # the autocorrelation that the filter itself can give to background
_AS_HIGH = 0.8  # of the highest autocorrelation, which may be at a multiple of the period
_MOST_A_CYCLE = 5  # independent values; two or three sharp peaks can line up by chance
_ALIKE = 0.6  # a correlation that a wave and its echo cannot reach by themselves
_IN_A_ROW = 0.15  # the share of a rhythm's peaks that must lie between two like cycles


def _strongest_stretches(values: Floats) -> Floats:
    """Of a long band, a few stretches are enough to show its rhythm."""
    if len(values) <= (_STRETCHES + 1) * _STRETCH:
        return values
    stretches = values[: len(values) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    chosen = np.argsort(np.vecdot(stretches, stretches))[-_STRETCHES:]
    return stretches[np.sort(chosen)].ravel()


def _autocorrelation(values: Floats, span: int, quantum: float) -> Floats:
    """That of a band brought to one amplitude, so that a faded beat weighs as much as a jolt."""
    power = np.abs(running_mean(values**2, _LEVELLED * span))
    levelled = (values / np.sqrt(power + quantum**2 / 4)).clip(-_CLIPPED, _CLIPPED)
    longest = min(_LONGEST * span, len(values) // 2)
    levelled = levelled.astype(np.float32)  # enough for a correlation, and twice as fast
    sums = np.correlate(np.append(levelled, np.zeros(longest, np.float32)), levelled)
    sums = sums / (len(values) - np.arange(longest + 1))
    return sums / sums[0]


def _fisher_z(autocorrelation: Floats, period: int, n_points: int) -> float:
    """How many SDs the autocorrelation at the period is beyond chance, by Bartlett's formula."""
    memory = 1 + 2 * np.sum(autocorrelation[1 : period // 2 + 1] ** 2)
    n_independent = (n_points - period) / max(memory, period / _MOST_A_CYCLE)
    excess = np.arctanh(min(autocorrelation[period], 0.999)) - _RINGING
    return float(excess * np.sqrt(max(n_independent - 1, 0)))


def _are_repeated(values: Floats, peaks: Integers, lag: int) -> Flags:
    """Whether the cycle around each peak has the shape and size of the one that is `lag` later."""
    this, other = (windows(values, points, abs(lag) // 2) for points in (peaks, peaks + lag))
    return 2 * np.sum(this * other, axis=1) > _ALIKE * np.sum(this**2 + other**2, axis=1)


def rhythm_in(
    band: Band, quantum: float, enough: float, guess: float | None = None
) -> Scale | None:
    """The band's rhythm, if it has `enough` evidence. `guess` is the user's period, in samples."""
    values, span = band.values, band.points_a_span
    examined = _strongest_stretches(values)
    if not examined.any():
        return None
    autocorrelation = _autocorrelation(examined, span, quantum)
    lags = peaks_of(autocorrelation, _RINGING, 0.0)
    follow_trough = np.minimum.accumulate(autocorrelation)[lags] < 0
    lags = lags[follow_trough & (lags >= _SHORTEST * span) & fits_guess(lags * band.stride, guess)]
    if not len(lags):
        return None
    period = lags[autocorrelation[lags] >= _AS_HIGH * autocorrelation[lags].max()][0]
    if _fisher_z(autocorrelation, period, len(examined)) < enough:
        return None
    peaks = peaks_of(np.abs(values), robust_sd(values) / 2, REFRACTORY * period)
    some, clarity = some_of(peaks), min(autocorrelation[period], 1.0)
    in_a_row = _are_repeated(values, some, -period) & _are_repeated(values, some, period)
    is_echo = clarity < _ALIKE and np.average(in_a_row, weights=values[some] ** 2) < _IN_A_ROW
    if is_echo and not guess:
        return None
    usual = some[in_a_row] if in_a_row.sum() >= FEWEST_EVENTS else some
    return Scale.of(band, usual, len(peaks), float(period), clarity)
