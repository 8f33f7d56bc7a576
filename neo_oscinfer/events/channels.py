"""Run each channel's detector over a signal, a chunk at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.data.train import Train
from neo_oscinfer.events.artefacts import BRIEF, bridged, mask_of
from neo_oscinfer.events.detector import Detector, DetectorOptions, detector_for
from neo_oscinfer.events.sampling import gaps_of, leaps_in, rising_times
from neo_oscinfer.events.sketch import Sketch
from neo_oscinfer.read.signal import Signal
from neo_oscinfer.read.trials import pooled

CHUNK = 1 << 20  # samples of one channel
_CHUNKS_AT_ONCE, _N_EXCERPTS = 4, 4
_ENOUGH_JUDGED = 1000


@dataclass
class Channel:
    """What is known of one channel as its signal goes by. `place` is its column there."""

    place: int
    detector: Detector
    least: float
    most: float
    other_period: float
    sketch: Sketch | None = None
    n_glitches: int = 0
    shape_noise: float = 0.0
    n_judged: int = 0  # the events that `shape_noise` rests on
    parts: list[Train] = field(default_factory=list)  # one for each piece of the signal

    @property
    def period(self) -> float:
        """That of its rhythm in samples, or else the one that it hints at; or 0."""
        if plan := self.detector.plan:
            return plan.interval if plan.matcher.period else 0.0
        return self.other_period * self.detector.options.rate

    @property
    def extent(self) -> float:
        """The range of its samples; 0 if none is a number."""
        return float(np.nan_to_num(self.most - self.least))

    def events_in(
        self, samples: Floats, times: Floats, leaps: Flags, core: range
    ) -> tuple[Floats, Floats]:
        """The times of the events in a chunk's core, and rows of the chunk's gaps."""
        values, is_lost = _filled(samples)
        judges_shape = self.n_judged < _ENOUGH_JUDGED
        places, glitches, shape_noise = self.detector.find(values, judges_shape=judges_shape)
        if judges_shape and len(places) > self.n_judged:
            self.shape_noise, self.n_judged = shape_noise, len(places)
        if len(glitches):
            self.n_glitches += sum(start in core for start in glitches[:, 0].tolist())
            is_lost |= mask_of(glitches[np.diff(glitches)[:, 0] > BRIEF], len(values))
        gaps = gaps_of(is_lost, leaps, times)
        events = np.interp(places, np.arange(len(times), dtype=float), times)
        is_kept = (core.start <= places) & (places < core.stop)
        is_kept &= np.searchsorted(gaps.ravel(), events) % 2 == 0
        if self.sketch:
            self.sketch.add(samples, times, core, places[is_kept])
        return events[is_kept], gaps

    def train(self, signal: str, spans: Floats) -> Train:
        seen = {"n_glitches": self.n_glitches, "shape_noise": self.shape_noise}
        details = self.detector.settings | {key: value for key, value in seen.items() if value}
        first = self.parts[0].after("detect_events", signal=signal, **details)
        return pooled([first, *self.parts[1:]], spans)


def _filled(values: Floats) -> tuple[Floats, Flags]:
    """The samples in a row, with lines across those that are lost; and which those are."""
    values = np.require(values, np.float64, ["C", "W"])
    is_lost = ~np.isfinite(values)
    return bridged(values, is_lost) if is_lost.any() else values, is_lost


def _excerpt(pieces: Sequence[Signal], places: list[int]) -> list[Floats]:
    """Two chunks' worth of samples, from all over the recording."""
    length = 2 * CHUNK // _N_EXCERPTS
    parts = [(p, start) for p in pieces for start in range(0, p.n_samples, length)]
    sizes = [min(piece.n_samples - start, length) for piece, start in parts]
    count = max(int(len(parts) * min(2 * CHUNK / sum(sizes), 1)), 1)
    chosen = np.linspace(0, len(parts) - 1, count).round().astype(int)
    return [parts[n][0].values(parts[n][1], parts[n][1] + sizes[n], places) for n in chosen]


def _joined(parts: list[Floats], *, seamless: bool) -> Floats:
    """The parts end to end; `seamless`, without the steps that would look like events."""
    if len(parts) == 1:
        return parts[0]
    seams = [before[-1] - after[0] for before, after in pairwise(parts)]
    shifts = np.cumsum([0, *seams]) if seamless else np.zeros(len(parts))
    return np.concatenate([part + shift for part, shift in zip(parts, shifts, strict=True)])


def _channel(
    place: int, columns: list[Floats], options: DetectorOptions, *, sketched: bool, hinted: bool
) -> Channel:
    parts = [_filled(column)[0] for column in columns if np.isfinite(column).any()]
    excerpt = _joined(parts or [np.zeros(2)], seamless=options.level is None)
    detector = detector_for(excerpt, options)
    least = min((part.min() for part in parts), default=np.nan)
    most = max((part.max() for part in parts), default=np.nan)
    is_asked = sketched if detector.plan else hinted
    return Channel(place, detector, least, most, detector.other_period(excerpt) if is_asked else 0)


def _chunks(
    piece: Signal, channels: list[Channel], whole: Floats | None
) -> Iterator[tuple[range, Floats, Floats]]:
    """Each chunk with its margins: its core of samples without them, the values and the times."""
    margin = min(max(channel.detector.margin for channel in channels), CHUNK)
    for start in range(0, piece.n_samples, CHUNK):
        first, last = max(start - margin, 0), min(start + CHUNK + margin, piece.n_samples)
        places = [channel.place for channel in channels]
        block = piece.values(first, last, places) if whole is None else whole[first:last]
        core = range(start - first, min(start + CHUNK, piece.n_samples) - first)
        yield core, block, rising_times(piece, first, last)


def _read(piece: Signal, channels: list[Channel], whole: Floats | None) -> None:
    by_chunk = []
    for core, block, times in _chunks(piece, channels, whole):
        leaps = leaps_in(times, 1 / channels[0].detector.options.rate)
        columns = zip(channels, block.T, strict=True)
        by_chunk.append([x.events_in(samples, times, leaps, core) for x, samples in columns])
    for channel, *found in zip(channels, *by_chunk, strict=True):
        events, gaps = map(np.concatenate, zip(*found, strict=True))
        channel.parts.append(Train(piece.names[channel.place], events, invalid=gaps))


def read_channels(
    pieces: list[Signal], options: dict[int, DetectorOptions], *, sketched: bool, hinted: bool
) -> Iterator[Channel]:
    """A channel with its events for each column that has an entry in `options`.

    If `hinted`, one without events is searched for a period that it hints at.
    """
    n_samples, places = sum(piece.n_samples for piece in pieces), sorted(options)
    at_once = max(_CHUNKS_AT_ONCE * CHUNK // min(max(n_samples, CHUNK // 8), CHUNK), 1)
    for start in range(0, len(places), at_once):
        batch = places[start : start + at_once]
        blocks = _excerpt(pieces, batch)
        channels = [
            _channel(place, columns, options[place], sketched=sketched, hinted=hinted)
            for place, *columns in zip(batch, *(block.T for block in blocks), strict=True)
        ]
        for channel in channels if sketched else ():
            channel.sketch = Sketch(n_samples, channel.detector.interval, channel.detector.reach)
        # A short signal is read only once.
        is_whole = [len(block) for block in blocks] == [piece.n_samples for piece in pieces]
        blocks = blocks if is_whole else []
        for number, piece in enumerate(pieces):
            _read(piece, channels, blocks[number] if is_whole else None)
        yield from channels
