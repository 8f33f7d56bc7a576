"""Look over each channel's events, and say which channels deserve the user's eye."""

from collections.abc import Iterator, Sequence
from statistics import mode
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import counted, duration, number
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.bursts import burst_gap, onsets_of, usual_gap_of
from neo_oscinfer.events.consensus import timed_on_recovery
from neo_oscinfer.events.detection import detections
from neo_oscinfer.events.found import Detection
from neo_oscinfer.events.hum import is_mains_period
from neo_oscinfer.events.patterns import come_in_pairs, fixed_delay, odd_intervals
from neo_oscinfer.events.shape import MATTERS
from neo_oscinfer.events.sketch import Sketch
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.sources import opened

STEERING = (
    "Coupling and noise are only as good as these events, so look at them. The manual's page on "
    "traces says how to steer the detection."
)
_FEW_EVENTS = 4
_OFTEN = 0.05  # a share of intervals
_OTHER_COUNT = 0.15
_HIGH_BACKGROUND = 0.2  # of an event's height


class Review(NamedTuple):
    """`places` are the train's events, as shares of the sketch's length."""

    train: Train
    sketch: Sketch
    places: Floats
    unit: str
    remarks: list[str]
    doubts: list[str]


def _usual_interval(train: Train) -> float:
    return float(np.median(np.diff(train.times)))


def _rhythm_doubts(train: Train) -> Iterator[str]:
    if len(train.times) < _FEW_EVENTS:
        yield "So few events may be artefacts."
        return
    intervals, usual = np.diff(train.times), _usual_interval(train)
    if is_mains_period(usual):
        yield "The events come at the rate of the mains, so they may be hum."
    if fixed_delay(intervals):
        yield "Every second event follows at a fixed delay, as when each beat gives two events."
        return
    if come_in_pairs(intervals):
        yield "Short and long periods take turns, as when each beat gives two events."
        return
    n_short, n_long = odd_intervals(train)
    if n_short > max(_OFTEN * len(intervals), 1):
        yield f"{n_short / len(intervals):.0%} of the periods are short: look for false events."
    if n_long > max(_OFTEN * len(intervals), 1):
        yield f"{n_long / len(intervals):.0%} of the periods are long: look for missed events."


def _remarks(found: Detection, train: Train) -> Iterator[str]:
    detector, n_glitches = found.channel.detector, found.channel.n_glitches
    count = counted(len(train.times), "event")
    if train is not found.train:
        spikes = counted(len(found.train.times), "spike")
        count = f"{counted(len(train.times), 'onset')} of bursts, from {spikes}"
    usual = f", usually {duration(_usual_interval(train))} apart" if len(train.times) > 1 else ""
    yield f"{count}{usual}."
    if len(train.times) and detector.sign < 0:
        yield "They go downwards."
    if detector.options.level is not None:
        yield f"The threshold is {number(detector.options.level)} {found.unit_name}".strip() + "."
    if detector.hum:
        yield f"Hum at {detector.hum[0]:.0f} Hz was filtered out."
    if n_glitches:
        yield f"{counted(n_glitches, 'glitch', 'glitches')} in the trace went unused."


def _reviewed(found: Detection, selection: Selection, usual_gap: float | None) -> Review:
    train, sketch, doubts = found.train, found.channel.sketch, []
    assert sketch is not None
    if not len(train.times):
        doubts.append(found.why_empty)
    elif selection.wants_onsets:
        try:
            train = onsets_of(train, selection.burst_gap, selection.unit)
        except InputError as error:
            doubts.append(str(error))
            train = onsets_of(train, usual_gap, 1.0) if usual_gap else train
    doubts = doubts or list(_rhythm_doubts(train))
    plan = found.channel.detector.plan
    if plan and plan.background > _HIGH_BACKGROUND * plan.height:
        doubts.append(
            "The events are not much higher than the background, so their times are rough."
        )
    if len(train.times) and (other := found.channel.other_period):
        doubts.append(f"There is also a rhythm of {duration(other)}. To take that, give period.")
    if found.channel.shape_noise > MATTERS:
        doubts.append("The events move with their height or shape: look for saturation.")
    if lost := found.channel.detector.beats_lost:
        doubts.append(f"min_interval leaves out {lost:.1%} of events that keep a regular rhythm.")
    places = sketch.places[np.isin(found.train.times, train.times)]
    return Review(train, sketch, places, found.unit_name, list(_remarks(found, train)), doubts)


def headline_for(reviews: Sequence[Review]) -> str:
    n_events = sum(len(review.places) for review in reviews)
    n_doubtful = sum(bool(review.doubts) for review in reviews)
    found = f"{counted(n_events, 'event')} in {counted(len(reviews), 'channel')}"
    if not n_doubtful:
        return f"{found}."
    return f"{found}; {counted(n_doubtful, 'channel looks', 'channels look')} doubtful."


def _add_doubts_from_others(active: list[tuple[Detection, Review]]) -> None:
    counts = [len(review.places) for _, review in active]
    kind, middle = "other" if len(counts) == 2 else "usual", sorted(counts)[len(counts) // 2]
    sign = mode(found.channel.detector.sign for found, _ in active)
    late = {found.train for found in timed_on_recovery([found for found, _ in active])}
    for found, review in active:
        usual = sum(counts) - len(review.places) if kind == "other" else middle
        if abs(len(review.places) - usual) > max(_OTHER_COUNT * usual, 1):
            review.doubts.append(f"The {kind} channel has {counted(usual, 'event')}.")
        if found.channel.detector.sign != sign:
            review.doubts.append("In other channels the events go the other way (polarity).")
        if found.train in late:
            review.doubts.append("The events may mark the end of each beat (polarity).")


def reviews_of(source: Any, selection: Selection) -> list[Review]:
    """A review of each channel."""
    with opened(source, selection) as contents:
        found = detections(contents, selection, sketched=True)[0]
    may_cut = selection.wants_onsets and selection.burst_gap is None
    gap = usual_gap_of([burst_gap(np.diff(x.train.times)) for x in found]) if may_cut else None
    reviews = [_reviewed(detection, selection, gap) for detection in found]
    active = [pair for pair in zip(found, reviews, strict=True) if pair[1].places.size]
    if len(active) > 1:
        _add_doubts_from_others(active)
    return reviews
