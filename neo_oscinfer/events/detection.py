"""From sampled signals to event times, a chunk at a time."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import neo
import numpy as np
import quantities as pq

from neo_oscinfer._support.arguments import TimeUnit, real_number
from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.grid import runs_of
from neo_oscinfer.data.origin import merged
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.events.crossings import NEIGHBOURS, half_heights, level_crossings
from neo_oscinfer.events.swings import plan_for
from neo_oscinfer.io.channels import chosen_channels
from neo_oscinfer.io.contents import Contents
from neo_oscinfer.io.neo_objects import as_spiketrain
from neo_oscinfer.io.selection import ColumnNames, Selection, UnitIds
from neo_oscinfer.io.signal import Signal
from neo_oscinfer.io.sources import opened
from neo_oscinfer.io.trials import pooled

CHUNK = 1 << 20  # samples
_CHANNELS_AT_ONCE, _N_EXCERPTS = 8, 4
_SIGNS = {"auto": None, "positive": 1.0, "negative": -1.0}
_LONGEST_STEP = 3.5  # in usual steps; a longer one is a gap in the recording


class _Detector(NamedTuple):
    find: Callable[[Floats], tuple[Integers, Floats]]
    margin: int
    settings: dict[str, Any]


def _filled(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == len(values):
        return np.ascontiguousarray(values)
    return (
        np.interp(np.arange(len(values)), known, values[known])
        if len(known)
        else np.zeros(len(values))
    )


def _excerpt(pieces: Sequence[Signal], channels: list[int]) -> Floats:
    """Two chunks' worth of samples, from all over the recording."""
    length = 2 * CHUNK // _N_EXCERPTS
    parts = [(p, start) for p in pieces for start in range(0, p.n_samples, length)]
    sizes = [min(piece.n_samples - start, length) for piece, start in parts]
    count = max(int(len(parts) * min(2 * CHUNK / sum(sizes), 1)), 1)
    chosen = np.linspace(0, len(parts) - 1, count).round().astype(int)
    blocks = [parts[n][0].values(parts[n][1], parts[n][1] + sizes[n], channels) for n in chosen]
    return np.concatenate(blocks)


def _detector(excerpt: Floats, level: float | None, sign: float | None) -> _Detector | None:
    if level is not None and sign is None:
        low, high = np.percentile(excerpt, [25, 75])
        sign = 1.0 if level > high else -1.0 if level < low else None
    plan = plan_for(excerpt, sign)
    sign = sign or (plan.sign if plan else 1.0)
    margin = int(min((NEIGHBOURS + 2) * plan.interval if plan else CHUNK / 16, CHUNK))
    polarity = {"polarity": "positive" if sign > 0 else "negative"}
    if level is None:
        if plan is None:
            return None
        settings = {"least_swing": float(plan.height), "smoothing_samples": plan.smoothing}
        return _Detector(partial(half_heights, plan=plan), margin, polarity | settings)
    crossed = sign * level
    rearm = (crossed + min(float(np.percentile(sign * excerpt, 10)), crossed)) / 2
    settings = {"threshold": level, "rearm_level": sign * rearm}
    return _Detector(
        lambda x: level_crossings(sign * x, crossed, rearm), margin, polarity | settings
    )


def _gaps(values: Floats, times: Floats) -> Floats:
    """From the last sample before each run of NaN or leap in time to the first one after it."""
    lost, steps = ~np.isfinite(values), np.diff(times)
    broken = lost[1:] | lost[:-1] | (steps > _LONGEST_STEP * np.median(steps[:1000]))
    return times[runs_of(broken, np.zeros_like(broken))]


@np.errstate(invalid="ignore")  # infinite times are refused below
def _events(piece: Signal, channels: list[int], detectors: list[_Detector | None]) -> list[Train]:
    margin = max((detector.margin for detector in detectors if detector), default=1)
    found: list[list[Floats]] = [[np.empty(0)] for _ in channels]
    gaps: list[list[Floats]] = [[np.empty((0, 2))] for _ in channels]
    for start in range(0, piece.n_samples, CHUNK):
        first, last = max(start - margin, 0), min(start + CHUNK + margin, piece.n_samples)
        block, times = piece.values(first, last, channels), piece.times(first, last)
        if (bad := np.flatnonzero(~(np.diff(times) > 0))).size:
            raise InputError(
                f"The signal's times do not rise at sample {first + bad[0] + 1}. Give each sample "
                "a later time than the last, with enough digits."
            )
        for column, detector in enumerate(detectors):
            if detector is None:
                continue
            owners, places = detector.find(_filled(block[:, column]))
            places = places[(start <= first + owners) & (first + owners < start + CHUNK)]
            events = np.interp(places, np.arange(len(times)), times)
            gaps[column].append(holes := _gaps(block[:, column], times))
            found[column].append(events[np.searchsorted(holes.ravel(), events) % 2 == 0])
    return [
        Train(piece.names[channel], np.concatenate(times), invalid=np.concatenate(holes))
        for channel, times, holes in zip(channels, found, gaps, strict=True)
    ]


def _level(threshold: Any, signal: Signal) -> float | None:
    if isinstance(threshold, pq.Quantity):
        try:
            unit = pq.dimensionless if signal.unit is None else signal.unit
            threshold = threshold.astype(float).rescale(unit).item()
        except ValueError:
            raise InputError(
                f"The threshold, {printable(threshold)}, is not one level in the signal's unit. "
                "Pass it in that unit, or as a plain number."
            ) from None
    return None if threshold is None else real_number(threshold, "threshold")


def _span(piece: Signal) -> list[float]:
    return [piece.times(0, 1)[0], piece.times(piece.n_samples - 1, piece.n_samples)[0]]


