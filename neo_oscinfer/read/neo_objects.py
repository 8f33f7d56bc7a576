"""Neo's objects, Elephant's trials and plain arrays."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

import neo
import numpy as np
import quantities as pq
from neo.core.objectlist import ObjectList

from neo_oscinfer._support.arguments import STOP_MARGIN, one_time, to_seconds
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import printable
from neo_oscinfer.data.origin import NOWHERE, Origin, PassedOver, origin_of_json
from neo_oscinfer.data.train import Train, train_of_numbers
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.lengths import square_of
from neo_oscinfer.read.movies.movie import Movie, movie_signal
from neo_oscinfer.read.selection import Selection, as_text, as_texts
from neo_oscinfer.read.signal import Signal, even_times, sliced
from neo_oscinfer.read.trials import pooled_contents, span_of

INPUT = "the input"

_STEPS, _ORIGIN = "oscinfer_steps", "oscinfer_origin"
_REMARKS = ("Tag", "Keyboard", "TextMark")  # channels of Axon and Spike2 that an experimenter types
_CONTAINERS = (Mapping, list, tuple, ObjectList, neo.Block, neo.Segment)
_SPANS = {"obs_intervals": "observed", "invalid_times": "invalid"}


def as_spiketrains(trains: Sequence[Train]) -> list[neo.SpikeTrain]:
    """Neo's objects, with one start and stop that take in every spike and time 0."""
    extremes = [time for train in trains for time in (*train.times[:1], *train.times[-1:])]
    t_start, t_stop = min([0.0, *extremes]), max([0.0, *extremes]) * (1 + STOP_MARGIN)
    return [as_spiketrain(train, t_start, t_stop) for train in trains]


def as_spiketrain(train: Train, t_start: float, t_stop: float) -> neo.SpikeTrain:
    result = neo.SpikeTrain(
        train.times, t_stop, pq.s, t_start=t_start, name=train.name, file_origin=train.origin.source
    )
    for key, field in _SPANS.items():
        spans = getattr(train, field)
        if spans is not None and (spans.size or field == "observed"):
            result.annotations[key] = spans * pq.s
    if train.well is not None:
        result.annotate(well=train.well)
    if train.steps:
        result.annotations[_STEPS] = json.dumps(train.steps)  # text, which every Neo format holds
    if train.origin.source or train.origin.passed_over or train.origin.clock_zero is not None:
        result.annotations[_ORIGIN] = train.origin.as_json
    return result


def _is_a(item: object, kind: type) -> bool:
    return isinstance(item, kind) or getattr(item, "proxy_for", None) is kind


def _loaded(item: Any, **part: Any) -> Any:
    if not hasattr(item, "proxy_for"):
        return item
    try:
        return item.load(**part)
    except MemoryError:
        raise
    except Exception as error:  # each of Neo's readers fails in its own way
        raise InputError(
            f"Neo cannot read {printable(item.name)} from {printable(_origin(item).source)} "
            f"({type(error).__name__}: {printable(error)}). Check that the file is still there, "
            "and whole."
        ) from error


def _is_signal(item: object) -> bool:
    kinds = (neo.AnalogSignal, neo.IrregularlySampledSignal, neo.ImageSequence)
    return any(_is_a(item, kind) for kind in kinds)


def _annotations(item: Any) -> Mapping[str, Any]:
    return getattr(item, "annotations", {})


def _origin(item: Any) -> Origin:
    if text := _annotations(item).get(_ORIGIN):
        return origin_of_json(str(text))
    return Origin.behind(getattr(item, "file_origin", None))


def origins_behind(source: Any) -> Iterator[Origin]:
    """The files that objects say they were read from, without reading a spike."""
    yield _origin(source)
    yield Origin.of_files(getattr(source, key, None) for key in ("container_source", "filename"))
    parts = [getattr(source, key, ()) for key in ("segments", "spiketrains", "analogsignals")]
    if isinstance(source, Mapping | list | tuple | ObjectList):
        parts = [source.values() if isinstance(source, Mapping) else source]
    for part in parts if isinstance(source, _CONTAINERS) else ():
        for item in takewhile(lambda item: not np.isscalar(item), part):
            yield from origins_behind(item)


def pynapple_train(name: str, series: Any, support: Any) -> Train:
    return Train(name, np.array(series.t, float), np.array(support.values, float))


def _train(name: str, item: Any, selection: Selection) -> Train:
    item = _loaded(item)
    if hasattr(item, "time_support"):
        return pynapple_train(name, item, item.time_support)
    seconds = to_seconds(item, selection.unit, f"The train of unit {printable(name)}")
    train = train_of_numbers(name, seconds, intervals=selection.intervals)
    annotations = _annotations(item)
    # These are NWB's names, so plain numbers under them are NWB's seconds.
    known: dict[str, Any] = {
        field: to_seconds(annotations[key], 1.0, f"The annotation {key}")
        for key, field in _SPANS.items()
        if annotations.get(key) is not None
    }
    steps = (*json.loads(annotations.get(_STEPS, "[]")), *train.steps)
    return replace(train, steps=steps, origin=_origin(item), **known)


