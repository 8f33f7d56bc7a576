"""Neo's objects, Elephant's trials and plain arrays."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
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
from neo_oscinfer.read.selection import Selection, as_text, as_texts
from neo_oscinfer.read.signal import Signal, even_times, sliced
from neo_oscinfer.read.trials import pooled_contents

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
        if (spans := getattr(train, field)) is not None and (spans.size or field == "observed"):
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


def is_signal(item: object) -> bool:
    return _is_a(item, neo.AnalogSignal) or _is_a(item, neo.IrregularlySampledSignal)


def _origin(item: Any) -> Origin:
    if text := getattr(item, "annotations", {}).get(_ORIGIN):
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


def _train(name: str, item: Any, selection: Selection) -> Train:
    item = _loaded(item)
    if hasattr(item, "time_support"):  # pynapple's
        return Train(name, np.array(item.t, float), np.array(item.time_support.values, float))
    seconds = to_seconds(item, selection.unit, f"The train of unit {printable(name)}")
    train = train_of_numbers(name, seconds, intervals=selection.intervals)
    annotations = getattr(item, "annotations", {})
    # These are NWB's names, so plain numbers under them are NWB's seconds.
    known: dict[str, Any] = {
        field: to_seconds(annotations[key], 1.0, f"The annotation {key}")
        for key, field in _SPANS.items()
        if annotations.get(key) is not None
    }
    steps = (*json.loads(annotations.get(_STEPS, "[]")), *train.steps)
    return replace(train, steps=steps, origin=_origin(item), **known)


def _name(item: Any, row: int) -> str:
    """Phy calls cluster 3 "unit 3"; its id is 3."""
    name = getattr(item, "annotations", {}).get("cluster_id", getattr(item, "name", None))
    return as_text(row if name is None or name == "" else name)


def _names(items: Sequence[Any]) -> list[str]:
    """Spike2 gives all units of a channel its name, and tells them apart by ids such as ch3#1."""
    names = [_name(item, row) for row, item in enumerate(items)]
    ids, repeats = [getattr(item, "annotations", {}).get("id") for item in items], Counter(names)
    return [
        f"{name}#{as_text(own).rpartition('#')[2]}"
        if repeats[name] > 1 and own is not None
        else name
        for name, own in zip(names, ids, strict=True)
    ]


def trains_contents(
    items: Sequence[Any], selection: Selection, names: Sequence[str] | None = None
) -> Contents:
    names = names or _names(items)
    annotations = [getattr(item, "annotations", {}) for item in items]
    keys = dict.fromkeys(key for own in annotations for key in own)

    def column(key: str) -> list[Any]:
        return [own.get(key) for own in annotations]

    return Contents(
        INPUT,
        names,
        lambda row: _train(names[row], items[row], selection),
        columns={
            key: partial(column, key) for key in keys if key not in (_STEPS, _ORIGIN, *_SPANS)
        },
        n_spikes=lambda row: int(np.prod(getattr(items[row], "shape", 0))),
    )


