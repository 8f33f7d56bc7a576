"""A small likeness of a channel and its events, gathered as the chunks go by."""

import numpy as np

from neo_oscinfer._support.arrays import Floats

COLUMNS = 320  # of the whole trace, and of the close-up
_CLOSE_CYCLES, _MOST_BEATS, _BEAT_POINTS = 8, 16, 48
_BEFORE = 0.35  # the share of an overlaid beat that precedes its event
_WIDEST_BEAT = 60  # in half rises, so that a brief spike is more than a line


def outline(values: Floats, starts: np.ndarray) -> Floats:
    """The least and the greatest value from each start to the next."""
    return np.array([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])


class Sketch:
    """Trials lie end to end. `places` are the events, as shares of the whole length."""

    def __init__(self, n_samples: int, interval: float, half_rise: float) -> None:
        self._n_samples, self._n_seen = n_samples, 0
        self._interval = interval or n_samples / 100
        self._width = min(self._interval, _WIDEST_BEAT * half_rise or np.inf)
        self.whole = np.full((2, min(COLUMNS, n_samples)), np.nan)
        self.places = np.empty(0)
        self.close, self.close_places = np.empty((2, 0)), np.empty(0)
        self.beats = np.empty((0, _BEAT_POINTS))
        self.span, self.close_span, self.beat_span = [np.nan] * 2, [np.nan] * 2, [np.nan] * 2

    def add(self, values: Floats, times: Floats, core: range, places: Floats) -> None:
        """Take in a chunk. `core` are the samples that no other has, and `places` their events."""
        values = np.where(np.isfinite(values), values, np.nan)
        offset = self._n_seen - core.start
        columns = (
            (np.arange(core.start, core.stop) + offset) * self.whole.shape[1] // self._n_samples
        )
        starts = np.flatnonzero(np.diff(columns, prepend=-1))
        least, most = outline(values[core.start : core.stop], starts)
        old = self.whole[:, columns[starts]]
        self.whole[:, columns[starts]] = np.fmin(old[0], least), np.fmax(old[1], most)
        self.places = np.append(self.places, (places + offset) / self._n_samples)
        self.span = [self.span[0] if self._n_seen else times[core.start], times[core.stop - 1]]
        is_early = self._n_seen <= self._n_samples / 2
        if not self.close.size or (len(places) and (is_early or not len(self.close_places))):
            self._look_closely(values, times, places)
        self._n_seen += len(core)
        if len(places):
            self._overlay(values, times, places, len(core) / self._n_samples)

    def _look_closely(self, values: Floats, times: Floats, places: Floats) -> None:
        length = int(np.clip(_CLOSE_CYCLES * self._interval, 16, len(values)))
        middle = places[len(places) // 2] if len(places) else len(values) / 2
        first = int(np.clip(middle - 0.45 * length, 0, len(values) - length))
        starts = np.unique(np.arange(COLUMNS) * length // COLUMNS)
        self.close = outline(values[first : first + length], starts)
        shown = places[(first <= places) & (places < first + length)]
        self.close_places = (shown - first) / (length - 1)
        self.close_span = [times[first], times[first + length - 1]]

    def _overlay(self, values: Floats, times: Floats, places: Floats, share: float) -> None:
        count = min(int(np.ceil(_MOST_BEATS * share)), len(places))
        chosen = places[np.linspace(0, len(places) - 1, count).astype(int)]
        offsets = self._width * np.linspace(-_BEFORE, 1 - _BEFORE, _BEAT_POINTS)
        beats = np.interp(chosen[:, None] + offsets, np.arange(len(values)), values, np.nan, np.nan)
        self.beats = np.vstack([self.beats, beats])
        if len(self.beats) > 2 * _MOST_BEATS:
            self.beats = self.beats[::2]
        self.beat_span = list(offsets[[0, -1]] * np.median(np.diff(times[:100])))
