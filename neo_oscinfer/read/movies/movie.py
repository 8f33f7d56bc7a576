"""A movie, whatever it came from, and its signal."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import is_frame_length
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import counted, duration
from neo_oscinfer.data import limits
from neo_oscinfer.data.origin import NOWHERE, Origin, PassedOver
from neo_oscinfer.data.train import Position, Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.lengths import PixelSize, square_of
from neo_oscinfer.read.movies.binning import BinnedMovie, Frames, least_binning
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.signal import Signal, Times, counted_times, even_times

_STEP = "binned pixels"


@dataclass(frozen=True)
class Movie:
    """`shape` is frames × rows × columns. `chosen` is the part of `where` that its reader used.

    `times` is the source's own clock. `interval` is only what a header says, in seconds, which
    the user may overrule.
    """

    label: str
    shape: tuple[int, ...]
    frames: Frames
    times: Times | None = None
    interval: float | None = None
    pixel_size: PixelSize | None = None
    unit: Any = None
    origin: Origin = NOWHERE
    chosen: Mapping[str, str] = field(default_factory=dict)


def _binning(movie: Movie, selection: Selection) -> int:
    n_frames, n_rows, n_columns = movie.shape
    if n_frames < 2 or not n_rows * n_columns:
        raise InputError(
            f"{movie.label} has {counted(n_frames, 'frame')} of {n_rows} × {n_columns} pixels, so "
            "it is no movie. Save all the frames as one stack."
        )
    side = selection.binning or least_binning(n_rows, n_columns)
    if side > min(n_rows, n_columns):
        raise InputError(
            f"A binning of {side} does not fit into frames of {n_rows} × {n_columns} pixels. "
            "Give a smaller one."
        )
    n_bins, remedy = (n_rows // side) * (n_columns // side), "Join more of them with binning."
    limits.require_within(n_bins, limits.UNITS, f"pixels in {movie.label}", remedy)
    return side


def _notes(movie: Movie, side: int, selection: Selection) -> Iterator[PassedOver]:
    """What the reading leaves out of the movie."""
    _, n_rows, n_columns = movie.shape
    if side > 1:
        least = "" if selection.binning else ", the least that leaves few enough for a tissue"
        joined = f"they were joined by a binning of {side}{least}"
        yield PassedOver(f"the {n_rows} × {n_columns} single pixels", joined)
    for count, line in ((n_rows % side, "row"), (n_columns % side, "column")):
        if count:
            yield PassedOver(f"the last {counted(count, line)} of pixels", "too few to fill a bin")
    if movie.pixel_size and square_of(selection.pixel_size) not in (None, movie.pixel_size):
        yield PassedOver(f"the stated pixel size, {movie.pixel_size}", "pixel_size overrules it")
    is_overruled = is_frame_length(selection.time_unit) and selection.unit != movie.interval
    if movie.interval and is_overruled:
        stated = f"the stated time between frames, {duration(movie.interval)}"
        yield PassedOver(stated, "time_unit overrules it")


def movie_signal(movie: Movie, selection: Selection) -> Signal:
    """A channel for each bin, named by the row and the column of its first pixel."""
    side, (n_frames, n_rows, n_columns) = _binning(movie, selection), movie.shape
    size = square_of(selection.pixel_size) or movie.pixel_size or PixelSize()
    corners = list(product(range(0, n_rows - side + 1, side), range(0, n_columns - side + 1, side)))
    rows, columns = np.transpose(corners)
    described = {"row": rows, "column": columns}
    described |= {key: np.full(len(corners), value) for key, value in movie.chosen.items()}
    centres = (np.column_stack([columns, rows]) + (side - 1) / 2) * [size.width, size.height]
    step = {"step": _STEP, "binning": side, "length_unit": size.unit}
    if movie.chosen:
        step["where"] = dict(movie.chosen)
    times = movie.times or counted_times(selection.time_unit, movie.label)
    if movie.interval and not is_frame_length(selection.time_unit):
        times = even_times(0.0, movie.interval)
    return Signal(
        [f"r{row}c{column}" for row, column in corners],
        n_frames,
        BinnedMovie(movie.frames, movie.shape, side).values,
        times,
        movie.unit,
        {key: values.tolist for key, values in described.items()},
        origin=movie.origin.passing_over(_notes(movie, side, selection)),
        pixels=[step | {"x": x, "y": y} for x, y in centres.tolist()],
    )


def pixel_of(train: Train) -> Mapping[str, Any]:
    """The step that says which pixels a train is from; empty unless it is from a movie."""
    return next((step for step in train.steps if step.get("step") == _STEP), {})


def corner_of(train: Train) -> Floats:
    """The row and the column of a movie's train, counted in bins."""
    row, column = train.name.rpartition("r")[2].split("c")
    return np.array([int(row), int(column)]) / int(pixel_of(train)["binning"])


def position_of(train: Train) -> Position | None:
    """Where a train lies. A pixel's place is in its steps, which every saved form keeps."""
    pixel = pixel_of(train)
    if not pixel:
        return train.position
    return Position(np.array([pixel["x"], pixel["y"], np.nan]), unit=pixel["length_unit"])
