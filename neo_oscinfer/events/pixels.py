"""Which pixels of a movie show only its background."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.origin import PassedOver
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.events.found import Detection
from neo_oscinfer.events.scale import FEWEST_EVENTS
from neo_oscinfer.read.movies.movie import corner_of, pixel_of

_UNLIKE = 0.25  # two intervals' difference over their sum; for random events it is usually 0.5
_MOST_BY_CHANCE = 0.1  # of the pixels; smoothed noise alone gives a rhythm to up to half as many
_ALIKE = 0.1  # of an interval
_MANY_EVENTS = 5  # fewer coincide by chance somewhere in a movie
_CONVINCING = 30  # intervals that repeat an earlier one, in all the pixels of one rhythm


def _is_random(times: Floats) -> bool:
    """Whether intervals are unlike the next, and unlike the next but one, as doublets' are not."""
    lengths = np.diff(times)
    pairs = ((lengths[lag:], lengths[:-lag]) for lag in (1, 2) if lag < len(lengths))
    return all(np.median(np.abs(a - b) - _UNLIKE * (a + b)) > 0 for a, b in pairs)


def _may_be_chance(rhythmic: Sequence[Train], n_pixels: int) -> bool:
    """Whether noise could give a rhythm to these pixels, among so many.

    Noise keeps one for a few beats, here and there. A real one lasts, or is shared: by pixels
    that touch, or by ones that fire together.
    """
    if len(rhythmic) > _MOST_BY_CHANCE * n_pixels:
        return False
    counts = np.array([len(train.times) for train in rhythmic])
    intervals = np.array([[np.median(np.diff(train.times))] for train in rhythmic])
    ends = [train.times[[0, -1]] for train in rhythmic]
    corners = [corner_of(train) for train in rhythmic]
    touch = cdist(corners, corners, "chebyshev") <= 1
    coincide = (cdist(ends, ends, "chebyshev") < _ALIKE * intervals) & (counts >= _MANY_EVENTS)
    are_alike = np.abs(intervals - intervals.T) < _ALIKE * intervals
    rhythms = connected_components(are_alike & (touch | coincide), directed=False)[1]
    return bool(np.bincount(rhythms, counts - 2).max() < _CONVINCING)


def without_background(found: list[Detection]) -> list[Detection]:
    """The detections less a movie's pixels without a rhythm, of which the others have a note."""
    pixels = [detection for detection in found if pixel_of(detection.train)]
    still = {pixel.train for pixel in pixels if len(pixel.train.times) < FEWEST_EVENTS}
    if pixels and len(still) == len(found):
        best = max(pixels, key=lambda pixel: pixel.channel.extent)
        example = "" if len(best.train.times) else f" Take {best.train.name}. {best.why_empty}"
        raise InputError(
            f"No pixel of the movie has {FEWEST_EVENTS} events or more. If it is noisy, join more "
            f"pixels with binning (--binning).{example}"
        )
    background = still | {pixel.train for pixel in pixels if _is_random(pixel.train.times)}
    if len(background) == len(pixels):  # a tissue that beats irregularly is for the checks to judge
        background = still
    if not background:
        return found
    rhythmic = [pixel.train for pixel in pixels if pixel.train not in background]
    if len(pixels) == len(found) and _may_be_chance(rhythmic, len(pixels)):
        raise InputError(
            f"The movie shows no rhythm: only {len(rhythmic):,} of {len(pixels):,} pixels seem to "
            "have one, as noise alone gives, and it is neither long nor widely shared. If the "
            "movie is noisy, join more pixels with binning (--binning). If it is short, film more "
            "beats. If the tissue is tiny, crop the movie to it."
        )
    note = PassedOver(f"{len(background):,} of {len(pixels):,} pixels", "they show no rhythm")
    warnings.warn(f"Set aside {note.what}: {note.reason}.", OscinferWarning, stacklevel=5)
    noted = cache(lambda origin: origin.passing_over([note]))
    return [
        detection._replace(train=replace(detection.train, origin=noted(detection.train.origin)))
        for detection in found
        if detection.train not in background
    ]
