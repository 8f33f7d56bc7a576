"""Recognise, from the values alone, the step to which spike times were rounded, or drawn."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid, row_means
from neo_oscinfer.data.moments import variance_of_span
from neo_oscinfer.data.recording import Recording

_SAMPLE = 2000
_MIN_SPIKES = 20
# Single precision may have been applied to seconds, milliseconds or microseconds.
_FLOAT32_SCALES = (1.0, 1e3, 1e6)
_RATES = (1, 1.25, 2, 2.5, 3, 3.2, 4, 4.41, 4.8, 5, 2.44140625)  # times a power of ten
_USUAL_STEPS = 1 / np.outer(10.0 ** np.arange(-2, 6), _RATES).ravel()
# Single precision may blur the steps. By chance, 19 intervals all come this close once in 10⁷.
_FINE_SAMPLE, _FINE_SLACK = 100, 0.21
_CLUSTER_WIDTH, _MOST_MISCOUNTED = 0.2, 10  # in frames; without clusters, the first is 0.25
_BINS_A_PERIOD, _CLUSTER_SAMPLE = 256, 160
_LEAST_STRENGTH, _BEYOND_CHANCE = 0.3, 22.0
_SHORT_PADDING, _LENIENCY = 1.5, 0.75  # with that padding, a peak keeps over 0.8 of its height
_ROUND_LENGTH = 2**14  # few lengths then occur, and the transform keeps its plan for each
# Times that cluster with strength R are off by R / 4.4 of a frame (SD): here by 0.3 SD of a period.
_CLUSTERING_MATTERS = 1.3
_FINER, _COARSER = 0.77, 2.2  # the frames, over a step that is their sideband or second harmonic
_CLUSTERED_TRAINS = 2  # the trains of one recording share their frames
_PATTERN_TRAINS, _PATTERN_CYCLES, _PATTERN_HARMONICS = 256, 256, 3
_CLEAR_PATTERN = 10.0  # times the variance that chance would explain


def resolution_of(times: Floats, period: float) -> float:
    """The frame or sample step, or the RMS step of single precision; 0 if there is neither."""
    if len(times) < _MIN_SPIKES:
        return 0.0
    intervals, single = np.diff(times[:_SAMPLE]), _float32_step(times)
    return max(_frame_step(intervals, period) or _fine_step(intervals, period), single)


def shared_resolution(trains: Sequence[Floats], period: float) -> float:
    """That of trains which are too short to show it one by one, but share their frames."""
    intervals = np.concatenate([np.diff(times) for times in trains[:_SAMPLE]])[:_SAMPLE]
    if len(intervals) < _MIN_SPIKES:
        return 0.0
    step = _frame_step(intervals, period) or _fine_step(intervals, period)
    return max(step, _float32_step(np.concatenate(trains[:_SAMPLE])))


def _fine_step(intervals: Floats, period: float) -> float:
    """A step too fine to make clusters shows only if it is a usual one, such as 100 µs."""
    sample = intervals[:_FINE_SAMPLE]
    steps = _USUAL_STEPS[min(np.ptp(sample) / _MIN_SPIKES, period / 1000) > _USUAL_STEPS]
    counts = sample / steps[:, None]
    misses = np.abs(counts - np.rint(counts)).max(axis=1)
    return float(steps[misses < _FINE_SLACK].max(initial=0.0))


def _float32_step(times: Floats) -> float:
    sample = times[:: max(len(times) // _SAMPLE, 1)]
    for scale in _FLOAT32_SCALES:
        scaled = sample * scale
        if np.abs(scaled).max() > np.finfo(np.float32).max:
            break
        single = scaled.astype(np.float32)
        if (np.abs(single - scaled) <= 1e-14 * np.abs(scaled)).all():
            return float(np.sqrt(np.mean(np.spacing(single).astype(float) ** 2))) / scale
    return 0.0


def _frame_step(intervals: Floats, period: float) -> float:
    """Rounded intervals form clusters a step apart. Try the coarsest clustering first.

    The clusters have a width where frame times were themselves saved with few decimals.
    """
    single = np.sort(intervals[np.abs(intervals / period - 1) < 0.5])
    if len(single) < _MIN_SPIKES // 2:
        return 0.0
    gaps = np.diff(single, prepend=-np.inf, append=np.inf)
    cut, finest = gaps[1:-1].max() / 2, max(single.std() / 100, 1e-9 * period)
    counted = intervals[intervals < 3.5 * period]
    while cut > finest:
        edges = np.flatnonzero(gaps > cut)
        centres = np.add.reduceat(single, edges[:-1]) / (edges[1:] - edges[:-1])
        step = _verified((centres[1:] - centres[:-1]).min(), single, counted)
        if 0 < step < period / 2.5:
            return step
        cut /= 3
    return 0.0


def _verified(guess: float, single: Floats, intervals: Floats) -> float:
    """The refined step if the times stay on its grid, else 0. Alternans would stray from it.

    The gap between two clusters may miscount the frames in a period, so nearby counts are tried.
    """
    count, apart = np.rint(single / guess).mean(), (single - single[len(single) // 2]) / guess
    is_clustered = np.abs(apart - np.rint(apart)).mean() < _CLUSTER_WIDTH
    reach = min(int(count / 5), _MOST_MISCOUNTED) if is_clustered else 0
    frames = np.rint(np.outer(count + np.arange(-reach, reach + 1), intervals / single.mean()))
    steps = intervals.sum() / frames.sum(axis=1)
    strays = np.cumsum(intervals - frames * steps[:, None], axis=1)
    best = strays.var(axis=1).argmin()
    # A steady rhythm with a premature beat or two has such clusters as well, but wide ones.
    counts = np.rint(single / steps[best])
    slack = 0.45 if np.count_nonzero(counts != counts[len(counts) // 2]) > 2 else 0.1
    return float(steps[best]) if np.ptp(strays[best]) < slack * steps[best] else 0.0


def clustering_on(times: Floats, period: float, frame: float) -> float:
    """The vector strength on frames of a known length; 0 unless it stands out.

    A rhythm that is steady enough to keep in step with the frames is stronger still at its lower
    harmonics, so one of those is the control.
    """
    times = times[:_SAMPLE]
    if len(times) < 2 * _MIN_SPIKES or period < 3 * frame:
        return 0.0
    n_frames = round(period / frame)
    frequencies = np.array([[1], [n_frames // 2 / n_frames]]) / frame
    strength, control = np.abs(np.exp(2j * np.pi * frequencies * (times - times[0])).mean(axis=1))
    return float(strength) if strength > max(control, np.sqrt(10 / len(times))) else 0.0


def _carrier(times: Floats, period: float, step: float) -> float:
    """The rhythm puts sidebands beside the frames' peak. They fade as it strays, given time."""
    times = times[times - times[0] < _SAMPLE * period] - times[0]
    counts = np.bincount(np.rint(times / period * _BINS_A_PERIOD).astype(int)).astype(np.float32)
    length = next_fast_len(4 * len(counts), real=True)
    peak = length / _BINS_A_PERIOD * period / step
    first, last = int(peak / _COARSER), int(peak / _FINER)
    peak = first + int(np.abs(rfft(counts, length)[first:last]).argmax())
    return float(length / _BINS_A_PERIOD * period / peak)