def signal_of(item: Any) -> Signal:
    if not _is_a(item, neo.AnalogSignal):
        item = _loaded(item)
    n_samples, n_channels = map(int, item.shape)
    names = [as_text(name) for name in item.array_annotations.get("channel_names", [])]
    if len(set(names)) != n_channels:
        alone = n_channels == 1 and item.name
        names = [plain_name(item.name)] if alone else [str(index) for index in range(n_channels)]
    described = {
        "unit": item.units,
        "columns": {key: own.tolist for key, own in item.array_annotations.items()},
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
    """Neo calls the channel 10_Vm "Channels: (10_Vm)", which its user never saw."""
    return re.sub(r"(?s)^Channels: \((.*)\)$", r"\1", str(name))


def _by_name(items: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for row, item in enumerate(items):
        name = plain_name(item.name or row)
        found[f"{name} #{row}" if name in found else name] = item
    return found


def signals_contents(items: Iterable[Any]) -> Contents:
    return Contents(
        INPUT,
        signals={name: lambda s=item: [signal_of(s)] for name, item in _by_name(items).items()},
        are_signals_chosen=True,
    )


def _renamed(name: str, item: Any) -> Callable[[], list[Signal]]:
    signal = signal_of(item)
    return lambda: [replace(signal, names=[name]) if len(signal.names) == 1 else signal]


def windows_of_epoch(epoch: Any) -> Floats:
    epoch = _loaded(epoch)
    starts = to_seconds(epoch.times, None, "epochs")
    return np.column_stack([starts, starts + to_seconds(epoch.durations, None, "epochs")])


def _labels_of(events: Any) -> list[str]:
    return as_texts(events.labels) if len(events.labels) == len(events) else [""] * len(events)


def _by_label(trials: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """Each trial's trains. An Event is split where its labels recur, and so name its units."""
    trials = [[_loaded(own) if _is_a(own, neo.Event) else own for own in items] for items in trials]
    labels: dict[str, Counter[str]] = {}
    for events in (own for items in trials for own in items if isinstance(own, neo.Event)):
        labels.setdefault(events.name, Counter()).update(_labels_of(events))

    def parts(item: Any, *, is_alone: bool) -> list[Any]:
        counts = labels[item.name] if isinstance(item, neo.Event) else Counter()
        if not 1 < len(counts) <= counts.total() / 2:
            return [item]
        own_labels, prefix = np.array(_labels_of(item)), "" if is_alone else f"{item.name or ''}/"
        return [
            neo.Event(
                item.times[own_labels == label],
                name=prefix + label,
                file_origin=item.file_origin,
                **item.annotations,
            )
            for label in counts
        ]

    return [
        [own for item in items for own in parts(item, is_alone=len(items) == 1)] for items in trials
    ]


def _trains_in(segment: neo.Segment) -> list[Any]:
    """Programs such as Spike2 keep detected spikes as events."""
    return list(segment.spiketrains) or [e for e in segment.events if e.name not in _REMARKS]


def _segment_contents(segment: neo.Segment, trains: list[Any], selection: Selection) -> Contents:
    signals = [*segment.analogsignals, *segment.irregularlysampledsignals]
    notes = [
        PassedOver(f"events '{printable(events.name, 40)}'", reason)
        for events in segment.events
        for reason in ["they are typed remarks" if events.name in _REMARKS else "they are no unit"]
        if events.shape[0] and (len(segment.spiketrains) or events.name in _REMARKS)
    ]
    return replace(
        trains_contents(trains, selection),
        origin=NOWHERE.passing_over(notes),
        signals=signals_contents(signals).signals,
        epochs={name: partial(windows_of_epoch, e) for name, e in _by_name(segment.epochs).items()},
    )


def _span(items: Iterable[Any]) -> list[float]:
    """From the first start to the last stop. Events have neither, and count with their times."""
    edges = [
        to_seconds(edge, None, "A trial's edge").ravel()
        for item in items
        for edge in ((item.t_start, item.t_stop) if hasattr(item, "t_stop") else [item.times])
    ]
    known = np.concatenate([np.empty(0), *edges])
    return [known.min(), known.max()] if known.size else [0.0, 0.0]


def segments_contents(segments: Sequence[neo.Segment], selection: Selection) -> Contents:
    if not segments:
        raise InputError("The Block has 0 segments. Pass one that holds a recording.")
    trials = _by_label(list(map(_trains_in, segments)))
    parts = [_segment_contents(*pair, selection) for pair in zip(segments, trials, strict=True)]
    return pooled_contents(parts, np.array(list(map(_span, trials))))


def trials_contents(trials: Any, selection: Selection) -> Contents:
    """Elephant's `Trials`."""
    lists = [list(trials.get_spiketrains_from_trial_as_list(n)) for n in range(trials.n_trials)]
    spans = np.array([_span(trains) for trains in lists])
    return pooled_contents([trains_contents(trains, selection) for trains in lists or [[]]], spans)


def collection_contents(source: Any, selection: Selection) -> Contents:
    """One train or signal, several in a sequence or by name, or several Segments."""
    if isinstance(source, Mapping) and source and all(map(is_signal, source.values())):
        signals = {as_text(key): _renamed(as_text(key), own) for key, own in source.items()}
        return Contents(INPUT, signals=signals, are_signals_chosen=True)
    if isinstance(source, Mapping):
        names, items = [], []
        for key, given in source.items():
            parts = _by_label([[given]])[0]
            names += [as_text(key) + (f"/{own.name}" if parts[1:] else "") for own in parts]
            items += parts
        return trains_contents(items, selection, names)
    if is_signal(source):
        return signals_contents([source])
    if _is_a(source, neo.SpikeTrain) or _is_a(source, neo.Event):
        return trains_contents(_by_label([[source]])[0], selection)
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
        return trains_contents([source] if source.ndim == 1 else list(source), selection)
    items = list(source)
    if items and all(isinstance(item, neo.Segment) for item in items):
        return segments_contents(items, selection)
    if items and all(map(is_signal, items)):
        return signals_contents(items)
    if any(map(is_signal, items)):
        raise InputError("Some of these are signals. Pass them through detect_events first.")
    first = items[0] if items else []
    is_time = not isinstance(first, list | tuple) and not hasattr(first, "proxy_for")
    is_time = is_time and not hasattr(first, "time_support")
    items = [items] if is_time and np.ndim(first) == 0 else items
    return trains_contents(_by_label([items])[0], selection)
