"""Each channel's trace with its events, as line drawings small enough for hundreds on a page.

Matplotlib takes a hundred times as long for a channel, and its drawing is ten times as large.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import counted, digits_to_part, handy_unit, number, printable
from neo_oscinfer.events.review import Review

_WIDTH, _HEIGHT = 640, 90  # of a drawing, in its own whole units; page.html scales it
_TICK, _LINE = 9, _HEIGHT + 12  # the lengths of an event's mark: above the trace, and through it
_FULL_DETAIL = 250  # channels; with more, each drawing has fewer points


class Drawing(NamedTuple):
    """`trace` and `marks` are SVG paths. `start` and `stop` label the ends of the time axis."""

    title: str
    trace: str
    marks: str
    start: str
    stop: str


class Strip(NamedTuple):
    name: str
    remarks: str
    doubts: list[str]
    drawings: list[Drawing]


class Traces(NamedTuple):
    title: str
    note: str
    strips: list[Strip]


def _limits(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)


def _path(shares: Floats, values: Floats, limits: tuple[float, float]) -> str:
    """The SVG path of a line, which breaks where a value is unknown."""
    low, high = limits
    heights = np.clip((high - values) / (high - low), 0, 1) if high > low else values * 0 + 0.5
    points, parts = np.rint([shares * _WIDTH, heights * _HEIGHT]).T, []
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        run = points[first:stop].astype(int)
        steps = np.diff(run, axis=0)
        moves = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist())) or "0 0"
        parts.append(f"M{run[0, 0]} {run[0, 1]}l{moves}".replace(" -", "-"))
    return "".join(parts)


def _band(outline: Floats, thinning: int, limits: tuple[float, float]) -> str:
    """The SVG path through each column's least and greatest value, the nearer one first."""
    starts = np.arange(0, outline.shape[1], thinning)
    least, most = np.fmin.reduceat(outline[0], starts), np.fmax.reduceat(outline[1], starts)
    is_falling = np.gradient(least + most) < 0 if len(starts) > 1 else np.zeros(1, bool)
    values = np.where(is_falling, [most, least], [least, most]).T.ravel()
    return _path(np.repeat(np.linspace(0, 1, len(starts)), 2), values, limits)


def _marks(shares: Floats, length: int) -> str:
    """The SVG path of upright marks at these shares of the width, drawn down and up in turn."""
    steps = np.diff(np.unique(np.rint(shares * _WIDTH / 2).astype(int) * 2), prepend=0)
    ticks = (f"m{step} 0v{length * (-1) ** n}" for n, step in enumerate(steps.tolist()))
    return f"M0-12{''.join(ticks)}"


def _ends(span: Sequence[float]) -> list[str]:
    length, symbol = handy_unit(abs(span[1] - span[0]) / 4)
    digits = digits_to_part(*span)
    return [f"{number(time / length, digits)} {symbol}" for time in span]


def _drawings(review: Review, thinning: int) -> list[Drawing]:
    """The whole trace, a close-up, and its beats laid over each other if it has any."""
    sketch, limits = review.sketch, _limits(review.sketch.whole)
    low, high = (number(limit, digits_to_part(*limits)) for limit in limits)
    title = f"All: {low} to {high} {review.unit}".strip()
    whole = _band(sketch.whole, thinning, limits)
    close = _band(sketch.close, thinning, _limits(sketch.close))
    drawings = [
        Drawing(title, whole, _marks(review.places, _TICK), *_ends(sketch.span)),
        Drawing("Close up", close, _marks(sketch.close_places, _LINE), *_ends(sketch.close_span)),
    ]
    beats = sketch.beats[::thinning]
    if len(beats):
        beats = beats - np.nanmedian(beats, axis=1, keepdims=True)
        shares, limits = np.linspace(0, 1, beats.shape[1]), _limits(beats)
        lines = "".join(_path(shares, beat, limits) for beat in beats)
        before, after = sketch.beat_span
        event = _marks(np.array([before / (before - after)]), _LINE)
        title = f"{counted(len(beats), 'beat')} overlaid"
        drawings.append(Drawing(title, lines, event, *_ends(sketch.beat_span)))
    return drawings


def traces_of(title: str, reviews: Sequence[Review], most: int | None = None) -> Traces:
    """The drawings of no more than `most` channels, the doubtful ones first."""
    shown = sorted(reviews, key=lambda each: (bool(each.places.size), -len(each.doubts)))[:most]
    thinning = min(len(shown) // _FULL_DETAIL + 1, 8)
    strips = []
    for review in shown:
        name, remarks = printable(review.train.name), " ".join(review.remarks)
        strips.append(Strip(name, remarks, review.doubts, _drawings(review, thinning)))
    note = "Orange lines mark the events. Overlaid beats should rise together at their line."
    if len(shown) < len(reviews):
        rest = counted(len(reviews) - len(shown), "channel")
        note += f" Another {rest} went undrawn; neo-oscinfer events draws all."
    return Traces(title, note, strips)
