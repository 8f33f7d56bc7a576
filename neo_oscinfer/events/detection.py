"""From sampled signals to event times."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import neo
import numpy as np

from neo_oscinfer._support.arguments import TimeUnit
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.origin import merged
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.events.channels import Channel, read_channels
from neo_oscinfer.events.consensus import second_looks, timed_on_recovery
from neo_oscinfer.events.found import OFTEN, Detection
from neo_oscinfer.events.pixels import without_background
from neo_oscinfer.events.sampling import extent_of, grouped_by_rate, usual_step
from neo_oscinfer.events.steering import detector_options, level_of, thresholds_of, unit_of
from neo_oscinfer.read.channels import chosen_channels
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.neo_objects import as_spiketrain
from neo_oscinfer.read.selection import ColumnNames, Selection, UnitIds
from neo_oscinfer.read.signal import Signal
from neo_oscinfer.read.sources import opened


def _require_samples(name: str, pieces: list[Signal]) -> None:
    if any(piece.n_samples < 2 or piece.names != pieces[0].names for piece in pieces):
        raise InputError(
            f"The signal {printable(name)} has fewer than two samples, or its trials differ in "
            "channels."
        )
    n_values = sum(piece.n_samples for piece in pieces) * len(pieces[0].names)
    limits.require_within(n_values, limits.SAMPLES, "samples in the signal", "Split it.")


def _channels_of(
    pieces: list[Signal], thresholds: dict[int, Any], selection: Selection, sketched: bool
) -> list[Channel]:
    """Those that have an entry in `thresholds`, of a signal at one even rate."""
    longest = max(pieces, key=lambda piece: piece.n_samples)
    common = detector_options(selection, usual_step(longest), longest.n_samples)
    options = {
        place: common._replace(level=level_of(threshold, unit_of(longest, place)))
        for place, threshold in thresholds.items()
    }
    are_pixels = bool(longest.pixels)
    first = list(read_channels(pieces, options, sketched=sketched, hinted=not are_pixels))
    again = second_looks(first, are_pixels=are_pixels)
    # A movie without events is refused with the hint of one pixel, so no other needs one.
    if are_pixels and not (brightest := max(first, key=lambda x: x.extent)).detector.plan:
        again[brightest.place] = options[brightest.place]
    second = read_channels(pieces, again, sketched=sketched, hinted=True)
    return [channel for channel in first if channel.place not in again] + list(second)


def _in_signal(
    name: str,
    pieces: list[Signal],
    thresholds: dict[int, Any],
    selection: Selection,
    sketched: bool,
) -> Iterator[Detection]:
    """The detection of each column that has an entry in `thresholds`."""
    _require_samples(name, pieces)
    spans, first = np.array([piece.span() for piece in pieces]), pieces[0]
    for even, places in grouped_by_rate(pieces, list(thresholds)):
        wanted = {place: thresholds[place] for place in places}
        for channel in _channels_of(even, wanted, selection, sketched):
            train, place = channel.train(name, spans), channel.place
            invalid = np.vstack([train.invalid, first.invalid])
            position = first.positions[place] if first.positions else None
            train = replace(train, invalid=invalid, position=position)
            if first.pixels:
                train = train.after(**first.pixels[place])
            yield Detection(train, channel, unit_of(first, place))


def detections(
    contents: Contents,
    selection: Selection,
    most_unnamed: int | None = None,
    *,
    sketched: bool = False,
) -> tuple[list[Detection], tuple[float, float]]:
    """A detection for each chosen channel, and the first and the last time of the signals."""
    signals, channels = chosen_channels(contents, selection, most_unnamed)
    thresholds = thresholds_of(selection.threshold, [channel.name for channel in channels])
    found = {}
    for name, pieces in signals.items():
        wanted = {c.place: x for c, x in zip(channels, thresholds, strict=True) if c.signal == name}
        origin = merged([contents.origin, pieces[0].origin])
        for detection in _in_signal(name, pieces, wanted, selection, sketched):
            found[name, detection.channel.place] = detection, origin
    chosen = []
    for name, signal, place in channels:
        detection, origin = found[signal, place]
        chosen.append(detection._replace(train=replace(detection.train, name=name, origin=origin)))
    edges = [edge for pieces in signals.values() for piece in pieces for edge in extent_of(piece)]
    edges += [
        detection.train.observed.max()
        for detection in chosen
        if detection.train.observed is not None
    ]
    return without_background(chosen), (min(edges), max(edges))


def detected(
    contents: Contents, selection: Selection, most_unnamed: int | None = None
) -> tuple[list[Train], tuple[float, float]]:
    """The trains of `detections`, with a warning if some have no event, or no clear ones."""
    found, span = detections(contents, selection, most_unnamed)
    if silent := [detection for detection in found if not len(detection.train.times)]:
        names = [detection.train.name for detection in silent]
        example = f"Take {printable(names[0], 60)}. " if len(silent) > 1 else ""
        warnings.warn(
            f"No events were found in channel {listing(names, 20)}. {example}{silent[0].why_empty}",
            OscinferWarning,
            stacklevel=3,
        )
    unclear = [detection.train.name for detection in found if detection.is_unclear]
    if len(unclear) > OFTEN * len(found):
        warnings.warn(
            f"The events in channel {listing(unclear, 20)} are uneven, and hardly stand out from "
            "its other peaks, so some may be false or missed. Look at them with plot_events or "
            "neo-oscinfer events. If a cycle has one event, give its rough length (period, "
            "--period).",
            OscinferWarning,
            stacklevel=3,
        )
    if late := timed_on_recovery(found):
        warnings.warn(
            f"The events in channel {listing([x.train.name for x in late], 20)} may mark the end "
            "of each beat, where the other channels' mark its beginning. That would feign a delay. "
            "Look at them with plot_events or neo-oscinfer events. If so, leave them out with "
            "unit_ids, or detect them apart with polarity (--polarity).",
            OscinferWarning,
            stacklevel=3,
        )
    return [detection.train for detection in found], span


def detect_events(
    signal: Any,
    *,
    threshold: Any = None,
    polarity: str = "auto",
    period: Any = None,
    min_interval: Any = None,
    timing: str = "upstroke",
    binning: int | None = None,
    pixel_size: Any = None,
    name: str | Sequence[str] | None = None,
    unit_ids: UnitIds = None,
    time_unit: TimeUnit = None,
    where: Mapping[str, Any] | None = None,
    table: str | Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_column: ColumnNames = None,
    unit_column: ColumnNames = None,
) -> list[neo.SpikeTrain]:
    """Find the beats or spikes in each channel of a signal, timed between the samples.

    By default an event is an upstroke with the channel's own mean waveform, at the time scale at
    which the trace repeats itself or has peaks that stand out. Its time is where it has risen by
    half its own height. Small beats and the spikes of a burst count; T waves, glitches and mains
    hum do not. NaN samples and leaps in time become invalid times.

    Parameters
    ----------
    signal : neo.AnalogSignal, pynwb.TimeSeries, array_like, or path
        A `neo.AnalogSignal`, a lazy proxy of one, a `pynwb.TimeSeries`, a list of either, a
        file or container that holds signals, or an array of samples. Or a movie: a
        `neo.ImageSequence`, an array of frames × rows × columns, a TIFF stack or an NWB image
        series. Long signals are read in chunks.
    threshold : Quantity, str or float, or a list or dict of them, optional
        A fixed level to cross instead, such as ``"-20mV"``; a plain number is in the signal's
        unit. A list has one for each channel, and a dict some by the channel's name. The signal
        must go halfway back to its rest before it can cross again.
    polarity : {"auto", "positive", "negative"}
        Whether events go up or down. By default they begin with the signal's steeper edge.
    period : Quantity or str, optional
        The rough length of a cycle, such as ``"1s"``. It chooses among a trace's rhythms, and
        keeps one event a cycle. Each event is still timed on its own waveform.
    min_interval : Quantity or str, optional
        An event that follows the last one sooner than this is left out.
    timing : {"upstroke", "peak", "phase"}
        The moment that stands for an event: half its height, its top, or where the wave, filtered
        to its own period, rises through its mean.
    binning : int, optional
        In a movie, take the mean of each square of so many pixels a side. By default it is the
        least that leaves at most 4,000 squares.
    pixel_size : Quantity or str, optional
        The side of one of a movie's pixels before binning, such as ``"20um"``. By default it is
        what the source states; without that, positions count pixels.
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
    encoding : str, optional
        That of a text table, as for `read_spiketrains`.
    time_column, unit_column : str, int or list, optional
        The columns of a table that hold the times and that say whose each row is, as for
        `read_spiketrains`.

    Returns
    -------
    list of neo.SpikeTrain
        One for each channel. A result inferred from them records how they were found. A movie
        gives one for each square with a rhythm, which keeps its position for `infer_tissue`.

    Examples
    --------
    >>> import quantities as pq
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
        encoding=encoding,
        signal=True if name is None or name is False else name,
        threshold=threshold,
        polarity=polarity,
        period=period,
        min_interval=min_interval,
        timing=timing,
        binning=binning,
        pixel_size=pixel_size,
        time_column=time_column,
        unit_column=unit_column,
    )
    with opened(signal, selection) as contents:
        trains, span = detected(contents, selection)
    return [as_spiketrain(train, *span) for train in trains]
