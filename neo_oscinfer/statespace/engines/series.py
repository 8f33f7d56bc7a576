"""A Kalman filter for many independent series of `model.relaxation`, at a cost linear in both."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, for_kernels
from neo_oscinfer._support.compiled import inner, kernel
from neo_oscinfer._support.lanes import WIDTH, load, splat, store
from neo_oscinfer.statespace.model.relaxation import (
    FIRST_U,
    FIRST_UW,
    FIRST_W,
    IS_PACE,
    JITTER,
    MEMORY,
    NOISE,
    W_MEMORY,
    W_NOISE,
)

# What the filter notes in each cycle. The precision is 0 where nothing was predicted.
ERROR, PRECISION, GAIN_Y, GAIN_U, GAIN_W = range(5)
_LOGS_AT_ONCE = 8  # precisions are multiplied first, since a logarithm costs more than a step


class Series(NamedTuple):
    """Series × cycles, NaN where missing. Nothing is carried into a cycle that is `fresh`."""

    values: Floats
    fresh: Flags

    def part(self, start: int, stop: int) -> "Series":
        """The cycles from `start` to before `stop`, of which the first is fresh."""
        fresh = self.fresh[:, start:stop].copy()
        fresh[:, 0] = True
        return Series(self.values[:, start:stop], fresh)


class Filtered(NamedTuple):
    """For each series and variant, Σ log F and Σ v²/F over the errors v and their variances F.

    `information` has, for each series and pair of variants, Σ ΔF·ΔF/F² and Σ Δv·Δv/F, with
    differences from the first variant.
    """

    counts: Floats
    log_variances: Floats
    squares: Floats
    information: Floats


@inner
def _follow(row: Floats, fresh: Flags, lanes: Floats, block: int, notes: Floats) -> None:
    memory, noise = load(lanes, (MEMORY, block)), load(lanes, (NOISE, block))
    jitter, to_y = load(lanes, (JITTER, block)), load(lanes, (IS_PACE, block))
    kept, w_noise = load(lanes, (W_MEMORY, block)), load(lanes, (W_NOISE, block))
    to_u, gain, zero = kept - 1.0, 1.0 - memory, splat(0.0)
    y = u = w = yy = yu = yw = uu = uw = ww = zero
    has_level = False
    for cycle in range(len(row)):
        if fresh[cycle]:
            u, w, has_level = zero, zero, False
            uu, uw = load(lanes, (FIRST_U, block)), load(lanes, (FIRST_UW, block))
            ww = load(lanes, (FIRST_W, block))
        error = precision = gain_y = gain_u = gain_w = zero
        if not np.isnan(row[cycle]) and has_level:
            error, precision = row[cycle] - y, 1.0 / (yy + jitter)
            gain_y, gain_u, gain_w = yy * precision, yu * precision, yw * precision
            y, u, w = y + gain_y * error, u + gain_u * error, w + gain_w * error
            uu, uw, ww = uu - gain_u * yu, uw - gain_u * yw, ww - gain_w * yw
            yy, yu, yw = gain_y * jitter, gain_u * jitter, gain_w * jitter
        elif not np.isnan(row[cycle]):
            y, yy, yu, yw = splat(row[cycle]), jitter, zero, zero
            gain_y, has_level = splat(1.0), True
        store(notes, (cycle, ERROR, block), error)
        store(notes, (cycle, PRECISION, block), precision)
        store(notes, (cycle, GAIN_Y, block), gain_y)
        store(notes, (cycle, GAIN_U, block), gain_u)
        store(notes, (cycle, GAIN_W, block), gain_w)

        y, u, w = y + u + to_y * w, memory * u + to_u * w, kept * w
        with_y, with_u, with_w = yy + yu + to_y * yw, yu + uu + to_y * uw, yw + uw + to_y * ww
        yy = with_y + with_u + to_y * with_w + noise
        yu, yw = memory * with_u + to_u * with_w - gain * noise, kept * with_w
        with_u, with_w = memory * uu + to_u * uw, memory * uw + to_u * ww
        uu = memory * with_u + to_u * with_w + gain * gain * noise + w_noise
        uw, ww = kept * with_w + w_noise, kept * kept * ww + w_noise


@inner
def _add_up(notes: Floats, block: int, sums: Floats, information: Floats) -> int:
    product, squares, count = splat(1.0), splat(0.0), 0
    for cycle in range(len(notes)):
        first_error, first_precision = notes[cycle, ERROR, 0, 0], notes[cycle, PRECISION, 0, 0]
        if first_precision != 0:
            error = load(notes, (cycle, ERROR, block))
            precision = load(notes, (cycle, PRECISION, block))
            product = product * precision
            squares = squares + error * error * precision
            count = count + 1
            widening = (precision - first_precision) * first_precision**-2
            shift = (error - first_error) * first_precision
            for other in range(information.shape[1]):
                place = other // WIDTH, other % WIDTH
                change = notes[cycle, PRECISION, place[0], place[1]] - first_precision
                index = 0, other, block
                store(information, index, load(information, index) + widening * change)
                change = notes[cycle, ERROR, place[0], place[1]] - first_error
                index = 1, other, block
                store(information, index, load(information, index) + shift * change)
        if count % _LOGS_AT_ONCE == 0 or cycle == len(notes) - 1:
            store(sums, (1, block), product)
            for lane in range(WIDTH):
                sums[0, block, lane] -= np.log(sums[1, block, lane])
            product = splat(1.0)
    store(sums, (1, block), squares)
    return count


@kernel
def _filter(
    values: Floats, fresh: Flags, lanes: Floats, n_variants: int, first_notes: Floats
) -> tuple[Floats, Floats, Floats]:
    n_series, n_blocks = len(values), lanes.shape[2]
    counts, sums = np.zeros(n_series), np.zeros((n_series, 2, n_blocks, WIDTH))
    information = np.zeros((n_series, 2, n_variants, n_blocks, WIDTH))
    notes = np.empty((values.shape[1], GAIN_W + 1, n_blocks, WIDTH))
    for n in range(n_series):
        for block in range(n_blocks):
            _follow(values[n], fresh[n % len(fresh)], lanes[n % len(lanes)], block, notes)
        for block in range(n_blocks):
            counts[n] = _add_up(notes, block, sums[n], information[n])
        if len(first_notes):
            for cycle, kind in np.ndindex(notes.shape[:2]):
                first_notes[n, cycle, kind] = notes[cycle, kind, 0, 0]
    return counts, sums, information


def filtered(series: Series, coefficients: Floats, notes: Floats | None = None) -> Filtered:
    """One row of `coefficients`, or of `fresh`, serves all series. `notes` is filled in."""
    n_variants = coefficients.shape[-1]
    lanes = coefficients[
        ..., np.minimum(np.arange(n_variants + -n_variants % WIDTH), n_variants - 1)
    ]
    lanes = np.ascontiguousarray(lanes.reshape(*lanes.shape[:2], -1, WIDTH))
    values, fresh = map(for_kernels, series)
    notes = np.empty((0, 0, 0)) if notes is None else notes
    counts, sums, information = _filter(values, fresh, lanes, n_variants, notes)
    sums = sums.reshape(len(values), 2, -1)[..., :n_variants]
    information = information.reshape(len(values), 2, n_variants, -1)[..., 1:, 1:n_variants]
    return Filtered(counts, sums[:, 0], sums[:, 1], information)


def notes_of(series: Series, coefficients: Floats) -> Floats:
    """Series × cycles × what the filter notes, for the first variant."""
    notes = np.empty((*series.values.shape, GAIN_W + 1))
    filtered(series, coefficients[..., :1], notes)
    return notes


def innovations(series: Series, coefficients: Floats) -> Floats:
    """The standardised errors of the predictions; NaN where there is none."""
    notes = notes_of(series, coefficients)
    precisions = notes[..., PRECISION]
    return notes[..., ERROR] * np.sqrt(np.where(precisions > 0, precisions, np.nan))