def clustering_of(times: Floats, period: float) -> tuple[float, float]:
    """The frame step near whose multiples interpolated times gather, and their vector strength.

    An edge that is faster than a frame gives such times. Both are 0 if there is no clustering.
    """
    every, times = times, times[:_CLUSTER_SAMPLE]
    times = times[times - times[:1] < 2 * _CLUSTER_SAMPLE * period]
    if len(times) < 2 * _MIN_SPIKES:
        return 0.0, 0.0
    bins = np.rint((times - times[0]) / period * _BINS_A_PERIOD).astype(int)
    counts = np.bincount(bins).astype(np.float32)
    least = max(_LEAST_STRENGTH, np.sqrt(_BEYOND_CHANCE / len(times)))
    # Few trains cluster, and a short transform clears the others.
    short = ceil(_SHORT_PADDING * len(counts) / _ROUND_LENGTH) * _ROUND_LENGTH
    for length, leniency in (short, _LENIENCY), (next_fast_len(4 * len(counts), real=True), 1.0):
        strengths, per_period = np.abs(rfft(counts, length)) / len(times), length / _BINS_A_PERIOD
        edges = (np.arange(0.5, _BINS_A_PERIOD // 2) * per_period).astype(int)
        harmonics = np.maximum.reduceat(strengths, edges)[:-1]
        # A steady rhythm has harmonics of its own, but they only ever grow weaker.
        needed = leniency * np.maximum(least, 1.5 * np.minimum.accumulate(harmonics))
        rising = harmonics * (harmonics > needed)
        if not rising[2:].any():
            return 0.0, 0.0
    first = int((np.argmax(rising >= 0.99 * rising.max()) + 0.5) * per_period)
    peak = first + strengths[first : int(first + per_period)].argmax()
    step = period * per_period / peak
    # Times that were rounded to about one bin have false peaks, which the exact sum has not.
    if abs(np.exp(2j * np.pi * times / step).mean()) < _LENIENCY * least:
        return 0.0, 0.0
    return _carrier(every, period, step), float(strengths[peak])


def _as_lags(values: Floats) -> Floats:
    """Trains × cycles, less each train's and each cycle's mean, and with 0 where one is missing."""
    values = values - row_means(values)
    return np.nan_to_num(values - row_means(values.T).T)


def variance_from_frames(grid: Grid, frame: float) -> float:
    """That of the lags which follows from where a beat falls within a frame; 0 unless it is clear.

    All the cells have one such curve of error, so together they show it in a few beats.
    """
    part = np.s_[:: grid.n_trains // _PATTERN_TRAINS + 1, :_PATTERN_CYCLES]
    deviations = grid.deviations[part]
    angles = 2 * np.pi * (grid.times[part] - deviations) / frame
    harmonics = range(1, _PATTERN_HARMONICS + 1)
    curves = np.array([_as_lags(wave(n * angles)) for n in harmonics for wave in (np.cos, np.sin)])
    lags = _as_lags(deviations)
    inverse = np.linalg.pinv(np.einsum("aik,bik->ab", curves, curves), 1e-6, hermitian=True)
    pattern = np.tensordot(inverse @ np.tensordot(curves, lags), curves, 1)
    # The cells of one cycle may move together, so only the cycles count as independent.
    scores = np.einsum("aik,ik->ak", curves, lags - pattern)
    explained, by_chance = np.sum(pattern**2), np.sum(scores * (inverse @ scores))
    is_clear = explained > _CLEAR_PATTERN * by_chance
    return float(explained / np.isfinite(deviations).sum()) if is_clear else 0.0


class Frames(NamedTuple):
    """The step on which interpolated times cluster, their vector strength, and if that matters."""

    step: float
    strength: float
    matters: bool


def _steadiest(grid: Grid) -> list[int]:
    """A few full trains whose periods vary least. Poorly timed ones would hide the frames."""
    counts = np.isfinite(grid.periods).sum(axis=1)
    variances = row_means((grid.periods - grid.period) ** 2)[:, 0]
    return np.lexsort((variances, 2 * counts < counts.max()))[:_CLUSTERED_TRAINS].tolist()


def frames_of(recording: Recording, grid: Grid) -> Frames:
    """Those of the train that clusters most. Its step is 0 if none does."""
    steadiest = _steadiest(grid)
    least = _CLUSTERING_MATTERS * np.sqrt(variance_of_span(grid.trains(steadiest), 1))

    def frames_in(index: int) -> Frames:
        times = recording.trains[index].times
        if known := recording.step_of(index, "detect_events").get("sample_s"):
            strength = clustering_on(times, grid.period, known)
            if strength * known > least:
                return Frames(known, strength, True)
        step, strength = clustering_of(times, grid.period)
        step = known if known and _FINER * step < known < _COARSER * step else step
        return Frames(step, strength, bool(strength * step > least))

    return max(map(frames_in, steadiest), key=lambda frames: frames.strength)