def _name(item: Any, row: int) -> str:
    """A train's id. Phy calls cluster 3 "unit 3", and its id is 3."""
    name = _annotations(item).get("cluster_id", getattr(item, "name", None))
    return as_text(row if name is None or name == "" else name)


def _names(items: Sequence[Any]) -> list[str]:
    """The trains' ids. Spike2 names all units of a channel alike, with ids such as ch3#1."""
    names = [_name(item, row) for row, item in enumerate(items)]
    repeats = Counter(names)
    for row, item in enumerate(items):
        unit_id = _annotations(item).get("id")
        if repeats[names[row]] > 1 and unit_id is not None:
            names[row] += f"#{as_text(unit_id).rpartition('#')[2]}"
    return names


def _trains_contents(
    items: Sequence[Any], selection: Selection, names: Sequence[str] | None = None
) -> Contents:
    names = names or _names(items)
    keys = dict.fromkeys(key for item in items for key in _annotations(item))

    def column(key: str) -> list[Any]:
        return [_annotations(item).get(key) for item in items]

    return Contents(
        INPUT,
        names,
        lambda row: _train(names[row], items[row], selection),
        {key: partial(column, key) for key in keys if key not in (_STEPS, _ORIGIN, *_SPANS)},
        n_spikes=lambda row: int(np.prod(getattr(items[row], "shape", 0))),
    )


def _movie_of(item: neo.ImageSequence) -> Movie:
    """The movie. A slice of an ImageSequence has lost its rate and its scale."""
    times = None
    if getattr(item, "sampling_rate", None) is not None:
        step = one_time(item.frame_duration, None, "The frames' duration")
        times = even_times(one_time(item.t_start, None, "The movie's start"), step)
    return Movie(
        INPUT,
        item.shape,
        lambda start, stop: item.magnitude[start:stop],
        times,
        pixel_size=square_of(getattr(item, "spatial_scale", None)),
        unit=item.units,
        origin=_origin(item),
    )


def _signal_of(item: Any, selection: Selection) -> Signal:
    if isinstance(item, neo.ImageSequence):
        return movie_signal(_movie_of(item), selection)
    if not _is_a(item, neo.AnalogSignal):
        item = _loaded(item)
    n_samples, n_channels = map(int, item.shape)
    names = [as_text(name) for name in item.array_annotations.get("channel_names", [])]
    if len(set(names)) != n_channels:
        alone = n_channels == 1 and item.name
        names = [plain_name(item.name)] if alone else [str(index) for index in range(n_channels)]
    described = {
        "unit": item.units,
        "columns": {key: array.tolist for key, array in item.array_annotations.items()},
        "origin": _origin(item),
    }
    if isinstance(item, neo.IrregularlySampledSignal):
        stamps = to_seconds(item.times, None, "The signal's times")
        return Signal(
            names, n_samples, sliced(item.magnitude), lambda a, b: stamps[a:b], **described
        )
    step = one_time(item.sampling_period, None, "The sampling period")
    times = even_times(one_time(item.t_start, None, "The signal's start"), step)

    def read_lazily(start: int, stop: int, channels: list[int]) -> Floats:
        # The proxy rounds times to samples, so these lie a quarter of a step inside.
        first, last = (
            item.t_start + (index + 0.25) * item.sampling_period for index in (start, stop)
        )
        span = (first, last if stop < n_samples else None)  # it fails on (None, last)
        return _loaded(item, time_slice=span, channel_indexes=channels).magnitude.astype(np.float64)

    values = sliced(item.magnitude) if isinstance(item, neo.AnalogSignal) else read_lazily
    return Signal(names, n_samples, values, times, **described)


def plain_name(name: object) -> str:
    """A name as its user saw it. Neo calls the channel 10_Vm "Channels: (10_Vm)"."""
    return re.sub(r"(?s)^Channels: \((.*)\)$", r"\1", str(name))