def _extent(piece: Signal) -> list[float]:
    """As in Neo, a signal stops one step after its last sample."""
    before, last = piece.times(piece.n_samples - 2, piece.n_samples)
    return [_span(piece)[0], last + (last - before)]


def _signal_trains(
    name: str, pieces: list[Signal], channels: list[int], threshold: Any, sign: float | None
) -> list[Train]:
    if any(piece.n_samples < 2 or piece.names != pieces[0].names for piece in pieces):
        raise InputError(
            f"The signal {printable(name)} is empty, or its trials differ in channels."
        )
    n_values = sum(piece.n_samples for piece in pieces) * len(pieces[0].names)
    limits.require_within(n_values, limits.SAMPLES, "samples in the signal", "Split it.")
    level, spans, trains = _level(threshold, pieces[0]), np.array(list(map(_span, pieces))), []
    for start in range(0, len(channels), _CHANNELS_AT_ONCE):
        batch = channels[start : start + _CHANNELS_AT_ONCE]
        detectors = [_detector(_filled(own), level, sign) for own in _excerpt(pieces, batch).T]
        trials = [_events(piece, batch, detectors) for piece in pieces]
        for detector, *parts in zip(detectors, *trials, strict=True):
            settings = detector.settings if detector else {}
            parts[0] = parts[0].after("detect_events", signal=name, **settings)
            trains.append(pooled(parts, spans))
    return trains


def detected(
    contents: Contents, selection: Selection, most_unnamed: int | None = None
) -> tuple[list[Train], tuple[float, float]]:
    """A train for each chosen channel, and the first and the last time of the signals."""
    sign = _SIGNS[selection.polarity]
    signals, channels = chosen_channels(contents, selection, most_unnamed)
    found = {}
    for name, pieces in signals.items():
        own = sorted(channel.place for channel in channels if channel.signal == name)
        origin = merged([pieces[0].origin, contents.origin])
        for place, train in zip(
            own, _signal_trains(name, pieces, own, selection.threshold, sign), strict=True
        ):
            invalid = np.vstack([train.invalid, pieces[0].invalid])
            found[name, place] = replace(train, invalid=invalid, origin=origin)
    trains = [replace(found[signal, place], name=name) for name, signal, place in channels]
    if silent := [train.name for train in trains if not len(train.times)]:
        warnings.warn(
            f"No events were found in channel {listing(silent)}. Look at the signal, and if it has "
            "some, pass a threshold that they cross.",
            OscinferWarning,
            stacklevel=3,
        )
    edges = [edge for pieces in signals.values() for piece in pieces for edge in _extent(piece)]
    edges += [train.observed.max() for train in trains if train.observed is not None]
    return trains, (min(edges), max(edges))


def detect_events(
    signal: Any,
    *,
    threshold: Any = None,
    polarity: str = "auto",
    name: str | Sequence[str] | None = None,
    unit_ids: UnitIds = None,
    time_unit: TimeUnit = None,
    where: Mapping[str, Any] | None = None,
    table: str | Sequence[str] | None = None,
    decimal: str | None = None,
    time_column: ColumnNames = None,
    unit_column: ColumnNames = None,
) -> list[neo.SpikeTrain]:
    """Find the beats or spikes in each channel of a signal, timed between the samples.

    By default an event is a rise that stands out from the noise, after a fall of the same size.
    Its time is where it has risen by half the usual height above its own foot, so the baseline
    may wander and the height may fade. NaN samples and leaps in time become invalid times.

    Parameters
    ----------
    signal : neo.AnalogSignal, pynwb.TimeSeries, array_like, or path
        A `neo.AnalogSignal`, a lazy proxy of one, a `pynwb.TimeSeries`, a list of either, a
        file or container that holds signals, or an array of samples. Long signals are read in
        chunks.
    threshold : Quantity or float, optional
        A fixed level to cross instead; a plain number is in the signal's unit. The signal must
        go halfway back to its rest before it can cross again.
    polarity : {"auto", "positive", "negative"}
        Whether events go up or down. By default they are the brief side of the signal.
    name : str or list of str, optional
        The signals to take, where a file or container has several.
    unit_ids : sequence of int or str, optional
        The channels to take, by their name or id, or else by number. All by default.
    time_unit : str or Quantity, optional
        The unit of a column of times that states none. For frames, and for samples without a
        clock, their rate or their interval, such as ``"25Hz"`` or ``"10min"``.
    where : dict, optional
        Take only the channels with these values, such as ``{"iscell": True}``.
    table : str or list of str, optional
        The sheet, array or Block to read, where a file has several.
    decimal : {".", ","}, optional
        The decimal mark of a text table, where its numbers leave that open.
    time_column, unit_column : str, int or list, optional
        The columns of a table that hold the times and that say whose each row is, as for
        `read_spiketrains`.

    Returns
    -------
    list of neo.SpikeTrain
        One for each channel. A result inferred from them records how they were found.

    Examples
    --------
    >>> wave = neo.AnalogSignal(np.sin(np.arange(200) * np.pi / 10), "mV", sampling_rate=20 * pq.Hz)
    >>> detect_events(wave, threshold=0.5 * pq.mV)[0].times[:3].round(3)
    array([0.083, 1.083, 2.083]) * s
    """
    selection = Selection(
        unit_ids,
        time_unit,
        where=where,
        table=table,
        decimal=decimal,
        signal=True if name is None or name is False else name,
        threshold=threshold,
        polarity=polarity,
        time_column=time_column,
        unit_column=unit_column,
    )
    with opened(signal, selection) as contents:
        trains, span = detected(contents, selection)
    return [as_spiketrain(train, *span) for train in trains]