def _by_name(items: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for row, item in enumerate(items):
        name = plain_name(item.name or row)
        found[f"{name} #{row}" if name in found else name] = item
    return found


def _signals_contents(items: Iterable[Any], selection: Selection) -> Contents:
    def pieces(item: Any) -> list[Signal]:
        return [_signal_of(item, selection)]

    signals = {name: partial(pieces, item) for name, item in _by_name(items).items()}
    return Contents(INPUT, signals=signals, are_signals_chosen=True)


def chosen_signals(signals: Mapping[str, Signal]) -> Contents:
    """Signals that the user passed by name. A lone channel takes its signal's name."""

    def pieces(name: str) -> list[Signal]:
        signal = signals[name]
        return [replace(signal, names=[name]) if len(signal.names) == 1 else signal]

    readers = {name: partial(pieces, name) for name in signals}
    return Contents(INPUT, signals=readers, are_signals_chosen=True)


def windows_of_epoch(epoch: Any) -> Floats:
    epoch = _loaded(epoch)
    starts = to_seconds(epoch.times, None, "epochs")
    return np.column_stack([starts, starts + to_seconds(epoch.durations, None, "epochs")])


def _labels_of(events: Any) -> list[str]:
    return as_texts(events.labels) if len(events.labels) == len(events) else [""] * len(events)


def _split_by_label(trials: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """Each trial's trains. An Event is split where its labels recur, and so name its units."""
    trials = [[_loaded(x) if _is_a(x, neo.Event) else x for x in items] for items in trials]
    labels: dict[str, Counter[str]] = {}
    for events in (item for items in trials for item in items if isinstance(item, neo.Event)):
        labels.setdefault(events.name, Counter()).update(_labels_of(events))

    def parts(item: Any, *, is_alone: bool) -> list[Any]:
        counts = labels[item.name] if isinstance(item, neo.Event) else Counter()
        if not 1 < len(counts) <= counts.total() / 2:
            return [item]
        event_labels, prefix = np.array(_labels_of(item)), "" if is_alone else f"{item.name or ''}/"
        return [
            neo.Event(
                item.times[event_labels == label],
                name=prefix + label,
                file_origin=item.file_origin,
                **item.annotations,
            )
            for label in counts
        ]

    return [
        [part for item in items for part in parts(item, is_alone=len(items) == 1)]
        for items in trials
    ]


def _trains_in(segment: neo.Segment) -> list[Any]:
    """Its trains, or else its events: programs such as Spike2 keep detected spikes so."""
    return list(segment.spiketrains) or [e for e in segment.events if e.name not in _REMARKS]


def _segment_contents(segment: neo.Segment, trains: list[Any], selection: Selection) -> Contents:
    signals = [*segment.analogsignals, *segment.irregularlysampledsignals, *segment.imagesequences]
    notes = [
        PassedOver(f"events '{printable(events.name, 40)}'", reason)
        for events in segment.events
        for reason in ["they are typed remarks" if events.name in _REMARKS else "they are no unit"]
        if events.shape[0] and (len(segment.spiketrains) or events.name in _REMARKS)
    ]
    return replace(
        _trains_contents(trains, selection),
        origin=NOWHERE.passing_over(notes),
        signals=_signals_contents(signals, selection).signals,
        epochs={name: partial(windows_of_epoch, e) for name, e in _by_name(segment.epochs).items()},
    )


def _span(items: Iterable[Any]) -> list[float]:
    """The first start and the last stop. Events have neither, and count with their times."""
    return span_of(
        to_seconds(edge, None, "A trial's edge").ravel()
        for item in items
        for edge in ((item.t_start, item.t_stop) if hasattr(item, "t_stop") else [item.times])
    )


def segments_contents(segments: Sequence[neo.Segment], selection: Selection) -> Contents:
    if not segments:
        raise InputError("The Block has 0 segments. Pass one that holds a recording.")
    trials = _split_by_label(list(map(_trains_in, segments)))
    parts = [_segment_contents(*pair, selection) for pair in zip(segments, trials, strict=True)]
    return pooled_contents(parts, np.array(list(map(_span, trials))))


def trials_contents(trials: Any, selection: Selection) -> Contents:
    """The trains of Elephant's `Trials`."""
    lists = [list(trials.get_spiketrains_from_trial_as_list(n)) for n in range(trials.n_trials)]
    spans = np.array([_span(trains) for trains in lists])
    return pooled_contents([_trains_contents(trains, selection) for trains in lists or [[]]], spans)


def collection_contents(source: Any, selection: Selection) -> Contents:
    """The contents of one train or signal, of several, or of several Segments."""
    if isinstance(source, Mapping) and source and all(map(_is_signal, source.values())):
        return chosen_signals({as_text(key): _signal_of(source[key], selection) for key in source})
    if isinstance(source, Mapping):
        names, items = [], []
        for key, given in source.items():
            parts = _split_by_label([[given]])[0]
            names += [as_text(key) + (f"/{part.name}" if parts[1:] else "") for part in parts]
            items += parts
        return _trains_contents(items, selection, names)
    if _is_signal(source) or _is_a(source, neo.SpikeTrain) or _is_a(source, neo.Event):
        source = [source]
    if not isinstance(source, Iterable) or getattr(source, "ndim", 1) == 0:
        raise InputError(
            f"Spike times cannot be taken from an object of type {type(source).__name__}. Pass "
            "SpikeTrains, a Segment, an NWBFile or Units table, or arrays with time_unit."
        )
    if isinstance(source, np.ndarray) and source.dtype != object:
        if source.ndim == 2 and source.shape[0] > source.shape[1]:
            raise InputError(
                f"An array of shape {source.shape} is {len(source)} trains of a few spikes each. "
                "Give each train a row: transpose it."
            )
        return _trains_contents([source] if source.ndim == 1 else list(source), selection)
    items = list(source)
    if items and all(isinstance(item, neo.Segment) for item in items):
        return segments_contents(items, selection)
    if items and all(map(_is_signal, items)):
        return _signals_contents(items, selection)
    if any(map(_is_signal, items)):
        raise InputError("Some of these are signals. Pass them through detect_events first.")
    is_one_train = items and (np.isscalar(items[0]) or getattr(items[0], "ndim", None) == 0)
    return _trains_contents(_split_by_label([[items] if is_one_train else items])[0], selection)
